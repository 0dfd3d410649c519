import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import chi2

import selr_core as selr

MODEL = {"y": "y", "u": "u", "x": ["x", "w"]}
G_CHOICES = ["mean", "robust", "median", "symmetry", "zero_skew"]


def quantile_regression(x, y, tau):
    dual = linprog(-y, A_eq=x.T, b_eq=(1 - tau) * x.sum(axis=0), bounds=(0, 1))
    return -dual.eqlin.marginals


def codes(result):
    return {check.code for check in result.checks}


@pytest.mark.parametrize(
    "g", [*G_CHOICES, selr.Quantile(0.75), selr.Symmetry(smooth=False), ["tanh(e)"]], ids=str
)
def test_every_g_finds_the_varying_slope_and_estimates_the_constant_one(trial, g):
    assert selr.selr_test(trial, **MODEL, null={"w": "constant"}, g=g, resamples=19).pvalue == 0.05
    constant = selr.selr_test(trial, **MODEL, null={"x": "constant"}, g=g, resamples=0)
    # The reference knows the other curves' forms: a cubic intercept, and a line for w.
    known = np.column_stack([trial.x, np.vander(trial.u, 4), trial.w, trial.w * trial.u])
    if g in ("median", selr.Quantile(0.75)):
        expected = quantile_regression(known, trial.y, 0.5 if g == "median" else 0.75)[0]
    else:
        expected = np.linalg.lstsq(known, trial.y)[0][0]
    assert constant.estimates["x"]["value"] == pytest.approx(expected, abs=0.04)


def test_the_figures_of_a_result_fit_together(trial):
    result = selr.selr_test(trial, **MODEL, null={"x": "constant"}, bandwidth=0.4, interval=(0.2, 0.8))
    constants = selr.kernel_constants("triweight")
    assert len(result.null_statistics) == 999
    assert result.pvalue == (1 + np.sum(result.null_statistics >= result.statistic)) / 1000
    assert (result.scale, result.df) == pytest.approx((constants.r_k, 0.6 * constants.c_k / 0.4))
    assert result.pvalue_asymptotic == pytest.approx(chi2.sf(result.scale * result.statistic, result.df))
    assert result.local.contribution @ result.local.weight == pytest.approx(result.statistic)
    assert result.local.weight.sum() == pytest.approx(trial.u.between(0.2, 0.8).sum())
    assert "x is constant" in result.summary()
    assert selr.selr_test(trial, **result.arguments).statistic == result.statistic
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


@pytest.mark.parametrize(
    "extra", [{}, {"g": "robust"}, {"cluster": "group"}, {"bandwidth": "multiscale"}], ids=str
)
def test_row_order_changes_nothing(trial, extra):
    trial["u"] = trial.u.round(2)
    first, second = (
        selr.selr_test(data, **MODEL, null={"x": "constant"}, resamples=19, **extra)
        for data in (trial, trial.sample(frac=1, random_state=0))
    )
    assert first.statistic == second.statistic
    np.testing.assert_array_equal(first.null_statistics, second.null_statistics)


@pytest.mark.parametrize("g", G_CHOICES)
@settings(max_examples=3, deadline=None, derandomize=True)
@given(powers=st.tuples(*[st.integers(-9, 12)] * 3), shift=st.floats(-100, 100))
def test_units_change_nothing(g, powers, shift):
    generator = np.random.default_rng(2)
    data = pd.DataFrame({"u": generator.uniform(size=200).round(2), "x": generator.normal(size=200)})
    data["y"] = data.x + np.exp(2 * data.u) * generator.normal(size=200)
    other = data.assign(u=data.u + shift, y=data.y + shift) * 3.7 * 10.0 ** np.array(powers)
    first, second = (
        selr.selr_test(frame, y="y", u="u", x=["x"], null={"x": "constant"}, g=g, resamples=9)
        for frame in (data, other)
    )
    assert second.statistic == pytest.approx(first.statistic, rel=1e-5)
    np.testing.assert_allclose(second.null_statistics, first.null_statistics, rtol=0.01)


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_a_date_is_the_same_as_its_days(trial, zone):
    trial["u"] = (trial.u * 3000).round()
    start = pd.Timestamp("2001-01-01", tz=zone)
    dated = trial.assign(u=start + pd.to_timedelta(trial.u, unit="D"))
    by_date = selr.selr_test(
        dated, **MODEL, bandwidth=pd.Timedelta(days=900), interval=("2002-01-01", "2007-01-01"), resamples=0
    )
    by_days = selr.selr_test(trial, **MODEL, bandwidth=900, interval=(365, 2191), resamples=0)
    assert by_date.statistic == pytest.approx(by_days.statistic)
    assert by_date.bandwidth == 900 and isinstance(by_date.local.index, pd.DatetimeIndex)


def test_a_column_covers_its_dummies_and_missing_rows_are_counted(trial):
    trial.loc[:4, "group"] = None
    trial.loc[3:6, "y"] = np.nan
    result = selr.selr_test(trial, y="y", u="u", x=["group"], null={"group": "zero"}, resamples=0)
    assert result.hypothesis == {"Intercept": "free", "group[b]": "zero", "group[c]": "zero"}
    assert (result.rows_used, result.rows_dropped) == (233, 7)
    assert "7 of 240 rows" in result.notes[0]


def test_a_strong_effect_is_capped_and_says_so(trial):
    result = selr.selr_test(trial.assign(y=trial.y + 100), y="y", u="u", null="zero", cap=0.5, resamples=19)
    assert result.statistic == pytest.approx(0.5 * len(trial))
    assert "capped" in codes(result) and any("convex hull" in note for note in result.notes)


def test_thin_windows_are_left_out_and_reported(trial):
    far = pd.concat([trial, trial.head(3).assign(u=[5, 6, 7])])
    arguments = {**MODEL, "null": {"x": "2"}, "bandwidth": 0.4, "exact": True, "resamples": 0}
    result = selr.selr_test(far, **arguments)
    assert result.statistic == pytest.approx(selr.selr_test(trial, **arguments).statistic)
    assert any("3 of 243 windows" in note for note in result.notes)


def test_a_category_with_a_row_of_its_own_changes_nothing_but_that_row(trial):
    trial["rare"] = trial.index == 0
    arguments = {"y": "y", "u": "u", "null": {"x": "2"}, "bandwidth": 0.5, "exact": True, "resamples": 0}
    result = selr.selr_test(trial, x=["x", "w", "rare"], **arguments)
    without = selr.selr_test(trial.iloc[1:], x=["x", "w"], **arguments)
    assert result.statistic == pytest.approx(without.statistic, rel=0.02)
    assert any("singular" in note for note in result.notes)


def test_u_among_the_x(trial):
    bent = trial.assign(y=4 * trial.u**2 + 0.1 * trial.z)
    assert selr.selr_test(bent, y="y", u="u", x=["u"], resamples=99).pvalue == 0.01
    absorbed = selr.selr_test(bent, y="y", u="u", x=["u"], null={"u": "constant"}, resamples=19)
    assert absorbed.pvalue == 1 and any("is U itself" in note for note in absorbed.notes)


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (1e4, 0), (50, 1950)])
def test_nonlinear_parameters_are_found_in_any_units(trial, scale, origin):
    data = trial.assign(y=2 * np.exp(1.5 * trial.u) * trial.x + 0.01 * trial.z, u=origin + scale * trial.u)
    estimates = selr.selr_test(data, y="y", u="u", x=["x"], null={"x": "a*exp(b*u)"}, resamples=0).estimates[
        "x"
    ]
    assert estimates["b"] * scale == pytest.approx(1.5, abs=0.005)
    assert estimates["a"] * np.exp(estimates["b"] * origin) == pytest.approx(2, abs=0.01)


def test_a_wave_with_unknown_frequency_and_phase_is_found(trial):
    data = trial.assign(y=1 + 2 * np.sin(9 * trial.u + 1) + 0.05 * trial.z)
    result = selr.selr_test(data, y="y", u="u", null="a + b*sin(c*u + d)", resamples=0)
    curve = result.null_curves["Intercept"]
    np.testing.assert_allclose(curve, 1 + 2 * np.sin(9 * curve.index + 1), atol=0.03)


def test_linear_is_its_formula_and_a_quadratic_is_recovered(trial):
    keyword, formula = (
        selr.selr_test(trial, **MODEL, null={"w": n}, resamples=9) for n in ("linear", "a+b*u")
    )
    assert keyword.statistic == pytest.approx(formula.statistic)
    data = trial.assign(y=1 - 2 * trial.u + 3 * trial.u**2 + 0.001 * trial.z)
    estimates = selr.selr_test(data, y="y", u="u", null="a + b*u + c*u**2", resamples=0).estimates
    assert estimates["Intercept"] == pytest.approx({"a": 1, "b": -2, "c": 3}, abs=0.005)


def test_the_multiscale_test_pays_for_its_search(trial):
    result = selr.selr_test(trial, **MODEL, null={"x": "constant"}, bandwidth="multiscale", resamples=99)
    assert len(result.ladder) >= 3 and result.bandwidth in set(result.ladder.bandwidth)
    assert result.ladder.pvalue.min() <= result.pvalue <= len(result.ladder) * result.ladder.pvalue.min()


def test_weights_act_only_when_the_noise_changes_and_never_on_a_bandwidth_set_by_hand(trial):
    def statistic(data, **arguments):
        return selr.selr_test(data, y="y", u="u", null="zero", resamples=0, **arguments).statistic

    even = trial.sort_values("u").assign(y=np.tile([0.5, -1, 2, -0.5, 1, -2], 40))
    assert statistic(even, weighting="variance") == statistic(even, weighting="none")
    rising = trial.assign(y=np.exp(3 * trial.u) * trial.z)
    assert statistic(rising) == statistic(rising, weighting="variance") != statistic(rising, weighting="none")
    assert statistic(rising, bandwidth=0.3) == statistic(rising, bandwidth=0.3, weighting="none")


def test_moment_test_finds_skew_and_has_theorem_3s_degrees_of_freedom(trial):
    skewed = trial.assign(y=trial.x + np.exp(trial.z))
    result = selr.moment_test(skewed, y="y", u="u", x=["x"], g=selr.Symmetry(3), bandwidth=0.6, resamples=19)
    assert result.pvalue == 0.05
    assert result.df == pytest.approx(2 * 2 * np.ptp(trial.u) * selr.kernel_constants().c_k / 0.6)


def test_term_table_is_holm_adjusted(trial):
    table = selr.term_tests(trial, y="y", u="u", x=["x", "w"], resamples=199)
    assert list(table.index) == ["Intercept", "x", "w"]
    assert (
        table.loc["x", "p_varies"]
        == selr.selr_test(trial, **MODEL, null={"x": "constant"}, resamples=199).pvalue
    )
    assert table.loc["w", "p_varies_adjusted"] == pytest.approx(6 / 200)
    assert (
        table.loc["x", "p_varies_adjusted"] == table.loc["x", "p_varies"] == table.iloc[:, :2].max(axis=None)
    )


def test_checks_speak_only_when_they_matter(trial):
    def checks(data, **arguments):
        return codes(selr.selr_test(data, **MODEL, null={"x": "constant"}, resamples=0, **arguments))

    assert checks(trial) == set()
    spoiled = trial.assign(y=trial.y + 50 * (trial.index == 7))
    assert "outliers" in checks(spoiled) and "outliers" not in checks(spoiled, g="robust")
    assert "few_clusters" in checks(trial, cluster="group")
    drifting = trial.assign(y=trial.y + np.sin(trial.index / 5))
    assert "serial" in checks(drifting) and "serial" not in checks(drifting, dependence="serial")


@pytest.mark.parametrize(
    ("law", "n", "warned"),
    [
        ("lognormal", 200, True),
        ("normal", 200, False),
        ("one outlier", 200, False),
        ("exponential", 9000, False),
    ],
)
def test_lopsided_noise_is_named_beside_a_borderline_rejection(law, n, warned):
    generator = np.random.default_rng(0)
    u = generator.random(n)
    noise = getattr(generator, law, generator.normal)(size=n) + 30 * (np.arange(n) == 0) * (
        law == "one outlier"
    )
    data = pd.DataFrame({"u": u, "y": 5 * u + noise})
    borderline, decisive = (selr.selr_test(data, y="y", u="u", resamples=count) for count in (19, 199))
    assert (borderline.pvalue, decisive.pvalue) == (0.05, 0.005)
    assert ("skewed" in codes(borderline)) == warned and "skewed" not in codes(decisive)


def test_progress_rises_to_one(trial):
    shares = []
    selr.selr_test(trial, **MODEL, resamples=29, seed=404, bandwidth="multiscale", progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)
