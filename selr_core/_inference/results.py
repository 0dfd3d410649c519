"""What fits and tests return. Every frame indexed by U uses U's own units, and dates for a date."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from selr_core._inference.joint import Joint
from selr_core._model.design import INTERCEPT
from selr_core._model.spec import Spec
from selr_core._types import Array

INTERVAL = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Check:
    """Something about the data or the settings that weakens a result, and what to do about it.

    `code` is one of: thin, capped, unidentified, unconverged, outliers, skewed, serial, few_clusters,
    near_level, bandwidth, oversmoothed, separation, overlap, curved, repeated.
    """

    code: str
    message: str
    remedy: str
    columns: tuple[str, ...] = ()  # those that the remedy needs
    pvalue: float | None = None  # the test's, once the remedy is applied

    def _in_view_of(self, data: pd.DataFrame, spec: Spec) -> list["Check"]:
        """What is left of a cached check once the whole table is seen, unused columns and all."""
        return [self]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What every result records. `notes` holds the facts of the run and the text of each check."""

    bandwidth: float  # in U's units; days for a date
    weighted: bool  # whether noisier rows were given less weight
    rows_used: int
    rows_dropped: int
    notes: tuple[str, ...]
    checks: tuple[Check, ...]
    event: str | None = None  # the label of a two-valued outcome that counts as 1
    arguments: dict[str, Any] = field(default_factory=dict)  # the keywords that repeat the call
    _spec: Spec = field(default_factory=Spec)
    _data: pd.DataFrame = field(default_factory=pd.DataFrame)  # the columns used, incomplete rows and all


@dataclass(frozen=True, eq=False)
class Bands:
    """Curves with their confidence bands: index U, a column a term, NaN in the gaps."""

    curves: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    simultaneous_lower: pd.DataFrame
    simultaneous_upper: pd.DataFrame

    @property
    def regions(self) -> pd.DataFrame:
        """Where the simultaneous band excludes no effect: `term`, `start`, `end` and `sign` (1 or -1).

        `start` and `end` are among the curves' own points.
        """
        signs = (self.simultaneous_lower > 0).astype(int) - (self.simultaneous_upper < 0)
        signs = signs.drop(columns=self._unanchored()).sort_index()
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
class FitResult(Bands, Result):
    """The coefficient curves, as `fit` returns them.

    Attributes
    ----------
    curves : DataFrame
        Index U, a column a term, NaN in the gaps.
    lower, upper, simultaneous_lower, simultaneous_upper : DataFrame
        The pointwise band, and the band that holds a whole curve, at the level `confidence`.
    derivative
        The same five fields, for the change per unit of U (per day for a date).
    controls : DataFrame
        A row a control: `estimate`, `lower` and `upper`. Like the curves, these are on the link's scale.
    average : DataFrame
        The same for each term: its curve averaged over the rows.
    regions : DataFrame
        Where the simultaneous band excludes no effect: `term`, `start`, `end` and `sign` (1 or -1).
    absorbed : dict
        The terms whose curves lose their ``"level"`` to the fixed effects, or ``"all"``.
    residuals : DataFrame
        `u`, `fitted` and `residual`, indexed by the row's position in the data.
    bandwidth : float
        In U's units; days for a date. NaN for an adaptive fit, which has no window.
    smoothness : Series or None
        For an adaptive fit, each curve's effective degrees of freedom: 2 is a straight line.
    weighted : bool
        Whether noisier rows were given less weight.
    rows_used, rows_dropped : int
    event : str or None
        The value of a two-valued outcome that counts as 1.
    checks : tuple
        What weakens the result. Each has a `code`, a `message` and a `remedy`.
    notes : tuple of str
        The facts of the run, and the text of each check.
    arguments : dict
        The keywords that repeat the call.

    Examples
    --------
    >>> import selr_core as selr
    >>> result = selr.fit(selr.load_example("engel"), y="Food spending", u="Income", at=[600, 900])
    >>> bool(((result.lower < result.curves) & (result.curves < result.upper)).all(axis=None))
    True
    """

    derivative: Bands  # change of each coefficient per unit of U (per day for a date)
    residuals: pd.DataFrame  # a row for each row used, in the data's order: u, fitted, residual
    confidence: float
    controls: pd.DataFrame
    absorbed: dict[str, str]
    smoothness: pd.Series | None = None
    _band_bandwidth: float = np.nan
    _pooled: bool = False
    _joint: Joint | None = None  # a kernel fit's is found when it is needed, at the points needed

    def _unanchored(self) -> list[str]:
        return [term for term in self.absorbed if term != INTERCEPT]

    # `effects` works on results, and so is imported late.
    @property
    def average(self) -> pd.DataFrame:
        """Each curve's mean over the rows where it has no gap: `estimate`, `lower` and `upper`.

        Rows count by their sampling weights. It is NaN for a term whose level the fixed effects absorb.
        """
        from selr_core._inference import effects

        return effects.average(self)

    def difference(self, term: str, a: Any, b: Any) -> pd.Series:
        """How much a curve changes from U = `a` to U = `b`.

        Parameters
        ----------
        term : str
            A column of `curves`.
        a, b : number or date
            Any two values of U within the data.

        Returns
        -------
        Series
            `estimate`, `lower` and `upper` of the curve at `b` less the curve at `a`; NaN in a gap.
        """
        from selr_core._inference import effects

        return effects.difference(self, term, a, b)

    def predict(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The mean outcome for new rows, on Y's own scale. Under another G, its centre or quantile.

        Parameters
        ----------
        frame : DataFrame
            With U, X and the controls. A fixed effect whose column is left out is at its average. Without the
            exposure, a count is predicted for an exposure of 1.

        Returns
        -------
        DataFrame
            `estimate`, `lower` and `upper` for each row: a pointwise interval for the mean, and not for one
            outcome. NaN in the curves' gaps, beyond the range of U, and where a value is missing.
        """
        from selr_core._inference import effects

        return effects.predict(self, frame)

    def summary(self) -> str:
        smoothing = (
            f"bandwidth {self.bandwidth:.4g}" if self.smoothness is None else "each with its own smoothness"
        )
        head = f"Coefficient curves from {self.rows_used:,} rows, {smoothing}"
        return "\n".join([head, self.curves.to_string(max_rows=12), *self.notes])

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SelrResult(Result):
    """A test. Under the null, `scale * statistic` is asymptotically chi-square with `df` degrees of freedom.

    For the multi-scale test, `statistic` and `null_statistics` are the largest standardised statistic over
    `ladder`, `bandwidth` and `local` belong to the rung that gave it, and the asymptotic figures are NaN.

    For the adaptive test, `statistic`, `scale`, `df`, `local` and `bandwidth` (infinite for the straight
    line) belong to the scale that stood out. `null_statistics` are put on that scale, and allow for
    the search.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic and its bootstrap p-value; NaN with ``resamples=0``.
    null_statistics : ndarray
        The resamples' statistics. Those far from `statistic` may be approximate; the notes then say so.
    pvalue_asymptotic, scale, df : float
        From large-sample theory. That p-value is often too small.
    null_hypothesis : str
        The null in words. `hypothesis` maps each term to its rule.
    estimates : dict
        The null's parameters, by term. `null_curves` has its curves.
    local : DataFrame
        A row a window: `contribution` (NaN if thin), its `weight` in the sum, the `rows` that it stands for,
        `capped`, and the bootstrap's `null_mean`, 95% `envelope`, and `simultaneous_envelope`, which 5% of
        resamples cross anywhere.
    ladder : DataFrame or None
        For a test over several scales: each `bandwidth` with its `statistic` and `pvalue`.
    bandwidth : float
        In U's units; days for a date.
    weighted : bool
        Whether noisier rows were given less weight.
    rows_used, rows_dropped : int
    event : str or None
        The value of a two-valued outcome that counts as 1.
    checks : tuple
        What weakens the result. Each has a `code`, a `message` and a `remedy`.
    notes : tuple of str
        The facts of the run, and the text of each check.
    arguments : dict
        The keywords that repeat the call.

    Examples
    --------
    >>> import selr_core as selr
    >>> result = selr.selr_test(selr.Scenario().sample(), y="y", u="u", null="zero", resamples=99)
    >>> round(result.statistic - float(result.local["weight"] @ result.local["contribution"]), 9) == 0
    True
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
    local: pd.DataFrame
    ladder: pd.DataFrame | None = field(default=None)  # multi-scale only: bandwidth, statistic, pvalue
    _draw: int = 0  # which of the procedure's ways of resampling decided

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
