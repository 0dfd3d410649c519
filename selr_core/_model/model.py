"""The design in working units, with a pilot fit that leaves every curve free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from selr_core._errors import InputError
from selr_core._likelihood.g_functions import Robust
from selr_core._likelihood.smoother import Smoother
from selr_core._model.design import Design
from selr_core._model.influence import Influence, fit_with_g, influence_of
from selr_core._model.spec import Spec
from selr_core._model.spread import local_spread, spread_changes
from selr_core._types import Array

_PILOT_SHARE = 0.8  # of the bandwidth, to keep the pilot's bias out of the resamples
_SPREAD_ROUNDS = 8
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

    `smoothing` is a bandwidth for the triweight kernel; pilot fits use a share of it, to keep their bias
    out of the resamples.
    """

    def __init__(self, design: Design, spec: Spec, smoothing: float, spread_bandwidth: float) -> None:
        self.design, self.spec = design, spec
        self.g = g = spec.g_function
        self.u = design.u
        self.pilot_bandwidth = _PILOT_SHARE * smoothing
        self._spread_bandwidth = spread_bandwidth
        self.scale = np.full(design.n, 1.0 if g._raw else design.y.std())
        # Whether the errors have unit spread all along U. A built-in G with a shape needs that.
        self.standardised = not (g._linear or g._raw)
        if self.standardised:
            fitted, spread = self._robust_fit
            changes = spread_changes(design.y - fitted, self.along_u)
            self.scale = spread if changes else np.full(design.n, np.exp(np.log(spread).mean()))
        elif spec.weighting == "variance" and g._linear:
            smoother = self._plain_smoother
            errors = restore_size(design.y - smoother(design.y), smoother.residual_share)
            if spread_changes(errors, self.along_u):
                self.standardised, self.scale = True, self.spread(errors)
        self.weighted = bool(np.ptp(self.scale) > 0)
        self.y = design.y / self.scale
        self.x = design.x / self.scale[:, None]

    @cached_property
    def along_u(self) -> Smoother:
        return Smoother(self.u, np.ones((len(self.u), 1)), self._spread_bandwidth)

    def pilot_smoother(self, x: Array) -> Smoother:
        # Quadratic, because the resamples must bend as the data do: where X shifts along U, a free curve's
        # bend leaks into the tested terms, and a flattened one makes the p-value too small.
        return Smoother(self.u, x, self.pilot_bandwidth, degree=2)

    def spread(self, residuals: Array) -> Array:
        return local_spread(residuals, self.along_u)

    @cached_property
    def pilot(self) -> Pilot:
        smoother = self.pilot_smoother(self.x) if self.weighted else self._plain_smoother
        self.refuse_perfect_fit(self.y - smoother(self.y))
        start = self.y if self.g._linear else self._robust_fit[0] / self.scale
        fitted = smoother(fit_with_g(self.g, self.y, smoother, start))
        residuals = self.y - fitted
        return Pilot(smoother, fitted, residuals, influence_of(self.g, residuals))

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
        ranks = pd.DataFrame(self.design.x).rank().to_numpy() / (len(slopes) + 1) - 0.5
        features = np.column_stack([np.ones(len(slopes)), ranks, np.abs(ranks)])
        trend = features @ np.linalg.lstsq(features, slopes, rcond=1e-8)[0]
        return np.array([slopes, np.maximum(trend, _FLATTEST)])

    def refuse_perfect_fit(self, residuals: Array) -> None:
        y, residuals = self.design.y, residuals * self.scale
        if np.abs(residuals).max() < 1e-9 * y.std() + 1e-13 * np.abs(y).max():
            raise InputError(
                f"The model fits '{self.design.y_name}' perfectly, so there is no noise to test against. "
                "Remove any column that it was computed from."
            )

    @cached_property
    def _plain_smoother(self) -> Smoother:
        return self.pilot_smoother(self.design.x)

    @cached_property
    def _robust_fit(self) -> tuple[Array, Array]:
        """Fitted values and the residuals' spread, in Y's units, that gross outliers cannot drag."""
        y, g = self.design.y, Robust()
        smoother = self._plain_smoother
        low, high = np.quantile(y, [0.1, 0.9])
        fence = 2 * (high - low) or np.inf
        fitted, spread = smoother(np.clip(y, low - fence, high + fence)), None
        for _ in range(_SPREAD_ROUNDS):
            spread = local_spread(restore_size(y - fitted, smoother.residual_share), self.along_u, spread)
            fitted = smoother(fitted + g.tuning * spread * g._values((y - fitted) / spread)[0])
        assert spread is not None
        return fitted, spread


def restore_size(residuals: Array, share: Array) -> Array:
    """Undo the shrinking of residuals by the fit, given the share of the variance that they keep."""
    return residuals / np.sqrt(np.clip(share, _SMALLEST_SHARE, 1))
