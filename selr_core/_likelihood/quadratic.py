"""A shortcut for resamples. In a full window the likelihood ratio is a quadratic form in G's moments."""

from itertools import accumulate

import numpy as np

from selr_core._likelihood.g_functions import GFunction
from selr_core._likelihood.statistic import Sieve, stacks
from selr_core._smoothing.banded import Banded
from selr_core._types import Array

_SINGULAR = 1e-9


class QuadraticForms:
    """For the windows in which `sample`, the first resamples' errors, needs a tilt of at most `largest`.

    The form is the two-step GMM statistic, which the likelihood ratio equals to first order (Theorem 2). The
    tilt is the mean square of alpha'g, weighted by each row's part in the value, and the form misses by about
    a third of it. `tilts` has each sieve's, and infinity where there is no form.

    Dependence raises a tilt, but leaves as many rows around zero. So a window also has a form if its tilt
    would be at most `full` for independent rows.
    """

    def __init__(
        self, sieves: list[Sieve], common: Array, sample: Array, largest: float, full: float
    ) -> None:
        n, self._g, self._roots = len(common), sieves[0].g._smoothed, sieves[0].roots
        self._sieves, self._largest, self._full = sieves, largest, full
        covered = n * min(1, min(s.bandwidth for s in sieves) / np.ptp(sieves[0].u))
        self._moments = [Banded(n, covered) for _ in range(self._g._size)]  # for each part of G
        self._offsets: list[Array] = []
        self._starts: list[int] = []
        self._slopes, self._products, self._fourth = _row_averages(self._g, sample, self._roots)
        parts = self._g._in_blocks(sample)
        # The widest come first, so that their large windows are built while nothing is stored.
        self.tilts = [self._add(sieve, common / self._roots, parts) for sieve in sieves[::-1]][::-1]

    def _add(self, sieve: Sieve, common: Array, sample: list[Array]) -> Array:
        tilts = np.full(len(sieve.centres), np.inf)
        for stack in stacks(sieve, common):
            windows = stack.windows
            for k, window in enumerate(stack.usable):
                size, rows, kept = windows.sizes[window], windows.rows_of(window), stack.independent[k]
                basis = stack.basis[k, slice(None) if kept.all() else kept, :size]
                weights = windows.weights[window, :size]
                bend, slopes = stack.common[k, :size], self._slopes[:, rows]
                if sieve.free is None:  # then every curve is free
                    bend = bend - basis @ (weights * bend) @ basis
                shift = slopes * bend  # what the free curves' bend adds to G
                products = self._products[:, :, rows] + shift * shift[:, None]
                free = None if sieve.free is None else int(kept[: stack.free_columns].sum())
                if (mixtures := _directions(basis, weights, slopes, products, free)) is None:
                    continue
                whitened = mixtures @ basis  # (parts of G, directions, rows)
                moments = (whitened * (weights / self._roots[rows])).astype(np.float32)
                offset = np.einsum("kdm,km->d", whitened, shift * weights)
                totals = offset + sum(
                    part[:, rows] @ own.T for part, own in zip(sample, moments, strict=True)
                )
                shares = np.einsum("jkm,jkm->m", np.einsum("jdm,kdm->jkm", whitened, whitened), products)
                second, bent = np.trace(self._products[:, :, rows]), np.square(shift).sum(axis=0)
                tails = (self._fourth[rows] + 6 * second * bent) / np.maximum(
                    np.square(second + bent), 1e-300
                )
                kurtosis = weights @ (np.square(shares / len(offset)) * tails)
                typical, alone = np.square(totals).sum(axis=1).mean(), np.square(weights) @ shares
                if typical * kurtosis <= self._largest or (alone + offset @ offset) * kurtosis <= self._full:
                    tilts[windows.span.start + window] = typical * kurtosis
                    self._starts.append(self._moments[0].columns)
                    self._offsets.append(offset)
                    for banded, own in zip(self._moments, moments, strict=True):
                        banded.add(windows.rows[window, 0], own)
        return tilts

    def values(self, parts: list[Array]) -> list[Array]:
        """From the smoothed G's values: each sieve's contributions (resamples, windows that have a form)."""
        halves = np.empty((len(parts[0]), 0))
        if self._starts:
            pairs = zip(self._moments, parts, strict=True)
            moments = np.concatenate(self._offsets) + sum(banded.totals(part) for banded, part in pairs)
            halves = np.add.reduceat(np.square(moments), self._starts, axis=1) / 2
        *ends, _ = accumulate(int(np.isfinite(tilts).sum()) for tilts in self.tilts[::-1])
        each = zip(np.split(halves, ends, axis=1)[::-1], self._sieves, strict=True)
        return [np.minimum(own, sieve.cap) for own, sieve in each]


def _row_averages(g: GFunction, sample: Array, roots: Array) -> tuple[Array, Array, Array]:
    """Over the resamples, for one repeat of each row: G's slopes (parts, n), the products of its values
    (parts, parts, n), and the fourth power of their length."""
    slopes, products = np.zeros((g._size, len(roots))), np.zeros((g._size, g._size, len(roots)))
    fourth = np.zeros(len(roots))
    for errors in sample:
        values, own = g._evaluate(errors)
        pairs = np.einsum("jn,kn->jkn", values, values, dtype=float)
        slopes += own
        products += pairs
        fourth += np.square(np.trace(pairs))
    return slopes / len(sample), products / len(sample) / roots**2, fourth / len(sample) / roots**4


def _directions(
    basis: Array, weights: Array, slopes: Array, products: Array, free: int | None
) -> Array | None:
    """(parts of G, directions, columns of Z): uncorrelated combinations of the equations, of unit variance.

    They respond to the tested coefficients once the `free` ones are fitted; or, for goodness of fit, to none.
    """
    weighted, columns = basis * weights, len(basis)
    variance = np.block([[weighted * product @ basis.T for product in row] for row in products])
    jacobian = np.vstack([weighted * slope @ basis.T for slope in slopes])
    sizes = np.sqrt(np.diag(variance))
    if not (np.isfinite(variance).all() and sizes.size and sizes.all()):
        return None
    values, vectors = np.linalg.eigh(variance / sizes / sizes[:, None])
    if values[0] <= _SINGULAR * values[-1]:
        return None
    whiten = (vectors / np.sqrt(values)).T / sizes
    rotation = np.linalg.qr(whiten @ jacobian, mode="complete")[0].T
    chosen = (rotation[columns:] if free is None else rotation[free:columns]) @ whiten
    return chosen.reshape(len(chosen), -1, columns).transpose(1, 0, 2) if len(chosen) else None
