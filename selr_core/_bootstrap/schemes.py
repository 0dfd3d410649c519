"""The bootstrap schemes. Each draws errors (count, n) that satisfy E[G | U] = 0, and differs only in that."""

from collections.abc import Callable
from functools import partial

import numpy as np

from selr_core._bootstrap.autoregression import fit_autoregression
from selr_core._bootstrap.resampling import rademacher, skewed_multipliers
from selr_core._errors import InputError
from selr_core._likelihood.batches import SeparateWindows
from selr_core._likelihood.g_functions import QUANTILE_SMOOTHING, GFunction
from selr_core._likelihood.solver import PRECISE, maximise
from selr_core._model.design import Design
from selr_core._model.model import Model
from selr_core._types import Array

_SMALLEST_POOL = 50


def for_rows(design: Design, draw: Callable[[int], Array]) -> Array:
    """(count, n), from `draw(size)` of (count, size): a value of its own for each row, or each cluster."""
    if design.shared_draws is not None:
        places, size = design.shared_draws
        return draw(size).take(places, 1)
    return (
        draw(design.n)
        if design.clusters is None
        else draw(int(design.clusters.max()) + 1).take(design.clusters, 1)
    )


def with_repeats(design: Design, multipliers: Array) -> Array:
    """A pair of rows with repeats gets the mean of so many multipliers, plus and minus their spread."""
    if design.repeats is None:
        return multipliers
    sides = 1 - 2 * (np.cumsum(design.repeats > 1) % 2)
    spread = sides * np.sqrt(1 - 1 / design.repeats)
    return multipliers * design.dilution.astype(np.float32) + spread.astype(np.float32)


class Scheme:
    name: str  # as `SelrResult.bootstrap` gives it

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        raise NotImplementedError


class Wild(Scheme):
    """Each error times a two-point multiplier: Rademacher's or, if `skewed`, one with a third moment."""

    name = "wild"
    # Twice Mammen's, since the samples that mislead lack the largest errors, and so understate the skewness.
    third_moment = 2.0

    def __init__(self, model: Model, errors: Array, skewed: bool = False) -> None:
        self._model, self._errors = model, errors.astype(float if model.g._raw else np.float32)
        self._multipliers = skewed_multipliers(self.third_moment) if skewed else rademacher
        self.name = "skewed " * skewed + self.name

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        design = self._model.design
        multipliers = for_rows(design, partial(self._multipliers, generator, count))
        return (with_repeats(design, multipliers) if design.clusters is None else multipliers) * self._errors


class WildCluster(Wild):
    """One multiplier a cluster."""

    name = "wild cluster"
    third_moment = 1.0  # clusters are too few for rare, large multipliers


class WildBlock(Wild):
    """One multiplier for each block of n^(1/3) rows of a series. The blocks start anywhere."""

    name = "wild block"

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        n = len(self._errors)
        length = round(n ** (1 / 3))
        blocks = (self._model.design.time + generator.integers(length, size=(count, 1))) // length
        return (
            np.take_along_axis(self._multipliers(generator, count, n // length + 2), blocks, 1) * self._errors
        )


class AutoregressiveSieve(Wild):
    """Multipliers on the innovations of an autoregression."""

    name = "sieve"

    def __init__(self, model: Model, errors: Array, skewed: bool = False) -> None:
        super().__init__(model, errors, skewed)
        self._series = fit_autoregression(model, errors)

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        return self._series.simulate(generator, count, self._multipliers).astype(self._errors.dtype)


class WildQuantile(Scheme):
    """Each error keeps its distance from G's root, and takes a side with odds that make G average zero.

    The factors 2 tau and 2 (1 - tau) keep the errors' density at the root, which sets the estimate's noise.
    """

    name = "wild quantile"

    def __init__(self, model: Model, errors: Array, tau: float) -> None:
        centre, g = float(QUANTILE_SMOOTHING * np.arctanh(1 - 2 * tau)), model.spec.g_function
        self._design = model.design
        distance = np.abs(errors / model.root - centre) + 1e-9
        sides = np.array([centre - 2 * tau * distance, centre + 2 * (1 - tau) * distance])
        low, high = g._values(sides)[0]
        self._chance_below, self._sides = high / (high - low), (sides * model.root).astype(np.float32)

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        below = for_rows(self._design, lambda size: generator.random((count, size), dtype=np.float32))
        return np.where(below < self._chance_below, self._sides[0], self._sides[1])


class Reweighted(Scheme):
    """Each error is drawn from its neighbours along U, with their empirical likelihood weights."""

    name = "reweighted"

    def __init__(self, model: Model, errors: Array) -> None:
        n, self._root = len(errors), model.root
        pool_size = max(_SMALLEST_POOL, n * model.pilot_bandwidth / np.ptp(model.u))
        for count in (max(1, int(n // pool_size)), 1):
            pools = np.array_split(errors / model.root, count)
            self._pools = [(pool, _likelihood_weights(model.spec.g_function, pool)) for pool in pools]
            if all(weights is not None for _, weights in self._pools):
                return
        raise InputError(
            "No reweighting of these residuals makes this G average zero, so its null cannot be resampled. "
            "Check that each formula takes both signs over the residuals' range."
        )

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        drawn = [generator.choice(pool, (count, len(pool)), p=weights) for pool, weights in self._pools]
        return np.hstack(drawn) * self._root


def _likelihood_weights(g: GFunction, errors: Array) -> Array | None:
    batch = SeparateWindows(np.ones((1, 1, len(errors))), np.full((1, len(errors)), 1 / len(errors)))
    found = maximise(batch, g._values(errors[None]), np.array([np.inf]), PRECISE)
    weights = 1 / found.denominators[0]
    return weights / weights.sum() if np.isfinite(found.value[0]) else None
