"""How often the current model's change is detected, and how many rows that takes."""

from functools import partial

import streamlit as st

from pages._analysis.frame import model_page
from pages._common.state import current
from pages._common.text import guarded
from pages._studies.controls import current_study_model, option, study_settings
from pages._studies.results import show_power
from pages._studies.runner import study_panel
from selr_core._analysis.study_options import StudyOptions
from selr_core._analysis.study_plans import describe_samples, power_options, power_plan
from selr_core._studies.published import TABLE_2

CRITICAL_VALUES = {"": "Simulated, so both tests have the same size"} | {
    f"{selr:g},{f_type:g}": f"The paper's {selr:g} and {f_type:g}, for n = {n}"
    for n, (selr, f_type), _ in TABLE_2
}


def question_controls(options: StudyOptions) -> None:
    by_rows = options.along == "n"
    questions = {"n": "How many rows would I need?", "r": "How large a change is detected?"}
    option(
        st.radio,
        "Ask",
        "along",
        options.along,
        options=questions,
        label_visibility="collapsed",
        help="One varies the rows, and the other the effect size.",
    )
    option(
        st.number_input,
        "Effect size" if by_rows else "Largest effect size",
        "size",
        options.size,
        step=0.25,
        format="%g",
        help="The `size` in the model's formulas."
        if options.as_typed
        else "1 is your curves, and 0 the null.",
    )
    if by_rows:
        about = "The chance of detecting the change. 0.80 is the usual aim."
        option(st.number_input, "Power wanted", "power", options.power, step=0.05, help=about)
        about = "Sample sizes from a sixteenth of this up to this are simulated."
        option(st.number_input, "Most rows to try", "max_n", options.max_n, step=200, help=about)


def settings() -> None:
    study_settings("power")
    if (critical := current().study.critical) or not current().spec().several_scales:
        option(
            st.selectbox,
            "Critical values",
            "critical",
            critical,
            options=CRITICAL_VALUES | {critical: CRITICAL_VALUES.get(critical, critical)},
            help="The paper's suit only its own design: the null a = 0, with bandwidth 0.308 for n = 200 and "
            "0.340 for n = 800.",
        )


results, controls, _ = model_page("Power", settings)
with results, guarded():
    analysis, model = current(), current_study_model()
    options = power_options(analysis, model)
    with controls:
        question_controls(options)
    about, target = (
        describe_samples(analysis, model, power=True),
        options.power if options.along == "n" else None,
    )
    study_panel("power_study", power_plan(analysis, model), partial(show_power, about, target))
