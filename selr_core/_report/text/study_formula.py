"""A scenario for reading: its formulas typeset, and with the effect size called by its name."""

import re
from typing import Any

import numpy as np

from selr_core._formulas import parse_formula
from selr_core._model.design import INTERCEPT
from selr_core._studies.scenario import Scenario

SIZE = "size"  # what pages call the r of a scenario's curves
_COMPARED, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
# Each operation's pattern, how tightly it binds, and how tightly its operands must to go without brackets.
_OPERATIONS: dict[Any, tuple[str, int, tuple[int, ...]]] = {
    np.add: ("{} + {}", _SUM, (_SUM, _SUM)),
    np.subtract: ("{} - {}", _SUM, (_SUM, _PRODUCT)),
    np.multiply: (r"{} \cdot {}", _PRODUCT, (_PRODUCT, _PRODUCT)),
    np.divide: (r"\frac{{{}}}{{{}}}", _PRODUCT, (_COMPARED, _COMPARED)),
    np.power: ("{}^{{{}}}", _POWER, (_ATOM, _COMPARED)),
    np.negative: ("-{}", _SUM, (_PRODUCT,)),
    np.positive: ("{}", _PRODUCT, (_PRODUCT,)),
    np.sqrt: (r"\sqrt{{{}}}", _ATOM, (_COMPARED,)),
    np.abs: (r"\left|{}\right|", _ATOM, (_COMPARED,)),
    **{
        relation: (rf"\mathbf{{{{1}}}}\left[{{}} {sign} {{}}\right]", _ATOM, (_SUM, _SUM))
        for relation, sign in zip(
            (np.less, np.less_equal, np.greater, np.greater_equal), ("<", r"\le", ">", r"\ge"), strict=True
        )
    },
}


def with_size(text: str) -> str:
    """A formula or a study's note, for a page."""
    return re.sub(r"(?<![^\W\d])r\b", SIZE, text.replace(" r = ", " effect size "))


def with_r(formula: str) -> str:
    return re.sub(rf"(?<![^\W\d]){SIZE}\b", "r", formula)


def model_latex(scenario: Scenario) -> str:
    parts = [
        _typeset(formula, _SUM) if term == INTERCEPT else _effect(term, formula)
        for term, formula in scenario.coefficients.items()
    ]
    mean = " + ".join(parts)
    if scenario.family == "binomial":
        return rf"\text{{log odds that }} Y = 1: \quad {mean}"
    if scenario.family == "poisson":
        extra = rf" + {scenario.dispersion:g}\,\mu^2" if scenario.dispersion else ""
        return rf"\log \mu = {mean}, \quad Y \text{{ counts with mean }} \mu \text{{, variance }} \mu{extra}"
    return rf"Y = {mean} + e, \quad \operatorname{{Var}}(e) = {_typeset(scenario.variance, _COMPARED)}"


def _effect(term: str, formula: str) -> str:
    curve, x = _typeset(formula, _PRODUCT), _name(term)
    return rf"\underbrace{{{curve}}}_{{\text{{effect of }}{x}}} \cdot {x}"


def _typeset(formula: str, binding: int) -> str:
    return _node(parse_formula(formula)._tree, binding)


def _name(name: str) -> str:
    if name in ("u", "x"):
        return name.replace("u", "U")
    # Only letters, digits and plain marks reach TeX: a name is the user's text.
    safe = re.sub(r"[^\w .,:-]", " ", SIZE if name == "r" else name).replace("_", r"\_")
    return rf"\text{{{safe}}}"


def _node(node: Any, needed: int) -> str:
    if isinstance(node, str):
        return _name(node)
    if isinstance(node, float):
        return r"\pi" if node == np.pi else np.format_float_positional(node, trim="-")
    function, *operands = node
    if function not in _OPERATIONS:
        inside = ", ".join(_node(operand, _COMPARED) for operand in operands)
        return rf"\operatorname{{{function.__name__.removesuffix('imum')}}}\left({inside}\right)"
    pattern, binding, needs = _OPERATIONS[function]
    if function is np.multiply and isinstance(operands[0], tuple) and operands[0][0] is np.negative:
        return _node((np.negative, (np.multiply, operands[0][1], operands[1])), needed)
    text = pattern.format(*map(_node, operands, needs))
    text = re.sub(r"(?<=\d) \\cdot (?=[Ux]|\\pi|\\left)|(?<=\\pi) \\cdot (?=[Ux])", " ", text)  # 2πU
    return rf"\left({text}\right)" if binding < needed else text
