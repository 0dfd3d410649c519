"""Every coefficient curve, with its bands."""

import streamlit as st

from pages._analysis.g_picker import show_g
from pages._analysis.notices import Notices
from pages._analysis.results import fitted, require_model, show_main, show_residuals, workspace
from pages._analysis.settings import settings_panel
from pages._common.charts import csv_button, show_tabs, show_titled
from pages._common.state import current
from pages._common.text import escape
from selr_core._analysis import runs
from selr_core._report import tables
from selr_core._report.curve_charts import BANDS, band_caption, curve_chart, window_chart
from selr_core._report.evidence_charts import cv_chart

CHART_HEIGHT = 440


def smoothing() -> None:
    show_titled(window_chart(curves, names))
    if analysis.bandwidth_method == "cv":
        show_titled(cv_chart(runs.run_cv(analysis), names))


results, controls = workspace()
with results:
    top = st.container(key="top", horizontal=True, vertical_alignment="center")
    top.title("Curves", anchor=False, width="content")
    names = require_model()
view = top.segmented_control(
    "Show",
    ["Curves", "Rates of change"],
    default="Curves",
    required=True,
    key="curves_view",
    persist_state="session",
    label_visibility="collapsed",
    help="A rate of change is the curve's slope: above zero where it rises, below zero where it falls.",
)
with controls:
    bands = st.pills(
        "Bands",
        BANDS,
        default=BANDS,
        selection_mode="multi",
        format_func=str.capitalize,
        key="curves_bands",
        persist_state="session",
        help="Use the simultaneous band to judge a curve's shape, and the pointwise one for a single value.",
    )
    settings_panel(names, testing=False)

with results:
    analysis, curves = current(), fitted()
    truth = runs.true_curves(analysis, curves.curves.index)
    charts = [
        curve_chart(curves, term, names, bands=bands, derivative=view != "Curves", truth=truth)
        for term in sorted(names.terms, key=lambda term: term == "Intercept")
    ]
    show_main(charts, Notices(curves.checks), CHART_HEIGHT)
    st.caption(escape(" ".join([band_caption(curves, bands), *tables.plain_notes(curves)])))
    with st.container(horizontal=True, vertical_alignment="center"):
        csv_button(
            "Curves as CSV",
            lambda: tables.curves_table(curves, names),
            "curves",
            help="Every curve and its rate of change, with both bands.",
        )
        st.page_link("hypothesis.py", label="Is the change real? Test it", icon=":material/rule:")
    views = {
        "Smoothing": smoothing,
        "Errors": lambda: show_g(names),
        "Residuals": lambda: show_residuals(curves, names),
    }
    show_tabs(views, "curves_tab")
