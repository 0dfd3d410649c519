"""Counts too large to write out, against the rows written out and against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import selr_core as selr
from selr_core._fit.linear import binned_effects, linear_interaction
from selr_core._model import counted
from selr_core._report.charts.traces import row_bars
from selr_core._report.names import Names
from selr_core._report.tables import data_summary

MODEL = {"y": "y", "u": "u", "x": ["x"], "trials": "trials"}
LOGIT = {"family": "binomial"}


def table(largest=300, level=-1):
    rng = np.random.default_rng(1)
    cells = pd.MultiIndex.from_product([range(30), [0, 1], [0, 1]], names=["u", "x", "c"]).to_frame(
        index=False
    )
    trials = rng.poisson(largest * np.exp(-cells.u / 8)) + 1
    chances = expit(level + np.sin(cells.u / 8) + 0.5 * cells.x + 0.3 * cells.c)
    return cells.assign(trials=trials, y=rng.binomial(trials, chances), site=(cells.u * 7 + cells.c) % 29)


@pytest.fixture
def both(monkeypatch):
    """What some work gives for the rows written out, and then for a sixth as many that have repeats."""

    def run(work):
        whole = work()
        monkeypatch.setattr(counted, "_PAIRS", 600)
        monkeypatch.setattr(counted, "_FEW_EVENTS", 0)
        return whole, work()

    return run


@given(st.lists(st.integers(0, 10**8), min_size=1, max_size=20))
def test_a_lines_repeats_add_up_to_its_count_and_come_in_pairs(counts):
    lines, repeats = counted._split(np.array([*counts, 2 * 10**6]), 25_000)
    assert np.bincount(lines, repeats)[:-1].tolist() == counts and len(lines) < 60_000
    for part in (lines, repeats):
        first, second = part[repeats > 1].reshape(-1, 2).T
        assert (first == second).all()


@pytest.mark.parametrize(
    ("level", "settings"),
    [
        (-1, LOGIT | {"bandwidth": 8, "controls": ["c"]}),
        (-1, {"bandwidth": "adaptive"}),
        (-1, LOGIT | {"cluster": "site"}),
        (-1, LOGIT | {"u": "c"}),
        (-4, LOGIT | {"bandwidth": 6}),
    ],
    ids=["one bandwidth", "adaptive, weighted", "clusters", "levels", "rare events"],
)
def test_a_test_is_that_of_the_rows_written_out(both, level, settings):
    data = table(level=level)
    whole, short = both(lambda: selr.selr_test(data, **MODEL | settings, null={"x": "constant"}))
    assert len(short._rows) < short.rows_used / 3 and short.rows_used == whole.rows_used
    assert (short.weighted, short.bootstrap) == (whole.weighted, whole.bootstrap)
    assert short.statistic == pytest.approx(whole.statistic, rel=0.02)
    # Three Monte Carlo errors of a difference.
    error = 3 * np.sqrt(2 / 999)
    assert short.pvalue == pytest.approx(whole.pvalue, abs=error / 2)
    mean, spread = whole.null_statistics.mean(), whole.null_statistics.std()
    assert short.null_statistics.mean() == pytest.approx(mean, abs=error * spread)
    ours, theirs = (one.change[["estimate", "lower", "upper"]].iloc[0] for one in (short, whole))
    np.testing.assert_allclose(ours, theirs, atol=0.08 * (theirs["upper"] - theirs["lower"]))


@pytest.mark.parametrize("settings", [LOGIT | {"bandwidth": "adaptive"}, {"bandwidth": 8}], ids=str)
def test_a_fit_and_its_report_are_those_of_the_rows_written_out(both, settings):
    def work():
        fit = selr.fit(table(), **MODEL | settings, controls=["c"])
        widths = pd.concat([fit.upper - fit.lower, fit.simultaneous_upper - fit.simultaneous_lower]).x
        return (
            fit,
            widths,
            binned_effects(fit),
            data_summary(fit, Names.of_result(fit, fit.curves.columns)),
            row_bars(fit, 1).y,
        )

    (whole, wide, bins, summary, bars), (short, widths, *rest) = both(work)
    assert ((short.curves - whole.curves).x.abs() < 0.02 * wide.min()).all()
    assert (widths / wide).median() == pytest.approx(1, abs=0.06)
    np.testing.assert_allclose(short.controls, whole.controls, rtol=0.02)
    pd.testing.assert_frame_equal(rest[0], bins, atol=0.005)
    pd.testing.assert_frame_equal(rest[1], summary)
    np.testing.assert_allclose(rest[2], bars)


def test_a_billion_trials_give_the_logistic_regressions_interval():
    data = table(4e7)
    data["y"] = np.random.default_rng(0).binomial(data.trials, expit(data.u / 10 - 3 + 0.5 * data.x))
    fit = selr.fit(data, **MODEL, **LOGIT, resamples=0)
    columns = np.column_stack([np.ones(len(data)), data.u, data.x, data.x * data.u])
    glm = sm.GLM(np.column_stack([data.y, data.trials - data.y]), columns, sm.families.Binomial()).fit()
    found = linear_interaction(fit).slopes.loc["x"]
    assert fit.rows_used == data.trials.sum() > 10**9 and len(fit.residuals) < 60_000
    np.testing.assert_allclose(found[["lower", "upper"]], glm.conf_int()[3], atol=0.01 * glm.bse[3])


def test_rows_left_out_are_counted_with_their_repeats(both):
    data = table().assign(c=lambda frame: frame.c.where(frame.u != 1))
    whole, short = both(lambda: selr.fit(data, **MODEL, controls=["c"], resamples=0))
    assert short.rows_dropped == whole.rows_dropped == data.trials[data.u == 1].sum()
    assert short.notes[:2] == whole.notes[:2]


def test_only_the_mean_can_have_repeats():
    with pytest.raises(selr.InputError, match="only by their mean"):
        selr.fit(table(1e5), y="y", u="u", frequencies="trials", g="median")


def test_rare_events_are_written_out_or_else_not_tested(monkeypatch):
    monkeypatch.setattr(counted, "_PAIRS", 600)
    data = table(level=-5)
    assert len(selr.fit(data, **MODEL, **LOGIT, resamples=0).residuals) == data.trials.sum()
    with pytest.raises(selr.InputError, match="number at risk as the exposure"):
        selr.selr_test(data.assign(trials=data.trials * 1000), **MODEL, **LOGIT, null={"x": "constant"})
