"""The laws of U and of the errors. Each transforms the same random numbers, so compared laws share them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from selr_core._errors import InputError
from selr_core._types import Array

_LARGEST_MEAN_COUNT = 1e9


@dataclass(frozen=True)
class ULaw:
    description: str
    quantile: Callable[[Array], Array]


@dataclass(frozen=True)
class ErrorLaw:
    description: str
    # From standard normal values and independent uniform ones, to errors with mean 0 and variance 1.
    transform: Callable[[Array, Array], Array]
    symmetric: bool = True


U_LAWS = {
    "uniform": ULaw("Even from 0 to 1", lambda p: p),
    "bell": ULaw("Bell-shaped from 0 to 1", lambda p: special.betaincinv(3, 3, p)),
    "skewed": ULaw("From 0 to 1, mostly low", lambda p: 1 - np.cbrt(1 - p)),
    "gap": ULaw("From 0 to 1, none from 0.4 to 0.6", lambda p: 0.8 * p + 0.2 * (p > 0.5)),
    "normal": ULaw("Standard normal", special.ndtri),
    "lognormal": ULaw("Lognormal, with a long thin tail", lambda p: np.exp(special.ndtri(p))),
}


def _student(degrees: int) -> ErrorLaw:
    def transform(z: Array, _: Array) -> Array:
        # Through the lower tail, where the probabilities keep their precision.
        size = -special.stdtrit(degrees, special.ndtr(-np.abs(z)))
        return np.sign(z) * size * np.sqrt(1 - 2 / degrees)

    return ErrorLaw(f"Heavy tails (t with {degrees} degrees of freedom)", transform)


ERROR_LAWS = {
    "normal": ErrorLaw("Normal", lambda z, _: z),
    "t": _student(3),
    "skewed": ErrorLaw("Skewed (exponential)", lambda z, _: -special.log_ndtr(-z) - 1, symmetric=False),
    "lognormal": ErrorLaw(
        "Very skewed (lognormal)",
        lambda z, _: (np.exp(z - 0.5) - 1) / np.sqrt(np.e - 1),
        symmetric=False,
    ),
    "contaminated": ErrorLaw(
        "Outliers (1 error in 20 is 5 times wider)",
        lambda z, chance: z * np.where(chance < 0.05, 5, 1) / np.sqrt(0.95 + 0.05 * 25),
    ),
}


def _yes_or_no(means: Array, dispersion: float, normal: Array, uniform: Array) -> Array:
    return 1.0 * (special.ndtr(-normal) < means)


def _counts(means: Array, dispersion: float, normal: Array, uniform: Array) -> Array:
    """Poisson counts whose rates have a gamma factor: the negative binomial."""
    if means.max() > _LARGEST_MEAN_COUNT:
        raise InputError(
            f"The mean count reaches {means.max():.3g}. The curves give its logarithm, so make them smaller."
        )
    rates = means * (dispersion * special.gammaincinv(1 / dispersion, uniform) if dispersion else 1)
    chance = special.ndtr(normal)
    below = np.maximum(np.ceil(np.nan_to_num(special.pdtrik(chance, rates))) - 1, 0)
    return below + (special.pdtr(below, rates) < chance)


OUTCOME_LAWS = {"binomial": _yes_or_no, "poisson": _counts}


def find_u_law(name: object) -> ULaw:
    if not isinstance(name, str) or name not in U_LAWS:
        raise InputError(f"There is no law of U called {name!r}. Choose one of: {', '.join(U_LAWS)}.")
    return U_LAWS[name]


def is_error_law(name: str) -> bool:
    return name in ERROR_LAWS or re.fullmatch(r"t([3-9]|[1-9][0-9]{1,2})", name) is not None


def find_error_law(name: object) -> ErrorLaw:
    if isinstance(name, str) and is_error_law(name):
        return ERROR_LAWS.get(name) or _student(int(name[1:]))
    raise InputError(
        f"There is no error law called {name!r}. Choose one of: {', '.join(ERROR_LAWS)}, "
        "or t with 3 to 999 degrees of freedom, such as t5."
    )
