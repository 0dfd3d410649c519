"""Each window's contribution to a statistic: its null value less its alternative value."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from selr_core._likelihood.batches import Batch, SeparateWindows, SharedWindow
from selr_core._likelihood.g_functions import GFunction, Mean
from selr_core._likelihood.kernels import Kernel
from selr_core._likelihood.solver import PRECISE, QUICK, Tolerance, profile
from selr_core._likelihood.windows import ROUNDING, Windows, build_windows
from selr_core._types import Array, Progress

ROWS_AN_EQUATION = 3
_BATCH_ELEMENTS = 2**18
_FEWEST_SHARING = 8
_FEWEST_SHARED_ELEMENTS = 4000
_SMALLEST_BATCH = 16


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


def is_thin(windows: Windows, g: GFunction) -> Array:
    needed = ROWS_AN_EQUATION * g._size * np.maximum(windows.ranks, 1)
    return windows.effective_sizes < needed * (1 - ROUNDING)


def contributions(
    sieve: Sieve, responses: Responses, tolerance: Tolerance, progress: Progress | None = None
) -> Contributions:
    count, centres = len(responses.varying), len(sieve.centres)
    result = Contributions(
        np.zeros((count, centres)),
        np.zeros(centres, dtype=bool),
        np.zeros(centres, dtype=bool),
        np.zeros((count, centres), dtype=bool),
    )
    free = sieve.free or 0
    rounding = 1e-14 * np.abs(responses.common).max()
    for windows in build_windows(sieve.u, sieve.x, sieve.centres, sieve.bandwidth, sieve.kernel, free=free):
        result.thin[windows.span] = thin = is_thin(windows, sieve.g)
        usable = np.flatnonzero(~thin)
        basis, independent = windows.without_lone_rows(usable)
        result.reduced[windows.span.start + usable] = ~independent.all(axis=1)
        # The free curves absorb their share of the common part, whatever its size.
        common = responses.common[windows.rows[usable]]
        leading = SeparateWindows(basis[:, : 2 * free], windows.weights[usable])
        common = common - leading.expand(leading.moments(common))
        # The likelihood has no scale, so it would take the rounding left by an exact fit for data.
        common[np.abs(common) < rounding] = 0

        stack = _Stack(windows, usable, basis, independent, common, 2 * free)
        if count >= _FEWEST_SHARING and count * windows.sizes.max() >= _FEWEST_SHARED_ELEMENTS:
            pieces = _by_window(stack, responses, sieve.g, single=tolerance is QUICK)
        else:
            pieces = _all_windows(stack, responses)
        for piece in pieces:
            place = piece.responses, windows.span.start + piece.windows
            values, converged = _contribution(sieve, piece, tolerance)
            result.values[place] = values.reshape(-1, len(piece.windows))
            result.unconverged[place] = ~converged.reshape(-1, len(piece.windows))
            if progress:
                progress((windows.span.start + piece.windows[-1] + 1) / centres)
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


@dataclass(frozen=True)
class _Piece:
    """One batch for the solver: these responses in these windows."""

    responses: slice
    windows: Array
    batch: Batch
    free_columns: int
    residuals: Array
    guess: Array


def _all_windows(stack: _Stack, responses: Responses) -> Iterator[_Piece]:
    """For a few responses, the cost is in NumPy's calls, so all windows are solved together."""
    if not len(stack.usable):
        return
    rows, weights = stack.windows.rows[stack.usable], stack.windows.weights[stack.usable]
    together = max(1, _BATCH_ELEMENTS // stack.basis.size)
    for start in range(0, len(responses.varying), together):
        part = slice(start, start + together)
        count = len(responses.varying[part])
        batch = SeparateWindows(np.tile(stack.basis, (count, 1, 1)), np.tile(weights, (count, 1)))
        residuals = guess = (stack.common + responses.varying[part, rows]).reshape(batch.weights.shape)
        if responses.guess is not None:
            guess = (stack.common + responses.guess[part, rows]).reshape(batch.weights.shape)
        yield _Piece(part, stack.usable, batch, stack.free_columns, residuals, guess)


def _by_window(stack: _Stack, responses: Responses, g: GFunction, single: bool) -> Iterator[_Piece]:
    count, windows = len(responses.varying), stack.windows
    for k, window in enumerate(stack.usable):
        size, independent = windows.sizes[window], stack.independent[k]
        if not independent.any():
            continue
        rows, common = slice(windows.first[window], windows.first[window] + size), stack.common[k, :size]
        dtype = (
            np.float32 if single and _suits_single(g, responses.varying[:4, rows] + common) else np.float64
        )
        batch = SharedWindow(stack.basis[k, independent, :size], windows.weights[window, :size], dtype)
        common, free_columns = common.astype(dtype), int(independent[: stack.free_columns].sum())
        pieces = max(1, min(-(-count * size // _BATCH_ELEMENTS), count // _SMALLEST_BATCH))
        for piece in range(pieces):
            part = slice(piece * count // pieces, (piece + 1) * count // pieces)
            residuals = guess = np.add(responses.varying[part, rows], common, dtype=dtype)
            if responses.guess is not None:
                guess = np.add(responses.guess[part, rows], common, dtype=dtype)
            yield _Piece(part, stack.usable[k : k + 1], batch, free_columns, residuals, guess)


def _suits_single(g: GFunction, residuals: Array) -> bool:
    """Whether float32 can hold this window's Hessian, which squares the range of G's values."""
    if not (g._bounded or isinstance(g, Mean)):
        return False
    sizes = np.abs(residuals)
    return bool(np.count_nonzero(sizes < sizes.max() / 200) < 0.2 * sizes.size and 1e-9 < sizes.max() < 1e9)


def _contribution(sieve: Sieve, piece: _Piece, tolerance: Tolerance) -> tuple[Array, Array]:
    batch, residuals, g = piece.batch, piece.residuals, sieve.g
    cap = np.full(len(residuals), sieve.cap)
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
    if isinstance(g, Mean):
        return start, np.ones(len(start), dtype=bool)
    best = profile(batch, y[windows.rows], g, start, np.full(len(start), 3.0), PRECISE)
    return best.beta, np.isfinite(best.value) & best.converged
