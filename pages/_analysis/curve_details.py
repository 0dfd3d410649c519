"""The tabs below the curves. Each does its work only while it is open."""

import re
from typing import Any

import pandas as pd
import streamlit as st

from pages._analysis.curve_views import main_terms
from pages._analysis.g_picker import show_g
from pages._analysis.results import show_residuals
from pages._common.charts import csv_button, show_grid, show_tabs, show_titled
from pages._common.state import current, typed
from pages._common.text import escape
from selr_core._analysis import runs
from selr_core._errors import InputError
from selr_core._fit.effects import effect_at
from selr_core._fit.result import FitResult
from selr_core._limits import MAX_CHOSEN_VALUES
from selr_core._report import tables
from selr_core._report.charts.curve_charts import arms_chart, window_chart
from selr_core._report.charts.evidence_charts import cv_chart
from selr_core._report.charts.outcome_charts import overlap_chart
from selr_core._report.names import Names
from selr_core._report.text import effects


def show_details(curves: FitResult, names: Names) -> None:
    # The groups of one column, less the reference, where there is more than one of them.
    arms = [term for term, found in names.terms.items() if found.reference is not None]
    arms = [a for a in arms if sum(names.terms[a].column == names.terms[b].column for b in arms) > 1]
    views = {
        "Effect sizes": lambda: (_by_level if curves._by_level else _sizes)(curves, names),
        "Two groups": (lambda: _two_arms(curves, arms, names)) if arms else None,
        "Controls": (lambda: _controls(curves, names)) if len(curves.controls) else None,
        "Rows": None if curves._by_level else lambda: _rows(curves, names),
        "Errors": lambda: show_g(names),
        "Residuals": lambda: show_residuals(curves, names),
    }
    show_tabs({label: view for label, view in views.items() if view}, "curves_tab")


def _table(table: pd.DataFrame, description: str) -> None:
    st.dataframe(table, hide_index=True, height="content", alt=description)


def _by_level(curves: FitResult, names: Names) -> None:
    terms = main_terms(curves, names)
    _table(effects.effects_table(curves, terms, names), "Estimates in each level")
    _table(effects.differences_table(curves, terms, names), "Differences between the levels")
    st.caption(effects.DIFFERENCES_NOTE)


def _sizes(curves: FitResult, names: Names) -> None:
    analysis, terms = current(), main_terms(curves, names)

    def read(text: str) -> tuple[Any, ...] | None:
        parts = [
            part.strip() for part in re.split(r";|,\s" if names.dated else r";|,?\s", text) if part.strip()
        ]
        if len(parts) > MAX_CHOSEN_VALUES:
            raise InputError(f"Give at most {MAX_CHOSEN_VALUES} values. The CSV file has the whole curve.")
        if not parts:
            return None
        found = effect_at(curves, terms[0], parts if names.dated else [p.replace(",", ".") for p in parts])
        return tuple(parts if names.dated else found.index.tolist())

    typical = effects.typical_places(curves, names)
    examples = [f"{value:%Y-%m-%d}" if names.dated else f"{value:g}" for value in typical]
    typed(
        escape(f"At these values of {names.u}"),
        "at",
        "; ".join(value if isinstance(value, str) else f"{value:.10g}" for value in analysis.at or ()),
        read,
        placeholder=f"Such as {'; '.join(examples)}",
        help="Separate them with semicolons. The first is also compared with the last. Reports use them too.",
    )
    places = effects.chosen_places(curves, names, analysis.at)
    _table(table := effects.effects_table(curves, terms, names, places), "Estimates at chosen values")
    if len(places) > 1 and (analysis.at or analysis.period is None):
        for term in terms:
            st.markdown(escape(effects.difference_text(curves, term, places[0], places[-1], names)))
    st.caption(escape(effects.table_note(curves, terms, names, table, chosen=analysis.at is not None)))
    csv_button(
        "Curves as CSV",
        lambda: tables.curves_table(curves, names),
        "curves",
        help="Every curve and its rate of change, with both bands.",
    )


def _two_arms(curves: FitResult, arms: list[str], names: Names) -> None:
    def label(term: str) -> str:
        return f"{names.terms[term].name}: {names.terms[term].level}"

    left, right = st.columns(2, gap="medium")
    help = "The charts above compare each group with the reference. Here any two others are compared."
    term = left.selectbox("Compare", arms, index=1, format_func=label, help=help)
    others = [arm for arm in arms if arm != term and names.terms[arm].column == names.terms[term].column]
    other = right.selectbox("With", others, format_func=label, help=help)
    show_titled(arms_chart(curves, term, other, names))


def _controls(curves: FitResult, names: Names) -> None:
    _table(effects.controls_table(curves, names), "The controls' estimates")
    st.caption(
        escape(f"Each is for one more unit, or against the category named, and the same all along {names.u}.")
    )


def _rows(curves: FitResult, names: Names) -> None:
    analysis = current()
    charts = [overlap_chart(curves, column, names) for column in analysis.x if column != analysis.u]
    charts.append(window_chart(curves, names))
    if analysis.bandwidth_method == "cv":
        charts.append(cv_chart(runs.run_cv(analysis), names))
    show_grid(charts)
