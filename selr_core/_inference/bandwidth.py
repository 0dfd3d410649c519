"""Choosing the bandwidth: by rule, by cross-validation or by hand, and the multi-scale test's ladder."""

import datetime
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from selr_core._cache import RESULTS, digest
from selr_core._errors import InputError
from selr_core._inference.results import BandwidthChoice, BandwidthGuide
from selr_core._likelihood.g_functions import GChoice, GFunction, Mean, find_g
from selr_core._likelihood.kernels import KERNELS, Kernel, find_kernel, moment
from selr_core._likelihood.smoother import Smoother, distance_to_neighbour
from selr_core._likelihood.statistic import ROWS_AN_EQUATION
from selr_core._model.design import Design, build_design
from selr_core._model.model import Model
from selr_core._model.resampling import check_dependence
from selr_core._types import Array, Progress

Bandwidth = float | str | datetime.timedelta | None

_AUTOMATIC_CONSTANT = 1.25
_LADDER = 2 ** (np.arange(-2, 3) / 2)
_FOLDS = 5


def guide(design: Design, g: GFunction, kernel: Kernel) -> BandwidthGuide:
    """The automatic bandwidth is c n^(-2/9) times the bulk of U's range, widened if windows would be thin."""
    u, n = design.u, design.n
    span = u[-1] - u[0]
    bulk = min(span, np.ptp(np.quantile(u, [0.05, 0.95])) / 0.9) or span
    by_rule = _AUTOMATIC_CONSTANT * bulk * n ** (-2 / 9) / _relative_width(kernel)

    t = np.linspace(0, 1, 201)
    effective_share = kernel.shape(t).mean() ** 2 / np.square(kernel.shape(t)).mean()
    needed = ROWS_AN_EQUATION * 2 * len(design.terms) * g._size / effective_share
    probes, distinct = u[np.linspace(0, n - 1, 101).astype(int)], np.unique(u)

    def reach(rows: float, values: int, share: float) -> float:
        by_rows = distance_to_neighbour(u, probes, int(rows)) * max(1, rows / n)
        by_values = 1.4 * distance_to_neighbour(distinct, probes, values)
        return float(np.quantile(np.maximum(by_rows, by_values), share))

    largest = float(2 * span)
    automatic = float(min(max(by_rule, reach(1.5 * needed, 4, 0.9)), largest))
    smallest = min(max(reach(1.2 * needed, 3, 0.75), automatic / 20), automatic / 1.5)
    return BandwidthGuide(automatic, float(span * n ** (-2 / 9)), smallest, largest)


def bandwidth_guide(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "mean",
    kernel: str = "triweight",
) -> BandwidthGuide:
    return guide(build_design(data, y=y, u=u, x=x, intercept=intercept), find_g(g), find_kernel(kernel))


def ladder(design: Design, g: GFunction, kernel: Kernel) -> list[float]:
    marks = guide(design, g, kernel)
    rungs = marks.automatic * _LADDER
    return rungs[(rungs >= marks.smallest) & (rungs <= marks.largest * (1 + 1e-9))].tolist()


def choose_bandwidth(
    choice: Bandwidth, design: Design, g: GFunction, kernel: Kernel, serial: bool = False
) -> float:
    if choice is None:
        return guide(design, g, kernel).automatic
    if isinstance(choice, str) and choice == "cv":
        return _cross_validated(design, g, kernel, serial, None).bandwidth
    if isinstance(choice, datetime.timedelta | np.timedelta64) and design.origin is not None:
        choice = pd.Timedelta(choice) / pd.Timedelta(days=1)
    if (
        isinstance(choice, bool | np.timedelta64)
        or not isinstance(choice, Real)
        or not 0 < float(choice) < np.inf
    ):
        units = "days" if design.origin is not None else f"the units of '{design.u_name}'"
        raise InputError(
            f"The bandwidth is {choice!r}. Give a positive number in {units}, None for automatic, 'cv' for "
            "cross-validation or, in a test, 'multiscale'."
        )
    if float(choice) > 1e4 * np.ptp(design.u):
        raise InputError(
            f"The bandwidth {float(choice):g} is vastly wider than the range of '{design.u_name}' "
            f"({np.ptp(design.u):g}). Check its units."
        )
    return float(choice)


def model_for(
    design: Design, g: GFunction, kernel: Kernel, bandwidth: float, weighting: str = "none"
) -> Model:
    """The model whose pilot fits suit this bandwidth. A very wide one does not widen them further."""
    automatic = guide(design, Mean(), KERNELS["triweight"]).automatic
    smoothing = float(np.clip(bandwidth * _relative_width(kernel), automatic / 50, automatic))
    return Model(design, g, weighting, smoothing, spread_bandwidth=automatic)


def cross_validate(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "mean",
    kernel: str = "triweight",
    cluster: str | None = None,
    dependence: str | None = None,
    progress: Progress | None = None,
) -> BandwidthChoice:
    """The bandwidth that best predicts rows left out: single rows, whole clusters or stretches of time."""
    check_dependence(cluster, dependence)
    design = build_design(data, y=y, u=u, x=x, intercept=intercept, cluster=cluster)
    return _cross_validated(design, find_g(g), find_kernel(kernel), dependence == "serial", progress)


def _cross_validated(
    design: Design, g: GFunction, kernel: Kernel, serial: bool, progress: Progress | None
) -> BandwidthChoice:
    def compute() -> BandwidthChoice:
        marks = guide(design, g, kernel)
        candidates = np.geomspace(marks.smallest, min(marks.largest, 6 * marks.automatic), 16)
        # A narrow pilot, so that the values being predicted have not been smoothed already.
        model = model_for(design, g, kernel, marks.automatic / 2)
        folds, scores = _folds(design, serial), []
        for candidate in candidates:
            errors = _prediction_errors(model, candidate, kernel, folds) * model.scale
            scores.append(float(np.mean(np.square(errors))))
            if progress:
                progress(len(scores) / len(candidates))
        table = pd.DataFrame({"bandwidth": candidates, "score": scores})
        return BandwidthChoice(float(candidates[np.argmin(scores)]), table)

    return RESULTS.get_or_compute(digest("cv", design, g, kernel.name, serial), compute)


def _folds(design: Design, serial: bool) -> Array | None:
    if design.clusters is not None:
        return design.clusters % _FOLDS
    if serial:
        time = np.argsort(np.argsort(design.positions))
        return time // max(2, round(np.sqrt(design.n) / 2)) % _FOLDS
    return None


def _prediction_errors(model: Model, bandwidth: float, kernel: Kernel, folds: Array | None) -> Array:
    values = model.pseudo_response
    if folds is None:
        smoother = Smoother(model.u, model.x, bandwidth, kernel)
        return (values - smoother(values)) / np.maximum(1 - smoother.leverage, 0.05)
    errors = np.empty(len(values))
    for fold in np.unique(folds):
        held = folds == fold
        errors[held] = (values - Smoother(model.u, model.x, bandwidth, kernel, 1.0 * ~held)(values))[held]
    return errors


def _relative_width(kernel: Kernel) -> float:
    """How much more this kernel smooths than the triweight at the same bandwidth."""
    return float(np.sqrt(moment(kernel, 2) / moment(KERNELS["triweight"], 2)))
