"""However awkward the data, the answer is a sound result or an InputError, with no warnings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import selr_core as selr

SHAPES = {
    "normal": lambda r, n: r.normal(size=n),
    "cauchy": lambda r, n: r.standard_cauchy(n),
    "counts": lambda r, n: r.poisson(2, n),
    "binary": lambda r, n: r.integers(0, 2, n),
    "mostly zero": lambda r, n: r.exponential(size=n) * (r.random(n) < 0.15),
    "years": lambda r, n: r.integers(1990, 1998, n),
    "one far out": lambda r, n: np.append(r.random(n - 1), 1e6),
    "zero, then not": lambda r, n: r.normal(size=n) * (np.arange(n) > n / 2),
    "in order": lambda r, n: np.arange(n),
}
SHAPE = st.sampled_from(list(SHAPES))
SETTINGS = st.fixed_dictionaries(
    {
        "g": st.sampled_from(
            ["mean", "mean", "robust", selr.Quantile(0.8), "symmetry", "zero_skew", ["atan(e)"]]
        ),
        "bandwidth": st.sampled_from([None, None, "cv", 0.7]),
        "kernel": st.sampled_from(["triweight", "epanechnikov"]),
        "dependence": st.sampled_from([None, None, "serial"]),
        "intercept": st.booleans(),
    }
)
NULLS = st.sampled_from(["constant", "zero", {"x": "zero"}, {"x": "linear"}, {"x": "a*exp(b*u)"}])


@pytest.mark.filterwarnings("error")
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.tuples(SHAPE, SHAPE, SHAPE), st.sampled_from([20, 90]), SETTINGS, NULLS)
def test_a_sound_result_or_a_clear_refusal(shapes, n, arguments, null):
    generator = np.random.default_rng(n)
    data = pd.DataFrame(
        {name: SHAPES[shape](generator, n) for name, shape in zip("yux", shapes, strict=True)}
    )
    arguments = arguments | {"y": "y", "u": "u", "x": ["x"], "resamples": 9}
    try:
        result, fitted = selr.selr_test(data, null=null, **arguments), selr.fit(data, **arguments)
    except selr.InputError as error:
        assert str(error).count(". ") >= 1, "a cause, and then a remedy"
    else:
        assert 0.1 <= result.pvalue <= 1
        assert all(0 <= value <= n + 1e-9 for value in (result.statistic, *result.null_statistics))
        assert not np.isinf(fitted.upper).any(axis=None) and not (fitted.lower > fitted.upper).any(axis=None)
