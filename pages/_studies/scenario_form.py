"""The controls that describe a Scenario, shared by the simulator and the study pages."""

from itertools import count
from typing import Any

import streamlit as st

from pages._common.text import show_error
from selr_core import InputError, Scenario
from selr_core._limits import MAX_ROWS, MAX_TERMS
from selr_core._model.design import INTERCEPT
from selr_core._report.text.study_formula import SIZE, with_r, with_size
from selr_core._studies.laws import ERROR_LAWS, U_LAWS, find_error_law
from selr_core._studies.population import MIN_ROWS
from selr_core._studies.scenario import CURVE_PRESETS, MAX_DISPERSION

_OWN_FORMULA = "Your own formula"
_FIELDS = ("n", "variance", "errors", "u_law", "correlation", "family", "dispersion")
_OUTCOMES = {"gaussian": "A measurement", "binomial": "Yes or no", "poisson": "A count"}


def scenario_form(scenario: Scenario, key: str) -> Scenario:
    """Draw the controls and return what they describe.

    While an entry is faulty the form says why, keeps what was typed, and returns `scenario` unchanged.
    Passing in a scenario that the form has neither seen last nor returned resets the controls to it.
    """
    state = st.session_state
    if scenario != state.get(f"{key}.given") and scenario != state.get(f"{key}.returned"):
        fill_form(scenario, key)
    state[f"{key}.given"] = scenario

    terms = [_term_row(key, row) for row in state[f"{key}.rows"]]
    st.button(
        "Add a covariate",
        icon=":material/add:",
        key=f"{key}.add",
        on_click=_add_term,
        args=(key,),
        disabled=len(terms) >= MAX_TERMS,
        help="Another variable X, with its own coefficient curve.",
    )
    values = _law_controls(key, [name for name, _ in terms if name != INTERCEPT])
    try:
        names = [name for name, _ in terms]
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise InputError(f"Two terms are called '{repeated[0]}'. Rename one of them.")
        scenario = Scenario(coefficients=dict(terms), **values)
    except InputError as error:
        state[f"{key}.faulty"] = True
        show_error(with_size(str(error)) if str(error).startswith("The curve") else error)
    else:
        state[f"{key}.faulty"] = False
    state[f"{key}.returned"] = scenario
    return scenario


def form_is_faulty(key: str) -> bool:
    """Whether the form, as last drawn, holds an entry that it could not use."""
    return bool(st.session_state.get(f"{key}.faulty"))


def _kept(key: str, name: str) -> dict[str, Any]:
    return {"key": f"{key}.{name}", "persist_state": "session"}


def fill_form(scenario: Scenario, key: str) -> None:
    """Reset the controls, before they are drawn."""
    state = st.session_state
    state[f"{key}.rows"] = list(range(len(scenario.terms)))
    for row, (name, formula) in enumerate(scenario.coefficients.items()):
        state[f"{key}.name.{row}"], state[f"{key}.curve.{row}"] = name, with_size(formula)
    for name in _FIELDS:
        state[f"{key}.{name}"] = getattr(scenario, name)
    state[f"{key}.binary"] = list(scenario.binary)


def _add_term(key: str) -> None:
    state = st.session_state
    rows = state[f"{key}.rows"]
    taken = {state[f"{key}.name.{row}"] for row in rows}
    names = ("x" if number == 1 else f"x{number}" for number in count(1))
    row = max(rows) + 1
    state[f"{key}.name.{row}"] = next(name for name in names if name not in taken)
    state[f"{key}.curve.{row}"] = "1"
    rows.append(row)


def _use_preset(key: str, row: int) -> None:
    if formula := CURVE_PRESETS.get(st.session_state[f"{key}.preset.{row}"]):
        st.session_state[f"{key}.curve.{row}"] = with_size(formula)


def _term_row(key: str, row: int) -> tuple[str, str]:
    state = st.session_state
    shapes = {formula: shape for shape, formula in CURVE_PRESETS.items()}
    state[f"{key}.preset.{row}"] = shapes.get(with_r(state[f"{key}.curve.{row}"]), _OWN_FORMULA)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input(
            "Term",
            width=120,
            help=f"'{INTERCEPT}' is the baseline level of Y. Any other name is a random covariate X.",
            **_kept(key, f"name.{row}"),
        )
        st.selectbox(
            "Shape",
            [*CURVE_PRESETS, _OWN_FORMULA],
            key=f"{key}.preset.{row}",
            on_change=_use_preset,
            args=(key, row),
            help="A ready-made curve. It fills in the formula, which you can then edit.",
        )
        formula = st.text_input(
            "Curve",
            help=f"This term's coefficient, as a formula in u and the effect size: `1 + {SIZE}*sin(2*pi*u)`.",
            **_kept(key, f"curve.{row}"),
        )
        if len(state[f"{key}.rows"]) > 1:
            st.button(
                "Remove",
                key=f"{key}.remove.{row}",
                on_click=lambda: state[f"{key}.rows"].remove(row),
                help="Take this term out of the model.",
            )
    return name.strip(), with_r(formula)


def _law_controls(key: str, covariates: list[str]) -> dict[str, Any]:
    state = st.session_state
    values: dict[str, Any] = {}
    row = st.container(horizontal=True)
    values["n"] = row.number_input(
        "Rows in a sample",
        MIN_ROWS,
        MAX_ROWS,
        step=50,
        help="The sample size, n.",
        **_kept(key, "n"),
    )
    values["u_law"] = row.selectbox(
        "Values of U",
        list(U_LAWS),
        format_func=lambda name: U_LAWS[name].description,
        help="How the rows spread along U, the variable that effects may change with.",
        **_kept(key, "u_law"),
    )
    values |= _outcome_controls(key)
    if covariates:
        row = st.container(horizontal=True)
        state[f"{key}.binary"] = [name for name in state[f"{key}.binary"] if name in covariates]
        values["binary"] = row.multiselect(
            "Yes-or-no covariates",
            list(dict.fromkeys(covariates)),
            wrap=True,
            placeholder="None",
            help="These are 0 or 1 with equal chance, as a treatment is. The others are standard normal.",
            **_kept(key, "binary"),
        )
        if len(covariates) > 1:
            values["correlation"] = row.number_input(
                "Correlation between covariates",
                -1.0,
                1.0,
                step=0.1,
                help="The same for every pair. 0 makes them independent.",
                **_kept(key, "correlation"),
            )
    return values


def _outcome_controls(key: str) -> dict[str, Any]:
    with st.container(horizontal=True):
        family: str = st.selectbox(
            "Kind of outcome",
            list(_OUTCOMES),
            format_func=_OUTCOMES.__getitem__,
            help="For yes or no, the curves give the log odds. For a count, the logarithm of its mean.",
            **_kept(key, "family"),
        )
        values: dict[str, Any] = {"family": family}
        if family == "poisson":
            values["dispersion"] = st.number_input(
                "Overdispersion",
                0.0,
                MAX_DISPERSION,
                step=0.25,
                help="The variance is the mean, plus this times its square. 0 gives Poisson counts.",
                **_kept(key, "dispersion"),
            )
        elif family == "gaussian":
            values["variance"] = st.text_input(
                "Error variance",
                help="A number, or a formula in u and the covariates' names: `1 + 100*u^2` or `0.2 + x^2`.",
                **_kept(key, "variance"),
            )
            values["errors"] = st.selectbox(
                "Error law",
                list(dict.fromkeys([*ERROR_LAWS, st.session_state[f"{key}.errors"]])),
                format_func=lambda name: find_error_law(name).description,
                help="The shape of the noise. Each law has mean 0, and is scaled to the variance given.",
                **_kept(key, "errors"),
            )
    return values
