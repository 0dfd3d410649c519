"""The columns that a preparation adds: fills, recodes, formulas, scales, transforms and lags."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from selr_core._data.column_formulas import ColumnFormula
from selr_core._data.preparation import Preparation
from selr_core._data.recoding import recode
from selr_core._data.scales import Scale
from selr_core._data.table import column_type
from selr_core._data.wording import count, listing
from selr_core._errors import InputError
from selr_core._types import Array


@dataclass(frozen=True)
class Derived:
    """`compute` is given the columns that it `needs`, which rows the filters keep, and the rows' numbers."""

    kind: str  # the field of Preparation
    key: Any  # and the step in it
    name: str
    needs: tuple[str, ...]
    meaning: str
    compute: Callable[[list[pd.Series], Array, Array], pd.Series]


@dataclass(frozen=True)
class Transform:
    title: str
    meaning: str
    takes: str  # a column type
    apply: Callable[[pd.Series, Array], pd.Series]


def _root_or_log(name: str, values: pd.Series, kept: Array) -> pd.Series:
    outside = values <= 0 if name == "log" else values < 0
    if bad := int(outside[kept].sum()):
        fault = "zero or below" if name == "log" else "below zero"
        raise InputError(
            f"The {'logarithm' if name == 'log' else 'square root'} of '{values.name}' is undefined: it has "
            f"{count(bad, 'value')} {fault}, down to {values[kept].min():g}. Filter those rows out, declare "
            "the value as a missing code, or remove the transform."
        )
    return values.mask(outside).transform(name)


def _standardise(values: pd.Series, kept: Array) -> pd.Series:
    with np.errstate(all="ignore"):
        mean, spread = values[kept].mean(), values[kept].std()
    if not 0 < spread < np.inf or values[kept].nunique() < 2:
        raise InputError(
            f"'{values.name}' cannot be standardised: it is constant or holds infinite values. "
            "Remove the transform."
        )
    return (values - mean) / spread


def _rank(values: pd.Series, kept: Array) -> pd.Series:
    """A row that is left out still gets its place among the others, since a lag may reach it."""
    ordered = np.sort(values[kept].dropna())
    below, through = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
    return values.where(values.isna(), (below + through + 1) / 2)


def _levels(values: pd.Series, _: Array) -> pd.Series:
    return values.astype("category").cat.rename_categories(lambda value: f"{value:.15g}")


def _hour(dates: pd.Series, _: Array) -> pd.Series:
    return dates.dt.hour + dates.dt.minute / 60 + dates.dt.second / 3600


TRANSFORM_KINDS = {
    "log": Transform("Logarithm (natural)", "natural logarithm", "number", partial(_root_or_log, "log")),
    "sqrt": Transform("Square root", "square root", "number", partial(_root_or_log, "sqrt")),
    "standardise": Transform("Standardise (mean 0, SD 1)", "standard score", "number", _standardise),
    "rank": Transform("Rank (evens out a long tail)", "rank, from 1 for the lowest,", "number", _rank),
    "levels": Transform("Levels (each value is a group)", "value, as a category,", "number", _levels),
    "year": Transform("Year", "year", "date", lambda dates, _: dates.dt.year),
    "month": Transform(
        "Month (1 to 12)", "month, from 1 for January,", "date", lambda dates, _: dates.dt.month
    ),
    "day of year": Transform(
        "Day of the year", "day of the year", "date", lambda dates, _: dates.dt.day_of_year
    ),
    "weekday": Transform(
        "Weekday (Monday is 1)",
        "weekday, from 1 for Monday,",
        "date",
        lambda dates, _: dates.dt.day_of_week + 1,
    ),
    "hour": Transform("Hour of the day", "time of day, in hours,", "date", _hour),
}


def transformed_name(column: str, transform: str) -> str:
    return f"{'z' if transform == 'standardise' else transform}({column})"


def derived_columns(preparation: Preparation) -> list[Derived]:
    steps = []

    def add(kind: str, key: Any, name: str, needs: list[Any], meaning: str, compute: Any) -> None:
        steps.append(
            Derived(kind, key, name, tuple(item for item in needs if item is not None), meaning, compute)
        )

    for column, group in preparation.fills:
        meaning = f"'{column}', with each gap filled from the row above{_within(group)}"
        add("fills", (column, group), f"filled({column})", [column, group], meaning, _fill)
    for column, new in preparation.recodes.items():
        pairs = listing((f"{level} → {'missing' if to is None else to}" for level, to in new.items()), 12)
        add(
            "recodes",
            column,
            f"recoded({column})",
            [column],
            f"'{column}' with {pairs}",
            partial(recode, new),
        )
    for name, text in preparation.formulas:
        formula = ColumnFormula.parse(text)
        add("formulas", (name, text), name, list(formula.columns), text, partial(_evaluate, formula))
    for parts in preparation.scales:
        scale = Scale(*parts)
        add("scales", parts, scale.name, list(scale.items), scale.meaning, scale.scores)
    for step in preparation.transforms:
        kind = TRANSFORM_KINDS[step[1]]
        meaning = f"the {kind.meaning} of '{step[0]}'"
        add("transforms", step, transformed_name(*step), [step[0]], meaning, partial(_transform, kind))
    for column, back in preparation.lags:
        needs = [column, preparation.lag_group]
        meaning = f"'{column}' from {count(back, 'row')} earlier{_within(preparation.lag_group)}"
        add("lags", (column, back), f"{column} lag {back}", needs, meaning, partial(_lag, back))
    return steps


def _within(group: str | None) -> str:
    return "" if group is None else f" within the same '{group}'"


def _grouped(columns: list[pd.Series]) -> Any:
    return columns[0].groupby(columns[1].array, sort=False) if len(columns) > 1 else columns[0]


def _fill(columns: list[pd.Series], kept: Array, rows: Array) -> pd.Series:
    column = columns[0]
    return column.where(column.notna(), _grouped(columns).ffill())  # a row without a group keeps its own


def _lag(back: int, columns: list[pd.Series], kept: Array, rows: Array) -> pd.Series:
    lagged = _grouped(columns).shift(back)
    if lagged.isna().all():
        subject = f"Each group of '{columns[1].name}' has" if len(columns) > 1 else "The table has"
        raise InputError(
            f"{subject} too few rows for a lag of {back:,} in '{columns[0].name}'. Use a shorter lag."
        )
    return lagged


def _transform(transform: Transform, columns: list[pd.Series], kept: Array, rows: Array) -> pd.Series:
    (column,) = columns
    if (kind := column_type(column)) != transform.takes:
        raise InputError(
            f"'{column.name}' is a {kind}, and this transform takes a {transform.takes}. Remove the "
            f"transform, or set the column's type to {transform.takes}."
        )
    found = transform.apply(column.astype("float64") if kind == "number" else column, kept)
    return found if found.dtype == "category" else found.astype("float64")


def _evaluate(formula: ColumnFormula, columns: list[pd.Series], kept: Array, rows: Array) -> pd.Series:
    numbers = [_as_numbers(column, formula) for column in columns]
    values = formula(numbers)
    complete = ~np.isnan(numbers).any(axis=0)  # a comparison would turn a missing value into 0
    if (undefined := complete & kept & ~np.isfinite(values)).any():
        raise InputError(
            f"The formula '{formula.text}' is undefined in {count(int(undefined.sum()), 'row')}, first in "
            f"row {rows[undefined.argmax()]:,}: it divides by zero, overflows, or takes the root or "
            "logarithm of too small a number. Change it, or filter those rows out."
        )
    return pd.Series(np.where(complete & np.isfinite(values), values, np.nan), columns[0].index)


def _as_numbers(column: pd.Series, formula: ColumnFormula) -> Array:
    if column_type(column) == "date":
        column = (column - pd.Timestamp(0, unit="s", tz=column.dt.tz)) / pd.Timedelta(days=1)
    elif not pd.api.types.is_numeric_dtype(column):
        raise InputError(
            f"The formula '{formula.text}' uses '{column.name}', which is a category. Recode its levels as "
            "numbers, and use the recoded column."
        )
    return column.to_numpy(dtype=float, na_value=np.nan)
