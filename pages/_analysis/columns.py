"""Choosing the outcome, the moderator and the effect: on the Data page, and beside a result."""

from collections.abc import Callable

import streamlit as st

from pages._common.state import bound, can_undo, control, current, undo, update
from pages._common.text import escape
from selr_core._analysis import proposals
from selr_core._api.screening import with_moderator
from selr_core._data.labels import file_labels
from selr_core._data.table import column_type


def labeller() -> Callable[[str], str]:
    labels = file_labels(current().frame())
    return lambda name: f"{name}: {labels[name]}" if name in labels else name


def outcome_picker() -> None:
    analysis = current()
    # A column that waits for an answer is offered too: its absence would be a riddle.
    waiting = {name for question in analysis.source.table().questions for name in question.columns}
    control(
        st.selectbox,
        "Outcome (Y)",
        key="y",
        value=analysis.y,
        on_change=lambda y: update(**proposals.for_outcome(current(), y)),
        renewed=True,
        options=[
            name
            for name, column in analysis.frame().items()
            if column_type(column) == "number"
            or name in (*waiting, analysis.y)
            or proposals.two_values(analysis, str(name))
        ],
        format_func=labeller(),
        placeholder="What is explained",
        help="A measurement such as blood pressure, a count, or a yes/no column with any two labels.",
    )


def moderator_picker() -> None:
    def choose(name: str | None) -> None:
        if name in current().controls:
            st.toast(
                escape(f"'{name}' is no longer a control: as the moderator, it is adjusted for already.")
            )
        update(**with_moderator(current(), name) if name else {"u": None})

    control(
        st.selectbox,
        "Moderator (U)",
        key="u",
        value=current().u,
        on_change=choose,
        renewed=True,
        options=list(current().frame().columns),
        format_func=labeller(),
        placeholder="Age, time, site…",
        help="What the effects may change with. A number or a date gets a curve, and a category an effect in "
        "each level. For a curve along a scale in words, such as never to always, recode it first.",
    )
    if switch := proposals.level_switch(current()):
        control(
            st.toggle,
            "Each value is a level",
            key="by_level",
            value=switch[0],
            on_change=lambda _: update(**switch[1]),
            help="An effect for each value, as for the periods of an event study, and no smooth curve.",
        )


def effects_picker() -> None:
    columns_picker(
        "Effects that may change (X)",
        "x",
        "Treatment, sex…",
        "The columns whose effect on Y may change along U: numbers or categories. Each gets a curve. Leave "
        "this empty to study how Y itself changes with U.",
    )


def columns_picker(label: str, field: str, placeholder: str, help: str) -> None:
    # Every column stays in the list: one taken out a moment late would move another under the pointer.
    options = list(dict.fromkeys([*current().frame().columns, *getattr(current(), field)]))
    bound(
        st.multiselect,
        label,
        field,
        renewed=True,
        options=options,
        format_func=labeller(),
        wrap=True,
        placeholder=placeholder,
        help=help,
    )


def undo_button() -> None:
    st.button(
        "Undo",
        on_click=undo,
        disabled=not can_undo(),
        type="tertiary",
        icon=":material/undo:",
        help="Takes back your last change, on whichever page you made it.",
    )
