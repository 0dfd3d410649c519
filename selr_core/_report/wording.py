"""Numbers, terms and hypotheses in the user's own words. Everything here is plain text, not markup."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from selr_core._inference.results import Result
from selr_core._model.columns import checked_column, is_category
from selr_core._model.design import INTERCEPT
from selr_core._model.spec import Spec

_MOST_NAMED = 4


def number(value: float, digits: int = 3, *, signed: bool = False) -> str:
    """About `digits` significant figures, without an exponent at everyday sizes."""
    sign = "+" if signed and value else ""
    if value and 1e-4 <= abs(value) < 1e12:
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
        text = f"{value:{sign},.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    else:
        text = f"{value + 0.0:{sign}.{digits}g}"
    return f"−{text[1:]}" if text.startswith("-") else text


def to_tell_apart(first: float, second: float, *, signed: bool) -> tuple[str, str]:
    """Two numbers with the same decimals: enough for two figures of their difference."""
    gap = abs(first - second)
    if not 1e-6 < gap < 1e12:
        return number(first, signed=signed), number(second, signed=signed)
    pattern = f"{'+' if signed else ''}z,.{max(0, 1 - math.floor(math.log10(gap)))}f"
    return format(first, pattern).replace("-", "−"), format(second, pattern).replace("-", "−")


def p_value(p: float, level: float = 0.05) -> str:
    """Rounded, but never so far that it lands on the other side of `level`."""
    digits = 2
    while (float(f"{p:.{digits}g}") <= level) != (p <= level):
        digits += 1
    return number(p, digits)


def stretch(interval: Iterable[Any]) -> str:
    """The ends as the user gave them."""
    return " to ".join(
        f"{end:.12g}" if isinstance(end, float) else str(end).removesuffix(" 00:00:00") for end in interval
    )


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def joined(items: Iterable[str], word: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {word} {last}" if first else last


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def common_rule(hypothesis: Mapping[str, str]) -> str | None:
    """The one rule that all tested terms share, if they do."""
    rules = set(hypothesis.values()) - {"free"}
    return rules.pop() if len(rules) == 1 else None


@dataclass(frozen=True)
class Term:
    column: str
    level: str | None = None  # for a category
    reference: str | None = None  # None too when every level has a curve of its own

    @property
    def label(self) -> str:
        if self.level is None:
            return self.column
        versus = "" if self.reference is None else f" vs {self.reference}"
        return f"{self.column} ({self.level}{versus})"


@dataclass(frozen=True)
class Names:
    """What a model's parts are called."""

    y: str
    u: str
    outcome: str  # Y, or the quantile of it that the curves describe
    terms: dict[str, Term]
    u_span: float | pd.Timedelta

    @classmethod
    def of(cls, data: pd.DataFrame, spec: Spec, terms: Iterable[str]) -> Self:
        y, u, x = spec.y, spec.u, spec.x
        complete = data.dropna()
        found = {term: Term(term) for term in terms}
        for column in [name for name in x if is_category(data[name])]:
            levels = {f"{column}[{level}]": str(level) for level in complete[column].unique()}
            reference = next((level for term, level in levels.items() if term not in found), None)
            for term in levels.keys() & found.keys():
                found[term] = Term(str(column), levels[term], reference)
        return cls(str(y), str(u), _outcome(str(y), spec.g_function._quantile), found, _span(complete[u]))

    @classmethod
    def of_result(cls, result: Result, terms: Iterable[str]) -> Self:
        return cls.of(result._data, result._spec, terms)

    @property
    def dated(self) -> bool:
        return isinstance(self.u_span, pd.Timedelta)

    @property
    def along(self) -> str:
        return "over time" if self.dated and self.u.lower() in ("date", "time") else f"with {self.u}"

    def place(self, value: Any) -> str:
        """A value of U, to the precision that its range calls for."""
        if isinstance(self.u_span, pd.Timedelta):
            days = self.u_span / pd.Timedelta(days=1)
            pattern = "%b %Y" if days > 1500 else "%d %b %Y" if days > 10 else "%d %b %Y %H:%M"
            return f"{pd.Timestamp(value):{pattern if days > 0.1 else pattern + ':%S'}}".lstrip("0")
        if not 1e-3 < self.u_span < 1e12:
            return number(value, 4)
        decimals = max(0, 1 - math.floor(math.log10(self.u_span / 1.001)))
        grouping = "," if abs(value) >= 10_000 else ""  # a year has no comma
        return f"{value:z{grouping}.{decimals}f}".replace("-", "−")

    def at(self, value: Any) -> str:
        return f"around {self.place(value)}" if self.dated else f"at {self.u} = {self.place(value)}"

    def width(self, bandwidth: float) -> str:
        if not self.dated:
            return number(bandwidth)
        if bandwidth < 1:
            return f"{number(bandwidth)} days ({number(24 * bandwidth, 2)} hours)"
        years = f" ({number(bandwidth / 365.25, 2)} years)" if bandwidth > 730 else ""
        return f"{number(bandwidth)} days{years}"

    def per_term(self, hypothesis: Mapping[str, str]) -> dict[str, str]:
        """A rule for every term, where `hypothesis` may name whole columns and leave terms out."""
        return {
            name: hypothesis.get(name, hypothesis.get(term.column, "free"))
            for name, term in self.terms.items()
        }

    def curve(self, term: str) -> str:
        """A title for the term's curve."""
        if term == INTERCEPT:
            return f"{'Curve' if len(self.terms) == 1 else 'Baseline'} of {self.outcome}"
        found = self.terms[term]
        if found.level is not None and found.reference is None:
            return f"Baseline for {found.label}"
        return f"Effect of {found.label}"

    def meaning(self, term: str) -> str:
        """What the height of the term's curve stands for."""
        found = self.terms[term]
        if term == INTERCEPT and len(self.terms) == 1:
            return f"the typical value of {self.y}" if self.outcome == self.y else self.outcome
        if term == INTERCEPT:
            return f"the baseline of {self.outcome} ({self._baseline()})"
        if found.level is None:
            return f"the effect on {self.outcome} of one more unit of {found.column}"
        if found.reference is None:
            return f"the baseline of {self.outcome} where {found.column} is {found.level}"
        return f"the difference in {self.outcome} ({found.column}: {found.level} minus {found.reference})"

    def _baseline(self) -> str:
        bases = {
            found.column: found.reference or "0" for term, found in self.terms.items() if term != INTERCEPT
        }
        if len(bases) > _MOST_NAMED:
            return "with each X at 0 or at its reference level"
        return f"when {joined(f'{column} is {base}' for column, base in bases.items())}"

    def unit(self, term: str) -> str:
        """What the term's curve is measured in."""
        found = self.terms[term]
        if found.reference is not None:
            return f"Difference in {self.y}"
        return self.y if term == INTERCEPT or found.level is not None else f"{self.y} per unit"

    def _subject(self, terms: list[str], *, on_outcome: bool) -> str:
        """A singular noun phrase for the curves of `terms`: any one of them may be the one that departs."""
        parts = []
        if labels := self._labels([term for term in terms if term != INTERCEPT]):
            named = joined(labels, "or") if len(labels) <= _MOST_NAMED else f"any of {len(labels)} terms"
            parts.append(f"the effect of {named}" + (f" on {self.outcome}" if on_outcome else ""))
        if INTERCEPT in terms:
            alone = self.outcome if len(self.terms) == 1 else f"the baseline of {self.outcome}"
            parts.insert(0, "the baseline" if labels else alone)
        return " or ".join(parts)

    def _labels(self, terms: list[str]) -> list[str]:
        """A column's name stands for its dummies when all of them are meant."""
        partial = {found.column for term, found in self.terms.items() if term not in terms}
        chosen = [self.terms[term] for term in terms]
        return list(dict.fromkeys(term.label if term.column in partial else term.column for term in chosen))

    def claim(self, hypothesis: Mapping[str, str]) -> tuple[str, str]:
        """The question that testing `hypothesis` asks, and the clause that is true if it fails."""
        tested = [term for term, rule in self.per_term(hypothesis).items() if rule != "free"]
        brief, subject = (self._subject(tested, on_outcome=full) for full in (False, True))
        match common_rule(hypothesis):
            case "constant":
                return f"Does {brief} change {self.along}?", f"{subject} changes {self.along}"
            case "zero" if INTERCEPT not in tested and len(labels := self._labels(tested)) <= _MOST_NAMED:
                named = joined(labels, "or")
                return (
                    f"Does {named} matter at all?",
                    f"{named} matters for {self.outcome}",
                )
            case "zero":
                shape = "zero"
            case "linear":
                shape = f"a straight line in {self.u}"
            case None:
                shape = "the shape given for it"
            case formula:
                shape = f"the curve {formula}"
        return f"Does {brief} depart from {shape}?", f"{subject} departs from {shape}"


def _outcome(y: str, quantile: float | None) -> str:
    if quantile is None:
        return y
    return f"the median of {y}" if quantile == 0.5 else f"the {percent(quantile)} quantile of {y}"


def _span(u: pd.Series) -> float | pd.Timedelta:
    """On the scale of the results: a duration counts in days, and a period is a date."""
    u = checked_column(u)
    span = u.max() - u.min()
    return span if isinstance(span, pd.Timedelta) else float(span)
