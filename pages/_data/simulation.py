"""The controls of a simulation: its curves and sliders in sight, and the rest of the model folded away."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any, cast

import streamlit as st

from pages._common.state import Draft, control, current, faulty_draft, keep_draft, replace
from pages._common.text import escape, show_error
from pages._data.state import within
from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.presets import PRESETS, preset
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS, MAX_TERMS
from selr_core._model.design import INTERCEPT
from selr_core._report.text.study_formula import SIZE, with_r, with_size
from selr_core._studies.laws import ERROR_LAWS, U_LAWS, find_error_law
from selr_core._studies.population import MIN_ROWS
from selr_core._studies.scenario import CURVE_PRESETS, MAX_DISPERSION, Scenario

_OUTCOMES = {"gaussian": "A measurement", "binomial": "Yes or no", "poisson": "A count"}
_ROWS = (30, 50, 100, 200, 300, 500, 1000, 2000, 5000, 10_000)
_SIZES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4, 6, 8)
_NOISES = (0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5)


def preset_picker() -> None:
    control(
        st.selectbox,
        "Start from",
        key="preset",
        value=next(
            (name for name, analysis in PRESETS.items() if analysis == current() and not faulty_draft()), None
        ),
        on_change=lambda name: replace(preset(name)) if name else None,
        options=list(PRESETS),
        placeholder="Your own model",
        help="A ready-made model with its question. It replaces the model and settings on every page.",
    )


def simulation_controls() -> None:
    fields, source = _fields(), _source()
    for term in sorted(fields["coefficients"], key=lambda term: term == INTERCEPT):
        _curve_box(term, fields["coefficients"][term])
    _slider("Rows", _ROWS, fields["n"], lambda n: _edit(n=n), "The size of the sample.")
    has_r = source.scenario._has_effect_size
    _slider(
        "Effect size",
        _SIZES,
        source.r if has_r else source.change,
        lambda size: _resample(**{"r" if has_r else "change": float(size)}),
        f"The `{SIZE}` in your formulas."
        if has_r
        else "At 1 the curves are as typed. At 0 the effects are flat.",
    )
    if fields["family"] == "gaussian":
        _slider(
            "Noise", _NOISES, source.noise, lambda noise: _resample(noise=float(noise)), "Scales every error."
        )
    with st.container(horizontal=True, gap="xsmall"):
        st.button(
            "New sample",
            on_click=lambda: _resample(seed=_source().seed + 1),
            help="Other data from the same truth, to see how much is down to chance.",
        )
        with st.popover("More"):
            _terms(fields["coefficients"])
            _laws(fields)


def _source() -> SimulationSource:
    return cast(SimulationSource, current().source)


def _fields() -> dict[str, Any]:
    """The scenario as it was last entered, usable or not."""
    draft = faulty_draft()
    return draft.fields if draft else dataclasses.asdict(_source().scenario)


def _edit(**changes: Any) -> None:
    fields = _fields() | changes
    fields["binary"] = [name for name in fields["binary"] if name in fields["coefficients"]]
    try:
        source = dataclasses.replace(_source(), scenario=Scenario(**fields))
        # The slider goes with the formulas: it is their size, or else scales them as typed.
        if source.scenario._has_effect_size != _source().scenario._has_effect_size:
            source = dataclasses.replace(source, r=1.0, change=1.0)
        source.table()
    except InputError as error:
        keep_draft(Draft(_source(), fields, with_size(str(error))))
    else:
        keep_draft(None)
        _adopt(source)


def _resample(**changes: Any) -> None:
    draft = faulty_draft()
    _adopt(dataclasses.replace(_source(), **changes))
    keep_draft(draft and dataclasses.replace(draft, source=_source()))


def _adopt(source: SimulationSource) -> None:
    analysis, old = current(), _source().scenario
    if source.scenario.terms != old.terms:
        model = Analysis.start(source)
        analysis = analysis.changed(x=model.x, intercept=model.intercept, controls=())
    if source.scenario.family != old.family:
        analysis = analysis.changed(family=source.scenario.family)
    replace(within(analysis.changed(source=source), ["y", "u", *source.scenario.covariates]))


def _set_curve(term: str, formula: str) -> None:
    _edit(coefficients=_fields()["coefficients"] | {term: with_r(formula)})


def _curve_box(term: str, formula: str) -> None:
    control(
        st.text_input,
        "Baseline" if term == INTERCEPT else escape(f"Effect of {term}"),
        key=f"simulation.curve.{term}",
        value=with_size(formula),
        on_change=partial(_set_curve, term),
        help="A formula in u, such as `0.5 + 2u^2` or `2 sin(6u)`.",
    )
    if faulty_draft():
        try:
            Scenario(coefficients={term: formula}).sample(r=_source().r)
        except InputError as error:
            show_error(with_size(str(error).partition("cannot be used. ")[2] or str(error)))


def _slider(label: str, stops: Sequence[float], value: float, move: Callable[[Any], None], help: str) -> None:
    options = {f"{stop:,g}" if stop < 1e6 else f"{stop:,.0f}": stop for stop in sorted({*stops, value})}
    control(
        st.select_slider,
        label,
        key=f"simulation.{label}",
        value=next(text for text, stop in options.items() if stop == value),
        on_change=lambda text: move(options[text]),
        options=list(options),
        help=help,
    )


def _terms(curves: dict[str, str]) -> None:
    def rename(old: str, new: str) -> None:
        if (new := new.strip()) in curves:
            st.toast(escape(f"There is already a term called '{new}'."))
            return
        binary = [new if name == old else name for name in _fields()["binary"]]
        _edit(
            coefficients={new if term == old else term: text for term, text in curves.items()}, binary=binary
        )

    def shape(term: str, name: str | None) -> None:
        if name:
            _set_curve(term, CURVE_PRESETS[name])

    for row, (term, formula) in enumerate(curves.items()):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            control(
                st.text_input,
                "Term",
                key=f"simulation.name.{row}",
                value=term,
                on_change=partial(rename, term),
                width=110,
                help=f"'{INTERCEPT}' is the baseline level of Y. Any other name is a random covariate X.",
            )
            control(
                st.selectbox,
                "Shape",
                key=f"simulation.shape.{row}",
                value=next((name for name, text in CURVE_PRESETS.items() if text == formula), None),
                on_change=partial(shape, term),
                options=list(CURVE_PRESETS),
                placeholder="Your own formula",
                width=230,
                help="A ready-made curve. It fills in the formula, which you can then edit.",
            )
            st.button(
                "Remove",
                key=f"simulation.remove.{row}",
                on_click=partial(_edit, coefficients={t: text for t, text in curves.items() if t != term}),
                disabled=len(curves) == 1,
                help="Take this term out of the model.",
            )
    names = ("x" if number == 1 else f"x{number}" for number in count(1))
    st.button(
        "Add a covariate",
        icon=":material/add:",
        on_click=partial(
            _edit, coefficients=curves | {next(name for name in names if name not in curves): "1"}
        ),
        disabled=len(curves) >= MAX_TERMS,
        help="Another variable X, with its own curve.",
    )


def _laws(fields: dict[str, Any]) -> None:
    def entry(widget: Callable[..., Any], label: str, name: str, help: str, **options: Any) -> None:
        if isinstance(labels := options.get("options"), dict):
            options["format_func"] = labels.get
        # Each kind of outcome has its own kinds of noise.
        reset = {"variance": "1", "errors": "normal", "dispersion": 0.0} if name == "family" else {}
        value = list(fields[name]) if name == "binary" else fields[name]
        control(
            widget,
            label,
            key=f"simulation.{name}",
            value=value,
            on_change=lambda entered: _edit(**reset, **{name: entered}),
            help=help,
            **options,
        )

    with st.container(horizontal=True):
        entry(
            st.number_input, "Rows, exactly", "n", "The sample size.", min_value=MIN_ROWS, max_value=MAX_ROWS
        )
        laws = {name: law.description for name, law in U_LAWS.items()}
        entry(st.selectbox, "Values of U", "u_law", "How the rows spread along U.", options=laws)
    about = "For yes or no, the curves give the log odds. For a count, the logarithm of its mean."
    entry(st.selectbox, "Kind of outcome", "family", about, options=_OUTCOMES)
    with st.container(horizontal=True):
        if fields["family"] == "poisson":
            about = "The variance is the mean, plus this times its square. 0 gives Poisson counts."
            limits = {"min_value": 0.0, "max_value": MAX_DISPERSION, "step": 0.25}
            entry(st.number_input, "Overdispersion", "dispersion", about, **limits)
        elif fields["family"] == "gaussian":
            about = "A number, or a formula in u and the covariates' names: `1 + 100u^2` or `0.2 + x^2`."
            entry(st.text_input, "Error variance", "variance", about)
            laws = {name: find_error_law(name).description for name in (*ERROR_LAWS, fields["errors"])}
            entry(st.selectbox, "Error law", "errors", "The shape of the noise.", options=laws)
    if (draft := faulty_draft()) and "variance" in draft.error:
        show_error(draft.error)
    if covariates := [term for term in fields["coefficients"] if term != INTERCEPT]:
        about = "These are 0 or 1 with equal chance, as a treatment is. The others are standard normal."
        entry(st.multiselect, "Yes-or-no covariates", "binary", about, options=covariates, placeholder="None")
    if len(covariates) > 1:
        limits = {"min_value": -1.0, "max_value": 1.0, "step": 0.1}
        entry(st.number_input, "Correlation between covariates", "correlation", "For every pair.", **limits)
