"""A shortcut for resamples. In a full window the likelihood ratio is a quadratic form in its moments."""

from itertools import accumulate

import numpy as np

from selr_core._likelihood.statistic import Sieve, stacks
from selr_core._smoothing.banded import Banded
from selr_core._types import Array


class QuadraticForms:
    """For the windows in which `sample`, the first resamples' errors, needs a tilt of at most `largest`.

    The tilt is the mean square of alpha'g, weighted by each row's part in the value. The form misses the
    likelihood ratio by about a third of it. `tilts` has each sieve's, and infinity where there is no form.
    """

    def __init__(self, sieves: list[Sieve], common: Array, sample: Array, largest: float) -> None:
        n = len(common)
        self._sieves, self._largest = sieves, largest
        self._moments = Banded(n, n * min(1, min(s.bandwidth for s in sieves) / np.ptp(sieves[0].u)))
        self._offsets: list[Array] = []
        self._starts: list[int] = []
        powers = np.zeros((2, n))
        for squares in map(np.square, sample):
            powers[0] += squares / len(sample)
            powers[1] += np.square(squares) / len(sample)
        self.tilts = [self._add(sieve, common, sample, *powers) for sieve in sieves]

    def _add(self, sieve: Sieve, common: Array, sample: Array, second: Array, fourth: Array) -> Array:
        tilts = np.full(len(sieve.centres), np.inf)
        for stack in stacks(sieve, common):
            windows = stack.windows
            for k, window in enumerate(stack.usable):
                size, rows = windows.sizes[window], windows.rows_of(window)
                tested = stack.basis[k, stack.free_columns :, :size][
                    stack.independent[k, stack.free_columns :]
                ]
                weights, bend = windows.weights[window, :size], stack.common[k, :size]
                variances = second[rows] + bend * bend
                values, vectors = np.linalg.eigh(tested * (weights * variances) @ tested.T)
                if not len(values) or values[0] <= 1e-9 * values[-1]:
                    continue
                whitened = (vectors / np.sqrt(values)).T @ tested
                moments = (whitened * weights).astype(np.float32)
                offset = moments @ bend
                typical = np.square(sample[:, rows] @ moments.T + offset).sum(axis=1).mean()
                lengths = np.einsum("cm,cm->m", whitened, whitened) / len(values)
                kurtosis = weights @ (lengths * lengths * (fourth[rows] + 6 * second[rows] * bend**2))
                if typical * kurtosis <= self._largest:
                    tilts[windows.span.start + window] = typical * kurtosis
                    self._starts.append(self._moments.columns)
                    self._moments.add(windows.rows[window, 0], moments)
                    self._offsets.append(offset)
        return tilts

    def values(self, errors: Array) -> list[Array]:
        """For each sieve, the contributions (resamples, windows that have a form)."""
        halves = np.empty((len(errors), 0))
        if self._starts:
            moments = self._moments.totals(errors) + np.concatenate(self._offsets)
            halves = np.add.reduceat(np.square(moments), self._starts, axis=1) / 2
        *ends, _ = accumulate(int(np.isfinite(tilts).sum()) for tilts in self.tilts)
        parts = np.split(halves, ends, axis=1)
        return [np.minimum(part, sieve.cap) for part, sieve in zip(parts, self._sieves, strict=True)]
