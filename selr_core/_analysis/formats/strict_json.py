"""JSON without the leniency that would let a damaged file through."""

import json
import math
from typing import Any

from selr_core._errors import InputError

_LONGEST_INTEGER = 100
_DEEPEST = 8


def load_json(source: str | bytes) -> Any:
    """Refuses repeated keys, numbers that are not finite, broken characters and absurd nesting."""
    try:
        value = json.loads(
            source, object_pairs_hook=_unique, parse_int=_integer, parse_float=_float, parse_constant=_float
        )
        _check(value, _DEEPEST)
    except (ValueError, RecursionError):
        raise InputError("It is cut short, or is not valid JSON.") from None
    return value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError
    return found


def _integer(digits: str) -> int:
    if len(digits) > _LONGEST_INTEGER:
        raise ValueError
    return int(digits)


def _float(digits: str) -> float:
    if not math.isfinite(value := float(digits)):
        raise ValueError
    return value


def _check(value: Any, depth: int) -> None:
    if depth < 0:
        raise ValueError
    if isinstance(value, str) and not value.isascii():
        value.encode()  # fails on half of a surrogate pair
    elif isinstance(value, list | dict):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(item, depth - 1)
