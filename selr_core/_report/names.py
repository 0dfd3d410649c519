"""A model's terms and hypotheses in the user's own words. Everything here is plain text, not markup."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from selr_core._data.labels import file_labels
from selr_core._fit.result import FitResult
from selr_core._model.columns import checked_column, is_category, levels_of, outcome
from selr_core._model.counted import repeats_of
from selr_core._model.design import INTERCEPT
from selr_core._model.design_builder import build_design
from selr_core._model.family import Gaussian
from selr_core._model.result import Result
from selr_core._model.spec import Spec
from selr_core._report.wording import alike, joined, number, percent, ratios, sentence

_YEAR = 365.25
_YES = ("yes", "true")
_DAY_OF_YEAR = r"(?i)day.*year|year.*day|doy|yday|julian"
_MOST_NAMED = 4  # a sentence counts a longer list


def common_rule(hypothesis: Mapping[str, str]) -> str | None:
    """The one rule that all tested terms share, if they do."""
    rules = set(hypothesis.values()) - {"free"}
    return rules.pop() if len(rules) == 1 else None


@dataclass(frozen=True)
class Term:
    column: str
    name: str  # what the column is called
    level: str | None = None  # for a category, or a number with two values one apart
    reference: str | None = None  # None too when every level has a curve of its own

    @property
    def label(self) -> str:
        if self.level is None:
            return self.name
        versus = "" if self.reference is None else f" vs {self.reference}"
        return f"{self.name} ({self.level}{versus})"

    @property
    def is_effect(self) -> bool:
        """Otherwise its curve is a level of the outcome."""
        return self.column != INTERCEPT and (self.level is None or self.reference is not None)

    def contrast(self, word: str) -> str:
        if f"{self.level}{self.reference}".isdigit():  # "1 minus 0" would read as a sum
            return f"{self.name} = {self.level} {word} {self.name} = {self.reference}"
        return f"{self.name}: {self.level} {word} {self.reference}"


def name_terms(rows: pd.DataFrame, columns: Iterable[Any], terms: Iterable[str]) -> dict[str, Term]:
    found = {term: Term(term, term) for term in terms}
    for column in columns:
        values, name = checked_column(rows[column]), str(column)
        if is_category(values):
            levels = {f"{name}[{level}]": str(level) for level in values.unique()}
            reference = next((level for term, level in levels.items() if term not in found), None)
            for term in levels.keys() & found.keys():
                found[term] = Term(name, name, levels[term], reference)
        elif name in found and values.dtype.kind != "M" and values.nunique() == 2:
            high, low = values.max(), values.min()
            if high - low == 1:
                found[name] = Term(name, name, f"{high:.12g}", f"{low:.12g}")
    return found


def rows_used(result: Result) -> pd.DataFrame:
    """In the data's order, and indexed by position."""
    rows = result._rows.reset_index(drop=True)
    if repeats_of(complete := rows.dropna(), result._spec).sum() == result.rows_used:
        return complete
    return rows.iloc[np.sort(build_design(result._data, result._spec).positions)]


def row_repeats(fit: FitResult) -> pd.Series:
    """For each of the fit's residuals, the counted rows that it stands for."""
    return repeats_of(fit._rows.reset_index(drop=True), fit._spec).iloc[fit.residuals.index]


@dataclass(frozen=True)
class Names:
    """What a model's parts are called, and the scale that its curves are read on."""

    y: str
    u: str
    terms: dict[str, Term]
    u_span: float | pd.Timedelta
    whole: bool  # whether U takes only whole numbers
    spec: Spec
    event: str | None
    levels: pd.Index | None = None  # of U, if it has no curve
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, data: pd.DataFrame, spec: Spec, terms: Iterable[str]) -> Self:
        rows = data.dropna()
        u = checked_column(rows[spec.u])  # as in the results: a duration counts in days, a period is a date
        levels = levels_of(u)
        span = u.max() - u.min() if levels is None else 1.0
        dated = isinstance(span, pd.Timedelta)
        return cls(
            y=str(spec.y),
            u=str(spec.u),
            terms=name_terms(rows, spec.x, terms),
            u_span=span if dated else float(span),
            levels=levels,
            whole=levels is None and not dated and bool((u % 1 == 0).all()),
            spec=spec,
            event=outcome(checked_column(rows[spec.y]), spec)[1],
        ).labelled(file_labels(data))

    @classmethod
    def of_result(cls, result: Result, terms: Iterable[str]) -> Self:
        return cls.of(rows_used(result), result._spec, terms)

    def labelled(self, labels: Mapping[str, str]) -> Self:
        """With these words for the columns, before any that they had."""
        new = replace(self, labels={**self.labels, **labels})
        terms = {term: replace(found, name=new.label(found.column)) for term, found in self.terms.items()}
        return replace(new, y=new.label(self.spec.y), u=new.label(self.spec.u), terms=terms)

    def label(self, column: object) -> str:
        return self.labels.get(str(column), str(column))

    def relabelled(self, text: str) -> str:
        """A check or a note, which quotes columns and terms by their names."""
        words = {term: found.label for term, found in self.terms.items() if term != found.column} | dict(
            self.labels
        )
        quoted = "|".join(re.escape(f"'{name}'") for name in words)
        return re.sub(quoted, lambda found: f"'{words[found[0][1:-1]]}'", text) if words else text

    def listed(self, columns: Iterable[object]) -> str:
        return joined(map(self.label, columns))

    @property
    def family(self) -> Gaussian:
        return self.spec.family_kind

    @property
    def _happening(self) -> str:
        is_plain = self.event is None or self.event.lower() in _YES or self.spec.trials is not None
        return self.y if is_plain else f"{self.y} = {self.event}"

    @property
    def outcome(self) -> str:
        """What the model describes: Y, a quantile of it, its rate, or the probability of its event."""
        if (quantile := self.spec.g_function._quantile) is not None:
            return f"the {'median' if quantile == 0.5 else percent(quantile) + ' quantile'} of {self.y}"
        if self.spec.exposure is not None:
            return f"the rate of {self.y} per unit of {self.label(self.spec.exposure)}"
        return self.y if self.event is None else f"the probability of {self._happening}"

    def is_ratio(self, term: str) -> bool:
        return self.family.linked and self.terms[term].is_effect

    def shown(self, term: str, values: Any) -> Any:
        """From the link's scale to a ratio, or to Y's own scale."""
        if not self.family.linked:
            return values
        return (
            np.exp(np.clip(values, -700, 700))
            if self.is_ratio(term)
            else 0 * values + self.family.mean(values)
        )

    def figures(self, term: str, values: Iterable[float], gap: float | None = None) -> list[str]:
        """Values of the term's curve as they are read, rounded to show `gap`, or else their own range."""
        shown = self.shown(term, np.array(list(values), dtype=float))
        gap = float(np.ptp(shown)) if gap is None else gap
        return (
            ratios(shown, gap)
            if self.is_ratio(term)
            else alike(shown, gap, signed=self.terms[term].is_effect)
        )

    @property
    def dated(self) -> bool:
        return isinstance(self.u_span, pd.Timedelta)

    @property
    def yearly(self) -> bool:
        """Whether U is a date that goes round once a year, so that its year means nothing."""
        return self.dated and 365 <= (self.spec.period or 0) <= 366

    @property
    def calendar(self) -> bool:
        """Whether U counts the days of the year."""
        named = re.search(_DAY_OF_YEAR, str(self.spec.u)) is not None
        return named and not self.dated and 365 <= (self.spec.period or 0) <= 366

    @property
    def along(self) -> str:
        if self.calendar or self.yearly:
            return "over the year"
        return "over time" if self.dated and self.u.lower() in ("date", "time") else f"with {self.u}"

    def place(self, value: Any) -> str:
        """A value of U, to the precision that its range calls for."""
        if self.levels is not None:
            return f"{value:.12g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")
        if self.calendar or self.yearly:
            day = (
                pd.Timestamp(value)
                if self.yearly
                else pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=min(round(value), 365) - 1)
            )
            return f"{day.day} {day:%b}"
        if isinstance(self.u_span, pd.Timedelta):
            days = self.u_span / pd.Timedelta(days=1)
            pattern = "%b %Y" if days > 1500 else "%d %b %Y" if days > 10 else "%d %b %Y %H:%M"
            return f"{pd.Timestamp(value):{pattern if days > 0.1 else pattern + ':%S'}}".lstrip("0")
        if not 1e-3 < self.u_span < 1e12:
            return number(value, 4)
        decimals = 0 if self.whole and value == round(value) else self._decimals
        grouping = "," if abs(value) >= 10_000 else ""  # a year has no comma
        return f"{value:z{grouping}.{decimals}f}".replace("-", "−")

    @property
    def _decimals(self) -> int:
        return max(0, 1 - math.floor(math.log10(cast(float, self.u_span) / 1.001)))

    def rounded(self, value: float) -> float:
        return round(value, self._decimals)

    def exactly(self, value: Any) -> str:
        """A value of U that somebody chose."""
        plain = self.dated or self.levels is not None or value == self.rounded(value)
        return self.place(value) if plain else f"{value:.10g}".replace("-", "−")

    def value(self, value: Any) -> str:
        return self.place(value) if self.dated or self.calendar else f"{self.u} = {self.exactly(value)}"

    def closely(self, value: Any) -> str:
        """Like `place`, with another decimal if that would move it noticeably."""
        if self.dated or self.calendar or abs(self.rounded(value) - value) <= cast(float, self.u_span) / 200:
            return self.place(value)
        return self.exactly(round(value, self._decimals + 1))

    def at(self, value: Any) -> str:
        return (
            f"around {self.place(value)}"
            if self.dated or self.calendar
            else f"at {self.u} = {self.place(value)}"
        )

    def stretches(self, ends: Iterable[tuple[Any, Any]], *, closely: bool = False) -> str:
        """Such as "for age from 30 to 40 and near 80"."""
        written = self.closely if closely else self.place
        places = [(written(start), written(end)) for start, end in ends]
        parts = [f"near {low}" if low == high else f"from {low} to {high}" for low, high in places]
        return f"{'' if self.dated or self.calendar else f'for {self.u} '}{joined(parts)}"

    def where(self, levels: Iterable[Any]) -> str:
        return f"where {self.u} is {joined(map(self.place, levels), 'or')}"

    @property
    def step(self) -> str:
        return "day" if self.dated else f"unit of {self.u}"

    @property
    def stride(self) -> tuple[float, str]:
        """The step of U that a slope is given for, and its name. A day of a slow trend rounds to 0."""
        is_long = isinstance(self.u_span, pd.Timedelta) and self.u_span > pd.Timedelta(days=2 * _YEAR)
        return (_YEAR, "year") if is_long else (1, self.step)

    def width(self, bandwidth: float) -> str:
        if bandwidth == math.inf:
            return "infinite (one straight line)"
        if not self.dated:
            return number(bandwidth)
        if bandwidth < 1:
            return f"{number(bandwidth)} days ({number(24 * bandwidth, 2)} hours)"
        years = f" ({number(bandwidth / _YEAR, 2)} years)" if bandwidth > 2 * _YEAR else ""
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
            return f"{'Curve' if self._alone else 'Baseline'} of {self.outcome}"
        found = self.terms[term]
        return f"{'Effect of' if found.is_effect else 'Baseline for'} {found.label}"

    @property
    def _alone(self) -> bool:
        return len(self.terms) == 1 and not self.spec.controls

    def meaning(self, term: str) -> str:
        """What the height of the term's curve stands for."""
        found = self.terms[term]
        if term == INTERCEPT and self._alone:
            return f"the typical value of {self.y}" if self.outcome == self.y else self.outcome
        if term == INTERCEPT:
            return f"the baseline of {self.outcome} ({self._baseline()})"
        if not found.is_effect:
            return f"the baseline of {self.outcome} where {found.name} is {found.level}"
        if self.is_ratio(term):
            step = f"({found.contrast('against')})" if found.level else f"for one more unit of {found.name}"
            return f"the {self.family.ratio} of {self._happening} {step}"
        if found.level is None:
            return f"the effect on {self.outcome} of one more unit of {found.name}"
        return f"the difference in {self.outcome} ({found.contrast('minus')})"

    def _baseline(self) -> str:
        bases = {
            found.name: found.reference if term != found.column and found.reference else "0"
            for term, found in self.terms.items()
            if term != INTERCEPT
        }
        if len(bases) > _MOST_NAMED or self.spec.controls:
            return "with the other columns at 0 or at their reference levels"
        return f"when {joined(f'{column} is {base}' for column, base in bases.items())}"

    @property
    def outcome_axis(self) -> str:
        return self.y if self.outcome == self.y else sentence(self.outcome.removeprefix("the "))

    def unit(self, term: str) -> str:
        """What the term's curve is measured in."""
        found = self.terms[term]
        if not found.is_effect:
            return self.outcome_axis
        if self.is_ratio(term):
            return sentence(f"{self.family.ratio}{'' if found.level else f' per unit of {found.name}'}")
        measure = self.y if self.event is None else "probability"
        return f"Difference in {measure}" if found.level else f"Change in {measure} per unit of {found.name}"

    def _subject(self, terms: list[str], *, on_outcome: bool) -> str:
        """A singular noun phrase for the curves of `terms`: any one of them may be the one that departs."""
        parts = []
        if labels := self._labels([term for term in terms if term != INTERCEPT]):
            named = joined(labels, "or") if len(labels) <= _MOST_NAMED else f"any of {len(labels)} terms"
            parts.append(f"the effect of {named}" + (self._on_outcome if on_outcome else ""))
        if INTERCEPT in terms:
            alone = self.outcome if len(self.terms) == 1 else f"the baseline of {self.outcome}"
            parts.insert(0, "the baseline" if labels else alone)
        return " or ".join(parts)

    @property
    def _on_outcome(self) -> str:
        """An effect that is constant on one scale changes on another, so the scale is part of the claim."""
        if ratio := self.family.ratio:
            return f" on {self.y}, as {'an' if ratio[0] in 'aeiou' else 'a'} {ratio},"
        return (
            f" on {self.outcome}" if self.event is None else f" on {self.y}, as a difference in probability,"
        )

    def _labels(self, terms: list[str]) -> list[str]:
        """A column's name stands for its dummies when all of them are meant."""
        partial = {found.column for term, found in self.terms.items() if term not in terms}
        chosen = [self.terms[term] for term in terms]
        return list(dict.fromkeys(term.label if term.column in partial else term.name for term in chosen))

    @property
    def link_scale(self) -> str:
        """Such as "log odds"."""
        return f"log {(self.family.ratio or '').removesuffix(' ratio')}"

    @property
    def on_link(self) -> str:
        return f" (on the {self.link_scale} scale)" if self.family.linked else ""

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
                    f"{named} matters for {self.y if self.event else self.outcome}",
                )
            case "zero":
                shape = f"zero{self.on_link}"
            case "linear":
                shape = f"a straight line in {self.u}{self.on_link}"
            case None:
                shape = "the shape given for it"
            case formula:
                shape = f"the curve {formula}{self.on_link}"
        return f"Does {brief} depart from {shape}?", f"{subject} departs from {shape}"
