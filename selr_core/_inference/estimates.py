"""What either kind of fit hands over, to be checked and labelled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._inference.joint import Joint
from selr_core._inference.results import Check
from selr_core._model.model import Model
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
    joint: Joint | None = None  # if it came free
    pooled: bool = False  # a kernel fit of so many rows that its bands were not resampled
