"""How a file is read and how its table is prepared.

Both hold plain JSON values only. `dataclasses.asdict` can be saved and passed back to the constructor, which
checks everything, and `repr` is Python that builds the same object.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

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
TRANSFORMS = ("log", "sqrt", "standardise")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
MEMBERSHIPS = ("in", "not in")
MAX_STEPS = 100

Value = str | int | float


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

    def __post_init__(self) -> None:
        if self.sheet is not None:
            _text(self.sheet, "sheet")
        for name, allowed in ("encoding", ENCODINGS), ("decimal", (".", ",")), ("date_order", DATE_ORDERS):
            if getattr(self, name) is not None:
                _one_of(getattr(self, name), name, allowed)
        if self.separator is not None and (
            len(_text(self.separator, "separator")) != 1 or self.separator in '"\r\n\0'
        ):
            raise InputError(f"separator is {self.separator!r}. Give one character, such as ',' or ';'.")
        for name in "header_row", "skip_last":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(getattr(self, name), name, 0, MAX_ROWS))
        if self.row_names is not None and not isinstance(self.row_names, bool):
            raise InputError(f"row_names is {self.row_names!r}. Give True or False.")
        object.__setattr__(self, "missing", _codes(self.missing))
        by_column = _mapping(self.column_missing, "column_missing")
        object.__setattr__(self, "column_missing", {name: _codes(item) for name, item in by_column.items()})
        types = _text_mapping(self.types, "types")
        for column, kind in types.items():
            _one_of(kind, f"The type of '{column}'", COLUMN_TYPES)
        object.__setattr__(self, "types", types)


@dataclass(frozen=True)
class Preparation:
    """Steps for `prepare`, which never overwrites a column.

    Parameters
    ----------
    transforms : list of (column, transform)
        "log", "sqrt" or "standardise". Each adds a column: `log(income)`, `sqrt(income)` or `z(income)`.
    lags : list of (column, rows back)
        Each adds a column such as `price lag 2`. The rows must be in time order. Transforms can be lagged.
    lag_group : str, optional
        A column, such as a subject's label, within whose groups the lags are taken.
    filters : list of (column, operator, value)
        Conditions that a row must all meet; a missing value meets none. The operators are < <= > >= == !=,
        and "in" or "not in" with a list. A date is written "2020-12-31".
    reference : dict
        A category's name -> the level that the others are compared with.

    Raises
    ------
    InputError
        If a step is malformed. Whether it suits the data is checked by `prepare`.

    Examples
    --------
    >>> import selr_core as selr
    >>> steps = selr.Preparation(
    ...     filters=[("age", ">=", 18), ("site", "in", ["Oslo", "Rome"])],
    ...     transforms=[("income", "log")],
    ...     lags=[("log(income)", 1)],
    ...     lag_group="person",
    ...     reference={"arm": "placebo"},
    ... )
    >>> steps.lags
    (('log(income)', 1),)
    """

    transforms: tuple[tuple[str, str], ...] = ()
    lags: tuple[tuple[str, int], ...] = ()
    lag_group: str | None = None
    filters: tuple[tuple[str, str, Value | tuple[Value, ...]], ...] = ()
    reference: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        transforms = [
            (column, _one_of(kind, "A transform", TRANSFORMS))
            for column, kind in _steps(self.transforms, "transforms", ("column", "transform"))
        ]
        lags = [
            (column, whole_number(back, f"The lag of '{column}'", 1, MAX_ROWS))
            for column, back in _steps(self.lags, "lags", ("column", "rows back"))
        ]
        filters = [
            (column, operator, _operand(operator, value))
            for column, operator, value in _steps(self.filters, "filters", ("column", "operator", "value"))
        ]
        for name, steps in ("transforms", transforms), ("lags", lags), ("filters", filters):
            object.__setattr__(self, name, tuple(dict.fromkeys(steps)))
        if self.lag_group is not None:
            _text(self.lag_group, "lag_group")
        object.__setattr__(self, "reference", _text_mapping(self.reference, "reference"))


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} is {value!r}. Give it as text.")
    return value


def _value(value: object, name: str) -> Value:
    if not isinstance(value, Value):
        raise InputError(f"{name} holds {value!r}. Give numbers or text.")
    return value


def _one_of(value: object, name: str, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(map(repr, allowed))}.")
    return value


def _list(value: object, name: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} is {value!r}. Give a list.")
    return list(value)


def _codes(value: object) -> tuple[str, ...]:
    codes = [value] if isinstance(value, Value) else _list(value, "A set of missing codes")
    return tuple(dict.fromkeys(str(_value(code, "A set of missing codes")).strip() for code in codes))


def _mapping(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give a dictionary with column names as its keys.")
    return {_text(key, f"A column in {name}"): item for key, item in value.items()}


def _text_mapping(value: object, name: str) -> dict[str, str]:
    return {key: str(_value(item, name)) for key, item in _mapping(value, name).items()}


def _steps(value: object, name: str, parts: tuple[str, ...]) -> list[Any]:
    steps = _list(value, name)
    if len(steps) > MAX_STEPS:
        raise InputError(f"There are {len(steps):,} {name}. Keep at most {MAX_STEPS}.")
    for step in steps:
        if not isinstance(step, list | tuple) or len(step) != len(parts) or not isinstance(step[0], str):
            raise InputError(f"{name} holds {step!r}. Give a list of ({', '.join(parts)}).")
    return steps


def _operand(operator: object, value: object) -> Value | tuple[Value, ...]:
    if _one_of(operator, "A filter's operator", COMPARISONS + MEMBERSHIPS) in MEMBERSHIPS:
        return tuple(_value(item, "A filter") for item in _list(value, f"The value after '{operator}'"))
    return _value(value, "A filter")
