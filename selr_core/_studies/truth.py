"""What is true of a scenario without simulating it: whether the null holds, and how far r moves from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import orth

from selr_core._api.explain import g_profile
from selr_core._formulas import parse_formula
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.family import find_family
from selr_core._model.hypothesis import parse_null
from selr_core._model.spec import NullChoice, Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._studies.laws import find_error_law
from selr_core._studies.population import Draw, Population
from selr_core._studies.scenario import Scenario
from selr_core._test.parameters import ParametricPart
from selr_core._types import Array

# Expectations are averages over one large fixed draw.
_PROBE_ROWS = 10_000
_VARIANCE_BINS = 50
_FREE_DEGREE = 7
_NEGLIGIBLE = 1e-10  # of the curves' own mean square
_CHANCE_ERRORS = 4  # a mean within this many standard errors of zero may be zero


def signals_per_row(population: Population, method: Spec, effects: Sequence[float]) -> dict[float, float]:
    """Theorem 5's E{D'V^-1 D (A'X)^2} at each r, for the part of the curves that the null cannot absorb."""

    def compute() -> dict[float, float]:
        draw, design = _probe(population)
        weights = 1 / np.sqrt(_variance_given_u(draw.u, population.spread(draw)))
        if (kind := find_family(population.family)).linked:
            eta = population.signal(draw, 0)
            weights = np.sqrt(kind.variance(eta) / (1 + population.dispersion * kind.mean(eta)))
        departures = _departures(population, method, effects, draw, design, weights)
        efficiency = _efficiency(population, method, draw, weights)
        return {r: efficiency * departure for r, departure in zip(effects, departures, strict=True)}

    return RESULTS.get_or_compute(digest("signals", population, method, list(effects)), compute)


def from_the_null(scenario: Scenario, r: float, null: NullChoice | None) -> Scenario:
    """Its curves at `r` become those at r = 1. At r = 0 they are the nearest that satisfy `null`."""
    draw, design = _probe(scenario)
    curves = {term: parse_formula(text).spelled({"r": r}) for term, text in scenario.coefficients.items()}
    restricted = parse_null(null, design).restricted
    nearest = ParametricPart(restricted, draw.u, draw.x)
    if len(nearest.values):
        parts = scenario.curves(draw.u, r) * draw.x
        nearest.estimate(parts[:, [term.column for term in restricted]].sum(axis=1), np.asarray)
    for term, where in zip(restricted, nearest.slices, strict=True):
        name, known = scenario.terms[term.column], zip(term.parameters, nearest.values[where], strict=True)
        under_null = term.formula.spelled({"U": "u", **dict(known)})
        curves[name] = f"(1-r)*{under_null} + r*{curves[name]}"
    return replace(scenario, coefficients=curves)


def false_null_warnings(population: Population, method: Spec) -> list[str]:
    warnings = []
    if method.null is not None and signals_per_row(population, method, [0.0])[0.0] > 0:
        warnings.append(
            "The null hypothesis is false even at r = 0, so what this study treats as chance includes a real "
            "effect. Change the curves so that r = 0 satisfies the null, or change the null."
        )
    if population.family != method.family:
        warnings.append(
            "The curves are on the scale of the log odds or the log rate, and this test is of differences in "
            "the mean. One can be constant while the other changes, so rejections at r = 0 may be real."
        )
    elif isinstance(population, Scenario) and _breaks_g(population, method):
        several = method.g_function._size > 1
        outcome = "the null is false" if several else "the curves being tested are not those typed"
        warnings.append(
            f"With {population.errors} errors and variance {population.variance}, G does not average zero, "
            f"so {outcome}. Rejections at r = 0 may be real detections. To study chance alone, choose the "
            "mean as G, or errors that obey G."
        )
    return warnings


def no_effect_warnings(population: Population, method: Spec, effects: Sequence[float]) -> list[str]:
    if not any(effects):
        return []
    draw, _ = _probe(population)
    if all(np.array_equal(population.curves(draw.u, r), population.curves(draw.u, 0)) for r in effects):
        return [
            "No curve depends on r, so every effect size gives the same samples and the power stays flat. "
            "Put r in the curve that you test, as in 1 + r*(u-0.5)."
        ]
    if not any(signals_per_row(population, method, effects).values()):
        return [
            "The null hypothesis stays true at every r, so there is nothing to detect. Make r change a curve "
            "in a way that the null rules out, or change the null."
        ]
    return []


def _probe(population: Population) -> tuple[Draw, Design]:
    draw, terms = population.with_rows(_PROBE_ROWS).draw(np.random.default_rng(0)), population.terms
    return draw, Design(draw.normal, draw.u, draw.x, terms, {term: (term,) for term in terms})


def _variance_given_u(u: Array, spread: Array) -> Array:
    bins = np.argsort(np.argsort(u)) * _VARIANCE_BINS // len(u)
    variance = np.bincount(bins, spread**2) / np.bincount(bins)
    return np.maximum(variance, 1e-12 * variance.max())[bins]


def _departures(
    population: Population,
    method: Spec,
    effects: Sequence[float],
    draw: Draw,
    design: Design,
    weights: Array,
) -> list[float]:
    """The weighted mean square that is left when the null is fitted to the noiseless response."""
    assert method.null is not None
    hypothesis = parse_null(method.null, design)
    tested = [term.column for term in hypothesis.restricted]
    ranks = np.searchsorted(np.sort(draw.u), draw.u) * 2 / len(draw.u) - 1
    smooth = np.polynomial.chebyshev.chebvander(ranks, _FREE_DEGREE) * weights[:, None]
    free = (draw.x[:, hypothesis.free, None] * smooth[:, None, :]).reshape(len(ranks), -1)
    basis = orth(free / np.maximum(np.abs(free).max(axis=0), 1e-300)) if hypothesis.free else free

    def unexplained(values: Array) -> Array:
        values = values * weights
        return values - values @ basis @ basis.T

    departures = []
    for r in effects:
        signal = (population.curves(draw.u, r) * draw.x)[:, tested].sum(axis=1)
        null = ParametricPart(hypothesis.restricted, draw.u, draw.x)
        if len(null.values):
            null.estimate(signal, unexplained)
        left = float(np.mean(unexplained(signal - null.predict(null.values)) ** 2))
        departures.append(left if left > _NEGLIGIBLE * np.mean((signal * weights) ** 2) + 1e-20 else 0.0)
    return departures


def _efficiency(population: Population, method: Spec, draw: Draw, weights: Array) -> float:
    """D'V^-1 D for errors of variance 1."""
    if method.g_function._linear:
        return 1.0
    noise = population.noise(draw)
    errors = pd.DataFrame({"e": noise if method.g_function._raw else noise * weights, "u": draw.u})
    relative = g_profile(errors, Spec(y="e", g=method.g, bandwidth=float(np.ptp(draw.u)))).efficiency
    # That is relative to this draw's variance, which heavy tails can put far from 1.
    return relative / float(np.var(noise * weights))


def _breaks_g(scenario: Scenario, method: Spec) -> bool:
    """Whether the errors violate E[G] = 0 in a way that no curve allowed by the null can make up for."""
    if method.g_function._linear:
        return False
    draw, design = _probe(scenario)
    noise = scenario.noise(draw)
    if find_error_law(scenario.errors).symmetric and method.g_function._is_odd(noise):
        return False
    if method.g_function._raw:
        parts = method.g_function._evaluate(noise)[0]
        if all(abs(part.mean()) <= _CHANCE_ERRORS * part.std() / np.sqrt(len(part)) for part in parts):
            return False
    if method.null is None or method.g_function._size > 1:
        return True
    # One condition only shifts the intercept, by a multiple of the errors' spread.
    intercept = parse_null(method.null, design).labels.get(INTERCEPT)
    depends_on = set(parse_formula(scenario.variance).names)
    absorbed = (
        depends_on <= {"u"} if intercept == "free" else intercept in ("constant", "linear") and not depends_on
    )
    return not absorbed
