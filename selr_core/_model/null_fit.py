"""The model as the null has it: the bias correction of section 3.4, and the source of the resamples."""

from dataclasses import dataclass

import numpy as np

from selr_core._model.hypothesis import Hypothesis
from selr_core._model.influence import Influence, fit_with_g, influence_of
from selr_core._model.model import Model, restore_size
from selr_core._model.parameters import ParametricPart
from selr_core._types import Array

_REWEIGHTINGS = 2


@dataclass(frozen=True)
class NullFit:
    parameters: list[Array]  # for each restricted term
    remainder: Array  # r: Y less every coefficient that the null fixes or estimates
    nuisance: Array  # the free terms' fitted part of r
    errors: Array  # the residuals, restored to the errors' size
    influence: Influence
    # Errors e move the estimates by e @ estimator.T, and with them the fit by that @ directions.
    estimator: Array
    directions: Array
    unique: bool  # whether the data determine every parameter

    def refit(self, errors: Array, influence: Influence) -> Array:
        """Each resample's errors less the change in the fitted null that they cause, in place."""
        if len(self.directions):
            estimator, directions = (
                self.estimator.T.astype(errors.dtype),
                self.directions.astype(errors.dtype),
            )
            for _ in range(1 if influence.g._linear else 2):
                errors -= np.dot(influence(errors) @ estimator, directions)
        return errors


def fit_null(model: Model, hypothesis: Hypothesis) -> NullFit:
    """Profile least squares: the parameters are fitted to what the free curves cannot explain."""
    nothing = np.empty((0, len(model.y)))
    if not hypothesis.restricted:
        pilot = model.pilot
        return NullFit([], model.y, pilot.fitted, pilot.errors, pilot.influence, nothing, nothing, True)
    part = ParametricPart(hypothesis.restricted, model.u, model.x)
    smoother = model.pilot_smoother(model.x[:, hypothesis.free])
    root_weights = np.ones(len(model.y))

    def whiten(values: Array) -> Array:
        return (values - smoother(values)) * root_weights

    def regress(values: Array) -> Array:
        if len(part.values):
            part.estimate(values, whiten)
        fixed = part.predict(part.values)
        return fixed + smoother(values - fixed)

    fitted = regress(model.pseudo_response)
    model.refuse_perfect_fit(model.y - fitted)
    if len(part.values) and not model.standardised:
        for _ in range(_REWEIGHTINGS):
            residuals = model.pseudo_response - fitted
            root_weights[:] = 1 / model.spread(residuals)
            fitted = regress(model.pseudo_response)
    if not model.g._linear and (len(part.values) or hypothesis.free):
        fitted = regress(fit_with_g(model.g, model.y, regress, fitted))

    residuals, remainder = model.y - fitted, model.y - part.predict(part.values)
    share, estimator, directions, unique = smoother.residual_share, nothing, nothing, True
    if len(part.values):
        jacobian = part.jacobian()
        lengths = np.maximum(np.linalg.norm(jacobian * root_weights, axis=1, keepdims=True), 1e-140)
        left, singular, right = np.linalg.svd(whiten(jacobian / lengths), full_matrices=False)
        kept = singular > 1e-10
        directions = (left[:, kept] / singular[kept]).T @ (jacobian / lengths)
        weighted = right[kept] * root_weights
        estimator = weighted - smoother.transposed(weighted)
        share, unique = share - np.square(right[kept]).sum(axis=0), bool(kept.all())
    # Far from the null, its residuals would say little about the errors' shape.
    influence = influence_of(model.g, residuals) if model.g._linear else model.pilot.influence
    return NullFit(
        parameters=[part.values[where] for where in part.slices],
        remainder=remainder,
        nuisance=remainder - residuals,
        errors=restore_size(residuals, share),
        influence=influence,
        estimator=estimator,
        directions=directions,
        unique=unique,
    )
