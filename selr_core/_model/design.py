"""From a table's columns to the model's arrays. The data are checked here, once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from selr_core._data.wording import count, listing
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS, MAX_TERMS
from selr_core._model.columns import checked_column, dummies, is_category, refuse_numbers_as_text
from selr_core._model.spec import Settings, Spec
from selr_core._types import Array

INTERCEPT = "Intercept"
_DAY = pd.Timedelta(days=1)
_FEWEST_VALUES = 4  # of U: with three, any curve is a parabola
_ROWS_A_TERM, _SPARE_ROWS = 6, 4  # three rows for each of a term's two equations, and some for the noise


@dataclass(frozen=True)
class Design:
    """Complete rows, sorted by U and then by their other values, so that row order changes nothing."""

    y: Array
    u: Array  # days since `origin` for a date
    x: Array  # (n, terms)
    terms: tuple[str, ...]
    groups: dict[str, tuple[str, ...]]  # each column of X, and the intercept, to its terms
    y_name: str = "y"
    u_name: str = "u"
    origin: pd.Timestamp | None = None
    clusters: Array | None = None  # numbered in order of first appearance
    positions: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # each row's place in the table
    dropped: int = 0
    notes: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        return len(self.y)

    def to_axis(self, values: Any, name: str) -> Array:
        """Values of U as the user gives them, on the numeric axis of `u`."""
        try:
            listed = list(values) if np.ndim(values) else [values]
            if self.origin is None:
                axis = np.array(listed, dtype=float)
            elif any(isinstance(value, int | float | np.number) for value in listed):
                raise TypeError
            else:
                dates = pd.DatetimeIndex(pd.to_datetime(listed, format="ISO8601"))
                dates = dates.tz_localize(self.origin.tz) if dates.tz is None else dates
                axis = np.asarray((dates - self.origin) / _DAY, dtype=float)
        except (TypeError, ValueError, OverflowError):
            axis = np.empty(0)
        if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all():
            kind = "numbers" if self.origin is None else "dates such as '2020-12-31'"
            raise InputError(f"{name} does not hold values of '{self.u_name}'. Give {kind}.")
        return axis

    def from_axis(self, axis: Array) -> pd.Index:
        if self.origin is None:
            return pd.Index(axis, name=self.u_name)
        elapsed = np.round(axis * 86_400e6).astype("int64").astype("timedelta64[us]")
        return pd.DatetimeIndex(self.origin + pd.to_timedelta(elapsed), name=self.u_name)


def used_columns(data: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        raise InputError("The data must be a pandas DataFrame. After read_table, pass its .frame.")
    available = list(data.columns)
    for name in settings.columns:
        if name not in available:
            raise InputError(f"There is no column '{name}'. Choose from: {listing(available, 20)}.")
        if available.count(name) > 1:
            raise InputError(f"Several columns are named '{name}'. Give each its own name.")
    return data[settings.columns]


def build_design(data: pd.DataFrame, spec: Spec) -> Design:
    y, u, x, intercept, cluster = spec.y, spec.u, list(spec.x), spec.intercept, spec.cluster
    frame = used_columns(data, spec)
    _check_roles(len(frame), y, u, x, intercept)
    frame = frame.reset_index(drop=True)
    columns = {name: checked_column(frame[name]) for name in dict.fromkeys([y, u, *x])}
    incomplete = frame.isna()
    complete = ~incomplete.any(axis=1).to_numpy()
    dropped = int((~complete).sum())
    notes = []
    if dropped:
        counts = ", ".join(f"{cells:,} in '{name}'" for name, cells in incomplete.sum().items() if cells)
        notes.append(f"{dropped:,} of {len(frame):,} rows were left out for missing values ({counts}).")
    _check_size(int(complete.sum()), 1, notes)
    columns = {name: column[complete] for name, column in columns.items()}

    response = _response(columns[y])
    axis, origin = _axis(columns[u])
    blocks = {INTERCEPT: {INTERCEPT: np.ones(len(axis))}} if intercept else {}
    needs_every_level = not intercept
    for name in x:
        if is_category(columns[name]):
            blocks[name], note = dummies(columns[name], every_level=needs_every_level)
            notes += note
            needs_every_level = False
        else:
            blocks[name] = {str(name): _numbers(columns[name])}
            if pd.api.types.is_datetime64_any_dtype(columns[name]):
                notes.append(f"The date '{name}' enters X as days since {columns[name].min()}.")
    terms = tuple(term for block in blocks.values() for term in block)
    _check_terms(terms)
    _check_size(len(axis), len(terms), notes)
    matrix = np.column_stack([values for block in blocks.values() for values in block.values()])
    _check_rank(matrix, terms, intercept)

    labels = None if cluster is None else pd.factorize(frame[cluster][complete].astype(str), sort=True)[0]
    order = np.lexsort([*([] if labels is None else [labels]), *matrix.T, response, axis])
    if labels is not None and labels.max() < 1:
        raise InputError(f"'{cluster}' puts every row in one cluster. Choose the column that labels groups.")
    return Design(
        y=response[order],
        u=axis[order],
        x=matrix[order],
        terms=terms,
        groups={str(name): tuple(block) for name, block in blocks.items()},
        y_name=str(y),
        u_name=str(u),
        origin=origin,
        clusters=None if labels is None else pd.factorize(labels[order])[0],
        positions=np.flatnonzero(complete)[order],
        dropped=dropped,
        notes=tuple(notes),
    )


def _check_roles(rows: int, y: str, u: str, x: list[str], intercept: bool) -> None:
    if y is None or u is None:
        raise InputError("The outcome (Y) and the moderator (U) are not chosen yet. Name a column for each.")
    if rows > MAX_ROWS:
        raise InputError(f"The data have {rows:,} rows. Filter or sample them down to {MAX_ROWS:,}.")
    if y == u or y in x:
        raise InputError(f"'{y}' is the outcome Y, so it cannot also be U or an X. Choose another column.")
    if repeated := [name for name in x if x.count(name) > 1]:
        raise InputError(f"'{repeated[0]}' is listed twice in X. List it once.")
    if intercept and INTERCEPT in x:
        raise InputError(f"A column named '{INTERCEPT}' clashes with the model's own. Rename the column.")
    if not x and not intercept:
        raise InputError("The model has no terms. Keep the intercept, or choose at least one X.")


def _check_size(rows: int, terms: int, notes: list[str]) -> None:
    needed = _ROWS_A_TERM * terms + _SPARE_ROWS
    if rows < needed:
        advice = (
            f"Too few rows: {rows} complete, and a model of {count(terms, 'term')} needs at least {needed}."
        )
        raise InputError(" ".join([advice, *notes[:1], "Add data, or use fewer columns."]))


def _check_terms(terms: tuple[str, ...]) -> None:
    if len(terms) > MAX_TERMS:
        raise InputError(
            f"The model has {len(terms)} terms, counting each category, and the limit is {MAX_TERMS}. "
            "Use fewer columns, or merge categories."
        )
    if repeated := [term for term in terms if terms.count(term) > 1]:
        raise InputError(f"Two terms would both be named '{repeated[0]}'. Rename one of their columns.")


def _numbers(column: pd.Series) -> Array:
    if pd.api.types.is_datetime64_any_dtype(column):
        column = (column - column.min()) / _DAY
    return column.to_numpy(dtype=float)


def _response(column: pd.Series) -> Array:
    if not pd.api.types.is_numeric_dtype(column):
        refuse_numbers_as_text(column, allowed=0)
        raise InputError(f"The outcome '{column.name}' does not hold numbers. Choose a numeric column as Y.")
    values = _numbers(column)
    if np.ptp(values) == 0:
        raise InputError(f"The outcome '{column.name}' is constant. Choose a column that varies as Y.")
    return values


def _axis(column: pd.Series) -> tuple[Array, pd.Timestamp | None]:
    if is_category(column):
        refuse_numbers_as_text(column, allowed=0)
        raise InputError(
            f"'{column.name}' holds categories, which have no scale to change along. Choose a number or a "
            "date as U."
        )
    values = _numbers(column)
    distinct = len(np.unique(values))
    if distinct == 1:
        raise InputError(f"'{column.name}' is constant. Choose a column that varies as U.")
    if distinct < _FEWEST_VALUES:
        raise InputError(
            f"'{column.name}' has only {distinct} distinct values, and a curve needs at least "
            f"{_FEWEST_VALUES}. Choose a finer column as U."
        )
    return values, column.min() if pd.api.types.is_datetime64_any_dtype(column) else None


def _check_rank(x: Array, terms: tuple[str, ...], intercept: bool) -> None:
    for term, column in zip(terms, x.T, strict=True):
        if term != INTERCEPT and np.ptp(column) == 0 and (intercept or column[0] == 0):
            raise InputError(
                f"'{term}' is the same in every row used, so it has no effect. Remove it from X."
            )
    scaled = x / np.abs(x).max(axis=0)
    _, singular, directions = np.linalg.svd(np.linalg.qr(scaled, mode="r"))
    if singular[-1] < 1e-9 * singular[0]:
        involved = [f"'{term}'" for term, part in zip(terms, directions[-1], strict=True) if abs(part) > 1e-6]
        raise InputError(
            f"The terms {', '.join(involved)} are collinear: one follows from the others. Remove one from X."
        )
