"""Many moderators at once, with Westfall and Young's adjustment."""

import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from selr_core._api.screening import Screened, ranking


def table(n=200, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.random((n, 4)), columns=list("abcd")).assign(x=rng.normal(size=n))
    return data.assign(y=rng.normal(size=n), sex=rng.choice(["f", "m"], n), group=np.arange(n) % 40)


def test_the_real_moderator_leads_and_what_cannot_be_one_is_left_out_with_a_word():
    data = table().eval("y = y + 3 * x * b").drop(columns="group")
    data = data.assign(id=np.arange(200), score=10 * data.y, high=data.y > 0, same=1)
    found = selr.screen(data, y="y", x=["x"], controls=["b"], resamples=99)
    assert (found.index[0], found.pvalue_adjusted.iloc[0]) == ("b", 0.01)
    assert set(found.dropna().index) == {"a", "b", "c", "d", "sex"}
    assert (found.dropna().pvalue_adjusted >= found.dropna().pvalue).all()
    for name, words in (("id", "identifier"), ("score", "copy"), ("high", "copy"), ("same", "constant")):
        assert words in found.note[name]


@pytest.mark.parametrize("model", [{}, {"cluster": "group"}, {"family": "binomial"}])
def test_copies_of_one_moderator_cost_nothing_since_they_share_their_resamples(model):
    data = table(seed=1)
    data = data.assign(minus=-data.a, far=100 + data.a, y=1 * (data.y > 0) if "family" in model else data.y)
    found = selr.screen(data, y="y", x=["x"], moderators=["a", "minus", "far"], resamples=199, **model)
    assert 0.05 < found.pvalue.min() < 0.95  # so that independent resamples would show
    np.testing.assert_allclose(found.pvalue_adjusted, found.pvalue.iloc[0], atol=0.021)


def test_independent_tests_get_the_step_down_sidak_adjustment():
    rng, observed = np.random.default_rng(2), np.array([0.9, 0.99, 0.8])
    tests = [Screened(str(k), "", 1 - z, 1, np.append(z, rng.random(20_000))) for k, z in enumerate(observed)]
    np.testing.assert_allclose(ranking(tests).pvalue_adjusted, [1 - 0.99**3, 1 - 0.9**2, 0.2], atol=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"u": "a"}, "does not take"), ({"moderators": ["z"]}, "no column"), ({"bandwidth": 2}, "any units")],
)
def test_bad_arguments_are_refused(settings, message):
    with pytest.raises(selr.InputError, match=message):
        selr.screen(table(), y="y", x=["x"], **settings)
