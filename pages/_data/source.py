"""Step 1 of the Data page: an example, a file, pasted cells or a simulation."""

import dataclasses
from typing import Any

import streamlit as st

from pages._common.state import FIRST_EXAMPLE, control, current, replace
from pages._common.text import escape, show_error
from pages._data.reading import reading_settings, sheet_picker
from pages._data.state import adopt, pending, propose, within
from pages._studies.scenario_form import scenario_form
from pages._studies.scenario_view import show_scenario
from selr_core import InputError, Scenario
from selr_core._analysis.analysis import (
    KEPT_HOURS,
    Analysis,
    ExampleSource,
    LostUpload,
    SimulationSource,
    Source,
    UploadSource,
)
from selr_core._data.examples import EXAMPLES
from selr_core._data.wording import quoted

_UPLOAD, _PASTE, _EXAMPLE, _SIMULATE = "Upload a file", "Paste cells", "Example", "Simulate"
_PASTED = "Pasted cells"
_FIRST_SCENARIO = Scenario(n=300, coefficients={"Intercept": "sin(2*pi*u)", "x": "1+r*cos(2*pi*u)"})
# The largest whole number that a browser holds exactly.
_LARGEST_SEED = 2**53 - 1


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
        return _simulator(source)
    if way == _UPLOAD:
        _uploader()
    else:
        _paste_box()
    return _read_pending(way)


def open_uploader() -> None:
    """Go to the Data page, ready for a file."""
    _switch(_UPLOAD)
    st.switch_page("data.py")


def _way_of(source: Source) -> str:
    if isinstance(source, UploadSource):
        return _PASTE if source.name == _PASTED else _UPLOAD
    return _EXAMPLE if isinstance(source, ExampleSource) else _SIMULATE


def _shelve() -> None:
    """Keep the latest analysis of each way, so that a look at an example costs nobody their upload."""
    st.session_state.setdefault("data.shelf", {})[_way_of(current().source)] = current()


def _switch(way: str) -> None:
    _shelve()
    first = {_EXAMPLE: ExampleSource(FIRST_EXAMPLE), _SIMULATE: SimulationSource(_FIRST_SCENARIO)}
    if way in st.session_state["data.shelf"]:
        replace(st.session_state["data.shelf"][way])
    elif way in first:
        replace(Analysis.start(first[way]))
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
        "CSV or other text, Excel, OpenDocument, SPSS, Stata or SAS",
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
    return True


def _simulator(source: SimulationSource) -> bool:
    st.caption(
        "Draw a sample from a model that you set. The Curves page then shows the truth beside the fit."
    )
    scenario = scenario_form(source.scenario, "data.scenario")
    left, right = st.columns(2)
    control(
        left.number_input,
        "Effect size",
        key="data.r",
        value=float(source.r),
        on_change=lambda r: _resample(r=r),
        step=0.25,
        format="%g",
        help="The `size` in the curves' formulas. Set it to 0 to see what noise alone looks like.",
    )
    control(
        right.number_input,
        "Sample number",
        key="data.seed",
        value=min(source.seed, _LARGEST_SEED),
        on_change=lambda seed: _resample(seed=seed),
        min_value=0,
        max_value=_LARGEST_SEED,
        help="The random seed. Another number gives another sample from the same model.",
    )
    show_scenario(scenario, source.r, "data", sample=False)
    if scenario != source.scenario:
        _resample(scenario=scenario)
    try:
        current().source.table()
    except InputError as error:
        show_error(error)
        return False
    return True


def _resample(**changes: Any) -> None:
    analysis = current()
    old = analysis.source
    assert isinstance(old, SimulationSource)
    source = dataclasses.replace(old, **changes)
    if source.scenario.terms != old.scenario.terms:
        model = Analysis.start(source)
        analysis = analysis.changed(x=model.x, intercept=model.intercept)
    if source.scenario.family != old.scenario.family:
        analysis = analysis.changed(family=source.scenario.family)
    replace(within(analysis.changed(source=source), ["y", "u", *source.scenario.covariates]))
