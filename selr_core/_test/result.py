"""What a test returns."""

import math
from dataclasses import dataclass, field

import pandas as pd

from selr_core._model.result import Check, Result
from selr_core._types import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SelrResult(Result):
    """A test. Under the null, `scale * statistic` is asymptotically chi-square with `df` degrees of freedom.

    For the multi-scale test, `statistic` and `null_statistics` are the largest standardised statistic over
    `ladder`, `bandwidth` and `local` belong to the scale that gave it, and the asymptotic figures are NaN.

    For the adaptive test, `statistic`, `scale`, `df`, `local` and `bandwidth` (infinite for the straight
    line) belong to the scale that stood out. `null_statistics` are put on that scale, and allow for
    the search.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic and its bootstrap p-value; NaN with ``resamples=0``.
    bootstrap : str or None
        The scheme that gave the p-value: ``"wild"``, ``"wild cluster"`` or ``"sieve"``, each perhaps
        ``"skewed"``; ``"wild block"``, ``"wild quantile"``, ``"reweighted"`` or ``"parametric"``.
    null_statistics : ndarray
        The resamples' statistics. Those far from `statistic` may be approximate; the notes then say so.
    pvalue_asymptotic, scale, df : float
        From large-sample theory. That p-value is often too small.
    change : DataFrame
        A row a tested term, the strongest evidence first: the `contrast` that shows its departure from the
        null. A ``"trend"`` is the change from `start` to `end` along a line; a ``"stretch"``, the curve
        between them less the curve elsewhere, and a ``"level"`` of U likewise. Under a null with no
        parameters, those and an ``"average"`` are distances from the null. `estimate`, `lower` and `upper`
        are on the link's scale. The 95% interval allows for the search, and holds 0 unless `pvalue` <= 0.05.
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
        In U's units; days for a date. NaN if U has levels.
    weighted : bool
        Whether noisier rows were given less weight.
    rows_used, rows_dropped : int
    event : str or None
        The value of a two-valued outcome that counts as 1.
    checks : tuple
        What weakens the result. Each has a `code`, a `message` and a `remedy`, and is `decisive` if it could
        overturn this verdict or clearly widen its intervals.
    rivals : DataFrame
        If the test rejects at 5%, a row for each rival explanation that the data support: the `columns`
        concerned, and the `pvalue` of the model that allows for it. The index has the checks' codes.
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
    bootstrap: str | None = None
    change: pd.DataFrame = field(default_factory=pd.DataFrame)
    _other_schemes: tuple[str, ...] = ()  # that were run too, and gave a p-value no larger
    _crossed: bool = False  # whether several clusterings were resampled
    _subtracted: bool = False  # whether the free curves were taken out before the windows saw the data
    _score_bound: bool = False  # whether windows were held to twice their score statistic
    _approximated: bool = False  # whether a quadratic form stood in for the solver in some resamples
    # From before any rival was tried: the checks, and the columns that they and the model name.
    _first_checks: tuple[Check, ...] = ()
    _table: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def rivals(self) -> pd.DataFrame:
        rows = [(one.code, one.columns, one.pvalue) for one in self.checks if one.pvalue is not None]
        return (
            pd.DataFrame(rows, columns=["rival", "columns", "pvalue"])
            .astype({"pvalue": float})
            .set_index("rival")
        )

    def summary(self) -> str:
        windows = "by level" if math.isnan(self.bandwidth) else f"at bandwidth {self.bandwidth:.4g}"
        lines = [
            "Sieve empirical likelihood ratio test",
            f"Null hypothesis: {self.null_hypothesis}",
            f"Statistic {self.statistic:.5g}, from {self.rows_used:,} rows {windows}",
        ]
        if len(self.null_statistics):
            source = f"{len(self.null_statistics):,} resamples, {self.bootstrap}"
            lines.append(f"Bootstrap p-value {self.pvalue:.3g} ({source})")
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
