"""How widely the residuals scatter along U."""

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import chdtrc

from selr_core._smoothing.smoother import Smoother
from selr_core._types import Array

_CLIP = 3.0
_CLIPPED_NORMAL_MEAN = 0.7971  # E min(|Z|, 3)
_STEPS = 4
_CHANGE_LEVEL = 0.02
_ISOLATED = 0.5  # a row's leverage along U
_NORMAL_QUARTILE = 1.15  # the 75% point of |Z|
_LEAST_FACTOR = 0.3  # a straight trend can fall below zero
_RANGE = 50  # either side of the typical spread, so that no stretch takes all the weight


def local_spread(residuals: Array, along_u: Smoother, start: Array | None = None) -> Array:
    """The standard deviation at each row if the errors are normal, and little moved by outliers if not.

    Scoring steps for a local linear model of its logarithm, which keeps it positive.
    """
    sizes = np.abs(residuals)
    typical = np.quantile(sizes, 0.75) / _NORMAL_QUARTILE
    if typical <= 1e-9 * sizes.mean():  # most rows are fitted exactly
        typical = sizes.mean() or 1.0
    log_spread = np.full(len(sizes), np.log(typical)) if start is None else np.log(start)
    for _ in range(_STEPS if start is None else 1):
        score = np.minimum(sizes * np.exp(-log_spread), _CLIP) / _CLIPPED_NORMAL_MEAN - 1
        log_spread = np.clip(along_u(log_spread + score), np.log(typical / _RANGE), np.log(typical * _RANGE))
    # An isolated row decides its own spread, and a fit that passes through it would give it all the weight.
    if 0 < len(settled := np.flatnonzero(along_u.leverage < _ISOLATED)) < len(sizes):
        log_spread = np.maximum(log_spread, np.interp(np.arange(len(sizes)), settled, log_spread[settled]))
    return np.exp(log_spread)


def spread_changes(residuals: Array, along_u: Smoother, repeats: Array | None = None) -> bool:
    """Whether the residuals' size varies along U by more than chance: an F-type test on its ranks."""
    sizes, repeats = np.abs(residuals), np.ones(len(residuals)) if repeats is None else repeats
    order = np.argsort(sizes)
    below = np.append(0, np.cumsum(repeats[order]))
    ranks = below[np.searchsorted(sizes[order], sizes * (1 - 1e-9))] / below[-1]
    scores = -np.log1p(-ranks * 0.95)  # large residuals say the most about spread, but none may say too much
    left, whole = (np.cov(values, aweights=repeats, ddof=0) for values in (scores - along_u(scores), scores))
    explained = below[-1] * (1 - left / (whole or 1))
    return bool(chdtrc(max(1, np.sum(1 - along_u.residual_share) - 1), max(explained, 0)) < _CHANGE_LEVEL)


def spread_along_x(scores: Array, x: Array) -> Array:
    """Each row's factor, if the size of `scores` clearly goes with X or its distance out. Otherwise 1."""
    ranks = centred_ranks(x)
    basis = orth(np.column_stack([np.ones(len(x)), ranks, np.square(ranks)]))
    sizes = np.minimum(np.abs(scores), _CLIP)
    trend = basis @ (sizes @ basis)
    explained = len(x) * trend.var() / (sizes.var() or 1)
    if basis.shape[1] == 1 or chdtrc(basis.shape[1] - 1, explained) >= _CHANGE_LEVEL:
        return np.ones(len(x))
    return np.maximum(trend / sizes.mean(), _LEAST_FACTOR)


def centred_ranks(x: Array) -> Array:
    """Of each column, between -0.5 and 0.5."""
    return pd.DataFrame(x).rank().to_numpy() / (len(x) + 1) - 0.5
