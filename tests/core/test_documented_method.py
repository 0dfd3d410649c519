"""docs/method.md says enough to reproduce the default statistic and p-value."""

import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from tests.reference.plain import adaptive_test

RESAMPLES = 19


def sample(case):
    rng, n = np.random.default_rng(1), 160
    u, (x, w, e) = rng.random(n), rng.normal(size=(3, n))
    baseline = np.sin(3 * u)
    match case:
        case "growing variance":
            e *= np.exp(2 * u - 1)
        case "skewed scores":
            x, e = np.exp(x / 2), np.exp(e) / 2
        case "a quick baseline":
            baseline = 3 * np.sin(25 * u)
        case "a long tail and two groups":
            u, x = np.exp(3 * u), 1.0 * (x > 0)
    return pd.DataFrame({"y": baseline + (1 + 0.5 * u / u.max()) * x + e, "u": u, "x": x, "w": w})


@pytest.mark.parametrize(
    ("case", "reaches_its_step"),
    [
        ("even variance", lambda result: not result.weighted and result.bootstrap == "wild"),
        ("growing variance", lambda result: result.weighted),
        ("skewed scores", lambda result: result.bootstrap == "skewed wild"),
        ("a quick baseline", lambda result: "narrower one" in " ".join(result.notes)),
        ("a long tail and two groups", lambda result: len(result.ladder) > 1),
        ("a free term", lambda result: result.hypothesis["w"] == "free"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_plain_implementation_gives_the_same_statistic_and_p_value(case, reaches_its_step):
    data, others = sample(case), ["w"] * (case == "a free term")
    result = selr.selr_test(
        data,
        y="y",
        u="u",
        x=["x", *others],
        null={"x": "constant"},
        bandwidth="adaptive",
        resamples=RESAMPLES,
    )
    free = data[others].assign(one=1.0).to_numpy()
    pvalue, statistics = adaptive_test(
        data.y.to_numpy(), data.u.to_numpy(), free, data[["x"]].to_numpy(), RESAMPLES, 0
    )
    assert reaches_its_step(result)
    np.testing.assert_allclose(result.ladder["statistic"], statistics[::-1], rtol=1e-3)
    assert result.statistic in result.ladder["statistic"].tolist() and result.pvalue == pytest.approx(pvalue)
