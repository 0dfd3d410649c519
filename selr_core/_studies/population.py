"""What a study needs from whatever it samples: a typed scenario or a fitted data set."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from selr_core._errors import InputError
from selr_core._limits import MAX_SEED, whole_number
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.family import find_family
from selr_core._model.spec import NullChoice, Spec
from selr_core._studies.laws import OUTCOME_LAWS
from selr_core._types import Array

MIN_ROWS = 10


@dataclass(frozen=True)
class Draw:
    """One replication's random numbers. Every effect size, variance and error law reuses them."""

    u: Array
    x: Array  # a column a term, with ones for the intercept
    normal: Array
    uniform: Array
    rows: Array | None = None  # the rows of a fitted data set that were picked
    units: Array | None = None  # which of the drawn clusters or levels each row came with


class Population(ABC):
    """Y = sum of curves(U, r) * X + spread * standard errors; or that sum is the link of Y's mean."""

    n: int
    family: str
    dispersion: float  # counts have the variance mean + dispersion * mean^2
    warnings: tuple[str, ...] = ()

    @property
    @abstractmethod
    def terms(self) -> tuple[str, ...]: ...

    @abstractmethod
    def with_rows(self, n: int) -> Self: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Draw: ...

    def random_numbers(self, rng: np.random.Generator, units: Array | None) -> tuple[Array, Array]:
        """A draw's `normal` and `uniform`."""
        return rng.standard_normal(self.n), rng.random(self.n)

    def with_sets(self, draw: Draw, rng: np.random.Generator, sets: int) -> Draw:
        """With more sets of errors after its own, so that its `outcomes` are (sets, effects, n)."""
        more = [self.random_numbers(rng, draw.units) for _ in range(sets - 1)]
        normal, uniform = np.array([(draw.normal, draw.uniform), *more]).transpose(1, 0, 2)[:, :, None]
        return replace(draw, normal=normal, uniform=uniform)

    @abstractmethod
    def curves(self, u: Array, r: float) -> Array:
        """The coefficients at `u`, a column a term."""

    @abstractmethod
    def spread(self, draw: Draw) -> Array:
        """Each row's error standard deviation."""

    @abstractmethod
    def standard_errors(self, draw: Draw) -> Array: ...

    @property
    def rows_a_cluster(self) -> float | None:
        return None

    @property
    def axes(self) -> tuple[str, str]:
        """What a chart calls U and Y."""
        return "U", "Y"

    def by_term(self, null: NullChoice | None) -> NullChoice | None:
        """`null`, in the names of `terms` and u."""
        return null

    @abstractmethod
    def testing(self, method: Spec) -> Spec:
        """`method`, checked against these samples and made ready for them."""

    @abstractmethod
    def design_of(self, draw: Draw, method: Spec) -> Design:
        """The rows of `draw` as a test sees them, sorted by U. Its Y is left for the caller to fill in."""

    def signal(self, draw: Draw, r: float) -> Array:
        return np.einsum("np,np->n", self.curves(draw.u, r), draw.x)

    def noise(self, draw: Draw) -> Array:
        return self.spread(draw) * self.standard_errors(draw)

    def outcomes(self, draw: Draw, effects: Sequence[float]) -> Array:
        """Y at each effect size, all from the same random numbers."""
        signals, kind = np.array([self.signal(draw, r) for r in effects]), find_family(self.family)
        if not kind.linked:
            return signals + self.noise(draw)
        return OUTCOME_LAWS[kind.name](kind.mean(signals), self.dispersion, draw.normal, draw.uniform)

    def sample(self, seed: int = 0, r: float = 1.0) -> pd.DataFrame:
        """One simulated data set: y, u and a column for each term other than the intercept."""
        draw = self.draw(np.random.default_rng(whole_number(seed, "The seed", 0, MAX_SEED)))
        y = self.outcomes(draw, [finite_number(r, "The effect size")])[0]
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
