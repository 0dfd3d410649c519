"""A kernel fit's confidence bands, valid when the variance changes with U or X.

A band is built around a local fit of higher degree than the curve's, which removes the leading smoothing
bias and counts the noise of doing so. Its critical values come from a studentised bootstrap or, in large
samples, from the normal law.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from selr_core._bootstrap.chooser import wild_scheme
from selr_core._bootstrap.resampling import Draw, normal_draw, rademacher, resample
from selr_core._bootstrap.schemes import with_repeats
from selr_core._covariance.intervals import Combined, simultaneous_critical_values
from selr_core._covariance.sandwich import (
    crossing_leverage,
    drawn_errors,
    load_moments,
    satterthwaite,
    summed_groups,
)
from selr_core._fit.kernel.pooling import pool
from selr_core._model.bandwidth import model_for
from selr_core._model.model import Model, restore_size
from selr_core._smoothing.banded import Banded
from selr_core._smoothing.windows import Windows, build_windows
from selr_core._types import Array, Progress, part_of

DEGREE = 3
_WIDER_FOR_MEMORY = 4
_DF_POINTS = 7  # of a pooled fit; between them the degrees of freedom are interpolated


@dataclass(frozen=True)
class LinearForm:
    """One point's bias-corrected levels and then slopes, and how they respond to its window's errors."""

    rows: slice | Array
    centre: Array  # (2 terms,)
    weights: Array  # (2 terms, rows)


class Centres:
    """The bands' centres at the points `at`, and their uncertainty. Arrays are (points, 2 terms)."""

    def __init__(self, model: Model, bandwidth: float, at: Array, absorbed: Array) -> None:
        self._model, self._at, self.pooled = model, at, pool(model, bandwidth, absorbed)
        pilot, kernel = model.pilot, model.spec.kernel_function
        if self.pooled:
            u, x, parts = self.pooled.u, self.pooled.x, (self.pooled.response, np.zeros(len(self.pooled.u)))
        else:
            u, x, parts = model.u, model.x, (pilot.fitted - absorbed, pilot.influence(pilot.residuals))
        steepness = None if model.g._linear or self.pooled else model.steepness
        stacks = build_windows(u, x, at, bandwidth, kernel, degree=DEGREE, period=model.design.period)
        self._forms = [form for windows in stacks for form in _linear_forms(windows, *parts, steepness)]
        self.values = np.array([form.centre for form in self._forms])

    def half_widths(self, shown: Array, progress: Progress | None) -> tuple[Array, Array]:
        """Pointwise and simultaneous; the latter hold over the `shown` points."""
        if not self.pooled:
            models = self._model.one_way()
            each = [
                _bootstrap_half_widths(one, self._forms, shown, part_of(progress, k, len(models)))
                for k, one in enumerate(models)
            ]
            pointwise, simultaneous = np.hypot.reduce(np.array(each))
            return pointwise, simultaneous
        confidence, inverse_df = self._model.spec.confidence, self.inverse_df()
        deviations, order = self.deviations(inverse_df, progress)[0], np.argsort(self._at)
        least = np.linalg.norm(self.least()[0], axis=2)
        widths = np.full((2, *shown.shape), np.nan)
        for column in range(shown.shape[1]):
            points = order[shown[order, column]]
            zeros, own = np.zeros(len(points)), deviations[points, column]
            found = Combined(zeros, zeros, own, least[points, column], inverse_df[points, column])
            widths[0, points, column] = found.half_widths(ndtri((1 + confidence) / 2))
            widths[1, points, column] = found.half_widths(simultaneous_critical_values(own, confidence))
        return widths[0], widths[1]

    def inverse_df(self) -> Array:
        """One over Satterthwaite's degrees of freedom for each standard error."""
        model, clusters, found = self._model, summed_groups(self._model), []
        points = np.argsort(self._at)
        if self.pooled:
            points = points[np.unique(np.linspace(0, len(points) - 1, _DF_POINTS).astype(int))]
        for form in (self._forms[point] for point in points):
            rows, weights = form.rows, form.weights
            if self.pooled:
                every = np.zeros((len(weights), len(self.pooled.u)), np.float32)
                every[:, rows] = weights / (np.abs(weights).max(axis=1, initial=0, keepdims=True) + 1e-300)
                rows, weights = slice(None), self.pooled.pooler.expand(every)
            loads = weights * model.root[rows]
            groups = None if clusters is None else clusters[rows]
            found.append(satterthwaite(load_moments(loads, groups)) if loads.size else np.ones(len(loads)))
        return np.transpose([np.interp(self._at, self._at[points], values) for values in np.transpose(found)])

    def least(self) -> tuple[Array, Array]:
        """Like `deviations`, for the least noise that the family allows."""
        model = self._model
        if not model.family.linked:
            return np.empty((*self.values.shape, 0)), np.empty((model.design.controls.shape[1], 0))
        return self._drawn(normal_draw(_least_spread(model) * model.design.dilution), None)

    def deviations(self, inverse_df: Array, progress: Progress | None = None) -> tuple[Array, Array]:
        """Draws of the centres and of the controls, on a last axis. Their squares sum to variances."""
        each = [self._deviations(one, inverse_df, progress) for one in self._model.one_way()]
        curves, controls = (np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True))
        return curves, controls

    def _deviations(self, model: Model, inverse_df: Array, progress: Progress | None) -> tuple[Array, Array]:
        pilot = model.pilot
        if (groups := summed_groups(model)) is None:
            return self._drawn(_wild_draw(model), progress)
        # The fit also takes about one group's worth out of the residuals.
        share = pilot.smoother.curves_share * (1 - crossing_leverage(model, groups, 1 / model.scale))
        errors = restore_size(_scores(model), share / (1 + np.median(inverse_df))).astype(np.float32)
        return self._drawn(
            lambda generator, count: rademacher(generator, count, int(groups.max()) + 1)[:, groups] * errors,
            progress,
        )

    def _drawn(self, draw: Draw, progress: Progress | None) -> tuple[Array, Array]:
        model, pilot, design = self._model, self._model.pilot, self._model.design
        weights, curves, controls = model.control_weights(), [], []
        for done, drawn in drawn_errors(draw, design.n, model.spec.seed):
            if design.adjusted:
                drawn = drawn.astype(float)  # a control far from zero needs the digits
            controls.append(weights @ drawn.T)
            drawn -= pilot.smoother.absorbed(drawn)
            drawn = self.pooled.pooler.totals(drawn) if self.pooled else drawn
            curves.append([form.weights @ drawn[:, form.rows].T for form in self._forms])
            if progress:
                progress(done)
        return np.concatenate(curves, axis=2), np.hstack(controls)


def _errors(model: Model) -> Array:
    return restore_size(_scores(model), model.pilot.smoother.residual_share)


def _scores(model: Model) -> Array:
    """A fit with a steep G draws residuals to zero, where G then looks steeper still (Huber's correction)."""
    pilot = model.pilot
    huber_factor = 0 if model.g._linear else pilot.smoother.leverage.mean() * model.steepness[0].var()
    return pilot.influence(pilot.residuals) * (1 + huber_factor)


def _wild_draw(model: Model) -> Draw:
    """A narrow pilot leaves too little of a series' memory to measure, so that is taken from a wider one."""
    wide = model
    if model.spec.dependence:
        wide = model_for(model.design, model.spec, _WIDER_FOR_MEMORY * model.pilot_bandwidth)
    draw, rescale = wild_scheme(wide, _errors(wide)), wide.scale / model.scale
    return (
        draw
        if wide is model
        else lambda generator, count: draw(generator, count) * rescale.astype(np.float32)
    )


def _least_spread(model: Model) -> Array:
    """Under a link, the errors' own. Where events are few, the residuals can be far smaller by luck."""
    return model.root * min(1.0, float(np.sqrt(np.mean(np.square(_errors(model) / model.root)))))


def _usual_sizes(model: Model, errors: Array) -> Array:
    """Errors that give each row the usual weighted error. A window may have missed the heavy rows by luck."""
    weights = np.square(model.root)
    local = np.maximum(model.along_u(weights), weights.min()) * model.spread(errors) / model.root
    return local / model.root * np.sqrt(np.mean(np.square(errors * model.root / local)))


def _linear_forms(
    windows: Windows, fitted: Array, scores: Array, steepness: Array | None
) -> list[LinearForm]:
    """Levels from a local quadratic and slopes from a local cubic, or the highest degree identified."""
    terms, fitted, scores = windows.basis.shape[1] // (DEGREE + 1), fitted[windows.rows], scores[windows.rows]
    slopes = None if steepness is None else steepness[:, windows.rows]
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


def _bootstrap_half_widths(
    model: Model, forms: list[LinearForm], shown: Array, progress: Progress | None
) -> tuple[Array, Array]:
    pilot, clusters = model.pilot, model.design.clusters
    spec = model.spec
    share = pilot.smoother.residual_share
    errors, dilution = _errors(model), model.design.dilution
    standard_errors = _standard_errors(model, forms, errors, clusters)
    # Scaled to a standard error of 1, the weights suit float32 whatever the units.
    units = np.where(standard_errors > 0, standard_errors, 1)
    points = np.flatnonzero(shown.any(axis=1))
    scaled = [(forms[k].rows, (forms[k].weights / units[k, :, None]).astype(np.float32)) for k in points]
    estimates = _banded(scaled, len(errors))
    squared = [
        (rows, np.square(weights * dilution[rows], dtype=np.float32))
        for rows, weights in scaled
        if clusters is None
    ]
    squares = _banded(squared, len(errors))

    def variances(residuals: Array) -> Array:
        if clusters is None:
            return squares.totals(np.square(residuals))
        columns = np.ascontiguousarray(residuals.T)
        each = (_cluster_variance(columns[rows], weights, clusters[rows]) for rows, weights in scaled)
        return np.hstack([np.empty((len(residuals), 0)), *each])

    def critical_values(draw: Draw, report: Progress | None) -> tuple[Array, Array]:
        ratios = np.zeros((spec.resamples, *shown.shape), dtype=np.float32)
        for part, drawn in resample(draw, len(errors), spec.resamples, spec.seed):
            residuals = restore_size(drawn - pilot.smoother(drawn), share).astype(drawn.dtype)
            moves = estimates.totals(drawn - pilot.smoother.absorbed(drawn))
            found = np.abs(moves) / np.sqrt(variances(residuals) + 1e-12)
            ratios[part, points] = found.reshape(len(drawn), len(points), shown.shape[1])
            if report:
                report(part.stop / spec.resamples)
        return _quantiles(ratios, shown, spec.confidence)

    signs = _wild_draw(model)
    pointwise, simultaneous = critical_values(signs, part_of(progress, 0, 2))
    # Multipliers give too light a far tail where a few rows carry a window. Correcting for leverage twice
    # (HC3) makes up for some of it, and fades as the windows fill.
    cautious = _standard_errors(model, forms, restore_size(errors, pilot.smoother.curves_share), clusters)
    widths = np.array([pointwise * standard_errors, simultaneous * cautious])
    if model.family.linked:
        spread = _least_spread(model)
        standard_errors = np.maximum(standard_errors, _standard_errors(model, forms, spread, None))
    elif spec.dependence:  # independent draws say nothing of how a series' errors add up
        return widths[0], widths[1]
    else:
        spread = model.spread(errors)
    if spec.sample_weights is not None:
        standard_errors = np.maximum(
            standard_errors, _standard_errors(model, forms, _usual_sizes(model, errors), None)
        )
    # Multipliers cannot know that a few residuals came out small by luck. Normal errors, drawn afresh, can.
    normal, sizes = normal_draw(np.ones(len(spread))), spread.astype(np.float32)
    fresh = critical_values(
        lambda *asked: with_repeats(model.design, normal(*asked)) * sizes, part_of(progress, 1, 2)
    )
    return np.maximum(widths[0], fresh[0] * standard_errors), np.maximum(
        widths[1], fresh[1] * standard_errors
    )


def _banded(forms: list[tuple[slice | Array, Array]], n: int) -> Banded:
    """From each point's rows and weights, so that one pass over a resample serves them all."""
    matrix = Banded(n, max((weights.shape[1] for _, weights in forms), default=n))
    for rows, weights in forms:
        matrix.add(rows.start if isinstance(rows, slice) else rows[0], weights)
    return matrix


def _quantiles(ratios: Array, shown: Array, confidence: float) -> tuple[Array, Array]:
    """Pointwise and simultaneous critical values for t ratios (resamples, points, 2 terms)."""
    pointwise = np.quantile(ratios, confidence, axis=0, method="weibull")
    # Each point is judged against its own spread, so that the ends do not widen the band everywhere.
    # Like the data, a resample has no say in the spread that it is judged against.
    total = np.square(ratios).sum(axis=0, dtype=float)
    others = np.sqrt(np.maximum(total - np.square(ratios), 1e-12) / max(len(ratios) - 1, 1))
    overall = np.quantile((ratios / others * shown).max(axis=1), confidence, axis=0, method="weibull")
    return pointwise, np.maximum(overall * np.sqrt(total / len(ratios)), pointwise)


def _standard_errors(model: Model, forms: list[LinearForm], errors: Array, clusters: Array | None) -> Array:
    if clusters is None:
        errors = errors * model.design.dilution
        return np.sqrt([np.square(form.weights) @ np.square(errors[form.rows]) for form in forms])
    return np.sqrt([_cluster_variance(errors[f.rows, None], f.weights, clusters[f.rows])[0] for f in forms])


def _cluster_variance(errors: Array, weights: Array, clusters: Array) -> Array:
    """For errors (rows, samples) and weights (estimates, rows), the sum of each cluster's squared total."""
    members = np.unique(clusters, return_inverse=True)[1]
    shape = members.max(initial=0) + 1, len(members)
    summing, variances = sparse.csc_array((weights[0], members, np.arange(len(members) + 1)), shape), []
    for weight in weights:
        summing.data = np.ascontiguousarray(weight)
        totals = summing @ errors
        variances.append(np.einsum("cs,cs->s", totals, totals))
    return np.column_stack(variances)
