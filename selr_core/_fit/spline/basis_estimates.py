"""From a fit on a basis to its curves, bands and controls."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from selr_core._fit.coefficients import Coefficients, Support
from selr_core._fit.controls import controls_frame
from selr_core._fit.estimates import Estimates
from selr_core._fit.spline.basis_fit import BasisFit
from selr_core._model.design import INTERCEPT, typical_contrasts
from selr_core._model.family import VAGUEST
from selr_core._smoothing.splines import Basis
from selr_core._types import Array


def basis_estimates(found: BasisFit, basis: Basis, support: Support, at: Array) -> Estimates:
    spec, unit = found.model.spec, np.eye(len(found.model.design.terms))
    coefficients = _coefficients(found, basis, support)
    layers = np.array(
        [[coefficients.layers(at, weights, spec.confidence, order) for weights in unit] for order in (0, 1)]
    )
    if not spec.resamples:
        layers[:, :, 1:] = np.nan
    if not basis.degree:  # steps have no slope
        layers[1] = np.nan
    controls = sparse.eye_array(len(coefficients.estimate), format="csr")[len(unit) * len(basis.modes) :]
    intervals = coefficients.combine(
        controls, coefficients.control_inverse_df, np.zeros(controls.shape[0], dtype=bool)
    )
    unidentified = np.column_stack([support.unidentified(at, weights[None]) for weights in unit])
    unidentified |= support.gaps[support.sides(at)].any(axis=0)
    return Estimates(
        model=found.model,
        layers=layers.transpose(2, 3, 0, 1).reshape(5, len(at), -1),
        fitted=found.fitted,
        controls=controls_frame(found.model, intervals.interval(spec.confidence)),
        unidentified=unidentified,
        separated=coefficients.support.gaps[support.sides(at)].any(axis=0) & ~unidentified,
        checks=(),
        coefficients=coefficients,
    )


def _coefficients(found: BasisFit, basis: Basis, support: Support) -> Coefficients:
    design = found.model.design
    by_control = found.inverse_df[len(found.inverse_df) - design.controls.shape[1] :]
    law = found.estimate, found.estimate, found.deviations, found.least
    coefficients = Coefficients(basis, *law, support, by_control, np.zeros(len(design.terms)), *found.effects)
    if found.model.family.linked:
        contrasts = typical_contrasts(design)
        vague = [coefficients.curve(support.nodes, contrast).least > VAGUEST for contrast in contrasts]
        coefficients = replace(
            coefficients, support=replace(support, gaps=support.gaps | np.transpose(vague))
        )
    shifts = [
        coefficients.average(design, column).estimate[0]
        if term != INTERCEPT and design.absorbed.get(term) == "level"
        else 0
        for column, term in enumerate(design.terms)
    ]
    return replace(coefficients, shifts=np.nan_to_num(shifts))
