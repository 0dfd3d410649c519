"""The coefficient curves, their derivatives and their bands, from either kind of fit."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from selr_core._api.cached import cached_result
from selr_core._api.calls import spec_of, with_settings_help
from selr_core._diagnostics.answerable import unanswerable_checks
from selr_core._diagnostics.overlap import overlap_checks
from selr_core._diagnostics.residuals import model_notes, residual_checks
from selr_core._diagnostics.rivals import bend_checks
from selr_core._errors import InputError
from selr_core._fit.controls import separation_notes
from selr_core._fit.estimates import Bands
from selr_core._fit.kernel.local_linear import kernel_estimates
from selr_core._fit.levels import level_estimates
from selr_core._fit.result import FitResult
from selr_core._fit.spline.adaptive import adaptive_estimates
from selr_core._likelihood.g_choice import GChoice
from selr_core._limits import MAX_CURVE_POINTS, whole_number
from selr_core._model.design import Design
from selr_core._model.result import Check
from selr_core._model.spec import Bandwidth, Clusters, Spec
from selr_core._model.support import extent, supported
from selr_core._types import Array, Progress

_POINTS = 101


@with_settings_help
def fit(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: Bandwidth = None,
    at: Any = None,
    confidence: float = 0.95,
    resamples: int = 999,
    seed: int = 0,
    weighting: str | None = "none",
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
) -> FitResult:
    """Estimate the curves a_j(u) of Y = a_1(U) X_1 + ... + a_p(U) X_p + e, with confidence bands.

    Parameters
    ----------
    {settings}

    Returns
    -------
    FitResult
        A curve has gaps (NaN) where the data do not determine it; the notes say why.

    Raises
    ------
    InputError
        If the data or a setting cannot be used. The message names the cause and the remedy.

    Examples
    --------
    How much heavier are male penguins, among small birds and among large ones?

    >>> import selr_core as selr
    >>> data = selr.load_example("penguins")
    >>> result = selr.fit(data, y="Body mass", u="Flipper length", x=["Sex"], at=[190, 220])
    >>> result.curves["Sex[male]"].between(400, 800).tolist()
    [True, True]
    """
    return cached_result(fit, data, spec_of(locals()), _fit, progress)


def _fit(design: Design, spec: Spec, progress: Progress | None) -> FitResult:
    at = design.grid(_POINTS) if spec.at is None else design.to_axis(spec.at, "at")
    whole_number(len(at), "The number of points in at", 1, MAX_CURVE_POINTS)
    slack = 1e-9 * np.ptp(design.u)
    outside = ((at < design.u[0] - slack) | (at > design.u[-1] + slack)) & (design.period is None)
    if outside.all():
        first, last = design.from_axis(design.u[[0, -1]])
        raise InputError(f"Every value of at is beyond the data. Choose values between {first} and {last}.")
    if design.levels is not None:
        found, widen = level_estimates(design, spec, at), ""
    elif spec.bandwidth_rule == "adaptive":
        found, widen = adaptive_estimates(design, spec, at, progress), ""
    else:
        found, widen = kernel_estimates(design, spec, at, outside, progress), "widen the bandwidth, "
    kept = np.array([design.absorbed.get(term) != "all" for term in design.terms])
    found.layers[1:, :, np.tile(design.unmeasured, 2)] = np.nan
    frame = partial(pd.DataFrame, index=design.from_axis(at), columns=list(design.terms))
    levels, slopes = (
        Bands(*map(frame, [*layers, supported(design, at)]))
        for layers in np.split(np.where(np.tile(kept, 2), found.layers, np.nan), 2, axis=2)
    )
    counted = kept & ~outside[:, None]
    residuals = {"u": design.from_axis(design.u), "fitted": found.fitted, "residual": design.y - found.fitted}
    return FitResult(
        **vars(levels),
        derivative=slopes,
        residuals=pd.DataFrame(residuals, index=design.positions).sort_index(),
        confidence=spec.confidence,
        bandwidth=found.bandwidth,
        smoothness=found.smoothness,
        weighted=found.model.weighted,
        rows_used=design.total,
        rows_dropped=design.dropped,
        controls=found.controls,
        absorbed=design.absorbed,
        event=design.event,
        notes=(*model_notes(found.model), *separation_notes(found.controls), *found.notes),
        checks=(
            *_gap_checks(design, outside, found.unidentified & counted, found.separated & counted, widen),
            *found.checks,
            *unanswerable_checks(found.model, design.effect_columns, testing=False),
            *bend_checks(found.model),
            *overlap_checks(design),
            *residual_checks(found.model, design.effect_columns),
        ),
        _band_bandwidth=found.band_bandwidth,
        _extent=tuple(design.from_axis(np.array(extent(design)))),
        _pooled=found.pooled,
        _coefficients=found.coefficients,
    )


def _gap_checks(
    design: Design, outside: Array, unidentified: Array, separated: Array, widen: str
) -> list[Check]:
    def listed(gaps: Array) -> str:
        counts = zip(design.terms, gaps.sum(axis=0), strict=True)
        return ", ".join(f"'{term}' at {count} of {len(outside)} points" for term, count in counts if count)

    def remedy(rest: str) -> str:
        return (widen + rest)[0].upper() + (widen + rest)[1:]

    checks, total = [], len(outside)
    if outside.any():
        message = (
            f"{outside.sum()} of {total} points lie beyond the data, and the curves are not extended there."
        )
        checks.append(Check("thin", message, f"Ask for values within the range of '{design.u_name}'."))
    if unidentified.any():
        message = (
            f"Some curves have gaps where the effect is not identified: {listed(unidentified)}. A "
            "category may be absent there, or U may be tied or also be in X."
        )
        checks.append(Check("unidentified", message, remedy("merge rare categories, or take U out of X.")))
    if separated.any():
        message = (
            "Some curves have gaps where the outcome hardly varies in a group, so that a ratio could be "
            f"anything (separation): {listed(separated)}."
        )
        checks.append(Check("separation", message, remedy("merge rare categories, or use fewer terms.")))
    return checks
