"""The first screen: a question about real data, already answered."""

import streamlit as st

from pages._analysis.bandwidth import bandwidth_controls
from pages._analysis.results import (
    add_bandwidth_check,
    require_model,
    show_checks,
    show_verdict,
    verdict_charts,
)
from pages._common.charts import show_grid
from pages._common.state import control, current, replace
from pages._common.text import escape, guarded
from pages._data.source import open_uploader
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._data.examples import EXAMPLES

MOST_CHARTS = 4


def data_picker() -> None:
    """Offers the examples only while one is open, so that a stray click cannot discard an upload."""
    source = current().source
    with st.container(horizontal=True, vertical_alignment="center"):
        if isinstance(source, ExampleSource):
            control(
                st.selectbox,
                "Example",
                key="overview_example",
                value=source.key,
                on_change=lambda key: replace(Analysis.start(ExampleSource(key))),
                options=EXAMPLES,
                format_func=lambda key: f"Example: {EXAMPLES[key].title}",
                filter_mode=None,
                label_visibility="collapsed",
                width=320,
                help="Each comes with a question to start from.",
            )
            if st.button(
                "Use your own data", icon=":material/upload:", help="Upload a spreadsheet or a CSV file."
            ):
                open_uploader()
        else:
            st.markdown(f"**{escape(source.title)}**", width="content")
            st.page_link("data.py", label="Change the data or columns", icon=":material/table:")
    if isinstance(source, ExampleSource):
        st.caption(escape(EXAMPLES[source.key].description))


st.title("Does the effect change, or is that noise?", anchor=False)
data_picker()
names = require_model()
checks = None
with st.container(), guarded():
    result, curves = show_verdict(names)
    checks = show_checks(result, curves)
    if curves is not None:
        show_grid(verdict_charts(result, curves, names)[:MOST_CHARTS])
with guarded():
    bandwidth_controls(names, testing=True)
with st.container(horizontal=True):
    st.page_link("curves.py", label="See every curve", icon=":material/show_chart:")
    st.page_link("hypothesis.py", label="Ask another question", icon=":material/rule:")
    st.page_link("share.py", label="Get the report", icon=":material/download:")
if isinstance(source := current().source, ExampleSource):
    st.caption(escape(f"Data: {EXAMPLES[source.key].credit}"))
if checks is not None:
    add_bandwidth_check(checks, result)
