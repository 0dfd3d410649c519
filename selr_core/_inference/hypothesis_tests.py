"""The public tests."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from selr_core._errors import InputError
from selr_core._inference.bends import retested
from selr_core._inference.cached import cached_result, computed
from selr_core._inference.calibration import calibrate
from selr_core._inference.results import SelrResult
from selr_core._model.calls import FITS_ONLY, takes_spec
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design
from selr_core._model.hypothesis import is_testable
from selr_core._model.spec import Spec
from selr_core._types import Progress, part_of


@takes_spec(without=FITS_ONLY)
def selr_test(data: pd.DataFrame, spec: Spec, progress: Progress | None) -> SelrResult:
    """Test a hypothesis about the coefficient curves of Y = a_1(U) X_1 + ... + a_p(U) X_p + e.

    Parameters
    ----------
    {settings}

    Returns
    -------
    SelrResult
        `pvalue` is the bootstrap's, and the one to report. Read `checks` before trusting it.

    Raises
    ------
    InputError
        If the data or a setting cannot be used. The message names the cause and the remedy.

    Notes
    -----
    The statistic adds up, over windows along U, the empirical likelihood that it costs to make the null
    hypothesis fit. The errors may have any shape, and may change in size.

    References
    ----------
    Fan, J. and Zhang, J. (2004). Sieve empirical likelihood ratio tests for nonparametric functions.
    The Annals of Statistics. Equations (2.9) and (2.11).

    Examples
    --------
    Does the difference between the sexes change with a penguin's size?

    >>> import selr_core as selr
    >>> data = selr.load_example("penguins")
    >>> model = dict(y="Body mass", u="Flipper length", x=["Sex", "Species"])
    >>> selr.selr_test(data, **model, null={"Sex": "constant"}, resamples=199).pvalue > 0.05
    True
    """
    if spec.null is None:
        raise InputError("The null None is not understood. Use free, zero, constant, linear or a formula.")
    return _test(selr_test, data, spec, progress)


@takes_spec(without=(*FITS_ONLY, "null"), g="symmetry", null=None)
def moment_test(data: pd.DataFrame, spec: Spec, progress: Progress | None) -> SelrResult:
    """The goodness-of-fit test (2.7) of E[G(e) | U] = 0. By default: are the errors symmetric?

    `g` needs two or more parts, since the curves can always be chosen to satisfy one.

    Parameters
    ----------
    {settings}

    Returns
    -------
    SelrResult

    Examples
    --------
    >>> import selr_core as selr
    >>> data = selr.Scenario(n=600, errors="lognormal").sample()
    >>> selr.moment_test(data, y="y", u="u", resamples=99).pvalue < 0.05
    True
    """
    return _test(moment_test, data, spec, progress)


@takes_spec(without=(*FITS_ONLY, "null"))
def term_tests(data: pd.DataFrame, spec: Spec, progress: Progress | None) -> pd.DataFrame:
    """For the intercept and each column of X, with the others free: does it matter, and does it vary?

    Parameters
    ----------
    {settings}

    Returns
    -------
    DataFrame
        A row a term, with `p_matters` (the null is zero), `p_varies` (the null is constant), and both with
        `_adjusted`: Holm's adjustment over the whole table. What fixed effects absorb is NaN.

    Examples
    --------
    >>> import selr_core as selr
    >>> data = selr.load_example("penguins")
    >>> table = selr.term_tests(data, y="Body mass", u="Flipper length", x=["Sex"], resamples=99)
    >>> float(table.loc["Sex", "p_matters"])
    0.01
    """
    design = build_design(data, spec)
    columns = list(design.groups)
    nulls = [(column, rule) for column in columns for rule in ("zero", "constant")]
    pvalues, adjusted = np.full((2, len(nulls)), np.nan)
    for k, (column, rule) in enumerate(nulls):
        if all(is_testable(term, rule, design) for term in design.groups[column]):
            one = replace(spec, null={column: rule})
            pvalues[k] = _test(selr_test, data, one, part_of(progress, k, len(nulls))).pvalue
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    adjusted[order] = np.minimum(np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)), 1)
    return pd.DataFrame(
        np.hstack([pvalues.reshape(-1, 2), adjusted.reshape(-1, 2)]),
        index=pd.Index(columns, name="term"),
        columns=["p_matters", "p_varies", "p_matters_adjusted", "p_varies_adjusted"],
    )


def _test(
    function: Callable[..., SelrResult], data: pd.DataFrame, spec: Spec, progress: Progress | None
) -> SelrResult:
    done = 0.0

    def report(share: float) -> None:
        """A second test, for a bend, cannot be foreseen: the bar stands still for it."""
        nonlocal done
        if progress:
            progress(done := max(done, share))

    def retest(other: Spec) -> float:
        return computed(calibrate, build_design(data, other), other, report).pvalue

    def run(design: Design) -> SelrResult:
        result = computed(calibrate, design, spec, report)
        checks = tuple(retested(check, spec, retest) for check in result.checks)
        report(1.0)
        return replace(result, checks=checks)

    return cached_result(function, data, spec, run)
