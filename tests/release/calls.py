"""A spread of calls for each release, and the numbers kept from each."""

from functools import cache

import numpy as np
import pandas as pd

import selr_core as selr

MODEL = {"y": "y", "u": "u", "x": ["x", "w"]}
TEST = MODEL | {"null": {"x": "constant"}, "resamples": 39}
FIT = MODEL | {"at": [0.05, 0.4, 0.8], "resamples": 99}
SCENARIO = {"n": 80, "coefficients": {"Intercept": "u", "x": "1 + r*u"}, "variance": "1 + u"}
STUDY = {"null": {"x": "constant"}, "replications": 20, "workers": 1}


@cache
def sample():
    generator, n = np.random.default_rng(2004), 180
    u, (x, w, noise) = generator.uniform(size=n), generator.normal(size=(3, n))
    school = generator.integers(30, size=n)
    noise = np.convolve(noise, [1, 0.5])[:n] + 0.5 * generator.normal(size=30)[school]
    frame = pd.DataFrame({"u": u, "x": x, "w": w, "school": school})
    frame["arm"] = generator.choice(["a", "b", "c"], n)
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.round(700 * u), "D")
    frame["y"] = np.sin(3 * u) + (1 + 0.3 * u) * x + u * w + (0.3 + u) * noise
    frame["patchy"] = frame.x.where(frame.index % 17 > 0)
    return frame


def of_test(result):
    return {
        "statistic": result.statistic,
        "bandwidth": result.bandwidth,
        "asymptotic": [result.scale, result.df, result.pvalue_asymptotic],
        "estimates": [value for term in result.estimates.values() for value in term.values()],
        "rows": [result.rows_used, result.rows_dropped],
        "pvalue": result.pvalue,
        "null_statistics": result.null_statistics[:4],
    }


def of_fit(result):
    limits = ("lower", "upper", "simultaneous_lower", "simultaneous_upper")
    return {
        "bandwidth": result.bandwidth,
        "curves": result.curves,
        "derivative": result.derivative.curves,
        "residuals": result.residuals.residual[:4],
        "bands": [getattr(result, name).iloc[:, -1] for name in limits],
        "derivative_bands": [getattr(result.derivative, name).iloc[:, -1] for name in limits],
    }


def a_test(**changes):
    return lambda: of_test(selr.selr_test(sample(), **TEST | changes))


def a_fit(**changes):
    return lambda: of_fit(selr.fit(sample(), **FIT | changes))


def a_moment_test(**changes):
    return lambda: of_test(selr.moment_test(sample(), y="y", u="u", resamples=19, **changes))


def a_choice(**changes):
    def run():
        choice = selr.cross_validate(sample(), **MODEL | changes)
        return {"bandwidth": choice.bandwidth, "scores": choice.scores.score.iloc[-3:]}

    return run


def a_null_study(**changes):
    def run():
        study = selr.null_study(selr.Scenario(**SCENARIO), **STUDY | changes)
        return {"statistics": study.statistics[:4], "asymptotic": [study.scale, study.df, study.r0, study.d0]}

    return run


def a_power_study(scenario):
    def run():
        table = selr.power_study(scenario(), **STUDY, r=[0, 2]).table
        return {name: table[name] for name in ("selr", "f_test", "selr_critical", "f_test_critical")}

    return run


CALLS = {
    "test": a_test(),
    "test, the paper's statistic": a_test(bandwidth=0.3, exact=True, kernel="epanechnikov"),
    "test, weighted by hand": a_test(bandwidth=0.3, weighting="variance", seed=5),
    "test, an interval and a cap": a_test(interval=(0.2, 0.7), cap=0.02),
    "test, every term zero": a_test(null="zero"),
    "test, linear and known": a_test(null={"x": "linear", "w": "u"}),
    "test, unknown parameters": a_test(null={"x": "a*exp(b*u)"}),
    "test, no intercept": a_test(intercept=False),
    "test, a category": a_test(x=["x", "arm"], null={"arm": "zero"}),
    "test, dates and gaps": a_test(u="day", x=["patchy"], null={"patchy": "constant"}),
    "test, cv": a_test(bandwidth="cv"),
    "test, multiscale": a_test(bandwidth="multiscale"),
    "test, robust": a_test(g="robust"),
    "test, quantile": a_test(g=selr.Quantile(0.7)),
    "test, symmetry": a_test(g="symmetry", x=["x"], resamples=9),
    "test, formula": a_test(g=["tanh(e)"]),
    "test, clusters": a_test(cluster="school"),
    "test, clusters and a quantile": a_test(cluster="school", g=selr.Quantile(0.7)),
    "test, serial": a_test(dependence="serial"),
    "moment test": a_moment_test(),
    "moment test, zero skew": a_moment_test(g="zero_skew"),
    "moment test, not odd": a_moment_test(g=["e", "e^2 - 2"]),
    "term tests": lambda: {"pvalue": selr.term_tests(sample(), y="y", u="u", x=["w"], resamples=39)},
    "fit": a_fit(),
    "fit, by hand": a_fit(bandwidth=0.25, kernel="biweight", confidence=0.9, weighting="variance"),
    "fit, cv": a_fit(bandwidth="cv"),
    "fit, a category": a_fit(x=["arm"]),
    "fit, median": a_fit(g="median"),
    "fit, zero skew": a_fit(g="zero_skew"),
    "fit, clusters": a_fit(cluster="school"),
    "fit, serial": a_fit(dependence="serial"),
    "cross-validation": a_choice(),
    "cross-validation, robust": a_choice(g="robust"),
    "cross-validation, clusters": a_choice(cluster="school"),
    "cross-validation, serial": a_choice(dependence="serial"),
    "a sample": lambda: {"rows": selr.Scenario(**SCENARIO, errors="t").sample(seed=3, r=1).head(3)},
    "null study": a_null_study(),
    "null study, robust": a_null_study(g="robust", bandwidth=0.5),
    "power study": a_power_study(lambda: selr.Scenario(**SCENARIO)),
    "power study, from a fit": a_power_study(
        lambda: selr.scenario_from_fit(selr.fit(sample(), **MODEL, resamples=0), STUDY["null"])
    ),
}


@cache
def larger_sample():
    frame, generator = sample().copy(), np.random.default_rng(2026)
    frame["weight"], frame["years"] = generator.uniform(0.5, 2, size=(2, len(frame)))
    frame["event"] = 1 * (frame.y > 1)
    frame["count"] = generator.poisson(frame.years * np.exp(frame.u + 0.3 * frame.x))
    frame["wavy"] = frame.y + 4 * np.sin(25 * frame.u)
    frame["dose"] = frame.u.round(1)
    return frame


LARGER = {
    "controls": {"x": ["x"], "controls": ["w", "arm"]},
    "fixed effects": {"fixed_effects": ["school", "arm"], "cluster": "school"},
    "weights": {"sample_weights": "weight"},
    "a bend": {"curved": ["x"]},
    "a cycle": {"period": 1},
    "tied U": {"u": "dose"},
    "a quick baseline": {"y": "wavy"},
    "yes/no": {"y": "event", "x": ["x"], "family": "binomial"},
    "counts": {"y": "count", "family": "poisson", "exposure": "years"},
    "the median": {"g": "median", "controls": ["arm"]},
}


def at_a_bandwidth(changes):
    def run():
        given = changes | {"bandwidth": 0.35, "resamples": 0}
        test = of_test(selr.selr_test(larger_sample(), **TEST | given))
        fit = selr.fit(larger_sample(), **FIT | given)
        kept = {name: test[name] for name in ("statistic", "asymptotic", "estimates")}
        return kept | {
            "curves": fit.curves,
            "derivative": fit.derivative.curves,
            "controls": fit.controls.estimate,
        }

    return run


def adaptively(changes):
    def run():
        given = changes | {"bandwidth": "adaptive"}
        test = selr.selr_test(larger_sample(), **TEST | given)
        fit = selr.fit(larger_sample(), **FIT | given)
        return of_test(test) | {"ladder": test.ladder.statistic} | of_fit(fit) | {"bandwidth": test.bandwidth}

    return run


GIVEN_BANDWIDTH = {f"given, {name}": at_a_bandwidth(changes) for name, changes in LARGER.items()}
ADAPTIVE = {
    f"adaptive, {name}": adaptively(changes)
    for name, changes in (LARGER | {"plain": {}, "serial": {"dependence": "serial"}}).items()
}
# The file of each release's numbers, and its calls.
RECORDS = {"aeaa107": ("numbers.json", CALLS), "16ed93c": ("numbers_3.json", GIVEN_BANDWIDTH)}
EVERY_CALL = CALLS | GIVEN_BANDWIDTH | ADAPTIVE


@cache
def numbers(name):
    """Each quantity of a call as a flat list, with None for NaN."""
    return {
        quantity: [None if np.isnan(v) else float(f"{v:.9g}") for v in np.asarray(values, float).ravel()]
        for quantity, values in EVERY_CALL[name]().items()
    }
