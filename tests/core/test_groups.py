"""Clusters: several of them, those that were not declared, and too few to say anything."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import selr_core as selr
from benchmarks import grouped
from selr_core._fit.linear import linear_interaction
from selr_core._report.names import Names
from selr_core._report.text.verdict import verdict

MODEL = {"y": "y", "u": "u", "x": ["x"], "bandwidth": "adaptive"}


def run(data, **changes):
    return selr.selr_test(data, **MODEL | {"null": {"x": "constant"}, "resamples": 99} | changes)


def check(result, code):
    return next((found for found in result.checks if found.code == code), None)


def headline(result):
    return verdict(result, Names.of_result(result, result.hypothesis)).headline


def test_where_u_belongs_to_the_clusters_the_scales_are_those_of_their_means():
    data = grouped.schools(np.random.default_rng(12))
    means = run(data.groupby("group").mean())
    pd.testing.assert_series_equal(run(data, cluster="group").ladder.bandwidth, means.ladder.bandwidth)
    assert run(data).ladder.bandwidth.min() < means.ladder.bandwidth.min() / 2


def test_nested_clusters_are_the_outer_ones_however_they_are_numbered():
    data = grouped.classrooms(np.random.default_rng(0)).eval("again = room % 5")
    expected = run(data, cluster="school")
    for cluster in (["room", "school"], ["school", "again"], ["school"]):
        np.testing.assert_allclose(run(data, cluster=cluster).null_statistics, expected.null_statistics)
    assert "starting again" in " ".join(run(data, cluster=["school", "again"]).notes)


def test_numbers_that_restart_are_noticed_and_can_be_combined():
    data = grouped.classrooms(np.random.default_rng(1)).eval("again = room % 5")
    found = check(run(data.drop(columns="room"), cluster="again"), "restarted")
    assert found.decisive
    assert found.columns == ("school", "again")
    np.testing.assert_allclose(
        run(data, cluster=[found.columns]).null_statistics, run(data, cluster="room").null_statistics
    )


def test_crossed_resamples_have_the_variance_of_both_clusterings():
    data = grouped.subjects_by_items(np.random.default_rng(2), trends=3).assign(row=range(720))
    means = {
        str(cluster): run(data, cluster=cluster, bandwidth=0.6).null_statistics.mean()
        for cluster in ("subject", "item", "row", ["subject", "item"])
    }
    subject, item, row, both = means.values()
    assert both == pytest.approx(subject + item - row, rel=0.05)
    assert both > 1.15 * max(subject, item)


@pytest.mark.parametrize("bandwidth", ["adaptive", 0.5])
def test_crossed_intervals_are_wider_than_either_clustering_gives(bandwidth):
    data = grouped.subjects_by_items(np.random.default_rng(3), trends=2)
    fits = [
        selr.fit(data, **MODEL | {"bandwidth": bandwidth}, cluster=cluster, resamples=99, at=[0.3, 0.7])
        for cluster in ("subject", "item", ["item", "subject"])
    ]
    *each, both = (np.append((fit.upper - fit.lower).x, np.ptp(fit.average.loc["x"])) for fit in fits)
    assert (both > np.max(each, axis=0)).all()
    slope = linear_interaction(fits[2]).slopes.loc["x"]
    codes = data[["subject", "item"]].to_numpy()
    theirs = smf.ols("y ~ x * u", data).fit(cov_type="cluster", cov_kwds={"groups": codes})
    assert slope.estimate == pytest.approx(theirs.params["x:u"])
    assert 1 < (slope.upper - slope.lower) / np.ptp(theirs.conf_int().loc["x:u"]) < 1.5


def test_groups_that_differ_only_in_slope_are_named_even_among_the_fixed_effects():
    data = grouped.countries(np.random.default_rng(4))
    data["u"] += 0.05 * np.random.default_rng(5).normal(size=len(data))  # so that U does not give them away
    for more in ({}, {"fixed_effects": ["group"]}):
        found = check(run(data, **more), "repeated")
        assert (found.columns, found.decisive) == (("group",), True)
        assert "slope of its own" in found.message
    assert check(run(data, cluster="group"), "repeated") is None


def test_every_grouping_is_named_and_also_beside_a_declared_one():
    data = grouped.subjects_by_items(np.random.default_rng(6))
    data["y"] += np.random.default_rng(7).normal(size=30)[data.subject]
    assert set(check(run(data), "repeated").columns) == {"subject", "item"}
    assert check(run(data, cluster="subject"), "repeated").columns == ("item",)
    rooms = grouped.classrooms(np.random.default_rng(8))
    assert check(run(rooms, cluster="room"), "repeated").columns == ("school",)
    assert check(run(rooms, cluster="school"), "repeated") is None


def test_peoples_own_curves_do_not_flatten_a_hump():
    for seed in range(4):
        data = grouped.own_curves(np.random.default_rng(seed), hump=-4)
        wide = data.pivot(index="group", columns="u", values="y")
        rise = wide.iloc[:, 19:22].mean(axis=1) - wide.iloc[:, [0, -1]].mean(axis=1)
        low, high = stats.ttest_ind(rise[1::2], rise[::2]).confidence_interval()
        found = selr.fit(data, **MODEL, cluster="group").difference("x", 0, 0.5)
        np.testing.assert_allclose(found, [(low + high) / 2, low, high], atol=(high - low) / 4)


@pytest.mark.parametrize("treated", [1, 2])
@pytest.mark.parametrize("bandwidth", ["adaptive", None])
def test_one_or_two_treated_clusters_cannot_answer(treated, bandwidth):
    rng, (state, year) = np.random.default_rng(9), np.divmod(np.arange(480), 12)
    x = 1.0 * (state < treated)
    data = pd.DataFrame({"y": 5 * x * year + rng.normal(size=480), "u": year, "x": x, "state": state})
    result = run(data, cluster="state", bandwidth=bandwidth)
    assert result.pvalue >= 0.5
    assert headline(result).startswith("These data cannot answer")
    fit = selr.fit(data, **MODEL | {"bandwidth": bandwidth}, cluster="state", resamples=49)
    limits = [fit.lower.x, fit.simultaneous_upper.x, fit.average.loc["x"][1:], fit.difference("x", 1, 9)[1:]]
    assert pd.concat(limits).isna().all()
    assert pd.concat([fit.curves.x, fit.lower.Intercept, fit.average.loc["Intercept"]]).notna().all()
    assert check(fit, "unanswerable").decisive
    assert "cannot answer" in selr.html_report(result)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_separated_outcome_cannot_answer(family):
    rng = np.random.default_rng(10)
    data = pd.DataFrame({"u": rng.random(200), "x": np.arange(200) % 2, "free": rng.random(200) < 0.4})
    data["y"] = data.x * data.free
    assert headline(run(data, family=family)).startswith("These data cannot answer")
    assert check(run(data.assign(y=1 * data.free), family=family), "unanswerable") is None


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_fitted_scenario_keeps_its_clusters_as_alike_as_they_are(family):
    data = grouped.schools(np.random.default_rng(11), count=80)
    data["y"] = 1.0 * (data.y > 0) if family == "binomial" else data.y
    scenario = selr.scenario_from_fit(
        selr.fit(data, **MODEL, cluster="group", family=family), {"x": "constant"}
    )
    sample = scenario.with_rows(15_000).sample(r=0)

    def design_effect(frame):
        residuals = frame.y - frame.groupby("x").y.transform("mean")
        return 15 * residuals.groupby(np.arange(len(frame)) // 15).mean().var() / residuals.var()

    assert design_effect(data) > 3
    assert design_effect(sample) == pytest.approx(design_effect(data), rel=0.15)
