"""The controls that the null distribution and power pages share."""

from collections.abc import Mapping
from functools import partial

import streamlit as st

from pages._analysis.g_picker import CHOICES as G_NAMES
from pages._common.state import control
from pages._common.text import escape
from pages._studies.scenario_form import form_is_faulty, scenario_form
from pages._studies.settings import PageSettings
from selr_core import InputError
from selr_core._analysis.study_settings import G_SETTINGS, StudySettings
from selr_core._model.design import INTERCEPT
from selr_core._model.spec import Spec
from selr_core._smoothing.kernels import KERNELS
from selr_core._studies.laws import find_error_law

_RULES = ("free", "zero", "constant", "linear")
_G_BOXES = {
    "robust": ("Tuning constant", "In standard deviations. Smaller resists outliers more."),
    "quantile": ("Quantile", "The share of Y below the curves, from 0.01 to 0.99."),
    "symmetry": ("Bins", "How many ranges of error size must each balance."),
    "formulas": ("Formulas in e", "Each should average zero. Separate them with semicolons."),
}


def example_picker(page: PageSettings, examples: Mapping[str, StudySettings]) -> None:
    control(
        st.selectbox,
        "Start from",
        key=f"{page.key}.example",
        value=next((name for name, settings in examples.items() if settings == page.now), None),
        on_change=lambda name: page.restart(examples[name]) if name else None,
        options=list(examples),
        placeholder="Your own settings",
        help="A ready-made study. Choosing one replaces the settings below and runs it.",
    )


def scenario_controls(page: PageSettings) -> None:
    with st.expander("The scenario: what to simulate", icon=":material/casino:"):
        scenario = scenario_form(page.now.scenario, page.form_key)
    null = {term: rule for term, rule in page.now.null.items() if term in scenario.terms}
    if scenario.terms != page.now.scenario.terms:
        # A renamed term keeps its hypothesis.
        if len(scenario.terms) == len(page.now.scenario.terms):
            renamed = dict(zip(page.now.scenario.terms, scenario.terms, strict=True))
            null = {renamed.get(term, term): rule for term, rule in page.now.null.items()}
        page.update(null=null)
    if scenario.family != page.now.scenario.family:
        page.update(compare=())  # each kind of outcome has its own kinds of noise
    page.update(scenario=scenario)


def test_controls(page: PageSettings) -> None:
    if page.now.statistic == "curves" or page.now.scenario.family != "gaussian":
        with st.container(horizontal=True):
            for term in page.now.scenario.terms:
                _rule_control(page, term)
    with st.container(horizontal=True):
        if page.now.scenario.family == "gaussian":
            _g_controls(page)
        page.control(
            st.selectbox,
            "Kernel",
            "kernel",
            options={name: name.capitalize() for name in KERNELS},
            help="How a row's weight falls with its distance along U. The paper uses the triweight.",
        )
    with st.container(horizontal=True):
        page.control(
            partial(st.number_input, value=None),
            "Bandwidth",
            "bandwidth",
            step=0.05,
            format="%g",
            placeholder="Automatic",
            help="A window's half-width, in U's units. Leave it empty to choose one for each sample.",
        )
        page.control(
            st.selectbox,
            "Weighting",
            "weighting",
            options={"none": "None, as in the paper", "variance": "By the estimated variance"},
            help="Weighting gives noisy rows less say, which adds power when the variance changes a lot.",
        )


def run_controls(page: PageSettings) -> None:
    with st.container(horizontal=True):
        page.control(
            st.number_input,
            "Level",
            "level",
            step=0.01,
            format="%g",
            help="How often a test may reject a null hypothesis that is true.",
        )
        page.control(
            st.number_input,
            "Replications",
            "replications",
            step=100,
            help="How many samples to simulate. Four times as many halves the Monte Carlo error.",
        )
        page.control(st.number_input, "Seed", "seed", help="The same seed gives the same samples.")


def chosen_method(page: PageSettings) -> Spec:
    if form_is_faulty(page.form_key):
        raise InputError("An entry cannot be used. Open the scenario and correct it.")
    return page.now.spec()


def describe(settings: StudySettings, method: Spec) -> str:
    """The test, and what the scenario's formula leaves unsaid, in plain text."""
    tested = [f"{_subject(term)} is {rule}" for term, rule in settings.null.items() if rule != "free"]
    null = "the errors obey G" if method.null is None else ", ".join(tested)
    bandwidth = "automatic" if method.bandwidth is None else f"{method.bandwidth:g}"
    scenario = settings.scenario
    rows = f"Samples of {scenario.n:,} rows. " if settings.along == "r" else ""
    noise = (
        f"Errors: {find_error_law(scenario.errors).description.lower()}. G: {settings.g.replace('_', ' ')}."
    )
    if ratio := method.family_kind.ratio:
        noise = f"Effects are log {ratio}s."
    return f"Null hypothesis: {null}. {rows}{noise} Bandwidth: {bandwidth}."


def _subject(term: str) -> str:
    return "the baseline" if term == INTERCEPT else f"the effect of {term}"


def _rule_control(page: PageSettings, term: str) -> None:
    rule = page.now.null.get(term, "free")
    control(
        st.selectbox,
        f"Null hypothesis: {escape(_subject(term))} is",
        key=f"{page.key}.null.{term}",
        value=rule,
        on_change=lambda new: page.update(null={**page.now.null, term: new or "free"}),
        options=list(dict.fromkeys([*_RULES, rule])),
        accept_new_options=True,
        help="Free leaves this curve untested. You can also type a formula, such as `a*exp(b*u)`.",
    )


def _g_controls(page: PageSettings) -> None:
    control(
        st.selectbox,
        "Assumption about the errors (G)",
        key=f"{page.key}.g",
        value=page.now.g,
        on_change=lambda g: page.update(g=g, g_setting=""),
        options=list(G_NAMES),
        format_func=G_NAMES.get,
        help="What the curves describe, and what the test assumes of the errors.",
    )
    if page.now.g in _G_BOXES:
        (label, help_text), default = _G_BOXES[page.now.g], G_SETTINGS[page.now.g][-1]
        page.control(st.text_input, label, "g_setting", placeholder=default, help=help_text)
