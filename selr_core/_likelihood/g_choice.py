"""From what a call, a page or a stored file says to the G that it means."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from selr_core._errors import InputError
from selr_core._formulas import parse_formula
from selr_core._likelihood.g_functions import (
    Formulas,
    GFunction,
    Mean,
    Quantile,
    Robust,
    Symmetry,
    ZeroSkew,
)
from selr_core._limits import MAX_G_FUNCTIONS, whole_number

BUILT_IN: dict[str, GFunction] = {
    "mean": Mean(),
    "robust": Robust(),
    "median": Quantile(),
    "symmetry": Symmetry(),
    "zero_skew": ZeroSkew(),
}
GChoice = str | GFunction | Sequence[str]


def make_g(name: str, **settings: Any) -> GChoice:
    """The G that a page or a stored file names. Each kind takes its own settings, and ignores the rest."""
    if name == "formulas":
        return list(settings["formulas"])
    kinds: dict[str, Any] = {"robust": Robust, "quantile": Quantile, "symmetry": Symmetry}
    if kind := kinds.get(name):
        return kind(**{item.name: settings[item.name] for item in fields(kind) if item.name in settings})
    return name


def find_g(choice: GChoice) -> GFunction:
    if isinstance(choice, GFunction):
        return choice
    if isinstance(choice, str) and choice.lower() in BUILT_IN:
        return BUILT_IN[choice.lower()]
    if not isinstance(choice, list | tuple):
        raise InputError(
            f"There is no G function {choice!r}. Choose one of {', '.join(BUILT_IN)}, or give a list of "
            "formulas in e, such as ['e', 'tanh(e)']."
        )
    whole_number(len(choice), "The number of G formulas", 1, MAX_G_FUNCTIONS)
    formulas = tuple(parse_formula(text, variables=["e"]) for text in choice)
    for formula in formulas:
        if not formula.names:
            raise InputError(f"The G formula '{formula.text}' does not use the residual. Write it in e.")
    return Mean() if [formula.text for formula in formulas] == ["e"] else Formulas(formulas)
