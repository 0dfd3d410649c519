"""The model with every curve in the span of a basis, for any family and G. Waves are penalised."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from selr_core._covariance.sandwich import square_root
from selr_core._fit.coefficients import level_effects
from selr_core._fit.spline.regression import Columns, Regression
from selr_core._fit.spline.reml import (
    BAND,
    ESTIMATE,
    Smoothing,
    choose_smoothing,
    starting_penalty,
)
from selr_core._model.influence import fit_with_g, influence_of, root_weights
from selr_core._model.model import Model
from selr_core._smoothing.splines import Basis
from selr_core._types import Array, Progress

_SETTLED = 1e-3  # a scoring step's squared length in standard errors
_ROUNDS = 2  # of choosing the smoothness and finding the residuals
_ROWS_TO_TRUST = 10  # for each coefficient and unit of variance in G's slope


@dataclass(frozen=True)
class BasisFit:
    model: Model
    estimate: Array  # each term's coefficients on the B-splines, and then the controls'
    deviations: Array
    least: Array
    unpinned: Array  # like `deviations`: as large as the rest where only the ridge fixes a coefficient
    pinned: Array
    inverse_df: Array  # for each estimate asked about, and then each control
    smoothness: Array  # (terms,) effective degrees of freedom
    fitted: Array  # on Y's scale
    effects: tuple[tuple[Array, ...], float]

    def unknown(self, loads: Array) -> Array:
        """Whether the data leave these combinations open."""
        return np.linalg.norm(loads @ self.unpinned, axis=1) > np.linalg.norm(loads @ self.pinned, axis=1) / 2


def fit_basis(model: Model, basis: Basis, asked: Array, progress: Progress | None = None) -> BasisFit:
    """`asked` (estimates, B-splines) are the combinations of each curve that need degrees of freedom."""
    design, columns = model.design, Columns(model.design, basis)
    terms, held = len(design.terms), np.eye(columns.controls.shape[1])
    to_splines = linalg.block_diag(np.kron(np.eye(terms), basis.modes), held) @ columns.natural
    estimates = linalg.block_diag(np.kron(np.eye(terms), asked), held) @ to_splines

    plain = Regression(columns, 1 / model.scale)
    smooth = rough = Smoothing(starting_penalty(plain), np.zeros(plain.size))
    model, regression, response = _linearised(model, plain, smooth.penalty)
    for done in range(rounds := _ROUNDS if len(basis.roughness) else 1):
        wanted = estimates if done == rounds - 1 else estimates[:0]
        noise = regression.noise(model, response, regression.inverse(rough.penalty), wanted)
        if len(basis.roughness):
            totals = regression.totals(response)
            smooth, rough = (
                choose_smoothing(regression, totals, noise, belief) for belief in (ESTIMATE, BAND)
            )
            model, regression, response = _linearised(model, plain, smooth.penalty)
        if progress:
            progress((done + 1) / rounds)

    totals, inverse = regression.totals(response), regression.inverse(smooth.penalty)
    # What the penalty would take from curves as rough as the band allows for.
    bias = (smooth.penalty * rough.prior) @ smooth.penalty
    curves = columns.predict(inverse @ totals)
    effects = regression.absorbed(response - curves * regression.factor) / regression.factor
    model.refuse_perfect_fit(residuals := model.y - (curves + effects) / model.scale)

    def spread(covariance: Array | None) -> Array:
        return (
            np.empty((len(to_splines), 0))
            if covariance is None
            else to_splines @ inverse @ square_root(covariance)
        )

    # The allowance for bias is no estimate, and so costs no degrees of freedom.
    seen, allowed = (
        ((estimates @ inverse @ m) * (estimates @ inverse)).sum(axis=1) for m in (noise.observed, bias)
    )
    return BasisFit(
        model=model,
        estimate=to_splines @ inverse @ totals,
        deviations=spread(noise.observed + bias),
        least=spread(
            None if noise.least is None else noise.least + bias + regression.ridge * np.eye(len(inverse))
        ),
        unpinned=to_splines @ inverse * np.sqrt(regression.ridge),
        pinned=to_splines @ square_root(inverse),
        inverse_df=noise.inverse_df
        * np.square(
            np.divide(seen, seen + allowed, out=np.ones(len(seen)), where=(seen > 0) & (allowed > 0))
        ),
        smoothness=(inverse * regression.gram).sum(axis=1)[: columns.curves].reshape(terms, -1).sum(axis=1),
        fitted=model.family.mean(curves + effects + design.offset),
        effects=level_effects(
            design, effects, model.scale, float(np.mean(np.square(residuals * design.dilution)))
        ),
    )


def _linearised(model: Model, plain: Regression, penalty: Array) -> tuple[Model, Regression, Array]:
    """The weighted least squares problem that has the same solution, and the same noise there."""
    if model.family.linked:

        def regress(at: Model) -> Array:
            regression = Regression(plain.columns, 1 / at.scale)
            return regression.fitted(at.y, regression.inverse(penalty))

        model = model.settled(regress, _SETTLED, soften=False)
        return model, Regression(plain.columns, 1 / model.scale), model.y
    if model.g._linear:
        return model, plain, model.y
    inverse = plain.inverse(penalty)
    pseudo = fit_with_g(model.g, model.y, lambda values: plain.fitted(values, inverse), model.pilot.fitted)
    fitted = plain.fitted(pseudo, inverse)
    # G is steeper where the errors are narrow. With few rows a coefficient, lean on what X predicts of that.
    own = influence_of(model.g, model.y - fitted).slopes(model.y - fitted)
    rows = len(own) / (inverse * plain.gram).sum()
    trust = rows / (rows + _ROWS_TO_TRUST * own.var())
    roots = root_weights(trust * own + (1 - trust) * model.steepness[1])
    return model, Regression(plain.columns, roots / model.scale), fitted * roots + (pseudo - fitted) / roots
