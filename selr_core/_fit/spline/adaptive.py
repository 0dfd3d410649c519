"""The adaptive fit: a penalised spline for each curve, as smooth as that curve's own data allow."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from selr_core._data.wording import listing
from selr_core._fit.coefficients import Support, covering_nodes, without_rounding
from selr_core._fit.estimates import Estimates
from selr_core._fit.spline.basis_estimates import basis_estimates
from selr_core._fit.spline.basis_fit import BasisFit, fit_basis
from selr_core._model.bandwidth import guide, model_for
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.model import Model
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._smoothing.smoother import distance_to_neighbour
from selr_core._smoothing.splines import cubic_splines
from selr_core._types import Array, Progress, part_of

# B-splines a curve, to start with. Large samples can show quicker waves; in small ones, more widen the band.
_SIZE, _LARGE_SIZE, _LARGE_ROWS = 24, 40, 2000
_SMALLEST_SIZE, _LARGEST_SIZE = 12, 100
_STARTING_COLUMNS, _MOST_COLUMNS = 360, 800  # over all the terms; the work grows with their square
_CROWDED, _FULL = 0.75, 0.95  # a curve that uses this share of its B-splines may need more, and surely does
_DF_POINTS = 13
_ROWS_A_TERM = 10  # that a curve may be carried past, at the least
_SINGULAR = 1e-12
_PILOT_REACH = 2.3  # a pilot with the bandwidth range * this / k has about k degrees of freedom


def adaptive_estimates(design: Design, spec: Spec, at: Array, progress: Progress | None) -> Estimates:
    automatic, terms = guide(design, Spec()).automatic, len(design.terms)
    model = model_for(design, spec, automatic, settle=False)
    size = _LARGE_SIZE if design.n > _LARGE_ROWS else _SIZE
    size = max(min(size, _STARTING_COLUMNS // terms), _SMALLEST_SIZE)
    largest, distinct = min(_LARGEST_SIZE, _MOST_COLUMNS // terms), len(np.unique(design.u))
    while True:
        basis = cubic_splines(design.in_proportion(design.u), size, design.period)
        probes = np.interp(np.linspace(0, 1, _DF_POINTS), np.linspace(0, 1, len(basis.breaks)), basis.breaks)
        found = fit_basis(model, basis, basis.splines(probes).toarray(), progress)
        used = found.smoothness / size * (size < distinct + 2)
        if used.max() < _CROWDED or size >= largest:
            break
        # The bar has reached its end, but the work may still be stopped.
        size, progress = min(2 * size, largest), part_of(progress, 1, 1, 0)

    nodes, by_curve = covering_nodes(design), found.inverse_df[: terms * len(probes)].reshape(terms, -1)
    support = Support(
        nodes=nodes,
        gaps=np.zeros((len(nodes), terms), dtype=bool),
        null_space=_null_space(design, nodes, automatic / 2),
        inverse_df=PchipInterpolator(probes, by_curve.T)(nodes),
        period=design.period,
    )
    return replace(
        basis_estimates(found, basis, support, at),
        model=_as_flexible(found, automatic),
        checks=_size_checks(design, used > _FULL),
        smoothness=pd.Series(found.smoothness, index=list(design.terms)),
    )


def _null_space(design: Design, nodes: Array, reach: float) -> Array:
    """The null space of the design on each side of each node, so that a curve stops with its group.

    Rows within `reach` of a node count on both sides.
    """
    u, terms, span = design.u, len(design.terms), np.ptp(design.u)
    reaches = np.maximum(reach, distance_to_neighbour(u, nodes, _ROWS_A_TERM * terms))
    if design.period is not None:
        reaches[:] = np.inf
    stops, starts = np.searchsorted(u, nodes + reaches, side="right"), np.searchsorted(u, nodes - reaches)
    standardiser = np.eye(terms)
    if INTERCEPT in design.groups:
        standardiser[0, 1:] = -design.x[:, 1:].mean(axis=0)
    standardiser /= np.linalg.norm(design.x @ standardiser, axis=0)
    x, middle = design.x @ standardiser, np.median(u)
    z = np.hstack([x, x * ((u - middle) / span)[:, None]])
    cuts = np.unique([0, *stops, *starts, design.n])
    pieces = np.array([piece.T @ piece for piece in np.split(z, cuts[1:-1])])
    before = np.cumsum(pieces, axis=0)[np.searchsorted(cuts, stops) - 1]
    after = np.cumsum(pieces[::-1], axis=0)[::-1][np.searchsorted(cuts, starts)]
    grams = np.stack([before, after], axis=1)
    sizes = np.sqrt(np.maximum(np.einsum("nscc->nsc", grams), 1e-300))
    values, vectors = np.linalg.eigh(grams / sizes[..., None] / sizes[..., None, :])
    lines = (vectors / sizes[..., None] * (values < _SINGULAR)[..., None, :]).swapaxes(2, 3)
    lines = lines.reshape(len(nodes), -1, 2, terms) @ standardiser.T
    lines[:, :, 1] /= span
    lines[:, :, 0] += lines[:, :, 1] * (nodes - middle)[:, None, None]
    return without_rounding(lines, design)


def _as_flexible(found: BasisFit, automatic: float) -> Model:
    """A model whose pilot can follow these curves, so that the checks do not take their bends for noise."""
    model = found.model
    bandwidth = _PILOT_REACH * np.ptp(model.u) / found.smoothness.max()
    if bandwidth > automatic / 2 and not model.family.linked:
        return model
    return model_for(model.design, model.spec, min(bandwidth, automatic))


def _size_checks(design: Design, full: Array) -> list[Check]:
    if not full.any():
        return []
    terms = listing(np.array(design.terms)[full].tolist())
    message = (
        f"The data bend more sharply than the fit can follow, for {terms}, as at a jump. The bands may miss "
        "the true curve there."
    )
    return [
        Check(
            "oversmoothed", message, "Fit the stretches on either side of a jump separately.", decisive=True
        )
    ]
