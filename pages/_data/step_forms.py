"""A form for each kind of preparation step. A step that cannot be taken is refused and changes nothing."""

import dataclasses
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd
import streamlit as st

from pages._common.state import control, current, replace
from pages._common.text import escape
from pages._data.state import within
from selr_core import InputError
from selr_core._analysis.analysis import Analysis
from selr_core._data.derived import TRANSFORM_KINDS, derived_columns
from selr_core._data.plain_values import Value
from selr_core._data.recoding import level_names, suggested_recode
from selr_core._data.stacking import SUBJECT, repeated_measures
from selr_core._data.table import column_type
from selr_core._limits import MAX_ROWS, MAX_TERMS
from selr_core._model.spec import ROLES
from selr_core._runtime.cache import digest

Columns = Mapping[str, pd.Series]
REFUSAL = "data.refusal"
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
_SCALE_PARTS = ("items", "flipped", "score", "least")
_WIDTH = 220
_MOST_RECODED = 2 * MAX_TERMS  # enough to merge the levels of a category that has too many


def refuse(reason: str) -> None:
    st.session_state[REFUSAL] = reason


def attempt(analysis: Analysis, replacing: str | None = None, **changes: Any) -> bool:
    """Change the preparation, if that works. The column that this adds takes the roles of `replacing`."""
    try:
        old = analysis.preparation
        analysis = analysis.changed(preparation=dataclasses.replace(old, **changes))
        analysis.frame()
    except InputError as error:
        refuse(str(error))
        return False
    known = {step.name for step in derived_columns(old)}
    for step in derived_columns(analysis.preparation):
        if replacing and step.name not in known:
            analysis = swapped(analysis, replacing, step.name)
    replace(within(analysis, analysis.source.table().frame.columns))
    return True


def swapped(analysis: Analysis, old: str, new: str) -> Analysis:
    """`new` takes over the roles of `old` in the model, and its hypothesis."""

    def renamed(role: Any) -> Any:
        if isinstance(role, tuple):
            return tuple(dict.fromkeys(map(renamed, role)))
        return new if role == old else role

    roles = {role: renamed(getattr(analysis, role)) for role in ROLES}
    null = {renamed(term): rule for term, rule in analysis.null.items()}
    return analysis.changed(**roles, null=null).without_stale_terms()


def _pick(label: str, names: list[str], key: str, help: str, **options: Any) -> Any:
    return st.selectbox(label, names, key=f"data.{key}", width=_WIDTH, help=help, **options)


def _text(label: str, key: str, example: str, help: str, width: int = _WIDTH) -> None:
    st.text_input(label, key=f"data.{key}", placeholder=example, width=width, help=help)


def _typed(key: str) -> str:
    """Read at the click, because what was typed just before it has not been through a rerun."""
    return st.session_state.get(f"data.{key}", "").strip()


def filter_form(columns: Columns) -> None:
    def add() -> None:
        value = st.session_state[key]  # at the click, as in `_typed`
        if value is None or value == []:
            refuse("The filter has no value yet. Fill one in.")
        else:
            step = (name, relation, value.isoformat() if isinstance(value, date) else value)
            attempt(current(), filters=(*current().preparation.filters, step))

    name = _pick("Keep rows where", list(columns), "filter", "The column to look at.")
    column, kind = columns[name], column_type(columns[name])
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


def transform_form(columns: Columns) -> None:
    def add() -> None:
        attempt(current(), name, transforms=(*current().preparation.transforms, (name, transform)))

    types = {name: kind for name, column in columns.items() if (kind := column_type(column)) != "category"}
    name = _pick("Column to transform", list(types), "transformed", "A column of numbers or dates.")
    transform = st.selectbox(
        "Transform",
        [key for key, kind in TRANSFORM_KINDS.items() if kind.takes == types.get(name, "number")],
        format_func=lambda key: TRANSFORM_KINDS[key].title,
        key="data.transform",
        width=_WIDTH + 30,
        help="A logarithm, square root or rank evens out values that bunch at the low end, such as incomes. "
        "A date gives its year, month, weekday or hour.",
    )
    st.button(
        "Add transform",
        on_click=add,
        disabled=not types,
        help="Adds a column, which takes the original's place in the model.",
    )


def formula_form(columns: Columns) -> None:
    def add() -> None:
        step = (_typed("formula_name") or _typed("formula"), _typed("formula"))
        if not step[1]:
            refuse("The formula is empty. Type one, such as [cases] / [population].")
        elif attempt(current(), formulas=(*current().preparation.formulas, step)):
            st.session_state["data.formula_name"] = st.session_state["data.formula"] = ""

    numbers = [name for name, column in columns.items() if column_type(column) == "number"]
    example = " / ".join(f"[{name}]" for name in (*numbers, "a", "b")[:2])
    _text("New column's name", "formula_name", "For example, rate", "Without one, the formula is its name.")
    help = "Use + - * / ^ < >, and log, exp, sqrt, abs, min and max. A date counts in days."
    _text("Formula, with names in square brackets", "formula", example, help, 2 * _WIDTH)
    st.button("Add formula", on_click=add, help="Adds a column that you can then choose as Y, U or X.")


def recode_form(columns: Columns) -> None:
    def add() -> None:
        new = {level: _entered(_typed(f"recode.{name}.{level}")) for level in suggested}
        if all(str(value) == level for level, value in new.items()):
            refuse("Nothing is recoded yet. Type a new value under each level that should change.")
        else:
            attempt(current(), name, recodes=current().preparation.recodes | {name: new})

    kinds = {name: column_type(column) for name, column in columns.items()}
    names = [name for kind in ("category", "number") for name in kinds if kinds[name] == kind]
    name = _pick("Column to recode", names, "recoded", "A scale in words, Yes and No, or groups to merge.")
    if name is None or columns[name].nunique() > _MOST_RECODED:
        st.caption(f"Choose a column with at most {_MOST_RECODED} different values.")
        return
    earlier = current().preparation.recodes.get(name, {})
    proposed = suggested_recode(level_names(columns[name]))
    suggested = {level: earlier.get(level, value) for level, value in proposed.items()}
    with st.container(horizontal=True, vertical_alignment="bottom", width="stretch"):
        for level, value in suggested.items():
            st.text_input(
                escape(level),
                "" if value is None else str(value),
                key=f"data.recode.{name}.{level}",
                placeholder="missing",
                width=130,
                help="This level's new value. Leave it empty to make the level missing.",
            )
    st.button(
        "Add recode", on_click=add, help="Adds a column, which takes the original's place in the model."
    )


def _entered(text: str) -> Value | None:
    if not re.fullmatch(r"[-+]?\d{1,15}([.,]\d+)?", text):
        return text or None
    return int(text) if text.lstrip("-+").isdigit() else float(text.replace(",", "."))


def stack_form(columns: Columns) -> None:
    def add() -> None:
        analysis, chosen = current(), st.session_state[key]
        preparation = analysis.preparation
        stacks = (*preparation.stacks, (_typed("stack_name") or "value", chosen))
        index = _typed("stack_index") or preparation.stack_index
        if not preparation.stacks:
            # One subject's rows are not independent, and a test that ignored that would reject too often.
            groups = analysis.cluster or SUBJECT
            analysis = analysis.changed(y=stacks[0][0], u=index, cluster=groups, dependence=None)
        elif analysis.u == preparation.stack_index:
            analysis = analysis.changed(u=index)
        attempt(analysis, stacks=stacks, stack_index=index)

    analysis = current()
    names = [name for name in analysis.source.table().frame.columns if name in columns]
    key = f"data.stacked.{digest(names)}"
    st.multiselect(
        "Columns to stack",
        names,
        repeated_measures(names),
        key=key,
        wrap=True,
        width=2 * _WIDTH,
        help="One measure at each occasion. For a second measure, stack again.",
    )
    _text("Name of the measure", "stack_name", "value", "The column that holds the stacked values.", 160)
    help = "The column that tells when each was measured: 3 for week3."
    _text("Name of the occasion", "stack_index", analysis.preparation.stack_index, help, 160)
    st.button("Stack", on_click=add, help="Also chooses the measure as Y, the occasion as U, and the groups.")


def fill_form(columns: Columns) -> None:
    def add() -> None:
        attempt(current(), name, fills=(*current().preparation.fills, (name, group)))

    name = _pick(
        "Column to fill", list(columns), "filled", "One that is given only in a subject's first row."
    )
    help = "The column that names the subject, so that nobody gets the value of the one above."
    group = _pick("Within groups of", list(columns), "fill_group", help, index=None, placeholder="No groups")
    st.button("Fill down", on_click=add, help="Adds a column, which takes the original's place in the model.")


def scale_form(columns: Columns) -> None:
    def add() -> None:
        items, flipped, score, least = (st.session_state[f"data.scale_{part}"] for part in _SCALE_PARTS)
        step = (_typed("scale_name") or "score", items, flipped, score, least or len(items))
        if attempt(current(), scales=(*current().preparation.scales, step)):
            st.session_state.update({"data.scale_items": [], "data.scale_flipped": [], "data.scale_name": ""})

    numbers = [name for name, column in columns.items() if column_type(column) == "number"]
    about = "The questions that measure one thing, with their answers as numbers."
    items = st.multiselect("Items", numbers, key="data.scale_items", wrap=True, width=2 * _WIDTH, help=about)
    about = "Items that are worded the other way round."
    st.multiselect("Reverse", items, key="data.scale_flipped", wrap=True, width=_WIDTH, help=about)
    _pick("Score", ["mean", "sum"], "scale_score", "Of the items that were answered.")
    st.number_input(
        "Fewest answers",
        min_value=1,
        value=None,
        key="data.scale_least",
        placeholder="All",
        width=150,
        help="A row with fewer gets no score.",
    )
    _text("Name of the score", "scale_name", "score", "What the new column is called.")
    st.button("Add score", on_click=add, help="Adds a column, and gives Cronbach's alpha.")


def lag_form(columns: Columns) -> None:
    def add() -> None:
        attempt(current(), lags=(*current().preparation.lags, (name, st.session_state["data.lag"])))

    name = _pick("Column to lag", list(columns), "lagged", "Lag Y to let its past explain it.")
    st.number_input("Rows back", 1, MAX_ROWS, key="data.lag", width=150, help="1 is the row just above.")
    control(
        st.selectbox,
        "Within groups of",
        key="data.lag_group",
        value=current().preparation.lag_group,
        on_change=lambda group: attempt(current(), lag_group=group),
        options=list(columns),
        index=None,
        placeholder="No groups",
        width=_WIDTH,
        help="With several subjects or sites, a lag never reaches from one into another. For all lags.",
    )
    st.button("Add lag", on_click=add, help="Adds a column that you can then choose as U or X.")
