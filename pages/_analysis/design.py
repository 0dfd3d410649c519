"""Controls that both the Data page and the panel beside a result offer, and the model in one line."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages._common.state import bound, control, current, update
from selr_core._analysis import proposals
from selr_core._analysis.analysis import Analysis
from selr_core._analysis.proposals import families, two_values
from selr_core._data.table import column_type
from selr_core._report.wording import joined

_SCALES = {"binomial": "Odds ratios", "poisson": "Rate ratios, for counts"}


def scale_picker(*, beside_result: bool = False) -> None:
    """Drawn only for an outcome that has a choice of scale."""
    analysis = current()
    is_yes_no = proposals.is_yes_no(analysis)
    # Beside a result, one click must not drop an exposure, and mere whole numbers need no choice.
    if beside_result and (analysis.exposure or not (is_yes_no or _was_counts(analysis))):
        return
    labels = _SCALES | {"gaussian": "Differences in probability" if is_yes_no else "Differences"}
    if len(options := families(analysis)) > 1:
        bound(
            st.radio,
            "Effects as",
            "family",
            options=options,
            format_func=labels.get,
            horizontal=not beside_result,
            help="Ratios suit a yes/no outcome (the binomial family) or counts (Poisson, with any "
            "overdispersion). The scale changes the question: where the baseline changes, a constant ratio "
            "is a changing difference. Choose it before you look at the p-value.",
        )


def _was_counts(analysis: Analysis) -> bool:
    if analysis.family == "poisson":
        st.session_state["counts"] = analysis.y
    return st.session_state.get("counts") == analysis.y


def column_picker(label: str, field: str, options: list[str], **more: Any) -> None:
    """For a role that may stay empty."""
    chosen = filter(None, [getattr(current(), field)])
    bound(st.selectbox, label, field, options=dict.fromkeys([*options, *chosen]), index=None, **more)


def _grouping(columns: tuple[str, ...]) -> str:
    return " within ".join(map(str, columns[::-1]))


def dependence_controls() -> None:
    # A pair of columns, where one's numbers restart within the other, comes from a check.
    chosen = {_grouping(columns): columns for columns in current().groupings}
    options = {str(name): (name,) for name in current().frame().columns} | chosen
    control(
        st.multiselect,
        "Subject or cluster",
        key="cluster",
        value=list(chosen),
        on_change=lambda labels: update(cluster=[options[label] for label in labels]),
        renewed=True,
        options=list(options),
        wrap=True,
        placeholder="None",
        help="The column that says which rows come from the same person, class or site; or several, such as "
        "person and item. Clustering mends the p-value and the bands, which would be too sure. It does not "
        "adjust for differences between the groups: fixed effects do that.",
    )
    control(
        st.toggle,
        "Rows are one time series",
        key="serial",
        value=current().dependence == "serial",
        on_change=lambda on: update(dependence="serial" if on else None),
        help="Allows for each row resembling the ones above, as days do. For several series, use clusters.",
    )


def curved_picker() -> None:
    analysis, frame = current(), current().frame()
    numbers = [
        name
        for name in (*analysis.x, *analysis.controls)
        if name in frame and column_type(frame[name]) == "number" and two_values(analysis, name) is None
    ]
    if options := list(dict.fromkeys([*numbers, *analysis.curved])):
        bound(
            st.multiselect,
            "Effects that may bend",
            "curved",
            options=options,
            placeholder="None",
            help="If X rises with U and its own effect is not a straight line, the bend can pass for a "
            "change along U. Allowing for it costs a little power.",
        )


def interacting_picker() -> None:
    analysis = current()
    others = analysis.x if len(analysis.x) > 1 else ()
    options = dict.fromkeys([*others, *analysis.controls, *analysis.fixed_effects, *analysis.interacting])
    if names := [name for name in options if name != analysis.u]:
        bound(
            st.multiselect,
            "Columns that may interact",
            "interacting",
            options=names,
            placeholder="None",
            help="Their own effect may change along U, and they may change X's effect. Either can otherwise "
            "pass for a change along U. Allowing for it costs some power.",
        )


def in_force(analysis: Analysis, label: Callable[[Any], str] = str) -> list[str]:
    """What acts on the model besides Y, U and X."""
    lists = {
        "adjusted for": analysis.controls,
        "fixed effects of": analysis.fixed_effects,
        "a bend in": analysis.curved,
        "interactions of": analysis.interacting,
    }
    clusterings = [_grouping(tuple(map(label, columns))) for columns in analysis.groupings]
    said = {
        f"per unit of {label(analysis.exposure)}": analysis.exposure,
        f"weighted by {label(analysis.sample_weights)}": analysis.sample_weights,
        f"clustered by {' and '.join(clusterings)}": analysis.cluster,
        f"out of {label(analysis.trials)}": analysis.trials,
        f"counted by {label(analysis.frequencies)}": analysis.frequencies,
        "a time series": analysis.dependence,
        f"a cycle of {analysis.period or 0:g}": analysis.period,
        "no intercept": not analysis.intercept,
    }
    return [
        *(f"{words} {joined(map(label, names))}" for words, names in lists.items() if names),
        *(text for text, applies in said.items() if applies),
    ]
