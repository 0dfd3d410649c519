"""An autoregression fitted to the residuals in the table's own row order, to resample a time series."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._model.lags import best_order, filtered, find_seasons, partial_correlations
from selr_core._model.model import Model
from selr_core._model.resampling import Multipliers, random_signs
from selr_core._model.spread import spread_along_x
from selr_core._types import Array

_TRIALS, _TRIAL_ELEMENTS = 64, 2**21  # series simulated to see what smoothing does, and their memory
_FEWEST_TRIALS = 8
_POOLED_ROUNDS, _SEPARATE_ROUNDS = 2, 5
_LONGEST_MEMORY, _MOST_CYCLES = 30, 4  # in rows, and in seasons
_CYCLES_A_COEFFICIENT = 4
_STRONG, _STRONGEST = 0.99, 0.9999  # correlations; the second keeps a series stationary
# A series worth fewer independent rows than this leaves its own memory in too much doubt for one best guess.
# A slow term, such as a trend in time, depends on the very swings that smoothing removes, and so needs more:
# this many for each degree of freedom of a pilot curve, which has about 9 by default.
_FEW_ROWS, _FEW_ROWS_IF_SLOW = 60, 18
_SLOW = 0.8  # the correlation of X times U with its last value


@dataclass(frozen=True)
class Autoregression:
    """A product of autoregressions: one on neighbouring rows, and one for each season."""

    strides: tuple[int, ...]
    partials: tuple[Array, ...]  # for each stride, (guesses, order). Resamples take the guesses in turn
    series: Array  # in time order, with zeros in any gaps
    time: Array  # each sorted row's place in `series`
    spread: Array
    run_in: int = 0  # steps simulated before the first row, so that it too has a past

    def simulate(
        self, generator: np.random.Generator, count: int, multipliers: Multipliers = random_signs
    ) -> Array:
        """Series with random multipliers on the innovations, in the sorted rows' order."""
        guesses = len(self.partials[0])
        simulated = multipliers(generator, count, self.run_in + len(self.series)).astype(float)
        for guess in range(min(guesses, count)):
            factors = [(p[guess], stride) for p, stride in zip(self.partials, self.strides, strict=True)]
            innovations = self.series
            for partials, stride in factors:
                innovations = filtered(innovations, partials, stride, inverse=True)
            turn = simulated[guess::guesses] * np.append(innovations[: self.run_in][::-1], innovations)
            for partials, stride in factors:
                turn = filtered(turn, partials, stride)
            simulated[guess::guesses] = turn
        return simulated[:, self.run_in + self.time] * self.spread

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


def fit_autoregression(model: Model, residuals: Array, in_question: Array) -> Autoregression:
    """`in_question` holds the columns of X whose curves the resamples are to judge."""
    n, positions = len(residuals), model.design.positions
    time, spread = model.design.time, _spread(model, residuals)
    plain = Autoregression((1,), (), _in_time(residuals / spread, time), time, spread)
    partials = plain.estimates(residuals[None], [min(int(1.5 * n ** (1 / 3)), _LONGEST_MEMORY)])[0]
    memory, seasons = abs(partials[0, 0]), seasons_of(model, residuals)
    x = _in_time(in_question.T * (model.u - model.u.mean()), time)
    slow = ((x[:, 1:] * x[:, :-1]).sum(axis=1) > _SLOW * np.square(x).sum(axis=1)).any()
    worth = n * (1 - memory) / (1 + memory)
    freedom = np.sum(1 - model.pilot.smoother.residual_share) / len(model.design.terms)
    if not seasons and memory < _STRONG and worth >= max(_FEW_ROWS, slow * _FEW_ROWS_IF_SLOW * freedom):
        start = replace(plain, partials=(partials[:, : best_order(partials[0], n, 2)],))
        return _corrected(model, start, pooled=True)

    # Long swings would pass for changes in the spread, so that is measured on what they leave.
    spread = _spread(model, filtered(_in_time(residuals, time), partials[0, :1], 1, inverse=True)[time])
    time = positions - positions.min() if seasons else time
    series = _in_time(residuals / spread, time)
    start = Autoregression((1, *seasons), (), series, time, spread, run_in=len(series) // 2)
    orders = _orders(model, start, residuals, min([partials.size, *(rows - 1 for rows in seasons)]))
    start = replace(start, partials=tuple(start.estimates(residuals[None], orders)))
    return _corrected(model, start, pooled=False)


def _spread(model: Model, residuals: Array) -> Array:
    """Along U and X. An autoregression would smear what is left of it over the neighbouring rows."""
    spread = model.spread(residuals)
    return spread * spread_along_x(residuals / spread, model.design.x)


def _orders(model: Model, fit: Autoregression, residuals: Array, longest: int) -> list[int]:
    """By Schwarz's criterion, on the correlations that smoothing the simplest model would not produce."""
    n, simplest = len(residuals), [1] * len(fit.strides)
    cycles = [n // (_CYCLES_A_COEFFICIENT * rows) for rows in fit.strides[1:]]
    most = [longest, *np.clip(cycles, 1, _MOST_CYCLES)]
    trials = _trials(model, replace(fit, partials=tuple(fit.estimates(residuals[None], simplest))))
    return [
        best_order(np.tanh((np.arctanh(seen) - np.arctanh(expected)).mean(axis=0)), n, np.log(n))
        for seen, expected in zip(
            fit.estimates(residuals[None], most), fit.estimates(trials, most), strict=True
        )
    ]


def _corrected(model: Model, fit: Autoregression, *, pooled: bool) -> Autoregression:
    """Fitting the curves takes slow swings out of the residuals. Measure that loss, and put it back.

    `pooled` gives one guess, at which the trials match the data on average. Otherwise each trial is matched
    on its own, and the guesses then scatter as widely as the data leave the truth in doubt.
    """
    seen, orders = fit.partials, [partials.shape[1] for partials in fit.partials]
    limit = _STRONG if pooled else _STRONGEST
    for _ in range(_POOLED_ROUNDS if pooled else _SEPARATE_ROUNDS):
        moved = []
        for now, aim, got in zip(fit.partials, seen, fit.estimates(_trials(model, fit), orders), strict=True):
            loss = np.arctanh(aim) - np.arctanh(got)
            loss = loss.mean(axis=0) if pooled else loss
            moved.append(np.tanh(np.arctanh(now) + loss).clip(-limit, limit))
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
