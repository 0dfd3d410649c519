"""Averages, differences, predictions and the ordinary models beside a fit, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import norm

import selr_core as selr
from selr_core._diagnostics.overlap import overlap
from selr_core._fit.effects import contrast, effect_at, outcome_difference
from selr_core._fit.linear import binned_effects, linear_interaction

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.SpecificationWarning")
MODEL = {"y": "y", "u": "u", "x": ["x", "arm"]}
FLAT = {"kernel": "uniform", "bandwidth": 10, "resamples": 0}
KINDS = pytest.mark.parametrize("bandwidth", [None, "adaptive"])
OUTCOMES = {"gaussian": "y", "binomial": "yes", "poisson": "visits"}
FAMILIES = {
    "gaussian": sm.families.Gaussian,
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}


@pytest.fixture(scope="module")
def study():
    """The effect of x is u - 0.5, and arm c is 1 above the others."""
    rng, n = np.random.default_rng(8), 900
    u, x, c = rng.random(n), rng.normal(size=n), 50 + rng.normal(size=n)
    arm, site, years = rng.choice(["a", "b", "c"], n), rng.integers(10, size=n), rng.uniform(1, 3, n)
    eta = u - 1 + (u - 0.5) * x + (arm == "c") + 0.3 * (c - 50) + site / 20
    return pd.DataFrame({"u": u, "x": x, "c": c, "arm": arm, "site": site, "years": years}).assign(
        y=eta + (0.3 + 0.3 * np.abs(x)) * rng.normal(size=n),
        yes=1 * (rng.random(n) < expit(eta)),
        visits=rng.poisson(years * np.exp(eta)),
        w=rng.uniform(0.5, 2, n),
        school=rng.integers(60, size=n),
    )


def both(study, family, **arguments):
    """A fit with controls, fixed effects and weights, and statsmodels' linear interaction."""
    y, exposure = OUTCOMES[family], "years" if family == "poisson" else None
    ordinary = smf.glm(
        f"{y} ~ (x + arm) * u + c + C(site)",
        study,
        family=FAMILIES[family](),
        var_weights=study.w,
        **{"exposure": study.years} if exposure else {},
    ).fit(tol=1e-12, cov_type="HC0")
    adjusted = {"controls": ["c"], "fixed_effects": ["site"], "sample_weights": "w", "exposure": exposure}
    return selr.fit(study, **MODEL | {"y": y}, **adjusted, family=family, **arguments), ordinary


def half(interval):
    return (interval["upper"] - interval["lower"]) / 2


@pytest.mark.parametrize("family", OUTCOMES)
def test_with_one_flat_window_every_summary_is_the_ordinary_models(study, family):
    fit, ordinary = both(study, family, **FLAT)
    level, slope = ordinary.params[["x", "x:u"]]
    assert fit.average.loc["x", "estimate"] == pytest.approx(
        level + slope * np.average(study.u, weights=study.w)
    )
    assert fit.difference("x", 0.2, 0.9)["estimate"] == pytest.approx(0.7 * slope)
    for rows in (study.head(7), study):
        expected = ordinary.predict(rows, **{"exposure": rows.years} if family == "poisson" else {})
        np.testing.assert_allclose(fit.predict(rows)["estimate"], expected, atol=1e-5)


@pytest.mark.parametrize("family", OUTCOMES)
def test_the_linear_interaction_is_the_ordinary_model(study, family):
    fit, ordinary = both(study, family, resamples=0)
    line, names = linear_interaction(fit), ["u", "x:u", "arm[T.b]:u", "arm[T.c]:u"]
    np.testing.assert_allclose(line.slopes["estimate"], ordinary.params[names], atol=1e-6)
    np.testing.assert_allclose(half(line.slopes), norm.ppf(0.975) * ordinary.bse[names], rtol=0.08)
    expected = ordinary.params["x"] + ordinary.params["x:u"] * fit.curves.index
    np.testing.assert_allclose(line.lines["x"], expected, atol=1e-6)


def test_the_linear_interaction_has_hc2_errors_and_a_p_value_to_match(study):
    slopes = linear_interaction(selr.fit(study, **MODEL, fixed_effects=["school"], resamples=0)).slopes
    ordinary = smf.ols("y ~ (x + arm) * u + C(school)", study).fit(cov_type="HC2")
    assert 1 < half(slopes)["x"] / (norm.ppf(0.975) * ordinary.bse["x:u"]) < 1.015  # Student's t
    assert slopes.loc["arm[b]", "pvalue"] == pytest.approx(ordinary.pvalues["arm[T.b]:u"], abs=0.002)


def test_with_a_few_equal_clusters_the_linear_interaction_is_students_test_of_their_slopes():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"u": np.tile(np.arange(10.0), 6), "person": np.repeat(np.arange(6), 10)})
    data["y"] = rng.normal(size=6)[data.person] * data.u + rng.normal(size=60)
    own = [np.polyfit(rows.u, rows.y, 1)[0] for _, rows in data.groupby("person")]
    expected = sm.OLS(own, np.ones(6)).fit()
    found = linear_interaction(selr.fit(data, y="y", u="u", cluster="person", resamples=0)).slopes.iloc[0]
    np.testing.assert_allclose(
        found, [*expected.params, *expected.conf_int()[0], *expected.pvalues], rtol=1e-6
    )


def test_the_linear_interaction_of_a_series_has_its_long_run_variance():
    e = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=4000))
    data = pd.DataFrame({"u": np.linspace(0, 1, 4000), "y": e})
    slopes = linear_interaction(selr.fit(data, y="y", u="u", dependence="serial", resamples=0)).slopes
    assert half(slopes).iloc[0] == pytest.approx(norm.ppf(0.975) * np.sqrt(12 / 4000) / 0.4, rel=0.12)


def test_the_linear_interaction_of_a_median_is_a_quantile_regression(study):
    data = study.assign(y=study.y + np.random.default_rng(0).exponential(size=len(study)))
    slopes = linear_interaction(selr.fit(data, **MODEL, g="median", resamples=0)).slopes
    ordinary = smf.quantreg("y ~ (x + arm) * u", data).fit(0.5)
    assert slopes.loc["x", "estimate"] == pytest.approx(ordinary.params["x:u"], abs=ordinary.bse["x:u"] / 2)
    assert half(slopes)["x"] == pytest.approx(norm.ppf(0.975) * ordinary.bse["x:u"], rel=0.35)


def test_each_bin_has_its_own_line(study):
    table = binned_effects(selr.fit(study, **MODEL, resamples=0)).query("term == 'x'")
    assert table["rows"].tolist() == [300] * 3
    for row in table.itertuples():
        rows = study[study.u.between(row.start, row.end)].assign(t=lambda d: d.u - d.u.median())
        ordinary = smf.ols("y ~ (x + arm) * t", rows).fit(cov_type="HC2")
        assert (row.at, row.estimate) == pytest.approx((rows.u.median(), ordinary.params["x"]))
        assert row.upper - row.estimate == pytest.approx(norm.ppf(0.975) * ordinary.bse["x"], rel=0.02)


def test_a_bin_without_a_group_has_no_estimate_for_it(study):
    data = study[(study.arm != "c") | (study.u > 0.5)].assign(u=lambda d: d.u.round(1))
    table = binned_effects(selr.fit(data, **MODEL, resamples=0))
    assert table[table["estimate"].isna()]["term"].tolist() == ["arm[c]"]


@KINDS
def test_summaries_agree_with_the_curves_and_hold_the_truth(study, bandwidth):
    arguments = MODEL | {"controls": ["c"], "bandwidth": bandwidth}
    fit, points = selr.fit(study, **arguments), selr.fit(study, **arguments, at=[0.213, 0.87])
    change = fit.difference("x", 0.213, 0.87)
    assert change["estimate"] == pytest.approx(np.diff(points.curves["x"])[0])
    assert change["lower"] < 0.657 < change["upper"]
    found = effect_at(fit, "x", [0.213, 0.87])
    np.testing.assert_allclose(found["estimate"], points.curves["x"])
    np.testing.assert_allclose(half(found), (points.upper - points.lower)["x"] / 2, rtol=0.15)
    every = selr.fit(study, **arguments, at=study.u, resamples=0).curves
    np.testing.assert_allclose(fit.average["estimate"], every.mean(), atol=1e-4)
    # Averaged over U, a curve is about as well known as a constant effect would be.
    ordinary = smf.ols("y ~ (x + arm) * I(u - u.mean()) + c", study).fit(cov_type="HC2")
    assert half(fit.average)["x"] == pytest.approx(norm.ppf(0.975) * ordinary.bse["x"], rel=0.2)


@KINDS
@pytest.mark.parametrize("g", ["mean", "robust"])
def test_controls_are_in_the_outcomes_units(study, bandwidth, g):
    data = study.assign(y=100 * study.y)
    found = selr.fit(data, **MODEL, controls=["c"], g=g, bandwidth=bandwidth, resamples=0).controls.loc["c"]
    ordinary = smf.ols("y ~ (x + arm) * u + c", data).fit(cov_type="HC2")
    assert found["estimate"] == pytest.approx(ordinary.params["c"], abs=ordinary.bse["c"])
    assert half(found) == pytest.approx(norm.ppf(0.975) * ordinary.bse["c"], rel=0.15)


@KINDS
def test_a_prediction_allows_for_the_correlation_of_its_parts(study, bandwidth):
    # With x and c counted from the new row's values, the prediction is the intercept.
    arguments = {"y": "y", "u": "u", "x": ["x"], "controls": ["c"], "bandwidth": bandwidth, "at": [0.4]}
    far = study.assign(x=study.x + 20)
    found = selr.fit(far, **arguments).predict(pd.DataFrame({"u": [0.4], "x": [21], "c": [49]})).iloc[0]
    moved = selr.fit(far.assign(x=far.x - 21, c=far.c - 49), **arguments)
    assert found["estimate"] == pytest.approx(moved.curves.iloc[0, 0], abs=1e-6)
    assert half(found) == pytest.approx((moved.upper - moved.lower).iloc[0, 0] / 2, rel=0.15)


@KINDS
def test_any_two_arms_can_be_compared(study, bandwidth):
    fit = selr.fit(study, **MODEL, bandwidth=bandwidth)
    found = contrast(fit, "arm[c]", "arm[b]")
    np.testing.assert_allclose(found.curves["arm[c]"], fit.curves["arm[c]"] - fit.curves["arm[b]"], atol=1e-9)
    relevelled = study.assign(arm=pd.Categorical(study.arm, ["b", "a", "c"]))
    direct = selr.fit(relevelled, **MODEL, bandwidth=bandwidth)
    widths = [(b.simultaneous_upper - b.simultaneous_lower)["arm[c]"].median() for b in (found, direct)]
    assert widths[0] == pytest.approx(widths[1], rel=0.25)
    assert found.regions["sign"].tolist() == [1]
    assert contrast(fit, None, "arm[c]").regions["sign"].tolist() == [-1]


@KINDS
def test_regions_are_where_the_simultaneous_band_excludes_zero(study, bandwidth):
    fit = selr.fit(study, **MODEL, bandwidth=bandwidth, resamples=199)
    signs = pd.DataFrame(0, fit.curves.index, fit.curves.columns)
    for row in fit.regions.itertuples():
        signs.loc[row.start : row.end, row.term] = row.sign
    assert signs.equals(1 * (fit.simultaneous_lower > 0) - 1 * (fit.simultaneous_upper < 0))
    assert fit.regions.query("term == 'x'")["sign"].drop_duplicates().tolist() == [-1, 1]


@KINDS
def test_a_difference_in_probability_is_that_of_the_two_groups(study, bandwidth):
    fit = selr.fit(study, y="yes", u="u", x=["arm"], family="binomial", bandwidth=bandwidth, resamples=0)
    treated, control = (pd.DataFrame({"u": [0.3, 0.6], "arm": arm}) for arm in "ca")
    found, each = (
        outcome_difference(fit, treated, control),
        [fit.predict(rows) for rows in (treated, control)],
    )
    np.testing.assert_allclose(found["estimate"], each[0]["estimate"] - each[1]["estimate"])
    np.testing.assert_allclose(half(found), np.hypot(*map(half, each)), rtol=0.25)  # separate rows


@KINDS
def test_a_group_is_predicted_wherever_it_has_rows_and_nowhere_else(study, bandwidth):
    data = study[(study.arm == "c") == (study.u > 0.7)]
    fit = selr.fit(data, **MODEL, bandwidth=bandwidth, resamples=0)
    rows = pd.DataFrame({"u": [0.99, 0.99, 0.1, 2, 0.2], "arm": [*"cacca"], "x": [0, 0, 0, 0, None]})
    found = fit.predict(rows)
    assert found["estimate"].notna().tolist() == [True, False, False, False, False]
    assert found.loc[0, "lower"] < 1.2 < found.loc[0, "upper"]
    assert [check.columns for check in fit.checks if check.code == "overlap"] == [("arm",)]
    assert overlap(fit)["outside"].round(1).tolist() == [0, 1]


def test_the_overlap_is_the_stretch_that_both_groups_share():
    birds = selr.load_example("penguins")
    fit = selr.fit(birds, y="Body mass", u="Flipper length", x=["Sex", "Species"], resamples=0)
    ranges = birds.dropna(subset="Sex").groupby("Species")["Flipper length"].agg(["min", "max"])
    expected = [ranges.loc["Gentoo", "min"], ranges.loc["Adelie", "max"]]
    assert overlap(fit).loc["Species[Gentoo]", ["start", "end"]].tolist() == expected
    assert [check.columns for check in fit.checks if check.code == "overlap"] == [("Species",)]


def test_an_adaptive_fit_predicts_its_own_fitted_values_with_dates_bends_and_levels(study):
    data = study.assign(u=pd.Timestamp("2020-01-01") + pd.to_timedelta((900 * study.u).round(), "D"))
    adjusted = {"controls": ["c"], "curved": ["c", "x"], "fixed_effects": ["site", "school"]}
    fit = selr.fit(data, **MODEL, **adjusted, bandwidth="adaptive")
    np.testing.assert_allclose(fit.predict(data[5:20])["estimate"], fit.residuals["fitted"][5:20], atol=1e-7)
    assert fit.predict(data.drop(columns="site"))["estimate"].mean() == pytest.approx(data.y.mean())
    assert fit.difference("x", "2020-03-01", "2022-03-01")["lower"] > 0
    assert fit.regions["start"].dtype.kind == "M"
    assert fit.predict(data[:0]).shape == (0, 3)


@KINDS
def test_a_curve_without_a_level_has_differences_but_no_average_and_no_regions(study, bandwidth):
    data = study.assign(treated=study.school % 2, y=study.y + 3 * (study.school % 2) * study.u)
    fit = selr.fit(
        data, y="y", u="u", x=["treated"], fixed_effects=["school"], bandwidth=bandwidth, resamples=99
    )
    assert fit.average.isna().all(axis=None) and "treated" not in set(fit.regions["term"])
    assert fit.difference("treated", 0.2, 0.8)["estimate"] == pytest.approx(1.8, abs=0.5)
    middle = fit.curves.index[50]
    assert effect_at(fit, "treated", middle).iloc[0, 0] == pytest.approx(fit.curves.loc[middle, "treated"])
    assert abs(fit.curves["treated"].mean()) < 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, _: fit.difference("dose", 0.1, 0.2), "no term 'dose'"),
        (lambda fit, _: fit.difference("x", 0.1, 7), "beyond the data"),
        (lambda fit, _: fit.difference("x", "low", 0.2), "Give numbers"),
        (lambda fit, rows: fit.predict(rows.drop(columns="x")), "one column each for 'x'"),
        (lambda fit, rows: fit.predict(rows.assign(arm="d")), "No fitted row has 'd'"),
        (lambda fit, rows: fit.predict(rows.assign(x="high")), "'x' held numbers"),
        (lambda fit, rows: fit.predict(rows.assign(x=np.inf)), "infinite"),
        (lambda fit, rows: fit.predict(rows.to_numpy()), "DataFrame"),
    ],
)
def test_what_cannot_be_answered_is_refused(study, call, message):
    with pytest.raises(selr.InputError, match=message):
        call(selr.fit(study, **MODEL, bandwidth="adaptive"), study.head())
