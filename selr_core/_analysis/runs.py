"""From an Analysis to calls of the core. Each answer is remembered until a setting that it uses changes."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource
from selr_core._analysis.proposals import coded_columns
from selr_core._api.bandwidth import cross_validate
from selr_core._api.calls import arguments_for
from selr_core._api.curves import fit
from selr_core._api.explain import GProfile, g_profile
from selr_core._api.hypothesis_tests import moment_test, selr_test, term_tests
from selr_core._api.rivals import challenged, first_verdict
from selr_core._data.examples import EXAMPLES
from selr_core._data.prepare import columns_behind
from selr_core._data.wording import count
from selr_core._errors import InputError
from selr_core._fit.result import FitResult
from selr_core._limits import MAX_RESAMPLES
from selr_core._model.bandwidth import BandwidthChoice, BandwidthGuide, guide
from selr_core._model.counted import counted_rows
from selr_core._model.design_builder import build_design, used_columns
from selr_core._model.hypothesis import is_testable
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._report.names import Names
from selr_core._report.text.study_formula import with_size
from selr_core._studies.laws import find_error_law
from selr_core._test.checks import bandwidth_check, resample_checks
from selr_core._test.result import SelrResult
from selr_core._types import Progress

T = TypeVar("T")
# Rows times resamples. Past this, no test is run unless it is asked for.
_UNASKED_WORK = 20_000_000
_MOST_UNASKED = 9_999  # resamples. They place a p-value near 0.05 to within 0.004


class ModelFacts(NamedTuple):
    names: Names
    rows: int
    notes: tuple[str, ...]
    untestable: set[tuple[str, str]]  # terms with the shapes that fixed effects or a cycle rule out


def as_tested(analysis: Analysis) -> Analysis:
    """The test of symmetry has a G of its own, and so its own automatic and cross-validated bandwidths."""
    return analysis.changed(g="symmetry") if analysis.test == "symmetry" else analysis


def arguments(function: Callable[..., Any], analysis: Analysis) -> dict[str, Any]:
    """The keywords with which a public function runs `analysis`."""
    found = arguments_for(function, analysis.spec())
    if "bandwidth" in found and analysis.bandwidth_method == "rule":
        found["bandwidth"] = analysis.rule_constant * run_guide(analysis).rule
    if function is fit and analysis.bandwidth_method == "multiscale":  # its curves use the automatic one
        found["bandwidth"] = None
    return found


def chosen_test(analysis: Analysis) -> Callable[..., SelrResult]:
    """The public function that answers the analysis's question."""
    if analysis.test == "coefficients" and set(analysis.hypothesis.values()) == {"free"}:
        raise InputError("Every term is left free, so there is nothing to test. Give at least one a shape.")
    return selr_test if analysis.test == "coefficients" else moment_test


def _run(analysis: Analysis, job: str, function: Callable[..., T], progress: Progress | None = None) -> T:
    keywords = arguments(function, analysis)
    key = (function.__name__, analysis.preparation, keywords)

    def compute() -> Any:
        if function not in (selr_test, moment_test):
            return function(analysis.frame(), **keywords, progress=progress)
        spec = Spec(**keywords) if function is selr_test else Spec(**keywords, null=None)
        return first_verdict(function, analysis.frame(), spec, progress)

    return analysis.source.remember(job, key, compute)


def run_fit(analysis: Analysis, progress: Progress | None = None) -> FitResult:
    return _run(analysis, "fit", fit, progress)


def run_test(analysis: Analysis, progress: Progress | None = None) -> SelrResult:
    """Before any rival explanation is tried."""
    job = "multiscale" if analysis.bandwidth_method == "multiscale" else "test"
    return _tested(analysis, job, progress)


def run_rivals(analysis: Analysis, progress: Progress | None = None) -> SelrResult:
    """The test, with what became of its finding."""
    result = _challenged(analysis, "rivals", run_test(analysis, progress), progress)
    if analysis.screened is None or not result.pvalue <= analysis.level:
        return result
    tried, pvalue = analysis.screened
    message = f"'{analysis.u}' was picked from a screen of {count(tried, 'moderator')}."
    check = Check(
        "screened", message, "Report the p-value that allows for that.", (), pvalue, pvalue > analysis.level
    )
    return result._with_checks([*result.checks, check])


def _challenged(analysis: Analysis, job: str, result: SelrResult, progress: Progress | None) -> SelrResult:
    key = (analysis.preparation, analysis.test, result.arguments, analysis.level)
    return analysis.source.remember(job, key, lambda: challenged(result, analysis.level, progress))


def known_pvalue(analysis: Analysis) -> float | None:
    """For a saved file, which must not wait for a long test, nor be refused for an unfinished model."""
    try:
        return run_test(analysis, None if is_quick(analysis) else _refuse_work).pvalue
    except (InputError, TimeoutError):
        return None


def _refuse_work(_: float) -> None:
    raise TimeoutError


def run_null_fit(analysis: Analysis, progress: Progress | None = None) -> SelrResult | None:
    """The null hypothesis's own curves, without the resamples. None if it is not about the curves."""
    if analysis.test != "coefficients" or set(analysis.hypothesis.values()) == {"free"}:
        return None
    return _run(analysis.changed(resamples=0, exact=False), "null fit", selr_test, progress)


def run_straight(analysis: Analysis, terms: Iterable[str], progress: Progress | None = None) -> SelrResult:
    """The test of whether a straight line is enough for these terms."""
    null = dict.fromkeys(terms, "linear")
    result = _tested(analysis.changed(test="coefficients", null=null), "straight", progress)
    return _challenged(analysis, "straight's rivals", result, progress)


def _tested(analysis: Analysis, job: str, progress: Progress | None) -> SelrResult:
    function, analysis = chosen_test(analysis), as_tested(analysis)
    result = _run(analysis, job, function, progress)
    too_near = resample_checks(result.pvalue, analysis.resamples, analysis.level)
    if analysis.top_up and too_near and (more := more_resamples(analysis.resamples)) <= _MOST_UNASKED:
        return _run(analysis.changed(resamples=more), f"{job}, topped up", function, progress)
    return result


def more_resamples(resamples: int) -> int:
    """Ten times as many, counting the data as one, so that 999 become 9,999."""
    return min(10 * resamples + 9, MAX_RESAMPLES)


def remedies(analysis: Analysis) -> tuple[str, ...]:
    """The checks that changed the analysis, with a topping up of the resamples among them."""
    topped_up = len(run_test(analysis).null_statistics) > analysis.resamples
    return tuple(dict.fromkeys(analysis.remedies + ("near_level",) * topped_up))


def run_multiscale(analysis: Analysis, progress: Progress | None = None) -> SelrResult:
    """The same question over a ladder of bandwidths. Moving the slider does not change it."""
    return run_test(analysis.changed(bandwidth_method="multiscale", top_up=False), progress)


def is_quick(analysis: Analysis) -> bool:
    return not analysis.exact and len(analysis.frame()) * max(analysis.resamples, 1000) <= _UNASKED_WORK


def run_bandwidth_check(analysis: Analysis, progress: Progress | None = None) -> Check | None:
    if analysis.spec().several_scales or model_names(analysis).levels is not None or not is_quick(analysis):
        return None
    try:
        return bandwidth_check(run_multiscale(analysis, progress), analysis.level)
    except InputError as error:
        return Check("unchecked", "Other bandwidths could not be tried.", str(error))


def verdict_checks(result: SelrResult, curves: FitResult | None, level: float) -> list[Check]:
    """The test's checks, with the p-value's nearness judged at the user's level, and those of its curves."""
    others = [check for check in result.checks if check.code != "near_level"]
    wanted = {"oversmoothed", "overlap", "separation"} - {check.code for check in others}
    others += [check for check in (curves.checks if curves else ()) if check.code in wanted]
    return others + resample_checks(result.pvalue, len(result.null_statistics), level)


def run_terms(analysis: Analysis, progress: Progress | None = None) -> pd.DataFrame:
    return _run(analysis, "terms", term_tests, progress)


def run_cv(analysis: Analysis, progress: Progress | None = None) -> BandwidthChoice:
    return _run(analysis, f"cv {analysis.g}", cross_validate, progress)


def run_guide(analysis: Analysis) -> BandwidthGuide:
    spec = _model_spec(analysis)
    return analysis.source.remember(
        f"guide {analysis.g}",
        (analysis.preparation, spec),
        lambda: guide(build_design(analysis.frame(), spec), spec),
    )


def _model_spec(analysis: Analysis, **others: Any) -> Spec:
    """The model, G and kernel, so that no other setting outdates what depends on those alone."""
    return Spec(**arguments(cross_validate, analysis), **others)


def run_width(analysis: Analysis, progress: Progress | None = None) -> float:
    """The bandwidth of the curves as a number, or the automatic one if they have none."""
    if model_names(analysis).levels is not None:
        return run_guide(analysis).automatic
    if analysis.bandwidth_method == "cv":
        return run_cv(analysis, progress).bandwidth
    width = arguments(fit, analysis)["bandwidth"]
    return run_guide(analysis).automatic if width in (None, "adaptive") else width


def run_g_profile(analysis: Analysis) -> GProfile:
    spec = _model_spec(analysis, bandwidth=run_width(analysis))
    return analysis.source.remember(
        "g_profile", (analysis.preparation, spec), lambda: g_profile(analysis.frame(), spec)
    )


def model_facts(analysis: Analysis) -> ModelFacts:
    """A model that cannot be built is refused here, before any other work."""
    if analysis.g not in ("median", "quantile"):  # no other G changes a name, or should bar the way here
        analysis = analysis.changed(g="mean")
    frame, spec, keywords = analysis.frame(), analysis.spec(), arguments(cross_validate, analysis)

    def facts() -> ModelFacts:
        design = build_design(frame, spec)
        rows = counted_rows(used_columns(frame, spec), spec).iloc[design.positions]
        shapes = product(design.terms, ("zero", "constant", "linear"))
        untestable = {
            (term, rule)
            for term, rule in shapes
            if not is_testable(term, rule, design) or (rule == "linear" and spec.period is not None)
        }
        return ModelFacts(Names.of(rows, spec, design.terms), design.total, design.notes, untestable)

    return analysis.source.remember("facts", (analysis.preparation, keywords), facts)


def model_names(analysis: Analysis) -> Names:
    return model_facts(analysis).names.labelled(analysis.presentation.labels)


def true_curves(analysis: Analysis, at: pd.Index) -> pd.DataFrame | None:
    """Known only for a simulation that is analysed with the model that made it."""
    source = analysis.source
    if not isinstance(source, SimulationSource):
        return None
    scenario = source.model
    same_model = (analysis.y, analysis.u, set(analysis.effects)) == ("y", "u", set(scenario.terms))
    # The true curves are those of the mean. Other choices of G aim at them only if the errors are symmetric.
    symmetric = find_error_law(scenario.errors).symmetric and analysis.g not in ("quantile", "formulas")
    selected_on_y = any(step[0] == "y" for step in analysis.preparation.filters)
    same_model &= analysis.family == scenario.family and analysis.event is None
    if not same_model or selected_on_y or not (analysis.g == "mean" or symmetric):
        return None
    return scenario.true_curves(at, source.r)


def open_questions(analysis: Analysis) -> list[str]:
    """What the file left ambiguous, as far as it can touch this model."""
    used = columns_behind(analysis.preparation, analysis.columns)
    questions = analysis.source.table().questions
    doubts = [question.text for question in questions if not question.columns or used & set(question.columns)]
    return [*doubts, *coded_columns(analysis).values()]


def describe_simulation(source: SimulationSource) -> str:
    scenario = source.scenario
    curves = "; ".join(f"{term}: {with_size(formula)}" for term, formula in scenario.coefficients.items())
    scaled = {"size": source.r if scenario._has_effect_size else source.change, "noise": source.noise}
    factors = "".join(f", {name} {value:g}" for name, value in scaled.items() if value != 1 or name in curves)
    return f"{scenario.n:,} simulated rows ({curves}{factors})"


def data_notes(analysis: Analysis) -> tuple[str, ...]:
    """Where the data came from, how they were read and how they were prepared."""
    source = analysis.source
    origin = []
    if isinstance(source, ExampleSource):
        origin = [f"Data: {EXAMPLES[source.key].credit}"]
    elif isinstance(source, SimulationSource):
        scenario = source.model
        curves = "; ".join(f"{term}: {with_size(formula)}" for term, formula in scenario.coefficients.items())
        origin = [
            f"Simulated with seed {source.seed} and effect size {source.r:g} ({scenario.noise_name}), from "
            f"the curves {curves}."
        ]
    return (*origin, *source.table().notes, *analysis.prepared()[1])
