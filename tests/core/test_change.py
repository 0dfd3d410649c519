"""The contrast that shows what a test found, and where a curve may claim anything."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import selr_core as selr

N = 1200


def rows(seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"u": rng.random(N), "x": 1.0 * (rng.random(N) < 0.5), "e": rng.normal(size=N)}), rng


def change(data, **settings):
    question = {"x": ["x"], "null": {"x": "constant"}, "bandwidth": "adaptive", "resamples": 199}
    return selr.selr_test(data, y="y", u="u", **question | settings).change


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_trend_is_the_ordinary_interaction(family):
    data, rng = rows()
    eta = 2.5 * data.x * (data.u - 0.5)
    outcomes = {
        "gaussian": eta + data.e,
        "binomial": rng.random(N) < expit(eta),
        "poisson": rng.poisson(np.exp(eta)),
    }
    data["y"] = 1.0 * outcomes[family]
    found = change(data, family=family, resamples=1999).loc["x"]  # so that the critical value is steady
    kind = getattr(sm.families, family.capitalize())()
    theirs, span = smf.glm("y ~ x * u", data, family=kind).fit(), found.end - found.start
    low, high = theirs.conf_int().loc["x:u"] * span
    assert found.contrast == "trend"
    assert found.estimate == pytest.approx(theirs.params["x:u"] * span, abs=(high - low) / 10)
    assert 1 < (found.upper - found.lower) / (high - low) < 1.35  # it pays a little for the search


@pytest.mark.parametrize("g", ["mean", "robust"])
def test_a_huge_step_is_found_whole_and_is_not_taken_for_noise(g):
    data, _ = rows(1)
    data["y"] = 30 * data.x * (data.u.rank() > 0.75 * N) + data.e
    found = change(data, g=g).loc["x"]
    assert found.contrast == "stretch" and found.start == pytest.approx(0.75, abs=0.03)
    assert found.lower < 30 < found.upper and found.upper - found.lower < 1.5


def test_a_rate_that_collapses_is_not_read_off_a_tangent():
    data, rng = rows(2)
    data["y"] = rng.poisson(np.exp(1.5 - 3 * data.x * (data.u.rank() > 0.75 * N)))
    found = change(data, family="poisson").loc["x"]
    assert found.lower < -3 < found.upper < -2


def test_the_arm_that_changes_comes_first_and_the_other_is_not_dragged_along():
    data, _ = rows(3)
    data["arm"] = np.resize(list("abc"), N)
    data["y"] = 3 * (data.arm == "c") * data.u + data.e
    found = change(data, x=["arm"], null={"arm": "constant"})
    assert list(found.index) == ["arm[c]", "arm[b]"]
    assert found.lower["arm[c]"] > 0 and found.lower["arm[b]"] < 0 < found.upper["arm[b]"]


def test_the_interval_allows_for_the_search_among_stretches():
    data, _ = rows(4)
    data["y"] = 1.5 * data.x * data.u.between(0.4, 0.6) + data.e
    found = change(data).loc["x"]
    data["inside"] = 1.0 * data.u.between(found.start, found.end)
    naive = np.ptp(smf.ols("y ~ x + u + x:inside + inside", data).fit().conf_int().loc["x:inside"])
    assert found.contrast == "stretch" and (found.upper - found.lower) / naive > 1.3


def test_clusters_widen_the_interval():
    data, rng = rows(5)
    data["group"] = np.arange(N) % 40
    data["y"] = (
        3 * rng.normal(size=40)[data.group] * data.x * (data.u - 0.5) + 4 * data.x * data.u + data.e / 3
    )
    plain, clustered = (change(data, cluster=cluster).loc["x"] for cluster in (None, "group"))
    assert clustered.upper - clustered.lower > 2 * (plain.upper - plain.lower)


def test_the_adaptive_band_is_centred_on_its_curve():
    data, _ = rows(6)
    fit = selr.fit(data.eval("y = x * sin(9 * u) + e"), y="y", u="u", x=["x"], bandwidth="adaptive")
    np.testing.assert_allclose((fit.simultaneous_lower + fit.simultaneous_upper) / 2, fit.curves, atol=1e-9)


def test_no_region_lies_where_a_group_has_next_to_no_rows():
    data, _ = rows(7)
    data.loc[data.x == 1, "u"] = 0.4 + 0.6 * data.u
    data.loc[data.index[data.x == 1][:2], "u"] = [0.0, 0.01]
    fit = selr.fit(data.eval("y = 10 * x + e"), y="y", u="u", x=["x"], bandwidth="adaptive")
    assert (fit.simultaneous_lower.x > 0).all()
    (region,) = fit.regions.query("term == 'x'").itertuples()
    assert 0.4 <= region.start < 0.43 and region.end > 0.99
