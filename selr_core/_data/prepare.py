"""Transforms, lags, row filters and reference levels."""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from selr_core._data.sources import MEMBERSHIPS, Preparation, Value
from selr_core._data.wording import count, listing
from selr_core._errors import InputError

_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def column_type(column: pd.Series) -> str:
    """How a model uses the column: as a "number", a "date" or a "category"."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return "date"
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return "number"
    return "category"


def transformed_name(column: str, transform: str) -> str:
    return f"{'z' if transform == 'standardise' else transform}({column})"


def lagged_name(column: str, back: int) -> str:
    return f"{column} lag {back}"


def added_columns(preparation: Preparation) -> list[str]:
    transformed = [transformed_name(*step) for step in preparation.transforms]
    return transformed + [lagged_name(*step) for step in preparation.lags]


def usable_steps(preparation: Preparation, columns: Collection[str]) -> Preparation:
    """The steps that can be taken on a table with these columns."""
    known = set(columns)
    transforms, lags = [], []
    for name, transform in preparation.transforms:
        if name in known:
            transforms.append((name, transform))
            known.add(transformed_name(name, transform))
    # Without their groups, lags would silently reach from one subject into the next.
    for name, back in preparation.lags if preparation.lag_group in {None, *known} else ():
        if name in known:
            lags.append((name, back))
            known.add(lagged_name(name, back))
    return Preparation(
        transforms=tuple(transforms),
        lags=tuple(lags),
        lag_group=preparation.lag_group if preparation.lag_group in known else None,
        filters=tuple(step for step in preparation.filters if step[0] in columns),
        reference={name: level for name, level in preparation.reference.items() if name in known},
    )


def describe_filter(column: str, relation: str, value: Value | tuple[Value, ...]) -> str:
    if isinstance(value, tuple):
        return f"'{column}' is {'one' if relation == 'in' else 'none'} of {listing(value)}"
    symbol = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}.get(relation, relation)
    return f"'{column}' {symbol} {format(value, '.15g') if isinstance(value, float) else value}"


def prepare(frame: pd.DataFrame, preparation: Preparation) -> tuple[pd.DataFrame, list[str]]:
    """Filter a table's rows, derive columns and set reference levels.

    Parameters
    ----------
    frame : DataFrame
        The data, which are left as they are.
    preparation : Preparation
        The steps to take.

    Returns
    -------
    frame : DataFrame
        A prepared copy, with the new columns after the old.
    notes : list of str
        A sentence for each step.

    Raises
    ------
    InputError
        If a step does not suit the data, such as the logarithm of zero or a filter that leaves no row.

    Notes
    -----
    Filters look at the original columns. Lags are taken before any row is removed, so that lag 1 is always
    the row above in the original. Standardising uses the mean and spread of the rows that are kept.

    Examples
    --------
    >>> import pandas as pd
    >>> import selr_core as selr
    >>> data = pd.DataFrame({"year": [2020, 2021, 2022], "area": [4.0, 9.0, 16.0]})
    >>> steps = selr.Preparation(
    ...     filters=[("year", ">", 2020)], transforms=[("area", "sqrt")], lags=[("area", 1)]
    ... )
    >>> frame, notes = selr.prepare(data, steps)
    >>> frame
       year  area  sqrt(area)  area lag 1
    0  2021   9.0         3.0         4.0
    1  2022  16.0         4.0         9.0
    >>> notes[0]
    "The filter 'year' > 2020 leaves out 1 row."
    """
    if not isinstance(frame, pd.DataFrame) or not isinstance(preparation, Preparation):
        raise InputError("prepare takes a DataFrame and a Preparation, in that order.")
    frame = frame.copy(deep=False)
    notes = []
    kept = np.ones(len(frame), dtype=bool)
    for name, relation, value in preparation.filters:
        before = kept.sum()
        kept &= _meets(_column(frame, name), relation, value)
        condition = describe_filter(name, relation, value)
        if not kept.any():
            raise InputError(f"No row is left after the filter {condition}. Loosen or remove a filter.")
        notes.append(f"The filter {condition} leaves out {count(before - kept.sum(), 'row')}.")
    for name, transform in preparation.transforms:
        new = transformed_name(name, transform)
        _add(frame, new, _transform(_column(frame, name), transform, kept))
        meaning = {"log": "natural logarithm", "sqrt": "square root"}.get(transform, "standard score")
        notes.append(f"'{new}' is the {meaning} of '{name}'.")
    for name, back in preparation.lags:
        new, group = lagged_name(name, back), preparation.lag_group
        _add(frame, new, _lag(frame, name, back, group))
        within = "" if group is None else f" within the same '{group}'"
        notes.append(f"'{new}' is '{name}' from {count(back, 'row')} earlier{within}.")
    if not kept.all():
        frame = frame[kept].reset_index(drop=True)
        for label in frame.select_dtypes("category"):
            frame[label] = frame[label].cat.remove_unused_categories()
    for name, level in preparation.reference.items():
        frame[name] = _with_reference(_column(frame, name), level)
        notes.append(f"The other levels of '{name}' are compared with '{level}'.")
    return frame, notes


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    matches = list(frame.columns).count(name)
    if matches > 1:
        raise InputError(f"Several columns are called '{name}'. Give each its own name.")
    if not matches:
        raise InputError(
            f"A filter, transform, lag or reference level uses the column '{name}', which is not in the "
            f"data. Remove that step, or use one of {listing(frame.columns, 10)}."
        )
    return frame[name]


def _add(frame: pd.DataFrame, name: str, values: pd.Series) -> None:
    if name in frame:
        raise InputError(f"There is already a column called '{name}'. Use that one, or rename it.")
    frame[name] = values


def _meets(column: pd.Series, relation: str, value: Value | tuple[Value, ...]) -> np.ndarray:
    """A row whose value is missing meets no condition."""
    present = column.notna()
    targets = [_comparable(column, item) for item in (value if isinstance(value, tuple) else (value,))]
    if column_type(column) == "category":
        if relation not in (*MEMBERSHIPS, "==", "!="):
            raise InputError(
                f"'{column.name}' is a category, so its values have no size to compare with {relation}. "
                "Filter it by its levels, or set its type to number."
            )
        column = column.astype("str")
        if unknown := [target for target in targets if not (column == target).any()]:
            raise InputError(
                f"A filter looks for '{unknown[0]}' in '{column.name}', which has no such level. "
                f"Use one of {listing(column.dropna().unique(), 10)}."
            )
    elif column_type(column) == "date" and all(target == target.normalize() for target in targets):
        column = column.dt.normalize()  # "up to 31 May" includes that day's afternoon
    if relation in MEMBERSHIPS:
        meets = column.isin(targets) == (relation == "in")
    else:
        meets = _COMPARE[relation](column, targets[0])
    return (meets & present).to_numpy(dtype=bool, na_value=False)


def _comparable(column: pd.Series, value: Value) -> Any:
    kind = column_type(column)
    if kind == "category":
        return str(value)
    try:
        if kind == "number":
            target: Any = float(value)
        else:
            target = pd.to_datetime(str(value), format="ISO8601").tz_localize(column.dt.tz)
    except (ValueError, TypeError, OverflowError):
        target = None
    if pd.isna(target):
        example = "12.5" if kind == "number" else "2020-12-31"
        raise InputError(f"A filter compares '{column.name}' with '{value}'. Give a {kind} like {example}.")
    return target


def _transform(column: pd.Series, transform: str, kept: np.ndarray) -> pd.Series:
    if (kind := column_type(column)) != "number":
        raise InputError(
            f"'{column.name}' is a {kind}, and only numbers can be transformed. Remove the transform, or "
            "set the column's type to number."
        )
    values = column.astype("float64")
    if transform == "standardise":
        with np.errstate(all="ignore"):
            mean, spread = values[kept].mean(), values[kept].std()
        if not 0 < spread < np.inf or values[kept].nunique() < 2:
            raise InputError(
                f"'{column.name}' cannot be standardised: it is constant or holds infinite values. "
                "Remove the transform."
            )
        return (values - mean) / spread
    outside = values <= 0 if transform == "log" else values < 0
    if bad := int(outside[kept].sum()):
        name, fault = ("logarithm", "zero or below") if transform == "log" else ("square root", "below zero")
        raise InputError(
            f"The {name} of '{column.name}' is undefined: it has {count(bad, 'value')} {fault}, down to "
            f"{values[kept].min():g}. Filter those rows out, declare the value as a missing code, or "
            "remove the transform."
        )
    return values.mask(outside).transform(transform)


def _lag(frame: pd.DataFrame, name: str, back: int, group: str | None) -> pd.Series:
    column = _column(frame, name)
    if group is None:
        lagged = column.shift(back)
    else:
        lagged = column.groupby(_column(frame, group).array, sort=False).shift(back)
    if lagged.isna().all():
        rows = "The table has" if group is None else f"Each group of '{group}' has"
        raise InputError(f"{rows} too few rows for a lag of {back:,} in '{name}'. Use a shorter lag.")
    return lagged


def _with_reference(column: pd.Series, level: str) -> pd.Series:
    if (kind := column_type(column)) != "category":
        raise InputError(
            f"'{column.name}' is a {kind}, and only a category has a reference level. Remove the reference "
            "level, or set the column's type to category."
        )
    column = column.astype("category").cat.remove_unused_categories()
    levels = list(column.cat.categories)
    if level not in map(str, levels):
        raise InputError(
            f"The reference level '{level}' is not among the rows kept of '{column.name}'. "
            f"Choose one of {listing(levels, 10)}."
        )
    return column.cat.reorder_categories(sorted(levels, key=lambda item: str(item) != level))
