"""How a file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from selr_core._data.plain_values import (
    Value,
    as_list,
    as_mapping,
    as_text,
    as_text_mapping,
    as_value,
    one_of,
)
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS, whole_number

ENCODINGS = (
    "utf-8",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp437",
    "cp850",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
    "latin-1",
    "mac-roman",
)
DATE_ORDERS = ("dmy", "mdy", "ymd")
COLUMN_TYPES = ("number", "date", "category", "text")
NOTATION_NAMES = ("plain", "annotated", "years", "weeks", "clock", "local", "swapped", "bracketed")
RULES = 3


class Overrides(TypedDict, total=False):
    """`ReadOptions` as keywords, for editors and type checkers."""

    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    header_row: int | None
    row_names: bool | None
    skip_last: int | None
    date_order: str | None
    missing: Sequence[str | float]
    column_missing: Mapping[str, Sequence[str | float]]
    types: Mapping[str, str]
    header_rows: int | None
    notation: Mapping[str, str]
    rules: int
    table: int | None


@dataclass(frozen=True)
class ReadOptions:
    """The overrides of `read_table`, which explains each. Whatever is left at its default is inferred."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    row_names: bool | None = None
    skip_last: int | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()
    column_missing: dict[str, tuple[str, ...]] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    header_rows: int | None = None
    notation: dict[str, str] = field(default_factory=dict)
    rules: int = RULES
    table: int | None = None

    def __post_init__(self) -> None:
        if self.sheet is not None:
            as_text(self.sheet, "sheet")
        for name, allowed in ("encoding", ENCODINGS), ("decimal", (".", ",")), ("date_order", DATE_ORDERS):
            if getattr(self, name) is not None:
                one_of(getattr(self, name), name, allowed)
        if self.separator is not None and (
            len(as_text(self.separator, "separator")) != 1 or self.separator in '"\r\n\0'
        ):
            raise InputError(f"separator is {self.separator!r}. Give one character, such as ',' or ';'.")
        for name in "header_row", "skip_last", "table":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(getattr(self, name), name, 0, MAX_ROWS))
        if self.row_names is not None and not isinstance(self.row_names, bool):
            raise InputError(f"row_names is {self.row_names!r}. Give True or False.")
        object.__setattr__(self, "missing", _codes(self.missing))
        by_column = as_mapping(self.column_missing, "column_missing")
        object.__setattr__(self, "column_missing", {name: _codes(item) for name, item in by_column.items()})
        for name, title, choices in ("types", "type", COLUMN_TYPES), ("notation", "notation", NOTATION_NAMES):
            chosen = as_text_mapping(getattr(self, name), name)
            for column, kind in chosen.items():
                one_of(kind, f"The {title} of '{column}'", choices)
            object.__setattr__(self, name, chosen)
        if self.header_rows is not None:
            object.__setattr__(self, "header_rows", whole_number(self.header_rows, "header_rows", 1, 2))
        object.__setattr__(self, "rules", whole_number(self.rules, "rules", 1, RULES))


def _codes(value: object) -> tuple[str, ...]:
    codes = [value] if isinstance(value, Value) else as_list(value, "A set of missing codes")
    return tuple(dict.fromkeys(str(as_value(code, "A set of missing codes")).strip() for code in codes))
