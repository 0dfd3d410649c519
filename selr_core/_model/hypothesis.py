"""What the null says about each term."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from selr_core._errors import InputError
from selr_core._formulas import Formula, parse_formula
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.spec import NullChoice
from selr_core._types import Array

_KEYWORDS = {"zero": "0", "constant": "value", "linear": "intercept + slope*u"}
_MOST_PARAMETERS = 6
# Longer names are far more often a slip ("zeor") or a column's name than a parameter.
_PARAMETER = re.compile(r"(\w|alpha|beta|gamma|delta|theta|kappa|mu|sigma|tau|phi|omega|rho)_?\d*")


@dataclass(frozen=True)
class TermNull:
    """A term whose curve the null restricts to a formula in u."""

    column: int
    label: str  # zero, constant, linear, or the formula as typed
    formula: Formula
    parameters: tuple[str, ...]

    def curve(self, u: Array, values: Array) -> Array:
        known = dict.fromkeys(self.formula.names, u) | {"u": u}
        return self.formula.unchecked(known | dict(zip(self.parameters, values, strict=True)))


@dataclass(frozen=True)
class Hypothesis:
    terms: tuple[str, ...]
    restricted: tuple[TermNull, ...]
    notes: tuple[str, ...] = ()

    @property
    def free(self) -> list[int]:
        taken = {term.column for term in self.restricted}
        return [column for column in range(len(self.terms)) if column not in taken]

    @property
    def labels(self) -> dict[str, str]:
        return dict.fromkeys(self.terms, "free") | {self.terms[t.column]: t.label for t in self.restricted}

    def describe(self) -> str:
        parts = [f"the coefficient of {self.terms[term.column]} is {term.label}" for term in self.restricted]
        if self.free:
            parts.append(f"{', '.join(self.terms[column] for column in self.free)} may vary freely")
        return "; ".join(parts)


def parse_null(null: NullChoice | None, design: Design) -> Hypothesis:
    if null is None:  # goodness of fit leaves every curve free
        return Hypothesis(design.terms, ())
    choices = _by_term(null, design)
    if not isinstance(null, Mapping) and INTERCEPT in design.absorbed and len(design.terms) > 1:
        # One rule for every term means every term that it can be tested for.
        choices = {t: rule for t, rule in choices.items() if t != INTERCEPT or is_testable(t, rule, design)}
    restricted = [
        _term_null(column, choices[term], design)
        for column, term in enumerate(design.terms)
        if choices.get(term, "free").lower() != "free"
    ]
    if not restricted:
        raise InputError(
            "The null leaves every term free, so there is nothing to test. Set at least one term to zero, "
            "constant, linear or a formula."
        )
    for term in restricted:
        if design.levels is not None and set(term.formula.names) - set(term.parameters):
            raise InputError(
                f"The levels of '{design.u_name}' have no scale for a line or a formula. Test that the "
                "effect is constant, or zero."
            )
        _check_testable(design.terms[term.column], term.label, design)
    notes = []
    if INTERCEPT in design.groups and restricted[0].column != 0:
        for term in [term for term in restricted if _is_line_in_u(design.x[:, term.column], design.u)]:
            restricted.remove(term)
            notes.append(
                f"'{design.terms[term.column]}' is U itself, so the free intercept can absorb any effect it "
                "has, and the data cannot speak against the null for it. To test it, restrict the "
                "intercept as well."
            )
    if design.origin is not None and any(term.label not in ("zero", "constant") for term in restricted):
        notes.append(f"In the null, u counts days since {design.origin}.")
    return Hypothesis(design.terms, tuple(restricted), tuple(notes))


def is_testable(term: str, rule: str, design: Design) -> bool:
    if design.levels is not None and rule == "linear":
        return False
    return design.absorbed.get(term) != "all" and not (rule == "zero" and term in design.absorbed)


def _check_testable(term: str, rule: str, design: Design) -> None:
    if rule == "linear" and design.period is not None:
        raise InputError(
            f"'{design.u_name}' wraps round, and a sloping line cannot join its ends. Test that the curve is "
            "constant, or give a formula that repeats."
        )
    if not is_testable(term, rule, design):
        remedy = "Leave it free" if design.absorbed[term] == "all" else "Ask whether it is constant"
        raise InputError(
            f"The fixed effects absorb what would show whether the curve of '{term}' is {rule}. {remedy}, or "
            "remove those fixed effects."
        )


def _by_term(null: NullChoice, design: Design) -> dict[str, str]:
    if not isinstance(null, Mapping):
        return dict.fromkeys(design.terms, _text(null))
    for name in null:
        if str(name) not in design.terms and str(name) not in design.groups:
            known = ", ".join(dict.fromkeys([*design.groups, *design.terms]))
            raise InputError(f"The null names '{name}', which is not a term. Choose from: {known}.")
    # A dummy's own entry wins over its column's.
    covered = {term: _text(null[name]) for name in null for term in design.groups.get(str(name), ())}
    return covered | {str(name): _text(null[name]) for name in null if str(name) in design.terms}


def _text(choice: str | float) -> str:
    return choice.strip() if isinstance(choice, str) else repr(float(choice))


def _term_null(column: int, text: str, design: Design) -> TermNull:
    if text.lower() in _KEYWORDS:
        formula = parse_formula(_KEYWORDS[text.lower()])
        return TermNull(column, text.lower(), formula, tuple(name for name in formula.names if name != "u"))
    formula = parse_formula(text)
    names_of_u = {"u", "U"} if "u" in formula.names else {"U", design.u_name}
    parameters = tuple(name for name in formula.names if name not in names_of_u)
    for name in parameters:
        if name == "e":
            raise InputError(
                f"The null '{text}' uses e. Write exp(u) for powers of e, or use another letter."
            )
        if not _PARAMETER.fullmatch(name) or name in design.groups:
            raise InputError(
                f"The null '{text}' uses the name '{name}'. Use free, zero, constant or linear, or write a "
                "formula in u with single letters, other than columns' names, for unknown parameters."
            )
    if len(parameters) > _MOST_PARAMETERS:
        raise InputError(f"The null '{text}' has too many parameters. Use at most {_MOST_PARAMETERS}.")
    if len(parameters) > 1 and len(parameters) == len(formula.names):
        raise InputError(f"The null '{text}' does not use u. Write u for '{design.u_name}'.")
    if not parameters:
        formula(dict.fromkeys(formula.names, design.u))
    return TermNull(column, text, formula, parameters)


def _is_line_in_u(values: Array, u: Array) -> bool:
    values, u = values - values.mean(), u - u.mean()
    return bool(np.linalg.norm(values - u * (values @ u) / (u @ u)) < 1e-9 * np.linalg.norm(values))
