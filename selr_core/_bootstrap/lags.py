"""How a series remembers its past: partial correlations, at neighbouring rows or a season apart."""

from dataclasses import dataclass

import numpy as np

from selr_core._types import Array

SHORTEST_SEASON = 4  # anything quicker is left to the neighbouring rows
# Quarters, working days, days, months, hours, half hours, weeks, hours of a week, and days of a year.
_CALENDAR = (4, 5, 7, 12, 24, 48, 52, 168, 365)
# Standard errors that a season's correlation must pass: one of the calendar's, or any other, which must
# also beat the largest that so many lags give by chance.
_CALENDAR_Z, _SEARCH_MARGIN = 2.8, 1.1
_FEWEST_CYCLES = 3
_CLIP = 3.0  # standard deviations, so that two outliers do not make a season


@dataclass(frozen=True)
class Season:
    rows: int
    correlation: float
    certain: bool  # whether it stands out among all lags, and not just among the calendar's


def partial_correlations(series: Array, order: int, stride: int = 1) -> tuple[Array, Array]:
    """Burg's estimates for each row of `series`, which give a stationary model, and what they leave."""
    forward, backward = series, series
    partials = np.empty((len(series), order))
    for lag in range(order):
        forward, backward = forward[:, stride:], backward[:, :-stride]
        energy = np.square(forward).sum(axis=1) + np.square(backward).sum(axis=1) + 1e-300
        partial = (2 * (forward * backward).sum(axis=1) / energy)[:, None]
        forward, backward = forward - partial * backward, backward - partial * forward
        partials[:, lag] = partial[:, 0]
    return partials, forward


def best_order(partials: Array, rows: int) -> int:
    """How many of `partials` to keep, at least one, by Schwarz's criterion."""
    gains = rows * np.cumsum(np.log1p(-np.square(partials)))
    return int(np.argmin(gains + np.log(rows) * np.arange(len(partials)))) + 1


def filtered(series: Array, partials: Array, stride: int, *, inverse: bool = False) -> Array:
    """The autoregression that innovations `series` (..., time) drive; or its `inverse`, the innovations."""
    from scipy.signal import lfilter  # slow to import, and rarely needed

    polynomial = np.ones(1)
    for partial in partials:
        polynomial = np.append(polynomial, 0) - partial * np.append(0, polynomial[::-1])
    *others, length = series.shape
    cycles = np.zeros((*others, -(-length // stride) * stride))
    cycles[..., :length] = series
    above, below = (polynomial, [1.0, 0.0]) if inverse else ([1.0], polynomial)
    return lfilter(above, below, cycles.reshape(*others, -1, stride), -2).reshape(*others, -1)[..., :length]


def find_seasons(values: Array, time: Array, most: int = 2) -> list[Season]:
    """The lags at which `values` repeat themselves, beyond what their neighbours explain."""
    series = np.zeros((1, time.max() + 1))
    series[0, time] = values
    left = partial_correlations(series, SHORTEST_SEASON - 1)[1]
    seasons: list[Season] = []
    while len(seasons) < most and (season := _strongest_season(left[0], len(values) / series.size)):
        seasons.append(season)
        left = partial_correlations(left, 1, season.rows)[1]
    return seasons


def _strongest_season(series: Array, observed_share: float) -> Season | None:
    length = len(series)
    lags = np.arange(SHORTEST_SEASON, length // _FEWEST_CYCLES + 1)
    if not len(lags) or not series.any():
        return None
    series = np.clip(series / np.sqrt(np.mean(series**2) / observed_share), -_CLIP, _CLIP)
    # Each lag's sum of products has its own standard error, since the noise may swell and fade.
    sums, squares = (_lagged_products(values)[lags] for values in (series, series**2))
    z = sums / np.sqrt(np.maximum(squares, 1e-9))
    searched = np.sqrt(2 * np.log(len(lags))) + _SEARCH_MARGIN
    excess = z - np.where(np.isin(lags, _CALENDAR), _CALENDAR_Z, searched)
    if excess.max() <= 0:
        return None
    best = np.argmax(excess)
    return Season(int(lags[best]), float(sums[best] / (series @ series)), bool(z[best] > searched))


def _lagged_products(series: Array) -> Array:
    size = 2 ** (2 * len(series)).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2, size)
