"""The parametric bootstrap. Multipliers cannot make an event where the data happen to have none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selr_core._bootstrap.lags import filtered
from selr_core._bootstrap.schemes import Scheme, for_rows
from selr_core._model.family import FAMILIES, Outcomes
from selr_core._model.model import Model
from selr_core._smoothing.absorber import group_totals
from selr_core._types import Array

CORRELATIONS = (0, 0.1, 0.25, 0.45, 0.7, 0.95)
_CALIBRATION_ELEMENTS = 2**16
# Counts that are zero less often than this are served by the wild bootstrap.
_SPARSE_ZEROS = 0.2
# A linear fit can leave the range of a chance or a count. It is held this share of the rarer outcome inside.
_MARGIN = 0.1
_PLENTY = 50  # events within half a window


@dataclass(frozen=True)
class OutcomeLaw:
    """Outcomes coded as 0 and 1 or as counts, with their `means` under a fit."""

    model: Model
    name: str
    observed: Array
    means: Array
    outcomes: Outcomes
    spread: Array  # the errors' standard deviations, in the model's working units
    factor: Array  # from the outcome's units to those

    def is_plentiful(self, columns: Array, bandwidth: float) -> bool:
        """Whether a window expects so many events, for each of these columns, that multipliers will do."""
        columns = columns * np.square(dilution := self.model.design.dilution)  # one repeat's
        variances = np.square(columns * self.spread)
        # A rare event's fourth moment is its variance times its squared size.
        fourth = variances * (3 * variances + np.square(columns * self.factor))
        events = np.square(variances @ dilution**-2) / np.maximum(fourth @ dilution**-2, 1e-300)
        return bool((events * min(1, bandwidth / np.ptp(self.model.u)) > _PLENTY).all())


class Parametric(Scheme):
    """New outcomes from their law. A Gaussian copula relates the rows as closely as their residuals are."""

    name = "parametric"

    def __init__(self, law: OutcomeLaw) -> None:
        self._law, self._design, self._correlation = law, law.model.design, 0.0
        if law.model.dependent:
            count, reached = -(-_CALIBRATION_ELEMENTS // len(law.means)), []
            for self._correlation in CORRELATIONS:
                reached.append(self._related_products(self(np.random.default_rng(0), count)))
            seen = self._related_products(((law.observed - law.means) * law.factor)[None])
            self._correlation = float(np.interp(seen, np.maximum.accumulate(reached), CORRELATIONS))

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        law = self._law
        drawn = law.outcomes(generator, self._normals(generator, count))
        if self._design.repeats is not None:
            drawn = self._with_repeats(generator, drawn.astype(np.float32), self._design.repeats)
        return np.subtract(drawn, law.means, dtype=np.float32) * law.factor.astype(np.float32)

    def _with_repeats(self, generator: np.random.Generator, drawn: Array, repeats: Array) -> Array:
        """A pair of rows gets the mean of all its outcomes, plus and minus their spread."""
        first, second = np.flatnonzero(repeats > 1).reshape(-1, 2).T
        rows, means, shape = 2 * repeats[first], self._law.means[first], (len(drawn), len(first))
        if self._law.name == "binomial":
            mean = generator.binomial(rows.astype(np.int64), means, shape) / rows
            spread = np.sqrt(mean * (1 - mean))
        else:
            spread = np.sqrt(mean := generator.poisson(rows * means, shape) / rows)
        drawn[:, first], drawn[:, second] = mean + spread, mean - spread
        return drawn

    def _normals(self, generator: np.random.Generator, count: int) -> Array:
        design, correlation = self._design, self._correlation

        def normals(size: int) -> Array:
            return generator.standard_normal((count, size), np.float32)

        if design.clusters is not None:
            return normals(design.n) * (1 - correlation) ** 0.5 + for_rows(design, normals) * correlation**0.5
        own = for_rows(design, normals)
        if not correlation:
            return own
        own[:, 1:] *= (1 - correlation**2) ** 0.5
        return filtered(own, np.array([correlation]), 1)[:, design.time]

    def _related_products(self, errors: Array) -> float:
        """Of standardised errors: their average sum over the pairs within clusters, or next in time."""
        errors = errors / self._law.spread
        if (clusters := self._design.clusters) is not None:
            return float(np.square(group_totals(errors, clusters)).sum() - np.square(errors).sum()) / len(
                errors
            )
        series = errors[:, np.argsort(self._design.positions)]
        return float((series[:, 1:] * series[:, :-1]).sum()) / len(errors)


def outcome_law(model: Model, fitted: Callable[[], Array]) -> OutcomeLaw | None:
    """The law of a two-valued outcome or of sparse counts, under any family. `fitted` is in working units."""
    y, linked = model.design.y, model.family.linked
    origin, step = y.min(), np.ptp(y)
    if not model.g._linear:
        return None
    if model.family.name != "poisson" and np.isin(y, (origin, y.max())).all():
        family, y, top = FAMILIES["binomial"], 1.0 * (y > origin), 1.0
    elif origin == 0 and np.mean(y == 0) > _SPARSE_ZEROS and not (y % 1).any():
        family, step, top = FAMILIES["poisson"], 1.0, np.inf
    else:
        return None
    if linked:
        means, slope = model.family.mean(model.eta), model.family.variance(model.eta)
    else:
        usual = np.average(y, weights=model.design.repeats)
        margin = _MARGIN * min(usual, top - usual)
        means, slope = (
            np.clip((fitted() * model.scale - origin) / step, margin, top - margin),
            np.ones(len(y)),
        )
    variances, outcomes = family.law(y, means)
    factor = step / (slope * model.scale)
    return OutcomeLaw(model, family.name, y, means, outcomes, np.sqrt(variances) * factor, factor)
