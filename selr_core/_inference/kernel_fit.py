"""The local linear estimate (2.5) at one bandwidth."""

from dataclasses import dataclass

import numpy as np

from selr_core._errors import InputError
from selr_core._inference import diagnostics
from selr_core._inference.bands import DEGREE, LinearForm, deviations, doubts, half_widths, linear_forms
from selr_core._inference.bandwidth import choose_bandwidth, guide, model_for
from selr_core._inference.controls import adjustment
from selr_core._inference.estimates import Estimates
from selr_core._inference.joint import Joint, Support, level_effects, without_rounding
from selr_core._inference.local_likelihood import likelihood_fit
from selr_core._inference.results import Check
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.kernels import KERNELS
from selr_core._likelihood.splines import broken_line
from selr_core._likelihood.statistic import is_thin, local_fit
from selr_core._likelihood.windows import build_windows
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.influence import fit_with_g
from selr_core._model.model import Model
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress, part_of

_HEIGHT_POINTS = 101


@dataclass(frozen=True)
class _Lines:
    """The local lines at some points. Slopes are per bandwidth."""

    values: Array  # (points, 2 terms); one of many solutions where not `identified`
    identified: Array  # (points, 2 terms)
    open_lines: Array  # (points, any number, 2 terms)
    thin: Array
    failed: Array
    separated: Array  # (points, terms)
    forms: list[LinearForm]


def _lines(
    model: Model, bandwidth: float, at: Array, absorbed: Array, bands: bool, progress: Progress | None
) -> _Lines:
    terms, parts, forms = model.x.shape[1], [], []
    y, guess = model.y - absorbed, model.pseudo_response - absorbed
    kernel, period = model.spec.kernel_function, model.design.period
    for windows in build_windows(
        model.u, model.x, at, bandwidth, kernel, degree=DEGREE if bands else 1, period=period
    ):
        lines = windows.leading(2 * terms)
        found, separated = (
            np.ones(len(lines.sizes), dtype=bool),
            np.zeros((len(lines.sizes), terms), dtype=bool),
        )
        if model.family.linked:
            coordinates, separated = likelihood_fit(model, lines, absorbed)
        else:
            coordinates, found = local_fit(lines, y, guess, model.g)
        values = np.einsum("wb,wbc->wc", coordinates * lines.independent, lines.transform)
        open_lines = lines.transform * ~lines.independent[:, :, None]
        parts.append((values, lines.identified, open_lines, is_thin(lines, model.g), ~found, separated))
        if bands:
            forms += linear_forms(model, windows, absorbed)
        if progress:
            progress(windows.span.stop / len(at))
    values, identified, open_lines, thin, failed, separated = map(np.concatenate, zip(*parts, strict=True))
    return _Lines(values, identified, open_lines, thin, failed & ~thin, separated, forms)


def kernel_estimates(
    design: Design, spec: Spec, at: Array, outside: Array, progress: Progress | None
) -> Estimates:
    bandwidth, terms = choose_bandwidth(design, spec), len(design.terms)
    model = model_for(design, spec, bandwidth)
    held = adjustment(model, bandwidth)
    lines = _lines(model, bandwidth, at, held.absorbed, bool(spec.resamples), part_of(progress, 0, 2))
    thin, failed = lines.thin & ~outside, lines.failed & ~outside
    if (thin | outside).all():
        raise InputError(diagnostics.no_window(design, bandwidth, guide(design, spec)))
    drawn = ~(thin | outside | failed)[:, None]
    lost = np.array([design.absorbed.get(term) == "all" for term in design.terms])
    estimates = np.where(drawn & lines.identified & ~np.tile(lines.separated | lost, 2), lines.values, np.nan)

    limits, band_checks = _bands(model, estimates, lines.forms, part_of(progress, 1, 2))
    layers = np.array([estimates, *limits])
    layers[:, :, :terms] -= _shifts(model, held.absorbed)
    layers[:, :, terms:] /= bandwidth
    return Estimates(
        model=model,
        layers=layers,
        fitted=_fitted(model, bandwidth),
        controls=held.controls,
        unidentified=drawn & ~lines.identified[:, :terms],
        separated=drawn & lines.identified[:, :terms] & lines.separated,
        checks=[*_window_checks(thin, failed), *band_checks],
        bandwidth=bandwidth,
    )


def kernel_joint(design: Design, spec: Spec, bandwidth: float, nodes: Array) -> Joint:
    """The fit at the sorted `nodes`, joined by straight lines."""
    model, terms = model_for(design, spec, bandwidth), len(design.terms)
    held = adjustment(model, bandwidth)
    lines = _lines(model, bandwidth, nodes, held.absorbed, True, None)
    doubt = doubts(model, lines.forms)[:, :terms]
    open_lines = lines.open_lines.reshape(len(nodes), -1, 2, terms) / [[1], [bandwidth]]
    gaps = (lines.thin | lines.failed)[:, None] | lines.separated

    def coefficients(values: Array) -> Array:
        return np.append(np.nan_to_num(values[:, :terms]).T, held.coefficients)

    part = held.absorbed * model.scale - design.controls.reshape(design.n, -1) @ held.coefficients
    return Joint(
        broken_line(nodes),
        coefficients(lines.values),
        coefficients(np.array([form.centre for form in lines.forms])),
        deviations(model, lines.forms, doubt),
        np.empty((terms * len(nodes) + len(held.coefficients), 0)),
        Support(nodes, gaps, without_rounding(open_lines, design), doubt, design.period),
        np.zeros(len(held.coefficients)),
        _shifts(model, held.absorbed),
        *level_effects(design, part, model.scale, float(np.mean(np.square(model.pilot.errors)))),
    )


def _bands(
    model: Model, estimates: Array, forms: list[LinearForm], progress: Progress | None
) -> tuple[list[Array], list[Check]]:
    """Pointwise lower and upper limits, then the simultaneous ones; and any doubt about them."""
    if not forms:
        return [np.full(estimates.shape, np.nan)] * 4, []
    centres = np.array([form.centre for form in forms])
    widths = half_widths(model, forms, np.isfinite(estimates), progress)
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
        checks.append(
            diagnostics.unconverged_check(f"{failed.sum()} of {total} windows", "so the curves have gaps")
        )
    return checks
