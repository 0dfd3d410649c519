"""An autoregression fitted to the residuals in the table's own row order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selr_core._model.model import Model
from selr_core._types import Array

_CORRECTION_SERIES = 64
_CORRECTION_ELEMENTS = 2**21
_LARGEST_CORRELATION = 0.99


@dataclass(frozen=True)
class Autoregression:
    polynomial: Array  # 1, -phi_1, ..., -phi_k
    innovations: Array  # in time order
    time: Array  # each sorted row's place in time
    spread: Array

    def simulate(self, signs: Array) -> Array:
        """A series for each row of `signs`, in the sorted rows' order."""
        from scipy.signal import lfilter  # slow to import, and rarely needed

        return lfilter([1.0], self.polynomial, signs * self.innovations)[:, self.time] * self.spread


def fit_autoregression(
    model: Model, residuals: Array, signs: Callable[[np.random.Generator, int, int], Array]
) -> Autoregression:
    n = len(residuals)
    in_time = np.argsort(model.design.positions)
    time, spread = np.argsort(in_time), model.spread(residuals)
    series = (residuals / spread)[in_time]

    def with_partials(partials: Array) -> Autoregression:
        polynomial = np.ones(1)
        for partial in partials:
            polynomial = np.append(polynomial, 0) - partial * np.append(0, polynomial[::-1])
        return Autoregression(polynomial, np.convolve(series, polynomial)[:n], time, spread)

    partials = _partial_correlations(series[None], min(int(1.5 * n ** (1 / 3)), 30))[0]
    akaike = n * np.cumsum(np.log1p(-np.square(partials))) + 2 * np.arange(len(partials))
    partials = partials[: np.argmin(akaike) + 1]

    # Fitting the curves takes slow swings out of the residuals. Measure that loss, and put it back.
    count = int(np.clip(_CORRECTION_ELEMENTS // n, 2, _CORRECTION_SERIES))
    flips, corrected = signs(np.random.default_rng(0), count, n), partials
    for _ in range(2):
        simulated = with_partials(corrected).simulate(flips)
        left = ((simulated - model.pilot.smoother(simulated)) / spread)[:, in_time]
        loss = np.arctanh(partials) - np.arctanh(_partial_correlations(left, len(partials))).mean(axis=0)
        corrected = np.tanh(np.arctanh(corrected) + loss).clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    return with_partials(corrected)


def _partial_correlations(series: Array, order: int) -> Array:
    """Burg's estimates, for each row of `series`. They always give a stationary model."""
    forward, backward = series, series
    partials = np.empty((len(series), order))
    for lag in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = np.square(forward).sum(axis=1) + np.square(backward).sum(axis=1) + 1e-300
        partial = (2 * (forward * backward).sum(axis=1) / energy)[:, None]
        forward, backward = forward - partial * backward, backward - partial * forward
        partials[:, lag] = partial[:, 0]
    return partials.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)
