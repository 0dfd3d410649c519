"""A study's arguments, checked once, before any worker starts."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from selr_core._errors import InputError
from selr_core._limits import number_between
from selr_core._model.spec import NullChoice, Spec
from selr_core._studies.population import Population, finite_number


def listed(value: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(value, np.ndarray):
        return list(value.reshape(-1).tolist())
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def checked_population(scenario: object) -> Population:
    if not isinstance(scenario, Population):
        raise InputError("A study needs a Scenario. To study real data, pass scenario_from_fit(fit, null).")
    return scenario


def checked_level(level: object) -> float:
    return number_between(level, "The level", 0.001, 0.5)


def study_spec(
    null: NullChoice | None, g: Any = "mean", *, bandwidth: Any = None, weighting: str = "none", **rest: Any
) -> Spec:
    """How each sample is tested. No `null` means the goodness-of-fit statistic."""
    if isinstance(bandwidth, str):
        if bandwidth != "adaptive":
            raise InputError(
                f"A study cannot use the bandwidth {bandwidth!r}. Give a number, None for the automatic one "
                "or 'adaptive'."
            )
    elif bandwidth is not None and (bandwidth := finite_number(bandwidth, "The bandwidth")) <= 0:
        raise InputError(f"The bandwidth is {bandwidth:g}. Give a number above zero, in the units of U.")
    return Spec(null=null, g=g, bandwidth=bandwidth, weighting=weighting, **rest)
