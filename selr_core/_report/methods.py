"""A methods paragraph to paste into a paper, and the citation that goes with it."""

from importlib.metadata import PackageNotFoundError, version

from selr_core._inference.results import FitResult, Result, SelrResult
from selr_core._report.verdict import tested_terms
from selr_core._report.wording import Names, joined, number, p_value, percent, stretch

CITATION = (
    "Fan, J. and Zhang, J. (2004). Sieve empirical likelihood ratio tests for nonparametric functions. "
    "The Annals of Statistics, 32(5), 1858–1907."
)


def software() -> str:
    try:
        return f"SELR {version('selr')}"
    except PackageNotFoundError:  # run from a checkout
        return "SELR"


def describe_bandwidth(result: Result, names: Names) -> str:
    if isinstance(result, SelrResult) and result.ladder is not None:
        rungs = result.ladder["bandwidth"]
        return f"{len(rungs)} bandwidths from {number(rungs.min())} to {names.width(rungs.max())}"
    ways: dict[object, str] = {None: ", chosen automatically", "cv": ", chosen by cross-validation"}
    return f"a bandwidth of {names.width(result.bandwidth)}{ways.get(result._spec.bandwidth, '')}"


def describe_dependence(result: Result) -> str:
    if (cluster := result._spec.cluster) is not None:
        return f"dependent within each {cluster}"
    return "a time series" if result._spec.dependence == "serial" else "independent"


def methods(result: SelrResult | FitResult, names: Names, level: float = 0.05) -> str:
    spec = result._spec
    if x := [str(column) for column in spec.x]:
        model = (
            f"We fitted a varying-coefficient model of {names.y} on {joined(x)}, "
            f"{'with' if spec.intercept else 'without'} an intercept, in which each coefficient is a "
            f"smooth function of {names.u}"
        )
    else:
        model = f"We modelled {names.y} as a smooth function of {names.u}"
    dropped = f"; {result.rows_dropped:,} incomplete rows were left out" if result.rows_dropped else ""
    parts = [
        f"{model} (n = {result.rows_used:,}{dropped}).",
        f"Local linear estimating equations were based on {spec.g_function._description}, with the "
        f"{_kernel(spec.kernel)} kernel and {describe_bandwidth(result, names)}.",
    ]
    if result.weighted:
        parts.append(f"Rows were weighted by their estimated spread along {names.u}.")
    parts += _testing(result, names, level) if isinstance(result, SelrResult) else _bands(result)
    return " ".join([*parts, f"The analysis used {software()}."])


def _kernel(name: str) -> str:
    return name.capitalize() if name == "epanechnikov" else name


def _resampling(result: Result) -> str:
    count, seed = result._spec.resamples, result._spec.seed
    return f"{count:,} bootstrap resamples (seed {seed}), treating the rows as {describe_dependence(result)}"


def _bands(result: FitResult) -> list[str]:
    bands = f"Pointwise and simultaneous {percent(result.confidence)} bands came from {_resampling(result)}."
    return ["The estimator is that of Fan and Zhang (2004).", *[bands] * bool(result._spec.resamples)]


def _testing(result: SelrResult, names: Names, level: float) -> list[str]:
    kind = "sieve" if result.ladder is None else "multi-scale sieve"
    shapes = {"zero": "zero", "constant": "constant", "linear": f"linear in {names.u}"}
    clauses = [
        f"the coefficient of {names.terms[term].label} is {shapes.get(rule, f'{rule} (u is {names.u})')}"
        for term in tested_terms(result)
        for rule in [result.hypothesis[term]]
    ]
    null = joined(clauses).replace("coefficient of Intercept", "intercept") if clauses else ""
    if not null:
        null = "the errors satisfy these equations" if result._spec.null is None else result.null_hypothesis
    parts = [
        f"The null hypothesis that {null} was tested with the {kind} "
        "empirical likelihood ratio test (Fan and Zhang, 2004)."
    ]
    if (interval := result._spec.interval) is not None:
        parts.append(f"The test covered {names.u} from {stretch(interval)}.")
    parts.append(f"Each window's contribution was capped at {result._spec.cap:g}.")
    statistic = "statistic" if result.ladder is None else "largest standardised statistic"
    if not len(result.null_statistics):
        return [*parts, f"The {statistic} was {number(result.statistic, 4)}; no resamples were drawn."]
    return [
        *parts,
        f"The {statistic} was {number(result.statistic, 4)}, with p = {p_value(result.pvalue, level)} from "
        f"{_resampling(result)}.",
    ]
