"""Repeated measures side by side, turned into a row for each occasion."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from os.path import commonprefix

import numpy as np
import pandas as pd

from selr_core._data.preparation import Preparation
from selr_core._data.reading.grid import check_cells
from selr_core._data.table import column_type
from selr_core._data.wording import count, listing, quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS
from selr_core._types import Array

SUBJECT = "source row"
# The dash in week-2 is no minus, but in "day -2" it is.
_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d+(?:\.\d+)?")
_TIMED = re.compile(
    r"(?i)(?:.*[\W_])?(?:t|time|min|hour|day|week|wk|month|year|visit|wave|session|trial)[ _.]?#.*"
    r"|#(?: \[YR#\])?"
)
_FEWEST_OCCASIONS = 4  # as a curve needs


def repeated_measures(columns: Sequence[str]) -> list[str]:
    """The first columns whose names differ only in the number of an occasion, such as week1 to week8."""
    series = defaultdict(list)
    for name in columns:
        series[_NUMBER.sub("#", name)].append(name)
    timed = (names for stem, names in series.items() if _TIMED.fullmatch(stem))
    return next((names for names in timed if len(names) >= _FEWEST_OCCASIONS), [])


def stacked_columns(preparation: Preparation, columns: Collection[str]) -> list[str]:
    if not preparation.stacks:
        return list(columns)
    gone = {name for _, names in preparation.stacks for name in names}
    new = [SUBJECT, preparation.stack_index, *(name for name, _ in preparation.stacks)]
    return [*(name for name in columns if name not in gone), *new]


def stack(
    frame: pd.DataFrame, rows: Array, preparation: Preparation
) -> tuple[pd.DataFrame, Array, list[str]]:
    """The long table, its rows' numbers, and notes. A subject's rows stay together, in order of occasion."""
    if not preparation.stacks:
        return frame, rows, []
    names = stacked_columns(preparation, frame.columns)
    _check_names(frame, names, preparation)
    stacks = {name: _by_occasion(columns) for name, columns in preparation.stacks}
    first, *others = stacks.values()
    occasions = list(first)
    if unlike := [other for other in others if list(other) != occasions]:
        raise InputError(
            f"One stack has the occasions {listing(occasions)} and another {listing(unlike[0])}. Stack the "
            "same occasions of each measure."
        )
    if len(frame) * len(occasions) > MAX_ROWS:
        raise InputError(f"Stacking would give more than {MAX_ROWS:,} rows. Stack fewer columns.")
    check_cells(len(frame) * len(occasions) * len(names))
    subject, occasion = np.divmod(np.arange(len(frame) * len(occasions)), len(occasions))
    long = frame[names[: -2 - len(stacks)]].iloc[subject].reset_index(drop=True)
    long[SUBJECT] = rows[subject].astype(float)
    long[preparation.stack_index] = (
        pd.Categorical.from_codes(occasion, pd.Index(map(str, occasions)))
        if isinstance(occasions[0], str)
        else np.array(occasions)[occasion]
    )
    notes = []
    for name, columns in stacks.items():
        long[name] = _joined(frame, list(columns.values())).array[occasion * len(frame) + subject]
        notes.append(
            f"'{name}' is {listing(columns.values(), 3)}, stacked by '{preparation.stack_index}' into "
            f"{count(len(long), 'row')}. Rows with the same '{SUBJECT}' are not independent."
        )
    return long, rows[subject], notes


def _check_names(frame: pd.DataFrame, names: list[str], preparation: Preparation) -> None:
    for name, columns in preparation.stacks:
        if len(set(columns)) < max(len(columns), 2):
            raise InputError(f"To stack {quoted(name)}, choose two or more different columns.")
        if absent := [column for column in columns if column not in frame]:
            raise InputError(f"A stack uses the column '{absent[0]}', which is not in the data. Remove it.")
    for labels in pd.Index(names), frame.columns:
        if labels.has_duplicates:
            taken = labels[labels.duplicated()][0]
            raise InputError(f"There is already a column called '{taken}'. Choose another name.")


def _by_occasion(columns: Sequence[str]) -> dict[float | str, str]:
    """Each occasion's column. An occasion is the one number in which the names differ, or else the words."""
    numbers = [[float(found) for found in _NUMBER.findall(name)] for name in columns]
    if len({_NUMBER.sub("#", name).lower() for name in columns}) == 1:
        varying = {part for part in zip(*numbers, strict=False) if len(set(part)) > 1}
        if len(varying) == 1 and len(set(part := varying.pop())) == len(columns):
            return dict(sorted(zip(part, columns, strict=True)))
    # What bp_pre and bp_post share, up to the end of a word, is the measure and not the occasion.
    start = len(re.sub(r"[^\W_]*$", "", commonprefix(list(columns))))
    end = len(re.sub(r"[^\W_]*$", "", commonprefix([name[start:][::-1] for name in columns])))
    return {name[start : len(name) - end]: name for name in columns}


def _joined(frame: pd.DataFrame, names: list[str]) -> pd.Series:
    parts = [frame[name] for name in names]
    kinds = {column_type(part): part.name for part in parts if part.notna().any()}
    if len(kinds) > 1:
        mixed = " and ".join(f"{quoted(name)} is a {kind}" for kind, name in kinds.items())
        raise InputError(f"Stacked columns must be of one type, but {mixed}. Set their types first.")
    typical = frame[next(iter(kinds.values()), names[0])]
    if column_type(typical) != "category":
        return pd.concat([part if part.notna().any() else typical.where(part.notna()) for part in parts])
    levels = dict.fromkeys(level for part in parts for level in part.astype("category").cat.categories)
    return pd.concat([part.astype(object) for part in parts]).astype(pd.CategoricalDtype(list(levels)))
