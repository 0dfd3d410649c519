"""Random multipliers, and resamples in chunks of bounded memory."""

from collections.abc import Callable, Iterator

import numpy as np

from selr_core._types import Array

# Given a generator and a count, errors of shape (count, n).
Draw = Callable[[np.random.Generator, int], Array]
# Given a generator, a count and a size, independent values of that shape with mean 0 and variance 1.
Multipliers = Callable[[np.random.Generator, int, int], Array]

_CHUNK_ELEMENTS = 2**23
_SMALLEST_CHUNK = 20


def resample(draw: Draw, n: int, resamples: int, seed: int) -> Iterator[tuple[slice, Array]]:
    """The resamples, in chunks of bounded memory."""
    generator = np.random.default_rng(seed)
    chunks = -(-resamples // max(_SMALLEST_CHUNK, _CHUNK_ELEMENTS // n))
    for chunk in range(chunks):
        start, stop = chunk * resamples // chunks, (chunk + 1) * resamples // chunks
        yield slice(start, stop), draw(generator, stop - start)


def normal_draw(spread: Array) -> Draw:
    """Independent normal errors with the given standard deviations."""
    spread = spread.astype(np.float32)
    return lambda generator, count: generator.standard_normal((count, len(spread)), np.float32) * spread


def rademacher(generator: np.random.Generator, count: int, size: int) -> Array:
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


def unflipped_share(clusters: int) -> float:
    """Of the resamples, those in which so many clusters all have one sign."""
    return 0.5 ** (clusters - 1)
