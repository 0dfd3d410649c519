"""Confidence bands, valid when the variance changes with U or X.

A band is built around a local fit of higher degree than the curve's, which removes the leading smoothing
bias and counts the noise of doing so. Its critical values come from a studentised bootstrap.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from selr_core._likelihood.windows import Windows
from selr_core._model.dependence import dependence_of
from selr_core._model.model import Model, restore_size
from selr_core._model.resampling import Draw, normal_draw, resample
from selr_core._types import Array, Progress, part_of

DEGREE = 3
# Draws behind a covariance: as many as are quick, within these limits.
_DRAWS, _DRAWN_ELEMENTS = (400, 2000), 2**22


@dataclass(frozen=True)
class LinearForm:
    """One point's bias-corrected levels and then slopes, and how they respond to its window's errors."""

    rows: slice | Array
    centre: Array  # (2 terms,)
    weights: Array  # (2 terms, rows)


def linear_forms(model: Model, windows: Windows, absorbed: Array) -> list[LinearForm]:
    """Levels from a local quadratic and slopes from a local cubic, or the highest degree identified."""
    terms, pilot = model.x.shape[1], model.pilot
    fitted, scores = (pilot.fitted - absorbed)[windows.rows], pilot.influence(pilot.residuals)[windows.rows]
    slopes = None if model.g._linear else model.steepness[:, windows.rows]
    centres = np.full((len(fitted), 2 * terms), np.nan)
    weights = np.zeros((len(fitted), 2 * terms, fitted.shape[1]))
    for degree in range(1, DEGREE + 1):
        local = windows.leading(terms * (degree + 1))
        wanted = slice(terms if degree == DEGREE else 0, 2 * terms)
        to_coefficients = (local.transform[:, :, wanted] * local.independent[:, :, None]).transpose(0, 2, 1)
        to_coordinates = local.basis * local.weights[:, None]
        plain = corrected = to_coefficients @ to_coordinates
        if slopes is not None:
            corrected = to_coefficients @ _inverse_jacobian(local, slopes) @ to_coordinates
        centre = (plain @ fitted[:, :, None] + corrected @ scores[:, :, None])[:, :, 0]
        known = local.identified[:, wanted] | (degree == 1)
        centres[:, wanted][known], weights[:, wanted][known] = centre[known], corrected[known]
    return [
        LinearForm(windows.rows_of(k), centres[k], weights[k, :, :size])
        for k, size in enumerate(windows.sizes)
    ]


def _inverse_jacobian(windows: Windows, slopes: Array) -> Array:
    """G's local steepness, which falls where the errors are wide. Small windows lean on what X predicts."""
    own, predicted = slopes
    sizes = windows.effective_sizes[:, None]
    trust = sizes / (sizes + 10 * windows.basis.shape[1] * own.var() + 1e-9)
    weights = (trust * own + (1 - trust) * predicted) * windows.weights
    values, vectors = np.linalg.eigh((windows.basis * weights[:, None]) @ windows.basis.transpose(0, 2, 1))
    return (vectors / np.maximum(values, 0.1)[:, None]) @ vectors.transpose(0, 2, 1)


def half_widths(
    model: Model, forms: list[LinearForm], shown: Array, progress: Progress | None
) -> tuple[Array, Array]:
    """Pointwise and simultaneous half-widths (points, 2 terms); the latter hold over the `shown` points."""
    pilot, clusters = model.pilot, model.design.clusters
    spec, dependence = model.spec, dependence_of(model)
    share = pilot.smoother.residual_share
    errors = restore_size(pilot.influence(pilot.residuals), share)
    standard_errors = _standard_errors(forms, errors, clusters)
    # Scaled to a standard error of 1, the weights suit float32 whatever the units.
    units = np.where(standard_errors > 0, standard_errors, 1)
    scaled = [(f.weights / unit[:, None]).T.astype(np.float32) for f, unit in zip(forms, units, strict=True)]

    def critical_values(draw: Draw, report: Progress | None) -> tuple[Array, Array]:
        ratios = np.zeros((spec.resamples, *shown.shape), dtype=np.float32)
        for part, drawn in resample(draw, len(errors), spec.resamples, spec.seed):
            residuals = restore_size(drawn - pilot.smoother(drawn), share).astype(drawn.dtype)
            squares, drawn = np.square(residuals), drawn - pilot.smoother.absorbed(drawn)
            for point in np.flatnonzero(shown.any(axis=1)):
                rows, weights = forms[point].rows, scaled[point]
                if clusters is None:
                    variance = squares[:, rows] @ np.square(weights)
                else:
                    variance = _cluster_variance(residuals[:, rows], weights, clusters[rows])
                ratios[part, point] = np.abs(drawn[:, rows] @ weights) / np.sqrt(variance + 1e-12)
            if report:
                report(part.stop / spec.resamples)
        return _quantiles(ratios, shown, spec.confidence)

    signs = dependence.sign_draw(errors, errors)
    pointwise, simultaneous = critical_values(
        signs, progress if dependence.in_time else part_of(progress, 0, 2)
    )
    # Random signs give too light a far tail where a few rows carry a window. Correcting for leverage twice
    # (HC3) makes up for some of it, and fades as the windows fill.
    cautious = _standard_errors(forms, restore_size(errors, share), clusters)
    if dependence.in_time:  # independent draws say nothing of how a series' errors add up
        return pointwise * standard_errors, simultaneous * cautious
    # Signs cannot know that a few residuals came out small by luck. Normal errors, drawn afresh, can.
    normals = normal_draw(model.spread(errors))
    normal_pointwise, normal_simultaneous = critical_values(normals, part_of(progress, 1, 2))
    return (
        np.maximum(pointwise, normal_pointwise) * standard_errors,
        np.maximum(simultaneous * cautious, normal_simultaneous * standard_errors),
    )


def doubts(model: Model, forms: list[LinearForm]) -> Array:
    """(points, 2 terms): one over Satterthwaite's degrees of freedom for each standard error."""
    clusters, freedom = model.design.clusters, []
    for form in forms:
        loads = np.abs(form.weights * model.root[form.rows])
        if clusters is not None:
            loads = np.array([np.bincount(clusters[form.rows], load) for load in loads])
        loads = np.square(loads / np.maximum(loads.max(axis=1, initial=0, keepdims=True), 1e-300))
        freedom.append(np.square(loads.sum(axis=1)) / np.maximum(np.square(loads).sum(axis=1), 1) - 1)
    return 1 / np.maximum(freedom, 1)


def deviations(model: Model, forms: list[LinearForm], doubt: Array) -> Array:
    """Of each term's level at every point, then of the controls. Times its transpose, their covariance."""
    pilot, design, terms = model.pilot, model.design, model.x.shape[1]
    errors = restore_size(pilot.influence(pilot.residuals), pilot.smoother.residual_share)
    count = int(np.clip(_DRAWN_ELEMENTS // design.n, *_DRAWS))
    controls = model.control_weights() if design.adjusted else np.empty((0, design.n))
    found = np.empty((terms * len(forms) + len(controls), count))
    for part, drawn in resample(
        dependence_of(model).sign_draw(errors, errors), design.n, count, model.spec.seed
    ):
        drawn = drawn.astype(float)
        found[terms * len(forms) :, part] = controls @ drawn.T
        drawn -= pilot.smoother.absorbed(drawn)
        for point, form in enumerate(forms):
            found[point : terms * len(forms) : len(forms), part] = (
                form.weights[:terms] @ drawn[:, form.rows].T
            )
    # The fit takes about one cluster's worth out of the residuals.
    return found * np.sqrt((1 + np.median(doubt) * (design.clusters is not None)) / count)


def _quantiles(ratios: Array, shown: Array, confidence: float) -> tuple[Array, Array]:
    """Pointwise and simultaneous critical values for t ratios (resamples, points, 2 terms)."""
    pointwise = np.quantile(ratios, confidence, axis=0, method="weibull")
    # Each point is judged against its own spread, so that the ends do not widen the band everywhere.
    # Like the data, a resample has no say in the spread that it is judged against.
    total = np.square(ratios).sum(axis=0, dtype=float)
    others = np.sqrt(np.maximum(total - np.square(ratios), 1e-12) / max(len(ratios) - 1, 1))
    overall = np.quantile((ratios / others * shown).max(axis=1), confidence, axis=0, method="weibull")
    return pointwise, np.maximum(overall * np.sqrt(total / len(ratios)), pointwise)


def _standard_errors(forms: list[LinearForm], errors: Array, clusters: Array | None) -> Array:
    if clusters is None:
        return np.sqrt([np.square(form.weights) @ np.square(errors[form.rows]) for form in forms])
    return np.sqrt([_cluster_variance(errors[None, f.rows], f.weights.T, clusters[f.rows])[0] for f in forms])


def _cluster_variance(errors: Array, weights: Array, clusters: Array) -> Array:
    """For errors (samples, rows) and weights (rows, estimates), the sum of each cluster's squared total."""
    members = np.unique(clusters, return_inverse=True)[1]
    summing = sparse.csc_array((weights[:, 0], members, np.arange(len(members) + 1)))
    columns, variances = np.ascontiguousarray(errors.T), []
    for weight in weights.T:
        summing.data = np.ascontiguousarray(weight)
        totals = summing @ columns
        variances.append(np.einsum("cs,cs->s", totals, totals))
    return np.column_stack(variances)
