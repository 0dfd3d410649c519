from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import selr_core as selr
from selr_core._studies import paper
from selr_core._studies.inputs import study_spec
from selr_core._studies.null import plan_null_study

REFERENCE = pd.read_csv(Path(__file__).with_name("table1_reference.csv"))
TWO_TERMS = selr.Scenario(120, {"Intercept": "sin(2*u)", "x": "1 + r*u"})


@pytest.mark.parametrize(("n", "h"), [(100, 0.35938), (200, 0.30808), (800, 0.33959)])
def test_table_1_cells_against_the_reference(n, h):
    cells = REFERENCE[(REFERENCE.n == n) & (REFERENCE.h == h)]
    variances = [f"1 + {c1}*u^2" for c1 in cells.c1[1:]]
    study = selr.null_study(
        selr.Scenario(n), null="zero", bandwidth=h, variances=variances, replications=300, workers=1
    )
    # Three standard errors of the difference; the reference rests on 4,000 samples.
    margins = 3 * cells.sd.to_numpy() * np.sqrt(1 / 300 + 1 / 4000)
    np.testing.assert_array_less(np.abs(study.table["mean"].to_numpy() - cells["mean"].to_numpy()), margins)


def first_sample(scenario, seed):
    draw = scenario.draw(np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0]))
    return pd.DataFrame(
        {"y": scenario.signal(draw, 0) + scenario.noise(draw), "u": draw.u, "x": draw.x[:, 1]}
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"null": {"x": "constant"}},
        {"null": {"x": "1"}, "bandwidth": 0.4, "kernel": "epanechnikov"},
        {"null": {"x": "constant"}, "g": "robust", "weighting": "variance"},
    ],
)
def test_a_replication_is_the_public_test_on_its_sample(settings):
    study = selr.null_study(TWO_TERMS, **settings, replications=20, seed=4, workers=1)
    direct = selr.selr_test(first_sample(TWO_TERMS, 4), y="y", u="u", x=["x"], **settings, resamples=0)
    assert study.statistics[0] == pytest.approx(direct.statistic, rel=1e-3)
    assert study.samples.pvalue_asymptotic[0] == pytest.approx(direct.pvalue_asymptotic, rel=1e-2)


def test_goodness_of_fit_is_the_public_moment_test():
    study = selr.null_study(TWO_TERMS, null=None, g="symmetry", bandwidth=0.6, replications=20, workers=1)
    direct = selr.moment_test(first_sample(TWO_TERMS, 0), y="y", u="u", x=["x"], bandwidth=0.6, resamples=0)
    assert study.statistics[0] == pytest.approx(direct.statistic, rel=1e-3)
    assert "f_test_rate" not in study.table


def test_moment_matching_size_and_wilks_phenomenon():
    study = selr.null_study(
        selr.Scenario(), null="zero", bandwidth=0.3, variances=["9", "exp(12*u)"], replications=200, workers=1
    )
    scaled = study.r0 * study.statistics
    assert (scaled.mean(), scaled.var(ddof=1)) == pytest.approx(stats.chi2.stats(study.d0))
    rejected = study.scale * study.statistics > stats.chi2.isf(0.05, study.df)
    assert study.size == pytest.approx(rejected.mean(), abs=0.01)  # df varies a little with the range of U
    even, rescaled, _ = study.samples[["selr", "f_test"]].to_numpy().reshape(3, -1, 2)
    np.testing.assert_allclose(rescaled, even, rtol=1e-4)
    steep = study.table.iloc[-1]
    assert steep.f_test_rate_low > 0.12 > steep.selr_rate


def test_the_paper_agrees_with_the_public_studies():
    table = paper.table_2(20).run(workers=1)
    study = selr.null_study(selr.Scenario(), null="zero", bandwidth=200 ** (-2 / 9), replications=20)
    cell = table.query("test == 'selr' and critical_value == 3.16 and c1 == 0").squeeze()
    assert (cell["size"], cell.published_size) == ((study.statistics > 3.16).mean(), 0.22)
    assert len(table) == 56


@pytest.mark.parametrize(
    ("curve", "null", "holds"),
    [
        ("r*u", "zero", True),
        ("1 + r*u", "zero", False),
        ("1 + r*u", "constant", True),
        ("1000 + u", "constant", False),
        ("2 - u", "linear", True),
        ("u^2", "linear", False),
        ("sin(2*u)", "sin(2*u)", True),
        ("3*exp(-2*u)", "a*exp(b*u)", True),
        ("1 + sin(6*u)", "a*exp(b*u)", False),
    ],
)
def test_a_false_null_is_pointed_out(curve, null, holds):
    scenario = selr.Scenario(coefficients={"Intercept": "u > 0.5", "x": curve})
    warnings = plan_null_study(scenario, study_spec({"x": null})).warnings
    assert [("false even at r = 0" in warning) for warning in warnings] == ([] if holds else [True])


@pytest.mark.parametrize(
    ("errors", "g", "null", "warned"),
    [
        ("skewed", "mean", "zero", False),
        ("t", "median", "zero", False),
        ("skewed", "median", "zero", True),
        ("skewed", "median", "constant", False),
        ("normal", selr.Quantile(0.9), "zero", True),
        ("skewed", "symmetry", None, True),
        ("normal", ["e", "e^2 - 1"], None, False),
        ("normal", ["e", "e^2 - 2"], None, True),
    ],
)
def test_errors_that_break_g_are_pointed_out(errors, g, null, warned):
    study = plan_null_study(selr.Scenario(errors=errors), study_spec(null, g))
    assert any("G does not average zero" in warning for warning in study.warnings) == warned


def test_samples_that_cannot_be_tested_are_counted():
    study = selr.null_study(selr.Scenario(30), null="zero", bandwidth=0.12, replications=40, workers=1)
    assert 0 < len(study.statistics) < 40
    assert study.notes[0].startswith(f"{40 - len(study.statistics)} of 40 samples")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replications": 10**7}, "replications"),
        ({"replications": 2.5}, "replications"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"level": 5}, "level"),
        ({"bandwidth": -1}, "above zero"),
        ({"bandwidth": "multiscale"}, "cannot use"),
        ({"bandwidth": 0.001}, "bandwidth"),
        ({"null": {"dose": "zero"}}, "not a term"),
        ({"null": {"Intercept": ["zero"]}}, "not understood"),
        ({"null": object()}, "not understood"),
        ({"null": None}, "two or more parts"),
        ({"kernel": "box"}, "no kernel"),
        ({"weighting": "heavy"}, "no weighting"),
        ({"variances": list(range(2, 12))}, "at most 8"),
        ({"scenario": selr.Scenario(200_000)}, "rows"),
        ({"scenario": selr.Scenario(100_000), "replications": 100_000}, "fewer replications"),
        ({"scenario": "linear"}, "needs a Scenario"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(selr.InputError, match=message):
        selr.null_study(**{"scenario": selr.Scenario(), "null": "zero", "workers": 1, **arguments})
