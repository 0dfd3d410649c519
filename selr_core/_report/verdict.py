"""A test's answer in plain words: what was asked, how strong the evidence is, how large, and where."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._inference.results import Bands, FitResult, SelrResult
from selr_core._model.design import INTERCEPT
from selr_core._report.wording import (
    Names,
    common_rule,
    joined,
    number,
    p_value,
    percent,
    sentence,
    stretch,
    to_tell_apart,
)
from selr_core._types import Array

SYMMETRY_QUESTION = "Are the errors symmetric?"
MOMENTS_QUESTION = "Do the errors meet the assumption that I chose?"
_MOST_DESCRIBED = 3  # more curves or stretches than this make a sentence unreadable
_BALLOONED = 3  # times a band's median width
_MOST_OF_THE_ROWS = 0.75
_TAIL = 0.05  # curves swing at the very ends of U, where few rows hold them


@dataclass(frozen=True)
class Verdict:
    question: str
    strength: str
    evidence: str
    claim: str = ""  # what the evidence is for

    @property
    def headline(self) -> str:
        return f"{self.strength} {self.claim}".strip()


def tested_terms(result: SelrResult) -> list[str]:
    """Empty for a test of the errors."""
    return [term for term, rule in result.hypothesis.items() if rule != "free"]


def well_determined(bands: Bands, term: str) -> pd.Series:
    """False where the band balloons. Those stretches would dwarf the rest of a chart or a summary."""
    width = bands.simultaneous_upper[term] - bands.simultaneous_lower[term]
    ratio = width / width.dropna().median()
    # Every band flares a few times wider at its two ends, which alone is no cause to hide anything.
    return ~(ratio > (_BALLOONED if ratio.max() > 2 * _BALLOONED else np.inf))


def verdict(result: SelrResult, names: Names, level: float = 0.05) -> Verdict:
    if tested_terms(result):
        question, claim = names.claim(result.hypothesis)
    elif result._spec.null is not None:
        reason = (
            f"The tested term is {names.u} itself, so the free intercept absorbs whatever effect it has. "
            f"Take {names.u} out of X, or give the intercept a shape too."
        )
        return Verdict(f"Does the effect of {names.u} have that shape?", "No data can answer this", reason)
    elif result._spec.g_function._tests_symmetry:
        question, claim = SYMMETRY_QUESTION, "the errors are asymmetric"
    else:
        question, claim = MOMENTS_QUESTION, "the errors break the chosen assumption"
    if (interval := result._spec.interval) is not None:
        claim += f", for {names.u} from {stretch(interval)}"
    p, resamples = result.pvalue, len(result.null_statistics)
    if math.isnan(p):
        advice = "Only the statistic was computed. Run the test with resamples to get a p-value."
        return Verdict(question, "No verdict without resamples", advice)
    if 1 / (1 + resamples) > level:
        advice = f"With {resamples:,} resamples no p-value can reach the {percent(level)} level. Use more."
        return Verdict(question, "Too few resamples for a verdict", advice)
    return Verdict(question, _strength(p, level), _evidence(result, level), f"that {claim}")


def _strength(p: float, level: float) -> str:
    if p > level:
        if p <= 0.05:
            return f"Not enough evidence, at the {percent(level)} level,"
        return "No clear evidence" if p <= 0.1 else "No evidence"
    grades = ((0.001, "Very strong"), (0.01, "Strong"), (0.05, "Moderate"), (1, "Weak"))
    return next(f"{grade} evidence" for bound, grade in grades if p <= bound)


def _evidence(result: SelrResult, level: float) -> str:
    resamples = len(result.null_statistics)
    matched = round(result.pvalue * (1 + resamples)) - 1
    count, floor = (f"{matched:,}", "") if matched else ("none", ", the smallest they can give")
    text = (
        f"Chance alone gave a pattern this strong in {count} of {resamples:,} resamples "
        f"(p = {p_value(result.pvalue, level)}{floor})."
    )
    if result.pvalue <= level:
        return text
    rule = common_rule(result.hypothesis) or ""
    missed = {"constant": "a change", "zero": "an effect"}.get(rule, "a departure")
    return f"{text} This does not rule out {missed}: it may be too small for these data to show."


def sizes(result: SelrResult, curves: FitResult, names: Names, level: float = 0.05) -> list[str]:
    """How far the tested curves move, or stray from the null hypothesis: a sentence for each."""
    if result._spec.null is None:
        low, middle, high = curves.residuals["residual"].quantile([_TAIL, 0.5, 1 - _TAIL])
        return [
            f"From their median, the middle {percent(1 - 2 * _TAIL)} of the residuals reach "
            f"{number(middle - low)} down and {number(high - middle)} up, in the units of {names.y}."
        ]
    terms = tested_terms(result)
    shown = _middle(result, curves)
    described = [
        _size(term, values, result, names)
        for term in terms[:_MOST_DESCRIBED]
        if len(values := curves.curves[term][shown & well_determined(curves, term)].dropna())
    ]
    if described and result.pvalue > level:
        described.append("Chance could account for that.")
    if len(terms) > _MOST_DESCRIBED:
        described.append(f"The charts show all {len(terms)} tested curves.")
    return described


def _middle(result: SelrResult, curves: FitResult) -> Array:
    """Which of the curves' points lie in the bulk of the data, and where the test looked."""
    at = curves.curves.index
    low, high = curves.residuals["u"].quantile([_TAIL, 1 - _TAIL])
    looked = (at >= result.local.index.min()) & (at <= result.local.index.max())
    middle = looked & (at >= low) & (at <= high)
    return middle if middle.any() else looked


def _size(term: str, values: pd.Series, result: SelrResult, names: Names) -> str:
    meaning = sentence(names.meaning(term))
    if result.hypothesis[term] in ("constant", "zero"):
        extremes = values.iloc[sorted([int(values.argmin()), int(values.argmax())])]
        first, last = extremes.index
        start, end = to_tell_apart(extremes.iloc[0], extremes.iloc[1], signed=term != INTERCEPT)
        return f"{meaning} is estimated to run from {start} {names.at(first)} to {end} {names.at(last)}."
    null = result.null_curves[term].dropna()
    gaps = values - np.interp(_positions(values.index), _positions(null.index), null)
    widest = gaps.abs().idxmax()
    shape = "the best straight line" if result.hypothesis[term] == "linear" else "the hypothesised curve"
    side = "above" if gaps[widest] > 0 else "below"
    return (
        f"{meaning} is estimated to lie up to {number(abs(gaps[widest]))} {side} {shape}, {names.at(widest)}."
    )


def _positions(index: pd.Index) -> Array:
    return (
        index.as_unit("us").astype("int64").to_numpy()
        if isinstance(index, pd.DatetimeIndex)
        else index.to_numpy()
    )


def location(result: SelrResult, names: Names, level: float = 0.05) -> str | None:
    """Where along U the evidence lies. None when there is none to locate."""
    if not result.pvalue <= level:
        return None
    local = result.local
    above = (local["contribution"] > local["simultaneous_envelope"]).to_numpy()
    if not above.any():
        return f"No single stretch of {names.u} stands out: the evidence adds up over the range."
    if np.average(above, weights=local["weight"]) > _MOST_OF_THE_ROWS:
        return f"The evidence runs through most of the tested range of {names.u}."
    edges = np.flatnonzero(np.diff([0, *above, 0])).reshape(-1, 2)
    if len(edges) > _MOST_DESCRIBED:
        return f"The evidence is clearest in {len(edges)} separate stretches of {names.u}."
    ends = [(names.place(local.index[start]), names.place(local.index[stop - 1])) for start, stop in edges]
    stretches = [f"near {low}" if low == high else f"from {low} to {high}" for low, high in ends]
    return f"The evidence is clearest {'' if names.dated else f'for {names.u} '}{joined(stretches)}."
