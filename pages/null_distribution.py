"""The statistic's distribution when there is nothing to find, and whether it depends on the errors."""

from functools import partial

import streamlit as st

from pages._analysis.results import workspace
from pages._common.text import escape, guarded
from pages._studies import controls
from pages._studies.examples import NULL_EXAMPLES
from pages._studies.results import show_laws, show_null_distribution, show_null_numbers
from pages._studies.runner import study_panel
from pages._studies.scenario_view import show_scenario
from pages._studies.settings import PageSettings
from selr_core._studies.laws import ERROR_LAWS, is_error_law
from selr_core._studies.null import MAX_LAWS, NullStudy, plan_null_study

VARIANCES = ("1", "1 + u^2", "1 + 10*u^2", "1 + 100*u^2", "exp(6*u)", "exp(12*u)")
DISPERSIONS = ("0", "0.5", "2")


def draw(description: str, null_holds: bool, study: NullStudy) -> None:
    st.subheader("Is it chi-square?", anchor=False)
    show_null_distribution(study, null_holds=null_holds)
    st.caption(escape(description))
    if len(study.table) > 1:
        st.subheader("Does it stay put when the errors change?", anchor=False)
        show_laws(study)
    show_null_numbers(study)


def comparison_picker(page: PageSettings) -> None:
    family = page.now.scenario.family
    if family == "binomial":
        return  # its noise follows from its mean
    what, choices = (
        ("dispersion", DISPERSIONS) if family == "poisson" else ("variance", (*VARIANCES, *ERROR_LAWS))
    )
    page.control(
        st.multiselect,
        "Compare with other kinds of noise",
        "compare",
        options=list(dict.fromkeys([*choices, *page.now.compare])),
        format_func=lambda choice: f"{choice} errors" if is_error_law(choice) else f"{what} {choice}",
        accept_new_options=True,
        wrap=True,
        placeholder=f"Choose, or type a {what}",
        help=f"Up to {MAX_LAWS - 1}. Each changes one thing in the scenario and reuses its random numbers.",
    )


results, panel = workspace()
with results:
    st.title("Null distribution")
    st.write(
        "How large does the statistic get by chance alone? This page tests many simulated samples in which "
        "there is no change to find. Wilks' phenomenon is that the answer hardly depends on the errors."
    )
    page = PageSettings("null_study", next(iter(NULL_EXAMPLES.values())))
    answer, sketch = st.container(gap="xsmall"), st.container()
with panel:
    picker, comparison = st.container(), st.container()
    controls.scenario_controls(page)
    with picker:
        controls.example_picker(page, NULL_EXAMPLES)
    with st.expander("The test and the simulation", icon=":material/tune:"):
        if page.now.scenario.family == "gaussian":
            page.control(
                st.radio,
                "Statistic",
                "statistic",
                options={"curves": "A hypothesis about the curves", "fit": "Goodness of fit of G"},
                horizontal=True,
                help="Goodness of fit asks whether the errors obey G. It needs a G with two or more parts.",
            )
        controls.test_controls(page)
        controls.run_controls(page)
    with comparison:
        comparison_picker(page)
page.write_link()

settings, study, description = page.now, None, ""
with answer, st.container(), guarded():
    method = controls.chosen_method(page)
    with sketch:
        show_scenario(settings.scenario, 0, "null")
    description = controls.describe(settings, method)
    study = plan_null_study(
        settings.scenario,
        method,
        **settings.other_laws(),
        level=settings.level,
        replications=settings.replications,
        seed=settings.seed,
    )
with answer:
    study_panel(page.key, study, partial(draw, description, not (study and study.warnings)), settings)
