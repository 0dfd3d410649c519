"""An autoregression fitted to the residuals in the table's own row order, to resample a time series."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._bootstrap.lags import best_order, filtered, find_seasons, partial_correlations
from selr_core._bootstrap.resampling import Multipliers, rademacher
from selr_core._model.model import Model
from selr_core._model.variance import spread_along_x
from selr_core._types import Array

_TRIALS, _TRIAL_ELEMENTS = 64, 2**21  # series simulated to see what smoothing does, and their memory
_FEWEST_TRIALS = 8
_ROUNDS = 5
_LONGEST_MEMORY, _MOST_CYCLES = 30, 4  # in rows, and in seasons
_CYCLES_A_COEFFICIENT = 4
_STRONGEST = 0.9999  # a correlation that keeps a series stationary


@dataclass(frozen=True)
class Autoregression:
    """A product of autoregressions: one on neighbouring rows, and one for each season."""

    strides: tuple[int, ...]
    partials: tuple[Array, ...]  # for each stride, (guesses, order). Resamples take the guesses in turn
    series: Array  # in time order, with zeros in any gaps
    time: Array  # each sorted row's place in `series`
    spread: Array

    def simulate(
        self, generator: np.random.Generator, count: int, multipliers: Multipliers = rademacher
    ) -> Array:
        """Series with random multipliers on the innovations, in the sorted rows' order."""
        guesses, run_in = len(self.partials[0]), len(self.series) // 2  # so that the first row too has a past
        simulated = multipliers(generator, count, run_in + len(self.series)).astype(float)
        for guess in range(min(guesses, count)):
            factors = [(p[guess], stride) for p, stride in zip(self.partials, self.strides, strict=True)]
            innovations = self.series
            for partials, stride in factors:
                innovations = filtered(innovations, partials, stride, inverse=True)
            turn = simulated[guess::guesses] * np.append(innovations[:run_in][::-1], innovations)
            for partials, stride in factors:
                turn = filtered(turn, partials, stride)
            simulated[guess::guesses] = turn
        return simulated[:, run_in + self.time] * self.spread

    def estimates(self, residuals: Array, orders: list[int]) -> list[Array]:
        """For each stride, the partial correlations of each row of `residuals`."""
        left, found = _in_time(residuals / self.spread, self.time), []
        for order, stride in zip(orders, self.strides, strict=True):
            partials, left = partial_correlations(left, order, stride)
            found.append(partials.clip(-_STRONGEST, _STRONGEST))
        return found


def seasons_of(model: Model, residuals: Array) -> list[int]:
    """Seasons are counted in the table's rows, those left out included."""
    positions = model.design.positions
    found = find_seasons(residuals / model.spread(residuals), positions - positions.min())
    return sorted({season.rows for season in found})


def fit_autoregression(model: Model, residuals: Array) -> Autoregression:
    n, positions, time = len(residuals), model.design.positions, model.design.time
    seasons = seasons_of(model, residuals)
    # The autoregression would smear what is left of the variance's changes over the neighbouring rows.
    scores = residuals / model.spread(residuals)
    by_x = spread_along_x(scores, model.design.x)
    # Long swings would pass for changes along U, so those are measured on what they leave.
    first = partial_correlations(_in_time(scores / by_x, time)[None], 1)[0][0]
    spread = by_x * model.spread(filtered(_in_time(residuals / by_x, time), first, 1, inverse=True)[time])
    time = positions - positions.min() if seasons else time
    start = Autoregression((1, *seasons), (), _in_time(residuals / spread, time), time, spread)
    longest = min([int(1.5 * n ** (1 / 3)), _LONGEST_MEMORY, *(rows - 1 for rows in seasons)])
    orders = _orders(model, start, residuals, longest)
    return _corrected(model, replace(start, partials=tuple(start.estimates(residuals[None], orders))))


def _orders(model: Model, fit: Autoregression, residuals: Array, longest: int) -> list[int]:
    """By Schwarz's criterion, on the correlations that smoothing the simplest model would not produce."""
    n, simplest = len(residuals), [1] * len(fit.strides)
    cycles = [n // (_CYCLES_A_COEFFICIENT * rows) for rows in fit.strides[1:]]
    most = [longest, *np.clip(cycles, 1, _MOST_CYCLES)]
    trials = _trials(model, replace(fit, partials=tuple(fit.estimates(residuals[None], simplest))))
    return [
        best_order(np.tanh((np.arctanh(seen) - np.arctanh(expected)).mean(axis=0)), n)
        for seen, expected in zip(
            fit.estimates(residuals[None], most), fit.estimates(trials, most), strict=True
        )
    ]


def _corrected(model: Model, fit: Autoregression) -> Autoregression:
    """Fitting the curves takes slow swings out of the residuals. Measure that loss, and put it back.

    Each trial is matched to the data on its own, so the guesses scatter as widely as the truth is in doubt.
    """
    seen, orders = fit.partials, [partials.shape[1] for partials in fit.partials]
    for _ in range(_ROUNDS):
        moved = (
            np.tanh(np.arctanh(now) + np.arctanh(aim) - np.arctanh(got)).clip(-_STRONGEST, _STRONGEST)
            for now, aim, got in zip(
                fit.partials, seen, fit.estimates(_trials(model, fit), orders), strict=True
            )
        )
        fit = replace(fit, partials=tuple(moved))
    return fit


def _trials(model: Model, fit: Autoregression) -> Array:
    """The residuals that the pilot would leave of some series from `fit`, always with the same signs."""
    count = int(np.clip(_TRIAL_ELEMENTS // len(fit.series), _FEWEST_TRIALS, _TRIALS))
    simulated = fit.simulate(np.random.default_rng(0), count)
    return simulated - model.pilot.smoother(simulated)


def _in_time(values: Array, time: Array) -> Array:
    series = np.zeros((*values.shape[:-1], time.max() + 1))
    series[..., time] = values
    return series
