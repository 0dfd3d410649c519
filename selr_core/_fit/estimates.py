"""What either kind of fit hands over, to be checked and labelled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._fit.coefficients import Coefficients
from selr_core._model.model import Model
from selr_core._model.result import Check, Result
from selr_core._types import Array


@dataclass(frozen=True)
class Estimates:
    model: Model
    # (5, points, 2 terms): the levels and then the slopes, with pointwise and then simultaneous limits
    layers: Array
    fitted: Array  # each row's, on Y's scale
    controls: pd.DataFrame
    unidentified: Array  # (points, terms), like `separated`: why a curve has a gap there
    separated: Array
    checks: Sequence[Check]
    notes: Sequence[str] = ()
    bandwidth: float = np.nan
    band_bandwidth: float = np.nan  # narrower, if the curves bend too sharply for `bandwidth`
    smoothness: pd.Series | None = None
    coefficients: Coefficients | None = None  # if it came free
    pooled: bool = False  # a kernel fit of so many rows that its bands were not resampled


INTERVAL = ["estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Bands:
    """Curves with their confidence bands: index U, a column a term, NaN in the gaps."""

    curves: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    simultaneous_lower: pd.DataFrame
    simultaneous_upper: pd.DataFrame
    _supported: pd.DataFrame  # whether there are rows to speak of, in each group that a term compares

    @property
    def regions(self) -> pd.DataFrame:
        """Where the simultaneous band excludes no effect: `term`, `start`, `end` and `sign` (1 or -1).

        `start` and `end` are among the curves' own points. Stretches with next to no rows are left out.
        """
        signs = (self.simultaneous_lower > 0).astype(int) - (self.simultaneous_upper < 0)
        signs = signs.where(self._supported, 0).drop(columns=self._unanchored()).sort_index()
        # A row of zeros above and below, so that every run has a change at both ends.
        padded = np.pad(signs.to_numpy(dtype=int).T, [(0, 0), (1, 1)])
        changes, within = np.diff(padded) != 0, padded[:, 1:-1] != 0
        (terms, starts), ends = np.nonzero(changes[:, :-1] & within), np.nonzero(changes[:, 1:] & within)[1]
        columns = {"term": signs.columns[terms], "start": signs.index[starts], "end": signs.index[ends]}
        return pd.DataFrame(columns | {"sign": padded[terms, starts + 1]})

    def _unanchored(self) -> list[str]:
        """The curves that are known only up to a constant, so that their sign means nothing."""
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curves(Bands, Result):
    """The part of a fit's result from which effects are computed."""

    confidence: float
    _band_bandwidth: float = np.nan
    _coefficients: Coefficients | None = (
        None  # a kernel fit's are found when they are needed, at the points needed
    )
