"""How the rows are related. Each kind says how to resample them, and how to hold some out."""

import numpy as np

from selr_core._model.autoregression import fit_autoregression
from selr_core._model.model import Model
from selr_core._model.resampling import Draw, random_signs
from selr_core._types import Array

_FOLDS = 5


class Independent:
    independent = True
    in_time = False

    def __init__(self, model: Model) -> None:
        self._model, self._design = model, model.design
        self._precision = float if model.g._raw else np.float32

    def notes(self) -> list[str]:
        return []

    def folds(self) -> Array | None:
        """Each row's fold for cross-validation. None leaves out single rows."""
        return None

    def sign_draw(self, errors: Array, unrestricted: Array) -> Draw:
        """Random signs on `errors`. `unrestricted` are the errors when every curve is free."""
        errors = errors.astype(self._precision)
        return lambda generator, count: self._signs(generator, count) * errors

    def _signs(self, generator: np.random.Generator, count: int) -> Array:
        return random_signs(generator, count, self._design.n)


class Clustered(Independent):
    independent = False

    def __init__(self, model: Model, clusters: Array) -> None:
        super().__init__(model)
        self._clusters, self._count = clusters, int(clusters.max()) + 1

    def notes(self) -> list[str]:
        return [f"The rows were resampled in {self._count:,} clusters."]

    def folds(self) -> Array:
        return self._clusters % _FOLDS

    def _signs(self, generator: np.random.Generator, count: int) -> Array:
        return random_signs(generator, count, self._count)[:, self._clusters]


class Serial(Independent):
    independent = False
    in_time = True

    def notes(self) -> list[str]:
        gaps = " Rows on either side of one left out count as neighbours." if self._design.dropped else ""
        return [f"The rows were resampled as one time series, in the table's order.{gaps}"]

    def folds(self) -> Array:
        time = np.argsort(np.argsort(self._design.positions))
        return time // max(2, round(np.sqrt(len(time)) / 2)) % _FOLDS

    def sign_draw(self, errors: Array, unrestricted: Array) -> Draw:
        """Signs on innovations. What a false null leaves in `errors` would pass for dependence."""
        series = fit_autoregression(self._model, unrestricted, random_signs)
        return lambda generator, count: series.simulate(self._signs(generator, count)).astype(self._precision)


def dependence_of(model: Model) -> Independent:
    if model.design.clusters is not None:
        return Clustered(model, model.design.clusters)
    return Serial(model) if model.spec.dependence else Independent(model)
