"""What a cached result keeps of its residuals, to be set against the columns that its model does not use."""

from dataclasses import dataclass

import numpy as np

from selr_core._bootstrap.lags import Season, find_seasons
from selr_core._model.design import Design
from selr_core._types import Array

_MOST_ROWS = 30_000  # out of a million, these still hold hundreds of pairs from the same subject
_CLIP = 3.0  # standard deviations
_DISTANT_ROWS = 12  # an autoregression at 0.95 has lost half its memory by then


@dataclass(frozen=True)
class ResidualPattern:
    rows: int
    positions: Array  # some or all of the rows used, in the table's order
    scores: Array  # their standardised residuals
    u: Array
    neighbours: float  # the correlation of each row with the next
    distant: float  # and with one far on
    season: Season | None
    u_runs: bool  # whether U moves one way down the table, as time does
    y_runs: bool  # the same of Y, ties aside, as when the table is sorted by it


def residual_pattern(design: Design, scores: Array) -> ResidualPattern:
    order, n = np.argsort(design.positions), design.n
    positions, scores = design.positions[order], np.clip(scores, -_CLIP, _CLIP)[order]
    scores -= scores.mean()
    near, far = (scores[lag:] @ scores[:-lag] / (scores @ scores or 1) for lag in (1, _DISTANT_ROWS))
    seasons = [season for season in find_seasons(scores, positions - positions[0], 1) if season.certain]
    y = design.y[order]
    kept = np.sort(np.random.default_rng(0).permutation(n)[:_MOST_ROWS])
    return ResidualPattern(
        n,
        positions[kept],
        scores[kept],
        design.u[order[kept]],
        float(near),
        float(far),
        seasons[0] if seasons else None,
        _runs(design.u[order]),
        _runs(y[np.append(True, np.diff(y) != 0)]),
    )


def _runs(values: Array, share: float = 0.8) -> bool:
    """Whether that share of the steps go the same way. A day of the year falls back now and then."""
    steps = np.diff(values)
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) > share)
