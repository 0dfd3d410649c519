"""The query in the browser's address: a page's settings, and the marker of an upload.

The marker alone opens nothing. The upload is kept under the marker and the browser's secret together.
"""

import secrets

import streamlit as st

from pages._common.cookie import browser_secret
from pages._common.state import current, replace
from selr_core._analysis.analysis import Analysis, LostUpload, UploadSource
from selr_core._analysis.formats.codec import Query
from selr_core._analysis.keeper import UPLOADS

_MARKER = "upload"
_SELDOM = "6h"


def read_address() -> Query:
    return {name: st.query_params.get_all(name) for name in st.query_params if name != _MARKER}


def write_address(query: Query) -> None:
    if read_address() != {name: [text] if isinstance(text, str) else text for name, text in query.items()}:
        marker = {_MARKER: st.query_params[_MARKER]} if _MARKER in st.query_params else {}
        st.query_params.from_dict({**query, **marker})


def restore_upload() -> bool:
    """Whether the address marks an upload. It is then the session's data, or is said to be lost."""
    if marker := st.query_params.get(_MARKER):
        replace(UPLOADS.find((browser_secret(), marker)) or Analysis(LostUpload()))
    return bool(marker)


def keep_upload() -> None:
    analysis, state = current(), st.session_state
    if not isinstance(analysis.source, UploadSource):
        if _MARKER in st.query_params:
            del st.query_params[_MARKER]
        return
    # Each session makes its own marker for each file, since a copy of this tab has the same address.
    file, marker = state.get(_MARKER, (None, ""))
    if file != analysis.source.sha256:
        state[_MARKER] = analysis.source.sha256, (marker := secrets.token_urlsafe(9))
    if (secret := browser_secret()) and not isinstance(analysis.source, LostUpload):
        UPLOADS.keep((secret, marker), analysis)
    if st.query_params.get(_MARKER) != marker:
        st.query_params[_MARKER] = marker


@st.fragment(run_every=_SELDOM)
def rerun_on_reconnecting() -> None:
    """Streamlit reruns a page that has a timed fragment as soon as its connection returns.

    A new session so reads the address. Otherwise it would start at the next page link, which drops the query.
    """
