"""The model as the null has it: the bias correction of section 3.4, and the source of the resamples."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_blas_funcs

from selr_core._likelihood.absorber import DEPENDENT, polynomial_columns
from selr_core._likelihood.smoother import Smoother
from selr_core._model.adjustments import PILOT_DEGREE
from selr_core._model.dependence import dependence_of
from selr_core._model.free_curves import misses_bends
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.influence import Influence, fit_with_g, influence_of
from selr_core._model.model import Model
from selr_core._model.parameters import ParametricPart
from selr_core._types import Array

_REWEIGHTINGS = 2
_NARROWINGS = 0.6 ** np.arange(1, 7)


@dataclass(frozen=True)
class NullFit:
    parameters: list[Array]  # for each restricted term
    fitted: Array
    remainder: Array  # r: Y less the controls, fixed effects and all that the null fixes or estimates
    nuisance: Array  # the free terms' fitted part of r
    errors: Array  # the residuals, restored to the errors' size
    influence: Influence
    # Errors e move the estimates by e @ estimator.T, and with them the fit by that @ directions.
    estimator: Array
    directions: Array
    unique: bool  # whether the data determine every parameter
    smoother: Smoother  # of the free curves, with what is adjusted for
    # Whether r is also less the free curves. Then `nuisance` is what smoothing them again would miss.
    subtracted: bool = False
    narrowed: bool = False  # whether the free curves needed a narrower bandwidth than the pilot's

    def refit(self, errors: Array, influence: Influence) -> Array:
        """Each resample's errors, which may be overwritten, less the change that they cause in the null."""
        estimator, directions = self.estimator.T.astype(errors.dtype), self.directions.astype(errors.dtype)
        for _ in range(1 if influence.g._linear else 2):
            if len(directions):
                # A product subtracted where it lands, which spares a pass through memory.
                gemm, moves = get_blas_funcs("gemm", [errors]), influence(errors) @ estimator
                errors = gemm(-1, directions.T, moves.T, 1, errors.T, overwrite_c=True).T
            if self.subtracted:
                errors -= self.smoother(influence(errors))
            elif self.smoother.absorbs:
                errors -= self.smoother.absorbed(influence(errors))
        return errors


def fit_null(model: Model, hypothesis: Hypothesis) -> NullFit:
    """Profile least squares: the parameters are fitted to what the free curves cannot explain."""
    nothing = np.empty((0, len(model.y)))
    if not hypothesis.restricted:
        pilot = model.pilot
        absorbed = pilot.smoother.absorbed(model.pseudo_response)
        parts = model.y - absorbed, pilot.fitted - absorbed, pilot.errors, pilot.influence
        return NullFit([], pilot.fitted, *parts, nothing, nothing, True, pilot.smoother)
    part = ParametricPart(hypothesis.restricted, model.u, model.x)
    free = model.x[:, hypothesis.free]
    smoother, narrowed = model.pilot_smoother(free), False
    root_weights = np.ones(len(model.y))

    def whiten(values: Array) -> Array:
        return (values - smoother(values)) * root_weights

    def regress(values: Array) -> Array:
        if len(part.values):
            part.estimate(values, whiten)
        fixed = part.predict(part.values)
        return fixed + smoother(values - fixed)

    pseudo = model.pseudo_response
    fitted = regress(pseudo)
    model.refuse_perfect_fit(model.y - fitted)
    # Free curves that bend faster than the pilot would leak into the tested ones.
    for bandwidth in model.pilot_bandwidth * _NARROWINGS:
        if not misses_bends(model, free, pseudo - fitted, bandwidth):
            break
        smoother, narrowed = model.smoother(free, bandwidth, degree=PILOT_DEGREE), True
        fitted = regress(pseudo)
    if len(part.values) and not model.standardised:
        for _ in range(_REWEIGHTINGS):
            residuals = model.pseudo_response - fitted
            root_weights[:] = model.root / model.spread(residuals)
            fitted = regress(model.pseudo_response)
    if not model.g._linear and (len(part.values) or hypothesis.free or smoother.absorbs):
        fitted = regress(pseudo := fit_with_g(model.g, model.y, regress, fitted))

    residuals, fixed = model.y - fitted, part.predict(part.values)
    remainder = model.y - fixed - smoother.absorbed(pseudo - fixed)
    nuisance = remainder - residuals
    # The paper's own statistic leaves the free curves to the windows, however wide those are.
    subtracted = bool(free.size) and (
        model.spec.adaptive or (narrowed and model.spec.weighting == "variance")
    )
    if subtracted:
        remainder, nuisance = residuals, nuisance - smoother(nuisance)
    share, estimator, directions, unique = smoother.residual_share, nothing, nothing, True
    if len(part.values):
        jacobian = part.jacobian()
        lengths = np.maximum(np.linalg.norm(jacobian * root_weights, axis=1, keepdims=True), 1e-140)
        left, singular, right = np.linalg.svd(whiten(jacobian / lengths), full_matrices=False)
        kept = singular > (DEPENDENT if smoother.absorbs else 1e-10)
        directions = (left[:, kept] / singular[kept]).T @ (jacobian / lengths)
        weighted = right[kept] * root_weights
        estimator = weighted - smoother.transposed(weighted)
        share, unique = share - np.square(right[kept]).sum(axis=0), bool(kept.all())

    def fitted_columns() -> Array:
        """Nearly what the fit spans, with a cubic for each free curve."""
        controls = model.design.controls / model.scale[:, None] if model.design.controls.size else nothing.T
        return np.hstack([polynomial_columns(model.u, free, 3), directions.T, controls])

    # Far from the null, its residuals would say little about the errors' shape.
    influence = influence_of(model.g, residuals) if model.g._linear else model.pilot.influence
    return NullFit(
        parameters=[part.values[where] for where in part.slices],
        fitted=fitted,
        remainder=remainder,
        nuisance=nuisance,
        errors=dependence_of(model).restored(residuals, share, fitted_columns),
        influence=influence,
        estimator=estimator,
        directions=directions,
        unique=unique,
        smoother=smoother,
        subtracted=subtracted,
        narrowed=narrowed,
    )
