"""What kind of outcome Y is. A family gives the link, the variance and a way to draw new outcomes."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from selr_core._errors import InputError
from selr_core._likelihood.g_functions import GFunction
from selr_core._types import Array

# From standard normal values (batch, n), which carry any dependence, to outcomes.
Outcomes = Callable[[np.random.Generator, Array], Array]
_LARGEST_LOGIT = 25.0  # keeps a separated row's variance above zero
LONGEST_STEP = 3.0  # on the link's scale; scoring overshoots where the variance is tiny
# A standard error on the link's scale. Past it, a 95% interval spans a factor of 20,000.
VAGUEST = 2.5


class Gaussian:
    """Any numbers. Despite the customary name, their errors may have any shape."""

    name = "gaussian"
    ratio: str | None = None  # what the exponential of a coefficient is called
    linked = False
    # With fewer rows a level, fixed effects bias every other estimate.
    rows_a_level = 1

    def allows(self, g: GFunction) -> bool:
        return g._linear or not self.linked

    def check(self, y: Array, name: str) -> None:
        """Refuses an outcome that is not of this kind."""

    def mean(self, eta: Array) -> Array:
        return eta

    def link(self, mean: Array) -> Array:
        return mean

    def variance(self, eta: Array) -> Array:
        """Also the mean's slope, since every link here is canonical."""
        return np.ones_like(eta)

    def at_limit(self, means: Array) -> Array:
        """Whether groups with these mean outcomes would need an infinite effect."""
        return np.zeros(np.shape(means), dtype=bool)

    def softened(self, y: Array, shares: Array) -> Array:
        """Y moved off the limits by a share of an event, so that a stretch with none still has a fit."""
        return y

    def law(self, y: Array, means: Array) -> tuple[Array, Outcomes]:
        """The variances at these means, and outcomes that have both."""
        raise NotImplementedError


class Binomial(Gaussian):
    name = "binomial"
    ratio = "odds ratio"
    linked = True
    rows_a_level = 30  # the bias in a log odds ratio is about one part in this many

    def check(self, y: Array, name: str) -> None:
        if not np.isin(y, (0, 1)).all():
            raise InputError(
                f"A yes/no outcome has two values, and '{name}' has {len(np.unique(y)):,}. Recode it to two, "
                "or choose another kind of outcome."
            )

    def mean(self, eta: Array) -> Array:
        return expit(np.clip(eta, -_LARGEST_LOGIT, _LARGEST_LOGIT))

    def link(self, mean: Array) -> Array:
        return logit(mean)

    def variance(self, eta: Array) -> Array:
        return self.mean(eta) * self.mean(-eta)

    def at_limit(self, means: Array) -> Array:
        return (means == 0) | (means == 1)

    def softened(self, y: Array, shares: Array) -> Array:
        return y + shares * min(y.mean(), 1 - y.mean()) * (1 - 2 * y)

    def law(self, y: Array, means: Array) -> tuple[Array, Outcomes]:
        thresholds = ndtri(means).astype(np.float32)
        return means * (1 - means), lambda _, normals: normals < thresholds


class Poisson(Gaussian):
    name = "poisson"
    ratio = "rate ratio"
    linked = True

    def check(self, y: Array, name: str) -> None:
        if y.min() < 0:
            raise InputError(
                f"Counts cannot be negative, and '{name}' goes down to {y.min():g}. Declare such values as "
                "missing, or choose another kind of outcome."
            )

    def mean(self, eta: Array) -> Array:
        return np.exp(np.clip(eta, -_LARGEST_LOGIT, 10 * _LARGEST_LOGIT))

    def link(self, mean: Array) -> Array:
        return np.log(mean)

    def variance(self, eta: Array) -> Array:
        return self.mean(eta)

    def at_limit(self, means: Array) -> Array:
        return means == 0

    def softened(self, y: Array, shares: Array) -> Array:
        return np.where(y == 0, shares * min(y.mean(), y[y > 0].min() / 2), y)

    def law(self, y: Array, means: Array) -> tuple[Array, Outcomes]:
        """Poisson counts whose rates have a lognormal factor, as wide as the overdispersion calls for."""
        excess = max(0.0, float((np.square(y - means) - means).sum() / np.square(means).sum()))
        width = np.sqrt(np.log1p(excess))
        return means * (1 + excess * means), lambda generator, normals: generator.poisson(
            means * np.exp(width * normals - width**2 / 2)
        )


FAMILIES = {family.name: family for family in (Gaussian(), Binomial(), Poisson())}


def find_family(name: object) -> Gaussian:
    if not isinstance(name, str) or name.lower() not in FAMILIES:
        raise InputError(f"There is no family {name!r}. Choose one of: {', '.join(FAMILIES)}.")
    return FAMILIES[name.lower()]


def suggest_family(column: pd.Series) -> str:
    """Two values are yes and no. Whole numbers from 0 that trail off to the right look like counts."""
    values = column.dropna()
    if values.nunique() == 2:
        return "binomial"
    if not pd.api.types.is_numeric_dtype(values) or len(values) < 3:
        return "gaussian"
    trails_off = cast(float, values.skew()) > 0.5
    return "poisson" if values.min() == 0 and (values % 1 == 0).all() and trails_off else "gaussian"
