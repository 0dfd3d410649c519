"""Step 3 of the Data page: which column plays which part, checked at once."""

import dataclasses
from pathlib import Path

import pandas as pd
import streamlit as st

from pages._analysis.columns import columns_picker, effects_picker, moderator_picker, outcome_picker
from pages._analysis.design import (
    column_picker,
    curved_picker,
    dependence_controls,
    in_force,
    interacting_picker,
    scale_picker,
)
from pages._analysis.notices import remedy_button
from pages._common.state import bound, control, current, update
from pages._common.text import escape, guarded
from pages._data.state import reread
from selr_core._analysis import proposals
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._analysis.runs import model_facts
from selr_core._data.table import column_type
from selr_core._data.wording import count, listing, quoted
from selr_core._diagnostics.weights import count_checks
from selr_core._limits import MAX_TERMS


def model_picker() -> None:
    analysis = current()
    types = {str(name): column_type(column) for name, column in analysis.frame().items()}
    _roles(analysis, types)
    with st.container():
        _coded_columns(analysis)
    _study_design(types)
    _details(analysis, types)
    if analysis.y is None or analysis.u is None:
        st.info("Choose the outcome (Y) and the moderator (U) to go on.", icon=":material/arrow_upward:")
        if analysis.y is not None:
            st.page_link("explore.py", label="No moderator in mind? Try them all", icon=":material/explore:")
        return
    with guarded():
        _next_steps(analysis)


def _roles(analysis: Analysis, types: dict[str, str]) -> None:
    first, second = st.columns(2, gap="medium")
    with first:
        outcome_picker()
    with second:
        moderator_picker()
    with st.container(horizontal=True, gap="medium"):
        if analysis.y in types:
            _outcome(analysis, types)
    first, second = st.columns(2, gap="medium")
    with first:
        effects_picker()
    with second:
        columns_picker(
            "Adjust for",
            "controls",
            "Other things that affect Y",
            "Controls: numbers or categories that are held equal, each with one constant effect. They are "
            "never tested. For a column with many levels, such as country, use fixed effects below.",
        )


def _outcome(analysis: Analysis, types: dict[str, str]) -> None:
    scale_picker()
    if analysis.trials is None and (values := proposals.two_values(analysis, str(analysis.y))):
        control(
            st.selectbox,
            escape(f"{analysis.y} is yes/no. Which value is the event?"),
            key="event",
            value=analysis.event if analysis.event in values else values[1],
            on_change=lambda event: update(event=event),
            options=values,
            format_func=lambda value: f"{value:g}" if isinstance(value, float) else str(value),
            filter_mode=None,
            width=320,
            help="The curves describe the chance of this value.",
        )
    if analysis.family == "poisson":
        column_picker(
            escape(f"{analysis.y} is taken as counts. Out of how much time or population?"),
            "exposure",
            [name for name, kind in types.items() if kind == "number"],
            placeholder="The same for every row",
            width=440,
            help="The exposure, such as years of follow-up or inhabitants. It turns counts into rates.",
        )


def _coded_columns(analysis: Analysis) -> None:
    source = analysis.source
    for name, question in proposals.coded_columns(analysis).items():
        assert isinstance(source, UploadSource)
        st.warning(escape(question), icon=":material/help:")
        with st.container(horizontal=True):
            for kind, label, help in (
                ("category", "They are groups", "Each group is compared with a reference group."),
                ("number", "It is an amount", "Each step up has the same effect."),
            ):
                options = dataclasses.replace(source.options, types=source.options.types | {name: kind})
                st.button(
                    label, key=f"data.coded.{kind}.{name}", on_click=reread, args=(source, options), help=help
                )


def _study_design(types: dict[str, str]) -> None:
    title = "Study design: subjects or clusters, fixed effects, weights, counts"
    with st.expander(title, icon=":material/groups:", key="data.design"):
        first, second, third = st.columns(3, gap="medium")
        with first:
            dependence_controls()
        with second:
            columns_picker(
                "Fixed effects",
                "fixed_effects",
                "None",
                "Each person, firm or country gets a level of its own, so that only changes within it count. "
                "An X that never changes within one then keeps the shape of its curve, but not its height.",
            )
        with third:
            column_picker(
                "Sampling weights",
                "sample_weights",
                [name for name, kind in types.items() if kind == "number"],
                placeholder="None",
                help="A survey's weights. Only their ratios matter: they do not count as repeated rows.",
            )
        _counts([name for name, kind in types.items() if kind == "number"])
        st.caption(
            "A **cluster** allows for rows of one subject being alike: it mends the p-value and the bands. "
            "**Fixed effects** adjust for all that differs between subjects: they can change the curve. A "
            "panel of people, states or countries often needs the same column in both."
        )


def _counts(numbers: list[str]) -> None:
    first, second, _ = st.columns(3, gap="medium")
    with first:
        column_picker(
            "Each row stands for this many",
            "frequencies",
            numbers,
            placeholder="One",
            help="For a table of counts: the column that says how many people or cases each row stands for.",
        )
    with second:
        control(
            st.selectbox,
            "The outcome is out of this many",
            key="trials",
            value=current().trials,
            on_change=lambda name: update(trials=name, family="binomial" if name else "gaussian", event=None),
            options=numbers,
            index=None,
            placeholder="No trials",
            help="If the outcome is a number of successes, or their share: the column of trials.",
        )


def _details(analysis: Analysis, types: dict[str, str]) -> None:
    with st.expander(
        "Reference levels, cycles, bends, interactions", icon=":material/settings:", key="data.model_settings"
    ):
        first, second, third = st.columns(3, gap="medium")
        with first:
            for name in dict.fromkeys([*analysis.x, *analysis.controls]):
                if types.get(name) == "category":
                    _reference_picker(analysis, name, analysis.frame()[name])
            bound(
                st.toggle,
                "Include an intercept",
                "intercept",
                help="A baseline of Y that may change with U. Keep it unless Y must be 0 when every X is.",
            )
        if analysis.u in types and types[analysis.u] != "category":
            with second:
                _cycle(analysis, dated=types[analysis.u] == "date")
        with third:
            curved_picker()
            interacting_picker()


def _cycle(analysis: Analysis, *, dated: bool) -> None:
    control(
        st.toggle,
        escape(f"{analysis.u} goes round in a cycle"),
        key="has_period",
        value=analysis.period is not None,
        on_change=lambda on: update(period=proposals.period(analysis.frame()[analysis.u]) if on else None),
        help="As the hours of a day or the days of a year do. The curves then join at their ends.",
    )
    if analysis.period is not None:
        bound(
            st.number_input,
            f"Length of the cycle{', in days' if dated else ''}",
            "period",
            min_value=0.0,
            step=1.0,
            format="%g",
            help="Such as 24 for hours, 12 for months or 365.25 for days.",
        )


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
            help="The level that the others are compared with, such as the control group.",
        )


def _next_steps(analysis: Analysis) -> None:
    _, rows, notes, _ = model_facts(analysis)
    y, u = quoted(analysis.y), quoted(analysis.u)
    if not analysis.x:
        aim = f"how {y} changes with {u}"
    elif len(analysis.x) == 1:
        aim = f"whether the effect of {quoted(analysis.x[0])} on {y} changes with {u}"
    else:
        aim = f"whether the effects of {listing(analysis.x)} on {y} change with {u}"
    design = f" In use: {'; '.join(more)}." if (more := in_force(analysis)) else ""
    ready = f"Ready to ask {aim}, on {count(rows, 'row')}.{design}"
    st.success(escape(" ".join([ready, *notes])), icon=":material/check:")
    for check in count_checks(analysis.frame(), analysis):
        st.warning(escape(check.message), icon=":material/help:")
        remedy_button(check, "data")
    with st.container(horizontal=True):
        if st.button("Get the verdict", type="primary", icon=":material/rule:", help="Go to the Test page."):
            st.switch_page(Path(__file__).parents[1] / "hypothesis.py")
        if st.button("See the curves", icon=":material/show_chart:", help="Go to the Curves page."):
            st.switch_page(Path(__file__).parents[1] / "curves.py")
