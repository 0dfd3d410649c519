import numpy as np
import pandas as pd
import pytest

import selr_core as selr

ANSWERS = pd.DataFrame(
    {"a": [1, 2, 4, 5, 3, np.nan], "b": [2, 2, 5, 4, np.nan, np.nan], "c": [5, 3, 2, 1, 1, 1]}
)


def scored(flipped=("c",), score="mean", fewest=2):
    return selr.prepare(ANSWERS, selr.Preparation(scales=[("s", list("abc"), flipped, score, fewest)]))


def test_a_score_is_of_the_items_answered_with_some_reversed():
    frame, notes = scored()
    np.testing.assert_allclose(frame.s, [4 / 3, 7 / 3, 13 / 3, 14 / 3, 4, np.nan])
    covariance = np.cov([[1, 2, 4, 5], [2, 2, 5, 4], [1, 3, 4, 5]])
    assert f"alpha is {1.5 * (1 - covariance.trace() / covariance.sum()):.2f}" in notes[-1]
    assert "1 row without a score" in notes[-1] and "disagree" not in notes[-1]


def test_a_forgotten_reversal_and_a_short_sum_are_said():
    frame, notes = scored((), "sum")
    assert (
        frame.s[4] == 4 and "'c': check what is reversed" in notes[-1] and "sum smaller in 1 row" in notes[-1]
    )


def test_formulas_take_means_and_sums_and_a_column_may_still_be_called_mean():
    steps = selr.Preparation(formulas=[("mean", "mean(a, b, 6 - c)"), ("t", "sum(a, mean)")])
    frame, _ = selr.prepare(ANSWERS, steps)
    np.testing.assert_allclose(frame["mean"], scored(fewest=3)[0].s)
    np.testing.assert_allclose(frame.t, frame.a + frame["mean"])


@pytest.mark.parametrize("changes", [{"flipped": ["d"]}, {"score": "median"}, {"fewest": 4}])
def test_a_malformed_scale_is_refused(changes):
    with pytest.raises(selr.InputError):
        scored(**changes)
