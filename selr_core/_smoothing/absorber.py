"""Controls and fixed effects, projected out without forming a dummy."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from selr_core._errors import InputError
from selr_core._types import Array

# A column with less than this share of its length left follows from the others.
DEPENDENT = 1e-7
_SOLVED = 1e-22  # of the squared length of the right-hand side
_MOST_STEPS = 5000
# Several columns' dummies are always collinear. Without a ridge, rounding would be divided by zero.
_RIDGE = 1e-11


class Levels:
    """Least squares on the dummies of several columns of labels, with each row multiplied by `factor`.

    The column with the most levels is solved for directly, and the others by conjugate gradients.
    """

    def __init__(self, codes: Sequence[Array], factor: Array) -> None:
        rows = np.arange(len(factor) + 1)
        self._counts = np.array([c.max() + 1 for c in codes], dtype=int)
        self._order = not_redundant(codes)
        blocks = [sparse.csr_array((factor, codes[k], rows)) for k in self._order]
        self.dummies = sparse.hstack(blocks, format="csr") if blocks else sparse.csr_array((len(factor), 0))
        self._first = first = blocks[0].shape[1] if blocks else 0
        gram = (self.dummies.T @ self.dummies).tocsr()
        self._sizes = gram.diagonal()[:, None]
        self._cross = sparse.csr_array(gram[:first, first:].multiply(1 / self._sizes[:first]))
        self._rest = gram[first:, first:] - gram[first:, :first] @ self._cross
        # Exact for one column, and for several that are balanced.
        self.leverage = np.asarray(self.dummies.power(2) @ (1 / self._sizes[:, 0]))

    def solve(self, totals: Array) -> Array:
        """Each level's effect, from its total: (levels, batch)."""
        head, first = totals[: self._first], self._first
        if len(totals) == first:
            return head / self._sizes
        enough = _SOLVED * (np.square(totals) / self._sizes).sum(axis=0)
        rest = self._solve_rest(totals[first:] - self._cross.T @ head, enough)
        return np.vstack([head / self._sizes[:first] - self._cross @ rest, rest])

    def _solve_rest(self, left: Array, enough: Array) -> Array:
        sizes, solution = self._sizes[self._first :], np.zeros_like(left)
        direction = left / sizes
        length = (left * direction).sum(axis=0)
        for _ in range(_MOST_STEPS):
            if not (going := length > enough).any():
                return solution
            image = self._rest @ direction + _RIDGE * sizes * direction
            step = np.divide(length, (direction * image).sum(axis=0), out=0 * length, where=going)
            solution += step * direction
            left = left - step * image
            length, last = (left * left / sizes).sum(axis=0), length
            direction = left / sizes + np.divide(length, last, out=0 * length, where=going) * direction
        raise InputError(
            "The fixed effects could not be told apart: too few rows link one column's levels to the "
            "other's. Keep one of those columns, or combine them into one."
        )

    def effects(self, values: Array) -> list[Array]:
        """For each column of labels, its levels' effects in the regression of `values`."""
        stops = np.cumsum(self._counts[self._order])
        parts = np.split(self.solve(self.dummies.T @ values[:, None])[:, 0], stops[:-1])
        found = dict(zip(self._order, parts, strict=True))
        return [found.get(k, np.zeros(count)) for k, count in enumerate(self._counts)]

    def fitted(self, columns: Array) -> Array:
        return self.dummies @ self.solve(self.dummies.T @ columns)


def group_totals(values: Array, groups: Array) -> Array:
    """The sums of `values` (..., n) over each group's rows."""
    return values @ sparse.csr_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)))


def not_redundant(codes: Sequence[Array]) -> list[int]:
    """The columns, from the most levels down, less any that another refines, as countries do regions."""
    kept: list[int] = []
    for k in sorted(range(len(codes)), key=lambda k: -codes[k].max()):
        if not any(is_nested(codes[finer], codes[k]) for finer in kept):
            kept.append(k)
    return kept


def is_nested(finer: Array, coarser: Array) -> bool:
    """Whether each level of `finer` lies within one of `coarser`."""
    owner = np.empty(finer.max() + 1, dtype=int)
    owner[finer] = coarser
    return bool((owner[finer] == coarser).all())


class Absorber:
    """The regression on fixed effects, `controls` and `shared`, of which the first two parts are absorbed.

    `shared` holds what the curves reproduce exactly. Where that overlaps the fixed effects, as a constant
    does, the curves keep it. The work is done on totals, (levels + dense columns, batch).
    """

    def __init__(self, levels: Levels, controls: Array, shared: Array) -> None:
        self._levels, self._count = levels, levels.dummies.shape[1]
        shared_basis = _span(_unit(shared)[0])[0]
        controls, lengths = _unit(controls)
        both, split = np.hstack([controls, shared_basis]), controls.shape[1]
        basis, coefficients, dependent = _span(both - levels.fitted(both) if self._count else both)
        overlap = _span(dependent[split:])[0]
        self.dense = np.hstack([basis, shared_basis])
        rank, size = basis.shape[1], self.dense.shape[1]
        self.size = self._count + size  # of the totals
        self._signs = np.where(np.arange(size) < rank, 1.0, -1.0)[:, None]
        self._parts = np.block([[np.eye(rank, size)], [-coefficients[split:], -overlap @ overlap.T]])
        # (controls, totals): their coefficients.
        self.to_controls = np.pad(coefficients[:split] / lengths[:, None], [(0, 0), (0, size - rank)])
        self.dependent_controls = np.abs(dependent[:split]).max(axis=1, initial=0) > np.sqrt(DEPENDENT)
        self.overlap = shared_basis @ overlap
        self.leverage = np.clip(levels.leverage + np.square(self.dense) @ self._signs[:, 0], 0, 1)

    def totals(self, columns: Array, rows: slice | None = None) -> Array:
        dummies, dense = self._levels.dummies, self.dense
        if rows is not None:
            dummies, dense = dummies[rows], dense[rows]
        # In double precision, so that each column's levels add up to the same total.
        by_level = [dummies.T @ columns] if self._count else []
        return np.vstack([*by_level, dense.astype(columns.dtype, copy=False).T @ columns], dtype=float)

    def expand(self, effects: Array, dtype: np.dtype) -> Array:
        """The transpose of `totals`, as (batch, n)."""
        effects = effects.astype(dtype)
        values = effects[self._count :].T @ self.dense.astype(dtype, copy=False).T
        if self._count:
            values += (self._levels.dummies.astype(dtype, copy=False) @ effects[: self._count]).T
        return values

    def beyond_shared(self, totals: Array) -> Array:
        """The effects that give the projection on all that `shared` does not already span."""
        return np.vstack([self._levels.solve(totals[: self._count]), self._signs * totals[self._count :]])

    def absorbed(self, totals: Array, transposed: bool = False) -> Array:
        """The effects that give the absorbed part of the regression."""
        parts = self._parts.T if transposed else self._parts
        return np.vstack([self._levels.solve(totals[: self._count]), parts @ totals[self._count :]])


def span(columns: Array, levels: Levels) -> Array:
    """An orthonormal basis for what the fixed effects leave of `columns`."""
    columns = _unit(columns)[0]
    return _span(columns - levels.fitted(columns))[0]


def _unit(columns: Array) -> tuple[Array, Array]:
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    return columns / lengths, lengths


def _span(columns: Array) -> tuple[Array, Array, Array]:
    """An orthonormal basis, the coefficients that make it, and the combinations that vanish."""
    if not columns.size:
        return columns[:, :0], np.empty((columns.shape[1], 0)), np.empty((columns.shape[1], 0))
    _, singular, right = np.linalg.svd(linalg.qr(columns, mode="raw", check_finite=False)[1])
    rank = int((singular > DEPENDENT).sum())
    coefficients = right[:rank].T / singular[:rank]
    return columns @ coefficients, coefficients, right[rank:].T


def polynomial_columns(u: Array, x: Array, degree: int) -> Array:
    """X, then X times u, and so on."""
    t = (u - u.mean()) / np.ptp(u)
    return np.hstack([x * t[:, None] ** power for power in range(degree + 1)])
