"""The design in working units, with a pilot fit that leaves every curve free."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.g_functions import Robust, Sampled
from selr_core._model.adjustments import PILOT_DEGREE, wholly_absorbed
from selr_core._model.convergence import not_converged
from selr_core._model.design import LEVEL_WIDTH, Design
from selr_core._model.family import LONGEST_STEP
from selr_core._model.influence import Influence, fit_with_g, influence_of
from selr_core._model.spec import Spec
from selr_core._model.variance import centred_ranks, local_spread, spread_changes
from selr_core._runtime.reuse import reused
from selr_core._smoothing.absorber import Absorber, Levels, polynomial_columns
from selr_core._smoothing.kernels import KERNELS, Kernel
from selr_core._smoothing.partial_smoother import PartialSmoother
from selr_core._smoothing.smoother import Smoother
from selr_core._types import Array

_PILOT_SHARE = 0.8  # of the bandwidth, to keep the pilot's bias out of the resamples
_SPREAD_ROUNDS = 8
_SCORING_STEPS = 30
_SETTLED = 0.05  # a step's squared length in standard errors; the next would be far shorter
_FLATTEST = 0.2  # of G's average slope: a flatter prediction would blow up the bands
_SMALLEST_SHARE = 0.1  # a row that is all but fitted exactly says too little to be scaled up further


@dataclass(frozen=True)
class Pilot:
    smoother: Smoother
    fitted: Array
    residuals: Array
    influence: Influence

    @property
    def errors(self) -> Array:
        return restore_size(self.residuals, self.smoother.residual_share)


class Model:
    """Y and X with each row divided by `scale`, which leaves the coefficients as they are.

    `scale` is the noise over `root`, the root of the row's weight. Under a link, Y is the working
    response at the linear predictor `eta`. `smoothing` is a bandwidth for the triweight kernel.
    """

    def __init__(
        self, design: Design, spec: Spec, smoothing: float, spread_bandwidth: float, eta: Array | None = None
    ) -> None:
        self.design, self.spec, self.u, self.family = design, spec, design.u, spec.family_kind
        self.dependent = design.clusters is not None or spec.dependence is not None
        self._bandwidths = smoothing, spread_bandwidth
        self.pilot_bandwidth = _PILOT_SHARE * smoothing
        self.root = np.ones(design.n) if design.weights is None else np.sqrt(design.weights)
        g, response = spec.g_function, design.y
        self.g = g if g._linear or design.weights is None else Sampled(g, self.root)
        # Whether the errors have unit spread all along U. A built-in G with a shape needs that.
        self.standardised = self.family.linked or not (g._linear or g._raw)
        noise = np.full(design.n, 1.0 if g._raw else design.y.std())
        if self.family.linked:
            level = self.family.link(design.y.mean() / np.mean(np.exp(design.offset)))
            self.eta = np.full(design.n, level) + design.offset if eta is None else eta
            variance = self.family.variance(self.eta)
            response = self.eta - design.offset + (design.y - self.family.mean(self.eta)) / variance
            noise = 1 / np.sqrt(variance)
        elif self.standardised:
            fitted, spread = self._robust_fit
            changes = spread_changes(design.y - fitted, self.along_u)
            noise = spread if changes else np.full(design.n, np.exp(np.log(spread).mean()))
        elif spec.weighting == "variance" and g._linear:
            errors = restore_size(design.y - self._plain_fit(design.y), self._plain_smoother.residual_share)
            if spread_changes(errors, self.along_u, design.repeats):
                self.standardised, noise = True, local_spread(errors, self.along_u)
        self.weighted = not self.family.linked and bool(np.ptp(noise) > 0)
        self.scale = noise / self.root
        self.y = response / self.scale
        self.x = design.x / self.scale[:, None]

    def settled(
        self, regress: Callable[["Model"], Array], tolerance: float = _SETTLED, soften: bool = True
    ) -> "Model":
        """Under a link, the model at the linear predictor that `regress` gives back: local scoring."""
        if not self.family.linked:
            return self
        design, eta = self.design, self.eta
        if soften:
            leverage = self._curves(design.x, self.pilot_bandwidth).leverage
            design = replace(
                design, y=self.family.softened(design.y, np.clip(leverage, 1e-9, 0.5) * design.dilution**2)
            )
        for _ in range(_SCORING_STEPS):
            model = Model(design, self.spec, *self._bandwidths, eta)
            step = np.clip(regress(model) * model.scale + design.offset - eta, -LONGEST_STEP, LONGEST_STEP)
            eta = eta + step
            if np.square(step / model.scale).sum() < tolerance and np.quantile(np.abs(step), 0.9) < 0.1:
                break
        else:
            # Separated rows run off for ever, and are reported as gaps. They have no weight left.
            if np.square(step / model.scale).sum() > _SETTLED:
                not_converged(f"the search for the {self.family.ratio}s")
        return Model(self.design, self.spec, *self._bandwidths, eta)

    def clustered_by(self, clusters: Array) -> "Model":
        """The same fit, with its rows taken as dependent within these groups alone."""
        other = copy(self)
        other.design = replace(self.design, clusters=clusters, crossed=(), shared_draws=None)
        return other

    def one_way(self) -> list["Model"]:
        """A model for each of several crossed clusterings, or else this one."""
        if not self.design.crossed:
            return [self]
        _ = self.pilot  # so that they share it
        return [self.clustered_by(clusters) for clusters in self.design.clusterings]

    @cached_property
    def along_u(self) -> Smoother:
        return self._curves(np.ones((len(self.u), 1)), self._bandwidths[1], weights=self.design.repeats)

    def _curves(
        self,
        x: Array,
        bandwidth: float,
        kernel: Kernel = KERNELS["triweight"],
        degree: int = 1,
        weights: Array | None = None,
    ) -> Smoother:
        if self.design.levels is not None:
            return Smoother(self.u, x, LEVEL_WIDTH, row_weights=weights, degree=0, widen=False)

        def key() -> Hashable:  # X's units do not matter
            shape = x / np.maximum(np.abs(x).max(axis=0), 1e-300)
            return shape.astype(np.float32).tobytes(), bandwidth, kernel.name, degree

        return reused(
            key, lambda: Smoother(self.u, x, bandwidth, kernel, weights, degree, self.design.period)
        )

    def smoother(
        self,
        x: Array,
        bandwidth: float,
        kernel: Kernel = KERNELS["triweight"],
        degree: int = 1,
        factor: Array | None = None,
    ) -> Smoother:
        """Curves for `x`, whose rows have been multiplied by `factor`, and all that is adjusted for."""
        design = self.design
        if not design.adjusted:
            return self._curves(x, bandwidth, kernel, degree)
        factor = 1 / self.scale if factor is None else factor
        levels = Levels(design.effects, factor)
        if "all" in design.absorbed.values():
            x = x[:, ~wholly_absorbed(self.u, x, levels)]
        shared = polynomial_columns(self.u, x, degree if design.period is None else 0)
        return PartialSmoother(
            self._curves(x, bandwidth, kernel, degree),
            Absorber(levels, design.controls * factor[:, None], shared),
        )

    def pilot_smoother(self, x: Array, factor: Array | None = None) -> Smoother:
        # Quadratic, because the resamples must bend as the data do: where X shifts along U, a free curve's
        # bend leaks into the tested terms, and a flattened one makes the p-value too small.
        return self.smoother(x, self.pilot_bandwidth, degree=PILOT_DEGREE, factor=factor)

    def spread(self, residuals: Array) -> Array:
        return self.root * local_spread(residuals / self.root, self.along_u)

    @cached_property
    def pilot(self) -> Pilot:
        smoother = (
            self.pilot_smoother(self.x) if self.weighted or self.family.linked else self._plain_smoother
        )
        fitted = smoother(self.y)
        self.refuse_perfect_fit(self.y - fitted)
        if not self.g._linear:
            fitted = smoother(fit_with_g(self.g, self.y, smoother, self._robust_fit[0] / self.scale))
        residuals = self.y - fitted
        return Pilot(smoother, fitted, residuals, influence_of(self.g, residuals))

    def release_pilot(self) -> None:
        """Its smoother is a test's largest object. It is built again if it is asked for."""
        for name in ("pilot", "_plain_smoother"):
            vars(self).pop(name, None)

    def control_weights(self) -> Array:
        """(controls, n): times a response in working units, the pilot's estimates for the controls."""
        weights = self.pilot.smoother.control_weights()
        # The plain smoother's columns were not divided by the noise.
        return weights if self.weighted or self.family.linked else weights * (self.scale * self.root)

    @cached_property
    def pseudo_response(self) -> Array:
        """Y with its errors replaced by their influence: least squares on it is close to the fit with G."""
        if self.g._linear:
            return self.y
        return self.pilot.fitted + self.pilot.influence(self.pilot.residuals)

    @cached_property
    def steepness(self) -> Array:
        """(2, n): the influence's slope at each residual, and its trend with each X and its distance out."""
        slopes = self.pilot.influence.slopes(self.pilot.residuals)
        ranks = centred_ranks(self.design.x)
        features = np.column_stack([np.ones(len(slopes)), ranks, np.abs(ranks)])
        trend = features @ np.linalg.lstsq(features, slopes, rcond=1e-8)[0]
        return np.array([slopes, np.maximum(trend, _FLATTEST)])

    def refuse_perfect_fit(self, residuals: Array) -> None:
        y, residuals = self.design.y, residuals * self.scale
        if not self.family.linked and np.abs(residuals).max() < 1e-9 * y.std() + 1e-13 * np.abs(y).max():
            raise InputError(
                f"The model fits '{self.design.y_name}' perfectly, so there is no noise to test against. "
                "Remove any column that it was computed from."
            )

    @cached_property
    def _plain_smoother(self) -> Smoother:
        return self.pilot_smoother(self.design.x * self.root[:, None], self.root)

    def _plain_fit(self, values: Array) -> Array:
        return self._plain_smoother(values * self.root) / self.root

    @cached_property
    def _robust_fit(self) -> tuple[Array, Array]:
        """Fitted values and the residuals' spread, in Y's units, that gross outliers cannot drag."""
        y, g = self.design.y, Robust()
        smoother, share = self._plain_fit, self._plain_smoother.residual_share
        low, high = np.quantile(y, [0.1, 0.9])
        fence = 2 * (high - low) or np.inf
        fitted, spread = smoother(np.clip(y, low - fence, high + fence)), None
        for _ in range(_SPREAD_ROUNDS):
            spread = local_spread(restore_size(y - fitted, share), self.along_u, spread)
            fitted = smoother(fitted + g.tuning * spread * g._values((y - fitted) / spread)[0])
        assert spread is not None
        return fitted, spread


def restore_size(residuals: Array, share: Array) -> Array:
    """Undo the shrinking of residuals by the fit, given the share of the variance that they keep."""
    return residuals / np.sqrt(np.clip(share, _SMALLEST_SHARE, 1))
