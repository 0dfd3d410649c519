"""The statistic of the data and of each resample, window by window, at one bandwidth or several."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.grid import exact_grid, gauss_grid
from selr_core._likelihood.kernels import Kernel, kernel_constants
from selr_core._likelihood.solver import PRECISE, QUICK
from selr_core._likelihood.statistic import Contributions, Responses, Sieve, contributions
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.influence import Influence, influence_of
from selr_core._model.model import Model
from selr_core._model.null_fit import NullFit
from selr_core._model.resampling import Draw, asymmetric_draw, resample, symmetric_draw
from selr_core._types import Array, Progress, part_of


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


def build_rung(
    model: Model,
    hypothesis: Hypothesis | None,
    kernel: Kernel,
    bandwidth: float,
    interval: Array | None = None,
    exact: bool = False,
    cap: float = 1.0,
) -> Rung:
    """`hypothesis` is None for the goodness-of-fit statistic."""
    u = model.u
    low, high = (u[0], u[-1]) if interval is None else (max(interval[0], u[0]), min(interval[1], u[-1]))
    slack = 1e-12 * np.ptp(u)
    inside = u[(u >= low - slack) & (u <= high + slack)]
    if not len(inside):
        first, last = model.design.from_axis(u[[0, -1]])
        raise InputError(
            f"No rows lie in the interval. Choose one that holds data, between {first} and {last}."
        )
    centres, weights = exact_grid(inside) if exact else gauss_grid(inside, bandwidth, kernel)
    x, free = model.x, None
    if hypothesis is not None:
        x, free = (
            x[:, hypothesis.free + [term.column for term in hypothesis.restricted]],
            len(hypothesis.free),
        )
    return Rung(Sieve(u, x, free, centres, bandwidth, kernel, model.g, cap), weights, (low, high))


def observed_responses(model: Model, null: NullFit) -> Responses:
    tamed = None if isinstance(model.g, Mean) else (model.pseudo_response - model.y)[None]
    return Responses(null.remainder, np.zeros((1, len(model.y))), tamed)


def observe(model: Model, null: NullFit, rung: Rung) -> Contributions:
    return contributions(rung.sieve, observed_responses(model, null), PRECISE)


def bootstrap(
    model: Model,
    null: NullFit,
    rungs: list[Rung],
    serial: bool,
    resamples: int,
    seed: int,
    progress: Progress | None,
) -> list[Array]:
    """For each rung, the contributions (resamples, centres). Every rung sees the same resamples."""
    values = [np.zeros((resamples, len(rung.weights))) for rung in rungs]
    if not resamples:
        return values
    draw, influence = _choose_draw(model, null, rungs[0], serial)
    linear = isinstance(influence.g, Mean)
    sieves = [replace(rung.sieve, g=Mean()) if linear else rung.sieve for rung in rungs]
    for part, errors in resample(draw, len(model.y), resamples, seed):
        errors = null.refit(errors, influence)
        responses = Responses(null.nuisance, errors, None if linear else influence(errors))
        chunk_progress = part_of(progress, part.start, resamples, len(errors))
        for number, sieve in enumerate(sieves):
            report = part_of(chunk_progress, number, len(sieves))
            values[number][part] = contributions(sieve, responses, QUICK, report).values
    return values


def _choose_draw(model: Model, null: NullFit, rung: Rung, serial: bool) -> tuple[Draw, Influence]:
    if model.g._is_odd(null.errors):
        return symmetric_draw(model, null.errors, model.pilot.errors, serial), null.influence
    if not serial and model.design.clusters is None:
        return asymmetric_draw(model, null.errors), null.influence
    if rung.sieve.free is None:
        raise InputError(
            "With dependent rows, the goodness-of-fit test needs a G that is odd: G(-e) = -G(e). Choose "
            "symmetry or zero skew, or treat the rows as independent."
        )
    # To first order the statistic is the mean's, on the errors' influence (Theorem 2), which can flip.
    errors, unrestricted = null.influence(null.errors), null.influence(model.pilot.errors)
    return symmetric_draw(model, errors, unrestricted, serial), influence_of(Mean(), errors)


def pvalue(observed: float, resampled: Array) -> float:
    """(1 + count) / (1 + resamples). Ties count as exceeding."""
    if not len(resampled):
        return float("nan")
    return float((1 + np.count_nonzero(resampled >= observed)) / (1 + len(resampled)))
