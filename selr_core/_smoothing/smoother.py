"""A local polynomial fit at every row, as a linear operator that never forms an n by n matrix."""

import numpy as np

from selr_core._smoothing.banded import Banded
from selr_core._smoothing.kernels import KERNELS, Kernel
from selr_core._smoothing.windows import ROUNDING, build_windows, run_of_rows, separation, window_bounds
from selr_core._types import Array

_NODES_A_BANDWIDTH = 3
_ROWS_A_COEFFICIENT = 4
_CLEARANCE = 1.3  # past the last row needed, so that it has some weight


class Smoother:
    """Blends the local fits of a lattice of windows. Sparse windows are widened, so every row gets a fit.

    Rows with a `row_weights` of zero are predicted without being used.
    """

    absorbs = False

    def __init__(
        self,
        u: Array,
        x: Array,
        bandwidth: float,
        kernel: Kernel = KERNELS["triweight"],
        row_weights: Array | None = None,
        degree: int = 1,
        period: float | None = None,
        widen: bool = True,
    ) -> None:
        covered = len(u) * min(1, 2 * bandwidth / np.ptp(u))
        # From values to each window's coordinates, and from those to its share of the fitted values.
        self.fit, self.predict = Banded(len(u), covered), Banded(len(u), covered / 2)
        self.leverage = np.zeros(len(u))
        # The residuals' variance as a share of the errors': 1 - 2 S_ii + (S S')_ii.
        # `curves_share` is the same, but leaves out what controls and fixed effects take.
        self.residual_share = self.curves_share = np.ones(len(u))
        if x.shape[1] == 0:
            return
        span, served_width = (
            (u[-1] - u[0], bandwidth) if period is None else (period, min(bandwidth, period / 2))
        )
        steps = np.ceil(_NODES_A_BANDWIDTH * span / served_width - ROUNDING)
        spacing = span / steps
        position = (u - u[0]) / spacing
        nodes = np.unique([np.floor(position + ROUNDING), np.ceil(position - ROUNDING)])
        if period is not None:
            nodes = np.unique(nodes % steps)
        centres = u[0] + nodes * spacing
        used = u if row_weights is None else u[row_weights > 0]
        reach = distance_to_neighbour(used, centres, _ROWS_A_COEFFICIENT * (degree + 1) * x.shape[1] + 2)
        bandwidths = np.maximum(bandwidth, _CLEARANCE * reach * widen)
        starts, counts = window_bounds(u, centres, spacing, period)
        for windows in build_windows(
            u, x, centres, bandwidths, kernel, degree=degree, row_weights=row_weights, period=period
        ):
            for k, node in enumerate(range(windows.span.start, windows.span.stop)):
                size, skipped = windows.sizes[k], (starts[node] - windows.rows[k, 0]) % len(u)
                basis, weights = windows.basis[k, :, :size], windows.weights[k, :size]
                near = slice(skipped, skipped + counts[node])
                served = run_of_rows(windows.rows[k, near])
                share = 1 - np.abs(separation(u[served], centres[node], period)) / spacing
                fit, predict = (basis * weights).T, basis[:, near] * share
                self.fit.add(windows.rows[k, 0], fit.T)
                self.predict.add(starts[node], predict)
                own = (predict * fit[near].T).sum(axis=0)
                self.leverage[served] += own
                self.residual_share[served] += (predict * (fit.T @ fit @ basis[:, near])).sum(
                    axis=0
                ) - 2 * own

    def __call__(self, values: Array) -> Array:
        """Fitted values for `values` of shape (..., n)."""
        return _through(self.fit, self.predict, values)

    def absorbed(self, values: Array) -> Array:
        """The part of the fitted values that belongs to controls and fixed effects."""
        return np.zeros((), values.dtype)

    def control_weights(self) -> Array:
        """(controls, n): their estimates are these times the values."""
        return np.empty((0, len(self.leverage)))

    def transposed(self, values: Array) -> Array:
        return _through(self.predict, self.fit, values)


def _through(inward: Banded, outward: Banded, values: Array) -> Array:
    values = values.astype(np.result_type(values, np.float32), copy=False)
    return outward.expand(inward.totals(values).astype(values.dtype))


def distance_to_neighbour(u: Array, centres: Array, rank: int) -> Array:
    """How far each centre is from its `rank`-th nearest value of the sorted `u`."""
    rank = min(rank, len(u))
    starts = np.clip(np.searchsorted(u, centres)[:, None] - np.arange(rank + 1), 0, len(u) - rank)
    return np.maximum(centres[:, None] - u[starts], u[starts + rank - 1] - centres[:, None]).min(axis=1)
