"""The null and power studies of an analysis: its own model, tested as the Test page tests it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.study_options import StudyOptions
from selr_core._api.curves import fit
from selr_core._data.preparation import Preparation
from selr_core._errors import InputError
from selr_core._model.spec import Spec
from selr_core._studies.engine import MAX_ERROR_SETS
from selr_core._studies.fitted import OPTIMISM, FittedScenario, scenario_from_fit
from selr_core._studies.jobs import Study
from selr_core._studies.laws import is_error_law
from selr_core._studies.null import NullStudy, plan_null_study
from selr_core._studies.population import Population
from selr_core._studies.power import PowerStudy, effect_ladder, plan_power_study, size_ladder
from selr_core._studies.scenario import Scenario
from selr_core._studies.truth import from_the_null, signals_per_row
from selr_core._types import Progress

REPLICATIONS = {"null": 400, "power": 200}
_FEWEST_DRAWS = 10  # of the rows: enough to measure how much they matter
_BEYOND = 1.5  # the power curve runs on to this many times the user's change
_DETECTABLE = 13.0  # a noncentrality at which the power is about 0.8
_MOST_ROWS_UNASKED, _MOST_CLUSTERED_ROWS = 8000, 16_000
_ROWS_A_COLUMN, _FEWEST_CLUSTERS = 15, 12  # in the smallest sample


@dataclass(frozen=True)
class StudyModel:
    """At effect size 0 the null holds, and 1 is the user's own curves."""

    population: Population
    method: Spec

    @property
    def is_fitted(self) -> bool:
        return not isinstance(self.population, Scenario)


def study_model(analysis: Analysis, progress: Progress | None = None) -> StudyModel:
    analysis = runs.as_tested(analysis)
    spec = Spec(**runs.arguments(runs.chosen_test(analysis), analysis))
    method = replace(
        spec,
        null=spec.null if analysis.test == "coefficients" else None,
        bandwidth=runs.run_width(analysis, progress) if spec.bandwidth_rule == "cv" else spec.bandwidth,
        # These concern the resamples, which the study's own samples replace.
        **{name: getattr(Spec, name) for name in ("resamples", "seed", "exact", "cluster", "dependence")},
    )

    def fitted() -> StudyModel:
        keywords: dict[str, Any] = runs.arguments(fit, analysis) | {"resamples": 0}
        curves = fit(analysis.frame(), **keywords, progress=progress)
        own = replace(method, controls=(), curved=(), interacting=(), period=None)  # they come with the rows
        return StudyModel(scenario_from_fit(curves, analysis.hypothesis), own)

    source = analysis.source
    if not isinstance(source, SimulationSource) or not _is_as_simulated(analysis, source.model):
        return source.remember("study model", (analysis.preparation, spec, method), fitted)
    if analysis.study.as_typed:
        return StudyModel(source.model, method)
    return source.remember(
        "study model", method, lambda: StudyModel(from_the_null(source.model, source.r, method.null), method)
    )


def _is_as_simulated(analysis: Analysis, scenario: Scenario) -> bool:
    columns = (analysis.y, analysis.u, {*analysis.effects, *analysis.controls})
    others = (
        analysis.fixed_effects,
        analysis.sample_weights,
        analysis.exposure,
        analysis.event,
        analysis.trials,
        analysis.frequencies,
    )
    return (
        columns == ("y", "u", set(scenario.terms))
        and analysis.preparation == Preparation()
        and not any(others)
    )


def error_sets(replications: int, options: StudyOptions) -> int:
    """An older link keeps its samples, and a short study has no need to share them."""
    if options.as_typed or replications < _FEWEST_DRAWS**2:
        return 1
    return min(replications // _FEWEST_DRAWS, MAX_ERROR_SETS)


def null_plan(analysis: Analysis, model: StudyModel) -> Study[NullStudy]:
    population, options = model.population, analysis.study
    if isinstance(population, FittedScenario):
        population = replace(population, warnings=tuple(w for w in population.warnings if w != OPTIMISM))
    replications = options.replications or REPLICATIONS["null"]
    return plan_null_study(
        population,
        model.method,
        **_other_laws(model, options.compare),
        level=analysis.level,
        replications=replications,
        error_sets=error_sets(replications, options),
        seed=options.seed,
    )


def _other_laws(model: StudyModel, compare: tuple[str, ...]) -> dict[str, Any]:
    if model.is_fitted or model.population.family == "binomial":
        return {}
    if model.population.family == "gaussian":
        errors = [choice for choice in compare if is_error_law(choice)]
        return {"errors": errors, "variances": [choice for choice in compare if choice not in errors]}
    try:
        return {"dispersions": [float(choice) for choice in compare]}
    except ValueError:
        raise InputError("Counts are compared by their dispersion. Give numbers, such as 0.5.") from None


def power_options(analysis: Analysis, model: StudyModel) -> StudyOptions:
    """With every choice made. Real data ask how many rows they need, and a simulation how large a change."""
    if model.method.null is None:
        raise InputError("Power needs a question about the curves. Choose one above.")
    options = analysis.study
    along = options.along or ("n" if model.is_fitted else "r")
    size = (1.0 if along == "n" else _BEYOND) if options.size is None else options.size
    signal = signals_per_row(model.population, model.population.testing(model.method), [size or 1])[size or 1]
    if not signal and not options.as_typed:
        raise InputError(
            "These curves already satisfy the null hypothesis, so there is nothing to detect. Ask another "
            "question, or change the curves."
        )
    # The sizes tried double from a quarter of a first guess to four times it.
    fewest = 16 * _ROWS_A_COLUMN * (len(model.population.terms) + len(analysis.controls) // 2)
    fewest = max(
        fewest, min(16 * _FEWEST_CLUSTERS * round(model.population.rows_a_cluster or 0), _MOST_CLUSTERED_ROWS)
    )
    most = max(min(4 * _DETECTABLE / (signal or np.inf), _MOST_ROWS_UNASKED), fewest)
    return replace(
        options,
        along=along,
        size=size,
        max_n=options.max_n or 80 * int(np.ceil(most / 80)),
        replications=options.replications or REPLICATIONS["power"],
    )


def power_plan(analysis: Analysis, model: StudyModel) -> Study[PowerStudy]:
    options = power_options(analysis, model)
    assert options.max_n and options.replications
    if not options.size:
        raise InputError("The effect size is 0, so there is nothing to detect. Give another value.")
    try:
        critical = [float(text) for text in options.critical.split(",")] if options.critical else None
    except ValueError:
        raise InputError("The link's critical values cannot be read. Choose some from the list.") from None
    by_rows = options.along == "n"
    return plan_power_study(
        model.population,
        model.method,
        r=options.size if by_rows else effect_ladder(options.size),
        n=size_ladder(options.max_n) if by_rows else None,
        level=analysis.level,
        critical_values=critical,
        replications=options.replications,
        error_sets=error_sets(options.replications, options),
        seed=options.seed,
    )


def describe_samples(analysis: Analysis, model: StudyModel, *, power: bool) -> str:
    """What is simulated, in plain text."""
    sets = error_sets(
        analysis.study.replications or REPLICATIONS["power" if power else "null"], analysis.study
    )
    return _origin(analysis, model, power) + f" Each draw of the rows gets {sets} sets of errors." * (
        sets > 1
    )


def _origin(analysis: Analysis, model: StudyModel, power: bool) -> str:
    if analysis.study.as_typed:
        return (
            "Samples of the model on the Simulate page, "
            f"{'as its size varies' if power else 'with its size at 0'}."
        )
    origin = f"Samples like '{analysis.source.title}'" if model.is_fitted else "Samples of your model"
    curves = "the fitted curves" if model.is_fitted else "your curves"
    if power:
        return f"{origin}. Effect size 1 is {curves}, and at 0 they satisfy the null hypothesis."
    return (
        f"{origin}, with {curves} made to satisfy the null hypothesis." if model.method.null else f"{origin}."
    )
