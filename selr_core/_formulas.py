"""Typed formulas, read through a whitelist of arithmetic and computed in float64. Nothing is executed."""

import ast
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from selr_core._errors import InputError
from selr_core._limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from selr_core._types import Array

_FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "atan": np.arctan,
    "arctan": np.arctan,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
# Each function's derivatives in its operands, given the operands and then its own value.
_PARTIALS: dict[Any, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda a, b, f: 1, lambda a, b, f: 1),
    np.subtract: (lambda a, b, f: 1, lambda a, b, f: -1),
    np.multiply: (lambda a, b, f: b, lambda a, b, f: a),
    np.divide: (lambda a, b, f: 1 / b, lambda a, b, f: -f / b),
    np.power: (lambda a, b, f: b * _power(a, b - 1), lambda a, b, f: f * np.log(a)),
    np.minimum: (lambda a, b, f: a <= b, lambda a, b, f: a > b),
    np.maximum: (lambda a, b, f: a >= b, lambda a, b, f: a < b),
    np.negative: (lambda a, f: -1,),
    np.positive: (lambda a, f: 1,),
    np.sin: (lambda a, f: np.cos(a),),
    np.cos: (lambda a, f: -np.sin(a),),
    np.tan: (lambda a, f: 1 + f * f,),
    np.tanh: (lambda a, f: 1 - f * f,),
    np.arctan: (lambda a, f: 1 / (1 + a * a),),
    np.exp: (lambda a, f: f,),
    np.log: (lambda a, f: 1 / a,),
    np.log10: (lambda a, f: 1 / (a * np.log(10)),),
    np.sqrt: (lambda a, f: 0.5 / f,),
    np.abs: (lambda a, f: np.sign(a),),
}
_CONSTANTS = {"pi": np.pi}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})
_RAISED = re.compile(r"\^?([⁺⁻]?[⁰¹²³⁴-⁹]+)")
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>\w+)|\*\*|\S")
_SIGNS = dict(zip(_OPERATORS.values(), [*"+-*/^-+<", "<=", ">", ">="], strict=True))
_GRAMMAR = f"Use numbers, + - * / ^ < >, brackets, pi and the functions {', '.join(_FUNCTIONS)}, sum, mean."

# A number, a variable's name, or (function, operands...).
_Node = float | str | tuple[Any, ...]


@dataclass(frozen=True)
class Formula:
    """A parsed formula. `names` are its variables and parameters, in order of first use."""

    text: str
    names: tuple[str, ...] = field(compare=False)
    _tree: _Node = field(compare=False, repr=False)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """The formula's value, broadcast over `values`. Anything not finite is refused."""
        return self._checked(self.unchecked(values))

    def with_slope(self, name: str, at: Array) -> tuple[Array, Array]:
        """The value and the derivative of a formula in one variable. Steps have no slope."""
        with np.errstate(all="ignore"):
            value, slope = _differentiate(self._tree, name, at)
        slope = np.asarray(0 if slope is None else slope, dtype=np.float64)
        if not np.isfinite(slope).all():
            slope = np.nan_to_num(slope, posinf=0, neginf=0)
        return self._checked(np.broadcast_to(value, at.shape)), np.broadcast_to(slope, at.shape)

    def _checked(self, result: Array) -> Array:
        if not np.isfinite(result).all():
            raise InputError(
                f"The formula '{self.text}' overflows or is undefined for some values (a division by "
                "zero, the log or root of a negative number, or too large a power). Change it so that it "
                "is finite over the whole range."
            )
        return result

    def unchecked(self, values: Mapping[str, Any]) -> Array:
        """The same, but leaving infinities and NaN in place, for optimisers that step back from them."""
        with np.errstate(all="ignore"):
            result = _compute(self._tree, values)
        return result + np.zeros(np.broadcast_shapes(*(np.shape(value) for value in values.values())))

    def spelled(self, values: Mapping[str, float | str]) -> str:
        """The formula as text that binds like one number, with `values` in place of their names."""
        return _spell(self._tree, values)

    def is_linear_in(self, names: Collection[str]) -> bool:
        """Whether the formula, as written, is a sum of multiples of `names` and a part free of them."""
        return _degree(self._tree, names) <= 1


def parse_formula(text: str, variables: Collection[str] | None = None) -> Formula:
    """Parse `text`. With `variables`, any other name is refused; without, every name is a variable."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"A formula is empty or is not text. {_GRAMMAR}")
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"The formula has {len(text):,} characters. Shorten it to {MAX_FORMULA_LENGTH}.")
    powers = _RAISED.sub(r"^\1", text)  # NFKC alone would make 106 of 10⁶
    source = " ".join(unicodedata.normalize("NFKC", powers).translate(_SPELLINGS).split())
    source = _with_products(source, text)
    try:
        if "#" in source:  # Python would drop the rest as a comment
            raise SyntaxError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            expression = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"The formula '{text}' cannot be read. Check its brackets and signs, put a function's value "
            "in brackets, as in sin(2u), and use a point for decimals."
        ) from None
    names: dict[str, None] = {}
    tree = _translate(expression, text, names, depth=0)
    if variables is not None and (unknown := [name for name in names if name not in variables]):
        raise InputError(
            f"The formula '{text}' uses the unknown name '{unknown[0]}'. Write it in {', '.join(variables)}."
        )
    return Formula(text.strip(), tuple(names), tree)


def _with_products(source: str, text: str) -> str:
    """2u, 2 sin(u) and u(1 - u), with their multiplication signs. Any other name before ( is a function."""
    tokens, places = list(_TOKEN.finditer(source)), [0]
    for k, (left, right) in enumerate(pairwise(tokens)):
        if (left["number"] or left[0] in (")", "u", "U", "pi")) and (right["name"] or right[0] == "("):
            if k and tokens[k - 1][0] in ("/", "**") and left["number"] and left.end() == right.start():
                raise InputError(
                    f"In the formula '{text}', {left[0]}{right[0]} could be read in two ways. Add brackets."
                )
            places.append(left.end())
    return "*".join(source[start:stop] for start, stop in pairwise([*places, len(source)]))


def _spell(node: _Node, values: Mapping[str, float | str]) -> str:
    if not isinstance(node, tuple):
        value = values.get(node, node) if isinstance(node, str) else node
        if isinstance(value, str):
            return value
        return f"({float(value)!r})" if value < 0 else repr(float(value))
    function, *operands = node
    parts = [_spell(operand, values) for operand in operands]
    if function in _SIGNS:
        return f"({_SIGNS[function].join(parts if len(parts) > 1 else ['', *parts])})"
    name = next(name for name, known in _FUNCTIONS.items() if known is function)
    return f"{name}({','.join(parts)})"


def _translate(node: ast.expr, text: str, names: dict[str, None], depth: int) -> _Node:
    if depth > MAX_FORMULA_DEPTH:
        raise InputError(f"The formula is nested more than {MAX_FORMULA_DEPTH} deep. Simplify it.")
    operands: list[ast.expr]
    function: Callable[..., Any]
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if number > 1e300:
                raise InputError(f"A number in the formula '{text}' overflows. Use a smaller one.")
            return float(number)
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Name(id=name) if name not in _FUNCTIONS:
            names[name] = None
            return name
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            function, operands = _OPERATORS[type(operator)], [operand]
        case ast.BinOp(left=left, op=binary, right=right) if type(binary) in _OPERATORS:
            function, operands = _OPERATORS[type(binary)], [left, right]
        case ast.Compare(left=left, ops=[relation], comparators=[right]) if type(relation) in _OPERATORS:
            function, operands = _OPERATORS[type(relation)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            if len(arguments) != _FUNCTIONS[name].nin:
                raise InputError(
                    f"In the formula '{text}', {name} takes {_FUNCTIONS[name].nin} value(s) but has "
                    f"{len(arguments)}. Use a point, not a comma, for decimals."
                )
            function, operands = _FUNCTIONS[name], arguments
        case ast.Call(func=ast.Name(id="sum" | "mean" as name), args=[_, *_] as arguments, keywords=[]):
            total = _total([_translate(argument, text, names, depth + 1) for argument in arguments])
            return total if name == "sum" else (np.divide, total, float(len(arguments)))
        case _:
            raise InputError(f"The formula '{text}' holds something other than arithmetic. {_GRAMMAR}")
    return (function, *(_translate(operand, text, names, depth + 1) for operand in operands))


def _total(parts: list[_Node]) -> _Node:
    half = len(parts) // 2
    return (np.add, _total(parts[:half]), _total(parts[half:])) if half else parts[0]


def _degree(node: _Node, names: Collection[str]) -> int:
    """0 if the node is free of `names`, 1 if it is linear in them, and more otherwise."""
    if not isinstance(node, tuple):
        return int(node in names)
    degrees = [_degree(operand, names) for operand in node[1:]]
    if node[0] in (np.add, np.subtract, np.negative, np.positive):
        return max(degrees)
    if node[0] is np.multiply or (node[0] is np.divide and not degrees[1]):
        return sum(degrees)
    return 2 * any(degrees)


def _compute(node: _Node, values: Mapping[str, Any]) -> Array:
    if isinstance(node, tuple):
        return _apply(node[0], [_compute(operand, values) for operand in node[1:]])
    return np.asarray(values[node] if isinstance(node, str) else node, dtype=np.float64)


def _differentiate(node: _Node, name: str, at: Array) -> tuple[Array, Any]:
    """The value, and its derivative by the chain rule; None where that is zero throughout."""
    if not isinstance(node, tuple):
        return _compute(node, {name: at}), 1.0 if node == name else None
    operands, slopes = zip(*(_differentiate(operand, name, at) for operand in node[1:]), strict=True)
    value, total = _apply(node[0], list(operands)), None
    for partial, slope in zip(_PARTIALS.get(node[0], ()), slopes, strict=False):
        if slope is not None:
            part = partial(*operands, value) * slope
            total = part if total is None else total + part
    return value, total


def _apply(function: Callable[..., Any], operands: list[Array]) -> Array:
    return np.asarray((_power if function is np.power else function)(*operands), dtype=np.float64)


def _power(base: Array, exponent: Array) -> Array:
    # NumPy's general power is some 30 times slower than multiplying, and e**3 is a common G.
    return base * base * base if np.ndim(exponent) == 0 and exponent == 3 else base**exponent
