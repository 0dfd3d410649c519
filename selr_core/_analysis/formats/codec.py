"""A table of settings, read from and written to links and files. The Analyse and study pages share it."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from selr_core._analysis.formats.strict_json import load_json
from selr_core._data.wording import quoted
from selr_core._errors import InputError
from selr_core._limits import number_between, whole_number

Query = Mapping[str, str | list[str]]  # a list, where a parameter is repeated
Reader = Callable[[Any, str], Any]  # (value, its name for messages) -> the checked value


@dataclass(frozen=True)
class Spelling:
    """How a link holds a value. `read` gets each repeat of the parameter, and may raise ValueError."""

    write: Callable[[Any], str | list[str]]
    read: Callable[[list[str]], Any]


def _number(texts: list[str]) -> float | None:
    if texts[-1] in ("", "null"):
        return None
    return int(texts[-1]) if texts[-1].lstrip("+-").isdigit() else float(texts[-1])


def _pairs(texts: list[str]) -> dict[str, str]:
    pairs = [text.rpartition(":") for text in texts if text]
    if not all(key and value for key, _, value in pairs):
        raise ValueError
    return {key: value for key, _, value in pairs}


_ENCODER = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, default=asdict)
JSON = Spelling(_ENCODER.encode, lambda texts: load_json(texts[-1]))
TEXT = Spelling(str, lambda texts: texts[-1])
NAME = Spelling(lambda value: value or "", lambda texts: texts[-1] or None)  # text, or nothing for None
NUMBER = Spelling(lambda value: "" if value is None else str(value), _number)
EACH = Spelling(lambda items: list(items) or [""], lambda texts: tuple(dict.fromkeys(filter(None, texts))))
PAIRS = Spelling(lambda pairs: [f"{key}:{value}" for key, value in pairs.items()] or [""], _pairs)


@dataclass(frozen=True)
class Setting:
    """One row of a table, whose key is the setting's name in links and files."""

    default: Any  # what leaving it out means. Old links rely on this, so it never changes
    read: Reader
    spelling: Spelling = JSON
    field: str | None = None  # the attribute that holds it, if that has another name
    since: int = 1  # the first version that has it


def write_link(table: Mapping[str, Setting], values: Mapping[str, Any], implied: Mapping[str, Any]) -> Query:
    """Those of `values` that differ from what the link implies without them."""
    said = {name: value for name, value in values.items() if name not in implied or value != implied[name]}
    return {name: table[name].spelling.write(value) for name, value in said.items()}


def read_link(table: Mapping[str, Setting], query: Query) -> dict[str, Any]:
    """The checked value of each setting in `query`. Other parameters, as for tracking, are ignored."""
    values = {}
    for name in filter(query.__contains__, table):
        texts = query[name]
        try:
            value = table[name].spelling.read([texts] if isinstance(texts, str) else texts)
        except (ValueError, InputError):
            raise InputError(f"Its '{name}' is cut short or cannot be read.") from None
        values[name] = table[name].read(value, f"Its '{name}'")
    return values


def link_version(query: Query, newest: int) -> int:
    """A link without `v` is of version 1."""
    version = "".join(query.get("v", "1"))
    if version not in map(str, range(1, newest + 1)):
        raise InputError("This link is damaged, or was made by a newer SELR. If it is whole, update SELR.")
    return int(version)


def refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name} is {quoted(value)}, but should be {wanted}.")


def satisfying(holds: Callable[[Any], bool], wanted: str) -> Reader:
    def read(value: Any, name: str) -> Any:
        if not holds(value):
            raise refusal(name, value, wanted)
        return value

    return read


def one_of(*allowed: str) -> Reader:
    return satisfying(allowed.__contains__, f"one of {', '.join(allowed)}")


def within(low: Any, high: Any) -> Reader:
    """Whole numbers if the limits are whole."""
    return lambda value, name: (whole_number if type(low) is int else number_between)(value, name, low, high)


def optional(read: Reader) -> Reader:
    return lambda value, name: None if value is None else read(value, name)


def list_of(read: Reader, most: int) -> Reader:
    check = satisfying(lambda v: isinstance(v, list | tuple) and len(v) <= most, f"a list of at most {most}")
    return lambda value, name: tuple(read(item, f"{name}: an item") for item in check(value, name))


text = satisfying(lambda value: isinstance(value, str), "text")
flag = satisfying(lambda value: isinstance(value, bool), "true or false")
finite = within(-1e300, 1e300)
positive = within(1e-300, 1e300)
named_texts = satisfying(
    lambda value: isinstance(value, dict) and all(isinstance(item, str) for item in value.values()),
    "a text for each name",
)


def entries(value: Any, name: str, keys: Sequence[str], may_have: Collection[str] = ()) -> Mapping[str, Any]:
    """`value`, if it has `keys` and no strangers. One that is ignored or made up could change the verdict."""
    if not isinstance(value, dict):
        raise refusal(f"'{name}'", value, "a set of named values")
    if missing := [key for key in keys if key not in value]:
        raise InputError(f"'{missing[0]}' is missing from '{name}'.")
    if unknown := [key for key in value if key not in keys and key not in may_have]:
        raise InputError(f"'{name}' has the unknown entry {quoted(unknown[0])}.")
    return value
