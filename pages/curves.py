"""Every coefficient curve, with its bands."""

import streamlit as st

from pages._analysis.bandwidth import bandwidth_controls
from pages._analysis.results import fitted, model_line, require_model, show_checks, show_residuals
from pages._analysis.settings import more_settings
from pages._common.charts import csv_button, show_grid, show_titled
from pages._common.state import current
from pages._common.text import escape, guarded
from selr_core._analysis import runs
from selr_core._report import tables
from selr_core._report.curve_charts import BANDS, band_caption, curve_chart, window_chart
from selr_core._report.evidence_charts import cv_chart

st.title("Curves", anchor=False)
names = require_model()
model_line()
with st.container(), guarded():
    bandwidth_controls(names, testing=False)
more_settings(testing=False)

with st.container(horizontal=True, gap="medium"):
    view = st.segmented_control(
        "Show",
        ["Curves", "Rates of change"],
        default="Curves",
        required=True,
        key="curves_view",
        persist_state="session",
        help="A rate of change is the curve's slope: above zero where it rises, below zero where it falls.",
    )
    bands = st.segmented_control(
        "Bands",
        BANDS,
        default=BANDS,
        selection_mode="multi",
        format_func=str.capitalize,
        key="curves_bands",
        persist_state="session",
        help="Use the simultaneous band to judge a curve's shape, and the pointwise one for a single value.",
    )

analysis, curves = current(), fitted()
truth = runs.true_curves(analysis, curves.curves.index)
show_checks(curves)
show_grid(
    [
        curve_chart(curves, term, names, bands=bands, derivative=view != "Curves", truth=truth)
        for term in names.terms
    ]
)
st.caption(escape(" ".join([band_caption(curves, bands), *tables.plain_notes(curves)])))
with st.container(horizontal=True, vertical_alignment="center"):
    csv_button(
        "Curves as CSV",
        lambda: tables.curves_table(curves, names),
        "curves",
        help="Every curve and its rate of change, with both bands.",
    )
    st.page_link("hypothesis.py", label="Is the change real? Test it", icon=":material/rule:")

window, residuals = st.tabs(["Smoothing", "Residuals"], key="curves_tab", on_change="rerun")
if window.open:
    with window:
        show_titled(window_chart(curves, names))
        if analysis.bandwidth_method == "cv":
            show_titled(cv_chart(runs.run_cv(analysis), names))
if residuals.open:
    with residuals:
        show_residuals(curves, names)
