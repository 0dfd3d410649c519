"""The matrix products that the solver needs, for two shapes of batch.

Arrays of values have a row for each problem and a column for each row of its window.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import DTypeLike

from selr_core._types import Array

_LARGEST_PAIR_TABLE = 2**24

# Once glibc has freed a block this large, it recycles smaller ones instead of returning each to the system.
# Otherwise page faults on the solver's temporaries cost a third of its time. The block is never touched.
np.empty(30 * 2**20, dtype=np.uint8)


class SharedWindow:
    """Many resamples of one window. They share Z, so each product is a single matrix multiplication."""

    def __init__(self, basis: Array, weights: Array, dtype: DTypeLike = np.float64) -> None:
        self._exact = basis, weights
        self.basis = basis.astype(dtype, copy=False)  # (columns, m)
        self.weights = weights.astype(dtype, copy=False)
        self.columns = len(basis)
        self._weighted = (self.basis * self.weights).T

    @cached_property
    def in_double(self) -> "SharedWindow":
        return SharedWindow(*self._exact)

    @cached_property
    def _pairs(self) -> Array:
        left, right, _ = _triangle(self.columns)
        return (self.basis[left] * self._weighted.T[right]).T

    def take(self, keep: Array) -> "SharedWindow":
        return self

    def expand(self, coordinates: Array) -> Array:
        """Z times coordinates, which may cover the leading columns alone."""
        return np.dot(coordinates.astype(self.basis.dtype, copy=False), self.basis[: coordinates.shape[1]])

    def mean(self, values: Array) -> Array:
        return values @ self.weights

    def moments(self, values: Array) -> Array:
        """The weighted sums of values times Z."""
        return values @ self._weighted

    def gram(self, values: Array) -> Array:
        """The weighted sums of values times Z Z'."""
        if self.basis.size * self.columns > _LARGEST_PAIR_TABLE:
            return np.stack([(self.basis * row) @ self._weighted for row in values])
        return (values @ self._pairs)[:, _triangle(self.columns)[2]]

    def identity(self, problems: int) -> Array:
        """`gram` of ones."""
        return np.broadcast_to(np.eye(self.columns), (problems, self.columns, self.columns))


class SeparateWindows:
    """One problem for each of many windows, as in a fit or an observed statistic."""

    def __init__(self, basis: Array, weights: Array) -> None:
        self.basis = basis  # (problems, columns, m)
        self.weights = weights
        self.columns = basis.shape[1]
        self._weighted = (basis * weights[:, None]).transpose(0, 2, 1)

    @property
    def in_double(self) -> "SeparateWindows":
        return self

    def take(self, keep: Array) -> "SeparateWindows":
        return self if keep.all() else SeparateWindows(self.basis[keep], self.weights[keep])

    def expand(self, coordinates: Array) -> Array:
        return (coordinates[:, None] @ self.basis[:, : coordinates.shape[1]])[:, 0]

    def mean(self, values: Array) -> Array:
        return np.einsum("pm,pm->p", values, self.weights)

    def moments(self, values: Array) -> Array:
        return (values[:, None] @ self._weighted)[:, 0]

    def gram(self, values: Array) -> Array:
        return (self.basis * values[:, None]) @ self._weighted

    def identity(self, problems: int) -> Array:
        return self.basis @ self._weighted


Batch = SharedWindow | SeparateWindows


@cache
def _triangle(size: int) -> tuple[Array, Array, Array]:
    """The upper triangle's indices, and each cell's place among them."""
    left, right = np.triu_indices(size)
    place = np.empty((size, size), dtype=np.intp)
    place[left, right] = place[right, left] = np.arange(len(left))
    return left, right, place


def solve_positive(matrices: Array, right: Array, ridge: float) -> Array:
    """Solve positive semi-definite systems (problems, d, d) for `right` (problems, d, k), in float64.

    The ridge, relative to each diagonal entry, makes a singular direction harmless.
    """
    count, size, _ = matrices.shape
    diagonal = np.arange(size)
    if count < 128 or size > 12:
        matrices = matrices.astype(np.float64)
        matrices[:, diagonal, diagonal] += _padding(matrices[:, diagonal, diagonal].T, ridge).T
        try:
            return np.linalg.solve(matrices, right)
        except np.linalg.LinAlgError:
            return np.linalg.pinv(np.nan_to_num(matrices), hermitian=True) @ right
    # For many small systems, elimination across the batch beats a LAPACK call for each.
    system = np.empty((size, size + right.shape[2], count))
    system[:, :size] = matrices.transpose(1, 2, 0)
    system[:, size:] = right.transpose(1, 2, 0)
    system[diagonal, diagonal] += _padding(system[diagonal, diagonal], ridge)
    for k in range(size):
        system[k, k + 1 :] /= system[k, k]
        system[k + 1 :, k + 1 :] -= system[k + 1 :, k, None] * system[k, None, k + 1 :]
    for k in range(size - 1, 0, -1):
        system[:k, size:] -= system[:k, k, None] * system[k, None, size:]
    return system[:, size:].transpose(2, 0, 1)


def _padding(diagonals: Array, ridge: float) -> Array:
    return ridge * (diagonals + ridge * diagonals.max(axis=0)) + 1e-100
