"""Least squares for the unknown parameters of a null.

Parameters that enter linearly are solved for directly. The others are searched from many starts, scaled to
U, so that no starting value is asked of the user and units do not matter.
"""

from collections.abc import Callable
from itertools import pairwise
from operator import itemgetter

import numpy as np
from scipy.optimize import least_squares

from selr_core._errors import InputError
from selr_core._model.convergence import not_converged
from selr_core._model.hypothesis import TermNull
from selr_core._types import Array

_STARTS = 120
_REFINED_STARTS, _MOST_EVALUATIONS = 4, 1000
_ROUNDING = 1e-9


class ParametricPart:
    """The sum of the restricted terms' curves times their columns of X, as a function of the parameters."""

    def __init__(self, terms: tuple[TermNull, ...], u: Array, x: Array) -> None:
        self.terms = terms
        self._u, self._x = u, x
        ends = np.cumsum([0, *(len(term.parameters) for term in terms)])
        self.slices = [slice(start, stop) for start, stop in pairwise(ends)]
        self._owner = np.repeat(np.arange(len(terms)), np.diff(ends))
        self._linear = np.array([flag for term in terms for flag in _linear_flags(term)], dtype=bool)
        self.values = np.zeros(ends[-1])
        self._searched = False
        self._system: tuple[bytes, Array, Array] | None = None  # the last one, and where it was taken

    def _term(self, k: int, values: Array) -> Array:
        term = self.terms[k]
        return term.curve(self._u, values[self.slices[k]]) * self._x[:, term.column]

    def predict(self, values: Array) -> Array:
        return sum((self._term(k, values) for k in range(len(self.terms))), np.zeros(len(self._u)))

    @np.errstate(all="ignore")
    def jacobian(self) -> Array:
        """(parameters, n), at the current values."""
        rows = np.empty((len(self.values), len(self._u)))
        rows[self._linear] = self._linear_system(self.values)[1]
        for j in np.flatnonzero(~self._linear):
            step = np.zeros(len(self.values))
            step[j] = 1e-6 * (abs(self.values[j]) or 1 / np.ptp(self._u))
            k = self._owner[j]
            rows[j] = (self._term(k, self.values + step) - self._term(k, self.values - step)) / (2 * step[j])
        return np.nan_to_num(rows, posinf=0, neginf=0)

    @np.errstate(all="ignore")
    def estimate(self, y: Array, whiten: Callable[[Array], Array]) -> None:
        """Minimise the squared length of whiten(y - prediction), for a linear map `whiten`."""
        target = whiten(y)
        size = np.linalg.norm(target) or 1.0

        def solve(nonlinear: Array) -> tuple[Array, Array]:
            values = np.zeros(len(self.values))
            values[~self._linear] = nonlinear
            offset, columns = self._linear_system(values)
            if not (np.abs(offset).max() < 1e140 and np.abs(columns).max(initial=0) < 1e140):
                return values + np.nan, np.full(len(y), 1e3)
            rest = target - whiten(offset) if offset.any() else target
            whole, columns = np.abs(columns).max(axis=1), whiten(columns).copy()
            # What fixed effects absorb leaves only rounding, which must not be scaled up and fitted.
            columns[np.abs(columns).max(axis=1) < _ROUNDING * whole] = 0
            lengths = np.maximum(np.linalg.norm(columns, axis=1), 1e-140)
            solution = np.linalg.lstsq((columns / lengths[:, None]).T, rest, rcond=1e-11)[0] / lengths
            values[self._linear] = solution
            return values, np.clip((rest - solution @ columns) / size, -1e3, 1e3)

        best = self.values[~self._linear]
        if len(best):
            starts = [best] if self._searched else self._starts(len(best))
            starts = sorted(starts, key=lambda start: np.square(solve(start)[1]).sum())[:_REFINED_STARTS]
            fits = [_refine(lambda trial: solve(trial)[1], start) for start in starts]
            best, _, converged = min(fits, key=itemgetter(1))
            if not converged:
                not_converged("the search for the null's parameters")
            self._searched = True
        self.values = solve(best)[0]
        if not np.isfinite(self.values).all():
            listed = ", ".join(f"'{term.label}'" for term in self.terms if term.parameters)
            raise InputError(
                f"Fitting the null {listed} failed: it overflows or is undefined for every value of its "
                "parameters that was tried. Check the formula against the range of U, or simplify it."
            )

    def _linear_system(self, values: Array) -> tuple[Array, Array]:
        """The prediction with every linear parameter at zero, and its change for a unit of each."""
        base = np.where(self._linear, 0, values)
        if self._system is None or self._system[0] != base.tobytes():
            parts = [self._term(k, base) for k in range(len(self.terms))]
            columns = np.empty((int(self._linear.sum()), len(self._u)))
            for row, j in enumerate(np.flatnonzero(self._linear)):
                k = self._owner[j]
                columns[row] = self._term(k, base + (np.arange(len(base)) == j)) - parts[k]
            self._system = base.tobytes(), sum(parts, np.zeros(len(self._u))), columns
        return self._system[1:]

    def _starts(self, count: int) -> list[Array]:
        """Plausible rates, powers, widths and positions along U, in seeded combinations."""
        span = np.ptp(self._u)
        rates = np.array([0.1, 0.3, 1, 2, 3, 4.5, 6.3, 8, 10, 12.6, 16, 19, 25]) / span
        sizes = np.concatenate([rates, [0.5, 1, 2, 3], span * np.array([0.03, 0.1, 0.3, 1, 3])])
        positions = np.quantile(self._u, [0.1, 0.3, 0.5, 0.7, 0.9])
        pool = np.concatenate([sizes, -sizes, positions[positions != 0]])
        if count == 1:
            return list(pool[:, None])
        return list(np.random.default_rng(0).choice(pool, (_STARTS * count, count)))


def _refine(residuals: Callable[[Array], Array], start: Array) -> tuple[Array, float, bool]:
    unit = np.where(start == 0, 1, np.abs(start))

    def in_units(scaled: Array) -> Array:
        return residuals(scaled * unit)

    found = least_squares(
        in_units, start / unit, method="lm", xtol=1e-10, ftol=1e-12, max_nfev=_MOST_EVALUATIONS
    )
    return found.x * unit, float(found.cost), bool(found.success)


def _linear_flags(term: TermNull) -> list[bool]:
    chosen: set[str] = set()
    for name in term.parameters:
        if term.formula.is_linear_in(chosen | {name}):
            chosen.add(name)
    return [name in chosen for name in term.parameters]
