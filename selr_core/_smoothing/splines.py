"""Bases for curves along U: straight pieces, or cubic splines sorted from smooth to rough."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from selr_core._types import Array

_CUBIC = 3
# Knots are this far from even spacing toward the rows' quantiles, so that curves stiffen where U is sparse.
_TOWARD_QUANTILES = 0.5


@dataclass(frozen=True)
class Basis:
    """Combinations of B-splines: first those that cost nothing, and then waves of rising `roughness`."""

    start: float
    span: float
    knots: Array  # in spans from the start
    degree: int
    modes: Array  # (B-splines, size)
    roughness: Array  # (waves,)
    cyclic: bool = False

    @property
    def size(self) -> int:
        return self.modes.shape[1]

    @property
    def free(self) -> int:
        return self.size - len(self.roughness)

    @property
    def breaks(self) -> Array:
        return self.start + self.span * np.unique(self.knots[self.degree : -self.degree])

    @property
    def constant(self) -> Array:
        """The coefficients of the curve that is 1 everywhere."""
        return np.linalg.lstsq(self.modes, np.ones(len(self.modes)))[0]

    def __call__(self, u: Array) -> Array:
        """(points, size)"""
        return self.splines(u) @ self.modes

    def splines(self, u: Array, derivative: int = 0) -> sparse.csr_array:
        """Times `modes`, the basis at `u`. Each row stores degree + 1 values."""
        if not len(u):
            return sparse.csr_array((0, len(self.modes)))
        splines = BSpline.design_matrix(self._place(u), self.knots, self.degree, extrapolate=True)
        if derivative:
            every = BSpline(self.knots, np.eye(len(self.modes)), self.degree)(self._place(u), derivative)
            splines.data = (
                every[np.arange(len(u)).repeat(self.degree + 1), splines.indices] / self.span**derivative
            )
        return splines

    def _place(self, u: Array) -> Array:
        t = (u - self.start) / self.span
        return t % 1 if self.cyclic else np.clip(t, 0, 1)


def straight_pieces(edges: Array) -> Basis:
    """A separate line between every two edges."""
    span = edges[-1] - edges[0]
    knots = np.repeat((edges - edges[0]) / span, 2)
    return Basis(edges[0], span, knots, 1, np.eye(len(knots) - 2), np.empty(0))


def steps(levels: int) -> Basis:
    """A constant for each of the whole numbers from 0."""
    return Basis(-0.5, levels, np.linspace(0, 1, levels + 1), 0, np.eye(levels), np.empty(0))


def broken_line(nodes: Array) -> Basis:
    """Its coefficients are its values at the nodes."""
    span = nodes[-1] - nodes[0]
    knots = np.pad((nodes - nodes[0]) / span, 1, mode="edge")
    return Basis(nodes[0], span, knots, 1, np.eye(len(nodes)), np.empty(0))


def cubic_splines(u: Array, size: int, period: float | None) -> Basis:
    """For sorted `u`. Roughness is the squared second derivative, with each knot's spacing as its unit."""
    span = period or u[-1] - u[0]
    t, counts = np.unique((u - u[0]) / span, return_counts=True)
    ranks = np.cumsum(counts) - (counts + counts[0]) / 2
    if period:
        t, ranks = np.append(t, 1), np.append(ranks, len(u))
    warped = _TOWARD_QUANTILES * ranks / ranks[-1] + (1 - _TOWARD_QUANTILES) * t
    breaks = np.interp(np.linspace(0, 1, size + 1 if period else size - 2), warped, t)
    if period:
        knots = np.concatenate([breaks[-_CUBIC - 1 : -1] - 1, breaks, breaks[1 : _CUBIC + 1] + 1])
        joined = np.eye(size)[np.arange(size + _CUBIC) % size]
    else:
        knots, joined = np.pad(breaks, _CUBIC, mode="edge"), np.eye(size)
    widths = np.diff(breaks)
    # Gauss's two points integrate the square of a straight second derivative exactly.
    nodes = breaks[:-1] + widths * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2
    bends = (BSpline(knots, joined, _CUBIC)(nodes, 2) * np.square(widths)[:, None]).reshape(-1, size)
    _, singular, directions = np.linalg.svd(bends, full_matrices=False)
    free = [np.ones(size)]
    if not period:
        line = np.convolve(knots[1:-1], np.ones(_CUBIC) / _CUBIC, "valid")
        free.append((line - line.mean()) / line.std())
    waves = slice(size - len(free) - 1, None, -1)
    modes = joined @ np.column_stack([*free, directions[waves].T * np.sqrt(size)])
    return Basis(
        u[0], span, knots, _CUBIC, modes, np.square(singular[waves] / singular[waves][0]), bool(period)
    )
