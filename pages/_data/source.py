"""Step 1 of the Data page: an example, a file, pasted cells or a simulation."""

import streamlit as st

from pages._common.state import FIRST_EXAMPLE, control, current, faulty_draft, replace
from pages._common.text import escape, show_error
from pages._data.reading import reading_settings, sheet_picker, table_picker
from pages._data.state import adopt, pending, propose
from selr_core import InputError
from selr_core._analysis.analysis import (
    KEPT_HOURS,
    Analysis,
    ExampleSource,
    LostUpload,
    SimulationSource,
    Source,
    UploadSource,
)
from selr_core._analysis.presets import PRESETS, preset
from selr_core._analysis.runs import describe_simulation
from selr_core._data.examples import EXAMPLES
from selr_core._data.wording import quoted

_UPLOAD, _PASTE, _EXAMPLE, _SIMULATE = "Upload a file", "Paste cells", "Example", "Simulate"
_PASTED = "Pasted cells"


def source_picker() -> bool:
    """Draw the step. True when the current data belong to the chosen way of loading, and can be shown."""
    _shelve()
    way, chosen_over = st.session_state.get("data.way", (None, None))
    if chosen_over is not current().source:
        way = _way_of(current().source)
    control(
        st.segmented_control,
        "Where are your data?",
        key="data.way_picker",
        value=way,
        on_change=_switch,
        options=[_UPLOAD, _PASTE, _EXAMPLE, _SIMULATE],
        required=True,
        help="Each choice remembers its own table and settings while this tab stays open.",
    )
    source = current().source
    if isinstance(source, ExampleSource) and way == _EXAMPLE:
        _example_picker(source)
        return True
    if isinstance(source, SimulationSource) and way == _SIMULATE:
        draft = faulty_draft()
        if draft:
            show_error(f"The simulation cannot be used. {draft.error}")
        else:
            st.markdown(escape(f"In use: {describe_simulation(source)}."))
        st.page_link("simulate.py", label="Set the model on the Simulate page", icon=":material/casino:")
        return not draft
    if way == _UPLOAD:
        _uploader()
    else:
        _paste_box()
    return _read_pending(way)


def open_uploader() -> None:
    """Go to the Data page, ready for a file."""
    _switch(_UPLOAD)
    st.switch_page("data.py")


def start_simulating() -> None:
    """The data in use stay on the shelf."""
    _switch(_SIMULATE)


def open_simulator() -> None:
    start_simulating()
    st.switch_page("simulate.py")


def _way_of(source: Source) -> str:
    if isinstance(source, UploadSource):
        return _PASTE if source.name == _PASTED else _UPLOAD
    return _EXAMPLE if isinstance(source, ExampleSource) else _SIMULATE


def _shelve() -> None:
    """Keep the latest analysis of each way, so that a look at an example costs nobody their upload."""
    st.session_state.setdefault("data.shelf", {})[_way_of(current().source)] = current()


def _switch(way: str) -> None:
    _shelve()
    first = {_EXAMPLE: Analysis.start(ExampleSource(FIRST_EXAMPLE)), _SIMULATE: preset(next(iter(PRESETS)))}
    if way in st.session_state["data.shelf"]:
        replace(st.session_state["data.shelf"][way])
    elif way in first:
        replace(first[way])
    st.session_state["data.way"] = (way, current().source)


def _example_picker(source: ExampleSource) -> None:
    control(
        st.selectbox,
        "Example",
        key="data.example",
        value=source.key,
        on_change=lambda key: replace(Analysis.start(ExampleSource(key))),
        options=list(EXAMPLES),
        format_func=lambda key: EXAMPLES[key].title,
        width=420,
        help="Real, public data. Each comes with its columns chosen and a question to ask.",
    )
    example = EXAMPLES[source.key]
    st.markdown(f"{escape(example.description)} **{escape(example.question)}**")
    st.caption(escape(f"Source: {example.credit}"))


def _uploader() -> None:
    def receive() -> None:
        # The widget forgets its file on a page switch, so the bytes are kept.
        file = st.session_state["data.file"]
        propose(None if file is None else UploadSource(file.name, file.getvalue()))

    st.file_uploader(
        "CSV or other text, Excel, OpenDocument, SPSS, Stata, SAS or Parquet, or a zip or gzip of one",
        key="data.file",
        on_change=receive,
        help="One row for each observation, one column for each variable. Titles, empty rows and decimal "
        "commas are fine. The file goes only to the computer that runs SELR. It is held in memory there, "
        f"for this browser alone, until {KEPT_HOURS} hours after its last use.",
    )


def _paste_box() -> None:
    with st.form("data.paste_form", border=False):
        st.text_area(
            "Cells copied from a spreadsheet, with their row of names",
            key="data.pasted",
            persist_state="session",
            height=170,
            placeholder="age\tdose\tpressure\n34\t2.5\t121\n51\t5.0\t134",
            help="Select the table in Excel, Sheets or Calc, copy it, and paste it here.",
        )
        st.form_submit_button(
            "Use these cells",
            on_click=lambda: propose(UploadSource(_PASTED, st.session_state["data.pasted"].encode())),
            help="Read the pasted text as a table.",
        )


def _read_pending(way: str) -> bool:
    proposed = pending()
    if proposed and _way_of(proposed) == way:
        try:
            with st.spinner("Reading the table", show_time=True):
                adopt(proposed)
            _shelve()
        except InputError as error:
            show_error(error)
            st.caption(
                escape(f"Nothing has changed: the data in use are still {quoted(current().source.title)}.")
            )
            if _way_of(current().source) == way:
                st.button("Go back to them", on_click=propose, args=(None,), help="Drop what was just tried.")
            reading_settings(proposed, None)
            return False
    source = current().source
    if not isinstance(source, UploadSource) or _way_of(source) != way:
        st.caption(escape(f"Until then, the other pages use {quoted(source.title)}."))
        return False
    if isinstance(source, LostUpload):
        st.warning(source.explanation, icon=":material/folder_off:")
        return False
    if way == _UPLOAD:
        st.markdown(f":material/check_circle: In use: {escape(source.name)}")
    sheet_picker(source)
    table_picker(source)
    return True
