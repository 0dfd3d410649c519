"""The query in the browser's address: a page's settings, and the marker of an upload.

The marker alone opens nothing. The upload is kept under the marker and the browser's secret together.
"""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast
from weakref import WeakValueDictionary

import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages._common.cookie import browser_secret
from pages._common.state import current, replace
from selr_core._analysis.analysis import Analysis, LostUpload, UploadSource
from selr_core._analysis.formats.codec import Query
from selr_core._analysis.keeper import UPLOADS

_MARKER = "upload"
_SELDOM = "6h"


def tab_is_open() -> Callable[[], bool]:
    """Follows this tab's connection, which outlasts a page switch and a browser's paused timers."""
    context = get_script_run_ctx()
    if context is None or not Runtime.exists():
        return lambda: True
    runtime, session = Runtime.instance(), context.session_id
    return lambda: runtime.is_active_session(session)


@dataclass(eq=False)
class _Claim:
    """A session's hold on a marker, for one file."""

    file: str
    marker: str = field(default_factory=lambda: secrets.token_urlsafe(9))
    is_open: Callable[[], bool] = field(default_factory=tab_is_open)


_CLAIMS: WeakValueDictionary[tuple[str, str], _Claim] = WeakValueDictionary()


def read_address() -> Query:
    return {name: st.query_params.get_all(name) for name in st.query_params if name != _MARKER}


def write_address(query: Query) -> None:
    if read_address() != {name: [text] if isinstance(text, str) else text for name, text in query.items()}:
        marker = {_MARKER: st.query_params[_MARKER]} if _MARKER in st.query_params else {}
        st.query_params.from_dict({**query, **marker})


def restore_upload() -> bool:
    """Whether the address marks an upload. It is then the session's data, or is said to be lost."""
    if marker := st.query_params.get(_MARKER):
        replace(analysis := UPLOADS.find((browser_secret(), marker)) or Analysis(LostUpload()))
        st.session_state[_MARKER] = _Claim(cast(UploadSource, analysis.source).sha256, marker)
    return bool(marker)


def keep_upload() -> None:
    analysis, state = current(), st.session_state
    if not isinstance(analysis.source, UploadSource):
        if _MARKER in st.query_params:
            del st.query_params[_MARKER]
        return
    secret, file = browser_secret() or "", analysis.source.sha256
    claim = state.get(_MARKER) or _Claim(file)
    holder = _CLAIMS.get((secret, claim.marker), claim)
    # A copied tab needs a marker of its own. A reloaded one keeps its marker, or Back would never leave.
    if claim.file != file or (holder is not claim and holder.is_open()):
        claim = _Claim(file)
    state[_MARKER] = _CLAIMS[secret, claim.marker] = claim
    if secret and not isinstance(analysis.source, LostUpload):
        UPLOADS.keep((secret, claim.marker), analysis)
    if st.query_params.get(_MARKER) != claim.marker:
        st.query_params[_MARKER] = claim.marker


@st.fragment(run_every=_SELDOM)
def rerun_on_reconnecting() -> None:
    """Streamlit reruns a page that has a timed fragment as soon as its connection returns.

    A new session so reads the address. Otherwise it would start at the next page link, which drops the query.
    """
