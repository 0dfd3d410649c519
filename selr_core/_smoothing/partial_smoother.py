"""The smoother together with controls and fixed effects."""

from collections.abc import Callable

import numpy as np

from selr_core._smoothing.absorber import Absorber
from selr_core._smoothing.banded import Banded
from selr_core._smoothing.smoother import Smoother
from selr_core._types import Array


class PartialSmoother(Smoother):
    """Where alternating the smoother and the absorber would end up, found in one step.

    The smoother acts through a few local coefficients, so the limit is a small linear system in those.
    """

    absorbs = True

    def __init__(self, smoother: Smoother, absorber: Absorber) -> None:
        self.fit, self.predict, self._absorber = smoother.fit, smoother.predict, absorber
        self.leverage = 1 - (1 - smoother.leverage) * (1 - absorber.leverage)
        self.curves_share = smoother.residual_share
        self.residual_share = smoother.residual_share * (1 - absorber.leverage)
        # Both are (totals, local coefficients).
        self._predicted = self._cross(self.predict)
        self._projected = absorber.beyond_shared(self._cross(self.fit))
        self._inverse = np.linalg.pinv(np.eye(self.fit.columns) - self._projected.T @ self._predicted, 1e-9)

    def __call__(self, values: Array) -> Array:
        absorbed = self.absorbed(values)
        return absorbed + super().__call__(values - absorbed)

    def absorbed(self, values: Array) -> Array:
        absorber = self._absorber
        return _on_batch(
            lambda rows: absorber.expand(absorber.absorbed(self._left(rows)), rows.dtype), values
        )

    def transposed(self, values: Array) -> Array:
        absorber, smooth = self._absorber, super().transposed(values)
        return smooth + _on_batch(
            lambda rows: self._weights(absorber.absorbed(absorber.totals(rows.T), transposed=True)),
            values - smooth,
        )

    def control_weights(self) -> Array:
        to_controls = self._absorber.to_controls
        levels = len(self._predicted) - to_controls.shape[1]
        return self._weights(np.pad(to_controls.T, [(levels, 0), (0, 0)]))

    def _left(self, values: Array) -> Array:
        """The totals of what the curves leave of `values`."""
        totals = self._absorber.totals(values.T)
        return totals - self._predicted @ (
            self._inverse @ (self.fit.totals(values).T - self._projected.T @ totals)
        )

    def _weights(self, effects: Array) -> Array:
        """The transpose of `_left`."""
        local = self._inverse.T @ (self._predicted.T @ effects)
        return self._absorber.expand(effects + self._projected @ local, local.dtype) - self.fit.expand(
            local.T
        )

    def _cross(self, banded: Banded) -> Array:
        totals = np.zeros((self._absorber.size, banded.columns))
        for rows, columns, block in banded.blocks():
            totals[:, columns] += self._absorber.totals(block.T, rows)
        return totals


def _on_batch(function: Callable[[Array], Array], values: Array) -> Array:
    return function(np.atleast_2d(values)).reshape(values.shape)
