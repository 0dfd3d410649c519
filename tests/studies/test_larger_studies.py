from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import selr_core as selr

CURVES = {"Intercept": "0.5 - u", "x": "0.4 + r*(u-0.5)", "w": "0.3"}
NULL = {"x": "constant"}


def test_yes_or_no_outcomes_have_the_log_odds_typed():
    data = selr.Scenario(40_000, {"Intercept": "-1", "x": "r"}, binary=["x"], family="binomial").sample(r=2)
    np.testing.assert_allclose(data.groupby("x")["y"].mean(), expit([-1, 1]), atol=0.01)


@pytest.mark.parametrize(("dispersion", "law"), [(0, stats.poisson(3)), (0.5, stats.nbinom(2, 2 / 5))])
def test_counts_follow_their_law(dispersion, law):
    scenario = selr.Scenario(20_000, {"Intercept": "log(3)"}, family="poisson", dispersion=dispersion)
    shares = np.bincount(scenario.sample()["y"].astype(int))[:9] / scenario.n
    np.testing.assert_allclose(shares, law.pmf(np.arange(9)), atol=0.01)


@pytest.mark.parametrize(
    ("scenario", "study", "said"),
    [
        ({"family": "binomial", "variance": "2"}, {}, "follows from its mean"),
        ({"dispersion": 1}, {}, "Only counts"),
        ({"family": "poisson", "coefficients": {"Intercept": "40"}}, {}, "logarithm"),
        ({}, {"family": "poisson"}, "cannot be tested as poisson"),
        ({}, {"controls": ["age"]}, "not one of the scenario's covariates"),
        ({"family": "binomial", "coefficients": {"Intercept": "-20"}}, {}, "same in every row"),
    ],
)
def test_what_has_no_meaning_is_refused(scenario, study, said):
    with pytest.raises(selr.InputError, match=said):
        selr.null_study(selr.Scenario(**scenario), replications=20, **study)


@pytest.mark.parametrize(
    ("family", "settings"),
    [
        ("binomial", {}),
        ("poisson", {"controls": ["w"]}),
        ("gaussian", {"controls": ["w"], "curved": ["x", "w"], "period": 0.8}),
    ],
)
def test_a_study_computes_the_public_tests_statistic(family, settings):
    scenario = selr.Scenario(150, CURVES, family=family)
    study = selr.null_study(scenario, null=NULL, bandwidth=0.35, replications=20, workers=1, **settings)
    draw = scenario.draw(np.random.default_rng(np.random.SeedSequence(0).spawn(1)[0]))
    data = pd.DataFrame(
        {"y": scenario.outcomes(draw, [0])[0], "u": draw.u, "x": draw.x[:, 1], "w": draw.x[:, 2]}
    )
    x = ["x"] if "controls" in settings else ["x", "w"]
    result = selr.selr_test(
        data, y="y", u="u", x=x, null=NULL, bandwidth=0.35, family=family, resamples=0, **settings
    )
    assert study.statistics[0] == pytest.approx(result.statistic, rel=1e-3)


def panel(family):
    """Units and a control that move with U and X: a study that lost them would find a change at r = 0."""
    generator, n = np.random.default_rng(0), 200
    unit = np.arange(n) // 5
    level = generator.normal(size=n // 5)[unit]
    u, x = generator.random(n), level + generator.normal(size=n)
    c, weight = x * u + 0.3 * generator.normal(size=n), generator.uniform(0.5, 2, n)
    eta = 1 + 0.5 * level + 0.5 * c + x * (0.1 + 0.3 * np.cos(2 * np.pi * u))
    y = (
        generator.poisson(weight * np.exp(eta))
        if family == "poisson"
        else eta + 0.3 * generator.normal(size=n)
    )
    rare = np.where(np.arange(n) == 3, "b", "a")
    return pd.DataFrame({"y": y, "u": u, "x": x, "c": c, "rare": rare, "unit": unit, "weight": weight})


@pytest.mark.parametrize(
    "settings", [{"sample_weights": "weight", "period": 1}, {"family": "poisson", "exposure": "weight"}]
)
def test_a_fitted_study_keeps_the_whole_model(settings):
    data = panel(settings.get("family"))
    model = {"y": "y", "u": "u", "x": ["x"], "controls": ["c", "rare"], "fixed_effects": ["unit"], **settings}
    scenario = selr.scenario_from_fit(selr.fit(data, **model, resamples=0), NULL)
    draw = scenario.draw(np.random.default_rng(0))
    assert (pd.Series(scenario.design.effects[0][draw.rows]).groupby(draw.units).nunique() == 1).all()
    assert set(np.bincount(draw.units)) == {5}

    study = selr.power_study(scenario, null=NULL, r=1, replications=20, workers=1)
    real = selr.selr_test(data, **model, null=NULL, weighting="none", resamples=99)
    assert study.table["selr"].item() > 0.9 and real.pvalue <= 0.05
    assert study.table["selr_critical"].item() == pytest.approx(
        np.quantile(real.null_statistics, 0.93), rel=0.5
    )
    assert np.isnan(study.table["theorem5"].item())


def test_fitted_counts_keep_their_overdispersion():
    truth = selr.Scenario(3000, CURVES, family="poisson", dispersion=0.5)
    fitted = selr.fit(truth.sample(), y="y", u="u", x=["x"], controls=["w"], family="poisson", resamples=0)
    scenario = selr.scenario_from_fit(fitted, NULL)
    assert scenario.dispersion == pytest.approx(0.5, abs=0.1)
    assert scenario.sample()["y"].mean() == pytest.approx(
        replace(truth, n=20_000).sample()["y"].mean(), rel=0.1
    )


def test_the_adaptive_test_finds_a_quick_wave_that_one_bandwidth_misses():
    wave = selr.Scenario(200, {"Intercept": "r*cos(8*pi*u)"})
    single, adaptive = (
        selr.power_study(wave, null="zero", r=1, bandwidth=width, replications=20, workers=1)
        .table["selr"]
        .item()
        for width in (None, "adaptive")
    )
    assert adaptive > single + 0.3
