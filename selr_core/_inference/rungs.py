"""The statistic's windows at one bandwidth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.grid import exact_grid, gauss_grid
from selr_core._likelihood.kernels import KERNELS, Kernel, kernel_constants
from selr_core._likelihood.statistic import Sieve
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.model import Model
from selr_core._types import Array

# Slow changes are the commonest, so the adaptive test spends most of its level on the widest scales.
# The line comes first. Where the noise changes, narrow windows see little beyond the quietest stretch.
_HEAD_STARTS, _HEAD_STARTS_IF_WEIGHTED = (0.2, 0, 0, -0.6), (0, 0, -0.4, -0.6)
# A change shows best where the noise is low, so that test weights a window by this power of the noise there.
_NOISE_POWER = -0.5


@dataclass(frozen=True)
class Rung:
    """The statistic at one bandwidth."""

    sieve: Sieve
    rows: Array  # how many each centre stands for
    weights: Array  # in the sum, which are those unless the adaptive test favours quiet stretches
    extent: tuple[float, float]  # Omega
    head_start: float = 0.0  # over the other rungs, in standard deviations
    line_df: int | None = None  # for the one flat window over all of Omega: its equations less the parameters

    @property
    def bandwidth(self) -> float:
        return self.sieve.bandwidth if self.line_df is None else np.inf

    @property
    def scale(self) -> float:
        return kernel_constants(self.sieve.kernel.name).r_k if self.line_df is None else 2.0

    def asymptotic_df(self, thin: Array) -> float:
        """Theorems 3 and 4, with Omega less the stretches that thin windows leave out."""
        if self.line_df is not None:
            return float(self.line_df)
        sieve, terms = self.sieve, self.sieve.x.shape[1]
        equations = (sieve.g._size - 1) * terms if sieve.free is None else terms - sieve.free
        borders = [self.extent[0], *(sieve.centres[1:] + sieve.centres[:-1]) / 2, self.extent[1]]
        length = np.diff(borders)[~thin].sum()
        return float(equations * length * kernel_constants(sieve.kernel.name).c_k / sieve.bandwidth)


def build_rungs(
    model: Model, hypothesis: Hypothesis, bandwidths: list[float], variances: Array | None
) -> list[Rung]:
    """A rung for each bandwidth, from narrow to wide. The adaptive test ends with a straight line."""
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
    x = model.x[:, hypothesis.free + [term.column for term in hypothesis.restricted]]
    free = None if spec.null is None else len(hypothesis.free)

    def rung(bandwidth: float, kernel: Kernel, centres: Array, rows: Array, **others: Any) -> Rung:
        sieve = Sieve(u, x, free, centres, bandwidth, kernel, model.g, spec.cap, spec.period, variances)
        weights = rows
        if spec.adaptive and free is not None and model.weighted:
            weights = rows * np.interp(centres, u, model.scale * model.root) ** _NOISE_POWER
            weights *= rows.sum() / weights.sum()
        return Rung(sieve, rows, weights, (low, high), **others)

    rungs, (for_line, *head_starts) = [], _HEAD_STARTS_IF_WEIGHTED if model.weighted else _HEAD_STARTS
    for place, width in enumerate(bandwidths, 1):
        grid = exact_grid(inside) if spec.exact else gauss_grid(inside, width, kernel, spec.adaptive)
        head_start = head_starts[min(len(bandwidths) - place, len(head_starts) - 1)]
        rungs.append(rung(width, kernel, *grid, head_start=head_start * spec.adaptive))
    line_df = sum(2 - min(2, len(term.parameters)) for term in hypothesis.restricted)
    if spec.adaptive and spec.period is None and line_df and high > low:
        whole = np.array([(low + high) / 2]), np.array([float(len(inside))])
        reach = (high - low) / 2 * (1 + 1e-6)
        rungs.append(rung(reach, KERNELS["uniform"], *whole, head_start=for_line, line_df=line_df))
    return rungs


def pvalue(statistics: Array) -> float:
    """(1 + count) / (1 + resamples), for the data's statistic and then the resamples'. Ties count."""
    return float(np.mean(statistics >= statistics[0])) if len(statistics) > 1 else float("nan")
