"""The contrast that shows what a test found, as a sentence."""

from typing import Any, NamedTuple

import numpy as np

from selr_core._fit.result import FitResult
from selr_core._report.names import Names
from selr_core._report.wording import interval_figures, sentence
from selr_core._test.change import LEVEL
from selr_core._test.result import SelrResult


class Change(NamedTuple):
    """A row of `SelrResult.change`."""

    contrast: str
    start: Any
    end: Any
    estimate: float
    lower: float
    upper: float

    @property
    def is_clear(self) -> bool:
        return self.lower > 0 or self.upper < 0


def shown_change(test: SelrResult, fit: FitResult | None, term: str) -> Change | None:
    """With its ends kept to the range that the figures show. None if it has no interval."""
    if term not in test.change.index or test.change.loc[[term], ["lower", "upper"]].isna().any(axis=None):
        return None
    found = Change(*test.change.loc[term])
    if fit is None or fit._by_level or found.contrast == "trend":
        return found
    at = fit.curves.index[fit._supported[term]]
    start, end = max(found.start, at.min()), min(found.end, at.max())
    return found._replace(start=start, end=end) if len(at) and start <= end else found


def subject(term: str, names: Names) -> str:
    """A short name for the curve's height, where the headline has named the columns."""
    found, ratio = names.terms[term], names.family.ratio
    if not found.is_effect:
        what = f"the {names.link_scale.removeprefix('log ')}" if ratio else "the curve"
        return what if len(names.terms) == 1 else f"{what} for {found.level or 'the baseline'}"
    alone = len(names.spec.x) == 1
    if not found.level:
        unit = "unit" if alone else f"unit of {found.name}"
        return f"the {ratio} per {unit}" if ratio else f"the effect of one more {unit}"
    word, coded = "against" if ratio else "minus", f"{found.level}{found.reference}".isdigit()
    sides = f"{found.level} {word} {found.reference}" if alone and not coded else found.contrast(word)
    return f"the {ratio or 'difference'} ({sides})"


def change_text(test: SelrResult, fit: FitResult | None, term: str, names: Names) -> str:
    if (found := shown_change(test, fit, term)) is None:
        return ""
    what, rule, linked = subject(term, names), test.hypothesis[term], names.family.linked
    is_ = "are" if not names.terms[term].is_effect and linked and names.event else "is"
    sizes = np.array([found.estimate, found.lower, found.upper])
    if linked:
        estimate, lower, upper = interval_figures(np.exp(sizes), ratio=True)
    elif found.is_clear and rule != "zero":  # the words then give the direction
        estimate, lower, upper = interval_figures([abs(sizes[0]), *np.sort(np.abs(sizes[1:]))], ratio=False)
    else:
        estimate, lower, upper = interval_figures(sizes, ratio=False, signed=True)
    interval, rises = f"(95% CI {lower} to {upper})", found.estimate > 0
    if found.contrast == "trend":
        span = f"from {names.closely(found.start)} to {names.closely(found.end)}"
        span = sentence(span) if names.dated or names.calendar else f"As {names.u} goes {span}"
        verb = (
            f"{is_} multiplied"
            if linked
            else ("rises" if rises else "falls")
            if found.is_clear
            else "changes"
        )
        # A curve that bends has other values at these two places.
        text = f"{span}, {what} {verb} by {estimate} {interval} in a straight-line fit"
        return f"{text}." if test.pvalue <= LEVEL else f"{text}; trends beyond those limits are ruled out."
    if found.contrast == "average":
        where = "on average"
    elif names.levels is not None:
        where = names.where([found.start])
    else:
        where = names.stretches([(found.start, found.end)], closely=True)
    if rule == "zero":
        return f"{sentence(where)}, {what} {is_} {estimate} {interval}."
    if not found.is_clear:
        return (
            f"The clearest departure of {what}, {where}, is {'a factor of ' * linked}{estimate} {interval}."
        )
    other = {"constant": "elsewhere", "linear": "a straight line suggests"}.get(rule, "hypothesised")
    if names.levels is not None and rule == "constant":
        rest = [level for level in names.levels if level != found.start]
        other = f"where it is {names.place(rest[0])}" if len(rest) == 1 else "in the other levels"
    compared = "times as large as" if linked else "higher than" if rises else "lower than"
    return f"{sentence(where)}, {what} {is_} {estimate} {compared} {other} {interval}."
