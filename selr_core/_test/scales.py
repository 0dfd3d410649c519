"""The statistic's windows at one bandwidth."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.statistic import Sieve
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.model import Model
from selr_core._runtime.reuse import reused
from selr_core._smoothing.kernels import KERNELS, Kernel, kernel_constants
from selr_core._smoothing.quadrature import exact_grid, gauss_grid
from selr_core._types import Array


@dataclass(frozen=True)
class Scale:
    """The statistic at one bandwidth."""

    sieve: Sieve
    rows: Array  # how many each centre stands for
    extent: tuple[float, float]  # Omega
    line_df: int | None = None  # for the one flat window over all of Omega: its equations less the parameters
    level_parameters: int | None = None  # if the windows are U's levels: those that the null estimates

    @property
    def bandwidth(self) -> float:
        if self.level_parameters is not None:
            return np.nan
        return self.sieve.bandwidth if self.line_df is None else np.inf

    @property
    def r_k(self) -> float:
        is_parametric = (self.line_df, self.level_parameters) != (None, None)
        return 2.0 if is_parametric else kernel_constants(self.sieve.kernel.name).r_k

    def asymptotic_df(self, thin: Array) -> float:
        """Theorems 3 and 4, with Omega less the stretches that thin windows leave out."""
        if self.line_df is not None:
            return float(self.line_df)
        sieve, terms = self.sieve, self.sieve.x.shape[1]
        equations = (sieve.g._size - 1) * terms if sieve.free is None else terms - sieve.free
        if self.level_parameters is not None:
            return float(max(equations * np.count_nonzero(~thin) - self.level_parameters, 0))
        borders = [self.extent[0], *(sieve.centres[1:] + sieve.centres[:-1]) / 2, self.extent[1]]
        length = np.diff(borders)[~thin].sum()
        return float(equations * length * kernel_constants(sieve.kernel.name).c_k / sieve.bandwidth)


def build_scales(
    model: Model, hypothesis: Hypothesis, bandwidths: list[float], variances: Array | None
) -> list[Scale]:
    """A scale for each bandwidth, from narrow to wide. The adaptive test ends with a straight line."""
    u, spec, kernel = model.u, model.spec, model.spec.kernel_function
    interval = None if spec.interval is None else model.design.to_axis(spec.interval, "The interval")
    if interval is not None and (len(interval) != 2 or interval[0] >= interval[1]):
        raise InputError("The interval is not a range. Give its low end and then its high end.")
    low, high = (u[0], u[-1]) if interval is None else (max(interval[0], u[0]), min(interval[1], u[-1]))
    slack = 1e-12 * np.ptp(u)
    kept, repeats = (u >= low - slack) & (u <= high + slack), model.design.repeats
    inside, counts = u[kept], None if repeats is None else repeats[kept]
    if not len(inside):
        first, last = model.design.from_axis(u[[0, -1]])
        raise InputError(
            f"No rows lie in the interval. Choose one that holds data, between {first} and {last}."
        )
    x = model.x[:, hypothesis.free + [term.column for term in hypothesis.restricted]]
    free = None if spec.null is None else len(hypothesis.free)

    def scale(
        bandwidth: float, kernel: Kernel, centres: Array, rows: Array, line_df: int | None = None
    ) -> Scale:
        sieve = Sieve(
            u, x, free, centres, bandwidth, kernel, model.g, spec.cap, spec.period, variances, repeats
        )
        return Scale(sieve, rows, (low, high), line_df)

    if model.design.levels is not None:
        parameters = sum(len(term.parameters) for term in hypothesis.restricted)
        return [replace(scale(bandwidths[0], kernel, *exact_grid(u, repeats)), level_parameters=parameters)]

    def grids() -> list[tuple[Array, Array]]:
        return [
            exact_grid(inside, counts)
            if spec.exact
            else gauss_grid(inside, width, kernel, spec.adaptive, counts)
            for width in bandwidths
        ]

    pairs = zip(bandwidths, reused(lambda: "grids", grids), strict=True)
    scales = [scale(width, kernel, *grid) for width, grid in pairs]
    line_df = sum(2 - min(2, len(term.parameters)) for term in hypothesis.restricted)
    if spec.adaptive and spec.period is None and line_df and high > low:
        whole = np.array([(low + high) / 2]), exact_grid(inside, counts)[1].sum(keepdims=True)
        reach = (high - low) / 2 * (1 + 1e-6)
        scales.append(scale(reach, KERNELS["uniform"], *whole, line_df=line_df))
    return scales
