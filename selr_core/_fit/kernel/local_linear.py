"""The local linear estimate (2.5) at one bandwidth."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._fit.coefficients import Coefficients, Support, level_effects, without_rounding
from selr_core._fit.controls import adjustment
from selr_core._fit.estimates import Estimates
from selr_core._fit.kernel.bands import Centres
from selr_core._fit.kernel.local_likelihood import likelihood_fit
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.statistic import is_thin, local_fit
from selr_core._model.bandwidth import choose_bandwidth, guide, model_for, no_window
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.influence import fit_with_g
from selr_core._model.model import Model
from selr_core._model.result import Check, unconverged_check
from selr_core._model.spec import Spec
from selr_core._smoothing.kernels import KERNELS
from selr_core._smoothing.splines import broken_line
from selr_core._smoothing.windows import build_windows
from selr_core._types import Array, Progress, part_of

_HEIGHT_POINTS = 101
# The bias removed, in simultaneous half-widths. Above it, the bias that is left starts to cost coverage.
_BIAS_LIMIT = 1.5
_BIAS_RATE = 2.5  # that ratio grows as this power of the bandwidth
_LEAST_NARROWING = 0.7


@dataclass(frozen=True)
class _Lines:
    """The local lines at some points. Slopes are per bandwidth."""

    values: Array  # (points, 2 terms); one of many solutions where not `identified`
    identified: Array  # (points, 2 terms)
    null_space: Array  # (points, any number, 2 terms)
    thin: Array
    failed: Array
    separated: Array  # (points, terms)


def _lines(model: Model, bandwidth: float, at: Array, absorbed: Array, progress: Progress | None) -> _Lines:
    terms, parts, kernel = model.x.shape[1], [], model.spec.kernel_function
    y, guess = model.y - absorbed, model.pseudo_response - absorbed
    for lines in build_windows(model.u, model.x, at, bandwidth, kernel, period=model.design.period):
        found, separated = (
            np.ones(len(lines.sizes), dtype=bool),
            np.zeros((len(lines.sizes), terms), dtype=bool),
        )
        if model.family.linked:
            coordinates, separated = likelihood_fit(model, lines, absorbed)
        else:
            coordinates, found = local_fit(lines, y, guess, model.g)
        values = np.einsum("wb,wbc->wc", coordinates * lines.independent, lines.transform)
        null_space = lines.transform * ~lines.independent[:, :, None]
        parts.append((values, lines.identified, null_space, is_thin(lines, model.g), ~found, separated))
        if progress:
            progress(lines.span.stop / len(at))
    values, identified, null_space, thin, failed, separated = map(np.concatenate, zip(*parts, strict=True))
    return _Lines(values, identified, null_space, thin, failed & ~thin, separated)


def kernel_estimates(
    design: Design, spec: Spec, at: Array, outside: Array, progress: Progress | None
) -> Estimates:
    bandwidth, terms = choose_bandwidth(design, spec), len(design.terms)
    model = model_for(design, spec, bandwidth)
    held = adjustment(model, bandwidth)
    lines = _lines(model, bandwidth, at, held.absorbed, part_of(progress, 0, 2))
    thin, failed = lines.thin & ~outside, lines.failed & ~outside
    if (thin | outside).all():
        raise InputError(no_window(design, bandwidth, guide(design, spec)))
    drawn = ~(thin | outside | failed)[:, None]
    lost = np.array([design.absorbed.get(term) == "all" for term in design.terms])
    estimates = np.where(drawn & lines.identified & ~np.tile(lines.separated | lost, 2), lines.values, np.nan)

    layers, excess, pooled = np.array([estimates, *[np.nan * estimates] * 4]), np.zeros(terms), False
    if spec.resamples:
        centres = Centres(model, bandwidth, at, held.absorbed)
        widths = centres.half_widths(np.isfinite(estimates), part_of(progress, 1, 2))
        layers[1:] = [centres.values + side * width + 0 * estimates for width in widths for side in (-1, 1)]
        excess = _excess((estimates - centres.values)[:, :terms], widths[1][:, :terms])
        pooled = bool(centres.pooled)
    layers[:, :, :terms] -= _shifts(model, held.absorbed)
    layers[:, :, terms:] /= bandwidth

    band_bandwidth, smallest = (
        bandwidth,
        guide(design, spec).smallest if excess.max() > _BIAS_LIMIT else np.inf,
    )
    narrower = min(bandwidth, np.ptp(design.u)) * min(
        max(excess.max(), 1) ** (-1 / _BIAS_RATE), _LEAST_NARROWING
    )
    if narrower >= smallest:
        # Bands remove only the leading bias, so here they are those of a narrower fit, where it has windows.
        with suppress(InputError):
            inner = kernel_estimates(
                design, Spec.of(spec, bandwidth=narrower), at, outside, part_of(progress, 1, 1, 0)
            )
            layers[1:] = np.where(np.isnan(inner.layers[1:] + layers[0]), layers[1:], inner.layers[1:])
            band_bandwidth = inner.band_bandwidth
    # At a sharp peak the corrected band can miss the smoothed curve; it is stretched to hold both.
    layers[1::2], layers[2::2] = np.minimum(layers[1::2], layers[0]), np.maximum(layers[2::2], layers[0])
    return Estimates(
        model=model,
        layers=layers,
        fitted=_fitted(model, bandwidth),
        controls=held.controls,
        unidentified=drawn & ~lines.identified[:, :terms],
        separated=drawn & lines.identified[:, :terms] & lines.separated,
        checks=[
            *_window_checks(thin, failed),
            *_smoothing_checks(design, excess, band_bandwidth < bandwidth),
        ],
        notes=["With so many rows, the bands' critical values are Student's, not resampled."] * pooled,
        pooled=pooled,
        bandwidth=bandwidth,
        band_bandwidth=band_bandwidth,
    )


def kernel_coefficients(
    design: Design, spec: Spec, bandwidth: float, band_bandwidth: float, nodes: Array
) -> Coefficients:
    """The fit at the sorted `nodes`, joined by straight lines."""
    model, terms = model_for(design, spec, bandwidth), len(design.terms)
    held = adjustment(model, bandwidth)
    lines = _lines(model, bandwidth, nodes, held.absorbed, None)
    centres = Centres(model, bandwidth, nodes, held.absorbed)
    inverse_df = centres.inverse_df()
    drawn, least = (
        np.vstack([*curves[:, :terms].swapaxes(0, 1), controls])
        for curves, controls in (centres.deviations(inverse_df), centres.least())
    )
    controls = len(held.coefficients)
    null_space = without_rounding(
        lines.null_space.reshape(len(nodes), -1, 2, terms) / [[1], [bandwidth]], design
    )
    gaps = (lines.thin | lines.failed)[:, None] | lines.separated

    def coefficients(values: Array) -> Array:
        return np.append(np.nan_to_num(values[:, :terms]).T, held.coefficients)

    part = held.absorbed * model.scale - design.controls.reshape(design.n, -1) @ held.coefficients
    wide = Coefficients(
        broken_line(nodes),
        coefficients(lines.values),
        coefficients(centres.values),
        drawn,
        least,
        Support(nodes, gaps, null_space, inverse_df[:, :terms], design.period),
        np.zeros(controls),
        _shifts(model, held.absorbed),
        *level_effects(
            design, part, model.scale, float(np.mean(np.square(model.pilot.errors * design.dilution)))
        ),
    )
    if band_bandwidth == bandwidth:
        return wide
    inner = kernel_coefficients(design, spec, band_bandwidth, band_bandwidth, nodes)
    # Where the narrower windows are too thin, the wider ones serve.
    usable = np.append(np.tile(~(inner.support.gaps.any(axis=1)), terms), np.ones(controls, dtype=bool))
    return replace(
        wide,
        centre=np.where(usable, inner.centre, wide.centre),
        deviations=np.where(usable[:, None], inner.deviations, drawn),
        least=np.where(usable[:, None], inner.least, least),
    )


def _excess(bias: Array, half_widths: Array) -> Array:
    """For each term, the most bias removed, in half-widths. Both are (points, terms), with NaN gaps."""
    excess = np.zeros(bias.shape[1])
    for term, (removed, widths) in enumerate(zip(np.abs(bias).T, half_widths.T, strict=True)):
        if (shown := np.isfinite(removed)).any():
            # Where a few rows carry a window, the band can be narrow by chance.
            excess[term] = (
                removed[shown] / np.maximum(widths[shown], np.median(widths[shown]) + 1e-300)
            ).max()
    return excess


def _smoothing_checks(design: Design, excess: Array, narrowed: bool) -> list[Check]:
    if not (
        flattened := [term for term, size in zip(design.terms, excess, strict=True) if size > _BIAS_LIMIT]
    ):
        return []
    bands = "so the bands come from narrower windows" if narrowed else "and the bands may miss the true curve"
    message = (
        f"The data bend more sharply than this bandwidth can follow, for {listing(flattened)}. Peaks are "
        f"flattened there, {bands}."
    )
    return [Check("oversmoothed", message, "Narrow the bandwidth, or let it adapt.", decisive=True)]


def _fitted(model: Model, bandwidth: float) -> Array:
    if model.family.linked:
        return model.family.mean(model.eta)
    smoother = model.smoother(model.x, bandwidth, model.spec.kernel_function)
    return smoother(fit_with_g(model.g, model.y, smoother, model.pilot.fitted)) * model.scale


def _shifts(model: Model, absorbed: Array) -> Array:
    """The average height of each curve that is known only up to a constant, and 0 for the others.

    It comes from the pilot, so that it does not depend on the points asked for.
    """
    design = model.design
    centred = np.array([term != INTERCEPT and design.absorbed.get(term) == "level" for term in design.terms])
    shifts = np.zeros(len(centred))
    if centred.any():
        at = np.quantile(model.u, (np.arange(_HEIGHT_POINTS) + 0.5) / _HEIGHT_POINTS)
        curves = model.pilot.fitted - absorbed
        stacks = build_windows(
            model.u, model.x, at, model.pilot_bandwidth, KERNELS["triweight"], period=design.period
        )
        heights = np.vstack(
            [windows.coefficients(local_fit(windows, curves, curves, Mean())[0]) for windows in stacks]
        )
        shifts[centred] = np.nanmean(heights[:, np.flatnonzero(centred)], axis=0)
    return shifts


def _window_checks(thin: Array, failed: Array) -> list[Check]:
    checks, total = [], len(thin)
    if thin.any():
        message = f"The curves have gaps at {thin.sum()} of {total} points, where the windows are too thin."
        checks.append(Check("thin", message, "Widen the bandwidth to fill them."))
    if failed.any():
        checks.append(unconverged_check(f"{failed.sum()} of {total} windows", "so the curves have gaps"))
    return checks
