"""Resampled errors that satisfy E[G | U] = 0. The kinds of bootstrap differ only in how they draw."""

from collections.abc import Callable, Iterator

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.batches import SeparateWindows
from selr_core._likelihood.g_functions import QUANTILE_SMOOTHING, GFunction
from selr_core._likelihood.solver import PRECISE, maximise
from selr_core._model.model import Model
from selr_core._types import Array

# Given a generator and a count, errors of shape (count, n).
Draw = Callable[[np.random.Generator, int], Array]
# Given a generator, a count and a size, independent values of that shape with mean 0 and variance 1.
Multipliers = Callable[[np.random.Generator, int, int], Array]

_CHUNK_ELEMENTS = 2**23
_SMALLEST_CHUNK = 20
_SMALLEST_POOL = 50


def resample(draw: Draw, n: int, resamples: int, seed: int) -> Iterator[tuple[slice, Array]]:
    """The resamples, in chunks of bounded memory."""
    generator = np.random.default_rng(seed)
    chunks = -(-resamples // max(_SMALLEST_CHUNK, _CHUNK_ELEMENTS // n))
    for chunk in range(chunks):
        start, stop = chunk * resamples // chunks, (chunk + 1) * resamples // chunks
        yield slice(start, stop), draw(generator, stop - start)


def asymmetric_draw(model: Model, errors: Array) -> Draw:
    """For independent rows and a G that is not odd, which random signs would violate."""
    g, plain, root = model.spec.g_function, errors / model.root, model.root.astype(np.float32)
    tau = g._quantile
    draw = _reweighted_draw(model, plain) if tau is None else _two_point_draw(g, tau, plain)
    return lambda generator, count: draw(generator, count) * root


def normal_draw(spread: Array) -> Draw:
    """Independent normal errors with the given standard deviations."""
    spread = spread.astype(np.float32)
    return lambda generator, count: generator.standard_normal((count, len(spread)), np.float32) * spread


def random_signs(generator: np.random.Generator, count: int, size: int) -> Array:
    bits = np.unpackbits(np.frombuffer(generator.bytes(-(-count * size // 8)), np.uint8), count=count * size)
    signs = bits.view(np.int8).reshape(count, size)
    signs += signs
    signs -= 1
    return signs


def skewed_multipliers(third_moment: float) -> Multipliers:
    high = np.float32((third_moment + np.sqrt(third_moment**2 + 4)) / 2)
    return lambda generator, count, size: np.where(
        generator.random((count, size), np.float32) < 1 / (1 + high**2), high, -1 / high
    )


def _two_point_draw(g: GFunction, tau: float, errors: Array) -> Draw:
    """Each error keeps its distance from G's root, and takes a side with odds that make G average zero.

    The factors 2 tau and 2 (1 - tau) keep the errors' density at the root, which sets the estimate's noise.
    """
    root = float(QUANTILE_SMOOTHING * np.arctanh(1 - 2 * tau))
    distance = np.abs(errors - root) + 1e-9
    below, above = root - 2 * tau * distance, root + 2 * (1 - tau) * distance
    low, high = g._values(below)[0], g._values(above)[0]
    chance_below = high / (high - low)
    below, above = below.astype(np.float32), above.astype(np.float32)
    return lambda generator, count: np.where(
        generator.random((count, len(errors)), dtype=np.float32) < chance_below, below, above
    )


def _reweighted_draw(model: Model, errors: Array) -> Draw:
    """Each error is drawn from its neighbours along U, with their empirical likelihood weights."""
    n = len(errors)
    pool_size = max(_SMALLEST_POOL, n * model.pilot_bandwidth / np.ptp(model.u))
    for count in (max(1, int(n // pool_size)), 1):
        pools = np.array_split(errors, count)
        weights = [_likelihood_weights(model.spec.g_function, pool) for pool in pools]
        if all(weight is not None for weight in weights):
            pairs = list(zip(pools, weights, strict=True))
            return lambda generator, size: np.hstack(
                [generator.choice(pool, (size, len(pool)), p=weight) for pool, weight in pairs]
            )
    raise InputError(
        "No reweighting of these residuals makes this G average zero, so its null cannot be resampled. "
        "Check that each formula takes both signs over the residuals' range."
    )


def _likelihood_weights(g: GFunction, errors: Array) -> Array | None:
    batch = SeparateWindows(np.ones((1, 1, len(errors))), np.full((1, len(errors)), 1 / len(errors)))
    found = maximise(batch, g._values(errors[None]), np.array([np.inf]), PRECISE)
    weights = 1 / found.denominators[0]
    return weights / weights.sum() if np.isfinite(found.value[0]) else None
