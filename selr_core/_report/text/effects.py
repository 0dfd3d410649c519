"""Effects with their intervals, in sentences and in tables rounded as journals want them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, cast

import numpy as np
import pandas as pd

from selr_core._fit.effects import effect_at
from selr_core._fit.estimates import INTERVAL, Bands
from selr_core._fit.linear import LinearInteraction
from selr_core._fit.result import FitResult
from selr_core._report.extent import clear_stretches, read_off
from selr_core._report.names import Names, common_rule, name_terms, rows_used
from selr_core._report.text.rivals import explanation, overturning
from selr_core._report.wording import interval_figures, joined, p_value, percent, sentence, shown_p
from selr_core._test.result import SelrResult

NO_ESTIMATE = "–"
SHARES = (0.1, 0.25, 0.5, 0.75, 0.9)  # of the rows, below each value of U that a table shows unasked
BORDERLINE = 0.1  # a p-value up to this is no reassurance
DIFFERENCES_NOTE = (
    "Each interval holds for its own pair alone. The verdict's allows for having compared them all."
)
_MOST_PAIRED = 5
_MOST_STRETCHES = 3  # more make a sentence unreadable
_NEARLY_STRAIGHT = 2.5  # degrees of freedom, where a line has 2


def has_level(fit: FitResult, term: str, names: Names) -> bool:
    """Whether the curve's height is an effect, which can be positive or negative."""
    return names.terms[term].is_effect and term not in fit.absorbed


def typical_places(fit: FitResult, names: Names) -> list[Any]:
    """Values of U among the data, rounded as they are written."""
    if fit._by_level:
        return list(fit.curves.index)
    u = fit.residuals["u"]
    found = u.quantile(list(SHARES), interpolation="nearest")
    if not names.dated:
        found = found.map(names.rounded).where(lambda rounded: rounded.between(u.min(), u.max()), found)
    return list(found.drop_duplicates())


def chosen_places(fit: FitResult, names: Names, at: Sequence[Any] | None) -> list[Any]:
    """The user's values of U, or else typical ones."""
    return list(effect_at(fit, next(iter(names.terms)), at).index) if at else typical_places(fit, names)


def _subject(term: str, names: Names) -> str:
    ratio, label = names.family.ratio, names.terms[term].label
    return f"the {ratio} for {label}" if ratio else f"the effect of {label}"


def sign_words(names: Names) -> dict[int, str]:
    return {1: "above 1", -1: "below 1"} if names.family.linked else {1: "positive", -1: "negative"}


def regions_text(fit: FitResult, term: str, names: Names) -> str:
    """Where the simultaneous band excludes no effect. Empty where that has no meaning."""
    return signs_text(fit, term, names) if has_level(fit, term, names) else ""


def signs_text(bands: Bands, term: str, names: Names) -> str:
    lower, upper = bands.simultaneous_lower[term], bands.simultaneous_upper[term]
    if lower.isna().all():
        return ""
    subject, words = sentence(_subject(term, names)), sign_words(names)
    if names.levels is not None:
        clear = {1: lower.index[lower > 0], -1: upper.index[upper < 0]}
        parts = [f"{words[sign]} {names.where(levels)}" for sign, levels in clear.items() if len(levels)]
        return f"{subject} is clearly {', and clearly '.join(parts)}." if parts else ""
    regions = clear_stretches(bands, term)
    if regions.empty:
        return ""
    if len(regions) == 1 and ((lower > 0) | (upper < 0))[bands._supported[term]].all():
        return (
            f"{subject} is clearly {words[regions['sign'].iloc[0]]} throughout, {_stretches(regions, names)}."
        )
    parts = [
        f"{words[cast(int, sign)]} {_stretches(found, names)}"
        for sign, found in regions.groupby("sign", sort=False)
    ]
    return f"{subject} is clearly {', and clearly '.join(parts)}."


def _stretches(regions: pd.DataFrame, names: Names) -> str:
    ends = list(zip(regions["start"], regions["end"], strict=True))
    if names.whole:  # inwards, so that every value named is inside
        ends = [(np.ceil(a), np.floor(b)) if np.ceil(a) <= b else (a, b) for a, b in ends]
    for k in range(len(ends) - 1, 0, -1):  # a gap too small to be written is no gap
        if names.place(ends[k - 1][1]) == names.place(ends[k][0]):
            ends[k - 1 : k + 1] = [(ends[k - 1][0], ends[k][1])]
    if len(ends) <= _MOST_STRETCHES:
        return names.stretches(ends)
    return f"in {len(ends)} stretches between {names.place(ends[0][0])} and {names.place(ends[-1][1])}"


def _with_interval(fit: FitResult, figures: Sequence[str]) -> str:
    estimate, *ends = figures
    return f"{estimate} ({percent(fit.confidence)} CI {' to '.join(ends)})" if ends else estimate


def average_text(fit: FitResult, term: str, names: Names, *, brief: bool = False) -> str:
    if not has_level(fit, term, names) or (row := fit.average.loc[term, INTERVAL].dropna()).empty:
        return ""
    figures = _with_interval(
        fit, interval_figures(names.shown(term, row), ratio=names.is_ratio(term), signed=True)
    )
    if brief:
        return f"On average it is {figures}."
    return f"Averaged over the rows{names.on_link}, {_subject(term, names)} is {figures}."


def _change(row: pd.Series, names: Names) -> list[str]:
    """A difference between two values of a curve, with its limits. Under a link it is a factor."""
    values = row[INTERVAL].dropna().to_numpy(dtype=float)
    linked = names.family.linked
    return interval_figures(np.exp(values) if linked else values, ratio=linked, signed=True)


def _changes_by(names: Names) -> str:
    return "is multiplied by" if names.family.linked else "changes by"


def _curve_subject(term: str, names: Names) -> str:
    if names.terms[term].is_effect:
        return _subject(term, names)
    return (
        f"the baseline {names.link_scale.removeprefix('log ')}"
        if names.family.linked
        else names.meaning(term)
    )


def difference_text(fit: FitResult, term: str, a: Any, b: Any, names: Names) -> str:
    span = f"From {names.value(a)} to {names.value(b)}"
    if effect_at(fit, term, [a, b])["estimate"].isna().any():
        return f"{span} there is no comparison: the curve has no estimate at one of them."
    row = fit.difference(term, a, b)
    change = _with_interval(fit, _change(row, names))
    return f"{span}, {_curve_subject(term, names)} {_changes_by(names)} {change}."


def can_reject(test: SelrResult, level: float) -> bool:
    return 1 / (1 + len(test.null_statistics)) <= level


def found_nothing(test: SelrResult, level: float) -> bool:
    """A p-value above the level says nothing if the resamples are too few for any other."""
    return can_reject(test, level) and test.pvalue > level


def _no_change_found(main: SelrResult | None, level: float) -> bool:
    return (
        main is not None
        and common_rule(main.hypothesis) in ("constant", "zero")
        and found_nothing(main, level)
    )


def line_text(
    fit: FitResult,
    terms: Sequence[str],
    names: Names,
    line: LinearInteraction,
    level: float = 0.05,
    main: SelrResult | None = None,
) -> str:
    """The ordinary linear interaction. `main` is the test that the verdict rests on."""
    slopes, (stride, step) = line.slopes.loc[list(terms)].dropna(subset="estimate"), names.stride
    if slopes.empty:
        return "The ordinary linear interaction cannot be estimated from these data."
    parts = []
    for term, row in slopes.iterrows():
        estimate, *ends = _change(row[INTERVAL] * stride, names)
        interval = f"{percent(fit.confidence)} CI {' to '.join(ends)}; {shown_p(row['pvalue'], level)}"
        parts.append(f"{_curve_subject(str(term), names)} {_changes_by(names)} {estimate} ({interval})")
    text = f"In the ordinary linear interaction, with each further {step}, {joined(parts)}."
    if _no_change_found(main, level) and (slopes["pvalue"] <= level).any():
        text += (
            " That model sees a trend where the main test does not. It looks for one shape only, and takes "
            f"the baseline to be straight in {names.u} too, so it convinces only if planned beforehand."
        )
    return text


def straightness_text(
    straight: SelrResult, fit: FitResult, names: Names, level: float = 0.05, main: SelrResult | None = None
) -> str:
    """Whether the straight line is enough, from the test of the null hypothesis "linear"."""
    if not can_reject(straight, level):
        return "More resamples are needed to say whether a straight line is enough."
    line, p = f"straight line{names.on_link}", f"p = {p_value(straight.pvalue, level)}"
    if straight.pvalue > max(level, BORDERLINE):
        return (
            f"A {line} is enough, as far as these data show: they do not clearly depart from one ({p}). "
            "A bend too small to detect remains possible."
        )
    if straight.pvalue > level:
        return f"A {line} may not be enough, but the evidence against one is not clear ({p})."
    if _no_change_found(main, level):
        return (
            f"A {line} may not be enough ({p}). But this is a second test of the same data, and the main one "
            "found no clear change, so take it as a hint."
        )
    for check in overturning(straight.checks, level):
        return (
            f"A {line} may not be enough ({p}), but {explanation(check, names)} could explain that "
            f"(p = {p_value(check.pvalue or 1, level)})."
        )
    if fit.smoothness is not None and (fit.smoothness[straight.null_curves.columns] < _NEARLY_STRAIGHT).all():
        return (
            f"A {line} misses something ({p}), but the departure is too local or too faint for the smoothed "
            "curve to follow. The bins, or a narrow bandwidth, may show where it lies."
        )
    return f"A {line} is not enough: the data depart from one ({p}). Report the curve."


def _cells(names: Names, term: str, row: pd.Series, gap: float | None = None) -> tuple[str, str]:
    """The estimate and its interval."""
    if pd.isna(row["estimate"]):
        return NO_ESTIMATE, NO_ESTIMATE
    estimate, *ends = interval_figures(
        names.shown(term, row[INTERVAL].dropna()), ratio=names.is_ratio(term), gap=gap
    )
    return estimate, " to ".join(ends) or NO_ESTIMATE


def _columns(fit: FitResult, names: Names) -> list[str]:
    return [sentence(names.family.ratio or "estimate"), f"{percent(fit.confidence)} CI"]


def controls_table(fit: FitResult, names: Names) -> pd.DataFrame:
    terms = name_terms(rows_used(fit), fit._spec.controls, fit.controls.index)
    names = replace(names, terms=terms).labelled(names.labels)
    rows = [
        (names.terms[term].label, *_cells(names, term, fit.controls.loc[term])) for term in fit.controls.index
    ]
    return pd.DataFrame(rows, columns=["Control", *_columns(fit, names)])


def effects_table(
    fit: FitResult, terms: Iterable[str], names: Names, at: Sequence[Any] | None = None
) -> pd.DataFrame:
    """Each term at the values `at` of U, and on average."""
    at, rows = typical_places(fit, names) if at is None else at, []
    for term in terms:
        found = effect_at(fit, term, at)
        found[read_off(1.0 * fit._supported[term], found.index) == 0] = np.nan
        places = [names.exactly(place) for place in found.index]
        if term not in fit.absorbed:
            found, places = pd.concat([found, fit.average.loc[[term]]]), [*places, "Average"]
        rows += _rows(names, term, places, found)
    return pd.DataFrame(
        rows, columns=["Term", names.u if fit._by_level else f"At {names.u}", *_columns(fit, names)]
    )


def table_note(
    fit: FitResult, terms: Sequence[str], names: Names, table: pd.DataFrame, *, chosen: bool = False
) -> str:
    meaning = f"{sentence(names.meaning(terms[0]))}. " if len(terms) == 1 else ""
    if any(term in fit.absorbed and names.terms[term].is_effect for term in terms):
        meaning += "A term whose level the fixed effects absorb is measured against its own average. "
    if not (chosen or fit._by_level):
        meaning += f"The values of {names.u} lie near its 10th, 25th, 50th, 75th and 90th percentiles. "
    if (table.iloc[:, -1] == NO_ESTIMATE).any():
        meaning += "A dash is where the data say too little. "
    if fit._by_level:
        return f"{meaning}Each interval holds for its own row alone."
    off_centre = " They allow for the way that a window flattens peaks, so they can be off centre."
    return (
        f"{meaning}Each interval holds for its own row alone, and so is narrower than the band for the whole "
        f"curve.{off_centre * (fit.smoothness is None)}"
    )


def differences_table(fit: FitResult, terms: Iterable[str], names: Names) -> pd.DataFrame:
    """Between every two levels of U, or between the first and each other if they are many."""
    first, *others = levels = list(fit.curves.index)
    pairs = list(combinations(levels, 2)) if len(levels) <= _MOST_PAIRED else [(first, one) for one in others]
    word, rows = "against" if names.family.linked else "minus", []
    for term in terms:
        for place, (a, b) in enumerate(pairs):
            row = fit.difference(term, a, b)
            estimate, *ends = [NO_ESTIMATE] if pd.isna(row["estimate"]) else _change(row, names)
            pair = f"{names.place(b)} {word} {names.place(a)}"
            rows.append(
                (names.terms[term].label * (not place), pair, estimate, " to ".join(ends) or NO_ESTIMATE)
            )
    size = "Ratio" if names.family.linked else "Difference"
    return pd.DataFrame(rows, columns=["Term", names.u, size, f"{percent(fit.confidence)} CI"])


def bins_table(fit: FitResult, terms: Iterable[str], names: Names, bins: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for term in terms:
        if (found := bins[bins["term"] == term])["estimate"].isna().all():
            continue
        places = [f"{names.place(row.start)} to {names.place(row.end)}" for row in found.itertuples()]
        for (label, place, *cells), size in zip(
            _rows(names, term, places, found), found["rows"], strict=True
        ):
            rows.append((label, place, f"{size:,}", *cells))
    return pd.DataFrame(rows, columns=["Term", f"Bin of {names.u}", "Rows", *_columns(fit, names)])


def _rows(names: Names, term: str, places: Sequence[str], found: pd.DataFrame) -> list[tuple[str, ...]]:
    """One term's rows share their decimals, so that a column can be read down."""
    shown = names.shown(term, found[INTERVAL])
    widths = shown["upper"] - shown["lower"]
    gap = max(widths.min(), widths.median() / 10)
    labels = [names.terms[term].label, *[""] * (len(places) - 1)]
    return [
        (label, place, *_cells(names, term, row, gap))
        for label, place, (_, row) in zip(labels, places, found[INTERVAL].iterrows(), strict=False)
    ]
