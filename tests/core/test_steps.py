"""A test for each statistical step that a result would survive the loss of, looking no less plausible."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import chi2, norm
from scipy.stats import t as student

import selr_core as selr

CURVE = {"y": "y", "u": "u"}
SLOPE = CURVE | {"x": ["x"], "null": {"x": "constant"}}


def noise(n, seed=0, autoregression=()):
    """U is time, x is standard normal, and y is noise."""
    e, x = np.random.default_rng(seed).normal(size=(2, n + 50))
    y = lfilter([1], [1, *np.negative(autoregression)], e)
    return pd.DataFrame({"u": np.linspace(0, 1, n), "x": x[50:], "y": y[50:]})


def half_width(bands, kind=""):
    return (getattr(bands, f"{kind}upper") - getattr(bands, f"{kind}lower")).iloc[:, -1].to_numpy() / 2


def test_a_simultaneous_band_over_separate_windows_is_sidaks():
    result = selr.fit(noise(4000), **CURVE, bandwidth=0.05, at=np.arange(0.05, 1, 0.1))
    expected = norm.ppf((1 + 0.95**0.1) / 2) / norm.ppf(0.975)
    for bands in (result, result.derivative):
        ratios = half_width(bands, "simultaneous_") / half_width(bands)
        assert ratios.mean() == pytest.approx(expected, rel=0.06)


def test_a_simultaneous_band_allows_for_leverage_twice():
    # At one point the two bands share their critical value. A dose's mean leaves 4/5 of the variance.
    data = noise(30).assign(u=np.tile([0, 1, 2, 20, 21, 22], 5))
    result = selr.fit(data, **CURVE, bandwidth=10, at=[1], dependence="serial")
    assert half_width(result, "simultaneous_") / half_width(result) == pytest.approx(1.25**0.5, abs=0.06)


def test_a_window_that_missed_the_heavy_rows_gets_no_narrow_band():
    data = noise(2000)
    data["w"] = np.where((data.index % 10 == 0) & ((data.u - 0.5).abs() > 0.05), 10, 1)
    result = selr.fit(data, **CURVE, sample_weights="w", bandwidth=0.05, at=[0.5], resamples=299)
    plain = selr.fit(data, **CURVE, bandwidth=0.05, at=[0.5], resamples=299)
    assert half_width(result) > 1.5 * half_width(plain)  # Kish's design effect gives 1.7


def test_a_band_for_a_series_has_its_long_run_variance():
    data = noise(4000, autoregression=[0.6])
    serial, independent = (
        half_width(selr.fit(data, **CURVE, at=[0.2, 0.5, 0.8], dependence=kind)) for kind in ("serial", None)
    )
    assert (serial / independent).mean() == pytest.approx(np.sqrt(1.6 / 0.4), rel=0.12)


def test_bands_are_centred_without_the_leading_bias_and_still_hold_the_curve():
    data = noise(1000)
    data["y"] = 1e-6 * data.y + data.u**3
    result = selr.fit(data, **CURVE, bandwidth=0.3, at=[0.5])
    # Smoothing lifts both; the true level is 1/8 and the true slope 3/4.
    for bands, truth in ((result, 0.125), (result.derivative, 0.75)):
        assert bands.curves.iloc[0, 0] > 1.02 * truth
        assert bands.upper.iloc[0, 0] == bands.curves.iloc[0, 0]
        assert bands.lower.iloc[0, 0] == pytest.approx(truth, rel=1e-4)


def test_a_series_may_depend_on_more_than_its_last_row():
    data = noise(4000, autoregression=[0, 0.5])
    serial, independent = (
        half_width(selr.fit(data, **CURVE, at=[0.2, 0.5, 0.8], dependence=kind, resamples=299))
        for kind in ("serial", None)
    )
    assert (serial / independent).mean() == pytest.approx(np.sqrt(1.5 / 0.5), rel=0.15)


def test_what_a_false_null_leaves_does_not_pass_for_dependence():
    data = noise(400)
    arguments = CURVE | {"null": "zero", "bandwidth": 0.3, "dependence": "serial", "resamples": 99}
    true, false = (
        selr.selr_test(data.assign(y=data.y + size * np.sin(4 * data.u)), **arguments) for size in (0, 2)
    )
    assert false.null_statistics.mean() == pytest.approx(true.null_statistics.mean(), rel=0.3)


@pytest.mark.parametrize(("null", "df"), [("zero", 2), ("constant", 1)])
def test_resamples_fit_the_nulls_parameters_again(null, df):
    # One window holds every row, so twice the statistic is Owen's chi-square for a level and a slope.
    result = selr.selr_test(noise(300), **CURVE, null=null, kernel="uniform", bandwidth=10)
    assert 2 * result.null_statistics.mean() == pytest.approx(df, rel=0.15)


def test_resamples_bend_as_the_data_do():
    observed, resampled = [], []
    for seed in range(6):
        data = noise(400, seed)
        data["x"] = 4 * data.u + 0.5 * data.x
        data["y"] = np.sin(2 * np.pi * data.u) + data.x + 0.1 * data.y
        result = selr.selr_test(data, **SLOPE, resamples=19)
        observed, resampled = [*observed, result.statistic], [*resampled, result.null_statistics.mean()]
    assert np.mean(resampled) == pytest.approx(np.mean(observed), rel=0.25)


def test_resamples_for_a_quantile_satisfy_its_null():
    result = selr.selr_test(noise(1000), **CURVE, g=selr.Quantile(0.85), null=norm.ppf(0.85), resamples=99)
    mean = selr.selr_test(noise(1000), **CURVE, null="zero", resamples=99)
    # Wilks: the null law does not depend on G.
    assert result.null_statistics.mean() == pytest.approx(mean.null_statistics.mean(), rel=0.3)


def test_the_nulls_parameters_are_weighted_by_the_local_variance():
    gaps = []
    for seed in range(5):
        data = noise(600, seed)
        spread = np.exp(4 * data.u.to_numpy())
        data["y"] *= spread
        found = selr.selr_test(data, **CURVE, bandwidth=0.3, resamples=0).estimates["Intercept"]["value"]
        weights = spread**-2
        gaps.append((found - np.average(data.y, weights=weights)) * np.sqrt(weights.sum()))
    assert np.abs(gaps).max() < 1  # in standard errors; the plain mean's is five times as large


def test_the_nulls_parameters_are_fitted_with_g():
    data = noise(1000)
    data["y"] += 6 * data.u
    result = selr.selr_test(data, **CURVE, g=selr.Quantile(0.85), resamples=0)
    assert result.estimates["Intercept"]["value"] == pytest.approx(data.y.quantile(0.85), abs=0.1)


def test_few_clusters_get_students_interval():
    ratios = []
    for seed in range(5):
        means = np.random.default_rng(seed).normal(size=10)
        data = noise(400, seed).assign(school=np.arange(400) % 10)
        data["y"] = 0.01 * data.y + means[data.school]
        result = selr.fit(data, **CURVE, at=[0.5], cluster="school")
        ratios.append(half_width(result)[0] / (student.ppf(0.975, 9) * means.std(ddof=1) / np.sqrt(10)))
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)


def test_a_quantile_is_smoothed_on_the_local_scale():
    data = noise(6000)
    data["y"] *= np.exp(6 * data.u)
    curve = selr.fit(data, **CURVE, g=selr.Quantile(0.9), at=[0.1], bandwidth=0.1, resamples=0).curves
    assert curve.iloc[0, 0] == pytest.approx(np.exp(0.6) * norm.ppf(0.9), rel=0.15)


def test_a_window_of_a_few_rows_says_nothing():
    data = pd.concat([noise(100), noise(5).assign(u=lambda far: 9 + far.u / 10)])
    local = selr.selr_test(data, **CURVE, null="zero", bandwidth=0.3, exact=True, resamples=0).local
    assert (local.contribution.isna() == (local.index > 1)).all()


def test_one_row_of_a_category_is_no_evidence_against_the_null():
    data = noise(200).assign(x=np.arange(200) == 100)
    assert selr.selr_test(data, **CURVE, x=["x"], null={"x": "zero"}, resamples=0).statistic < 1e-6


def test_no_scale_wins_the_search_by_its_longer_tail():
    result = selr.selr_test(noise(150), **CURVE, bandwidth="multiscale", resamples=1999)
    # The largest of several standard normals lies between one of them and Bonferroni's bound.
    assert norm.isf(0.01) < np.quantile(result.null_statistics, 0.99) < norm.isf(0.01 / len(result.ladder))
    assert result.null_statistics.mean() > 0.1


def test_the_simultaneous_envelope_allows_for_every_window():
    local = selr.selr_test(noise(1000), **CURVE, null="zero", bandwidth=0.1, resamples=399).local
    ratio = (local.simultaneous_envelope / local.envelope).mean()
    # Five of the windows share no row.
    assert chi2.isf(0.05 / 5, 2) < ratio * chi2.isf(0.05, 2) < 1.2 * chi2.isf(0.05 / len(local), 2)


def test_cross_validation_predicts_rows_that_it_has_not_seen():
    data = noise(300)
    assert selr.cross_validate(data, **CURVE).scores.score.min() > 0.98 * data.y.var()
    series = noise(600, autoregression=[0.7])
    fooled, blocked = (selr.cross_validate(series, **CURVE, dependence=kind) for kind in (None, "serial"))
    assert fooled.scores.score.min() < 0.8 * series.y.var() < blocked.scores.score.min()
