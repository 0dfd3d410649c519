"""Filters, transforms and lags. A step that cannot be taken is refused and changes nothing."""

import dataclasses
from typing import Any

import pandas as pd
import streamlit as st

from pages._common.state import control, current, replace
from pages._common.text import escape, show_error
from pages._data.state import within
from selr_core import InputError
from selr_core._analysis.analysis import Analysis
from selr_core._data.prepare import column_type, describe_filter, lagged_name, transformed_name

_REFUSAL = "data.refusal"
_TRANSFORMS = {
    "log": "Logarithm (natural)",
    "sqrt": "Square root",
    "standardise": "Standardise (mean 0, SD 1)",
}
_RELATIONS = {
    ">=": "is at least",
    ">": "is above",
    "<=": "is at most",
    "<": "is below",
    "==": "equals",
    "!=": "differs from",
}
_MEMBERSHIPS = {"in": "is one of", "not in": "is none of"}
_MOST_LEVELS = 1_000
_WIDTH = 220


def preparation_steps(frame: pd.DataFrame, *, expanded: bool) -> None:
    """`frame` is the table as read."""
    _steps_in_use(frame)
    with st.expander(
        "Filter rows, transform a column, add lags",
        icon=":material/function:",
        expanded=expanded,
        key="data.steps",
    ):
        filters, transforms, lags = st.tabs(["Filter", "Transform", "Lag"], key="data.step_kind")
        with filters, st.container(horizontal=True, vertical_alignment="bottom"):
            _filter_form(frame)
        with transforms, st.container(horizontal=True, vertical_alignment="bottom"):
            _transform_form(frame)
        with lags:
            st.caption("A lag is a column's value some rows earlier, so the rows must be in time order.")
            with st.container(horizontal=True, vertical_alignment="bottom"):
                _lag_form(frame)
        if refusal := st.session_state.pop(_REFUSAL, None):
            show_error(refusal)


def _steps_in_use(frame: pd.DataFrame) -> None:
    """Shown outside the folded section, since they change every result."""
    preparation = current().preparation
    group = f" within {preparation.lag_group}" if preparation.lag_group else ""
    steps: list[tuple[str, Any, str]] = [
        *(("filters", step, f"Only rows where {describe_filter(*step)}") for step in preparation.filters),
        *(("transforms", step, transformed_name(*step)) for step in preparation.transforms),
        *(("lags", step, lagged_name(*step) + group) for step in preparation.lags),
        *(
            ("reference", name, f"{name} compared with {level}")
            for name, level in preparation.reference.items()
        ),
    ]
    with st.container(horizontal=True):
        for number, (kind, step, label) in enumerate(steps):
            st.button(
                escape(label),
                icon=":material/close:",
                icon_position="right",
                key=f"data.remove.{number}",
                on_click=_remove,
                args=(kind, step, list(frame.columns)),
                help="Remove this step.",
            )


def _remove(kind: str, step: Any, columns: list[str]) -> None:
    analysis = current()
    steps = getattr(analysis.preparation, kind)
    if kind == "reference":
        rest: Any = {name: level for name, level in steps.items() if name != step}
    else:
        rest = [other for other in steps if other != step]
    if kind == "transforms":
        analysis = _swapped(analysis, transformed_name(*step), step[0])
    preparation = dataclasses.replace(analysis.preparation, **{kind: rest})
    replace(within(analysis.changed(preparation=preparation), columns))


def _try(analysis: Analysis, **changes: Any) -> None:
    try:
        analysis = analysis.changed(preparation=dataclasses.replace(analysis.preparation, **changes))
        analysis.frame()
    except InputError as error:
        st.session_state[_REFUSAL] = str(error)
    else:
        replace(analysis)


def _swapped(analysis: Analysis, old: str, new: str) -> Analysis:
    """`new` takes over the roles of `old` in the model, and its hypothesis."""

    def renamed(name: Any) -> Any:
        return new if name == old else name

    return analysis.changed(
        y=renamed(analysis.y),
        u=renamed(analysis.u),
        x=dict.fromkeys(map(renamed, analysis.x)),
        null={renamed(term): rule for term, rule in analysis.null.items()},
    )


def _filter_form(frame: pd.DataFrame) -> None:
    def add() -> None:
        # Read here, because a value that was typed just before the click has not been through a rerun.
        value = st.session_state[key]
        if value is None or value == []:
            st.session_state[_REFUSAL] = "The filter has no value yet. Fill one in."
        else:
            step = (name, relation, value.isoformat() if kind == "date" else value)
            _try(current(), filters=(*current().preparation.filters, step))

    name = st.selectbox(
        "Keep rows where", list(frame.columns), key="data.filter", width=_WIDTH, help="The column to look at."
    )
    column, kind = frame[name], column_type(frame[name])
    relations = _MEMBERSHIPS if kind == "category" else _RELATIONS
    relation = st.selectbox(
        "Condition",
        list(relations),
        format_func=relations.__getitem__,
        key=f"data.relation.{kind}",
        width=150,
        help="Rows in which this column is missing are left out too.",
    )
    key = f"data.filter_value.{kind}.{name}"
    if kind == "category":
        levels = column.astype("category").cat.categories
        st.multiselect(
            "Levels",
            [str(level) for level in levels[:_MOST_LEVELS]],
            key=key,
            accept_new_options=len(levels) > _MOST_LEVELS,
            wrap=True,
            width=_WIDTH,
            help="Pick one or more. Type to find a level.",
        )
    elif kind == "date" and column.notna().any():
        first, last = column.min().date(), column.max().date()
        st.date_input("Date", first, first, last, key=key, width=_WIDTH, help="The day to compare with.")
    else:
        st.number_input("Value", value=None, format="%g", key=key, width=_WIDTH, help="What to compare with.")
    st.button("Add filter", on_click=add, help="A row is kept only if it meets every filter.")


def _transform_form(frame: pd.DataFrame) -> None:
    def add() -> None:
        analysis = _swapped(current(), name, transformed_name(name, transform))
        _try(analysis, transforms=(*analysis.preparation.transforms, (name, transform)))

    numbers = [str(name) for name, column in frame.items() if column_type(column) == "number"]
    name = st.selectbox(
        "Column to transform", numbers, key="data.transformed", width=_WIDTH, help="Any column of numbers."
    )
    transform = st.selectbox(
        "Transform",
        list(_TRANSFORMS),
        format_func=_TRANSFORMS.__getitem__,
        key="data.transform",
        width=_WIDTH + 30,
        help="A logarithm or square root evens out values that bunch at the low end, such as incomes.",
    )
    st.button(
        "Add transform",
        on_click=add,
        disabled=not numbers,
        help="Adds a column, which takes the original's place in the model.",
    )


def _lag_form(frame: pd.DataFrame) -> None:
    def add() -> None:
        _try(current(), lags=(*preparation.lags, (name, st.session_state["data.lag"])))

    preparation = current().preparation
    columns = [*frame.columns, *(transformed_name(*step) for step in preparation.transforms)]
    name = st.selectbox(
        "Column to lag", columns, key="data.lagged", width=_WIDTH, help="Lag Y to let its past explain it."
    )
    st.number_input("Rows back", 1, len(frame), key="data.lag", width=150, help="1 is the row just above.")
    control(
        st.selectbox,
        "Within groups of",
        key="data.lag_group",
        value=preparation.lag_group,
        on_change=lambda group: _try(current(), lag_group=group),
        options=list(frame.columns),
        index=None,
        placeholder="No groups",
        width=_WIDTH,
        help="With several subjects or sites, a lag never reaches from one into another. For all lags.",
    )
    st.button("Add lag", on_click=add, help="Adds a column that you can then choose as U or X.")
