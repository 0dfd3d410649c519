"""Where the sum over U_j is evaluated.

The statistic sums a smooth function over the rows' values of U. A Gauss rule built on those values, panel
by panel, gives the sum from a few points: its weights are positive, add up to the number of rows, and put
nothing in a gap of U.
"""

import numpy as np

from selr_core._smoothing.kernels import Kernel
from selr_core._smoothing.windows import ROUNDING
from selr_core._types import Array

_NODES_A_PANEL = 3
_FEWEST_PANELS = 4
_COARSE_NODES = 2.7  # a bandwidth: enough to see every stretch, where the sum need not match the exact one
# Nodes a bandwidth: this over the root of a bandwidth's rows, within bounds. It keeps the error under 2%.
_FINENESS, _NODES = 64, (4, 12)


def exact_grid(u: Array, repeats: Array | None = None) -> tuple[Array, Array]:
    """For the sorted values `u`."""
    starts = np.flatnonzero(np.diff(u, prepend=-np.inf))
    return u[starts], np.add.reduceat(np.ones(len(u)) if repeats is None else repeats, starts)


def gauss_grid(
    u: Array, bandwidth: float, kernel: Kernel, coarse: bool = False, repeats: Array | None = None
) -> tuple[Array, Array]:
    """Centres and weights for the sorted values `u`."""
    values, counts = exact_grid(u, repeats)
    span = values[-1] - values[0]
    # Each row that enters a small window moves the statistic by a step, so those get a finer grid.
    rows_a_bandwidth = len(u) * min(1.0, bandwidth / span) if span else len(u)
    nodes_a_bandwidth = kernel.roughness * np.clip(_FINENESS / np.sqrt(rows_a_bandwidth), *_NODES)
    if coarse:
        nodes_a_bandwidth = kernel.roughness * _COARSE_NODES
    panels = np.ceil(span / bandwidth * nodes_a_bandwidth / _NODES_A_PANEL - ROUNDING)
    panels = max(1 if coarse else _FEWEST_PANELS, panels)
    if len(values) <= _NODES_A_PANEL * _FEWEST_PANELS:
        return values, counts
    panel = np.minimum(np.floor((values - values[0]) / span * panels + ROUNDING), panels - 1)
    _, panel, sizes = np.unique(panel, return_inverse=True, return_counts=True)
    few = (sizes <= _NODES_A_PANEL)[panel]
    if few.all():
        return values, counts
    nodes, masses = _gauss_rules(values[~few], counts[~few], sizes[sizes > _NODES_A_PANEL])
    centres, weights = np.concatenate([values[few], nodes]), np.concatenate([counts[few], masses])
    order = np.argsort(centres)
    return centres[order], weights[order]


def _gauss_rules(values: Array, counts: Array, sizes: Array) -> tuple[Array, Array]:
    """A rule for each run of `sizes` values, by Stieltjes' recurrence and Golub and Welsch's eigenproblem."""
    starts = np.cumsum(sizes) - sizes
    low, high = values[starts], values[starts + sizes - 1]
    x = (values - low.repeat(sizes)) / (high - low).repeat(sizes)
    total = np.add.reduceat(counts, starts)
    jacobi = np.zeros((len(sizes), _NODES_A_PANEL, _NODES_A_PANEL))
    previous, current = np.zeros_like(x), np.sqrt(counts / total.repeat(sizes))
    for k in range(_NODES_A_PANEL):
        jacobi[:, k, k] = np.add.reduceat(x * current**2, starts)
        if k + 1 < _NODES_A_PANEL:
            following = (x - jacobi[:, k, k].repeat(sizes)) * current - previous
            jacobi[:, k + 1, k] = norm = np.sqrt(np.add.reduceat(following**2, starts))
            spread = np.maximum(norm, 1e-300).repeat(sizes)
            previous, current = current * spread, following / spread
    nodes, vectors = np.linalg.eigh(jacobi)
    nodes = low[:, None] + np.clip(nodes, 0, 1) * (high - low)[:, None]
    return nodes.ravel(), (total[:, None] * vectors[:, 0, :] ** 2).ravel()
