"""The statistic's windows at one bandwidth."""

from dataclasses import dataclass

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.grid import exact_grid, gauss_grid
from selr_core._likelihood.kernels import kernel_constants
from selr_core._likelihood.statistic import Sieve
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.model import Model
from selr_core._types import Array


@dataclass(frozen=True)
class Rung:
    """The statistic at one bandwidth."""

    sieve: Sieve
    weights: Array  # how many rows each centre stands for
    extent: tuple[float, float]  # Omega

    def asymptotic_df(self, thin: Array) -> float:
        """Theorems 3 and 4, with Omega less the stretches that thin windows leave out."""
        sieve, terms = self.sieve, self.sieve.x.shape[1]
        equations = (sieve.g._size - 1) * terms if sieve.free is None else terms - sieve.free
        borders = [self.extent[0], *(sieve.centres[1:] + sieve.centres[:-1]) / 2, self.extent[1]]
        length = np.diff(borders)[~thin].sum()
        return float(equations * length * kernel_constants(sieve.kernel.name).c_k / sieve.bandwidth)


def build_rung(model: Model, hypothesis: Hypothesis, bandwidth: float, variances: Array | None) -> Rung:
    u, spec, kernel = model.u, model.spec, model.spec.kernel_function
    interval = None if spec.interval is None else model.design.to_axis(spec.interval, "The interval")
    if interval is not None and (len(interval) != 2 or interval[0] >= interval[1]):
        raise InputError("The interval is not a range. Give its low end and then its high end.")
    low, high = (u[0], u[-1]) if interval is None else (max(interval[0], u[0]), min(interval[1], u[-1]))
    slack = 1e-12 * np.ptp(u)
    inside = u[(u >= low - slack) & (u <= high + slack)]
    if not len(inside):
        first, last = model.design.from_axis(u[[0, -1]])
        raise InputError(
            f"No rows lie in the interval. Choose one that holds data, between {first} and {last}."
        )
    centres, weights = exact_grid(inside) if spec.exact else gauss_grid(inside, bandwidth, kernel)
    x = model.x[:, hypothesis.free + [term.column for term in hypothesis.restricted]]
    free = None if spec.null is None else len(hypothesis.free)
    return Rung(
        Sieve(u, x, free, centres, bandwidth, kernel, model.g, spec.cap, spec.period, variances),
        weights,
        (low, high),
    )


def pvalue(observed: float, resampled: Array) -> float:
    """(1 + count) / (1 + resamples). Ties count as exceeding."""
    if not len(resampled):
        return float("nan")
    return float((1 + np.count_nonzero(resampled >= observed)) / (1 + len(resampled)))
