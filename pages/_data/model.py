"""Step 3 of the Data page: which column plays which part, checked at once."""

import dataclasses
from pathlib import Path

import pandas as pd
import streamlit as st

from pages._analysis.rows import dependence_controls
from pages._common.state import bound, control, current, update
from pages._common.text import escape, guarded
from selr_core._analysis.analysis import Analysis
from selr_core._analysis.runs import model_facts
from selr_core._data.table import column_type
from selr_core._data.wording import count, listing, quoted
from selr_core._limits import MAX_TERMS


def model_picker() -> None:
    analysis = current()
    frame = analysis.frame()
    types = {str(name): column_type(column) for name, column in frame.items()}
    # A column that waits for an answer is offered too: its absence would be a riddle.
    waiting = {name for question in analysis.source.table().questions for name in question.columns}

    def columns(kinds: tuple[str, ...], chosen: str | None) -> list[str]:
        return [name for name, kind in types.items() if kind in kinds or name in waiting or name == chosen]

    first, second, third = st.columns(3)
    with first:
        bound(
            st.selectbox,
            "Outcome (Y)",
            "y",
            renewed=True,
            options=columns(("number",), analysis.y),
            placeholder="What is explained",
            help="The measurement to explain, such as blood pressure. It must be a number.",
        )
    with second:
        bound(
            st.selectbox,
            "Index (U)",
            "u",
            renewed=True,
            options=columns(("number", "date"), analysis.u),
            placeholder="Age, time, dose…",
            help="What the effects may change with, such as age, time or dose. A number or a date.",
        )
    with third:
        bound(
            st.multiselect,
            "Effects (X)",
            "x",
            renewed=True,
            # Y stays in the list: taken out a moment late, it would move another column under the pointer.
            options=list(types),
            wrap=True,
            placeholder="Treatment, sex…",
            help="The columns whose effect on Y may change along U: numbers or categories. Leave this empty "
            "to study how Y itself changes with U.",
        )
    _more_settings(analysis, frame, types)
    if analysis.y is None or analysis.u is None:
        st.info("Choose the outcome (Y) and the index (U) to go on.", icon=":material/arrow_upward:")
        return
    with guarded():
        _next_steps(analysis)


def _more_settings(analysis: Analysis, frame: pd.DataFrame, types: dict[str, str]) -> None:
    in_use = [
        *(["rows in time order"] if analysis.dependence else []),
        *([f"groups of {quoted(analysis.cluster)}"] if analysis.cluster else []),
        *([] if analysis.intercept else ["no intercept"]),
    ]
    title = "Repeated measures, time series, reference levels"
    with st.expander(title, icon=":material/settings:", key="data.model_settings"):
        dependence_controls()
        bound(
            st.toggle,
            "Include an intercept",
            "intercept",
            help="A baseline level of Y that may change with U. Keep it unless Y must be 0 when every X is.",
        )
        with st.container(horizontal=True):
            for name in analysis.x:
                if types.get(name) == "category":
                    _reference_picker(analysis, name, frame[name])
    if in_use:
        st.caption(escape(f"In use: {', '.join(in_use)}."))


def _reference_picker(analysis: Analysis, name: str, column: pd.Series) -> None:
    def choose(level: str) -> None:
        reference = analysis.preparation.reference | {name: level}
        # A hypothesis about one level's term was about its difference from the old reference.
        null = {term: rule for term, rule in analysis.null.items() if not term.startswith(f"{name}[")}
        update(preparation=dataclasses.replace(analysis.preparation, reference=reference), null=null)

    levels = column.astype("category").cat.categories
    if 1 < len(levels) <= MAX_TERMS:
        control(
            st.selectbox,
            escape(f"Reference level of {name}"),
            key=f"data.reference.{name}",
            value=str(levels[0]),
            on_change=choose,
            options=sorted(map(str, levels)),
            width=240,
            help="The level that the others are compared with, such as the control group.",
        )


def _next_steps(analysis: Analysis) -> None:
    _, rows, notes = model_facts(analysis)
    y, u = quoted(analysis.y), quoted(analysis.u)
    if not analysis.x:
        aim = f"how {y} changes with {u}"
    elif len(analysis.x) == 1:
        aim = f"whether the effect of {quoted(analysis.x[0])} on {y} changes with {u}"
    else:
        aim = f"whether the effects of {listing(analysis.x)} on {y} change with {u}"
    st.success(
        escape(" ".join([f"Ready to ask {aim}, on {count(rows, 'row')}.", *notes])), icon=":material/check:"
    )
    with st.container(horizontal=True):
        if st.button("Get the verdict", type="primary", icon=":material/rule:", help="Go to the Test page."):
            st.switch_page(Path(__file__).parents[1] / "hypothesis.py")
        if st.button("See the curves", icon=":material/show_chart:", help="Go to the Curves page."):
            st.switch_page(Path(__file__).parents[1] / "curves.py")
