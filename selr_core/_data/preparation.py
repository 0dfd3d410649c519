"""The steps by which a table is prepared. `prepare` takes them."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import Any

from selr_core._data.column_formulas import ColumnFormula
from selr_core._data.plain_values import (
    Value,
    as_list,
    as_mapping,
    as_text,
    as_text_mapping,
    as_value,
    one_of,
)
from selr_core._data.scales import Scale
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS, number_between, whole_number

TRANSFORMS = (
    "log",
    "sqrt",
    "standardise",
    "rank",
    "year",
    "month",
    "day of year",
    "weekday",
    "hour",
    "levels",
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
MEMBERSHIPS = ("in", "not in")
MAX_STEPS = 100


@dataclass(frozen=True)
class Preparation:
    """Steps for `prepare`, which never overwrites a column.

    Parameters
    ----------
    transforms : list of (column, transform)
        Of a number: "log", "sqrt", "standardise" or "rank". Of a date: "year", "month", "day of year",
        "weekday" (Monday is 1) or "hour" (14:30 is 14.5). Each adds a column such as `log(income)`, but
        `z(income)` for "standardise". "levels" makes a category of a number.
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
        square brackets. A date counts in days. `mean(a, b, c)` and `sum(a, b, c)`, like every formula, are
        missing where any of their columns is.
    scales : list of (name, items, reversed items, "mean" or "sum", fewest answers)
        Each adds a score from the items that were answered. A reversed answer is the lowest plus the highest
        of all answers, less itself. The notes give Cronbach's alpha.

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
    scales: tuple[tuple[str, tuple[str, ...], tuple[str, ...], str, int], ...] = ()

    def __post_init__(self) -> None:
        transforms = [
            (column, one_of(kind, "A transform", TRANSFORMS))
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
            (_name(name), tuple(as_text(item, "A stacked column") for item in as_list(columns, "A stack")))
            for name, columns in _steps(self.stacks, "stacks", ("name", "columns"))
        ]
        fills = [
            (column, None if group is None else as_text(group, f"The group for filling '{column}'"))
            for column, group in _steps(self.fills, "fills", ("column", "group"))
        ]
        formulas = [
            (_name(name), ColumnFormula.parse(text).text)
            for name, text in _steps(self.formulas, "formulas", ("name", "formula"))
        ]
        parts = ("name", "items", "reversed items", "mean or sum", "fewest answers")
        scales = [
            astuple(Scale.checked(_name(name), *rest)) for name, *rest in _steps(self.scales, "scales", parts)
        ]
        checked: dict[str, list[Any]] = {"transforms": transforms, "lags": lags, "filters": filters}
        checked.update(stacks=stacks, fills=fills, formulas=formulas, scales=scales)
        for name, steps in checked.items():
            object.__setattr__(self, name, tuple(dict.fromkeys(steps)))
        recodes = _steps(list(as_mapping(self.recodes, "recodes").items()), "recodes", ("column", "levels"))
        object.__setattr__(self, "recodes", {column: _recoding(new, column) for column, new in recodes})
        _name(self.stack_index)
        if self.lag_group is not None:
            as_text(self.lag_group, "lag_group")
        object.__setattr__(self, "reference", as_text_mapping(self.reference, "reference"))


def _name(value: object) -> str:
    name = as_text(value, "A new column's name")
    if not name.strip():
        raise InputError("A new column has no name. Give it one.")
    return name


def _recoding(value: object, column: str) -> dict[str, Value | None]:
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"The recoding of '{column}' is {value!r}. Give a new value for some of its levels.")
    for new in value.values():
        if new is not None and not isinstance(as_value(new, f"The recoding of '{column}'"), str):
            number_between(new, f"A new value in '{column}'", -1e300, 1e300)
    return {str(level): new for level, new in value.items()}


def _steps(value: object, name: str, parts: tuple[str, ...]) -> list[Any]:
    steps = as_list(value, name)
    if len(steps) > MAX_STEPS:
        raise InputError(f"There are {len(steps):,} {name}. Keep at most {MAX_STEPS}.")
    for step in steps:
        if not isinstance(step, list | tuple) or len(step) != len(parts) or not isinstance(step[0], str):
            raise InputError(f"{name} holds {step!r}. Give a list of ({', '.join(parts)}).")
    return steps


def _operand(operator: object, value: object) -> Value | tuple[Value, ...]:
    if one_of(operator, "A filter's operator", COMPARISONS + MEMBERSHIPS) in MEMBERSHIPS:
        return tuple(as_value(item, "A filter") for item in as_list(value, f"The value after '{operator}'"))
    return as_value(value, "A filter")
