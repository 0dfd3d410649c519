"""The smoother together with controls and fixed effects."""

from collections.abc import Callable

import numpy as np

from selr_core._likelihood.absorber import Absorber
from selr_core._likelihood.smoother import Smoother
from selr_core._types import Array


class PartialSmoother(Smoother):
    """Where alternating the smoother and the absorber would end up, found in one step.

    The smoother acts through a few local coefficients, so the limit is a small linear system in those.
    """

    absorbs = True

    def __init__(self, smoother: Smoother, absorber: Absorber) -> None:
        self.nodes, self._absorber = smoother.nodes, absorber
        self.leverage = 1 - (1 - smoother.leverage) * (1 - absorber.leverage)
        self.residual_share = smoother.residual_share * (1 - absorber.leverage)
        none = absorber.totals(np.empty((len(self.leverage), 0)))
        fits = np.hstack([none, *(absorber.totals(node.fit, node.window) for node in self.nodes)])
        # Both are (totals, local coefficients).
        self._predicted = np.hstack([none, *(absorber.totals(n.predict.T, n.served) for n in self.nodes)])
        self._projected = absorber.beyond_shared(fits)
        self._inverse = np.linalg.pinv(np.eye(fits.shape[1]) - self._projected.T @ self._predicted, 1e-9)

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
            self._inverse @ (self.local(values).T - self._projected.T @ totals)
        )

    def _weights(self, effects: Array) -> Array:
        """The transpose of `_left`."""
        local = self._inverse.T @ (self._predicted.T @ effects)
        weights, start = self._absorber.expand(effects + self._projected @ local, local.dtype), 0
        for node in self.nodes:
            weights[:, node.window] -= (node.fit @ local[start : (start := start + node.fit.shape[1])]).T
        return weights


def _on_batch(function: Callable[[Array], Array], values: Array) -> Array:
    return function(np.atleast_2d(values)).reshape(values.shape)
