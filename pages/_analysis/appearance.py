"""Titles, labels, size and colour of the figures. They are saved with the analysis, and change no number."""

import dataclasses
from functools import partial
from typing import Any

import streamlit as st

from pages._common.state import control, current, update
from pages._common.text import escape
from selr_core._data.labels import file_labels
from selr_core._report.presentation import LONGEST_LABEL, SIZES

_TEXTS = {
    "title": "Title of the report",
    "figure_title": "Title of the main figure",
    "x_label": "Its horizontal axis",
    "y_label": "Its vertical axis",
}
_SIZES = {"column": "One column", "page": "Page width", "large": "Page width, tall"}


def appearance_controls() -> None:
    look = current().presentation
    figure, columns = st.columns(2, gap="medium")
    with figure:
        for field, label in _TEXTS.items():
            _text(label, field, getattr(look, field), partial(_set, field), "Automatic")
        control(
            st.selectbox,
            "Size of figures in the Word file",
            key="look.size",
            value=look.size,
            on_change=partial(_set, "size"),
            options=SIZES,
            format_func=lambda size: f"{_SIZES[size]} ({SIZES[size][0]} × {SIZES[size][1]} mm)",
            filter_mode=None,
            help="One column suits a journal that prints two abreast.",
        )
        control(
            st.toggle,
            "Greyscale",
            key="look.greyscale",
            value=look.greyscale,
            on_change=partial(_set, "greyscale"),
            help="For print. Dashes then tell the lines apart.",
        )
    with columns:
        for name in current().columns:
            _text(
                escape(f"Call '{name}'"),
                f"column.{name}",
                look.labels.get(name, ""),
                partial(_label, name),
                file_labels(current().frame()).get(name, name),
            )


def appendix_picker() -> None:
    control(
        st.checkbox,
        "With an appendix: the other figures, the test's details, the data and the residuals",
        key="look.appendix",
        value=current().presentation.appendix,
        on_change=partial(_set, "appendix"),
        help="Without it, the Word file and the report hold only what a results section needs.",
    )


def _text(label: str, key: str, value: str, on_change: Any, placeholder: str) -> None:
    control(
        st.text_input,
        label,
        key=f"look.{key}",
        value=value,
        on_change=on_change,
        placeholder=placeholder,
        max_chars=LONGEST_LABEL,
        help="Used on the pages and in both reports. Leave it empty for the automatic text.",
    )


def _set(field: str, value: Any) -> None:
    update(presentation=dataclasses.replace(current().presentation, **{field: value}))


def _label(column: str, text: str) -> None:
    _set("labels", current().presentation.labels | {column: text})
