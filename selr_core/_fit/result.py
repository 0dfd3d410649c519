"""What a fit returns."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from selr_core._fit import effects
from selr_core._fit.estimates import Bands, Curves
from selr_core._model.design import INTERCEPT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(Curves):
    """The coefficient curves, as `fit` returns them.

    Attributes
    ----------
    curves : DataFrame
        Index U or its levels, a column a term, NaN in the gaps.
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
        Stretches in which a group has next to no rows are left out.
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
        What weakens the result. Each has a `code`, a `message` and a `remedy`, and may be `decisive`.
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
    controls: pd.DataFrame
    absorbed: dict[str, str]
    smoothness: pd.Series | None = None
    _extent: tuple[Any, ...]  # the range of U that every figure and sentence keeps to
    _pooled: bool = False

    @property
    def _by_level(self) -> bool:
        return self.smoothness is None and math.isnan(self.bandwidth)

    def _unanchored(self) -> list[str]:
        return [term for term in self.absorbed if term != INTERCEPT]

    @property
    def average(self) -> pd.DataFrame:
        """Each curve's mean over the rows where it has no gap: `estimate`, `lower` and `upper`.

        Rows count by their sampling weights. It is NaN for a term whose level the fixed effects absorb.
        """
        return effects.average(self)

    def difference(self, term: str, a: Any, b: Any) -> pd.Series:
        """How much a curve changes from U = `a` to U = `b`.

        Parameters
        ----------
        term : str
            A column of `curves`.
        a, b : number, date or level
            Any two values of U within the data.

        Returns
        -------
        Series
            `estimate`, `lower` and `upper` of the curve at `b` less the curve at `a`; NaN in a gap.
        """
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
        return effects.predict(self, frame)

    def summary(self) -> str:
        smoothing = (
            f"bandwidth {self.bandwidth:.4g}" if self.smoothness is None else "each with its own smoothness"
        )
        smoothing = "by level" if self._by_level else smoothing
        head = f"Coefficient curves from {self.rows_used:,} rows, {smoothing}"
        return "\n".join([head, self.curves.to_string(max_rows=12), *self.notes])

    def __repr__(self) -> str:
        return self.summary()
