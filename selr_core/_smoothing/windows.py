"""Windows of rows around points of U, each with its kernel weights and an orthonormal basis for its Z."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from selr_core._smoothing.kernels import Kernel
from selr_core._types import Array

# Rounding must not decide whether a row that lies exactly one bandwidth away is inside.
ROUNDING = 1e-9
# A row at the very edge still bounds the likelihood, and a lighter weight makes that ill-conditioned.
_LIGHTEST = 1e-9
_RANK_TOLERANCE = 1e-9
_CANCELLED = 1e-3  # of a column's squared length: with less left, three digits or so are gone
_LONE_LEVERAGE = 1 - 1e-4
_STACK_ELEMENTS = 2**19


@dataclass(frozen=True)
class Windows:
    """Consecutive windows, padded with rows of zero weight to one length.

    Z's columns are X, tX, ... for the free terms, and then the same for the others. `basis` is
    orthonormal under `weights`; a column that depends on earlier ones is zero.
    """

    span: slice  # which of the requested centres these are
    sizes: Array  # (windows,)
    rows: Array  # (windows, m) row numbers; padding repeats the last
    weights: Array  # (windows, m), summing to 1
    basis: Array  # (windows, columns, m)
    independent: Array  # (windows, columns)
    # (windows, columns, columns): basis = transform @ Z'. A dependent column's row is a null vector of Z.
    transform: Array
    norms: Array  # (windows, columns) of Z's own columns

    @property
    def effective_sizes(self) -> Array:
        squares = np.square(self.weights).sum(axis=1)
        return np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)

    @property
    def ranks(self) -> Array:
        return self.independent.sum(axis=1)

    @property
    def identified(self) -> Array:
        """(windows, columns): whether the window's rows determine that column's coefficient."""
        shares = np.abs(self.transform) * np.where(self.norms > 0, self.norms, 1)[:, None, :]
        involved = shares > 1e-6 * shares.max(axis=2, keepdims=True)
        return ~(involved & ~self.independent[:, :, None]).any(axis=1)

    def rows_of(self, window: int) -> slice | Array:
        return run_of_rows(self.rows[window, : self.sizes[window]])

    def leading(self, columns: int) -> "Windows":
        """The same windows with only the first columns of Z, such as those of a lower degree."""
        return replace(
            self,
            basis=self.basis[:, :columns],
            independent=self.independent[:, :columns],
            transform=self.transform[:, :columns, :columns],
            norms=self.norms[:, :columns],
        )

    def coefficients(self, coordinates: Array) -> Array:
        """Z's coefficients (windows, columns) from coordinates in the basis; NaN where not identified."""
        values = np.einsum("wb,wbc->wc", coordinates * self.independent, self.transform)
        return np.where(self.identified, values, np.nan)

    def without_lone_rows(self, among: Array) -> tuple[Array, Array]:
        """`basis` and `independent` for the windows `among`, with Z set to zero in their lone rows.

        A lone row has a coefficient to itself, like the only row of its category nearby. Any value fits it
        exactly, so it says nothing, and it would leave the likelihood singular.
        """
        basis, independent, weights = self.basis[among], self.independent[among], self.weights[among]
        while (lone := np.einsum("wcm,wcm->wm", basis, basis) * weights > _LONE_LEVERAGE).any():
            hit = lone.any(axis=1)
            rest = basis[hit] * ~lone[hit, None]
            basis[hit], independent[hit], _ = _orthonormalise(rest, weights[hit], np.array(1e-6))
        return basis, independent


def run_of_rows(rows: Array) -> slice | Array:
    """A slice, which is far quicker, unless the rows wrap round the end of a cycle."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[0] <= rows[-1] else rows


def separation(u: Array, centre: Array | float, period: float | None) -> Array:
    """u - centre, the short way round a cycle."""
    return u - centre if period is None else (u - centre + period / 2) % period - period / 2


def window_bounds(
    u: Array, centres: Array, bandwidth: float | Array, period: float | None = None
) -> tuple[Array, Array]:
    """Each window's first row and number of rows, for sorted `u`. On a cycle it may run on past the last."""
    n = len(u)
    if period is not None:
        bandwidth, centres = np.minimum(bandwidth, period / 2), u[0] + (centres - u[0]) % period
        u = np.concatenate([u - period, u, u + period])
    reach = bandwidth * (1 - ROUNDING)
    first = np.searchsorted(u, centres - reach, side="left")
    return first % n, np.searchsorted(u, centres + reach, side="right") - first


def build_windows(
    u: Array,
    x: Array,
    centres: Array,
    bandwidth: float | Array,
    kernel: Kernel,
    *,
    free: int = 0,
    degree: int = 1,
    row_weights: Array | None = None,
    period: float | None = None,
) -> Iterator[Windows]:
    """The windows at `centres`, in stacks of bounded size. The first `free` columns of `x` lead Z.

    `x` may hold several tables end to end, all with this `u`. Each then has its own windows, in turn.
    """
    tables = np.arange(len(x) // len(u)).repeat(len(centres))
    centres = np.resize(centres, len(tables))
    bandwidths = np.broadcast_to(bandwidth, centres.shape)
    first, sizes = window_bounds(u, centres, bandwidths, period)
    columns, by_term = x.shape[1] * (degree + 1), np.ascontiguousarray(x.T)
    count = max(1, _STACK_ELEMENTS // (max(1, columns) * max(columns, sizes.max(initial=1))))
    for start in range(0, len(centres), count):
        span = slice(start, min(start + count, len(centres)))
        offsets = np.arange(max(1, sizes[span].max()))
        inside = offsets < sizes[span, None]
        rows = first[span, None] + np.minimum(offsets, sizes[span, None] - 1)
        rows = np.minimum(rows, len(u) - 1) if period is None else rows % len(u)
        t = separation(u.take(rows), centres[span, None], period) / bandwidths[span, None] * inside
        rows += len(u) * tables[span, None]
        weights = np.maximum(kernel.shape(np.minimum(np.abs(t), 1)), _LIGHTEST) * inside
        if row_weights is not None:
            weights *= row_weights[rows]
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        z, place = np.empty((len(rows), columns, len(offsets))), 0
        for part in (by_term[:free], by_term[free:]):
            previous, factor = part.take(rows, axis=1).transpose(1, 0, 2), inside
            for _ in range(degree + 1):
                previous = np.multiply(previous, factor[:, None], out=z[:, place : place + len(part)])
                place, factor = place + len(part), t
        norms = np.sqrt(np.einsum("wcm,wcm,wm->wc", z, z, weights))
        orthonormal = _orthonormalise(z, weights, _RANK_TOLERANCE * norms, norms)
        yield Windows(span, sizes[span], rows, weights, *orthonormal, norms)


def _orthonormalise(
    z: Array, weights: Array, negligible: Array, norms: Array | None = None
) -> tuple[Array, Array, Array]:
    """Gram-Schmidt on every window at once. It keeps the columns' order, which an SVD would not."""
    basis = np.ascontiguousarray(z)
    count, columns, _ = basis.shape
    negligible = np.broadcast_to(negligible, (count, columns))
    transform = np.tile(np.eye(columns), (count, 1, 1))
    independent = np.zeros((count, columns), dtype=bool)
    for c in range(columns):
        before = (
            np.einsum("wm,wm,wm->w", basis[:, c], basis[:, c], weights) if norms is None else norms[:, c] ** 2
        )
        squared = before
        for _ in range(2 if c else 0):
            overlap = (basis[:, c : c + 1] * weights[:, None]) @ basis[:, :c].transpose(0, 2, 1)
            basis[:, c] -= (overlap @ basis[:, :c])[:, 0]
            transform[:, c] -= (overlap @ transform[:, :c])[:, 0]
            squared = np.einsum("wm,wm,wm->w", basis[:, c], basis[:, c], weights)
            if (squared > _CANCELLED * before).all():  # otherwise a second sweep restores the lost digits
                break
        length = np.sqrt(squared)
        independent[:, c] = kept = length > negligible[:, c]
        length[~kept] = 1
        basis[:, c] *= (kept / length)[:, None]
        transform[:, c] /= length[:, None]
    return basis, independent, transform
