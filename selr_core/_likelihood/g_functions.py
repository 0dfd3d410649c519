"""The G of E[G(e) | U] = 0: each kind, and the arrays that the solver gets from it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from selr_core._errors import InputError
from selr_core._formulas import Formula
from selr_core._limits import MAX_G_FUNCTIONS, number_between, whole_number
from selr_core._types import Array

# In standard deviations. Narrower follows the true quantile more closely, but roughens the likelihood.
QUANTILE_SMOOTHING = 0.25
# In smoothing widths. Further out, tanh is too near 1 for its addition formula to keep float32's digits.
_NEAR_EDGE = 3
_BLOCK_ELEMENTS = 2**16


class GFunction(ABC):
    """A kind of G answers for itself through these, so that nobody else asks for its type."""

    _bounded: ClassVar[bool] = False
    _linear: ClassVar[bool] = False  # G(e) = e, so a fit is least squares
    _raw: ClassVar[bool] = False  # it sees e in Y's units, and not in standard deviations
    _tests_symmetry: ClassVar[bool] = False

    @property
    def _size(self) -> int:
        return 1

    @property
    def _quantile(self) -> float | None:
        return None

    @property
    def _part_names(self) -> list[str]:
        return [f"G{k + 1}" for k in range(self._size)] if self._size > 1 else ["G"]

    @property
    @abstractmethod
    def _assumption(self) -> str: ...

    @property
    @abstractmethod
    def _description(self) -> str:
        """For a methods text: what the estimating equations are based on."""

    @abstractmethod
    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        """Each component's values and slopes, in the precision of `e`."""

    def _values(self, e: Array) -> list[Array]:
        return self._evaluate(e)[0]

    def _in_blocks(self, e: Array) -> list[Array]:
        """`_values`, a few rows at a time, so that G's temporary arrays stay in the processor's cache."""
        if self._linear or e.ndim == 1 or e.size <= _BLOCK_ELEMENTS:
            return self._values(e)
        parts, height = np.empty((self._size, *e.shape), e.dtype), -(-_BLOCK_ELEMENTS // e.shape[1])
        for start in range(0, len(e), height):
            for part, values in zip(parts, self._values(e[start : start + height]), strict=True):
                part[start : start + height] = values
        return list(parts)

    @property
    def _smoothed(self) -> "GFunction":
        return self

    def _select(self, rows: Array) -> "GFunction":
        """The G of these rows or problems, where it differs between them."""
        return self

    def _is_odd(self, e: Array) -> bool:
        """Whether random signs on residuals like `e` give errors that satisfy E[G] = 0."""
        pairs = zip(self._values(e), self._values(-e), strict=True)
        return all(np.abs(plus + minus).max() <= 1e-9 * np.abs(plus).max() for plus, minus in pairs)


@dataclass(frozen=True)
class Mean(GFunction):
    _linear = True
    _assumption = "The errors average zero at every value of U. Their shape and spread may be anything."
    _description = "the errors' mean"

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        return [e], [np.broadcast_to(np.ones(1, e.dtype), e.shape)]


@dataclass(frozen=True)
class ZeroSkew(GFunction):
    _size = 2
    _assumption = "The errors average zero and have no skew (a third moment of zero) at every value of U."
    _description = "the errors' mean and third moment"

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        square = e * e
        return [e, square * e], [np.broadcast_to(np.ones(1, e.dtype), e.shape), 3 * square]


@dataclass(frozen=True)
class Robust(GFunction):
    """A G that softens large errors, tanh(e / tuning), so that outliers have little pull.

    Parameters
    ----------
    tuning : float
        In standard deviations, from 0.1 to 100. Smaller resists outliers more. ``g="robust"`` uses 1.5.

    Examples
    --------
    >>> import selr_core as selr
    >>> data = selr.load_example("engel")
    >>> selr.fit(data, y="Food spending", u="Income", g=selr.Robust(1), resamples=0).rows_used
    235
    """

    tuning: float = 1.5
    _bounded = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "tuning", number_between(self.tuning, "The tuning constant", 0.1, 100))

    @property
    def _assumption(self) -> str:
        return (
            "The errors balance around zero once the large ones are softened, as symmetric errors do. "
            "Outliers have little pull."
        )

    @property
    def _description(self) -> str:
        return f"a bounded, robust function of the errors (tanh, tuning constant {self.tuning:g})"

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        value, slope = _soft_sign(e, self.tuning)
        return [value], [slope]


@dataclass(frozen=True)
class Quantile(GFunction):
    """A G under which the curves describe a quantile of Y. The step at zero is smoothed.

    Parameters
    ----------
    tau : float
        The share of outcomes below the fit, from 0.01 to 0.99. ``g="median"`` uses 0.5.

    Examples
    --------
    >>> import selr_core as selr
    >>> data = selr.load_example("engel")
    >>> upper = selr.fit(data, y="Food spending", u="Income", g=selr.Quantile(0.9), resamples=0)
    >>> round(float((upper.residuals["residual"] < 0).mean()), 1)
    0.9
    """

    tau: float = 0.5
    _bounded = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", number_between(self.tau, "The quantile", 0.01, 0.99))

    @property
    def _assumption(self) -> str:
        return (
            f"{100 * self.tau:g}% of the errors are below zero at every value of U, so the curves describe "
            f"{'the median' if self.tau == 0.5 else 'that quantile'} of Y, not its mean."
        )

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        value, slope = _soft_sign(e, QUANTILE_SMOOTHING)
        value += 2 * self.tau - 1
        return [value], [slope]

    @property
    def _description(self) -> str:
        return f"the errors' smoothed {'median' if self.tau == 0.5 else f'{100 * self.tau:.4g}% quantile'}"

    @property
    def _quantile(self) -> float:
        return self.tau


@dataclass(frozen=True)
class Symmetry(GFunction):
    """A G that asks for as many positive errors as negative ones in each range of size: the paper's (1.5).

    Parameters
    ----------
    bins : int
        The number of ranges, up to 8; the last is open-ended. They would hold equal shares of normal errors.
    edges : sequence of float or None
        The inner edges, in standard deviations. When given, they set `bins`.
    smooth : bool
        False uses true indicators, which is far slower.

    Examples
    --------
    >>> import selr_core as selr
    >>> selr.Symmetry(edges=[0.5, 1.5]).bins
    3
    """

    bins: int = 2
    edges: Sequence[float] | None = None
    smooth: bool = True
    _tests_symmetry = True
    _bounded = True

    def __post_init__(self) -> None:
        if self.edges is not None:
            if isinstance(self.edges, str | Real):
                raise InputError("Give the bins' edges as a list of numbers, such as [0.5, 1.5].")
            edges = tuple(number_between(edge, "An edge of the bins", 0.05, 20) for edge in self.edges)
            if np.any(np.diff(edges) <= 0):
                raise InputError("The bins' edges are out of order. List them from smallest to largest.")
            object.__setattr__(self, "edges", edges)
            object.__setattr__(self, "bins", len(edges) + 1)
        object.__setattr__(self, "bins", whole_number(self.bins, "The number of bins", 1, MAX_G_FUNCTIONS))

    @property
    def _size(self) -> int:
        return self.bins

    @property
    def _assumption(self) -> str:
        return (
            "The errors are symmetric about zero at every value of U: positive and negative ones are "
            f"equally common within each of {self.bins} ranges of size."
        )

    @property
    def _description(self) -> str:
        edges = " and ".join(f"{edge:g}" for edge in self.edges or ())
        cut = f", cut at {edges} standard deviations" if edges else ""
        return f"the errors' symmetry ({self.bins} {'smoothed' if self.smooth else 'indicator'} bins{cut})"

    @property
    def _smoothed(self) -> "Symmetry":
        return self if self.smooth else Symmetry(self.bins, self.edges)

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        edges = self.edges or tuple(ndtri(0.5 + np.arange(1, self.bins) / (2 * self.bins)).tolist())
        width = max(0.15, 0.6 * float(np.diff([0, *edges]).min(initial=1)))

        def sign(shifted: Array) -> tuple[Array, Array]:
            return _soft_sign(shifted, width) if self.smooth else (np.sign(shifted), np.zeros_like(e))

        def beyond(edge: float) -> tuple[Array, Array]:
            """sign(e) for the errors beyond this edge: the mean of the signs of e - edge and e + edge."""
            if self.smooth and edge <= _NEAR_EDGE * width:
                return _mean_of_shifts(value, slope, float(np.tanh(edge / width)))
            (left, left_slope), (right, right_slope) = sign(e - edge), sign(e + edge)
            return 0.5 * (left + right), 0.5 * (left_slope + right_slope)

        value, slope = sign(e)
        values, slopes = map(list, zip((value, slope), *map(beyond, edges), strict=True))
        for parts in values, slopes:
            for inner, outer in pairwise(parts):  # a bin is the difference between two neighbours
                inner -= outer
        return values, slopes


@dataclass(frozen=True)
class Formulas(GFunction):
    """The user's own formulas in the raw residual."""

    formulas: tuple[Formula, ...]
    _raw = True

    @property
    def _part_names(self) -> list[str]:
        return [formula.text for formula in self.formulas]

    @property
    def _description(self) -> str:
        return f"the mean of {' and '.join(self._part_names)}, for the error e"

    @property
    def _size(self) -> int:
        return len(self.formulas)

    @property
    def _assumption(self) -> str:
        listed = " and ".join(self._part_names)
        return f"For the error e, in the units of Y, the average of {listed} is zero at every value of U."

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        pairs = [formula.with_slope("e", e) for formula in self.formulas]
        return [value for value, _ in pairs], [slope for _, slope in pairs]

    def _values(self, e: Array) -> list[Array]:
        return [formula({"e": e}) for formula in self.formulas]


class Sampled(GFunction):
    """`plain` for rows that were multiplied by the `roots` of their sampling weights w.

    Times such a row's Z, it gives w G(e) Z: the weights multiply the estimating equations.
    """

    _assumption = _description = ""  # only the plain G is ever described

    def __init__(self, plain: GFunction, roots: Array) -> None:
        self.plain, self._roots = plain, roots
        self.__dict__.update(_bounded=plain._bounded, _raw=plain._raw)

    @property
    def _size(self) -> int:
        return self.plain._size

    @property
    def _smoothed(self) -> GFunction:
        return self if self.plain._smoothed is self.plain else Sampled(self.plain._smoothed, self._roots)

    def _select(self, rows: Array) -> GFunction:
        return Sampled(self.plain, self._roots[rows])

    def _evaluate(self, e: Array) -> tuple[list[Array], list[Array]]:
        roots = self._roots.astype(e.dtype, copy=False)
        values, slopes = self.plain._evaluate(e / roots)
        return [value * roots for value in values], slopes


def _soft_sign(e: Array, width: float) -> tuple[Array, Array]:
    value = e * (1 / width)
    np.tanh(value, out=value)
    slope = value * value
    slope *= -1 / width
    slope += 1 / width
    return value, slope


def _mean_of_shifts(tanh: Array, slope: Array, shift: float) -> tuple[Array, Array]:
    """(tanh(x - a) + tanh(x + a)) / 2 and its slope, from those of tanh(x) and `shift` = tanh(a)."""
    inverse = tanh * tanh
    inverse *= -(shift**2)
    inverse += 1
    np.reciprocal(inverse, out=inverse)
    factor = inverse * (1 - shift**2)
    inverse *= 2
    inverse -= 1
    inverse *= factor
    inverse *= slope
    factor *= tanh
    return factor, inverse
