"""The coefficient curves: the local linear estimate (2.5), its derivative and their bands."""

import numpy as np
import pandas as pd

from selr_core._errors import InputError
from selr_core._inference import diagnostics
from selr_core._inference.bands import DEGREE, LinearForm, half_widths, linear_forms
from selr_core._inference.bandwidth import choose_bandwidth, guide, model_for
from selr_core._inference.controls import adjustment
from selr_core._inference.local_likelihood import likelihood_fit
from selr_core._inference.results import Bands, Check, FitResult, cached_result
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.kernels import KERNELS
from selr_core._likelihood.statistic import is_thin, local_fit
from selr_core._likelihood.windows import build_windows
from selr_core._limits import MAX_CURVE_POINTS, whole_number
from selr_core._model.calls import TESTS_ONLY, takes_spec
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.influence import fit_with_g
from selr_core._model.model import Model
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress, part_of

_POINTS = 101


@takes_spec(without=TESTS_ONLY, weighting="none")
def fit(data: pd.DataFrame, spec: Spec, progress: Progress | None) -> FitResult:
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
    return cached_result(fit, data, spec, lambda design: _fit(design, spec, progress))


def _fit(design: Design, spec: Spec, progress: Progress | None) -> FitResult:
    at = np.linspace(*design.ends, _POINTS) if spec.at is None else design.to_axis(spec.at, "at")
    whole_number(len(at), "The number of points in at", 1, MAX_CURVE_POINTS)
    kernel, bandwidth, terms = spec.kernel_function, choose_bandwidth(design, spec), len(design.terms)
    model = model_for(design, spec, bandwidth)
    estimates = np.full((len(at), 2 * terms), np.nan)
    slack = 1e-9 * np.ptp(design.u)
    outside = ((at < design.u[0] - slack) | (at > design.u[-1] + slack)) & (design.period is None)
    held, separated = adjustment(model, bandwidth), np.zeros((len(at), terms), dtype=bool)
    y, guess = model.y - held.absorbed, model.pseudo_response - held.absorbed
    thin, failed = np.zeros(len(at), dtype=bool), np.zeros(len(at), dtype=bool)
    forms: list[LinearForm] = []
    degree, report = DEGREE if spec.resamples else 1, part_of(progress, 0, 2)
    for windows in build_windows(
        model.u, model.x, at, bandwidth, kernel, degree=degree, period=design.period
    ):
        lines = windows.leading(2 * terms)
        thin[windows.span] = is_thin(lines, model.g)
        if model.family.linked:
            coordinates, separated[windows.span] = likelihood_fit(model, lines, held.absorbed)
        else:
            coordinates, found = local_fit(lines, y, guess, model.g)
            failed[windows.span] = ~found
        estimates[windows.span] = lines.coefficients(coordinates)
        if spec.resamples:
            forms += linear_forms(model, windows, held.absorbed)
        if report:
            report(windows.span.stop / len(at))
    if outside.all():
        first, last = design.from_axis(design.u[[0, -1]])
        raise InputError(f"Every value of at is beyond the data. Choose values between {first} and {last}.")
    thin &= ~outside
    if (thin | outside).all():
        raise InputError(diagnostics.no_window(design, bandwidth, guide(design, spec)))
    failed &= ~(thin | outside)
    gap = thin | outside | failed
    unidentified = np.isnan(estimates[~gap, :terms])
    estimates[gap] = np.nan
    lost = np.array([design.absorbed.get(term) == "all" for term in design.terms])
    separated &= np.isfinite(estimates[:, :terms]) & ~lost
    estimates[np.tile(separated | lost, 2)] = np.nan

    limits, band_checks = _bands(model, estimates, forms, part_of(progress, 1, 2))
    checks = (
        *_gap_checks(design, thin, outside, failed, unidentified),
        *_separation_checks(design, separated),
        *diagnostics.residual_checks(model),
        *band_checks,
    )
    layers = np.array([estimates, *limits])
    for column, term in enumerate(design.terms):
        if term != INTERCEPT and design.absorbed.get(term) == "level":
            layers[:, :, column] -= _mean_height(model, held.absorbed, column)

    def frames(values: Array) -> list[pd.DataFrame]:
        return [
            pd.DataFrame(layer, index=design.from_axis(at), columns=list(design.terms)) for layer in values
        ]

    return FitResult(
        **vars(Bands(*frames(layers[:, :, :terms]))),
        derivative=Bands(*frames(layers[:, :, terms:] / bandwidth)),
        residuals=_residuals(model, bandwidth),
        confidence=spec.confidence,
        bandwidth=bandwidth,
        weighted=model.weighted,
        rows_used=design.n,
        rows_dropped=design.dropped,
        controls=held.controls,
        absorbed=design.absorbed,
        event=design.event,
        notes=(*diagnostics.model_notes(model), *held.notes),
        checks=checks,
    )


def _bands(
    model: Model, estimates: Array, forms: list[LinearForm], progress: Progress | None
) -> tuple[list[Array], list[Check]]:
    """Pointwise lower and upper limits, then the simultaneous ones; and any doubt about them."""
    if not forms:
        return [np.full(estimates.shape, np.nan)] * 4, []
    centres = np.array([form.centre for form in forms])
    shown = np.isfinite(estimates)
    widths = half_widths(model, forms, shown, progress)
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


def _residuals(model: Model, bandwidth: float) -> pd.DataFrame:
    design = model.design
    if model.family.linked:
        fitted = model.family.mean(model.eta)
    else:
        smoother = model.smoother(model.x, bandwidth, model.spec.kernel_function)
        fitted = smoother(fit_with_g(model.g, model.y, smoother, model.pilot.fitted)) * model.scale
    columns = {"u": design.from_axis(design.u), "fitted": fitted, "residual": design.y - fitted}
    return pd.DataFrame(columns, index=design.positions).sort_index()


def _mean_height(model: Model, absorbed: Array, column: int) -> float:
    """A curve's average over the rows, from the pilot, so that it does not depend on the points asked for."""
    at = np.quantile(model.u, (np.arange(_POINTS) + 0.5) / _POINTS)
    kernel, heights = KERNELS["triweight"], []
    for windows in build_windows(
        model.u, model.x, at, model.pilot_bandwidth, kernel, period=model.design.period
    ):
        curve = model.pilot.fitted - absorbed
        heights.append(windows.coefficients(local_fit(windows, curve, curve, Mean())[0])[:, column])
    return float(np.nanmean(np.hstack(heights)))


def _separation_checks(design: Design, separated: Array) -> list[Check]:
    counts = zip(design.terms, separated.sum(axis=0), strict=True)
    if not (listed := ", ".join(f"'{term}' at {n} of {len(separated)} points" for term, n in counts if n)):
        return []
    message = (
        f"Some curves have gaps where the outcome hardly varies in a group, so that a ratio could be "
        f"anything (separation): {listed}."
    )
    return [Check("separation", message, "Widen the bandwidth, or merge rare categories.")]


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
