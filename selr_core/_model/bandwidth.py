"""Choosing the bandwidth: by rule, by cross-validation or by hand, and the multi-scale test's ladder."""

import datetime
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from selr_core._data.wording import count
from selr_core._errors import InputError
from selr_core._likelihood.statistic import ROWS_AN_EQUATION
from selr_core._model.design import LEVEL_WIDTH, Design
from selr_core._model.model import Model
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._runtime.reuse import reused
from selr_core._smoothing.absorber import is_nested
from selr_core._smoothing.kernels import KERNELS, Kernel, moment
from selr_core._smoothing.smoother import Smoother, distance_to_neighbour
from selr_core._types import Array, Progress

_AUTOMATIC_CONSTANT = 1.25  # the best power on slow waves, with even and with growing noise
_LADDER = 2 ** (np.arange(-2, 3) / 2)
_CANDIDATES, _FOLDS = 16, 5
# The adaptive test's scales: the widest, as a share of U's range, suits one arch or dip. Each is this many
# times the next, since closer ones see the same shapes. The narrowest is a share of the automatic bandwidth.
_WIDEST, _ADAPTIVE_STEP, _NARROWEST = 0.55, 3.2, 0.2
_RATE = -2 / 9  # the paper's best rate for testing
# A window's rows as a multiple of the fewest usable, its distinct U, and the share of rows that get both.
_AMPLE, _SCANT = (1.5, 4, 0.9), (1.2, 3, 0.75)
_CLEARANCE = 1.4  # a value of U has next to no weight until the window reaches this far past it
_NARROWEST_PILOT = 1 / 50  # of the automatic bandwidth: a narrower one would only cost time
_MOST_LEVERAGE = 0.95  # keeps one isolated row from deciding the cross-validation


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


def guide(design: Design, spec: Spec) -> BandwidthGuide:
    """The automatic bandwidth is c n^(-2/9) times the bulk of U's range, widened if windows would be thin."""
    if design.levels is not None:
        return BandwidthGuide(*[LEVEL_WIDTH] * 4)
    parts, kernel = spec.g_function._size, spec.kernel_function
    return reused(lambda: ("guide", parts, kernel.name), lambda: _guide(design, parts, kernel))


def _guide(design: Design, parts: int, kernel: Kernel) -> BandwidthGuide:
    u = _measured_u(design)
    n, span = len(u), u[-1] - u[0]
    shrinking, usual = (design.total**_RATE, design.in_proportion(u)) if u is design.u else (n**_RATE, u)
    by_rule = _AUTOMATIC_CONSTANT * _bulk(usual) * shrinking / _relative_width(kernel)

    t = np.linspace(0, 1, 201)
    effective_share = kernel.shape(t).mean() ** 2 / np.square(kernel.shape(t)).mean()
    needed = ROWS_AN_EQUATION * 2 * len(design.terms) * parts / effective_share
    probes, distinct = usual[np.linspace(0, n - 1, 101).astype(int)], np.unique(u)

    def reach(multiple: float, values: int, share: float) -> float:
        rows = multiple * needed
        by_rows = distance_to_neighbour(u, probes, int(rows)) * max(1, rows / n)
        by_values = _CLEARANCE * distance_to_neighbour(distinct, probes, values)
        return float(np.quantile(np.maximum(by_rows, by_values), share))

    largest = float(2 * span if design.period is None else design.period / 2)
    automatic = float(min(max(by_rule, reach(*_AMPLE)), largest))
    smallest = min(max(reach(*_SCANT), automatic / 20), automatic / 1.5)
    return BandwidthGuide(automatic, float(span * shrinking), smallest, largest)


def spec_for(design: Design, spec: Spec) -> Spec:
    """Levels are their own windows, whatever smoothing was asked for."""
    return spec if design.levels is None else replace(spec, bandwidth=None, kernel=Spec.kernel, exact=False)


def ladder(design: Design, spec: Spec) -> list[float]:
    """The bandwidths of a test over several scales, from narrow to wide."""
    marks = guide(design, spec)
    widths = marks.automatic * _LADDER
    if spec.adaptive and spec.null is not None:  # the errors' shape has no slow trend to look for
        widest = min(
            max(
                _WIDEST
                * reused(lambda: "bulk", lambda: _bulk(design.in_proportion(design.u)))
                / _relative_width(spec.kernel_function),
                marks.automatic,
            ),
            marks.largest,
        )
        steps = int(np.log(widest / (_NARROWEST * marks.automatic)) / np.log(_ADAPTIVE_STEP))
        widths = np.maximum(widest / _ADAPTIVE_STEP ** np.arange(steps, -1, -1), marks.smallest)
        widths = widths[np.append(widths[1:] / widths[:-1] > np.sqrt(2), True)]
    return widths[(widths >= marks.smallest) & (widths <= marks.largest * (1 + 1e-9))].tolist()


def choose_bandwidth(design: Design, spec: Spec) -> float:
    if (choice := spec.bandwidth) is None:
        return guide(design, spec).automatic
    if spec.bandwidth_rule == "cv":
        return cross_validated(design, spec, None).bandwidth
    if isinstance(choice, datetime.timedelta | np.timedelta64) and design.origin is not None:
        choice = pd.Timedelta(choice) / pd.Timedelta(days=1)
    if (
        isinstance(choice, bool | np.timedelta64)
        or not isinstance(choice, Real)
        or not 0 < float(choice) < np.inf
    ):
        units = "days" if design.origin is not None else f"the units of '{design.u_name}'"
        raise InputError(
            f"The bandwidth is {choice!r}. Give a positive number in {units}, 'adaptive', None for the "
            "automatic rule, 'cv' for cross-validation or, in a test, 'multiscale'."
        )
    if float(choice) > 1e4 * np.ptp(design.u):
        raise InputError(
            f"The bandwidth {float(choice):g} is vastly wider than the range of '{design.u_name}' "
            f"({np.ptp(design.u):g}). Check its units."
        )
    return float(choice)


def model_for(design: Design, spec: Spec, bandwidth: float, settle: bool = True) -> Model:
    """The model whose pilot fits suit this bandwidth. A very wide one does not widen them further."""
    automatic = guide(design, Spec()).automatic
    smoothing = np.clip(
        bandwidth * _relative_width(spec.kernel_function), automatic * _NARROWEST_PILOT, automatic
    )
    model = Model(design, spec, float(smoothing), spread_bandwidth=automatic)
    return model.settled(lambda at: at.pilot.fitted) if settle else model


def cross_validated(design: Design, spec: Spec, progress: Progress | None) -> BandwidthChoice:
    if design.levels is not None:
        raise InputError(
            f"The levels of '{design.u_name}' are not smoothed, so there is no bandwidth to choose."
        )

    def compute() -> BandwidthChoice:
        marks = guide(design, spec)
        candidates = np.geomspace(marks.smallest, min(marks.largest, 6 * marks.automatic), _CANDIDATES)
        # A narrow pilot, so that the values being predicted have not been smoothed already.
        model = model_for(design, replace(spec, weighting="none"), marks.automatic / 2)
        folds, scores = _folds(design, spec), []
        # Under a link, errors are judged against their variance. Sampling weights stay in them.
        units = 1.0 if model.family.linked else model.scale * model.root
        for candidate in candidates:
            errors = _prediction_errors(model, candidate, spec.kernel_function, folds) * units
            scores.append(float(np.mean(np.square(errors))))
            if progress:
                progress(len(scores) / len(candidates))
        table = pd.DataFrame({"bandwidth": candidates, "score": scores})
        return BandwidthChoice(float(candidates[np.argmin(scores)]), table)

    return RESULTS.get_or_compute(
        digest("cv", design, spec.g_function, spec.kernel, spec.family, spec.dependence), compute
    )


def _folds(design: Design, spec: Spec) -> Array | None:
    """Whole clusters, or stretches of time. None leaves out single rows."""
    if design.clusters is not None:
        return design.clusters % _FOLDS
    return design.time // max(2, round(np.sqrt(design.n) / 2)) % _FOLDS if spec.dependence else None


def _prediction_errors(model: Model, bandwidth: float, kernel: Kernel, folds: Array | None) -> Array:
    # Controls and fixed effects stay as the pilot has them: a cluster left out would have no effect to use.
    values = model.pseudo_response - model.pilot.smoother.absorbed(model.pseudo_response)
    along = partial(Smoother, model.u, model.x, bandwidth, kernel, period=model.design.period)
    if folds is None:
        smoother = along()
        leverage = smoother.leverage * model.design.dilution**2
        return (values - smoother(values)) / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    errors = np.empty(len(values))
    for fold in np.unique(folds):
        held = folds == fold
        errors[held] = (values - along(1.0 * ~held)(values))[held]
    return errors


def _measured_u(design: Design) -> Array:
    """Once a cluster, if it belongs to the clusters. Their rows then see no more of a curve than one."""
    for clusters in design.clusterings:
        if is_nested(clusters, np.cumsum(np.diff(design.u, prepend=design.u[0]) > 0)):
            return design.u[np.sort(np.unique(clusters, return_index=True)[1])]
    return design.u


def _bulk(u: Array) -> float:
    """U's range, without a long tail."""
    return float(min(np.ptp(u), np.ptp(np.quantile(u, [0.05, 0.95])) / 0.9) or np.ptp(u))


def _relative_width(kernel: Kernel) -> float:
    """How much more this kernel smooths than the triweight at the same bandwidth."""
    return float(np.sqrt(moment(kernel, 2) / moment(KERNELS["triweight"], 2)))


def no_window(design: Design, bandwidth: float, guide: BandwidthGuide) -> str:
    if design.levels is not None:
        return (
            f"No level of '{design.u_name}' has enough rows for {count(len(design.terms), 'term')}. Merge "
            "some."
        )
    remedy = (
        f"Widen it to about {guide.automatic:.3g}, or leave it automatic."
        if bandwidth < 0.99 * guide.automatic
        else "Add rows, use fewer terms or a simpler G, widen the bandwidth, or move to where the data lie."
    )
    return (
        f"At the bandwidth {bandwidth:.3g}, no window along '{design.u_name}' holds enough rows for "
        f"{count(len(design.terms), 'term')}. {remedy}"
    )
