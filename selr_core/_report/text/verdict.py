"""A test's answer in plain words: what was asked, how strong the evidence is, how large, and where."""

import math
from dataclasses import dataclass

import numpy as np

from selr_core._fit.result import FitResult
from selr_core._model.design import INTERCEPT
from selr_core._model.result import Check
from selr_core._report.extent import TAIL, runs_of
from selr_core._report.names import Names, common_rule
from selr_core._report.text.change import change_text, shown_change
from selr_core._report.text.effects import BORDERLINE, average_text, can_reject, regions_text
from selr_core._report.text.rivals import explanation, overturning, tried
from selr_core._report.wording import number, p_value, percent, stretch
from selr_core._test.change import LEVEL
from selr_core._test.result import SelrResult

SYMMETRY_QUESTION = "Are the errors symmetric?"
NO_WINDOWS = "The scale that showed the most is one straight line, so there is no evidence by window."
MOMENTS_QUESTION = "Do the errors meet the assumption that I chose?"
_MOST_DESCRIBED = 3  # more curves or stretches than this make a sentence unreadable
MOST_WORDS = 50  # under the headline
_MOST_OF_THE_ROWS = 0.75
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


def by_evidence(result: SelrResult) -> list[str]:
    """The tested terms, the strongest first."""
    return list(dict.fromkeys([*result.change.index, *tested_terms(result)]))


def verdict(
    result: SelrResult, names: Names, level: float = 0.05, curves: FitResult | None = None
) -> Verdict:
    """It can be given before its `curves` are fitted, and says a little more with them."""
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
            question,
            CANNOT_ANSWER,
            names.relabelled(f"{reasons[0].message} {reasons[0].remedy}"),
            f"whether {claim}",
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
    strength = _DOUBTFUL if overturning(result.checks, level) else _strength(weakest, level)
    rows = f"{result.rows_used:,}" + f" of {result.rows_used + result.rows_dropped:,}" * bool(
        result.rows_dropped
    )
    sure = f"The test gives p = {p_value(p, level)}, on {rows} rows."
    said = [_how_large(result, names, curves), "", sure, rival_text(result, names, level)]
    if curves is not None and common_rule(result.hypothesis) == "constant":
        said[1] = average_text(curves, by_evidence(result)[0], names, brief=True)
    if len(" ".join(said).split()) > MOST_WORDS:
        said[1] = ""
    return Verdict(question, strength, " ".join(filter(None, said)), f"that {claim}")


def _how_large(result: SelrResult, names: Names, curves: FitResult | None) -> str:
    if terms := by_evidence(result):
        found = shown_change(result, curves, terms[0])
        faint = found is not None and result.pvalue <= LEVEL and not found.is_clear
        return (
            change_text(result, curves, terms[0], names)
            + " That alone is unclear, but the rest adds to it." * faint
        )
    if curves is None:
        return ""
    low, middle, high = curves.residuals["residual"].quantile([TAIL, 0.5, 1 - TAIL])
    return (
        f"From their median, the middle {percent(1 - 2 * TAIL)} of the residuals reach "
        f"{number(middle - low)} down and {number(high - middle)} up, in the units of {names.y}."
    )


def rival_text(result: SelrResult, names: Names, level: float) -> str:
    """Of the most damaging, if it changes how strong the evidence is."""
    for rival in tried(result.checks)[:1]:
        if (p := rival.pvalue or 0) > result.pvalue and _strength(p, level) != _strength(
            result.pvalue, level
        ):
            return f"But allowing for {explanation(rival, names)}, p = {p_value(p, level)}."
    return ""


def details(result: SelrResult, curves: FitResult, names: Names) -> list[str]:
    """What the verdict leaves out."""
    if any(check.code == "unanswerable" for check in result.checks):
        return []
    first, *others = by_evidence(result) or [""]
    said = (
        [regions_text(curves, first, names)] if result.hypothesis.get(first) in ("constant", "zero") else []
    )
    said += [change_text(result, curves, term, names) for term in others[:_MOST_DESCRIBED]]
    return [text for text in (*said, scale_text(result, names)) if text]


def results_paragraph(result: SelrResult, curves: FitResult, names: Names, level: float, figure: int) -> str:
    """The numbers as a journal has them, to follow the headline."""
    said = verdict(result, names, level, curves)
    if not said.claim.startswith("that"):  # there is no verdict, and this says why
        return said.evidence
    terms = by_evidence(result)
    parts = [
        f"The sieve empirical likelihood ratio test gave p = {p_value(result.pvalue, level)} "
        f"({len(result.null_statistics):,} bootstrap resamples, n = {result.rows_used:,}).",
        rival_text(result, names, level),
        *(f"Figure {figure} shows {names.meaning(term)}." for term in terms[:1]),
        _how_large(result, names, curves),
        *(average_text(curves, term, names) for term in terms[:1] if result.hypothesis[term] != "zero"),
    ]
    return " ".join(filter(None, [*parts, *details(result, curves, names)]))


def resamples_text(result: SelrResult) -> str:
    resamples = len(result.null_statistics)
    matched = round(result.pvalue * (1 + resamples)) - 1
    floor = ", so the p-value is the smallest that they can give" * (not matched)
    some = f"{matched:,}" if matched else "none"
    return f"Chance alone gave a pattern this strong in {some} of {resamples:,} resamples{floor}."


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


def scale_text(result: SelrResult, names: Names) -> str | None:
    """Whether an effect changes depends on the scale that it is measured on."""
    if common_rule(result.hypothesis) != "constant" or INTERCEPT in tested_terms(result):
        return None
    if names.family.linked:
        difference = f"difference in {'probability' if names.event else 'the count'}"
        return f"The {difference} need not follow the same course as the {names.family.ratio}."
    if names.event:
        return "The odds ratio need not follow the same course as the difference in probability."
    return None


def null_fit_text(result: SelrResult, names: Names) -> list[str]:
    """The parameters of a null hypothesis that is a line or a formula."""
    said = []
    for term, parameters in result.estimates.items():
        if (rule := result.hypothesis[term]) != "constant" and parameters:
            listed = ", ".join(f"{name} = {number(value, 4)}" for name, value in parameters.items())
            shape = "a straight line" if rule == "linear" else rule
            said.append(f"{names.curve(term)}, as the test fitted {shape}{names.on_link}: {listed}.")
    return said


def line_won(result: SelrResult) -> bool:
    """Whether the adaptive test's best scale is one straight line, which has no evidence by window."""
    return math.isinf(result.bandwidth)


def location(result: SelrResult, names: Names, level: float = 0.05) -> str | None:
    """Where along U the data depart from the null hypothesis. None when there is nothing to locate."""
    if not result.pvalue <= level or names.levels is not None:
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
