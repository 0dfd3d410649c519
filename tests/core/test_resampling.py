"""Resamples must satisfy the null themselves, and keep the data's dependence."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import selr_core as selr
from selr_core._bootstrap.chooser import null_schemes, wild_scheme
from selr_core._model.bandwidth import model_for
from selr_core._model.design_builder import build_design
from selr_core._model.hypothesis import parse_null
from selr_core._model.spec import Spec
from selr_core._test.null_fit import fit_null


def model_of(data, g="mean", **columns):
    spec = Spec(g=g, weighting="none", **columns)
    return model_for(build_design(data, spec), spec, 0.4)


@pytest.mark.parametrize("g", [selr.Quantile(0.8), ["e*(1+(e>0))"], ["e", "e**2-1"]], ids=str)
def test_errors_drawn_for_a_g_that_is_not_odd_average_zero_in_it(trial, g):
    model = model_of(trial.assign(y=trial.z), g)
    assert not model.g._is_odd(model.pilot.errors)
    (scheme,) = null_schemes(model, model.pilot.errors, model.x.T, 0.4, None)
    drawn = scheme(np.random.default_rng(0), 2000).astype(float)
    for values in model.g._values(drawn):
        for half in np.array_split(values, 2, axis=1):
            assert abs(half.mean()) < 4 * half.std() / np.sqrt(half.size)


def test_a_cluster_shares_one_sign(trial):
    model = model_of(trial, cluster="group")
    signs = wild_scheme(model, np.ones(240))(np.random.default_rng(0), 100)
    assert pd.DataFrame(signs.T).groupby(model.design.clusters).nunique().eq(1).all(axis=None)
    assert len(np.unique(signs, axis=0)) == 8


def test_two_clusters_cannot_give_a_small_p_value(trial):
    data = trial.assign(y=0.3 + trial.z, half=trial.index % 2)
    assert selr.selr_test(data, y="y", u="u", null="zero", cluster="half", resamples=199).pvalue > 0.35


def test_repeating_rows_within_clusters_adds_no_evidence(trial):
    data = trial.assign(y=trial.z, row=trial.index)
    arguments = {"y": "y", "u": "u", "null": "zero", "bandwidth": 0.4, "resamples": 499}
    repeated = selr.selr_test(pd.concat([data] * 4), **arguments, cluster="row")
    assert repeated.pvalue == pytest.approx(selr.selr_test(data, **arguments).pvalue, abs=0.02)


def test_serial_resamples_keep_the_autocorrelation_in_the_tables_order():
    generator = np.random.default_rng(4)
    data = pd.DataFrame(
        {"y": lfilter([1], [1, -0.6], generator.normal(size=2000)), "u": generator.random(2000)}
    )
    model = model_of(data, dependence="serial")
    drawn = wild_scheme(model, model.pilot.errors)(generator, 50)
    series = drawn[:, np.argsort(model.design.positions)]
    assert np.mean(series[:, 1:] * series[:, :-1]) / series.var() == pytest.approx(0.6, abs=0.06)


def serial_draws(u, y):
    """The residuals, and resampled series in Y's units."""
    model = model_of(pd.DataFrame({"u": u, "y": y}), dependence="serial")
    errors = model.pilot.errors
    return errors, wild_scheme(model, errors)(np.random.default_rng(0), 50) * model.scale


def test_serial_resamples_get_back_dependence_that_smoothing_removed():
    noise, correlations = np.random.default_rng(0).normal(size=(30, 150)), []
    for y in lfilter([1], [1, -0.5], noise)[:, 50:]:
        both = serial_draws(np.linspace(0, 1, 100), y)
        correlations.append([np.mean(e[..., 1:] * e[..., :-1]) / e.var() for e in both])
    left, drawn = np.mean(correlations, axis=0)
    assert abs(drawn - 0.5) < 0.6 * abs(left - 0.5)


def test_the_pilot_keeps_a_curves_bend():
    u = np.linspace(0, 1, 200)
    model = model_of(pd.DataFrame({"u": u, "y": 9 * u**2 + 1e-4 * np.cos(np.pi * np.arange(200))}))
    np.testing.assert_allclose(model.pilot.fitted * model.scale, 9 * u**2, atol=1e-4)


def test_serial_resamples_keep_the_changing_spread():
    u = np.linspace(0, 1, 1000)
    _, series = serial_draws(u, np.exp(3 * u) * np.random.default_rng(0).normal(size=1000))
    for part in np.array_split(series / np.exp(3 * u), 3, axis=1):
        assert part.std() == pytest.approx(1, abs=0.12)


def test_residuals_are_restored_to_the_errors_size():
    variances = []
    for seed in range(10):
        data = pd.DataFrame(np.random.default_rng(seed).normal(size=(100, 6)), columns=[*"yuabcd"])
        model = model_of(data.assign(u=np.linspace(0, 1, 100)), x=[*"abcd"])
        null = fit_null(model, parse_null({"a": "constant"}, model.design))
        variances.append([np.mean(np.square(e * model.scale)) for e in (null.errors, model.pilot.errors)])
    np.testing.assert_allclose(np.mean(variances, axis=0), 1, atol=0.15)


def test_a_quantile_can_be_tested_with_clusters(trial):
    arguments = {"y": "y", "u": "u", "x": ["x", "w"], "g": selr.Quantile(0.7), "resamples": 99}
    data = trial.assign(pair=trial.index // 2)
    clustered = selr.selr_test(data, **arguments, null={"x": "constant"}, cluster="pair")
    independent = selr.selr_test(data, **arguments, null={"x": "constant"})
    assert clustered.null_statistics.mean() == pytest.approx(independent.null_statistics.mean(), rel=0.3)


def test_refitting_a_resample_is_least_squares(trial):
    model = model_of(trial, "zero_skew", x=["x"])
    null = fit_null(model, parse_null("constant", model.design))
    errors = np.random.default_rng(0).normal(size=(3, 240))
    expected = errors - (model.x @ np.linalg.lstsq(model.x, errors.T)[0]).T
    np.testing.assert_allclose(null.refit(errors, model_of(trial).pilot.influence), expected, atol=1e-10)


def test_p_values_under_a_true_null_are_roughly_uniform():
    generator, pvalues = np.random.default_rng(0), []
    for seed in range(100):
        u, x, e = generator.random(100), generator.normal(size=100), generator.normal(size=100)
        data = pd.DataFrame({"u": u, "x": x, "y": np.sin(3 * u) + x + np.sqrt(0.2 + x**2) * e})
        pvalues.append(
            selr.selr_test(
                data, y="y", u="u", x=["x"], null={"x": "constant"}, resamples=19, seed=seed
            ).pvalue
        )
    assert np.mean(pvalues) == pytest.approx(0.525, abs=3 * 0.29 / 10)
