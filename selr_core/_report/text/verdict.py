"""A test's answer in plain words: what was asked, how strong the evidence is, how large, and where."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from selr_core._fit.result import FitResult
from selr_core._model.design import INTERCEPT
from selr_core._model.result import Check
from selr_core._report.extent import TAIL, bulk, read_off, runs_of, well_determined
from selr_core._report.names import Names, common_rule
from selr_core._report.text.effects import BORDERLINE, average_text, can_reject, found_nothing, regions_text
from selr_core._report.text.rivals import explanation, overturning
from selr_core._report.wording import number, p_value, percent, sentence, stretch
from selr_core._test.result import SelrResult
from selr_core._types import Array

SYMMETRY_QUESTION = "Are the errors symmetric?"
NO_WINDOWS = "The scale that showed the most is one straight line, so there is no evidence by window."
MOMENTS_QUESTION = "Do the errors meet the assumption that I chose?"
_MOST_DESCRIBED = 3  # more curves or stretches than this make a sentence unreadable
_MOST_OF_THE_ROWS = 0.75
_NOTICEABLY = 1.1  # times as far
_NEGLIGIBLE = 0.05  # of the width of an interval
_FLAT = "throughout."
CANNOT_ANSWER = "These data cannot answer"
_DOUBTFUL = "Doubtful evidence"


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
    if reasons := [check for check in result.checks if check.code == "unanswerable"]:
        return Verdict(
            question, CANNOT_ANSWER, f"{reasons[0].message} {reasons[0].remedy}", f"whether {claim}"
        )
    p, resamples = result.pvalue, len(result.null_statistics)
    if math.isnan(p):
        advice = "Only the statistic was computed. Run the test with resamples to get a p-value."
        return Verdict(question, "No verdict without resamples", advice)
    if not can_reject(result, level):
        advice = f"With {resamples:,} resamples no p-value can reach the {percent(level)} level. Use more."
        return Verdict(question, "Too few resamples for a verdict", advice)
    # A claim is as strong as the weakest of the tests that it has passed.
    weakest = np.nanmax([p, *(check.pvalue or 0 for check in result.checks)])
    strength, evidence = _strength(weakest, level), _evidence(result, level)
    if failed := overturning(result.checks, level):
        figure, strength = p_value(failed[0].pvalue or 1, level), _DOUBTFUL
        evidence += f" But {explanation(failed[0], names)} could explain it: allowing for that, p = {figure}."
    return Verdict(question, strength, evidence, f"that {claim}")


def said_in_verdict(result: SelrResult | None, level: float) -> list[Check]:
    """The check that the verdict itself words, if there is one."""
    checks = result.checks if result else ()
    return [*(check for check in checks if check.code == "unanswerable"), *overturning(checks, level)][:1]


def _strength(p: float, level: float) -> str:
    if p > level:
        if p <= 0.05:
            return f"Not enough evidence, at the {percent(level)} level,"
        return "No clear evidence" if p <= BORDERLINE else "No evidence"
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


def details(result: SelrResult, curves: FitResult, names: Names, level: float = 0.05) -> list[str]:
    """The sentences under the headline, the most needed first."""
    if any(check.code == "unanswerable" for check in result.checks):
        return []
    said, terms = sizes(result, curves, names, level), tested_terms(result)
    if len(terms) == 1 and (rule := result.hypothesis[terms[0]]) in ("constant", "zero"):
        unchanging = rule == "constant" and found_nothing(result, level)
        said.append((average_text if unchanging else regions_text)(curves, terms[0], names))
    more = [_band_and_test(result, curves, names, level), scale_text(result, names)]
    return [text for text in (*said, *more) if text]


def sizes(result: SelrResult, curves: FitResult, names: Names, level: float = 0.05) -> list[str]:
    """How far the tested curves move, or stray from the null hypothesis: a sentence for each."""
    if result._spec.null is None:
        low, middle, high = curves.residuals["residual"].quantile([TAIL, 0.5, 1 - TAIL])
        return [
            f"From their median, the middle {percent(1 - 2 * TAIL)} of the residuals reach "
            f"{number(middle - low)} down and {number(high - middle)} up, in the units of {names.y}."
        ]
    terms = tested_terms(result)
    looked = _looked_at(result, curves)
    shown = central if (central := looked & bulk(curves)).any() else looked
    described = [
        _size(term, values, result, curves, names)
        for term in terms[:_MOST_DESCRIBED]
        if (values := curves.curves[term].where(shown & well_determined(curves, term))).notna().any()
    ]
    flat = common_rule(result.hypothesis) == "constant" and all(text.endswith(_FLAT) for text in described)
    if described and found_nothing(result, level) and not flat:
        described.append(_within_chance(result, names))
    if len(terms) > _MOST_DESCRIBED:
        described.append(f"The charts show all {len(terms)} tested curves.")
    return described


def _within_chance(result: SelrResult, names: Names) -> str:
    match common_rule(result.hypothesis):
        case "constant":
            itself = "" if INTERCEPT in tested_terms(result) else ", whether or not there is an effect"
            return f"Chance could account for that much change {names.along}{itself}."
        case "zero":
            return "Chance could account for estimates of that size."
    return "Chance could account for a departure of that size."


def _looked_at(result: SelrResult, curves: FitResult) -> Array:
    at = curves.curves.index
    return (at >= result.local.index.min()) & (at <= result.local.index.max())


def _size(term: str, values: pd.Series, result: SelrResult, curves: FitResult, names: Names) -> str:
    meaning = sentence(names.meaning(term))
    if names.whole:  # speak of values that U really takes
        whole = np.unique(np.round(values.index))
        if (on_whole := pd.Series(read_off(values, whole), whole)).notna().any():
            values = on_whole
    values = values.dropna()
    if result.hypothesis[term] in ("constant", "zero"):
        extremes = values.iloc[sorted([int(values.argmin()), int(values.argmax())])]
        (first, last), (start, end) = extremes.index, names.figures(term, extremes)
        if term != INTERCEPT and term in curves.absorbed:
            meaning += ", measured against its own average,"
        at = [first, last]
        limits = (read_off(side[term], at) for side in (curves.upper, curves.lower))
        width = np.subtract(*(names.shown(term, limit) for limit in limits)).min()
        if np.ptp(names.shown(term, extremes.to_numpy())) < _NEGLIGIBLE * width:
            (about,) = names.figures(term, [values.mean()], width)
            return f"{meaning} is estimated at about {about} {_FLAT}"
        turns = ("a low", "a high") if extremes.iloc[0] <= extremes.iloc[1] else ("a high", "a low")
        ends = [f"{turns[0]} of {start} {names.at(first)}", f"{turns[1]} of {end} {names.at(last)}"]
        everywhere = curves.curves[term][_looked_at(result, curves)]
        reach = everywhere.max() - everywhere.min()
        aside = ", sparse ends aside" * bool(reach > _NOTICEABLY * (extremes.max() - extremes.min()))
        return f"{meaning} is estimated to run from {ends[0]} to {ends[1]}{aside}."
    gaps = values - read_off(result.null_curves[term].dropna(), values.index)
    widest: Any = gaps.abs().fillna(0).idxmax()
    shape = "the fitted straight line" if result.hypothesis[term] == "linear" else "the hypothesised curve"
    side = "above" if gaps[widest] > 0 else "below"
    size = f"{number(abs(gaps[widest]))} {side} {shape}{names.on_link}"
    return f"{meaning} is estimated to lie up to {size}, {names.at(widest)}."


def _band_and_test(result: SelrResult, curves: FitResult, names: Names, level: float) -> str | None:
    """Why the picture and the p-value can seem to disagree."""
    terms, looked = tested_terms(result), _looked_at(result, curves)
    if not terms or not curves._spec.resamples or not can_reject(result, level):
        return None
    leaves = False
    for term in terms:
        null = read_off(result.null_curves[term], curves.curves.index)
        outside = (null < curves.simultaneous_lower[term]) | (null > curves.simultaneous_upper[term])
        leaves |= bool(outside[looked].any())
    if result.pvalue <= level and not leaves:
        return (
            "The dashed line stays inside the band, and that is no contradiction: the band needs one place "
            f"to stand out alone, while the test adds up small departures all along {names.u}."
        )
    if result.pvalue > level and leaves:
        return (
            "The dashed line leaves the band in places. But that line is only an estimate too, and the "
            f"verdict rests on the test, which weighs all of {names.u} together."
            if any(result.estimates.get(term) for term in terms)
            else f"The dashed line leaves the band in places, but the test weighs all of {names.u} together."
        )
    return None


def scale_text(result: SelrResult, names: Names) -> str | None:
    """Whether an effect changes depends on the scale that it is measured on."""
    if common_rule(result.hypothesis) != "constant" or INTERCEPT in tested_terms(result):
        return None
    if names.family.linked:
        difference = f"difference in {'probability' if names.event else 'the count'}"
        return f"The question is about the {names.family.ratio}: the {difference} can behave otherwise."
    if names.event:
        return "The question is about the difference in probability: the odds ratio can behave otherwise."
    return None


def null_fit_text(result: SelrResult, names: Names) -> list[str]:
    """What each dashed line is, for a null hypothesis with parameters."""
    said = []
    for term, parameters in result.estimates.items():
        if (rule := result.hypothesis[term]) == "constant" and parameters:
            value = number(names.shown(term, np.array(parameters["value"])).item())
            said.append(f"{names.curve(term)}: with no change it would be {value} (the dashed line).")
        elif parameters:
            listed = ", ".join(f"{name} = {number(value, 4)}" for name, value in parameters.items())
            shape = "a straight line" if rule == "linear" else rule
            said.append(f"{names.curve(term)}, fitted as {shape}{names.on_link}: {listed}.")
    if said:
        said.append(
            "That fit leans on the rows with the least noise, so it need not run through the curve's middle."
        )
    return said


def line_won(result: SelrResult) -> bool:
    """Whether the adaptive test's best scale is one straight line, which has no evidence by window."""
    return math.isinf(result.bandwidth)


def location(result: SelrResult, names: Names, level: float = 0.05) -> str | None:
    """Where along U the data depart from the null hypothesis. None when there is nothing to locate."""
    if not result.pvalue <= level:
        return None
    if line_won(result):
        return f"The clearest evidence is a steady trend over the whole range of {names.u}."
    local = result.local
    above = (local["contribution"] > local["simultaneous_envelope"]).to_numpy()
    if not above.any():
        return f"No single stretch of {names.u} stands out: the evidence adds up over the range."
    departure = "The data depart from the null hypothesis"
    if np.average(above, weights=local["rows"]) > _MOST_OF_THE_ROWS:
        return f"{departure} through most of the tested range of {names.u}."
    edges = runs_of(above)
    where = f"in {len(edges)} separate stretches of {names.u}"
    if len(edges) <= _MOST_DESCRIBED:
        where = names.stretches((local.index[start], local.index[stop - 1]) for start, stop in edges)
    if common_rule(result.hypothesis) == "constant" and INTERCEPT not in tested_terms(result):
        return (
            f"The effect differs most clearly from a constant one {where}. It may be unusually small there, "
            "or unusually large: this does not say where there is an effect."
        )
    return f"{departure} most clearly {where}."
