"""The statistic's distribution when the current model has nothing to find, and whether the errors matter."""

from functools import partial

import streamlit as st

from pages._analysis.frame import model_page
from pages._common.state import current
from pages._common.text import guarded
from pages._studies.controls import current_study_model, option, study_settings
from pages._studies.results import show_null_distribution
from pages._studies.runner import study_panel
from selr_core._analysis.study_plans import StudyModel, describe_samples, null_plan
from selr_core._studies.laws import ERROR_LAWS, is_error_law
from selr_core._studies.null import MAX_LAWS
from selr_core._studies.truth import false_null_warnings

VARIANCES = ("1", "1 + u^2", "1 + 10*u^2", "1 + 100*u^2", "exp(6*u)", "exp(12*u)")
DISPERSIONS = ("0", "0.5", "2")


def comparison_picker(model: StudyModel) -> None:
    family, chosen = model.population.family, current().study.compare
    if model.is_fitted or family == "binomial":  # which bring their own noise
        return
    what, choices = (
        ("dispersion", DISPERSIONS) if family == "poisson" else ("variance", (*VARIANCES, *ERROR_LAWS))
    )
    option(
        st.multiselect,
        "Compare with other noise",
        "compare",
        list(chosen),
        options=list(dict.fromkeys([*choices, *chosen])),
        format_func=lambda choice: f"{choice} errors" if is_error_law(choice) else f"{what} {choice}",
        accept_new_options=True,
        wrap=True,
        placeholder=f"Choose, or type a {what}",
        help=f"Up to {MAX_LAWS - 1}. Each changes one thing in the model and reuses its random numbers.",
    )


results, controls, names = model_page("Null distribution", partial(study_settings, "null"))
with results, guarded():
    analysis, model = current(), current_study_model()
    with controls:
        comparison_picker(model)
    study = null_plan(analysis, model)
    null_holds = not false_null_warnings(model.population, study.plan.cells[0].method)
    about = describe_samples(analysis, model, power=False)
    draw = partial(show_null_distribution, about, names, model.method.several_scales, null_holds)
    study_panel("null_study", study, draw)
