"""Checks for settings that hold plain JSON values only.

For such a dataclass, `dataclasses.asdict` can be saved and passed back to the constructor, which checks
everything, and `repr` is Python that builds the same object.
"""

from collections.abc import Collection, Mapping
from typing import Any

from selr_core._errors import InputError

Value = str | int | float


def as_text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} is {value!r}. Give it as text.")
    return value


def as_value(value: object, name: str) -> Value:
    if not isinstance(value, Value):
        raise InputError(f"{name} holds {value!r}. Give numbers or text.")
    return value


def one_of(value: object, name: str, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(map(repr, allowed))}.")
    return value


def as_list(value: object, name: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} is {value!r}. Give a list.")
    return list(value)


def as_mapping(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give a dictionary with column names as its keys.")
    return {as_text(key, f"A column in {name}"): item for key, item in value.items()}


def as_text_mapping(value: object, name: str) -> dict[str, str]:
    return {key: str(as_value(item, name)) for key, item in as_mapping(value, name).items()}
