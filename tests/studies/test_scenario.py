import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from selr_core import InputError, Scenario
from selr_core._studies.laws import U_LAWS
from selr_core._studies.scenario import CURVE_PRESETS

LARGE = 20_000


def test_sample_follows_the_model_exactly_when_the_noise_is_negligible():
    scenario = Scenario(coefficients={"dose": "r*u", "Intercept": "sin(u)", "age": 2}, variance="1e-24")
    data = scenario.sample(seed=3, r=1.5)
    assert list(data.columns) == ["y", "u", "dose", "age"]
    np.testing.assert_allclose(data.y, 1.5 * data.u * data.dose + np.sin(data.u) + 2 * data.age, atol=1e-10)


def test_true_curves():
    curves = Scenario(coefficients={"Intercept": "r*(u-0.5)", "x": "1"}).true_curves([0, 1], r=4)
    assert curves.to_dict("list") == {"Intercept": [-2, 2], "x": [1, 1]}


@pytest.mark.parametrize(
    ("name", "cdf"),
    [
        ("normal", stats.norm.cdf),
        ("t", stats.t(3, scale=3**-0.5).cdf),
        ("t5", stats.t(5, scale=0.6**0.5).cdf),
        ("skewed", stats.expon(loc=-1).cdf),
        ("lognormal", lambda e: stats.lognorm(1).cdf(e * stats.lognorm(1).std() + stats.lognorm(1).mean())),
        ("contaminated", lambda e: stats.norm.cdf(np.outer(e * 2.2**0.5, [1, 0.2])) @ [0.95, 0.05]),
    ],
)
def test_error_laws_against_scipy(name, cdf):
    assert stats.kstest(Scenario(n=LARGE, errors=name).sample(r=0).y, cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("name", "cdf"),
    [
        ("uniform", stats.uniform.cdf),
        ("bell", stats.beta(3, 3).cdf),
        ("skewed", stats.beta(1, 3).cdf),
        ("gap", lambda u: np.interp(u, [0, 0.4, 0.6, 1], [0, 0.5, 0.5, 1])),
        ("normal", stats.norm.cdf),
        ("lognormal", stats.lognorm(1).cdf),
    ],
)
def test_laws_of_u_against_scipy(name, cdf):
    assert stats.kstest(Scenario(n=LARGE, u_law=name).sample().u, cdf).pvalue > 0.001


@pytest.mark.parametrize("correlation", [-0.4, 0.0, 0.8])
def test_covariates_have_the_given_correlation(correlation):
    data = Scenario(LARGE, dict.fromkeys("abc", "0"), correlation=correlation).sample()
    np.testing.assert_allclose(
        data[list("abc")].cov(), correlation + (1 - correlation) * np.eye(3), atol=0.04
    )


def test_variance_may_depend_on_u_and_a_binary_covariate():
    even = Scenario(coefficients={"x": "0"}, binary=["x"])
    data = dataclasses.replace(even, variance="0.2 + x^2 + u").sample(5)
    assert set(data.x) == {0, 1}
    np.testing.assert_allclose(data.y, even.sample(5).y * np.sqrt(0.2 + data.x + data.u))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    curve=st.sampled_from(list(CURVE_PRESETS.values())),
    u_law=st.sampled_from(list(U_LAWS)),
    seed=st.integers(0, 2**63 - 1),
    r=st.floats(0, 5),
)
def test_json_round_trip_and_shared_random_numbers(curve, u_law, seed, r):
    scenario = Scenario(30, {"Intercept": curve, "x": "1"}, u_law=u_law, binary=("x",))
    copy = Scenario(**json.loads(json.dumps(dataclasses.asdict(scenario))))
    assert (copy, hash(copy)) == (scenario, hash(scenario))
    data, base = copy.sample(seed, r), scenario.sample(seed, 0)
    pd.testing.assert_frame_equal(data[["u", "x"]], base[["u", "x"]])
    change = scenario.true_curves(data.u, r) - scenario.true_curves(data.u, 0)
    np.testing.assert_allclose(data.y - base.y, change["Intercept"], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 5}, "number of rows"),
        ({"n": 10**9}, "number of rows"),
        ({"coefficients": {}}, "from 1 to"),
        ({"coefficients": {"u": "1"}}, "already has a meaning"),
        ({"coefficients": {"intercept": "1"}}, "Spell it 'Intercept'"),
        ({"coefficients": {" ": "1"}}, "no name"),
        ({"coefficients": {"x": "2*z"}}, "curve of 'x'.*unknown name 'z'"),
        ({"coefficients": {"x": None}}, "Give a number, or a formula"),
        ({"variance": "u - 0.5"}, "negative"),
        ({"variance": 0}, "zero"),
        ({"variance": "1 + r"}, "unknown name 'r'"),
        ({"errors": "t2"}, "no error law"),
        ({"u_law": "even"}, "no law of U"),
        ({"coefficients": dict.fromkeys("abc", "1"), "correlation": -0.5}, "above -0.5"),
        ({"binary": ["x"]}, "not a covariate"),
    ],
)
def test_bad_scenarios_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Scenario(**arguments)
