"""Opening a saved analysis. Nothing is replaced until the whole file has proved usable."""

import streamlit as st

from pages._common.state import current, replace
from pages._common.text import escape, show_error
from selr_core._analysis.analysis import Source, UploadSource
from selr_core._analysis.formats.saved_file import AbsentFile, SavedAnalysis, reopen
from selr_core._errors import InputError

_WAITING = "reopen_waiting"  # a saved analysis that still needs its data file
_OPENED = "reopen_opened"  # the last saved analysis, and what it became
_OUTCOME = "reopen_outcome"
_ROUND = "reopen_round"  # new keys empty the uploaders


def reopen_controls() -> None:
    round_ = st.session_state.setdefault(_ROUND, 0)
    st.file_uploader(
        "Open a saved analysis",
        type="json",
        key=f"saved_{round_}",
        on_change=_open_saved,
        args=(f"saved_{round_}",),
        help="A .json file saved on this page. It replaces the analysis that is open now.",
    )
    if waiting := st.session_state.get(_WAITING):
        st.info(escape(f"This analysis was saved without its data. Add the file {waiting.data.name}."))
        st.file_uploader(
            "Its data file",
            key=f"saved_data_{round_}",
            on_change=_add_data,
            args=(f"saved_data_{round_}", waiting),
            help="The saved settings are applied to it.",
        )
    match st.session_state.pop(_OUTCOME, None):
        case ("failed", message):
            show_error(f"{message} The analysis that was open is unchanged.")
        case ("differs", message):
            st.warning(escape(message), icon=":material/warning:")
        case ("opened", message):
            st.success(escape(message), icon=":material/check:")
            st.page_link("hypothesis.py", label="See its verdict", icon=":material/arrow_forward:")


def compare_with_saved(pvalue: float) -> None:
    """Says if a reopened analysis, still as it was saved, now gives another p-value."""
    saved, analysis = st.session_state.get(_OPENED, (None, None))
    if saved and analysis == current() and (difference := saved.difference_from(pvalue)):
        st.warning(escape(difference), icon=":material/history:")


def _open_saved(key: str) -> None:
    st.session_state.pop(_WAITING, None)
    if (file := st.session_state[key]) is None:
        return
    try:
        saved = reopen(file.getvalue())
    except InputError as error:
        st.session_state[_OUTCOME] = ("failed", error)
        return
    if isinstance(saved.data, AbsentFile):
        st.session_state[_WAITING] = saved
    else:
        _adopt(saved, saved.data, ("opened", f"Opened the analysis of {saved.data.title}."))


def _add_data(key: str, saved: SavedAnalysis) -> None:
    assert isinstance(saved.data, AbsentFile)
    if (file := st.session_state[key]) is None:
        return
    source = UploadSource(file.name, file.getvalue(), saved.data.options)
    if source.sha256 == saved.data.sha256:
        _adopt(saved, source, ("opened", f"Opened the analysis of {source.title}."))
    else:
        differs = (
            f"Opened, but {file.name} is not the same as the file first analysed, so the results may differ."
        )
        _adopt(saved, source, ("differs", differs))


def _adopt(saved: SavedAnalysis, source: Source, outcome: tuple[str, str]) -> None:
    try:
        replace(saved.on(source))
    except InputError as error:
        st.session_state[_OUTCOME] = ("failed", error)
        return
    st.session_state.pop(_WAITING, None)
    st.session_state[_OUTCOME], st.session_state[_OPENED] = outcome, (saved, current())
    st.session_state[_ROUND] += 1
