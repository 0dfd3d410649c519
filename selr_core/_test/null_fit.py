"""The model as the null has it: the bias correction of section 3.4, and the source of the resamples."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_blas_funcs

from selr_core._covariance.sandwich import cluster_residuals
from selr_core._model.adjustments import PILOT_DEGREE
from selr_core._model.clusters import combined
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.influence import Influence, fit_with_g, influence_of
from selr_core._model.model import Model, restore_size
from selr_core._smoothing.absorber import DEPENDENT, Levels, span
from selr_core._smoothing.smoother import Smoother
from selr_core._smoothing.splines import cubic_splines, steps
from selr_core._test.free_curves import misses_bends
from selr_core._test.parameters import ParametricPart
from selr_core._types import Array

_REWEIGHTINGS = 2
_ONE_STEP = 0.002  # a fit that takes this share of the errors moves them too little to need a second step
_SPLINE_SIZES = (4, 16)  # curves that bend more have so many clusters that none has much leverage
_NARROWINGS = 0.6 ** np.arange(1, 7)


@dataclass(frozen=True)
class NullFit:
    parameters: list[Array]  # for each restricted term
    fitted: Array
    fixed: Array  # the restricted terms' part of that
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
    # With crossed clusters: each clustering and then their intersection, with the errors that suit it.
    clustered: tuple[tuple[Array, Array], ...] = ()

    def refit(self, errors: Array, influence: Influence) -> Array:
        """Each resample's errors, which may be overwritten, less the change that they cause in the null."""
        if influence.g._linear:
            return self._residuals(errors)
        fitted_share = self.smoother.leverage.mean() + len(self.directions) / errors.shape[1]
        for _ in range(1 if fitted_share < _ONE_STEP else 2):
            tamed = influence(errors)
            errors -= tamed
            errors += self._residuals(tamed)
        return errors

    def _residuals(self, values: Array) -> Array:
        """Of least squares, in the place of `values`."""
        if len(self.directions):
            # A product subtracted where it lands, which spares a pass through memory.
            gemm, moves = get_blas_funcs("gemm", [values]), values @ self.estimator.T.astype(values.dtype)
            values = gemm(
                -1, self.directions.T.astype(values.dtype), moves.T, 1, values.T, overwrite_c=True
            ).T
        if self.subtracted:
            values -= self.smoother(values)
        elif self.smoother.absorbs:
            values -= self.smoother.absorbed(values)
        return values


class _Profile:
    """Profile least squares: the parameters are fitted to what the free curves cannot explain."""

    def __init__(self, model: Model, hypothesis: Hypothesis) -> None:
        self.model, self.free = model, model.x[:, hypothesis.free]
        self.part = ParametricPart(hypothesis.restricted, model.u, model.x)
        self.smoother, self.narrowed = model.pilot_smoother(self.free), False
        self._root_weights = np.ones(len(model.y))

    def _whiten(self, values: Array) -> Array:
        return (values - self.smoother(values)) * self._root_weights

    def _regress(self, values: Array) -> Array:
        if len(self.part.values):
            self.part.estimate(values, self._whiten)
        fixed = self.part.predict(self.part.values)
        return fixed + self.smoother(values - fixed)

    def fit(self) -> tuple[Array, Array]:
        """The fitted values, and the response that they are the least squares fit of."""
        model, pseudo, parameters = self.model, self.model.pseudo_response, len(self.part.values)
        fitted = self._regress(pseudo)
        model.refuse_perfect_fit(model.y - fitted)
        # Free curves that bend faster than the pilot would leak into the tested ones.
        for bandwidth in model.pilot_bandwidth * _NARROWINGS:
            if not misses_bends(model, self.free, pseudo - fitted, bandwidth):
                break
            self.smoother, self.narrowed = model.smoother(self.free, bandwidth, degree=PILOT_DEGREE), True
            fitted = self._regress(pseudo)
        for _ in range(
            _REWEIGHTINGS if parameters and not (model.standardised or model.spec.adaptive) else 0
        ):
            self._root_weights = model.root / model.spread(pseudo - fitted)
            fitted = self._regress(pseudo)
        if not model.g._linear and (parameters or self.free.size or self.smoother.absorbs):
            fitted = self._regress(pseudo := fit_with_g(model.g, model.y, self._regress, fitted))
        return fitted, pseudo

    def tangent(self) -> tuple[Array, Array, Array]:
        """`NullFit.estimator` and `directions`, and the share of each error's variance that is left."""
        smoother = self.smoother
        if not len(self.part.values):
            nothing = np.empty((0, len(self._root_weights)))
            return nothing, nothing, smoother.residual_share
        jacobian = self.part.jacobian()
        jacobian /= np.maximum(np.linalg.norm(jacobian * self._root_weights, axis=1, keepdims=True), 1e-140)
        left, singular, right = np.linalg.svd(self._whiten(jacobian), full_matrices=False)
        kept = singular > (DEPENDENT if smoother.absorbs else 1e-10)
        weighted = right[kept] * self._root_weights
        leverage = np.square(right[kept]).sum(axis=0)
        # Each row gets its residual from parameters fitted without it, as in HC3.
        return (
            weighted - smoother.transposed(weighted),
            (left[:, kept] / singular[kept]).T @ jacobian,
            (smoother.residual_share - leverage) * (1 - leverage),
        )


def fit_null(model: Model, hypothesis: Hypothesis) -> NullFit:
    nothing = np.empty((0, len(model.y)))
    if not hypothesis.restricted:
        pilot = model.pilot
        absorbed = pilot.smoother.absorbed(model.pseudo_response)
        parts = model.y - absorbed, pilot.fitted - absorbed, pilot.errors, pilot.influence
        return NullFit([], pilot.fitted, np.zeros(()), *parts, nothing, nothing, True, pilot.smoother)
    profile = _Profile(model, hypothesis)
    fitted, pseudo = profile.fit()
    part, smoother, free = profile.part, profile.smoother, profile.free
    residuals, fixed = model.y - fitted, part.predict(part.values)
    remainder = model.y - fixed - smoother.absorbed(pseudo - fixed)
    nuisance = remainder - residuals
    # The paper's own statistic leaves the free curves to the windows, however wide those are.
    subtracted = bool(free.size) and (
        model.spec.adaptive or (profile.narrowed and model.spec.weighting == "variance")
    )
    if subtracted:
        remainder, nuisance = residuals, nuisance - smoother(nuisance)
    estimator, directions, share = profile.tangent()
    errors = restore_size(residuals, share)
    clusterings, clustered = model.design.clusterings, []
    if clusterings:
        basis = _span_of_fit(model, free, directions, smoother)
        for clusters in (*clusterings, combined(*clusterings)) if model.design.crossed else clusterings:
            clustered.append((clusters, errors + cluster_residuals(residuals, basis, clusters) - residuals))
        errors = clustered[0][1]
    return NullFit(
        parameters=[part.values[where] for where in part.slices],
        fitted=fitted,
        fixed=fixed,
        remainder=remainder,
        nuisance=nuisance,
        errors=errors,
        # Far from the null, its residuals would say little about the errors' shape.
        influence=influence_of(model.g, residuals) if model.g._linear else model.pilot.influence,
        estimator=estimator,
        directions=directions,
        unique=len(directions) == len(part.values),
        smoother=smoother,
        subtracted=subtracted,
        narrowed=profile.narrowed,
        clustered=tuple(clustered) if model.design.crossed else (),
    )


def _span_of_fit(model: Model, free: Array, directions: Array, smoother: Smoother) -> Array:
    """A basis for nearly what the null fits beyond the fixed effects, with as supple a spline for each free
    curve as the smoother is."""
    design = model.design
    size = np.clip(round(np.sum(1 - smoother.curves_share) / max(free.shape[1], 1)), *_SPLINE_SIZES)
    basis = (
        cubic_splines(model.u, int(size), design.period)
        if design.levels is None
        else steps(len(design.levels))
    )
    splines = basis(model.u)
    controls = design.controls.reshape(design.n, -1) / model.scale[:, None]
    columns = np.hstack([*(splines * column[:, None] for column in free.T), directions.T, controls])
    return span(columns, Levels(design.effects, 1 / model.scale))
