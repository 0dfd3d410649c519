"""The test over every scale, the free curves' own smoothness, and bends in X."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from threadpoolctl import threadpool_info, threadpool_limits

import selr_core as selr
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS
from selr_core._smoothing.banded import Banded
from selr_core._test import procedure, summary

MODEL = {"y": "y", "u": "u", "x": ["x"], "null": {"x": "constant"}, "resamples": 99}


def sample(slope, n=400, seed=0, drift=0.0, waves=1):
    rng = np.random.default_rng(seed)
    u = rng.random(n)
    x = drift * u + rng.normal(size=n)
    return pd.DataFrame(
        {"u": u, "x": x, "y": np.sin(2 * np.pi * waves * u) + slope(u) * x + rng.normal(size=n)}
    )


def test_a_straight_change_is_found_by_the_line_which_is_the_ordinary_interaction():
    data = sample(lambda u: 1.2 * u, n=1500)
    result = selr.selr_test(data, **MODEL, bandwidth="adaptive")
    ordinary = smf.ols("y ~ bs(u, 10) + x + x:u", data).fit(cov_type="HC0").tvalues["x:u"] ** 2
    line = result.ladder.iloc[-1]
    assert line.bandwidth == np.inf and result.pvalue == 0.01
    assert 2 * line.statistic == pytest.approx(ordinary, rel=0.25)


def test_a_quick_wave_is_found_by_narrow_windows():
    data = sample(lambda u: 0.6 * np.cos(6 * np.pi * u))
    result = selr.selr_test(data, **MODEL, bandwidth="adaptive")
    assert result.pvalue == 0.01 and result.bandwidth < 0.25
    assert result.ladder["pvalue"].iloc[-1] > 0.05


@pytest.mark.parametrize("seed", range(3))
def test_the_adaptive_p_value_pays_for_the_search(seed):
    result = selr.selr_test(sample(np.ones_like, seed=seed), **MODEL, bandwidth="adaptive")
    assert result.pvalue > result.ladder.set_index("bandwidth")["pvalue"][result.bandwidth]
    assert result.pvalue == (1 + np.sum(result.null_statistics >= result.statistic)) / 100
    assert result.statistic == pytest.approx(result.local["weight"] @ result.local["contribution"].fillna(0))
    assert result.scale > 0 and result.df > 0


def test_a_wavy_baseline_costs_the_wide_scales_nothing():
    data = sample(lambda u: 0.8 * u, drift=1)
    wavier = data.assign(y=data.y + 10 * (data.u - 0.5) ** 2)
    first, second = (selr.selr_test(frame, **MODEL, bandwidth="adaptive") for frame in (data, wavier))
    np.testing.assert_allclose(second.ladder["statistic"], first.ladder["statistic"], rtol=1e-6)


@pytest.mark.parametrize("bandwidth", [None, "adaptive"])
def test_a_quick_baseline_gets_its_own_bandwidth(bandwidth):
    """Left to the windows, its bends would make the statistic many times its chi-square's mean."""
    data = sample(np.ones_like, n=1900, drift=4, waves=5)
    data["y"] += 3 * np.sin(10 * np.pi * data.u)
    result = selr.selr_test(data, **MODEL, bandwidth=bandwidth)
    assert any("narrower one" in note for note in result.notes)
    assert result.scale * result.statistic < 3 * result.df + 6
    assert result.estimates["x"]["value"] == pytest.approx(1, abs=0.07)


def test_a_bend_in_x_is_named_with_the_p_value_that_allows_for_it():
    rng = np.random.default_rng(0)
    u = rng.normal(size=500)
    x = 0.6 * u + 0.8 * rng.normal(size=500)
    data = pd.DataFrame(
        {"u": u, "x": x, "c": rng.normal(size=500), "y": x + 0.5 * x**2 + rng.normal(size=500)}
    )
    fooled = selr.selr_test(data, **MODEL, controls=["c"])
    (check,) = [check for check in fooled.checks if check.code == "curved"]
    mended = selr.selr_test(data, **MODEL, controls=["c"], curved=check.columns)
    assert check.columns == ("x",) and fooled.pvalue <= 0.02 and check.pvalue == mended.pvalue > 0.05
    assert "curved" not in [check.code for check in mended.checks]


def test_a_real_change_is_not_taken_for_a_bend():
    data = sample(lambda u: 3 * u, drift=2)
    assert "curved" not in [check.code for check in selr.selr_test(data, **MODEL).checks]
    assert selr.selr_test(data, **MODEL, curved=["x"]).pvalue == 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_banded_matrix_multiplies_as_the_dense_one(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(50, 700))
    banded, columns = Banded(n, 100), []
    for _ in range(6):
        first, values = rng.integers(n), rng.normal(size=(2, rng.integers(1, n + 1)))
        banded.add(first, values)
        columns += list(np.roll(np.pad(values, [(0, 0), (0, n - values.shape[1])]), first, axis=1))
    left, right = rng.normal(size=(3, n)), rng.normal(size=(3, 12))
    np.testing.assert_allclose(banded.totals(left), left @ np.transpose(columns), atol=1e-10)
    np.testing.assert_allclose(banded.expand(right), right @ np.array(columns), atol=1e-10)


def test_an_isolated_row_does_not_take_all_the_weight():
    """The richest household lies alone, so any curve passes through it. That says nothing of its noise."""
    data = selr.load_example("engel")
    line = selr.selr_test(data, y="Food spending", u="Income", null="linear", resamples=0).estimates[
        "Intercept"
    ]
    weighted = np.polyfit(data["Income"], data["Food spending"], 1, w=1 / data["Income"])[0]
    assert line["slope"] == pytest.approx(weighted, abs=0.05)


def procedure_of(data, **settings):
    spec = Spec(**MODEL | settings)
    return procedure.Procedure(build_design(data, spec), spec)


def test_skewed_scores_are_resampled_with_their_skew():
    data = sample(np.ones_like, n=200).assign(y=np.random.default_rng(1).lognormal(size=200))
    assert selr.selr_test(data, **MODEL).bootstrap == "wild"  # x is symmetric, and so are its scores
    baseline = procedure_of(data, null={"Intercept": "constant"})
    (scheme,) = baseline.schemes
    multipliers = scheme(np.random.default_rng(0), 4000) / baseline.null.errors
    assert scheme.name == "skewed wild"
    assert [np.mean(multipliers**power) for power in (1, 2, 3)] == pytest.approx([0, 1, 2], abs=0.03)


def test_a_row_that_pulls_the_null_gets_the_residual_of_a_fit_without_it():
    data = sample(np.ones_like, n=200)
    data.loc[0, "x"] = 12
    found = procedure_of(data, intercept=False, weighting="none")
    row, weights = int(np.argmax(found.design.x)), found.null.estimator[0] / found.model.x[:, 0]
    x, y, others = found.model.x[:, 0], found.model.y, np.arange(200) != row
    slope = (weights * x * y)[others].sum() / (weights * x * x)[others].sum()
    assert found.null.errors[row] == pytest.approx(y[row] - slope * x[row])


def test_a_large_cluster_gets_back_the_variance_that_the_fit_took():
    data = sample(np.ones_like, n=300).assign(group=np.maximum(np.arange(300) // 6, 19))
    data["y"] = np.random.default_rng(1).normal(size=300) + 2 * (data.group == 19)
    found = procedure_of(data, x=[], null="constant", cluster="group", weighting="none")
    large = data.group.to_numpy()[found.design.positions] == 19
    gap = data.y[data.group == 19].mean() - data.y[data.group != 19].mean()
    # Its mean residual is (1 - share) times that gap, and CR2 divides by the root of that factor.
    restored = gap * np.sqrt(1 - large.mean())
    assert np.mean((found.null.errors * found.model.scale)[large]) == pytest.approx(restored, rel=0.05)


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_and_a_released_pilot_change_no_number(monkeypatch, threads):
    data = sample(np.ones_like, n=600).assign(y=np.random.default_rng(1).lognormal(size=600))
    settings = MODEL | {"bandwidth": "adaptive", "resamples": 599, "null": {"Intercept": "constant"}}
    RESULTS.clear()
    with threadpool_limits(1):
        alone, shares = selr.selr_test(data, **settings), []
    RESULTS.clear()
    monkeypatch.setattr(summary, "_MANY_ROWS", 0)
    with threadpool_limits(threads):
        spread = selr.selr_test(data, **settings, progress=shares.append)
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} <= {threads}
    np.testing.assert_array_equal(spread.null_statistics, alone.null_statistics)
    assert (spread.statistic, spread.notes) == (alone.statistic, alone.notes) and shares == sorted(shares)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("clusters", [3, 5])
def test_few_clusters_cannot_give_a_smaller_p_value_than_their_signs_allow(clusters, seed):
    data = sample(lambda u: 4 * u, n=150, seed=seed).assign(group=np.arange(150) % clusters)
    result = selr.selr_test(data, **MODEL, cluster="group")
    assert result.pvalue >= 0.5 ** (clusters - 1)
    assert f"cannot be below {0.5 ** (clusters - 1):.2g}" in " ".join(result.notes)
    assert result.pvalue == (1 + np.sum(result.null_statistics >= result.statistic)) / 100


def test_a_clustered_fit_has_a_gap_where_u_has_one():
    data = sample(np.ones_like).assign(group=np.arange(400) % 40).query("abs(u - 0.5) > 0.2")
    curves = selr.fit(
        data, y="y", u="u", x=["x"], cluster="group", bandwidth=0.1, at=[0.15, 0.5], resamples=39
    )
    assert curves.upper["x"].isna().tolist() == [False, True]
