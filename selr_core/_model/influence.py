"""Theorem 1's eta: the one function of the residual through which any G acts on an estimate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.g_functions import GFunction
from selr_core._model.convergence import not_converged
from selr_core._types import Array

_STEPS = 200
_LEARNING_STEPS = 8  # after these the influence is held still, so that the steps settle
_DAMPING, _SLOWING = 0.6, 0.7  # full steps overshoot where G is steep
_REACH = 5  # times the residuals' 90% point: an unbounded G of several parts can turn back on itself far out
# A move of the first size, beside the reach over root n, ends the search. One of the second is about a
# tenth of the fit's standard error.
_SETTLED, _ACCEPTABLE = 2e-4, 0.03


@dataclass(frozen=True)
class Influence:
    """(D'V^-1 D)^-1 D'V^-1 G(e). Its average slope is 1, so it acts like a tamed residual."""

    g: GFunction
    mixture: Array
    efficiency: float  # D'V^-1 D

    def __call__(self, residuals: Array) -> Array:
        return self.mix(self.g._in_blocks(residuals))

    def slopes(self, residuals: Array) -> Array:
        return self.mix(self.g._evaluate(residuals)[1])

    def mix(self, parts: list[Array]) -> Array:
        """Of G's values, or of anything linear in them."""
        if self.g._linear:
            return parts[0]
        total = float(self.mixture[0]) * parts[0]
        for weight, part in zip(self.mixture[1:], parts[1:], strict=True):
            total += float(weight) * part
        return total


def influence_of(g: GFunction, residuals: Array) -> Influence:
    values, slopes = map(np.array, g._smoothed._evaluate(residuals))
    sizes = np.sqrt(np.square(values).mean(axis=1))
    sizes[sizes == 0] = 1
    values, slope = values / sizes[:, None], slopes.mean(axis=1) / sizes
    direction = np.linalg.lstsq(values @ values.T / len(residuals), slope, rcond=1e-12)[0]
    efficiency = float(slope @ direction)
    if not efficiency * np.median(np.square(residuals)) > 1e-8 and not efficiency * residuals.var() > 1e-8:
        raise InputError(
            "This G does not respond to a shift in the residuals, so it cannot locate the curves. Use a "
            "smooth G that changes sign within their range, such as tanh(e/s) with s near their size, or the "
            "mean if most values of Y are tied."
        )
    return Influence(g._smoothed, direction / sizes / efficiency, efficiency)


def root_weights(slopes: Array) -> Array:
    """Rows times these make least squares as steep as G is. A slope of zero or less is barely kept."""
    kept = np.maximum(slopes, 1e-3)
    return np.sqrt(kept * slopes.mean() / kept.mean())


def fit_with_g(g: GFunction, y: Array, regress: Callable[[Array], Array], fitted: Array) -> Array:
    """The values whose least squares fit, by `regress`, is the fit with G. `fitted` is the start.

    These are Huber's pseudo-observations: the fit plus the influence of its residuals.
    """
    if g._linear:
        return y
    damping, last_change = _DAMPING, np.inf
    for step in range(_STEPS):
        residuals = y - fitted
        if step < _LEARNING_STEPS:
            influence = influence_of(g, residuals)
            reach = _REACH * np.quantile(np.abs(residuals), 0.9)
        pseudo = fitted + np.clip(influence(residuals), -reach, reach)
        move = regress(pseudo) - fitted
        change = np.sqrt(np.mean(np.square(move)))
        if change < _SETTLED * reach / np.sqrt(len(y)):
            break
        if change > last_change and step >= _LEARNING_STEPS:
            damping *= _SLOWING
        fitted, last_change = fitted + damping * move, change
    else:
        if change > _ACCEPTABLE * reach / np.sqrt(len(y)):
            not_converged("the fit with this G")
    return pseudo
