"""Whether values that share a label are alike, as one subject's measures are."""

import numpy as np
from scipy.special import fdtrc

from selr_core._types import Array

_LEAST_ICC = 0.05  # the correlation between two rows of one subject
FALSE_ALARMS = 0.002  # over all the columns together
_PAIRS_Z = 2.0  # so that one or two pairs of rare events prove nothing
# Amounts heap on some values, and subjects do not. So uneven levels of a number must be clearly alike.
_UNEVEN, _CLEAR_ICC = 0.6, 0.3
_BALANCED, _BALANCED_LEVEL = 0.15, 0.05  # levels as even as these are a design, and need less proof
_ROUGH_SHARE = 0.3  # of the levels' variance; a single step among 20 levels gives under 0.1


class OneWay:
    """An analysis of variance, over levels that each have two values or more."""

    def __init__(self, codes: Array, scores: Array) -> None:
        self._codes, self._scores = codes, scores - scores.mean()
        self._sizes = sizes = np.bincount(codes)
        self._means = np.bincount(codes, self._scores) / sizes
        n, levels = len(codes), len(sizes)
        self._within_df = n - levels
        self._within = np.square(self._scores - self._means[codes]).sum() / self._within_df + 1e-12
        self.ratio = sizes @ self._means**2 / (levels - 1) / self._within
        self.pvalue = float(fdtrc(levels - 1, self._within_df, self.ratio))
        # The variance of the levels' own effects, over that within them.
        self._between = (self.ratio - 1) * (levels - 1) / (n - sizes @ sizes / n)
        self.icc = self._between / (1 + self._between) if self._between > 0 else 0.0

    def are_alike(self) -> bool:
        if self.pvalue >= FALSE_ALARMS or self.icc < _LEAST_ICC:
            return False
        squares, fourths = (np.bincount(self._codes, self._scores**power) for power in (2, 4))
        products = np.sum(np.square(self._means * self._sizes) - squares)
        return bool(products > _PAIRS_Z * np.sqrt(2 * np.sum(squares**2 - fourths)))

    def are_rough(self) -> bool:
        """Whether each level departs from its two neighbours, as numbered subjects do. An amount left out of
        the model, such as years of education, moves the residuals smoothly."""
        unevenness = self._sizes.std() / self._sizes.mean()
        if unevenness > _UNEVEN and self.icc < _CLEAR_ICC:
            return False
        means, noise = self._means, 1 / self._sizes
        bends = means[1:-1] - (means[:-2] + means[2:]) / 2
        precision = 1 / (noise[1:-1] + (noise[:-2] + noise[2:]) / 4)
        ratio = np.mean(precision * bends**2) / self._within
        # A bend has 1.5 times a level's variance, and overlapping ones count as about half their number.
        between = (ratio - 1) / (1.5 * precision.mean())
        level = _BALANCED_LEVEL if unevenness < _BALANCED else FALSE_ALARMS
        chance = fdtrc(len(bends) / 2, self._within_df, ratio)
        return bool(between > _ROUGH_SHARE * self._between and chance < level)
