"""The Curves page's ways to look at a fit. Each gives its charts, the main one first, and a paragraph."""

from collections.abc import Callable, Collection
from contextlib import suppress

from pages._common.progress import progress_bar
from pages._common.state import current
from selr_core._analysis import runs
from selr_core._errors import InputError
from selr_core._fit.linear import binned_effects, linear_interaction
from selr_core._fit.result import FitResult
from selr_core._report.charts.curve_charts import curve_chart
from selr_core._report.charts.outcome_charts import difference_chart, outcome_chart, outcome_columns
from selr_core._report.charts.style import Chart
from selr_core._report.names import Names
from selr_core._report.text import effects

Shown = tuple[list[Chart], list[str]]
View = Callable[[FitResult, Names, Collection[str]], Shown]  # the last are the bands to draw


def views_for(names: Names) -> dict[str, View]:
    analysis = current()
    has_x = any(name != analysis.u for name in analysis.x)
    if names.levels is not None:
        return {"Effects" if has_x else "Levels": _effects}
    offered: dict[str, View | None] = {
        "Effects" if has_x else "Curve": _effects,
        "Outcome": _outcome if has_x else None,
        "Straight line": _straight_line if analysis.period is None else None,
        "Rates of change": _rates,
    }
    return {label: view for label, view in offered.items() if view}


def main_terms(curves: FitResult, names: Names) -> list[str]:
    """The effects, those in the question first. An outcome chart replaces the baseline."""
    rules = names.per_term(current().hypothesis)
    terms = [term for term in names.terms if curves.absorbed.get(term) != "all"]
    if outcome_columns(curves):
        terms = [term for term in terms if names.terms[term].is_effect or rules[term] != "free"] or terms
    return sorted(terms, key=lambda term: (rules[term] == "free", not names.terms[term].is_effect))


def _effects(curves: FitResult, names: Names, bands: Collection[str]) -> Shown:
    truth = runs.true_curves(current(), curves.curves.index)
    terms = main_terms(curves, names)
    if truth is not None:  # a simulation is there to set every curve beside its truth
        terms = list(dict.fromkeys([*terms, *truth]))
    said = [text(curves, terms[0], names) for text in (effects.regions_text, effects.average_text)]
    null = None
    # If it fails, the Test page says why.
    with suppress(InputError), progress_bar("Fitting the null hypothesis") as progress:
        null = runs.run_null_fit(current(), progress)
    charts = [curve_chart(curves, term, names, bands=bands, test=null, truth=truth) for term in terms]
    return charts, said


def _outcome(curves: FitResult, names: Names, _: Collection[str]) -> Shown:
    if not (columns := outcome_columns(curves)):
        return [], ["The fixed effects absorb the level of an effect, so the outcome's level is unknown."]
    charts = [outcome_chart(curves, column, names) for column in columns]
    drawn = [term for term in main_terms(curves, names) if names.terms[term].column in map(str, columns)]
    return charts + [difference_chart(curves, term, names) for term in drawn if names.is_ratio(term)], []


def _straight_line(curves: FitResult, names: Names, bands: Collection[str]) -> Shown:
    analysis, terms = current(), main_terms(curves, names)
    rules = names.per_term(analysis.hypothesis)
    terms = [term for term in terms if rules[term] != "free"] or terms
    with progress_bar("Testing a straight line") as progress:
        straight = runs.run_straight(analysis, terms, progress)
    line, bins = linear_interaction(curves), binned_effects(curves)
    with progress_bar("Resampling") as progress:
        main = (
            runs.run_test(analysis, progress)
            if analysis.test == "coefficients" and set(rules.values()) != {"free"}
            else None
        )
    said = [
        effects.straightness_text(straight, curves, names, analysis.level, main),
        effects.line_text(curves, terms, names, line, analysis.level, main),
    ]
    overlaid = [
        curve_chart(curves, t, names, bands=bands, regions=False, line=line, bins=bins) for t in terms
    ]
    return overlaid, said


def _rates(curves: FitResult, names: Names, bands: Collection[str]) -> Shown:
    truth, terms = runs.true_curves(current(), curves.curves.index), main_terms(curves, names)
    return [curve_chart(curves, term, names, bands=bands, derivative=True, truth=truth) for term in terms], []
