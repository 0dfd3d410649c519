"""The public tests. Input is checked here; `calibration` does the work."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._cache import RESULTS, digest
from selr_core._errors import InputError
from selr_core._inference.bandwidth import Bandwidth, choose_bandwidth, ladder
from selr_core._inference.calibration import Settings, run_test
from selr_core._inference.results import SelrResult, call_arguments
from selr_core._likelihood.g_functions import GChoice, find_g
from selr_core._likelihood.kernels import find_kernel
from selr_core._limits import MAX_RESAMPLES, MAX_SEED, number_between, whole_number
from selr_core._model.design import Design, build_design, used_columns
from selr_core._model.hypothesis import Hypothesis, NullChoice, parse_null
from selr_core._model.resampling import check_dependence
from selr_core._types import Progress, part_of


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
    cluster: str | None = None,
    dependence: str | None = None,
    progress: Progress | None = None,
) -> SelrResult:
    """Test a hypothesis about the coefficient curves of Y = a_1(U) X_1 + ... + a_p(U) X_p + e.

    `null` gives each term one of "free", "zero", "constant", "linear", or a formula in u with or without
    unknown parameters. Terms that a mapping leaves out are free; a single string applies to all of them.
    `bandwidth` is the window's half-width in U's units, None for automatic, "cv" or "multiscale".
    docs/api.md describes every argument.
    """
    arguments = call_arguments(locals())
    design = _design(data, arguments)
    return _result(data, arguments, design, parse_null(null, design), progress)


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
    cluster: str | None = None,
    dependence: str | None = None,
    progress: Progress | None = None,
) -> SelrResult:
    """The goodness-of-fit test (2.7) of E[G(e) | U] = 0. By default: are the errors symmetric?"""
    arguments = call_arguments(locals())
    if find_g(g)._size == 1:
        raise InputError(
            "With a single G function there is nothing to test: the curves can always be chosen to satisfy "
            "it. Choose symmetry, zero skew, or at least two formulas."
        )
    return _result(data, arguments, _design(data, arguments), None, progress)


def term_tests(data: pd.DataFrame, *, progress: Progress | None = None, **arguments: Any) -> pd.DataFrame:
    """For the intercept and each column of X, with the others free: does it matter, and does it vary?

    Takes `selr_test`'s arguments except `null`. The adjusted p-values are Holm's, over the whole table.
    """
    model = {name: arguments[name] for name in ("y", "u", "x", "intercept") if name in arguments}
    columns = list(build_design(data, **model).groups)
    nulls = [{column: null} for column in columns for null in ("zero", "constant")]
    pvalues = np.array(
        [
            selr_test(data, null=null, progress=part_of(progress, done, len(nulls)), **arguments).pvalue
            for done, null in enumerate(nulls)
        ]
    )
    order = np.argsort(pvalues)
    adjusted = np.empty(len(pvalues))
    adjusted[order] = np.minimum(np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)), 1)
    return pd.DataFrame(
        np.hstack([pvalues.reshape(-1, 2), adjusted.reshape(-1, 2)]),
        index=pd.Index(columns, name="term"),
        columns=["p_matters", "p_varies", "p_matters_adjusted", "p_varies_adjusted"],
    )


def _design(data: pd.DataFrame, arguments: dict[str, Any]) -> Design:
    check_dependence(arguments["cluster"], arguments["dependence"])
    return build_design(data, **{name: arguments[name] for name in ("y", "u", "x", "intercept", "cluster")})


def _result(
    data: pd.DataFrame,
    arguments: dict[str, Any],
    design: Design,
    hypothesis: Hypothesis | None,
    progress: Progress | None,
) -> SelrResult:
    settings = _settings(design, arguments)
    key = digest("test", design, hypothesis, settings)
    result = RESULTS.get_or_compute(key, lambda: run_test(design, hypothesis, settings, progress))
    columns = used_columns(data, arguments["y"], arguments["u"], arguments["x"], arguments["cluster"])
    return replace(result, arguments=arguments | {"weighting": settings.weighting}, _data=columns)


def _settings(design: Design, arguments: dict[str, Any]) -> Settings:
    g, kernel = find_g(arguments["g"]), find_kernel(arguments["kernel"])
    serial, choice = arguments["dependence"] == "serial", arguments["bandwidth"]
    multiscale = isinstance(choice, str) and choice == "multiscale"
    weighting, interval = arguments["weighting"], arguments["interval"]
    if weighting is None:
        # Whoever sets the bandwidth by hand gets the paper's statistic, to compare with a published one.
        weighting = "variance" if choice is None or isinstance(choice, str) else "none"
    if interval is not None:
        interval = design.to_axis(interval, "The interval")
        if len(interval) != 2 or interval[0] >= interval[1]:
            raise InputError("The interval is not a range. Give its low end and then its high end.")
    return Settings(
        g=g,
        kernel=kernel.name,
        bandwidths=ladder(design, g, kernel)
        if multiscale
        else [choose_bandwidth(choice, design, g, kernel, serial)],
        multiscale=multiscale,
        cross_validated=isinstance(choice, str) and choice == "cv",
        interval=interval,
        resamples=whole_number(arguments["resamples"], "The number of resamples", 0, MAX_RESAMPLES),
        seed=whole_number(arguments["seed"], "The seed", 0, MAX_SEED),
        exact=bool(arguments["exact"]),
        cap=number_between(arguments["cap"], "The cap", 1e-3, 1e6 if multiscale else np.inf),
        weighting=str(weighting),
        serial=serial,
    )
