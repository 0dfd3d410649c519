"""A scenario as a typeset formula and two pictures."""

import streamlit as st

from pages._common.charts import show_chart
from selr_core import InputError, Scenario
from selr_core._report.charts import study_figures as figures
from selr_core._report.text.study_formula import model_latex
from selr_core._studies.population import Population


def show_scenario(population: Population, size: float, name: str, *, sample: bool = True) -> None:
    try:
        charts = {"The true curves": figures.truth_figure(population, size)}
        if sample:
            charts["One sample"] = figures.draw_figure(population, size)
    except InputError:
        return  # a curve that overflows: whatever uses the scenario says so
    with st.container(border=True, gap="xsmall"):
        if isinstance(population, Scenario):
            st.latex(model_latex(population))
        for place, (column, title) in enumerate(zip(st.columns(len(charts)), charts, strict=True)):
            with column:
                show_chart(charts[title], f"{name}-scenario-{place + 1}", alt=f"{title} of the scenario")
