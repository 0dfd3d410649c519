"""Things that cannot matter, over random models."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import selr_core as selr
from selr_core._smoothing import absorber

RESAMPLES = 39
quickly = settings(derandomize=True, deadline=None, max_examples=8)


@st.composite
def models(draw):
    """A table and a model of it. U, X and the outcome may all be tied."""
    rng, n = np.random.default_rng(draw(st.integers(0, 999))), 360
    country = rng.integers(12, size=n)
    data = pd.DataFrame(
        {
            "u": rng.integers(8, size=n) / 7 if draw(st.booleans()) else rng.random(n),
            "x": 1.0 * (rng.random(n) < 0.5) if draw(st.booleans()) else rng.normal(size=n),
            "c": rng.normal(size=n),
            "job": pd.Categorical([f"j{k:02}" for k in rng.integers(20, size=n)]),
            "country": country,
            "region": country // 3,
            "weight": rng.uniform(0.5, 2, n),
        }
    )
    eta = np.sin(3 * data.u) + draw(st.sampled_from([0, 1])) * data.u * data.x + 0.05 * country - 0.8
    family = draw(st.sampled_from(["gaussian", "gaussian", "binomial", "poisson"]))
    outcomes = {
        "gaussian": (eta + (0.5 + data.u) * rng.normal(size=n)).round(draw(st.sampled_from([0, 6]))),
        "binomial": 1.0 * (rng.random(n) < expit(eta)),
        "poisson": rng.poisson(np.exp(eta)),
    }
    model = {
        "family": family,
        "controls": draw(st.sampled_from([["job"], ["c", "job"], ["c"], []])),
        "fixed_effects": draw(st.sampled_from([[], ["country"]])),
        "cluster": draw(st.sampled_from([None, "country"])),
        "sample_weights": draw(st.sampled_from([None, None, "weight"])),
        "bandwidth": draw(st.sampled_from(["adaptive", None])),
    }
    return data.assign(y=outcomes[family]), {"y": "y", "u": "u", "x": ["x"]} | model


def answers(data, model, resamples=RESAMPLES):
    test = selr.selr_test(data, **model, null={"x": "constant"}, resamples=resamples)
    return test, selr.fit(data, **model, resamples=0).curves["x"].to_numpy()


def assert_alike(first, second, factor=1.0):
    """The same resamples, solved to about three digits, so at most one may cross the data's statistic."""
    (test, curve), (other, other_curve) = first, second
    assert other.statistic == pytest.approx(test.statistic, rel=1e-3)
    assert abs(other.pvalue - test.pvalue) * (RESAMPLES + 1) < 1.01
    np.testing.assert_allclose(other_curve / factor, curve, atol=1e-3)


@quickly
@given(models())
def test_the_rows_order(case):
    data, model = case
    first, second = answers(data, model), answers(data.sample(frac=1, random_state=0), model)
    assert_alike(first, second)
    np.testing.assert_allclose(second[0].null_statistics, first[0].null_statistics, rtol=0.02)


def test_the_order_of_rows_that_only_a_late_dummy_tells_apart():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers([4, 5, 2, 20], size=(600, 4)), columns=["y", "u", "x", "job"])
    data["job"] = data["job"].astype("category")
    model = {"y": "y", "u": "u", "x": ["x"], "controls": ["job"]}
    first, second = (answers(rows, model)[0].null_statistics for rows in (data, data[::-1]))
    np.testing.assert_array_equal(first, second)


def assert_alike_but_for_chance(data, model, other_data, other_model, factor=1.0):
    """Tied rows may sort differently, and so meet other multipliers."""
    (test, curve), (other, other_curve) = answers(data, model, 199), answers(other_data, other_model, 199)
    if test.ladder is None:
        assert other.statistic == pytest.approx(test.statistic, rel=1e-3)
    else:
        np.testing.assert_allclose(other.ladder["statistic"], test.ladder["statistic"], rtol=1e-3)
    middle = (test.pvalue + other.pvalue) / 2
    assert abs(other.pvalue - test.pvalue) <= 4 * np.sqrt(2 * middle * (1 - middle) / 199)
    np.testing.assert_allclose(other_curve / factor, curve, atol=1e-3)


@quickly
@given(models())
def test_the_units(case):
    data, model = case
    y = 1000.0 if model["family"] == "gaussian" else 1.0
    other = data.assign(
        y=y * data.y, u=50 + 20 * data.u, x=data.x / 100, c=7 - 3 * data.c, weight=9 * data.weight
    )
    assert_alike_but_for_chance(data, model, other, model, 100 * y)


@quickly
@given(models())
def test_the_reference_levels(case):
    data, model = case
    other = data.assign(x=1 - data.x, job=data.job.cat.reorder_categories(data.job.cat.categories[::-1]))
    assert_alike_but_for_chance(data, model, other, model, -1)


@quickly
@given(models())
def test_a_redundant_fixed_effect(case):
    data, model = case
    model["fixed_effects"] = ["country"]
    assert_alike(answers(data, model), answers(data, model | {"fixed_effects": ["region", "country"]}))


@quickly
@given(models())
def test_repeating_each_row_as_a_cluster(case):
    """At a given bandwidth, since the automatic one counts rows."""
    data, model = case
    model |= {"cluster": None, "bandwidth": 0.4, "family": "gaussian"}
    data = data.assign(row=data.index, y=data.y + np.random.default_rng(0).normal(size=len(data)))
    (test, curve), (twice, same) = (
        answers(data, model, 199),
        answers(pd.concat([data] * 2), model | {"cluster": "row"}, 199),
    )
    middle = (test.pvalue + twice.pvalue) / 2
    assert abs(twice.pvalue - test.pvalue) <= 4 * np.sqrt(2 * middle * (1 - middle) / 199)
    assert twice.statistic == pytest.approx(2 * test.statistic, rel=0.05)
    np.testing.assert_allclose(same, curve, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_fixed_effects_that_overlap_without_nesting_keep_a_strong_change(seed):
    """Countries, and years within regions: each region's levels add up to the same column twice."""
    rng, n = np.random.default_rng(seed), 600
    country, u, x = rng.integers(24, size=n), rng.random(n), rng.normal(size=n)
    data = pd.DataFrame(
        {"u": u, "x": x, "country": country, "wave": country // 6 * 3 + rng.integers(3, size=n)}
    )
    data["y"] = 3 * u * x + rng.normal(size=24)[country] + rng.normal(size=n)
    model = {"y": "y", "u": "u", "x": ["x"]}
    absorbed = answers(data, model | {"fixed_effects": ["country", "wave"]})[0]
    alone = answers(data, model | {"fixed_effects": ["country"]})[0]
    assert absorbed.pvalue == 1 / (RESAMPLES + 1)
    assert absorbed.null_statistics.mean() == pytest.approx(alone.null_statistics.mean(), rel=0.2)


def test_fixed_effects_that_cannot_be_solved_for_are_refused(trial, monkeypatch):
    monkeypatch.setattr(absorber, "_MOST_STEPS", 1)
    with pytest.raises(selr.InputError, match="could not be told apart"):
        selr.fit(trial.assign(day=trial.index % 7), y="y", u="u", fixed_effects=["group", "day"])
