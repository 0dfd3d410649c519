"""New yes/no outcomes and counts. Random signs cannot make an event where the data happen to have none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selr_core._model.dependence import dependence_of
from selr_core._model.family import FAMILIES, Outcomes
from selr_core._model.model import Model
from selr_core._model.resampling import Draw
from selr_core._types import Array

_CORRELATIONS = (0, 0.1, 0.25, 0.45, 0.7, 0.95)
_CALIBRATION_ELEMENTS = 2**16
# Counts that are zero less often than this are served by random signs.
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
    _factor: Array

    def is_plentiful(self, columns: Array, bandwidth: float) -> bool:
        """Whether a window expects so many events, for each of these columns, that random signs will do."""
        variances = np.square(columns * self.spread)
        # A rare event's fourth moment is its variance times its squared size.
        fourth = variances * (3 * variances + np.square(columns * self._factor))
        events = np.square(variances.sum(axis=1)) / np.maximum(fourth.sum(axis=1), 1e-300)
        return bool((events * min(1, bandwidth / np.ptp(self.model.u)) > _PLENTY).all())

    def draw(self) -> Draw:
        """Errors in working units, with the dependence between rows carried by a Gaussian copula."""
        dependence = dependence_of(self.model)
        means, factor = self.means.astype(np.float32), self._factor.astype(np.float32)

        def errors(generator: np.random.Generator, count: int, correlation: float) -> Array:
            drawn = self.outcomes(generator, dependence.normals(generator, count, correlation))
            return np.subtract(drawn, means, dtype=np.float32) * factor

        correlation, count = 0.0, -(-_CALIBRATION_ELEMENTS // len(means))
        if not dependence.independent:
            reached = [
                dependence.affinity(errors(np.random.default_rng(0), count, trial) / self.spread)
                for trial in _CORRELATIONS
            ]
            seen = dependence.affinity(((self.observed - self.means) * self._factor / self.spread)[None])
            correlation = float(np.interp(seen, np.maximum.accumulate(reached), _CORRELATIONS))
        return lambda generator, count: errors(generator, count, correlation)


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
        margin = _MARGIN * min(y.mean(), top - y.mean())
        means, slope = (
            np.clip((fitted() * model.scale - origin) / step, margin, top - margin),
            np.ones(len(y)),
        )
    variances, outcomes = family.law(y, means)
    factor = step / (slope * model.scale)
    return OutcomeLaw(model, family.name, y, means, outcomes, np.sqrt(variances) * factor, factor)
