"""What a study needs from whatever it samples: a typed scenario or a fitted data set."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from selr_core._errors import InputError
from selr_core._limits import MAX_SEED, whole_number
from selr_core._model.design import INTERCEPT
from selr_core._model.spec import NullChoice
from selr_core._types import Array

MIN_ROWS = 10

Null = NullChoice | None


@dataclass(frozen=True)
class Draw:
    """One replication's random numbers. Every effect size, variance and error law reuses them."""

    u: Array
    x: Array  # a column a term, with ones for the intercept
    normal: Array
    uniform: Array
    rows: Array | None = None  # the rows of a fitted data set that were picked


class Population(ABC):
    """Y = sum of curves(U, r) * X + spread * standard errors."""

    n: int
    warnings: tuple[str, ...] = ()

    @property
    @abstractmethod
    def terms(self) -> tuple[str, ...]: ...

    @abstractmethod
    def with_rows(self, n: int) -> Self: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Draw: ...

    @abstractmethod
    def curves(self, u: Array, r: float) -> Array:
        """The coefficients at `u`, a column a term."""

    @abstractmethod
    def spread(self, draw: Draw) -> Array:
        """Each row's error standard deviation."""

    @abstractmethod
    def standard_errors(self, draw: Draw) -> Array: ...

    @property
    def axes(self) -> tuple[str, str]:
        """What a chart calls U and Y."""
        return "U", "Y"

    def by_term(self, null: Null) -> Null:
        """`null`, in the names of `terms` and u."""
        return null

    def signal(self, draw: Draw, r: float) -> Array:
        return np.einsum("np,np->n", self.curves(draw.u, r), draw.x)

    def noise(self, draw: Draw) -> Array:
        return self.spread(draw) * self.standard_errors(draw)

    def sample(self, seed: int = 0, r: float = 1.0) -> pd.DataFrame:
        """One simulated data set: y, u and a column for each term other than the intercept."""
        draw = self.draw(np.random.default_rng(whole_number(seed, "The seed", 0, MAX_SEED)))
        y = self.signal(draw, finite_number(r, "The effect size")) + self.noise(draw)
        frame = pd.DataFrame(np.column_stack([y, draw.u, draw.x]), columns=["y", "u", *self.terms])
        return frame.drop(columns=INTERCEPT, errors="ignore")

    def true_curves(self, at: ArrayLike, r: float = 1.0) -> pd.DataFrame:
        """The coefficients at the values `at` of U: index u, a column a term."""
        try:
            u = np.asarray(at, dtype=float).reshape(-1)
        except (TypeError, ValueError):
            raise InputError("`at` must hold numbers: the values of U at which to give the curves.") from None
        values = self.curves(u, finite_number(r, "The effect size"))
        return pd.DataFrame(values, index=pd.Index(u, name="u"), columns=list(self.terms))


def finite_number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}. Give a finite number.")
    return float(value)
