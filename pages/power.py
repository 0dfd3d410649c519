"""How often a real effect is detected, by SELR and by the F-type test, and how many rows that takes."""

from functools import partial

import streamlit as st

from pages._analysis.results import workspace
from pages._common.progress import progress_bar
from pages._common.state import control, current
from pages._common.text import escape, guarded
from pages._studies import controls
from pages._studies.examples import POWER_EXAMPLES
from pages._studies.results import show_power, show_power_numbers
from pages._studies.runner import forget_study, study_panel
from pages._studies.scenario_view import show_scenario
from pages._studies.settings import PageSettings
from selr_core import InputError
from selr_core._analysis.study_data import fitted_population
from selr_core._analysis.study_settings import StudySettings
from selr_core._model.spec import Spec
from selr_core._studies.jobs import Study
from selr_core._studies.population import Population
from selr_core._studies.power import PowerStudy, effect_ladder, plan_power_study, size_ladder
from selr_core._studies.published import TABLE_2

CRITICAL_VALUES = {"": "Simulated, so both tests have the same size"} | {
    f"{selr:g},{f_type:g}": f"The paper's {selr:g} and {f_type:g}, for n = {n}"
    for n, (selr, f_type), _ in TABLE_2
}


def question_controls(page: PageSettings) -> None:
    by_rows = page.now.along == "n"
    page.control(
        st.radio,
        "Question",
        "along",
        options={"r": "How large an effect is detected?", "n": "How many rows do I need?"},
        help="The first varies the effect size. The second fixes it and varies the number of rows.",
    )
    page.control(
        st.number_input,
        "Effect size" if by_rows else "Largest effect size",
        "r",
        step=0.1,
        format="%g",
        help="The `size` in the scenario's curves. With your own data, 1 is the change as fitted.",
    )
    if by_rows:
        page.control(
            st.number_input,
            "Power wanted",
            "power",
            step=0.05,
            help="The chance of detecting the effect. 0.80 is the usual aim.",
        )
        page.control(
            st.number_input,
            "Most rows to try",
            "max_n",
            step=200,
            help="Sample sizes from a sixteenth of this up to this are simulated.",
        )


def plan(population: Population, method: Spec, settings: StudySettings) -> Study[PowerStudy]:
    if settings.r == 0:
        raise InputError("The effect size is 0, so there is nothing to detect. Give another value.")
    try:
        critical = [float(text) for text in settings.critical.split(",")] if settings.critical else None
    except ValueError:
        raise InputError("The link's critical values cannot be read. Choose some from the list.") from None
    by_rows = settings.along == "n"
    return plan_power_study(
        population,
        method,
        r=settings.r if by_rows else effect_ladder(settings.r),
        n=size_ladder(settings.max_n) if by_rows else None,
        level=settings.level,
        critical_values=critical,
        replications=settings.replications,
        seed=settings.seed,
    )


def draw(description: str, settings: StudySettings, study: PowerStudy) -> None:
    show_power(study, target=settings.power if settings.along == "n" else None)
    st.caption(escape(description))
    show_power_numbers(study)


def switch_source(page: PageSettings, own_data: bool) -> None:
    st.session_state["power_from_data"] = own_data
    forget_study(page.key)
    if own_data:
        st.session_state["power_typed"] = page.now
        # A real model costs more to test than the examples do.
        page.update(r=1.0 if page.now.along == "n" else 1.5, critical="", replications=200)
    else:
        page.restart(st.session_state["power_typed"])


results, panel = workspace()
with results:
    st.title("Power")
    st.write(
        "If an effect really changes, how often is that detected? This page simulates such samples, and "
        "tests each with SELR and with its classical rival, the F-type test."
    )
    page = PageSettings("power_study", next(iter(POWER_EXAMPLES.values())))
    answer, sketch = st.container(gap="xsmall"), st.container()
with panel:
    own_data = control(
        st.toggle,
        "Simulate from my fitted data",
        key="power_study.own_data",
        value=st.session_state.get("power_from_data", False),
        on_change=partial(switch_source, page),
        help="Use the data, hypothesis and settings of the Test page, in place of a typed scenario.",
    )
    picker, question = st.container(), st.container(gap="xsmall")
    if not own_data:
        controls.scenario_controls(page)
        with picker:
            controls.example_picker(page, POWER_EXAMPLES)
    else:
        picker.caption("Samples are drawn from the current data, and tested as on the Test page.")
    with st.expander("The test and the simulation", icon=":material/tune:"):
        if not own_data:
            controls.test_controls(page)
        controls.run_controls(page)
        page.control(
            st.selectbox,
            "Critical values",
            "critical",
            options=CRITICAL_VALUES
            | {page.now.critical: CRITICAL_VALUES.get(page.now.critical, page.now.critical)},
            help="The paper's suit only its own design: the null a = 0, with bandwidth 0.308 for n = 200 and "
            "0.340 for n = 800.",
        )
    with question:
        question_controls(page)
page.write_link(not own_data)

settings, study, description = page.now, None, ""
with answer, st.container(), guarded():
    population: Population
    if own_data:
        with progress_bar("Fitting your data") as progress:
            population, method, description = fitted_population(current(), progress)
    else:
        population, method = settings.scenario, controls.chosen_method(page)
        description = controls.describe(settings, method)
    with sketch:
        show_scenario(population, settings.r, "power")
    study = plan(population, method, settings)
with answer:
    study_panel(page.key, study, partial(draw, description, settings), (settings, study and study.plan.key))
