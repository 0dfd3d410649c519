"""Rows that come already counted: `frequencies`, and successes out of `trials`."""

import numpy as np
import pandas as pd

from selr_core._data.rows import row_numbers, with_row_numbers
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS
from selr_core._model.spec import Settings
from selr_core._types import Array

_ROUNDED = 0.005  # a share saved to two decimals


def written_out(data: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A row for each one that was counted, with counts of 1. So doing it again changes nothing.

    A row that lacks a count or an outcome stays, once, to be left out as incomplete.
    """
    names = [name for name in (settings.trials, settings.frequencies) if name is not None]
    if not names:
        return data
    if len({settings.y, *names}) <= len(names):
        raise InputError("The outcome, the trials and the frequencies must be different columns. Change one.")
    numbers = row_numbers(data)
    trials, times = (_counts(data, name, numbers) for name in (settings.trials, settings.frequencies))
    events = trials if settings.trials is None else _successes(data, settings, trials, numbers)
    known = np.isfinite(events * times * trials)
    repeats = np.where(known, [events * times, (trials - events) * times], [[1], [0]]).T
    if repeats.sum() > MAX_ROWS:
        raise InputError(
            f"The counts stand for {repeats.sum():,.0f} rows, and the limit is {MAX_ROWS:,}. "
            "Filter the table to fewer."
        )
    rows, failed = np.divmod(np.repeat(np.arange(repeats.size), repeats.ravel().astype(int)), 2)
    frame = data.iloc[rows].reset_index(drop=True)
    for name in names:
        frame[name] = np.where(frame[name].notna(), 1.0, np.nan)
    if settings.trials is not None:
        frame[settings.y] = np.where(frame[settings.y].notna(), 1.0 - failed, np.nan)
    return with_row_numbers(frame, numbers[rows])


def _numbers(column: pd.Series, what: str) -> Array:
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(f"'{column.name}' does not hold numbers. Choose a column of {what}.")
    return column.to_numpy(dtype=float, na_value=np.nan)


def _counts(data: pd.DataFrame, name: str | None, numbers: Array) -> Array:
    if name is None:
        return np.ones(len(data))
    counts = _numbers(data[name], "counts")
    if (wrong := (counts < 0) | np.isinf(counts) | (np.abs(np.nan_to_num(counts, posinf=0) % 1) > 0)).any():
        raise InputError(
            f"'{name}' is {counts[wrong][0]:g} in row {numbers[wrong][0]:,}, but a count is a whole "
            "number from 0 up. Correct it; or, if these are a survey's weights, use them as sampling weights."
        )
    return counts


def _successes(data: pd.DataFrame, settings: Settings, trials: Array, numbers: Array) -> Array:
    y = _numbers(data[settings.y], "successes, or of their share of the trials")
    is_share = bool(np.nanmax(y, initial=0) <= 1 and (y % 1 > 0).any())
    exact = y * trials if is_share else y
    events = np.round(exact)
    slack = _ROUNDED * trials * is_share + 1e-9
    if (wrong := (events < 0) | (events > trials) | (np.abs(exact - events) > slack)).any():
        raise InputError(
            f"In row {numbers[wrong][0]:,}, '{settings.y}' is {y[wrong][0]:g} out of {trials[wrong][0]:g} in "
            f"'{settings.trials}'. Give whole numbers of successes up to the trials, or shares from 0 to 1."
        )
    return events
