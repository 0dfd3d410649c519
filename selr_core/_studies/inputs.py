"""A study's arguments, checked once, before any worker starts."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.g_functions import GChoice, find_g
from selr_core._likelihood.kernels import find_kernel
from selr_core._limits import number_between
from selr_core._model.model import WEIGHTINGS
from selr_core._studies.engine import Method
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


def checked_method(
    null: str | Mapping[str, str] | None,
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: float | None = None,
    weighting: str = "none",
) -> Method:
    if isinstance(bandwidth, str):
        raise InputError(
            f"A study cannot use the bandwidth {bandwidth!r}. Give a number, or None for the automatic one."
        )
    if bandwidth is not None and (bandwidth := finite_number(bandwidth, "The bandwidth")) <= 0:
        raise InputError(f"The bandwidth is {bandwidth:g}. Give a number above zero, in the units of U.")
    hypothesis = dict(null) if isinstance(null, Mapping) else null
    for rule in hypothesis.values() if isinstance(hypothesis, dict) else [hypothesis or ""]:
        if not isinstance(rule, str | Real):
            raise InputError(
                f"The null {rule!r} is not understood. Use free, zero, constant, linear or a formula."
            )
    if weighting not in WEIGHTINGS:
        raise InputError(f"There is no weighting {weighting!r}. Choose 'none' or 'variance'.")
    return Method(hypothesis, find_g(g), find_kernel(kernel).name, bandwidth, weighting)
