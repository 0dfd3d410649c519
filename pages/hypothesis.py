"""The Test page: a question, its verdict, and the evidence behind it."""

import streamlit as st

from pages._analysis.bandwidth import bandwidth_controls
from pages._analysis.question import question_picker
from pages._analysis.results import (
    add_bandwidth_check,
    model_line,
    require_model,
    show_checks,
    show_verdict,
    verdict_charts,
)
from pages._analysis.settings import more_settings
from pages._analysis.test_details import show_details, show_estimates
from pages._common.charts import show_grid
from pages._common.text import guarded
from selr_core._report.evidence_charts import bootstrap_chart

st.title("Test", anchor=False)
names = require_model()
model_line()
with st.container():
    question_picker(names)
with st.container(), guarded():
    bandwidth_controls(names, testing=True)
more_settings(testing=True)

result, curves = show_verdict(names)
checks = show_checks(result, curves)
with st.container():
    show_grid([*([] if curves is None else verdict_charts(result, curves, names)), bootstrap_chart(result)])
    show_estimates(result, names)
show_details(result, names)
add_bandwidth_check(checks, result)
