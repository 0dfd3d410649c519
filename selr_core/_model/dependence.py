"""How the rows are related. Each kind says how to resample them, and how to hold some out."""

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from selr_core._model.autoregression import fit_autoregression, seasons_of
from selr_core._model.hypothesis import parse_null
from selr_core._model.model import Model, restore_size
from selr_core._model.resampling import Draw, random_signs, resample
from selr_core._types import Array

_FOLDS = 5
_SERIES = 400  # resamples behind a standard error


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

    def normals(self, generator: np.random.Generator, count: int, correlation: float) -> Array:
        """Standard normal values (count, n), with this correlation between related rows."""
        return generator.standard_normal((count, self._design.n), np.float32)

    def affinity(self, errors: Array) -> float:
        """The average sum of products of related rows' errors, in a batch."""
        return 0.0

    def half_widths(self, weights: Array, residuals: Array, share: Array) -> Array:
        """Of the intervals for `weights @ y`. The residuals keep this `share` of the errors' variance."""
        variances = np.square(self._scores(weights, residuals, share)).sum(axis=1)
        return stdtrit(self._freedom(np.square(weights)), (1 + self._model.spec.confidence) / 2) * np.sqrt(
            variances
        )

    def covariance(self, weights: Array, residuals: Array, share: Array) -> tuple[Array, float]:
        """Of the estimates `weights @ y`, with its degrees of freedom."""
        scores = self._scores(weights, residuals, share)
        return scores @ scores.T, float(self._freedom(np.square(weights).sum(axis=0, keepdims=True))[0])

    def _freedom(self, squared_weights: Array) -> Array:
        """Satterthwaite's degrees of freedom, which are few when a few rows or clusters carry an estimate."""
        loads = self._totals(squared_weights)
        return np.maximum(np.square(loads.sum(axis=1)) / np.maximum(np.square(loads).sum(axis=1), 1e-300), 1)

    def _scores(self, weights: Array, residuals: Array, share: Array) -> Array:
        """(estimates, independent parts), whose squares add up to the variances."""
        return weights * restore_size(residuals, share)

    def _totals(self, values: Array) -> Array:
        return values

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

    def normals(self, generator: np.random.Generator, count: int, correlation: float) -> Array:
        shared = generator.standard_normal((count, self._count), np.float32) * correlation**0.5
        return super().normals(generator, count, 0) * (1 - correlation) ** 0.5 + shared[:, self._clusters]

    def affinity(self, errors: Array) -> float:
        return float(np.square(self._totals(errors)).sum() - np.square(errors).sum()) / len(errors)

    def _scores(self, weights: Array, residuals: Array, share: Array) -> Array:
        # A cluster's total loses what the fit took from it: about its part in the estimate.
        loads = self._totals(np.square(weights))
        kept = 1 - loads / np.maximum(loads.sum(axis=1, keepdims=True), 1e-300)
        return restore_size(self._totals(weights * residuals), kept)

    def _totals(self, values: Array) -> Array:
        n = len(self._clusters)
        return values @ sparse.csr_array((np.ones(n), self._clusters, np.arange(n + 1)))

    def _signs(self, generator: np.random.Generator, count: int) -> Array:
        return random_signs(generator, count, self._count).take(self._clusters, axis=1)


class Serial(Independent):
    independent = False
    in_time = True

    def notes(self) -> list[str]:
        note = "The rows were resampled as one time series, in the table's order"
        if seasons := seasons_of(self._model, self._model.pilot.errors):
            return [
                f"{note}, with a pattern that repeats every {' and every '.join(map(str, seasons))} rows."
            ]
        gaps = " Rows on either side of one left out count as neighbours." if self._design.dropped else ""
        return [f"{note}.{gaps}"]

    def normals(self, generator: np.random.Generator, count: int, correlation: float) -> Array:
        from scipy.signal import lfilter  # slow to import, and rarely needed

        shocks = super().normals(generator, count, 0)
        shocks[:, 1:] *= (1 - correlation**2) ** 0.5
        return lfilter([1.0], [1, -correlation], shocks)[:, np.argsort(np.argsort(self._design.positions))]

    def affinity(self, errors: Array) -> float:
        series = errors[:, np.argsort(self._design.positions)]
        return float((series[:, 1:] * series[:, :-1]).sum()) / len(errors)

    def _scores(self, weights: Array, residuals: Array, share: Array) -> Array:
        errors = restore_size(residuals, share)
        chunks = resample(self.sign_draw(errors, errors), len(errors), _SERIES, self._model.spec.seed)
        return np.hstack([weights @ drawn.T for _, drawn in chunks]) / np.sqrt(_SERIES)

    def folds(self) -> Array:
        time = np.argsort(np.argsort(self._design.positions))
        return time // max(2, round(np.sqrt(len(time)) / 2)) % _FOLDS

    def sign_draw(self, errors: Array, unrestricted: Array) -> Draw:
        """Signs on innovations. What a false null leaves in `errors` would pass for dependence."""
        tested = [term.column for term in parse_null(self._model.spec.null, self._design).restricted]
        series = fit_autoregression(self._model, unrestricted, self._design.x[:, tested])
        return lambda generator, count: series.simulate(generator, count).astype(self._precision)


def dependence_of(model: Model) -> Independent:
    if model.design.clusters is not None:
        return Clustered(model, model.design.clusters)
    return Serial(model) if model.spec.dependence else Independent(model)
