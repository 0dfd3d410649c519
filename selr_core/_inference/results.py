"""What fits and tests return. Every frame indexed by U uses U's own units, and dates for a date."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from selr_core._types import Array


@dataclass(frozen=True)
class Check:
    """Something about the data or the settings that weakens a result, and what to do about it.

    `code` is one of: thin, capped, unidentified, unconverged, outliers, skewed, serial, few_clusters,
    near_level, bandwidth, oversmoothed.
    """

    code: str
    message: str
    remedy: str


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What every result records. `notes` holds the facts of the run and the text of each check."""

    bandwidth: float  # in U's units; days for a date
    weighted: bool  # whether noisier rows were given less weight
    rows_used: int
    rows_dropped: int
    notes: tuple[str, ...]
    checks: tuple[Check, ...]
    arguments: dict[str, Any]  # the keyword arguments that repeat the call
    _data: pd.DataFrame  # the columns that the call used, with incomplete rows still in


def call_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """A result's `arguments`, from the `locals()` at the top of a public function."""
    arguments = {name: value for name, value in given.items() if name not in ("data", "progress")}
    x = given["x"]
    return deepcopy(arguments) | {"x": [] if x is None else [x] if isinstance(x, str) else list(x)}


@dataclass(frozen=True, eq=False)
class Bands:
    """Curves with their confidence bands: index U, a column a term, NaN in the gaps."""

    curves: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    simultaneous_lower: pd.DataFrame
    simultaneous_upper: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Bands, Result):
    """The coefficient curves. `lower` and `upper` are pointwise."""

    derivative: Bands  # change of each coefficient per unit of U (per day for a date)
    residuals: pd.DataFrame  # a row for each row used, in the data's order: u, fitted, residual
    confidence: float

    def summary(self) -> str:
        head = f"Coefficient curves from {self.rows_used:,} rows, bandwidth {self.bandwidth:.4g}"
        return "\n".join([head, self.curves.to_string(max_rows=12), *self.notes])

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True, eq=False, repr=False)
class SelrResult(Result):
    """A test. Under the null, `scale * statistic` is asymptotically chi-square with `df` degrees of freedom.

    For the multi-scale test, `statistic` and `null_statistics` are the largest standardised statistic over
    `ladder`, `bandwidth` and `local` belong to the rung that gave it, and the asymptotic figures are NaN.
    """

    statistic: float
    pvalue: float  # from the bootstrap; NaN with resamples=0
    pvalue_asymptotic: float
    scale: float
    df: float
    null_statistics: Array
    null_hypothesis: str
    hypothesis: dict[str, str]  # per term: free, zero, constant, linear or the formula
    estimates: dict[str, dict[str, float]]  # per term: the null's estimated parameters
    null_curves: pd.DataFrame  # a column for each term that the null does not leave free
    # One row a window. statistic = sum(weight * contribution); `envelope` is the bootstrap's 95% point
    # there, and `simultaneous_envelope` is crossed anywhere by 5% of resamples. Also null_mean and capped.
    local: pd.DataFrame
    ladder: pd.DataFrame | None = field(default=None)  # multi-scale only: bandwidth, statistic, pvalue

    def summary(self) -> str:
        lines = [
            "Sieve empirical likelihood ratio test",
            f"Null hypothesis: {self.null_hypothesis}",
            f"Statistic {self.statistic:.5g}, from {self.rows_used:,} rows at bandwidth {self.bandwidth:.4g}",
        ]
        if len(self.null_statistics):
            lines.append(f"Bootstrap p-value {self.pvalue:.3g} ({len(self.null_statistics):,} resamples)")
        if self.ladder is None:
            lines.append(
                f"Asymptotic p-value {self.pvalue_asymptotic:.3g} (chi-square, {self.df:.3g} degrees of "
                "freedom; often too small)"
            )
        for term, parameters in self.estimates.items():
            listed = ", ".join(f"{name} = {value:.5g}" for name, value in parameters.items())
            lines.append(f"Under the null, {term}: {listed}")
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        return self.summary()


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
