"""From standard errors to pointwise intervals and simultaneous bands."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t, stdtrit

from selr_core._types import Array

_FARTHEST = 9.0  # standard errors; no band reaches further


@dataclass(frozen=True)
class Combined:
    """Estimates, each with the centre of its interval and its deviations: (estimates, any number)."""

    estimate: Array
    centre: Array
    deviations: Array
    least: Array  # standard errors that the family itself calls for
    inverse_df: Array  # one over the variances' degrees of freedom

    @property
    def errors(self) -> Array:
        return np.sqrt(np.einsum("er,er->e", self.deviations, self.deviations))

    def half_widths(self, normal: Array | float) -> Array:
        """For critical values of the normal law, which become Student's."""
        student = -stdtrit(1 / np.maximum(self.inverse_df, 1e-9), ndtr(-normal))
        return np.maximum(student * self.errors, normal * self.least)

    def limits(self, normal: Array | float) -> list[Array]:
        """Stretched, if need be, to hold the estimate."""
        width = self.half_widths(normal)
        return [
            np.minimum(self.centre - width, self.estimate),
            np.maximum(self.centre + width, self.estimate),
        ]

    def interval(self, confidence: float) -> Array:
        """(estimates, 3): the estimate, and its lower and upper limits."""
        return np.column_stack([self.estimate, *self.limits(ndtri((1 + confidence) / 2))])


def simultaneous_critical_values(deviations: Array, confidence: float) -> Array:
    """For normal estimates in order along U: their standard errors' multiples that all hold at once.

    The chance of leaving the band is at most that of starting outside, plus that of stepping out between
    each two neighbours (Hunter and Worsley's bound). Spending it in proportion to the standard errors makes
    the band's area least.
    """
    errors = np.linalg.norm(deviations, axis=1)
    pointwise = ndtri((1 + confidence) / 2)
    if len(errors) < 2 or not errors.all():
        return np.full(len(errors), -ndtri((1 - confidence) / 2 / max(len(errors), 1)))
    correlations = np.abs(np.einsum("er,er->e", deviations[1:], deviations[:-1])) / errors[1:] / errors[:-1]
    steps = np.sqrt(np.maximum(1 - correlations, 0) / (1 + correlations))
    discounts = 2 * np.log(errors / errors.min())

    def values(highest: float) -> Array:
        return np.sqrt(np.maximum(highest**2 - discounts, pointwise**2))

    def excess(highest: float) -> float:
        critical = values(highest)
        crossings = 2 * (owens_t(critical[1:], steps) + owens_t(critical[:-1], steps)).sum()
        return ndtr(-critical[[0, -1]]).sum() + crossings - (1 - confidence)

    reach = np.hypot(_FARTHEST, np.sqrt(discounts.max()))
    return values(brentq(excess, pointwise, reach, xtol=1e-6) if excess(pointwise) > 0 else pointwise)
