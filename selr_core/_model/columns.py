"""One column on its way into a model: what is refused, and how categories become dummies."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from pandas.api import types

from selr_core._data.rows import row_at
from selr_core._data.wording import count, listing
from selr_core._errors import InputError
from selr_core._model.spec import Spec
from selr_core._types import Array

_LARGEST = 1e100  # beyond this, or below its inverse, sums of squares leave floating point
FEWEST_VALUES = 4  # of U: with three, any curve is a parabola
_MOSTLY = 0.8  # text with this share of numerals is a column of numbers with stray cells
_ROWS_A_LEVEL = 3  # with fewer, the labels name rows and not groups

Terms = dict[str, Callable[[], Array]]  # by name. Their values take no memory until they have been counted


def is_category(column: pd.Series) -> bool:
    return types.is_bool_dtype(column) or not (
        types.is_numeric_dtype(column) or types.is_datetime64_any_dtype(column)
    )


def levels_of(column: pd.Series) -> pd.Index | None:
    """Those of a moderator that has no curve: a category, or a number with too few values for one."""
    if is_category(column):
        refuse_numbers_as_text(column, allowed=8)
        labels = (
            column
            if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == bool
            else column.astype(str)
        )
        found = pd.Categorical(labels).remove_unused_categories().categories
        return pd.CategoricalIndex(found, categories=found)
    if column.head(1000).nunique() < FEWEST_VALUES and column.nunique() < FEWEST_VALUES:
        return pd.Index(column.drop_duplicates().sort_values())
    return None


def checked_column(column: pd.Series) -> pd.Series:
    """The column as numbers, dates or categories. `column` is indexed by row position."""
    if types.is_object_dtype(column):
        match types.infer_dtype(column, skipna=True):
            case "floating" | "integer" | "mixed-integer-float" | "decimal":
                column = column.where(column.notna(), np.nan).astype(float)
            case "date" | "datetime":
                column = pd.to_datetime(column, utc=any(getattr(v, "tzinfo", None) for v in column))
    if types.is_timedelta64_dtype(column):
        column = column.dt.total_seconds() / 86_400
    elif isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if types.is_complex_dtype(column):
        raise InputError(f"'{column.name}' holds complex numbers. Use their real part or their size.")
    if types.is_numeric_dtype(column):
        _check_finite(column)
    return column


def numbers(column: pd.Series) -> Array:
    if types.is_datetime64_any_dtype(column):
        column = (column - column.min()) / pd.Timedelta(days=1)
    return column.to_numpy(dtype=float)


def outcome(column: pd.Series, spec: Spec) -> tuple[Array, str | None]:
    """Y as numbers and, if it has two values and is coded 0 and 1, the label of the 1."""
    levels, numeric = column.unique(), types.is_numeric_dtype(column)
    if len(levels) == 1:
        raise InputError(f"The outcome '{column.name}' is constant. Choose a column that varies as Y.")
    recoded = not numeric or spec.family == "binomial" or spec.event is not None
    if len(levels) == 2 and spec.family != "poisson" and (recoded or set(levels) == {0, 1}):
        ordered = column.drop_duplicates().sort_values(
            key=None if numeric or column.dtype == "category" else _as_text
        )
        labels = {_label(level): level for level in ordered}
        event = list(labels)[-1] if spec.event is None else _label(spec.event)
        if event not in labels:
            raise InputError(
                f"'{column.name}' is never '{event}'. The event must be one of {listing(labels)}."
            )
        return (column == labels[event]).to_numpy(dtype=float), event
    if not numeric:
        refuse_numbers_as_text(column, allowed=0)
        raise InputError(
            f"The outcome '{column.name}' does not hold numbers. Choose a numeric column as Y, or one "
            "with just two labels, such as yes and no."
        )
    spec.family_kind.check(values := numbers(column), str(column.name))
    if spec.event is not None:
        raise InputError(
            f"Only a yes/no outcome has an event, and '{column.name}' is not used as one. Remove it."
        )
    return values, None


def _as_text(column: pd.Series) -> pd.Series:
    return column.astype(str).str.lower()


def _label(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def positive_column(column: pd.Series, role: str, zero_allowed: bool) -> Array:
    """Which values are above zero. Refuses a column that cannot be a weight or an exposure."""
    if not types.is_numeric_dtype(column):
        refuse_numbers_as_text(column, allowed=0)
        raise InputError(f"'{column.name}' does not hold numbers. Choose a numeric column as the {role}.")
    values = numbers(column)
    if (wrong := values < 0 if zero_allowed else values <= 0).any():
        raise InputError(
            f"'{column.name}' cannot be the {role}: it has {count(int(wrong.sum()), 'value')} "
            f"{'below zero' if zero_allowed else 'of zero or below'}, down to {values.min():g}. "
            "Correct them, or filter those rows out."
        )
    return values > 0


def _check_finite(column: pd.Series) -> None:
    sizes = np.abs(column.to_numpy(dtype=float, na_value=0))
    if len(infinite := np.flatnonzero(np.isinf(sizes))):
        raise InputError(
            f"'{column.name}' has {count(len(infinite), 'infinite value')}, the first in row "
            f"{row_at(column, infinite[0]):,}. Correct them, mark them as missing, or filter those rows out."
        )
    if sizes.any() and not 1 / _LARGEST < sizes.max() < _LARGEST:
        raise InputError(
            f"The values of '{column.name}' are too extreme to compute with. Change their units."
        )


def refuse_numbers_as_text(column: pd.Series, allowed: int) -> None:
    """Refuse text that is mostly numerals, if there are more than `allowed` different ones."""
    counts = column.dropna().astype(str).value_counts(sort=False)
    numeric = np.asarray(
        pd.to_numeric(
            counts.index.to_series().str.replace(r"[,\s%$€£]", "", regex=True), errors="coerce"
        ).notna()
    )
    if numeric.sum() <= allowed or counts[numeric].sum() < _MOSTLY * counts.sum():
        return
    if numeric.all():
        if isinstance(column.dtype, pd.CategoricalDtype):
            return
        raise InputError(
            f"'{column.name}' holds numbers stored as text. Set its type to number, or to category if they "
            "are labels."
        )
    cell = counts.index[~numeric][0]
    row = row_at(column, column.index[(column.astype(str) == cell).to_numpy()][0])
    raise InputError(
        f"'{column.name}' holds numbers, but row {row:,} has '{cell[:40]}'. Correct that cell, or treat "
        "it as missing."
    )


def dummies(column: pd.Series, every_level: bool, most: int) -> tuple[Terms, list[str]]:
    """A 0/1 term for each level but the first, and a note that names that reference level."""
    refuse_numbers_as_text(column, allowed=8)  # a few numerals can be honest labels, such as 1, 2 and 3+
    categories = column if isinstance(column.dtype, pd.CategoricalDtype) else column.astype(str)
    levels = pd.Categorical(categories).remove_unused_categories()
    names = list(levels.categories)
    if len(names) == 1:
        raise InputError(f"'{column.name}' has one category in the rows used. Take it out of the model.")
    if len(names) > most or len(names) > len(column) / _ROWS_A_LEVEL:
        raise InputError(
            f"'{column.name}' has {len(names):,} different labels in {len(column):,} rows, so it looks like "
            "an identifier. To adjust for the differences between its groups, make it a fixed effect. Using "
            "it as the cluster only allows for their rows being alike, and adjusts for nothing."
        )
    terms: Terms = {
        f"{column.name}[{name}]": partial(np.equal, levels.codes, code)
        for code, name in enumerate(names)
        if code or every_level
    }
    return terms, [] if every_level else [
        f"The categories of '{column.name}' are compared with '{names[0]}'."
    ]
