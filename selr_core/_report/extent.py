"""Where along U the data lie, so that neither a chart nor a sentence is led by a few rows at the ends."""

from typing import Any

import numpy as np
import pandas as pd

from selr_core._fit.estimates import Bands
from selr_core._fit.result import FitResult
from selr_core._types import Array

TAIL = 0.05  # bands flare at the very ends of U, which must not set a chart's scale
_SLIVER = 0.04  # of U's range
_BALLOONED = 3  # times a band's median width


def well_determined(bands: Bands, term: str) -> pd.Series:
    """False where a group has no rows to speak of, or the band balloons and would dwarf the rest."""
    width = (bands.simultaneous_upper[term] - bands.simultaneous_lower[term]).where(bands._supported[term])
    ratio = width / width.dropna().median()
    # Every band flares a few times wider at its two ends, which alone is no cause to hide anything.
    return bands._supported[term] & ~(ratio > (_BALLOONED if ratio.max() > 2 * _BALLOONED else np.inf))


def clear_stretches(bands: Bands, term: str) -> pd.DataFrame:
    """The term's `regions`, less slivers, where the band's edge only grazes no effect."""
    regions = bands.regions[bands.regions["term"] == term]
    lengths = positions(regions["end"]) - positions(regions["start"])
    at = positions(bands.curves.index)
    return regions[(lengths >= _SLIVER * np.ptp(at)) | (len(at) < 1 / _SLIVER)]


def bulk(fit: FitResult) -> Array:
    """Which of the curves' points lie among the middle rows. All of them, if none does."""
    at = fit.curves.index
    low, high = fit.residuals["u"].quantile([TAIL, 1 - TAIL])
    middle = (at >= low) & (at <= high)
    return middle if middle.any() and fit._spec.period is None else np.ones(len(at), dtype=bool)


def in_view(fit: FitResult, u: Any) -> Array:
    """Whether these values of U lie in the analysis's one range."""
    low, high = positions(list(fit._extent))
    return np.abs(positions(u) - (low + high) / 2) <= (high - low) * (0.5 + 1e-9)


def positions(values: Any) -> Array:
    """Values of U as numbers."""
    index = pd.Index(values)
    if isinstance(index, pd.CategoricalIndex):
        return index.codes.astype(float)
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
