"""What helps to choose a bandwidth or a G, or to see inside a window."""

from dataclasses import dataclass

import pandas as pd

from selr_core._types import Array


@dataclass(frozen=True, eq=False)
class BandwidthChoice:
    """Cross-validation's answer. `scores` has the columns bandwidth and score."""

    bandwidth: float
    scores: pd.DataFrame


@dataclass(frozen=True, eq=False)
class BandwidthGuide:
    """Landmarks for choosing a bandwidth by hand, in U's units (days for a date)."""

    automatic: float
    rule: float  # the paper's c n^(-2/9) with c = 1, times the range of U
    smallest: float  # below this, most windows are too thin
    largest: float


@dataclass(frozen=True, eq=False)
class GProfile:
    """How a choice of G meets these data."""

    assumption: str
    residuals: Array  # in the units that G sees
    standardised: bool  # whether those units are local standard deviations, or else Y's own
    shapes: pd.DataFrame  # index: a residual; a column for each component of G
    efficiency: float  # D'V^-1 D of section 3.1, as a ratio to the mean's


@dataclass(frozen=True, eq=False)
class WindowView:
    """One window, opened up for teaching."""

    # A row for each row of the window: u, y, weight (the kernel's), probability (what empirical likelihood
    # must make of the weight for the null to hold; NaN if nothing can), fitted, null_fitted.
    rows: pd.DataFrame
    cost: float  # the window's contribution to the statistic
    capped: bool
    thin: bool
