"""The solver and its parts against linear programming, brute force and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from selr_core._likelihood.batches import SeparateWindows, solve_positive
from selr_core._likelihood.g_choice import BUILT_IN, find_g
from selr_core._likelihood.g_functions import Mean, Quantile, Symmetry
from selr_core._likelihood.solver import PRECISE, QUICK, maximise, profile
from selr_core._likelihood.statistic import Responses, Sieve, contributions
from selr_core._smoothing.kernels import KERNELS
from selr_core._smoothing.quadrature import exact_grid, gauss_grid
from selr_core._smoothing.smoother import Smoother
from selr_core._smoothing.windows import build_windows

TRIWEIGHT = KERNELS["triweight"]
NO_CEILING = np.array([np.inf])
SEEDS = st.integers(0, 2**32 - 1)


def sample(seed, n, terms):
    generator = np.random.default_rng(seed)
    x = np.column_stack([np.ones(n), generator.normal(size=(n, terms - 1))])
    return np.sort(generator.uniform(size=n)), x, generator.normal(size=n)


def one_window(u, x, free=0):
    window = next(build_windows(u, x, np.array([0.5]), 0.45, TRIWEIGHT, free=free))
    return window, SeparateWindows(window.basis, window.weights)


def depth_in_hull(g):
    """The largest floor, times m, that weights with a zero mean of g can have; 0 outside the hull."""
    m, d = g.shape
    equalities = np.vstack([np.column_stack([g.T, g.sum(axis=0)]), np.append(np.ones(m), m)])
    found = linprog(np.append(np.zeros(m), -1), A_eq=equalities, b_eq=np.append(np.zeros(d), 1))
    return -found.fun * m if found.success else 0


@settings(max_examples=150, deadline=None, derandomize=True)
@given(SEEDS, st.integers(12, 60), st.integers(1, 3), st.floats(0, 2))
def test_the_maximum_is_certified_by_duality_or_lies_outside_the_hull(seed, n, terms, shift):
    u, x, noise = sample(seed, n, terms)
    window, batch = one_window(u, x)
    e, w = (noise + shift)[window.rows], window.weights[0]
    found = maximise(batch, [e], NO_CEILING, PRECISE)
    g = (window.basis[0] * e).T
    if np.isfinite(found.value[0]):
        # Probabilities that meet the constraints bound the value from above; any alpha, from below.
        tilted = g / found.denominators[0][:, None]
        leftover = tilted @ np.linalg.lstsq(tilted * np.sqrt(w)[:, None], np.sqrt(w))[0]
        probabilities = w / found.denominators[0] * (1 - leftover)
        np.testing.assert_allclose(probabilities @ g, 0, atol=1e-9)
        assert found.value[0] == pytest.approx(w @ np.log(w * probabilities.sum() / probabilities), abs=1e-7)
        assert found.value[0] == pytest.approx(w @ np.log1p(g @ found.alpha[0]), abs=1e-7)
    else:
        assert depth_in_hull(g) < 1e-3


@pytest.mark.parametrize(("n", "terms", "bandwidth", "seed"), [(800, 1, 0.34, 28), (200, 2, 0.46, 29)])
def test_a_row_pinned_at_the_boundary_is_no_hull_failure(n, terms, bandwidth, seed):
    generator = np.random.default_rng(seed)
    u, y, x = generator.uniform(size=n), generator.normal(size=n), generator.normal(size=n)
    order = np.argsort(u)
    x = np.column_stack([np.ones(n), x])[order, :terms]
    sieve = Sieve(u[order], x, 0, u[order], bandwidth, TRIWEIGHT, Mean(), 1.0)
    values = contributions(sieve, Responses(y[order], np.zeros((1, n))), PRECISE).values
    assert values.max() < 0.1


@pytest.mark.parametrize("g", ["mean", "robust", "symmetry", "zero_skew"])
def test_the_profile_against_nelder_mead(g):
    u, x, y = sample(3, 150, 2)
    window, batch = one_window(u, x, free=1)
    e = (y + 0.2 * x[:, 1])[window.rows]
    start = batch.moments(e)[:, :2]

    def value(beta):
        return maximise(batch, BUILT_IN[g]._values(e - batch.expand(beta[None])), NO_CEILING, PRECISE).value[
            0
        ]

    brute = minimize(value, start[0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-12})
    assert profile(batch, e, BUILT_IN[g], start, NO_CEILING, PRECISE).value[0] == pytest.approx(
        brute.fun, rel=1e-7
    )


@pytest.mark.parametrize(
    ("g", "free", "outlier"), [("mean", 0, 0), ("mean", 1, 0), ("mean", 0, 1e4), ("robust", 1, 50)]
)
def test_quick_batches_agree_with_precise_single_solves(g, free, outlier):
    u, x, y = sample(5, 200, 2)
    y[100] += outlier
    flipped = y * np.random.default_rng(0).choice([-1, 1], (24, 200))
    centres, weights = gauss_grid(u, 0.4, TRIWEIGHT)
    sieve, zero = Sieve(u, x, free, centres, 0.4, TRIWEIGHT, BUILT_IN[g], 1.0), np.zeros(200)
    tamed = None if g == "mean" else np.clip(flipped, -3, 3)
    quick = contributions(sieve, Responses(zero, flipped, tamed), QUICK).values @ weights
    for k in range(len(flipped)):
        alone = Responses(zero, flipped[k : k + 1], None if tamed is None else tamed[k : k + 1])
        assert quick[k] == pytest.approx(contributions(sieve, alone, PRECISE).values[0] @ weights, rel=0.01)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(SEEDS, st.integers(5, 400), st.floats(0.05, 3), st.integers(1, 6))
def test_the_grid_sums_polynomials_exactly(seed, n, bandwidth, decimals):
    u = np.sort(np.random.default_rng(seed).lognormal(size=n).round(decimals))
    centres, weights = gauss_grid(u, bandwidth, TRIWEIGHT)
    assert len(centres) <= len(exact_grid(u)[0]) and (weights > 0).all()
    for power in range(6):
        assert weights @ centres**power == pytest.approx(np.sum(u**power), rel=1e-8)


def test_the_smoother_against_its_own_matrix():
    u, x, _ = sample(7, 90, 2)
    smoother = Smoother(u, x, 0.3)
    matrix = smoother(np.eye(90)).T
    line = (1 + 2 * u) + (3 - u) * x[:, 1]
    np.testing.assert_allclose(matrix @ line, line, atol=1e-10)
    np.testing.assert_allclose(smoother.transposed(np.eye(90)), matrix, atol=1e-12)
    np.testing.assert_allclose(smoother.leverage, np.diag(matrix), atol=1e-12)
    np.testing.assert_allclose(smoother.residual_share, np.square(np.eye(90) - matrix).sum(axis=1), atol=0.03)


@pytest.mark.parametrize("count", [3, 200])
def test_batched_elimination_against_lapack(count):
    generator = np.random.default_rng(0)
    roots, right = generator.normal(size=(count, 5, 9)), generator.normal(size=(count, 5, 2))
    matrices = roots @ roots.transpose(0, 2, 1)
    np.testing.assert_allclose(
        solve_positive(matrices, right, 0), np.linalg.solve(matrices, right), atol=1e-9
    )


@pytest.mark.parametrize(
    "g", [*BUILT_IN, Quantile(0.2), Symmetry(4), ["e**3/(1+abs(e))", "sin(e)*exp(-e^2)"]]
)
def test_slopes_against_differences(g):
    g, e = find_g(g), np.linspace(-3, 3, 60)
    differences = (np.array(g._values(e + 1e-6)) - np.array(g._values(e - 1e-6))) / 2e-6
    np.testing.assert_allclose(g._evaluate(e)[1], differences, atol=1e-6)


@pytest.mark.parametrize("edge", [0.05, 0.67, 1.79, 1.81, 20])  # the way of computing changes at 1.8
@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-13), (np.float32, 5e-5)])
def test_smooth_bins_are_differences_of_shifted_tanh(edge, dtype, error):
    e, width = np.linspace(-30, 30, 2001), max(0.15, 0.6 * min(edge, 1))
    outer = (np.tanh((e - edge) / width) + np.tanh((e + edge) / width)) / 2
    values = Symmetry(edges=[edge])._values(e.astype(dtype))
    assert values[0].dtype == dtype
    np.testing.assert_allclose(values, [np.tanh(e / width) - outer, outer], rtol=0, atol=error)


def test_indicator_bins_are_those_of_the_paper_with_an_open_end():
    values = Symmetry(edges=[1, 2], smooth=False)._values(np.array([-9, -1.5, -0.5, 0.5, 1.5, 9]))
    np.testing.assert_array_equal(values, [[0, 0, -1, 1, 0, 0], [0, -1, 0, 0, 1, 0], [-1, 0, 0, 0, 0, 1]])
