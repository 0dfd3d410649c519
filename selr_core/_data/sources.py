"""How a file is read and how its table is prepared.

Both hold plain JSON values only. `dataclasses.asdict` can be saved and passed back to the constructor, which
checks everything, and `repr` is Python that builds the same object.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from selr_core._data.column_formulas import ColumnFormula
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS, number_between, whole_number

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
NOTATION_NAMES = ("plain", "annotated", "years", "weeks", "clock", "local", "swapped")
RULES = 2
TRANSFORMS = ("log", "sqrt", "standardise", "rank", "year", "month", "day of year", "weekday", "hour")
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
    header_rows: int | None = None
    notation: dict[str, str] = field(default_factory=dict)
    rules: int = RULES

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
        for name, title, choices in ("types", "type", COLUMN_TYPES), ("notation", "notation", NOTATION_NAMES):
            chosen = _text_mapping(getattr(self, name), name)
            for column, kind in chosen.items():
                _one_of(kind, f"The {title} of '{column}'", choices)
            object.__setattr__(self, name, chosen)
        if self.header_rows is not None:
            object.__setattr__(self, "header_rows", whole_number(self.header_rows, "header_rows", 1, 2))
        object.__setattr__(self, "rules", whole_number(self.rules, "rules", 1, RULES))


@dataclass(frozen=True)
class Preparation:
    """Steps for `prepare`, which never overwrites a column.

    Parameters
    ----------
    transforms : list of (column, transform)
        Of a number: "log", "sqrt", "standardise" or "rank". Of a date: "year", "month", "day of year",
        "weekday" (Monday is 1) or "hour" (14:30 is 14.5). Each adds a column such as `log(income)`, but
        `z(income)` for "standardise".
    lags : list of (column, rows back)
        Each adds a column such as `price lag 2`. The rows must be in time order. Transforms can be lagged.
    lag_group : str, optional
        A column, such as a subject's label, within whose groups the lags are taken.
    filters : list of (column, operator, value)
        Conditions that a row must all meet; a missing value meets none. The operators are < <= > >= == !=,
        and "in" or "not in" with a list. A date is written "2020-12-31".
    reference : dict
        A category's name -> the level that the others are compared with.
    stacks : list of (name, columns)
        Repeated measures that stand side by side become one column, with a row for each occasion. Several
        stacks need the same occasions. The column `source row` tells whose rows they are: make it the
        cluster.
    stack_index : str, default "occasion"
        The name of the column that holds the occasion: 3 for `week3`, or else the stacked column's name.
    fills : list of (column, group)
        Each adds a column such as `filled(age)`, in which a missing value is the last one above it in the
        same group. A group of None fills down the whole table.
    recodes : dict
        A column's name -> {level: new value}. Each adds a column such as `recoded(trust)`. Numbers make a
        scale, text renames, merges and orders the levels, and None is missing. Other levels stay the same.
    formulas : list of (name, formula)
        Each adds a column, such as ("BMI", "[Body mass] / height^2"). A name that is not one word goes in
        square brackets. A date counts in days.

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

    A step can use the column that another adds:

    >>> import pandas as pd
    >>> wide = pd.DataFrame({"arm": ["drug", "placebo"], "week1": [4.0, 5.0], "week4": [2.0, 6.0]})
    >>> steps = selr.Preparation(
    ...     stacks=[("pain", ["week1", "week4"])],
    ...     stack_index="week",
    ...     recodes={"arm": {"placebo": 0, "drug": 1}},
    ...     formulas=[("dose", "10 * week * [recoded(arm)]")],
    ... )
    >>> selr.prepare(wide, steps)[0]
           arm  source row  week  pain  recoded(arm)  dose
    0     drug         1.0   1.0   4.0           1.0  10.0
    1     drug         1.0   4.0   2.0           1.0  40.0
    2  placebo         2.0   1.0   5.0           0.0   0.0
    3  placebo         2.0   4.0   6.0           0.0   0.0
    """

    transforms: tuple[tuple[str, str], ...] = ()
    lags: tuple[tuple[str, int], ...] = ()
    lag_group: str | None = None
    filters: tuple[tuple[str, str, Value | tuple[Value, ...]], ...] = ()
    reference: dict[str, str] = field(default_factory=dict)
    stacks: tuple[tuple[str, tuple[str, ...]], ...] = ()
    stack_index: str = "occasion"
    fills: tuple[tuple[str, str | None], ...] = ()
    recodes: dict[str, dict[str, Value | None]] = field(default_factory=dict)
    formulas: tuple[tuple[str, str], ...] = ()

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
        stacks = [
            (_name(name), tuple(_text(item, "A stacked column") for item in _list(columns, "A stack")))
            for name, columns in _steps(self.stacks, "stacks", ("name", "columns"))
        ]
        fills = [
            (column, None if group is None else _text(group, f"The group for filling '{column}'"))
            for column, group in _steps(self.fills, "fills", ("column", "group"))
        ]
        formulas = [
            (_name(name), ColumnFormula.parse(text).text)
            for name, text in _steps(self.formulas, "formulas", ("name", "formula"))
        ]
        checked: dict[str, list[Any]] = {"transforms": transforms, "lags": lags, "filters": filters}
        checked.update(stacks=stacks, fills=fills, formulas=formulas)
        for name, steps in checked.items():
            object.__setattr__(self, name, tuple(dict.fromkeys(steps)))
        recodes = _steps(list(_mapping(self.recodes, "recodes").items()), "recodes", ("column", "levels"))
        object.__setattr__(self, "recodes", {column: _recoding(new, column) for column, new in recodes})
        _name(self.stack_index)
        if self.lag_group is not None:
            _text(self.lag_group, "lag_group")
        object.__setattr__(self, "reference", _text_mapping(self.reference, "reference"))


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} is {value!r}. Give it as text.")
    return value


def _name(value: object) -> str:
    name = _text(value, "A new column's name")
    if not name.strip():
        raise InputError("A new column has no name. Give it one.")
    return name


def _recoding(value: object, column: str) -> dict[str, Value | None]:
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"The recoding of '{column}' is {value!r}. Give a new value for some of its levels.")
    for new in value.values():
        if new is not None and not isinstance(_value(new, f"The recoding of '{column}'"), str):
            number_between(new, f"A new value in '{column}'", -1e300, 1e300)
    return {str(level): new for level, new in value.items()}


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
