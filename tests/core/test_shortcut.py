"""The resamples' quadratic form, against the full solver on the same resamples."""

from dataclasses import replace

import numpy as np
import pytest

import selr_core as selr
from selr_core._bootstrap import resampling
from selr_core._likelihood.quadratic import QuadraticForms
from selr_core._likelihood.solver import PRECISE
from selr_core._test import shortcut
from selr_core._test.maximum import combined, pvalue
from tests.core.test_adaptive_test import MODEL, procedure_of, sample


def resampled(found):
    return found.bootstrap(found.observe(), found.schemes[0])


def with_and_without(found, monkeypatch):
    quick = resampled(found)
    monkeypatch.setattr(shortcut, "LEAST_WORK", np.inf)
    return quick, resampled(found)


@pytest.mark.parametrize("settings", [{}, {"bandwidth": "adaptive"}, {"cluster": "group"}], ids=str)
def test_the_shortcut_gives_each_resample_nearly_the_solvers_statistic(monkeypatch, settings):
    data = sample(np.ones_like, n=12_000, drift=2).assign(group=np.arange(12_000) % 300)
    monkeypatch.setattr(shortcut, "QUICK", PRECISE)
    quick, full = with_and_without(procedure_of(data, resamples=19, **settings), monkeypatch)
    assert quick.shortcuts and not full.shortcuts
    for ours, solvers in zip(quick.outcomes, full.outcomes, strict=True):
        np.testing.assert_allclose(ours.totals, solvers.totals, rtol=0.04)


def test_the_shortcut_is_named_and_leaves_the_datas_statistic_alone():
    data = sample(np.ones_like, n=12_000)
    quick, alone = (selr.selr_test(data, **MODEL | {"resamples": count}) for count in (19, 0))
    assert any("quadratic form" in note for note in quick.notes) and quick.statistic == alone.statistic


def test_the_datas_total_is_the_same_to_the_last_bit_beside_any_number_of_resamples():
    """A matrix product adds a row in an order that depends on the rows beside it, and on the processor."""
    (outcome,) = resampled(procedure_of(sample(np.ones_like), resamples=19)).outcomes
    generator = np.random.default_rng(0)
    for _ in range(50):
        seen = replace(outcome.observed, values=generator.exponential(size=outcome.observed.values.shape))
        totals = {
            replace(outcome, observed=seen, resampled=outcome.resampled[:count]).totals[0]
            for count in range(20)
        }
        assert len(totals) == 1


def test_a_rare_category_is_left_to_the_solver():
    data = sample(np.ones_like, n=3000).assign(x=lambda frame: frame.x > 2)
    assert not any(
        "quadratic form" in note for note in selr.selr_test(data, **MODEL | {"resamples": 19}).notes
    )


@pytest.mark.parametrize("g", ["mean", "median"])
@pytest.mark.parametrize("seed", range(3))
def test_sorting_keeps_the_solvers_count_and_critical_value(monkeypatch, seed, g):
    """The data's statistic is put at several of the solver's quantiles, where the count is hardest."""
    data = sample(np.zeros_like, seed=seed)
    data["y"] += np.random.default_rng(seed).exponential(size=len(data))
    found = procedure_of(data, resamples=599, g=g)
    with monkeypatch.context() as patch:
        patch.setattr(shortcut, "LEAST_WORK", np.inf)
        (full,) = resampled(found).outcomes
    truth, observed = np.sort(full.totals[1:]), found.observe()
    for above in (30, 90):
        observed[0][1].values[:] *= truth[-above - 1 : -above + 1].mean() / (
            observed[0][1].values @ full.scale.rows
        )
        quick = found.bootstrap(observed, found.schemes[0])
        totals = combined(quick.outcomes, found.spec)[1]
        reaching = np.sum(replace(full, observed=observed[0][1]).totals[1:] >= totals[0])  # with its ties
        assert quick.unsolved > 599 / 3
        assert 600 * pvalue(totals) - 1 == pytest.approx(reaching, abs=1.01)
        assert np.sum(truth > np.quantile(totals[1:], 0.95)) == pytest.approx(30, abs=1)
        assert totals[1:].mean() == pytest.approx(truth.mean(), rel=0.04)


def test_sparse_windows_are_solved_for_every_resample(monkeypatch):
    """Few rows of a category can leave zero outside the hull, which no quadratic form shows."""
    data = sample(np.ones_like, n=500).assign(x=lambda frame: frame.x > 2 * frame.u**2)
    quick, full = with_and_without(procedure_of(data, resamples=599, bandwidth=0.15), monkeypatch)
    ours, solvers = quick.outcomes[0].resampled, full.outcomes[0].resampled
    assert quick.unsolved and (solvers == 1).any()
    np.testing.assert_array_equal(ours == 1, solvers == 1)


def test_resamples_drawn_again_are_the_same_ones(monkeypatch):
    monkeypatch.setattr(resampling, "_CHUNK_ELEMENTS", 400 * 40)
    quick, full = with_and_without(procedure_of(sample(np.ones_like), resamples=599), monkeypatch)
    ours, solvers = quick.outcomes[0].totals[1:], full.outcomes[0].totals[1:]
    assert 599 - np.isclose(ours, solvers, rtol=1e-3).sum() <= quick.unsolved < 599 - 64


def test_sorting_is_named_and_exact_does_without_it():
    data = sample(np.ones_like, n=300).round({"u": 1})
    for exact in (False, True):
        notes = selr.selr_test(data, **MODEL | {"resamples": 599}, exact=exact).notes
        assert any("quadratic approximation" in note for note in notes) != exact


@pytest.mark.parametrize("cap", [1000, np.inf])
def test_nothing_is_sorted_under_a_high_cap(cap):
    assert not resampled(procedure_of(sample(np.ones_like), resamples=599, cap=cap)).unsolved


def test_every_resample_is_solved_if_the_trial_reaches_the_cap(monkeypatch):
    found = procedure_of(sample(np.ones_like), resamples=599, cap=0.02)
    quick, full = with_and_without(found, monkeypatch)
    assert not quick.unsolved
    np.testing.assert_allclose(quick.outcomes[0].totals, full.outcomes[0].totals, rtol=0.01)


@pytest.mark.parametrize("g", ["robust", selr.Quantile(0.8), "symmetry", "zero_skew"], ids=str)
def test_one_form_serves_every_g(monkeypatch, g):
    """The noise grows with X, so that G's slope and its best mixture differ from row to row."""
    data = sample(np.zeros_like, n=4000)
    data["y"] *= 1 + (data.x > 0)
    monkeypatch.setattr(shortcut, "_TRIAL_WORK", 0)
    monkeypatch.setattr(shortcut, "_HARMLESS", np.inf)
    quick, full = with_and_without(procedure_of(data, resamples=39, g=g, bandwidth="adaptive"), monkeypatch)
    ours, solvers = (np.cbrt(run.outcomes[-2].totals[17:]) for run in (quick, full))
    assert quick.unsolved == 39 - 16
    assert np.sqrt(np.mean(np.square(ours - solvers))) < 0.25 * solvers.std()


def test_the_goodness_of_fit_test_has_a_form_too(monkeypatch):
    monkeypatch.setattr(shortcut, "_HARMLESS", np.inf)
    monkeypatch.setattr(shortcut, "_TRIAL_WORK", 0)
    found = procedure_of(sample(np.ones_like, n=4000), resamples=39, g="symmetry", null=None, bandwidth=0.15)
    ours, solvers = (run.outcomes[0].totals[17:] for run in with_and_without(found, monkeypatch))
    assert 0.95 < np.corrcoef(ours, solvers)[0, 1] < 0.9999


def test_alike_rows_in_clusters_do_not_send_full_windows_to_the_solver(monkeypatch):
    data = sample(np.zeros_like, n=3000).assign(group=np.arange(3000) % 12)
    data = data.assign(x=data.group % 2, y=data.y + (data.u - 0.5) * 4 * np.sin(data.group))
    found = procedure_of(data, resamples=199, cluster="group", bandwidth=0.3)
    solved, solve = [], shortcut.contributions
    monkeypatch.setattr(shortcut, "contributions", lambda *given: solved.append(given) or solve(*given))
    quick, full = (one.outcomes[0].totals for one in with_and_without(found, monkeypatch))
    assert all(len(responses.varying) < 199 for _, responses, *_ in solved[:-1])
    assert pvalue(quick) == pytest.approx(pvalue(full), abs=0.02)


def test_errors_that_are_now_and_then_large_have_a_larger_tilt():
    """Skewed multipliers and rare events can put a window outside its hull, where signs would not."""
    sieve, rng = procedure_of(sample(np.ones_like)).scales[0].sieve, np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], (64, len(sieve.u)))
    rare = signs * (rng.random(signs.shape) < 0.1)
    even, heavy = (
        QuadraticForms([sieve], np.zeros(len(sieve.u)), errors, np.inf, 0).tilts[0]
        for errors in (signs, rare)
    )
    assert np.median(heavy / even) == pytest.approx(10, rel=0.2)  # their kurtosis
