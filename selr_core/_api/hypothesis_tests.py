"""The public tests."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._api.calls import spec_of, with_settings_help
from selr_core._api.rivals import challenged, first_verdict
from selr_core._errors import InputError
from selr_core._likelihood.g_choice import GChoice
from selr_core._model.design_builder import build_design
from selr_core._model.hypothesis import is_testable
from selr_core._model.spec import Bandwidth, Clusters, NullChoice
from selr_core._test.result import SelrResult
from selr_core._types import Progress, part_of


@with_settings_help
def selr_test(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    null: NullChoice = "constant",
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: Bandwidth = None,
    interval: Sequence[Any] | None = None,
    resamples: int = 999,
    seed: int = 0,
    exact: bool = False,
    cap: float = 1.0,
    weighting: str | None = None,
    cluster: Clusters = None,
    dependence: str | None = None,
    controls: Sequence[str] = (),
    fixed_effects: Sequence[str] = (),
    sample_weights: str | None = None,
    family: str = "gaussian",
    event: str | float | None = None,
    exposure: str | None = None,
    curved: Sequence[str] = (),
    interacting: Sequence[str] = (),
    period: float | None = None,
    trials: str | None = None,
    frequencies: str | None = None,
    progress: Progress | None = None,
) -> SelrResult:
    """Test a hypothesis about the coefficient curves of Y = a_1(U) X_1 + ... + a_p(U) X_p + e.

    Parameters
    ----------
    {settings}

    Returns
    -------
    SelrResult
        `pvalue` is the bootstrap's, and the one to report. Read `checks` and `rivals` before trusting it.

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
    if null is None:
        raise InputError("The null None is not understood. Use free, zero, constant, linear or a formula.")
    return challenged(first_verdict(selr_test, data, spec_of(locals()), progress), progress=progress)


@with_settings_help
def moment_test(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "symmetry",
    kernel: str = "triweight",
    bandwidth: Bandwidth = None,
    interval: Sequence[Any] | None = None,
    resamples: int = 999,
    seed: int = 0,
    exact: bool = False,
    cap: float = 1.0,
    weighting: str | None = None,
    cluster: Clusters = None,
    dependence: str | None = None,
    controls: Sequence[str] = (),
    fixed_effects: Sequence[str] = (),
    sample_weights: str | None = None,
    family: str = "gaussian",
    event: str | float | None = None,
    exposure: str | None = None,
    curved: Sequence[str] = (),
    interacting: Sequence[str] = (),
    period: float | None = None,
    trials: str | None = None,
    frequencies: str | None = None,
    progress: Progress | None = None,
) -> SelrResult:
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
    return challenged(
        first_verdict(moment_test, data, spec_of(locals(), null=None), progress), progress=progress
    )


@with_settings_help
def term_tests(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: Bandwidth = None,
    interval: Sequence[Any] | None = None,
    resamples: int = 999,
    seed: int = 0,
    exact: bool = False,
    cap: float = 1.0,
    weighting: str | None = None,
    cluster: Clusters = None,
    dependence: str | None = None,
    controls: Sequence[str] = (),
    fixed_effects: Sequence[str] = (),
    sample_weights: str | None = None,
    family: str = "gaussian",
    event: str | float | None = None,
    exposure: str | None = None,
    curved: Sequence[str] = (),
    interacting: Sequence[str] = (),
    period: float | None = None,
    trials: str | None = None,
    frequencies: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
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
    spec = spec_of(locals())
    design = build_design(data, spec)
    columns = list(design.groups)
    nulls = [(column, rule) for column in columns for rule in ("zero", "constant")]
    pvalues, adjusted = np.full((2, len(nulls)), np.nan)
    for k, (column, rule) in enumerate(nulls):
        if all(is_testable(term, rule, design) for term in design.groups[column]):
            one = replace(spec, null={column: rule})
            pvalues[k] = first_verdict(selr_test, data, one, part_of(progress, k, len(nulls))).pvalue
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    adjusted[order] = np.minimum(np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)), 1)
    return pd.DataFrame(
        np.hstack([pvalues.reshape(-1, 2), adjusted.reshape(-1, 2)]),
        index=pd.Index(columns, name="term"),
        columns=["p_matters", "p_varies", "p_matters_adjusted", "p_varies_adjusted"],
    )
