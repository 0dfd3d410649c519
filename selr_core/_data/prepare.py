"""Take a preparation's steps, each after those whose columns it needs."""

import operator
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._data.derived import Derived, derived_columns
from selr_core._data.labels import file_labels, with_labels
from selr_core._data.plain_values import Value
from selr_core._data.preparation import MEMBERSHIPS, Preparation
from selr_core._data.rows import row_numbers, with_row_numbers
from selr_core._data.scales import Scale
from selr_core._data.stacking import stack, stacked_columns
from selr_core._data.table import column_type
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


def prepared_columns(preparation: Preparation, columns: Collection[str]) -> list[str]:
    """The columns that `prepare` gives, from a table with these."""
    return [*stacked_columns(preparation, columns), *(step.name for step in derived_columns(preparation))]


def columns_behind(preparation: Preparation, columns: Collection[str]) -> set[str]:
    """These, the columns that filter their rows, and all that any of them was made from."""
    needs = {step.name: step.needs for step in derived_columns(preparation)} | dict(preparation.stacks)
    found, new = set[str](), {*columns, *(step[0] for step in preparation.filters)}
    while new:
        found |= new
        new = {source for name in new for source in needs.get(name, ())} - found
    return found


def without(preparation: Preparation, kind: str, key: Any) -> Preparation:
    """`preparation` less one step: an item of the field `kind`, or a key if that is a dictionary."""
    steps = getattr(preparation, kind)
    if isinstance(steps, dict):
        rest: Any = {name: item for name, item in steps.items() if name != key}
    else:
        rest = [step for step in steps if step != key]
    return replace(preparation, **{kind: rest})


def usable_steps(preparation: Preparation, columns: Collection[str]) -> Preparation:
    """The steps that can be taken on a table with these columns."""
    present = set(columns)
    preparation = replace(preparation, stacks=tuple(s for s in preparation.stacks if present >= set(s[1])))
    while True:
        known = set(prepared_columns(preparation, columns))
        # A lag needs its groups too: without them it would silently reach from one subject into the next.
        lost = next((step for step in derived_columns(preparation) if not known >= set(step.needs)), None)
        if lost is None:
            break
        preparation = without(preparation, lost.kind, lost.key)
    return replace(
        preparation,
        lag_group=preparation.lag_group if preparation.lag_group in known else None,
        filters=tuple(step for step in preparation.filters if step[0] in known),
        reference={name: level for name, level in preparation.reference.items() if name in known},
    )


def describe_filter(column: str, relation: str, value: Value | tuple[Value, ...]) -> str:
    if isinstance(value, tuple):
        return f"'{column}' is {'one' if relation == 'in' else 'none'} of {listing(value)}"
    symbol = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}.get(relation, relation)
    return f"'{column}' {symbol} {format(value, '.15g') if isinstance(value, float) else value}"


def prepare(frame: pd.DataFrame, preparation: Preparation) -> tuple[pd.DataFrame, list[str]]:
    """Stack a table, filter its rows, derive columns and set reference levels.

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
    Stacking comes first. Any other step can use a column that another adds. Lags and fills are taken before
    any row is removed, so that lag 1 is always the row above in the original. Standard scores and ranks use
    the rows that are kept.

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
    labels = file_labels(frame)
    frame, rows, notes = stack(frame.copy(deep=False), row_numbers(frame), preparation)
    kept = np.ones(len(frame), dtype=bool)
    steps = derived_columns(preparation)
    order = [*frame.columns, *(step.name for step in steps)]
    if taken := [step.name for step in steps if order.count(step.name) > 1]:
        raise InputError(f"There is already a column called '{taken[0]}'. Use that one, or rename it.")
    waiting: dict[str, Derived] = {step.name: step for step in steps}

    def column(name: str) -> pd.Series:
        if step := waiting.pop(name, None):
            frame[name] = step.compute([column(need) for need in step.needs], kept, rows)
            notes.append(f"'{name}' is {step.meaning}.")
        elif name not in frame and name in order:
            raise InputError(f"'{name}' is computed from itself. Change its formula.")
        return _column(frame, name)

    # Filters on the table's own columns go first, so that no other step stumbles on the rows they remove.
    for name, relation, value in sorted(preparation.filters, key=lambda step: step[0] in waiting):
        before = kept.sum()
        kept &= _meets(column(name), relation, value)
        condition = describe_filter(name, relation, value)
        if not kept.any():
            raise InputError(f"No row is left after the filter {condition}. Loosen or remove a filter.")
        notes.append(f"The filter {condition} leaves out {count(before - kept.sum(), 'row')}.")
    for step in steps:
        column(step.name)
    for scale in (Scale(*parts) for parts in preparation.scales):
        notes.append(f"For '{scale.name}': {scale.report([frame[item] for item in scale.items], kept)}")
    if list(frame.columns) != order:
        frame = frame[order]
    if not kept.all():
        frame = frame[kept].reset_index(drop=True)
        for label in frame.select_dtypes("category"):
            frame[label] = frame[label].cat.remove_unused_categories()
    for name, level in preparation.reference.items():
        frame[name] = _with_reference(_column(frame, name), level)
        notes.append(f"The other levels of '{name}' are compared with '{level}'.")
    return with_row_numbers(with_labels(frame, labels), rows[kept]), notes


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    matches = list(frame.columns).count(name)
    if matches > 1:
        raise InputError(f"Several columns are called '{name}'. Give each its own name.")
    if not matches:
        raise InputError(
            f"A step uses the column '{name}', which is not in the data. Remove that step, or use one of "
            f"{listing(frame.columns, 10)}."
        )
    return frame[name]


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
