"""The coefficient curves: the local linear estimate (2.5), its derivative and their bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._cache import RESULTS, digest
from selr_core._errors import InputError
from selr_core._inference import diagnostics
from selr_core._inference.bands import DEGREE, LinearForm, half_widths, linear_forms
from selr_core._inference.bandwidth import Bandwidth, choose_bandwidth, guide, model_for
from selr_core._inference.results import Bands, Check, FitResult, call_arguments
from selr_core._likelihood.g_functions import GChoice, GFunction, find_g
from selr_core._likelihood.kernels import KERNELS, find_kernel
from selr_core._likelihood.smoother import Smoother
from selr_core._likelihood.statistic import is_thin, local_fit
from selr_core._likelihood.windows import build_windows
from selr_core._limits import MAX_CURVE_POINTS, MAX_RESAMPLES, MAX_SEED, number_between, whole_number
from selr_core._model.design import Design, build_design, used_columns
from selr_core._model.influence import fit_with_g
from selr_core._model.model import Model
from selr_core._model.resampling import check_dependence
from selr_core._types import Array, Progress, part_of

_POINTS = 101


@dataclass(frozen=True)
class _Settings:
    g: GFunction
    kernel: str
    bandwidth: float
    at: Array
    confidence: float
    resamples: int
    seed: int
    weighting: str
    serial: bool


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
    at: Sequence[Any] | Array | None = None,
    confidence: float = 0.95,
    resamples: int = 999,
    seed: int = 0,
    weighting: str = "none",
    cluster: str | None = None,
    dependence: str | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Estimate the curves a_j(u) of Y = a_1(U) X_1 + ... + a_p(U) X_p + e, at the values `at` of U.

    A curve has gaps (NaN) where the data do not determine it; the notes say why. `resamples=0` skips the
    bands. docs/api.md describes every argument.
    """
    arguments = call_arguments(locals())
    check_dependence(cluster, dependence)
    design = build_design(data, y=y, u=u, x=arguments["x"], intercept=intercept, cluster=cluster)
    points = np.linspace(design.u[0], design.u[-1], _POINTS) if at is None else design.to_axis(at, "at")
    whole_number(len(points), "The number of points in at", 1, MAX_CURVE_POINTS)
    chosen_g, chosen_kernel, serial = find_g(g), find_kernel(kernel), dependence == "serial"
    settings = _Settings(
        g=chosen_g,
        kernel=chosen_kernel.name,
        bandwidth=choose_bandwidth(bandwidth, design, chosen_g, chosen_kernel, serial),
        at=points,
        confidence=number_between(confidence, "The confidence level", 0.5, 0.999),
        resamples=whole_number(resamples, "The number of resamples", 0, MAX_RESAMPLES),
        seed=whole_number(seed, "The seed", 0, MAX_SEED),
        weighting=str(weighting),
        serial=serial,
    )
    result = RESULTS.get_or_compute(digest("fit", design, settings), lambda: _fit(design, settings, progress))
    return replace(result, arguments=arguments, _data=used_columns(data, y, u, arguments["x"], cluster))


def _fit(design: Design, settings: _Settings, progress: Progress | None) -> FitResult:
    kernel, at, terms = KERNELS[settings.kernel], settings.at, len(design.terms)
    model = model_for(design, settings.g, kernel, settings.bandwidth, settings.weighting)
    estimates = np.full((len(at), 2 * terms), np.nan)
    slack = 1e-9 * np.ptp(design.u)
    outside = (at < design.u[0] - slack) | (at > design.u[-1] + slack)
    thin, failed = np.zeros(len(at), dtype=bool), np.zeros(len(at), dtype=bool)
    forms: list[LinearForm] = []
    degree, report = DEGREE if settings.resamples else 1, part_of(progress, 0, 2)
    for windows in build_windows(model.u, model.x, at, settings.bandwidth, kernel, degree=degree):
        lines = windows.leading(2 * terms)
        thin[windows.span] = is_thin(lines, model.g)
        coordinates, found = local_fit(lines, model.y, model.pseudo_response, model.g)
        estimates[windows.span], failed[windows.span] = lines.coefficients(coordinates), ~found
        if settings.resamples:
            forms += linear_forms(model, windows)
        if report:
            report(windows.span.stop / len(at))
    if outside.all():
        first, last = design.from_axis(design.u[[0, -1]])
        raise InputError(f"Every value of at is beyond the data. Choose values between {first} and {last}.")
    thin &= ~outside
    if (thin | outside).all():
        raise InputError(diagnostics.no_window(design, settings.bandwidth, guide(design, model.g, kernel)))
    failed &= ~(thin | outside)
    gap = thin | outside | failed
    unidentified = np.isnan(estimates[~gap, :terms])
    estimates[gap] = np.nan

    limits, band_checks = _bands(model, settings, estimates, forms, part_of(progress, 1, 2))
    checks = (
        *_gap_checks(design, thin, outside, failed, unidentified),
        *diagnostics.residual_checks(model, settings.serial),
        *band_checks,
    )
    layers = np.array([estimates, *limits])

    def frames(values: Array) -> list[pd.DataFrame]:
        return [
            pd.DataFrame(layer, index=design.from_axis(at), columns=list(design.terms)) for layer in values
        ]

    return FitResult(
        **vars(Bands(*frames(layers[:, :, :terms]))),
        derivative=Bands(*frames(layers[:, :, terms:] / settings.bandwidth)),
        residuals=_residuals(model, settings),
        confidence=settings.confidence,
        bandwidth=settings.bandwidth,
        weighted=model.weighted,
        rows_used=design.n,
        rows_dropped=design.dropped,
        notes=(
            *diagnostics.model_notes(model, settings.serial),
            *(f"{check.message} {check.remedy}" for check in checks),
        ),
        checks=checks,
        arguments={},
        _data=pd.DataFrame(),
    )


def _bands(
    model: Model, settings: _Settings, estimates: Array, forms: list[LinearForm], progress: Progress | None
) -> tuple[list[Array], list[Check]]:
    """Pointwise lower and upper limits, then the simultaneous ones; and any doubt about them."""
    if not forms:
        return [np.full(estimates.shape, np.nan)] * 4, []
    centres = np.array([form.centre for form in forms])
    shown = np.isfinite(estimates)
    widths = half_widths(
        model, forms, shown, settings.confidence, settings.serial, settings.resamples, settings.seed, progress
    )
    # At a sharp peak the corrected band can miss the smoothed curve; it is stretched to hold both.
    limits = [
        limit
        for width in widths
        for limit in (np.minimum(centres - width, estimates), np.maximum(centres + width, estimates))
    ]
    levels = np.s_[:, : len(model.design.terms)]
    return limits, diagnostics.smoothing_checks(
        model.design, (estimates - centres)[levels], widths[1][levels]
    )


def _residuals(model: Model, settings: _Settings) -> pd.DataFrame:
    design = model.design
    smoother = Smoother(model.u, model.x, settings.bandwidth, KERNELS[settings.kernel])
    fitted = smoother(fit_with_g(model.g, model.y, smoother, model.pilot.fitted)) * model.scale
    columns = {"u": design.from_axis(design.u), "fitted": fitted, "residual": design.y - fitted}
    return pd.DataFrame(columns, index=design.positions).sort_index()


def _gap_checks(
    design: Design, thin: Array, outside: Array, failed: Array, unidentified: Array
) -> list[Check]:
    checks, total = [], len(thin)
    if thin.any():
        message = f"The curves have gaps at {thin.sum()} of {total} points, where the windows are too thin."
        checks.append(Check("thin", message, "Widen the bandwidth to fill them."))
    if outside.any():
        message = (
            f"{outside.sum()} of {total} points lie beyond the data, and the curves are not extended there."
        )
        checks.append(Check("thin", message, f"Ask for values within the range of '{design.u_name}'."))
    if failed.any():
        checks.append(
            diagnostics.unconverged_check(f"{failed.sum()} of {total} windows", "so the curves have gaps")
        )
    if unidentified.any():
        counts = zip(design.terms, unidentified.sum(axis=0), strict=True)
        listed = ", ".join(f"'{term}' at {count} of {total} points" for term, count in counts if count)
        checks.append(
            Check(
                "unidentified",
                f"Some curves have gaps where the effect is not identified: {listed}. A category may be "
                "absent there, or U may be tied or also be in X.",
                "Widen the bandwidth, merge rare categories, or take U out of X.",
            )
        )
    return checks
