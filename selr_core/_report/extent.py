"""Where along U the data lie, so that neither a chart nor a sentence is led by a few rows at the ends."""

from typing import Any

import numpy as np
import pandas as pd

from selr_core._fit.estimates import Bands
from selr_core._fit.result import FitResult
from selr_core._types import Array

TAIL = 0.05  # curves swing at the very ends of U, where few rows hold them
_BALLOONED = 3  # times a band's median width
_STRAGGLERS, _MOST_ROOM = 0.01, 0.3  # this share of the rows may not take that share of an axis


def well_determined(bands: Bands, term: str) -> pd.Series:
    """False where the band balloons. Those stretches would dwarf the rest of a chart or a summary."""
    width = bands.simultaneous_upper[term] - bands.simultaneous_lower[term]
    ratio = width / width.dropna().median()
    # Every band flares a few times wider at its two ends, which alone is no cause to hide anything.
    return ~(ratio > (_BALLOONED if ratio.max() > 2 * _BALLOONED else np.inf))


def bulk(fit: FitResult) -> Array:
    """Which of the curves' points lie among the middle rows. All of them, if none does."""
    at = fit.curves.index
    low, high = fit.residuals["u"].quantile([TAIL, 1 - TAIL])
    middle = (at >= low) & (at <= high)
    return middle if middle.any() and fit._spec.period is None else np.ones(len(at), dtype=bool)


def view(fit: FitResult) -> tuple[Any, Any]:
    """The range of U, without a long and nearly empty tail."""
    u = fit.residuals["u"]
    first, last = u.min(), u.max()
    low, high = u.quantile(_STRAGGLERS, "lower"), u.quantile(1 - _STRAGGLERS, "higher")
    if low == high or fit._spec.period is not None:
        return first, last
    room = _MOST_ROOM * (last - first)
    return low if low - first > room else first, high if last - high > room else last


def positions(values: Any) -> Array:
    """Values of U as numbers."""
    index = pd.Index(values)
    if isinstance(index, pd.DatetimeIndex):
        return index.as_unit("us").asi8.astype(float)
    return index.to_numpy(dtype=float)


def read_off(curve: pd.Series, at: Any) -> Array:
    """The curve between its points. NaN in its gaps, and beyond its ends."""
    curve = curve.sort_index()
    return np.interp(positions(at), positions(curve.index), curve, left=np.nan, right=np.nan)


def runs_of(flags: Any) -> Array:
    """The start and the stop of each unbroken run of True."""
    return np.flatnonzero(np.diff([0, *flags, 0])).reshape(-1, 2)
