"""How smooth each curve is, by the restricted likelihood (REML) of its waves' estimates.

A curve's waves are taken as random, with variances that fall with their roughness. Each is judged against its
own sandwich variance, so uneven or dependent noise does not pass for a bend.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from selr_core._fit.spline.regression import Noise, Regression
from selr_core._types import Array

_SWEEPS = 3  # over the terms; the choice hardly moves after the second
_STARTING_WAVES = 6
_STEP = 0.05  # between the logarithms of the variances tried
_STRAIGHT = 1e-4  # the smoothest wave's variance, over its noise, at which a curve is as good as straight
_UNSEEN = 1e-10  # of the best seen wave's information


@dataclass(frozen=True)
class Belief:
    decay: float  # a wave's variance is its roughness to minus this power
    slack: float  # take the roughest curve whose log likelihood is within this of the best


# A cubic smoothing spline.
ESTIMATE = Belief(decay=1.0, slack=0.0)
# The band allows for a rougher curve, with the narrow bumps that a smooth fit would hide.
BAND = Belief(decay=0.6, slack=0.15)


@dataclass(frozen=True)
class Smoothing:
    penalty: Array
    prior: Array  # each coefficient's variance; 0 for those that are not penalised


def _waves(regression: Regression) -> list[slice]:
    basis = regression.columns.basis
    starts = range(0, regression.columns.curves, basis.size)
    return [slice(start + basis.free, start + basis.size) for start in starts if len(basis.roughness)]


def starting_penalty(regression: Regression) -> Array:
    """Leaves each curve a few waves: enough for residuals to start from."""
    penalty, roughness = np.zeros(regression.size), regression.columns.basis.roughness
    for waves in _waves(regression):
        information = regression.gram.diagonal()[waves].mean() + regression.ridge
        penalty[waves] = information * roughness / roughness[_STARTING_WAVES]
    return np.diag(penalty)


def choose_smoothing(regression: Regression, totals: Array, noise: Noise, belief: Belief) -> Smoothing:
    """One curve at a time, with everything else profiled out."""
    gram, penalty = regression.gram + regression.ridge * np.eye(regression.size), starting_penalty(regression)
    typical = noise.nearby.trace() / gram.trace()
    # The covariance of the penalty's pull on the true curves.
    bias, terms = typical * penalty, _waves(regression)
    prior = np.zeros(regression.size)
    spread = regression.columns.basis.roughness ** (-belief.decay / 2)
    for waves in terms * min(_SWEEPS, len(terms)):
        penalty[waves, waves] = bias[waves, waves] = 0
        system, others = gram + penalty, np.r_[: waves.start, waves.stop : len(gram)]
        # Turns totals into this curve's own: what the rest cannot explain, in units of the waves' spread.
        own = np.eye(len(gram))[waves]
        own[:, others] = -linalg.cho_solve(
            linalg.cho_factor(system[np.ix_(others, others)]), system[others, waves]
        ).T
        own *= spread[:, None]
        information, turn = np.linalg.eigh(own @ system @ own.T)
        own = turn.T @ own
        variances = np.max(
            [((own @ (m + bias)) * own).sum(axis=1) for m in (noise.nearby, noise.least) if m is not None],
            axis=0,
        )
        # Where the data say nothing of a wave, its noise is taken as typical.
        unseen = _UNSEEN * information[-1] + regression.ridge
        information = np.maximum(information, 0)
        noisiness = (variances + unseen * typical) / (information + unseen)
        size = _likeliest_size(own @ totals, information, noisiness * (information + unseen), belief.slack)
        back = turn / spread[:, None]
        penalty[waves, waves] = (back * noisiness / size) @ back.T
        bias[waves, waves] = (back * noisiness**2 / size) @ back.T
        prior[waves] = size * np.square(spread)
    return Smoothing(penalty, prior)


def _likeliest_size(totals: Array, information: Array, variances: Array, slack: float) -> float:
    """The waves' variance s, when each total is normal with the variance `variances` + s `information`^2."""
    gains, scores = np.square(information) / variances, np.square(totals) / variances
    seen = information > _UNSEEN * information.max()
    low, high = _STRAIGHT / gains.max(), ((1 + scores[seen]) / gains[seen]).max()
    sizes = np.exp(np.arange(np.log(low), np.log(high), _STEP))
    inflation = 1 + sizes[:, None] * gains[seen]
    likelihood = -(np.log(inflation) + scores[seen] / inflation).sum(axis=1) / 2
    return float(sizes[likelihood >= likelihood.max() - slack][-1])
