"""Counts and lists, as notes and messages about data spell them."""

from collections.abc import Iterable

_LONGEST_QUOTE = 60


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(value: object) -> str:
    text = " ".join(str(value)[: 10 * _LONGEST_QUOTE].split())
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}…'"


def listing(values: Iterable[object], most: int = 5) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
