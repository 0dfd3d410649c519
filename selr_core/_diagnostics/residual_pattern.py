"""What a cached result keeps of its residuals, to be set against the columns that its model does not use."""

from dataclasses import dataclass

import numpy as np

from selr_core._bootstrap.lags import Season, find_seasons
from selr_core._model.model import Model
from selr_core._types import Array

_MOST_ROWS = 30_000  # out of a million, these still hold hundreds of pairs from the same subject
_CLIP = 3.0  # standard deviations
_DISTANT_ROWS = 12  # an autoregression at 0.95 has lost half its memory by then
# A variance this many times what was assumed widens an interval by over a fifth; the second, by a tenth.
CLEARLY_WIDER, WIDER = 1.5, 1.2


@dataclass(frozen=True)
class ResidualPattern:
    rows: int
    positions: Array  # some or all of the rows used, in the table's order
    residuals: Array  # standardised
    loads: Array  # (terms, rows): what the residuals are multiplied by in each tested term's estimate
    u: Array
    clusters: tuple[Array, ...]  # those declared
    neighbours: float  # the correlation of each row with the next
    distant: float  # and with one far on
    season: Season | None
    serial_inflation: float  # the design effect, if the rows are a series
    u_steps: Array  # its changes from each of these rows to the next
    y_runs: bool  # whether Y moves one way down the table, ties aside, as when the table is sorted by it

    @property
    def scores(self) -> Array:
        return _scores(self.residuals, self.loads, self.u)


def term_loads(model: Model, columns: list[int]) -> Array:
    """(columns, n): what the baseline leaves of each, in standard deviations. The intercept stays."""
    x = model.design.x[:, columns].T
    left = np.where(np.ptp(x, axis=1, keepdims=True) > 0, x - model.along_u(x), 1)
    return left * model.root / np.sqrt(np.mean(np.square(left * model.root), axis=1, keepdims=True) + 1e-300)


def _scores(residuals: Array, loads: Array, u: Array) -> Array:
    """(terms, 3, rows): each row's part in a curve's height, trend and arch."""
    ranks = np.searchsorted(np.sort(u), u) + np.searchsorted(np.sort(u), u, side="right")
    shapes = np.polynomial.legendre.legvander(ranks / len(u) - 1, 2).T
    return (loads * residuals)[:, None] * shapes


def design_effect(dependent: Array, assumed: Array) -> float:
    """From two variances of each of the `scores`' totals: their ratio, for the term where it is largest."""
    return float(np.mean(dependent / np.maximum(assumed, 1e-300), axis=1).max())


def residual_pattern(model: Model, residuals: Array, loads: Array) -> ResidualPattern:
    design = model.design
    order, n = np.argsort(design.positions), design.n
    positions, residuals = design.positions[order], np.clip(residuals, -_CLIP, _CLIP)[order]
    residuals -= residuals.mean()
    near, far = (
        residuals[lag:] @ residuals[:-lag] / (residuals @ residuals or 1) for lag in (1, _DISTANT_ROWS)
    )
    seasons = [season for season in find_seasons(residuals, positions - positions[0], 1) if season.certain]
    y, u, loads = design.y[order], design.u[order], np.clip(loads, -_CLIP, _CLIP)[:, order]
    kept = np.sort(np.random.default_rng(0).permutation(n)[:_MOST_ROWS])
    first = slice(_MOST_ROWS)
    return ResidualPattern(
        n,
        positions[kept],
        residuals[kept],
        loads[:, kept],
        u[kept],
        tuple(clusters[order[kept]] for clusters in design.clusterings),
        float(near),
        float(far),
        seasons[0] if seasons else None,
        _serial_inflation(_scores(residuals[first], loads[:, first], u[first]), seasons[:1]),
        np.diff(u[first]),
        runs_one_way(np.diff(y)[np.diff(y) != 0]),
    )


def _serial_inflation(scores: Array, seasons: list[Season]) -> float:
    """Newey and West's variance over the plain one, with a season's own lag."""
    reach = round(scores.shape[2] ** (1 / 3)) + 1
    weights = {lag: 1 - lag / reach for lag in range(1, reach)} | {season.rows: 1 for season in seasons}
    plain = np.square(scores).sum(axis=2)
    lagged = (
        w * np.einsum("tsn,tsn->ts", scores[..., lag:], scores[..., :-lag]) for lag, w in weights.items()
    )
    return design_effect(plain + 2 * sum(lagged), plain)


def runs_one_way(steps: Array, share: float = 0.8) -> bool:
    """Whether that share of the steps go the same way. A day of the year falls back now and then."""
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) > share)
