"""Sandwich covariances for independent rows, clusters and series, with their degrees of freedom."""

from collections.abc import Iterator

import numpy as np

from selr_core._bootstrap.chooser import wild_scheme
from selr_core._bootstrap.resampling import Draw, resample
from selr_core._model.model import Model, restore_size
from selr_core._smoothing.absorber import Levels, group_totals, is_nested, not_redundant
from selr_core._types import Array

# A small level's effect smears its rows' variances together (Stock and Watson, 2008). Summing the level
# first is exact, and costs little if there are many.
_SMALL_LEVEL, _MANY_LEVELS = 10, 50
_MOST_LEVERAGE = 0.9  # of a cluster, in any direction
# Resamples behind a covariance: as many as are quick, within these limits.
_DRAWS, _DRAWN_ELEMENTS = (500, 2000), 2**22


def summed_groups(model: Model) -> Array | None:
    """The groups whose scores are summed before they are squared."""
    design = model.design
    if design.clusters is None and design.effects and not model.spec.dependence:
        finest = max(design.effects, key=np.max)
        if finest.max() + 1 >= max(_MANY_LEVELS, design.n / _SMALL_LEVEL):
            return finest
    return design.clusters


def crossing_leverage(model: Model, groups: Array | None, factor: Array) -> Array:
    """Of the fixed effects that cut across the groups. Those within one cost its total nothing."""
    effects = [model.design.effects[k] for k in not_redundant(model.design.effects)]
    return Levels(
        [codes for codes in effects if groups is None or not is_nested(codes, groups)], factor
    ).leverage


def cluster_residuals(residuals: Array, basis: Array, clusters: Array) -> Array:
    """Bell and McCaffrey's CR2: each cluster's residuals times (I - H)^(-1/2), with H = basis basis'."""
    order, sizes = np.argsort(clusters, kind="stable"), np.unique(clusters, return_counts=True)[1]
    starts, adjusted = np.cumsum(sizes) - sizes, residuals.copy()
    for size in np.unique(sizes) if basis.size else ():
        rows = order[starts[sizes == size, None] + np.arange(size)]  # (clusters of this size, size)
        own = basis[rows]
        if size <= basis.shape[1]:
            leverages, directions = np.linalg.eigh(own @ own.mT)
        else:
            leverages, turn = np.linalg.eigh(own.mT @ own)
            directions = own @ (turn / np.sqrt(np.maximum(leverages, 1e-12))[:, None])
        gains = (1 - leverages.clip(0, _MOST_LEVERAGE)) ** -0.5 - 1
        along = (residuals[rows][:, None] @ directions)[:, 0]
        adjusted[rows] += (directions @ (gains * along)[:, :, None])[:, :, 0]
    return adjusted


def deviations(model: Model, weights: Array, residuals: Array | None = None) -> tuple[Array, Array]:
    """For the estimates `weights @ y` beside the pilot: a matrix F whose F F' is their covariance, and one
    over the degrees of freedom of each. The `residuals` are the pilot's unless they are given.

    Crossed clusterings' covariances are added up, here and in every fit. That counts a row's own variance
    twice, but unlike a difference it is never negative (Davezies, D'Haultfoeuille and Guyonvarch, 2021).
    """
    if model.design.crossed:
        spreads, inverse_df = zip(
            *(deviations(one, weights, residuals) for one in model.one_way()), strict=True
        )
        return np.hstack(spreads), np.max(inverse_df, axis=0)
    pilot, clusters = model.pilot, model.design.clusters
    residuals = pilot.influence(pilot.residuals) if residuals is None else residuals
    moments = load_moments(weights, clusters)
    if clusters is not None:
        # A cluster's total loses what the fit took from it: about its part in the estimate.
        parts = group_totals(np.square(weights), clusters)
        kept = 1 - parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
        return restore_size(group_totals(weights * residuals, clusters), kept), satterthwaite(moments)
    errors = restore_size(residuals, pilot.smoother.residual_share)
    if model.spec.dependence:
        drawn = drawn_errors(wild_scheme(model, errors), len(errors), model.spec.seed)
        return np.hstack([weights @ chunk.T for _, chunk in drawn]), satterthwaite(moments)
    return weights * (errors * model.design.dilution), satterthwaite(moments)


def drawn_errors(draw: Draw, n: int, seed: int) -> Iterator[tuple[float, Array]]:
    """Chunks of resamples, with the share done. Their outer products add up to the errors' covariance."""
    count = int(np.clip(_DRAWN_ELEMENTS // n, *_DRAWS))
    for part, drawn in resample(draw, n, count, seed):
        yield part.stop / count, np.divide(drawn, count**0.5, out=drawn)


def load_moments(weights: Array, groups: Array | None, own: Array | float = 1.0) -> Array:
    """(2, estimates): sums of the second and fourth powers of each row's or group's absolute `weights`.

    `own` is the share of a row's variance that comes from its own residual, and so is noisy.
    """
    loads = np.abs(weights, dtype=float)
    squares = np.square(loads if groups is None else group_totals(loads, groups))
    return np.array([squares.sum(axis=1), np.square(squares * own).sum(axis=1)])


def satterthwaite(moments: Array) -> Array:
    """One over Satterthwaite's degrees of freedom: how many rows or groups carry an estimate, less one."""
    return 1 / np.maximum(np.square(moments[0]) / np.maximum(moments[1], 1e-300) - 1, 1)


def square_root(covariance: Array) -> Array:
    """A matrix F with F F' = `covariance`, whose variances may differ vastly."""
    sizes = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(covariance / sizes / sizes[:, None])
    return sizes[:, None] * vectors * np.sqrt(np.maximum(values, 0))
