"""The first screen: a question about real data, already answered."""

import streamlit as st

from pages._analysis.results import require_model, show_answer, workspace
from pages._analysis.settings import method_controls, more_settings, test_settings
from pages._common.state import control, current, replace
from pages._common.text import escape, guarded
from pages._data.source import open_simulator, open_uploader
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._data.examples import EXAMPLES


def data_picker() -> None:
    """Offers the examples only while one is open, so that a stray click cannot discard an upload."""
    source = current().source
    if not isinstance(source, ExampleSource):
        st.page_link("data.py", label="Change the data or columns", icon=":material/table:")
        return
    control(
        st.selectbox,
        "Example",
        key="overview_example",
        value=source.key,
        on_change=lambda key: replace(Analysis.start(ExampleSource(key))),
        options=EXAMPLES,
        format_func=lambda key: EXAMPLES[key].title,
        filter_mode=None,
        help="Each comes with a question to start from.",
    )
    st.caption(escape(EXAMPLES[source.key].description))
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Your data", icon=":material/upload:", help="Upload a spreadsheet or CSV file."):
            open_uploader()
        if st.button("Simulate", icon=":material/casino:", help="Make up data from curves that you choose."):
            open_simulator()


results, controls = workspace()
with results:
    st.title("Does the effect change, or is that noise?", anchor=False)
    names = require_model()
with controls:
    with st.container(gap="xsmall"):
        data_picker()
    method_controls(names, testing=True)
    more_settings(test_settings)
with results, guarded():
    _, notices = show_answer(names)
    with st.container(horizontal=True):
        st.page_link("curves.py", label="See every curve", icon=":material/show_chart:")
        st.page_link("hypothesis.py", label="Ask another question", icon=":material/rule:")
        st.page_link("share.py", label="Get the report", icon=":material/download:")
    if isinstance(source := current().source, ExampleSource):
        st.caption(escape(f"Data: {EXAMPLES[source.key].credit}"))
    notices.add_bandwidth_check()
