"""Values from general-purpose optimisers, from two R packages, and from integration by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import selr_core as selr

REFERENCE = Path(__file__).parents[1] / "reference"
CASES = json.loads((REFERENCE / "cases.json").read_text())
SAMPLE = pd.read_csv(REFERENCE / "sample.csv")


def cases(*functions):
    return [pytest.param(case, id=case["name"]) for case in CASES if case["function"] in functions]


@pytest.mark.parametrize("case", cases("selr_test", "moment_test"))
def test_statistics_against_optimisers(case):
    test = getattr(selr, case["function"])
    exact = test(SAMPLE, **case["arguments"], exact=True, resamples=0)
    assert exact.statistic == pytest.approx(case["expected"], rel=1e-5)
    assert test(SAMPLE, **case["arguments"], resamples=0).statistic == pytest.approx(
        case["expected"], rel=0.02
    )


@pytest.mark.parametrize("case", cases("fit"))
def test_curves_against_optimisers(case):
    np.testing.assert_allclose(selr.fit(SAMPLE, **case["arguments"]).curves, case["expected"], atol=1e-4)


@pytest.mark.parametrize(
    ("n", "factor", "expected"), [(200, 1, 2.3426425426), (800, 1.5, 1.6295881352), (5000, 1, 4.7128861115)]
)
def test_statistic_against_melt_and_smoothemplik(n, factor, expected):
    generator = np.random.default_rng(1)
    data = pd.DataFrame({"u": generator.uniform(0, 1, n), "y": generator.standard_normal(n)})
    arguments = {"y": "y", "u": "u", "null": "zero", "bandwidth": factor * n ** (-2 / 9), "resamples": 0}
    assert selr.selr_test(data, **arguments, exact=True).statistic == pytest.approx(expected, rel=1e-7)
    assert selr.selr_test(data, **arguments).statistic == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("kernel", "r_k", "c_k"),
    [
        ("uniform", 105 / 37, 105 / 74),
        ("Epanechnikov", 2.47977, 1.27531),
        ("triweight", 2.46222, 1.60705),
        ("biweight", 2.45910, 1.43713),
        ("triangular", 2.46025, 1.31214),
        ("tricube", 2.47369, 1.48709),
    ],
)
def test_kernel_constants(kernel, r_k, c_k):
    constants = selr.kernel_constants(kernel)
    assert (constants.r_k, constants.c_k) == pytest.approx((r_k, c_k), abs=6e-6)
