"""A model that the user sets, beside its sample, its true curve, the fit and the verdict."""

import streamlit as st

from pages._analysis.results import require_model, show_answer, workspace
from pages._common.state import current, faulty_draft
from pages._common.text import escape, guarded, show_error
from pages._data.simulation import preset_picker, simulation_controls
from pages._data.source import start_simulating
from selr_core._analysis.analysis import SimulationSource, UploadSource
from selr_core._report.charts.study_figures import sample_figure
from selr_core._report.text.study_formula import model_latex

results, controls = workspace()
results.title("Simulate", anchor=False)
if isinstance(current().source, UploadSource):  # which a look at this page must not swap
    with results:
        st.markdown(escape(f"Every page is now working on {current().source.title}."))
        st.button(
            "Simulate instead",
            type="primary",
            on_click=start_simulating,
            help="To come back to your table, choose it on the Data page while this tab stays open.",
        )
    st.stop()
if not isinstance(current().source, SimulationSource):
    start_simulating()

with controls:
    preset_picker()
    simulation_controls()
source = current().source
assert isinstance(source, SimulationSource)
with results, guarded():
    if draft := faulty_draft():
        show_error(f"Nothing can be simulated until this is corrected. {draft.error}")
    else:
        show_answer(require_model(), beside=sample_figure(source.table().frame))
        with st.container(horizontal=True):
            st.page_link("hypothesis.py", label="Choose G, kernel and bandwidth", icon=":material/rule:")
            st.page_link("null_distribution.py", label="Null distribution", icon=":material/bar_chart:")
            st.page_link("power.py", label="Power", icon=":material/bolt:")
        st.latex(model_latex(source.model))
