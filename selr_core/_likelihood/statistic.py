"""Each window's contribution to a statistic: its null value less its alternative value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from selr_core._likelihood.batches import Batch, SeparateWindows, SharedWindows, WindowTables
from selr_core._likelihood.g_functions import GFunction
from selr_core._likelihood.solver import PRECISE, QUICK, Tolerance, profile
from selr_core._smoothing.kernels import Kernel
from selr_core._smoothing.windows import ROUNDING, Windows, build_windows
from selr_core._types import Array, Progress

ROWS_AN_EQUATION = 3  # thinner windows would dominate the null distribution
_BATCH_ELEMENTS = 2**20
_SMALLEST_BATCH = 16
# A group with no events puts a window outside the hull, however few were expected. In a full window the
# likelihood ratio is close to the score statistic, so this multiple of that leaves it alone.
_SCORE_BOUND = 2
# Float32 will not do where this share of the residuals are this many times smaller than the largest.
_SMALL_SHARE, _SINGLE_RANGE = 0.2, 200


@dataclass(frozen=True)
class Sieve:
    """The windows of one statistic. `u` is sorted, and the `free` terms lead the columns of `x`."""

    u: Array
    x: Array
    free: int | None  # None for the goodness-of-fit statistic (2.7), which has no null value
    centres: Array
    bandwidth: float
    kernel: Kernel
    g: GFunction
    cap: float
    period: float | None = None
    # The errors' variances, if the outcome's law gives them. They bound a window by its score statistic.
    variances: Array | None = None
    # Of each row. `x`, `variances` and the responses are in working units, which have their `roots` in them.
    repeats: Array | None = None

    @staticmethod
    def joined(sieves: Sequence["Sieve"]) -> "Sieve":
        """Of sieves that differ only in how their rows are weighted: their tables, end to end."""
        first, unbounded = sieves[0], np.zeros(len(sieves[0].u))
        variances = [unbounded if one.variances is None else one.variances for one in sieves]
        return replace(
            first,
            x=np.concatenate([one.x for one in sieves]),
            g=first.g._select(np.tile(np.arange(len(first.u)), len(sieves))),
            variances=np.concatenate(variances) if np.any(variances) else None,
        )

    @property
    def roots(self) -> Array:
        return np.ones(len(self.x)) if self.repeats is None else np.sqrt(self.repeats)

    def windows(self) -> Iterator[Windows]:
        x = self.x if self.repeats is None else self.x / self.roots[:, None]
        return build_windows(
            self.u,
            x,
            self.centres,
            self.bandwidth,
            self.kernel,
            free=self.free or 0,
            row_weights=self.repeats,
            period=self.period,
        )


@dataclass(frozen=True)
class Responses:
    """A batch of r, as common + varying. The split keeps a large signal from swamping float32 noise.

    `guess` is a version of `varying` with outliers tamed, whose least squares fit starts the search for
    beta. None stands for `varying` itself.
    """

    common: Array  # (n,)
    varying: Array  # (batch, n)
    guess: Array | None = None


@dataclass(frozen=True)
class Contributions:
    values: Array  # (batch, centres); 0 in thin windows, and at most the cap
    thin: Array  # (centres,)
    reduced: Array  # (centres,) Z has fewer independent columns than the model
    unconverged: Array  # (batch, centres)
    bounded: Array  # (batch, centres) held to the bound that `Sieve.variances` sets


def is_thin(windows: Windows, g: GFunction) -> Array:
    needed = ROWS_AN_EQUATION * g._size * np.maximum(windows.ranks, 1)
    return windows.effective_sizes < needed * (1 - ROUNDING)


def contributions(
    sieve: Sieve, responses: Responses, tolerance: Tolerance, progress: Progress | None = None
) -> Contributions:
    count, centres = len(responses.varying), len(sieve.centres) * len(sieve.x) // len(sieve.u)
    result = Contributions(
        np.zeros((count, centres)),
        np.zeros(centres, dtype=bool),
        np.zeros(centres, dtype=bool),
        np.zeros((count, centres), dtype=bool),
        np.zeros((count, centres), dtype=bool),
    )

    if sieve.repeats is not None:
        responses = Responses(responses.common / sieve.roots, responses.varying / sieve.roots)
    single = tolerance is QUICK and sieve.repeats is None
    for stack in stacks(sieve, responses.common):
        windows = stack.windows
        result.thin[windows.span] = True
        result.thin[windows.span.start + stack.usable] = False
        result.reduced[windows.span.start + stack.usable] = ~stack.independent.all(axis=1)
        for piece in _pieces(stack, responses, sieve, single):
            place, shape = (piece.responses, piece.centres), (len(piece.centres), -1)
            values, converged = _contribution(sieve, piece, tolerance)
            result.values[place] = values.reshape(shape).T
            result.unconverged[place] = ~converged.reshape(shape).T
            result.bounded[place] = ((values >= piece.cap) & (piece.cap < sieve.cap)).reshape(shape).T
            if progress:
                progress((piece.centres[-1] + 1) / centres)
    return result


@dataclass(frozen=True)
class _Stack:
    """The `usable` ones among `windows`, ready for the solver."""

    windows: Windows
    usable: Array
    basis: Array
    independent: Array
    common: Array
    free_columns: int


def stacks(sieve: Sieve, common: Array) -> Iterator[_Stack]:
    free, rounding = 2 * (sieve.free or 0), 1e-14 * np.abs(common).max()
    for windows in sieve.windows():
        usable = np.flatnonzero(~is_thin(windows, sieve.g))
        basis, independent = windows.without_lone_rows(usable)
        # The free curves absorb their share of the common part, whatever its size.
        local = common[windows.rows[usable]]
        leading = SeparateWindows(basis[:, :free], windows.weights[usable])
        local = local - leading.expand(leading.moments(local))
        # The likelihood has no scale, so it would take the rounding left by an exact fit for data.
        local[np.abs(local) < rounding] = 0
        yield _Stack(windows, usable, basis, independent, local, free)


@dataclass(frozen=True)
class _Piece:
    """One batch for the solver: these responses in the windows at these centres."""

    responses: slice
    centres: Array
    batch: Batch
    free_columns: int
    residuals: Array
    guess: Array
    g: GFunction
    cap: Array


def _pieces(stack: _Stack, responses: Responses, sieve: Sieve, single: bool) -> Iterator[_Piece]:
    """Batches large enough to outweigh the cost of NumPy's calls, and small enough to stay in cache."""
    count, windows, g = len(responses.varying), stack.windows, sieve.g
    variances = None if sieve.variances is None else sieve.variances / np.square(sieve.roots)
    together = max(1, _BATCH_ELEMENTS // (count * windows.rows.shape[1]))
    for start in range(0, len(stack.usable), together):
        group = slice(start, start + together)
        members = stack.usable[group]
        width, present = windows.sizes[members].max(), stack.independent[group].max(axis=0)
        if not present.any():
            continue
        rows, common = windows.rows[members, :width], stack.common[group, :width]
        suits = single and _suits_single(g, responses.varying[0, rows] + common, windows.sizes[members])
        dtype = np.float32 if suits else np.float64
        basis = stack.basis[group, :, :width][:, present].astype(dtype, order="C")
        weights, common = windows.weights[members, :width].astype(dtype), common.astype(dtype)
        tables, free_columns = WindowTables(basis, weights), int(present[: stack.free_columns].sum())
        parts = max(1, min(-(-count * rows.size // _BATCH_ELEMENTS), count // _SMALLEST_BATCH))
        for number in range(parts):
            part = slice(number * count // parts, (number + 1) * count // parts)
            owners = np.arange(len(members)).repeat(part.stop - part.start)
            batch = SeparateWindows(basis, weights) if count == 1 else SharedWindows(tables, owners)
            residuals = guess = _gather(responses.varying[part], common, windows, members)
            if responses.guess is not None:
                guess = _gather(responses.guess[part], common, windows, members)
            cap = np.full(len(owners), sieve.cap)
            if variances is not None:
                tested = np.s_[:, free_columns:, free_columns:]
                inverse = np.linalg.pinv(SeparateWindows(basis, weights).gram(variances[rows])[tested])
                moments = batch.moments(residuals)[:, free_columns:].reshape(
                    len(members), part.stop - part.start, -1
                )
                bound = _SCORE_BOUND * (moments @ inverse * moments).sum(axis=2) / 2
                cap = np.minimum(cap, np.where(variances[rows[:, :1]] > 0, bound, np.inf).ravel())
            centres, selected = windows.span.start + members, g._select(rows)._select(owners)
            yield _Piece(part, centres, batch, free_columns, residuals, guess, selected, cap)


def _gather(varying: Array, common: Array, windows: Windows, members: Array) -> Array:
    """A row for each window and response."""
    values = np.empty((len(members), len(varying), common.shape[1]), common.dtype)
    for k, (member, size) in enumerate(zip(members, windows.sizes[members], strict=True)):
        np.add(varying[:, windows.rows_of(member)], common[k, :size], out=values[k, :, :size])
        values[k, :, size:] = values[k, :, size - 1 : size]
    return values.reshape(-1, common.shape[1])


def _suits_single(g: GFunction, residuals: Array, sizes: Array) -> bool:
    """Whether float32 can hold these windows' Hessians, which square the range of G's values."""
    if not (g._bounded or g._linear):
        return False
    lengths = np.abs(residuals)
    largest = lengths.max(axis=1)
    small = (lengths < largest[:, None] / _SINGLE_RANGE) & (np.arange(lengths.shape[1]) < sizes[:, None])
    return bool(np.all((small.sum(axis=1) < _SMALL_SHARE * sizes) & (largest > 1e-9) & (largest < 1e9)))


def _contribution(sieve: Sieve, piece: _Piece, tolerance: Tolerance) -> tuple[Array, Array]:
    batch, residuals, g, cap = piece.batch, piece.residuals, piece.g, piece.cap
    needs_start = piece.free_columns or g._size > 1
    start = batch.moments(piece.guess) if needs_start else np.empty((len(residuals), 0))
    if g._size == 1:  # as many unknowns as equations: the alternative value is 0
        null = profile(batch, residuals, g, start[:, : piece.free_columns], cap, tolerance)
        return np.clip(null.value, 0, cap), null.converged
    if sieve.free is None:
        alternative = profile(batch, residuals, g, start, cap, tolerance)
        return np.clip(alternative.value, 0, cap), alternative.converged
    alternative = profile(batch, residuals, g, start, cap + 1, tolerance)
    # Where no curve at all satisfies G, the window says nothing about which curve is right.
    feasible = np.isfinite(alternative.value)
    floor = np.where(feasible, alternative.value, 0)
    null = profile(batch, residuals, g, start[:, : piece.free_columns], floor + cap, tolerance)
    return np.where(feasible, np.clip(null.value - floor, 0, cap), 0), null.converged & alternative.converged


def local_fit(windows: Windows, y: Array, guess: Array, g: GFunction) -> tuple[Array, Array]:
    """The estimate (2.5) as coordinates in each window's basis, and whether the search found it."""
    batch = SeparateWindows(windows.basis, windows.weights)
    start = batch.moments(guess[windows.rows])
    if g._linear:
        return start, np.ones(len(start), dtype=bool)
    best = profile(batch, y[windows.rows], g._select(windows.rows), start, np.full(len(start), 3.0), PRECISE)
    return best.beta, np.isfinite(best.value) & best.converged
