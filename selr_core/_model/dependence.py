"""How the rows are related. Each kind says how to resample them, and how to hold some out."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import orth
from scipy.special import stdtrit

from selr_core._likelihood.absorber import Levels
from selr_core._model.autoregression import fit_autoregression, seasons_of
from selr_core._model.hypothesis import parse_null
from selr_core._model.lags import filtered
from selr_core._model.model import Model, restore_size
from selr_core._model.resampling import Draw, Multipliers, random_signs, resample, skewed_multipliers
from selr_core._model.spread import spread_along_x
from selr_core._types import Array

_FOLDS = 5
_UNEQUAL = 0.8  # clusters are unequal if they count as less than this share of their number
_HEAVY, _MOST_LEVERAGE = 0.1, 0.9  # a cluster's leverage: where it starts to matter, and the most allowed for
_HEAVY_TAILS = 1.0  # excess kurtosis, which must also be three standard errors
_SERIES = 400  # resamples behind a standard error


class Independent:
    independent = True
    in_time = False
    # The third moment of `skewed_draw`'s multipliers. Twice the usual one, since a sample that misleads is
    # one that lacks the largest errors, and so understates the skewness.
    skew = 2.0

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
        return self._multiplied(errors, unrestricted, random_signs)

    def skewed_draw(self, errors: Array, unrestricted: Array) -> Draw:
        """Multipliers that keep the errors' lopsidedness."""
        return self._multiplied(errors, unrestricted, skewed_multipliers(self.skew))

    def run_draws(self, errors: Array) -> list[Draw]:
        """Further draws, if large errors may come in runs that `sign_draw` breaks up."""
        return []

    def restored(self, residuals: Array, share: Array, columns: Callable[[], Array]) -> Array:
        """The errors behind the residuals of a fit that spans `columns`, and leaves this `share` of each."""
        return restore_size(residuals, share)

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

    def _multiplied(self, errors: Array, unrestricted: Array, multipliers: Multipliers) -> Draw:
        errors = errors.astype(self._precision)
        return lambda generator, count: multipliers(generator, count, len(errors)) * errors


class Clustered(Independent):
    independent = False
    skew = 1.0  # clusters are too few for rare, large multipliers

    def __init__(self, model: Model, clusters: Array) -> None:
        super().__init__(model)
        self._clusters, self.count = clusters, int(clusters.max()) + 1
        # How many equal clusters they are worth.
        self.worth = len(clusters) ** 2 / np.square(np.bincount(clusters), dtype=float).sum()
        self.unequal = self.worth < _UNEQUAL * self.count
        self.unflipped = 0.5 ** (self.count - 1)  # the share of resamples whose clusters all have one sign

    def notes(self) -> list[str]:
        return [f"The rows were treated as dependent within {self.count:,} clusters."]

    def folds(self) -> Array:
        return self._clusters % _FOLDS

    def restored(self, residuals: Array, share: Array, columns: Callable[[], Array]) -> Array:
        """A large cluster pulls the fit toward itself. It gets its residuals from a fit without it."""
        errors = restore_size(residuals, share)
        if not self.unequal:
            return errors
        spanned = columns()
        spanned = spanned / np.maximum(np.linalg.norm(spanned, axis=0), 1e-300)
        basis = orth(spanned - Levels(self._design.effects, 1 / self._model.scale).fitted(spanned), 1e-7)
        for cluster in np.flatnonzero(self._totals(np.square(basis).sum(axis=1)) > _HEAVY):
            rows = np.flatnonzero(self._clusters == cluster)
            directions, roots, _ = np.linalg.svd(basis[rows], full_matrices=False)
            leverages = np.minimum(np.square(roots), _MOST_LEVERAGE)
            errors[rows] += directions @ (leverages / (1 - leverages) * (residuals[rows] @ directions))
        return errors

    def normals(self, generator: np.random.Generator, count: int, correlation: float) -> Array:
        shared = generator.standard_normal((count, self.count), np.float32) * correlation**0.5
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

    def _multiplied(self, errors: Array, unrestricted: Array, multipliers: Multipliers) -> Draw:
        errors, clusters = errors.astype(self._precision), self._clusters
        return lambda generator, count: multipliers(generator, count, self.count).take(clusters, 1) * errors


class Serial(Independent):
    independent = False
    in_time = True

    def notes(self) -> list[str]:
        note = "The rows were treated as one time series, in the table's order"
        if seasons := seasons_of(self._model, self._model.pilot.errors):
            return [
                f"{note}, with a pattern that repeats every {' and every '.join(map(str, seasons))} rows."
            ]
        gaps = " Rows on either side of one left out count as neighbours." if self._design.dropped else ""
        return [f"{note}.{gaps}"]

    def run_draws(self, errors: Array) -> list[Draw]:
        """One sign for each block of rows, where the tails are heavy or the noise swells with X."""
        pilot, n = self._model.pilot.errors, len(errors)
        scores = pilot / self._model.spread(pilot)
        excess = np.mean(scores**4) / np.mean(scores**2) ** 2 - 3
        heavy = excess >= max(_HEAVY_TAILS, 3 * np.sqrt(24 / n))
        if not heavy and not np.ptp(spread_along_x(scores, self._design.x)):
            return []
        time, length = self._design.time, round(n ** (1 / 3))
        errors = errors.astype(self._precision)

        def draw(generator: np.random.Generator, count: int) -> Array:
            blocks = (time + generator.integers(length, size=(count, 1))) // length
            return np.take_along_axis(random_signs(generator, count, n // length + 2), blocks, 1) * errors

        return [draw]

    def normals(self, generator: np.random.Generator, count: int, correlation: float) -> Array:
        shocks = super().normals(generator, count, 0)
        shocks[:, 1:] *= (1 - correlation**2) ** 0.5
        return filtered(shocks, np.array([correlation]), 1)[:, self._design.time]

    def affinity(self, errors: Array) -> float:
        series = errors[:, np.argsort(self._design.positions)]
        return float((series[:, 1:] * series[:, :-1]).sum()) / len(errors)

    def _scores(self, weights: Array, residuals: Array, share: Array) -> Array:
        errors = restore_size(residuals, share)
        chunks = resample(self.sign_draw(errors, errors), len(errors), _SERIES, self._model.spec.seed)
        return np.hstack([weights @ drawn.T for _, drawn in chunks]) / np.sqrt(_SERIES)

    def folds(self) -> Array:
        time = self._design.time
        return time // max(2, round(np.sqrt(len(time)) / 2)) % _FOLDS

    def _multiplied(self, errors: Array, unrestricted: Array, multipliers: Multipliers) -> Draw:
        """On the innovations. What a false null leaves in `errors` would pass for dependence."""
        tested = [term.column for term in parse_null(self._model.spec.null, self._design).restricted]
        series = fit_autoregression(self._model, unrestricted, self._design.x[:, tested])
        return lambda generator, count: series.simulate(generator, count, multipliers).astype(self._precision)


def dependence_of(model: Model) -> Independent:
    if model.design.clusters is not None:
        return Clustered(model, model.design.clusters)
    return Serial(model) if model.spec.dependence else Independent(model)
