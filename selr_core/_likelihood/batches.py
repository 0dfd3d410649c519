"""The matrix products that the solver needs, for two shapes of batch.

Arrays of values have a row for each problem and a column for each row of its window.
"""

from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from selr_core._types import Array

_LARGEST_PAIR_TABLE = 2**24
_SEPARATE_ELEMENTS_A_WINDOW = 1500

# Once glibc has freed a block this large, it recycles smaller ones instead of returning each to the system.
# Otherwise page faults on the solver's temporaries cost a third of its time. The block is never touched.
np.empty(30 * 2**20, dtype=np.uint8)
_MANY_SYSTEMS, _SMALL_SYSTEM = 128, 12  # where elimination across the batch beats LAPACK


class SeparateWindows:
    """A window for each problem, as in a fit or an observed statistic."""

    def __init__(self, basis: Array, weights: Array) -> None:
        self._basis = basis  # (problems, columns, m)
        self._weights = weights
        self._weighted = (basis * weights[:, None]).transpose(0, 2, 1)
        self.columns = basis.shape[1]

    def take(self, keep: Array) -> "SeparateWindows":
        return self if keep.all() else SeparateWindows(self._basis[keep], self._weights[keep])

    def in_double(self) -> "SeparateWindows":
        return SeparateWindows(self._basis.astype(float), self._weights.astype(float))

    def expand(self, coordinates: Array) -> Array:
        """Z times coordinates, which may cover the leading columns alone."""
        coordinates = coordinates.astype(self._basis.dtype, copy=False)
        return (coordinates[:, None] @ self._basis[:, : coordinates.shape[1]])[:, 0]

    def mean(self, values: Array) -> Array:
        return np.einsum("pm,pm->p", values, self._weights)

    def moments(self, values: Array) -> Array:
        """The weighted sums of values times Z."""
        return (values[:, None] @ self._weighted)[:, 0]

    def gram(self, values: Array) -> Array:
        """The weighted sums of values times Z Z'."""
        return (self._basis * values[:, None]) @ self._weighted

    def identity(self) -> Array:
        """`gram` of ones: the identity, less the columns that a singular window lacks."""
        return self._basis @ self._weighted

    def weight_norms(self) -> Array:
        """The standard error of a weighted mean of unit variances; 0 for an empty window."""
        return np.linalg.norm(self._weights, axis=1)


class WindowTables:
    """What the problems of a few windows share."""

    def __init__(self, basis: Array, weights: Array) -> None:
        self.basis = basis  # (windows, columns, m)
        self.weights = weights
        self.weighted = (basis * weights[:, None]).transpose(0, 2, 1)

    @cached_property
    def pairs(self) -> Array:
        left, right, _ = _triangle(self.basis.shape[1])
        return (self.basis[:, left] * self.weighted.transpose(0, 2, 1)[:, right]).transpose(0, 2, 1)

    @cached_property
    def in_double(self) -> "WindowTables":
        return WindowTables(self.basis.astype(float), self.weights.astype(float))


class SharedWindows:
    """Many resamples for each window. They share Z, so each product is one matrix multiplication a window.

    `owners` gives each problem's window, in ascending order.
    """

    def __init__(self, tables: WindowTables, owners: Array) -> None:
        self._tables, self._owners = tables, owners
        edges = np.searchsorted(owners, np.arange(len(tables.basis) + 1)).tolist()
        self._runs = [(k, slice(a, b)) for k, (a, b) in enumerate(pairwise(edges)) if a < b]
        self.columns = tables.basis.shape[1]

    def take(self, keep: Array) -> "Batch":
        owners, tables = self._owners[keep], self._tables
        if len(owners) * tables.basis[0].size <= _SEPARATE_ELEMENTS_A_WINDOW * (len(self._runs) - 1):
            return SeparateWindows(tables.basis[owners], tables.weights[owners])
        return SharedWindows(tables, owners)

    def in_double(self) -> "SharedWindows":
        return SharedWindows(self._tables.in_double, self._owners)

    def expand(self, coordinates: Array) -> Array:
        basis = self._tables.basis
        return self._times(coordinates.astype(basis.dtype, copy=False), basis[:, : coordinates.shape[1]])

    def mean(self, values: Array) -> Array:
        return self._times(values, self._tables.weights[:, :, None])[:, 0]

    def moments(self, values: Array) -> Array:
        return self._times(values, self._tables.weighted)

    def gram(self, values: Array) -> Array:
        tables = self._tables
        if tables.basis.size * self.columns > _LARGEST_PAIR_TABLE:
            pairs = zip(self._owners, values, strict=True)
            return np.stack([(tables.basis[k] * row) @ tables.weighted[k] for k, row in pairs])
        return self._times(values, tables.pairs)[:, _triangle(self.columns)[2]]

    def identity(self) -> Array:
        return (self._tables.basis @ self._tables.weighted)[self._owners]

    def weight_norms(self) -> Array:
        return np.linalg.norm(self._tables.weights, axis=1)[self._owners]

    def _times(self, values: Array, matrices: Array) -> Array:
        product = np.empty((len(values), matrices.shape[2]), np.result_type(values, matrices))
        for window, run in self._runs:
            np.matmul(values[run], matrices[window], out=product[run])
        return product


Batch = SharedWindows | SeparateWindows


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
    if count < _MANY_SYSTEMS or size > _SMALL_SYSTEM:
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
