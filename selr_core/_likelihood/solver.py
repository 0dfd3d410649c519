"""The one solver: weighted empirical likelihood for a batch of problems at once.

    local(beta) = max over alpha of  sum_i w_i log(1 + alpha' [G(r_i - beta' Z_i) (x) Z_i])

`maximise` finds alpha by Newton's method, with steps that keep every 1 + alpha'g positive. `profile`
minimises over beta around it, by quasi-Newton steps from a Gauss-Newton start. Finished problems leave the
batch. Z is orthonormal, so nothing here depends on units.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from selr_core._likelihood.batches import Batch, solve_positive
from selr_core._likelihood.g_functions import GFunction
from selr_core._types import Array

_HEADROOM = 3  # the search for beta may pass through values above the ceiling on its way down
_BACKTRACK = 0.3  # what is left of a step that failed
_TO_BOUNDARY = 0.9  # the share of the way there that a step may go
_POWELL = 0.8  # the most of its curvature that one update may take away


@dataclass(frozen=True)
class Tolerance:
    """Bounds on the relative error of a window's value. The errors seen are far smaller."""

    newton: float
    profile: float
    negligible: float  # an absolute error that never matters, for values near zero
    # How far toward the boundary a search may start. A loose one could stop there too soon.
    reach: float = _TO_BOUNDARY


PRECISE = Tolerance(newton=1e-12, profile=1e-10, negligible=1e-17, reach=1 - 1e-5)
STUDY = Tolerance(newton=1e-4, profile=1e-4, negligible=1e-9)
# Enough for resamples, whose errors are lost in the bootstrap's own noise.
QUICK = Tolerance(newton=2e-2, profile=6e-3, negligible=1e-9)

_NEWTON_STEPS = 80
_PROFILE_STEPS = 100
# A problem that needs more steps has a row close to the boundary, where float32 cannot hold the Hessian.
_SINGLE_PRECISION_STEPS = 4
_RIDGE = {4: 1e-6, 8: 1e-14}  # by bytes a float
_NO_LOSS = 1e-7
# A row whose weight must shrink by this factor counts as having none left: zero is on the hull's edge.
_RUNAWAY = 1e5


@dataclass(frozen=True)
class Maximum:
    value: Array  # infinite when zero is outside the convex hull, or the ceiling is passed
    alpha: Array
    denominators: Array  # 1 + alpha'g, a row a problem; the likelihood's probabilities are w over these
    converged: Array


@dataclass(frozen=True)
class Minimum:
    value: Array
    beta: Array  # coordinates in the free columns of the basis
    converged: Array


def maximise(
    batch: Batch,
    g: list[Array],
    ceiling: Array,
    tolerance: Tolerance,
    start: Array | None = None,
    reach: Array | float = _TO_BOUNDARY,
) -> Maximum:
    """Maximise over alpha, for the components `g` of G at the residuals.

    `start` is drawn back until no row's 1 + alpha'g is below 1 - `reach`.
    """
    count = len(g[0])
    alpha = np.zeros((count, len(g) * batch.columns))
    result = Maximum(
        np.full(count, np.inf), alpha.copy(), np.empty(g[0].shape, g[0].dtype), np.ones(count, dtype=bool)
    )
    active = np.arange(count)
    s = None
    size = np.zeros(count)  # about twice the value, against which errors are judged
    if start is not None:
        s = _combine(batch, g, start)
        alpha = start * _shorten(s, s.min(axis=1), reach)[:, None]
        size = np.abs(batch.mean(s))
        s += 1
    for step_number in range(_NEWTON_STEPS):
        if step_number == _SINGLE_PRECISION_STEPS and s is not None and s.itemsize == 4:
            batch, g, s = batch.in_double(), [part.astype(float) for part in g], s.astype(float)
        q = g if s is None else [part / s for part in g]
        gradient = _moments(batch, q)
        step = solve_positive(_hessian(batch, q), gradient[:, :, None], _RIDGE[q[0].itemsize])[:, :, 0]
        decrement = np.einsum("pk,pk->p", step, gradient)
        size = np.maximum(size, decrement)

        growth = _combine(batch, q, step)  # the step's relative change in each 1 + alpha'g
        lowest, highest = growth.min(axis=1), growth.max(axis=1)
        # A direction in which no row loses separates zero from the hull.
        unbounded = (highest > 0.5) & (lowest > -_NO_LOSS)
        if s is not None and unbounded.any():
            change = growth[unbounded] * s[unbounded]
            unbounded[unbounded] = change.min(axis=1) > -_NO_LOSS * change.max(axis=1)
        alpha += step * _shorten(growth, lowest)[:, None]
        growth += 1
        s = growth if s is None else np.multiply(s, growth, out=growth)

        # While some row still nearly doubles, a small decrement proves nothing: its weight may be tiny.
        largest = np.maximum(highest, -lowest)
        solved = (largest < _TO_BOUNDARY) & (
            decrement * largest**2 <= tolerance.newton * size + tolerance.negligible
        )
        if step_number % 4 == 3:
            unbounded |= ~(batch.mean(np.log(s)) < ceiling[active]) | (s.max(axis=1) > _RUNAWAY)
        solved &= ~unbounded
        if solved.any():
            where, final = active[solved], s if solved.all() else s[solved]
            result.alpha[where], result.denominators[where] = alpha[solved], final
            result.value[where] = batch.take(solved).mean(np.log(final, out=final))
        going = ~(solved | unbounded)
        if not going.any():
            break
        if not going.all():
            active, alpha, size, s = active[going], alpha[going], size[going], s[going]
            batch, g = batch.take(going), [part[going] for part in g]
    else:
        result.converged[active] = False
    result.value[~(result.value < ceiling)] = np.inf
    result.denominators[np.isinf(result.value)] = 1
    return result


def profile(
    batch: Batch, residuals: Array, g: GFunction, start: Array, ceiling: Array, tolerance: Tolerance
) -> Minimum:
    """Minimise over the leading columns of Z, as many as `start` has, beginning there."""
    if start.shape[1] == 0:
        found = maximise(batch, g._values(residuals), ceiling, tolerance)
        return Minimum(found.value, start, found.converged)
    best = _descend(batch, residuals, g._smoothed, start, _HEADROOM * ceiling, tolerance)
    if g._smoothed is not g:
        best = _search_steps(batch, residuals, g, best.beta, _HEADROOM * ceiling, tolerance)
    best.value[best.value >= ceiling] = np.inf
    return best


def _descend(
    batch: Batch, residuals: Array, g: GFunction, start: Array, ceiling: Array, tolerance: Tolerance
) -> Minimum:
    count, free = start.shape
    best = Minimum(np.full(count, np.inf), start.astype(float), np.ones(count, dtype=bool))
    e = residuals - batch.expand(start)
    alpha, sensitivity, curvature, gradient = _quadratic_model(batch, e, g, free)
    # Far from the data a bounded G is flat, and the model would send beta anywhere.
    radius = np.full(count, np.inf) if g._linear else 0.5 * batch.mean(np.abs(e)).astype(float)
    step = -solve_positive(curvature, gradient[:, :, None], _RIDGE[8])[:, :, 0]
    active, reach = np.arange(count), np.full(count, _TO_BOUNDARY)
    for step_number in range(_PROFILE_STEPS):
        length = np.linalg.norm(step, axis=1)
        step *= np.divide(radius, length, out=np.ones(len(step)), where=length > radius)[:, None]
        values, slopes = g._evaluate(residuals - batch.expand(best.beta[active] + step))
        guess = alpha - (sensitivity @ step[:, :, None])[:, :, 0]
        # A trial that passes the best so far has failed already.
        trial = maximise(batch, values, np.minimum(ceiling, best.value)[active], tolerance, guess, reach)
        # A row that held the last solution at the boundary will hold the next one too.
        reach = np.clip(1 - trial.denominators.min(axis=1), _TO_BOUNDARY, tolerance.reach)
        pull = batch.expand(trial.alpha) if g._linear else _combine(batch, slopes, trial.alpha)
        pull /= trial.denominators
        new_gradient = -batch.moments(pull)[:, :free]

        better = trial.value < best.value[active]
        known = better & np.isfinite(best.value[active])
        curvature[known] = _bfgs(curvature[known], step[known], (new_gradient - gradient)[known])
        best.beta[active[better]] += step[better]
        best.value[active[better]] = trial.value[better]
        alpha[better], gradient[better] = trial.alpha[better], new_gradient[better]
        newton = -solve_positive(curvature, gradient[:, :, None], _RIDGE[8])[:, :, 0]
        step = np.where(better[:, None], newton, _BACKTRACK * step)

        value = best.value[active]
        step[np.isinf(value)] = 0  # the first step left the hull: try the start itself
        gain = -0.5 * np.einsum("pf,pf->p", gradient, step)
        solved = np.isfinite(value) & (gain <= tolerance.profile * value + tolerance.negligible)
        # The last step is too small to be worth a solve, so its predicted gain stands in for it.
        last = solved & better
        best.value[active[last]] -= np.minimum(gain, value)[last]
        best.beta[active[last]] += step[last]
        going = ~solved & (np.isfinite(value) | (step_number < 1))
        if not going.any():
            break
        if not going.all():
            batch, g = batch.take(going), g._select(going)
            active, residuals, alpha, sensitivity, curvature, gradient, step, radius, reach = (
                part[going]
                for part in (active, residuals, alpha, sensitivity, curvature, gradient, step, radius, reach)
            )
    else:
        best.converged[active] = False
    return best


def _quadratic_model(batch: Batch, e: Array, g: GFunction, free: int) -> tuple[Array, Array, Array, Array]:
    """From the expansion at alpha = 0: alpha, its fall per unit of beta, and beta's Hessian and gradient."""
    values, slopes = g._evaluate(e)
    if g._linear:
        jacobian = batch.identity()[:, :, :free]
    else:
        jacobian = np.concatenate([batch.gram(slope)[:, :, :free] for slope in slopes], axis=1)
    right = np.concatenate([_moments(batch, values)[:, :, None], jacobian], axis=2)
    solution = np.ascontiguousarray(solve_positive(_hessian(batch, values), right, _RIDGE[e.itemsize]))
    projected = jacobian.transpose(0, 2, 1).astype(float) @ solution
    return solution[:, :, 0], solution[:, :, 1:], projected[:, :, 1:], -projected[:, :, 0]


@np.errstate(all="ignore")
def _bfgs(curvature: Array, step: Array, change: Array) -> Array:
    """The BFGS update, with Powell's damping to keep it positive where the profile is not convex."""
    expected = (curvature @ step[:, :, None])[:, :, 0]
    modelled = np.maximum(np.einsum("pf,pf->p", step, expected), 1e-300)
    shortfall = np.maximum(1 - np.einsum("pf,pf->p", step, change) / modelled, _POWELL)
    change = expected + (_POWELL / shortfall)[:, None] * (change - expected)
    seen = np.maximum(np.einsum("pf,pf->p", step, change), 1e-300)
    gained = change[:, :, None] * (change / seen[:, None])[:, None]
    updated = curvature + gained - expected[:, :, None] * (expected / modelled[:, None])[:, None]
    return np.where(np.isfinite(updated).all(axis=(1, 2), keepdims=True), updated, curvature)


def _search_steps(
    batch: Batch, residuals: Array, g: GFunction, start: Array, ceiling: Array, tolerance: Tolerance
) -> Minimum:
    """A compass search for a G made of steps, which has no slope to follow."""

    def value_at(beta: Array) -> Array:
        return maximise(batch, g._values(residuals - batch.expand(beta)), ceiling, tolerance).value

    best = Minimum(value_at(start), start.copy(), np.ones(len(start), dtype=bool))
    standard_error = batch.weight_norms()
    for stride in (0.6, -0.6, 0.25, -0.25):
        for column in range(start.shape[1]):
            beta = best.beta.copy()
            beta[:, column] += stride * standard_error
            value = value_at(beta)
            better = value < best.value - 1e-9
            best.value[better], best.beta[better] = value[better], beta[better]
    return best


def _moments(batch: Batch, parts: list[Array]) -> Array:
    return np.concatenate([batch.moments(part) for part in parts], axis=1)


def _hessian(batch: Batch, parts: list[Array]) -> Array:
    if len(parts) == 1:
        return batch.gram(np.square(parts[0]))
    size, columns = len(parts), batch.columns
    blocks = np.empty((len(parts[0]), size, columns, size, columns), parts[0].dtype)
    for j, k in combinations_with_replacement(range(size), 2):
        blocks[:, j, :, k] = blocks[:, k, :, j] = batch.gram(parts[j] * parts[k])
    return blocks.reshape(-1, size * columns, size * columns)


def _combine(batch: Batch, parts: list[Array], alpha: Array) -> Array:
    """alpha' (parts (x) Z) for each row."""
    total = batch.expand(alpha[:, : batch.columns])
    total *= parts[0]
    for k in range(1, len(parts)):
        term = batch.expand(alpha[:, k * batch.columns : (k + 1) * batch.columns])
        term *= parts[k]
        total += term
    return total


def _shorten(growth: Array, lowest: Array, reach: Array | float = _TO_BOUNDARY) -> Array:
    """Scale down, in place, the steps that would take a row too near zero. Returns the factors."""
    factor = reach / np.maximum(-lowest, reach)
    long = np.flatnonzero(factor < 1)
    growth[long] *= factor[long, None]
    return factor
