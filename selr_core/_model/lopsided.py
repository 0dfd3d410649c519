"""Whether the tested terms' scores are skewed. Random signs make them symmetric, and reject too often."""

import numpy as np
from scipy.special import chdtrc

from selr_core._likelihood.absorber import polynomial_columns
from selr_core._model.model import Model
from selr_core._types import Array

_IMBALANCE = 2  # standard errors between the numbers of positive and negative residuals
_LEVEL = 0.02
# Squared skewness over a window's rows for each term. Below it, windows are full enough to be near normal.
_HARMLESS = 0.01


def skewness(values: Array) -> float:
    squares = values * values
    return float(np.mean(squares * values) / (np.mean(squares) or 1) ** 1.5)


def error_skewness(model: Model) -> float:
    """0 unless the noise is clearly lopsided."""
    errors = model.pilot.errors
    scores = errors / model.spread(errors)
    # One outlier makes skewness too, but only a lopsided law puts most rows on the other side.
    imbalance = -np.sign(skewness(scores)) * np.sign(scores).sum() / np.sqrt(len(scores))
    return skewness(scores) if imbalance >= _IMBALANCE else 0.0


def window_rows(model: Model, bandwidth: float) -> float:
    return model.design.n * min(1, bandwidth / np.ptp(model.u)) / len(model.design.terms)


def scores_are_skewed(model: Model, tested: Array, bandwidth: float) -> bool:
    """`tested` (terms, n) is what the free curves leave of the tested columns, in working units."""
    if model.design.weights is not None and _sampled_by_error(model):
        return True
    # A symmetric X makes its scores symmetric, whatever the noise.
    leaning = max((abs(skewness(column * model.scale)) for column in tested), default=0.0)
    needed = _HARMLESS * window_rows(model, bandwidth)
    # The noise's skewness is costly to estimate, and that of the raw residuals rules most data out.
    likely = (2 * leaning * skewness(model.pilot.errors)) ** 2 >= needed
    return likely and (leaning * error_skewness(model)) ** 2 >= needed


def _sampled_by_error(model: Model) -> bool:
    """Whether, without their weights, the residuals' signs follow U and X."""
    basis = np.linalg.qr(polynomial_columns(model.u, model.design.x, 1))[0]
    return bool(chdtrc(basis.shape[1], np.square(np.sign(model.pilot.residuals) @ basis).sum()) < _LEVEL)
