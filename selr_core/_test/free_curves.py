"""Whether a fit of the free curves has missed a bend."""

import numpy as np
from scipy.special import chdtrc

from selr_core._model.model import Model
from selr_core._types import Array

_LEVEL = 0.005
_ROWS_A_BIN = 4  # for each free term


def misses_bends(model: Model, free: Array, residuals: Array, narrower: float) -> bool:
    """Whether the residuals, in bins of half the `narrower` bandwidth, still follow the `free` columns."""
    design, position = model.design, (model.u - model.u[0]) / (narrower / 2)
    bins = np.cumsum(np.diff(np.floor(position + 1e-9), prepend=0) > 0)
    # A series' slow swings look the same, and its resamples allow for them.
    if (
        model.spec.dependence
        or design.levels is not None
        or design.n < _ROWS_A_BIN * free.shape[1] * (bins[-1] + 1)
    ):
        return False
    cells, owners = np.arange(design.n), bins
    if design.clusters is not None:
        pairs, cells = np.unique(bins * design.n + design.clusters, return_inverse=True)
        owners = pairs // design.n
    for column in free.T:
        # A term is centred in each bin, so that it does not repeat the baseline's evidence.
        if np.ptp(column * model.scale) > 1e-9 * np.abs(column * model.scale).max():
            unit = 1 / model.scale
            column = column - unit * (np.bincount(bins, column * unit) / np.bincount(bins, unit * unit))[bins]
        scores = np.bincount(cells, column * residuals)
        noise = scores * design.dilution if design.clusters is None else scores
        totals, squares = np.bincount(owners, scores), np.bincount(owners, noise * noise)
        # Half of the variance is the average bin's, or a few residuals of one sign would count in full.
        sizes = np.bincount(bins, column * column)
        variances = (squares + sizes * squares.sum() / (sizes.sum() or 1)) / 2
        ratios = np.square(totals[variances > 0]) / variances[variances > 0]
        if len(ratios) and chdtrc(len(ratios), ratios.sum()) < _LEVEL / free.shape[1]:
            return True
    return False
