"""The preparation steps in use, and the folded section that adds more."""

from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from pages._common.state import current, replace
from pages._common.text import escape, show_error
from pages._data import step_forms
from pages._data.state import within
from selr_core import InputError
from selr_core._data.derived import derived_columns
from selr_core._data.prepare import describe_filter, without
from selr_core._data.stacking import repeated_measures
from selr_core._data.wording import count, listing

_FORMS = {
    "Filter": (step_forms.filter_form, ""),
    "Transform": (step_forms.transform_form, ""),
    "Formula": (step_forms.formula_form, "A new column from others: a rate, a product, a square."),
    "Scale score": (step_forms.scale_form, "One score from a questionnaire's items."),
    "Recode": (
        step_forms.recode_form,
        "Give each level a number to make a scale, or give several one name to merge them.",
    ),
    "Stack": (step_forms.stack_form, "A column for each occasion becomes a row for each occasion."),
    "Fill down": (step_forms.fill_form, "Each missing cell takes the last value above it."),
    "Lag": (
        step_forms.lag_form,
        "A lag is a column's value some rows earlier, so the rows must be in time order.",
    ),
}
_IN_PLACE = ("transforms", "recodes", "fills")  # their column stands in for the one that it comes from


def preparation_steps(frame: pd.DataFrame, *, expanded: bool) -> None:
    """`frame` is the table as read."""
    _steps_in_use(frame)
    wide = [] if current().preparation.stacks else repeated_measures(list(frame.columns))
    if wide:
        st.info(
            escape(
                f"{listing(wide, 3)} look like one measure at several times. To follow it, use Stack below."
            ),
            icon=":material/table_rows:",
        )
    with st.expander(
        "Filter, score a scale, recode, compute or reshape",
        icon=":material/function:",
        expanded=expanded,
        key="data.steps",
    ):
        columns = _columns(frame)
        tabs = st.tabs(list(_FORMS), key="data.step_kind")
        for tab, (form, caption) in zip(tabs, _FORMS.values(), strict=True):
            if caption:
                tab.caption(caption)
            with tab.container(horizontal=form is not step_forms.recode_form, vertical_alignment="bottom"):
                form(columns)
        if refusal := st.session_state.pop(step_forms.REFUSAL, None):
            show_error(refusal)


def _columns(frame: pd.DataFrame) -> step_forms.Columns:
    """What a step can use. The table's own columns keep the levels that a filter has removed."""
    own = {str(name): column for name, column in frame.items()}
    with suppress(InputError):
        prepared = current().frame()
        return {name: own[name] if name in own else prepared[name] for name in prepared.columns}
    return own


def _steps_in_use(frame: pd.DataFrame) -> None:
    """Shown outside the folded section, since they change every result."""
    preparation = current().preparation
    steps: list[tuple[str, Any, str]] = [
        *(
            ("stacks", step, f"{step[0]}: {count(len(step[1]), 'column')} stacked")
            for step in preparation.stacks
        ),
        *(("filters", step, f"Only rows where {describe_filter(*step)}") for step in preparation.filters),
    ]
    for step in derived_columns(preparation):
        label = step.name
        if step.kind == "formulas" and step.meaning != step.name:
            label += f" = {step.meaning}"
        elif step.kind == "scales":
            label += f": the {step.key[3]} of {count(len(step.needs), 'item')}"
        elif step.kind != "formulas" and step.needs[1:]:
            label += f" within {step.needs[1]}"
        steps.append((step.kind, step.key, label))
    steps += [("reference", name, f"{name} compared with {to}") for name, to in preparation.reference.items()]
    with st.container(horizontal=True):
        for number, (kind, key, label) in enumerate(steps):
            st.button(
                escape(label),
                icon=":material/close:",
                icon_position="right",
                key=f"data.remove.{number}",
                on_click=_remove,
                args=(kind, key, list(frame.columns)),
                help="Remove this step.",
            )
    with suppress(InputError):  # the preview says why
        for name, *_ in preparation.scales:
            notes = (note for note in current().prepared()[1] if note.startswith(f"For '{name}'"))
            st.info(escape(" ".join(notes)), icon=":material/rule:")


def _remove(kind: str, key: Any, columns: list[str]) -> None:
    analysis = current()
    for step in derived_columns(analysis.preparation):
        if (step.kind, step.key) == (kind, key) and kind in _IN_PLACE:
            analysis = step_forms.swapped(analysis, step.name, step.needs[0])
    replace(within(analysis.changed(preparation=without(analysis.preparation, kind, key)), columns))
