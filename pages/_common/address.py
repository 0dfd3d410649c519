"""The query in the browser's address: a page's settings, and the marker of an upload.

The marker alone opens nothing. The upload is kept under the marker and the browser's secret together.
"""

import secrets
from dataclasses import dataclass

import streamlit as st

from pages._common.cookie import browser_secret
from pages._common.state import current, replace
from selr_core._analysis.analysis import Analysis, LostUpload, UploadSource
from selr_core._analysis.formats.codec import Query
from selr_core._analysis.keeper import UPLOADS
from selr_core._runtime.cache import digest

_MARKER = "upload"


@dataclass
class _Marker:
    text: str
    file: str | None = None  # the checksum of the upload that this session made it for
    restored: str | None = None  # or else the digest of the analysis that it restored


def read_address() -> Query:
    return {name: st.query_params.get_all(name) for name in st.query_params if name != _MARKER}


def write_address(query: Query) -> None:
    if read_address() != {name: [text] if isinstance(text, str) else text for name, text in query.items()}:
        marker = {_MARKER: st.query_params[_MARKER]} if _MARKER in st.query_params else {}
        st.query_params.from_dict({**query, **marker})


def keep_upload() -> None:
    """Restores the address's upload in a new session, and from then on keeps the session's own."""
    state = st.session_state
    if _MARKER not in state:
        state[_MARKER] = _Marker(st.query_params.get(_MARKER, ""))
        if state[_MARKER].text:
            replace(UPLOADS.find((browser_secret(), state[_MARKER].text)) or Analysis(LostUpload()))
            state[_MARKER].restored = digest(current())
    analysis, marker = current(), state[_MARKER]
    if not isinstance(analysis.source, UploadSource):
        if _MARKER in st.query_params:
            del st.query_params[_MARKER]
        return
    # A copy of this tab may hold the same marker. Its own file and choices must not be overwritten.
    if marker.file != analysis.source.sha256 and marker.restored != digest(analysis):
        marker = state[_MARKER] = _Marker(secrets.token_urlsafe(9), file=analysis.source.sha256)
    if (secret := browser_secret()) and not isinstance(analysis.source, LostUpload):
        UPLOADS.keep((secret, marker.text), analysis)
    if st.query_params.get(_MARKER) != marker.text:
        st.query_params[_MARKER] = marker.text
