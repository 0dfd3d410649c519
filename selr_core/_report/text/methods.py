"""A methods paragraph to paste into a paper, and the citation that goes with it."""

from collections.abc import Iterable

import numpy as np

from selr_core._data.wording import count
from selr_core._diagnostics.rivals import INTERACTIONS
from selr_core._fit.result import FitResult
from selr_core._model.result import Check, Result
from selr_core._report.names import Names, rows_used
from selr_core._report.text.rivals import explanation, tried
from selr_core._report.text.verdict import line_won, tested_terms
from selr_core._report.wording import joined, number, p_value, percent, stretch
from selr_core._test.result import SelrResult
from selr_core._version import __version__

SOFTWARE = f"SELR {__version__}"
CITATION = (
    "Fan, J. and Zhang, J. (2004). Sieve empirical likelihood ratio tests for nonparametric functions. "
    "The Annals of Statistics, 32(5), 1858–1907."
)
_FEW_CODES = 6  # whole numbers with no more values than this are often the labels of groups
_WIDENED = "the bandwidth was widened, because some stretches had too little data"
_REMEDIES = {
    **dict.fromkeys(["thin", "unidentified", "unconverged", "separation"], _WIDENED),
    "oversmoothed": "the bandwidth was narrowed, because the fit flattened peaks",
    "outliers": "a robust fit was adopted, because of outliers",
    "serial": "dependence between rows was allowed for, because the residuals were autocorrelated",
    "repeated": "the rows were clustered, because they held repeated measures",
    "restarted": "the clusters were numbered within another column, because their numbers started again",
    "counts": "the weights were taken as counts of rows",
    "ratio": "effects were given as ratios, because the outcome's spread went with its level",
    **dict.fromkeys(INTERACTIONS, "interactions were adjusted for, because a check found them"),
    "curved": "a bend in a column's own effect was allowed for, because a check found one",
    "bandwidth": "a test over several bandwidths was adopted, because the verdict depended on the bandwidth",
}
_SCHEMES = {
    "wild": "the wild bootstrap, which gives each residual a random sign",
    "wild cluster": "the wild cluster bootstrap, which gives each cluster's residuals one random sign",
    "wild block": "the wild block bootstrap, which gives each run of residuals one random sign",
    "sieve": "the sieve bootstrap, which gives random signs to the innovations of an autoregression",
    "wild quantile": "the wild bootstrap for quantiles, which puts each residual on a random side",
    "reweighted": "a bootstrap of nearby residuals, drawn with their empirical likelihood weights",
    "parametric": "the parametric bootstrap, which draws the outcomes anew from the fitted null model",
}


def describe_scheme(name: str) -> str:
    described = _SCHEMES[name.removeprefix("skewed ")]
    return described.replace("random sign", "skewed random multiplier") if "skewed" in name else described


def describe_bandwidth(result: Result, names: Names) -> str:
    if names.levels is not None:
        return f"a window for each of the {len(names.levels)} levels"
    if isinstance(result, SelrResult) and result.ladder is not None:
        tried = result.ladder["bandwidth"]
        finite = tried[np.isfinite(tried)]
        widths = f"{len(finite)} bandwidths from {number(finite.min())} to {names.width(finite.max())}"
        if len(finite) < 2:
            widths = " ".join(f"a bandwidth of {names.width(width)}" for width in finite)
        return joined(filter(None, [widths, "one straight line" * (len(finite) < len(tried))]))
    if isinstance(result, FitResult) and result.smoothness is not None:
        found = result.smoothness.dropna()
        each = joined(f"{value:.1f} for {names.terms[str(term)].label}" for term, value in found.items())
        return f"its own smoothness, chosen from the data by REML (effective degrees of freedom: {each})"
    ways: dict[object, str] = {None: ", chosen automatically", "cv": ", chosen by cross-validation"}
    return f"a bandwidth of {names.width(result.bandwidth)}{ways.get(result._spec.bandwidth, '')}"


def describe_dependence(result: Result, names: Names) -> str:
    if groupings := result._spec.groupings:
        rows = rows_used(result)
        each = (
            f"each {' within '.join(map(names.label, columns[::-1]))} "
            f"({len(rows[list(columns)].drop_duplicates()):,} clusters)"
            for columns in groupings
        )
        return f"dependent within {joined(each)}"
    return "a time series" if result._spec.dependence == "serial" else "independent"


def describe_family(names: Names) -> str:
    if not names.family.linked:
        return f"a linear model for {names.outcome}" if names.event else ""
    if names.event:
        return f"a logistic model for {names.outcome}"
    exposure = names.spec.exposure
    offset = "" if exposure is None else f", with the logarithm of {names.label(exposure)} as an offset"
    return f"a log-linear model for the mean of {names.y}, allowing for overdispersion{offset}"


def methods(
    result: SelrResult | FitResult,
    names: Names,
    level: float = 0.05,
    curves: FitResult | None = None,
    remedies: Iterable[str] = (),
    exploration: str = "",
) -> str:
    """`curves` is the fit beside a test. `remedies` are the codes of the checks that were acted on, and
    `exploration` says what else was asked of the data."""
    parts = _model(result, names)
    if isinstance(result, SelrResult):
        parts += _testing(result, names, level)
    if fit := result if isinstance(result, FitResult) else curves:
        parts += _fitting(fit, names, result)
    return " ".join(
        filter(None, [*parts, *_changes(remedies), exploration, f"The analysis used {SOFTWARE}."])
    )


def exploration_text(questions: int, screened: tuple[int, float] | None, names: Names, level: float) -> str:
    said = []
    if screened is not None:
        said.append(
            f"The moderator was picked from a screen of {count(screened[0], 'moderator')}. Allowing for them "
            f"all, by Westfall and Young's step-down method, p = {p_value(screened[1], level)}."
        )
    if questions > (screened[0] if screened else 1):
        said.append(
            f"In all, {questions:,} questions were asked of these data in SELR. No p-value allows for "
            f"{'those outside the screen' if screened else 'the others'}."
        )
    return " ".join(said)


def _model(result: Result, names: Names) -> list[str]:
    spec = result._spec
    form = "is a smooth function of" if names.levels is None else "has a value for each level of"
    if spec.x:
        model = (
            f"We fitted a varying-coefficient model of {names.y} on {names.listed(spec.x)}, "
            f"{'with' if spec.intercept else 'without'} an intercept, in which each coefficient {form} "
            f"{names.u}"
        )
    else:
        model = f"We fitted a model in which {names.y} {form} {names.u}"
    dropped = f"; {count(result.rows_dropped, 'incomplete or unusable row')} left out" * bool(
        result.rows_dropped
    )
    parts = [f"{model} (n = {result.rows_used:,}{dropped})."]
    if family := describe_family(names):
        parts.append(f"It was {family}, so effects are {names.family.ratio or 'difference'}s.")
    if spec.controls:
        parts.append(
            f"We adjusted for {names.listed(spec.controls)}, with effects that do not change {names.along}."
        )
    if spec.fixed_effects:
        parts.append(
            f"Fixed effects for {names.listed(spec.fixed_effects)} absorbed all constant differences between "
            "their levels, so only variation within a level counts."
        )
    if spec.curved:
        parts.append(
            f"The relation of {names.y} to {names.listed(spec.curved)} could bend (a natural spline)."
        )
    if spec.interacting:
        by_means = bool({*spec.interacting} & {*spec.fixed_effects})
        parts.append(
            f"Centred products of {names.listed(spec.interacting)} with X and with a spline in {names.u} "
            f"were adjusted for too{', a fixed effect entering through its means' * by_means}."
        )
    if spec.period is not None:
        parts.append(
            f"{names.u} was a cycle of {spec.period:g}{' days' * names.dated}, with its ends joined."
        )
    if spec.sample_weights is not None:
        parts.append(f"Rows carried the sampling weights in {names.label(spec.sample_weights)}.")
    if counts := [name for name in (spec.trials, spec.frequencies) if name is not None]:
        parts.append(f"Each row of the table stood for as many as {names.listed(counts)} counted.")
    return parts + _codes_as_amounts(result, names)


def _codes_as_amounts(result: Result, names: Names) -> list[str]:
    """Numbered groups fitted as a dose are a common slip, which a reader cannot see from the results."""
    rows, said = rows_used(result), []
    for column in result._spec.x:
        values = rows[column]
        if values.dtype.kind in "iuf" and 2 < values.nunique() <= _FEW_CODES and (values % 1 == 0).all():
            listed = joined(f"{value:.12g}" for value in sorted(values.unique()))
            said.append(f"{names.label(column)} (values {listed}) entered as an amount, not as categories.")
    return said


def _changes(remedies: Iterable[str]) -> list[str]:
    codes = dict.fromkeys(remedies)
    changes = dict.fromkeys(
        _REMEDIES.get(code, "a setting was changed") for code in codes if code != "near_level"
    )
    said = [f"After a first result had been seen, {joined(changes)}."] if changes else []
    return said + ["More resamples were drawn because the p-value lay near the level."] * (
        "near_level" in codes
    )


def _smoothing(result: Result, names: Names) -> str:
    spec = result._spec
    if names.levels is not None:
        return (
            f"estimating equations based on {spec.g_function._description}, with "
            f"{describe_bandwidth(result, names)}"
        )
    kernel = spec.kernel.capitalize() if spec.kernel == "epanechnikov" else spec.kernel
    return (
        f"local linear estimating equations based on {spec.g_function._description}, with the {kernel} "
        f"kernel and {describe_bandwidth(result, names)}"
    )


def _resampling(result: Result, names: Names, scheme: str) -> str:
    return (
        f"{result._spec.resamples:,} bootstrap resamples (seed {result._spec.seed}), treating the rows as "
        f"{describe_dependence(result, names)}. These came from {describe_scheme(scheme)}"
    )


def _fitting(fit: FitResult, names: Names, result: Result) -> list[str]:
    """What `result`, the test beside this fit, has already said is not said again."""
    spec, alone = fit._spec, fit is result
    if fit._by_level:
        return [
            f"The estimates are those of the ordinary model, based on {spec.g_function._description}, with "
            f"Bell and McCaffrey's sandwich errors, treating the rows as {describe_dependence(fit, names)}."
        ]
    if fit.smoothness is not None:
        return _splines(fit, names)
    how = f"{_smoothing(fit, names)}{' (Fan and Zhang, 2004)' * alone}"
    if not alone and (fit.bandwidth, spec.g) == (result.bandwidth, result._spec.g):
        how = "the same equations and bandwidth"
    parts = [f"The curves came from {how}{_weights(fit, names)}."]
    if spec.resamples:
        scheme = "wild cluster" if spec.cluster is not None else "sieve" if spec.dependence else "wild"
        source = (
            _resampling(fit, names, scheme) if alone else f"{spec.resamples:,} resamples ({scheme} bootstrap)"
        )
        if fit._pooled:
            source = f"Student's critical values, treating the rows as {describe_dependence(fit, names)}"
        parts.append(f"SELR's pointwise and simultaneous {percent(fit.confidence)} bands came from {source}.")
    return parts


def _weights(fit: FitResult, names: Names) -> str:
    return f", with less weight for the noisier stretches of {names.u}" * fit.weighted


def _splines(fit: FitResult, names: Names) -> list[str]:
    basis = f"{fit._spec.g_function._description}{_weights(fit, names)}"
    parts = [
        f"The curves were not Fan and Zhang's local fit, but penalised cubic splines based on {basis}.",
        f"Each had {describe_bandwidth(fit, names)}.",
    ]
    bands = (
        f"Pointwise and simultaneous {percent(fit.confidence)} bands used sandwich errors, treating the rows "
        f"as {describe_dependence(fit, names)}, and allowed for the bias of smoothing."
    )
    return parts + [bands] * bool(fit._spec.resamples)


def describe_null(result: SelrResult, names: Names) -> str:
    shapes = {"zero": "zero", "constant": "constant", "linear": f"linear in {names.u}"}
    clauses = []
    for rule in dict.fromkeys(result.hypothesis[term] for term in tested_terms(result)):
        labels = [names.terms[term].label for term, own in result.hypothesis.items() if own == rule]
        subject = (
            f"the coefficient of {labels[0]} is"
            if len(labels) == 1
            else f"the coefficients of {joined(labels)} are each"
        )
        clauses.append(f"{subject} {shapes.get(rule, f'{rule} (u is {names.u})')}")
    return (
        joined(clauses).replace("coefficient of Intercept", "intercept")
        if clauses
        else result.null_hypothesis
    )


def _testing(result: SelrResult, names: Names, level: float) -> list[str]:
    spec = result._spec
    null = "the errors satisfy these equations" if spec.null is None else describe_null(result, names)
    kind = "multi-scale sieve" if spec.multiscale else "sieve"
    parts = [
        f"The null hypothesis that {null} was tested with the {kind} empirical likelihood ratio test (Fan "
        "and Zhang, 2004).",
        f"It used {_smoothing(result, names)}.",
    ]
    if spec.interval is not None:
        parts.append(f"The test covered {names.u} from {stretch(spec.interval)}.")
    parts.append(f"Beyond their method, SELR {'; it '.join(_additions(result, names))}.")
    if spec.adaptive:
        best = "the straight line" if line_won(result) else f"a bandwidth of {names.width(result.bandwidth)}"
        parts.append(f"The statistic is that of the scale that showed the most, {best}.")
    statistic = "largest standardised statistic" if spec.multiscale else "statistic"
    if result.bootstrap is None:
        return [*parts, f"The {statistic} was {number(result.statistic, 4)}; no resamples were drawn."]
    parts.append(
        f"The {statistic} was {number(result.statistic, 4)}, with p = {p_value(result.pvalue, level)} from "
        f"{_resampling(result, names, result.bootstrap)}."
    )
    parts += [
        f"We also ran {describe_scheme(name)}, and report the larger p-value."
        for name in result._other_schemes
    ]
    if result._approximated:
        parts.append("In some resamples, a quadratic approximation stood in for the likelihood ratio.")
    if len(result.change):
        runs = "a trend or average and every run of twelfths of the rows"
        searched = runs if names.levels is None else "the levels"
        parts.append(
            f"The departure was sized by one contrast, chosen among {searched}. Its interval came from the "
            "same resamples, allows for that search, and includes zero unless the test rejects at 5%."
        )
    if rivals := [
        f"{explanation(one, names)} ({_outcome(one, level)})"
        for one in tried(result.checks)
        if one.code != "screened"
    ]:
        parts.append(
            f"The test was repeated allowing for each rival that the data supported: {joined(rivals)}."
        )
    return parts


def _outcome(rival: Check, level: float) -> str:
    p = rival.pvalue or np.nan
    return "it could not be run" if np.isnan(p) else f"p = {p_value(p, level)}"


def _additions(result: SelrResult, names: Names) -> list[str]:
    """The steps that were taken and are not in Fan and Zhang's paper."""
    spec = result._spec
    steps = {
        "worked on the link's working response": names.family.linked,
        "profiled out the constant effects": bool(spec.controls or spec.fixed_effects or spec.curved),
        f"gave less weight to the noisier stretches of {names.u}": result.weighted,
        "subtracted a first fit of the free curves": result._subtracted,
        f"capped each window's contribution at {spec.cap:g}"
        + ", and at twice its score statistic" * result._score_bound: True,
        "resampled the clustering that mattered most, scaled to the variance under all of them": (
            result._crossed
        ),
        "took the largest of the scales' standardised cube roots, and allowed for that search": (
            result.ladder is not None
        ),
    }
    return [step for step, taken in steps.items() if taken]
