"""Rows that come already counted: `frequencies`, and successes out of `trials`.

They are not written out. A line of the table becomes some pairs of equal rows, each of which may
stand for several: its `repeats`. They weigh like that many, and their noise is that of so many.
"""

import numpy as np
import pandas as pd

from selr_core._data.rows import row_numbers, with_row_numbers
from selr_core._errors import InputError
from selr_core._limits import MAX_CELLS, MAX_COUNTED, MAX_ROWS
from selr_core._model.spec import Settings, Spec
from selr_core._types import Array

_ROUNDED = 0.005  # a share saved to two decimals
# Rows go to the lines in proportion, so that steps which pass over the repeats see the right table. A small
# line gets a few pairs if there is room, or its resamples would be too coarse.
_PAIRS, _FEW_PAIRS = 25_000, 16
# A resampled pair is symmetric, and a window's few events are not. With 250 in all, a test rejected 10%.
_FEW_EVENTS = 10_000


def is_rare(outcomes: Array, counts: Array) -> bool:
    """Whether few of the counted rows have any outcome but the commonest."""
    return bool(
        counts.sum() - np.bincount(pd.factorize(outcomes)[0] + 1, counts).max(initial=0) < _FEW_EVENTS
    )


def repeats_of(rows: pd.DataFrame, settings: Settings) -> pd.Series:
    """How many each of these `counted_rows` stands for."""
    name = settings.trials if settings.frequencies is None else settings.frequencies
    return pd.Series(1.0, rows.index) if name is None else rows[name].fillna(1.0)


def counted_rows(data: pd.DataFrame, settings: Spec) -> pd.DataFrame:
    """With an outcome of 0 or 1 in the place of successes. It must not be counted out again.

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
    counts = np.where(known, [events * times, (trials - events) * times], [[1], [0]]).T.ravel()
    if counts.sum() > MAX_COUNTED:
        raise InputError(
            f"The counts stand for {counts.sum():,.0f} rows, and the limit is {MAX_COUNTED:,}. "
            "Filter the table to fewer."
        )
    # Only the mean's equations are linear, and so can be resampled in pairs.
    if not settings.g_function._linear and counts.sum() > MAX_ROWS:
        raise InputError(
            f"The counts stand for over {MAX_ROWS:,} rows, and so many can be analysed only by their mean. "
            "Choose the mean as G, or filter the table to fewer."
        )
    outcomes = (
        np.tile([1, 0], len(data)) if settings.trials is not None else data[settings.y].to_numpy().repeat(2)
    )
    in_full = counts.sum() <= MAX_ROWS and (not settings.g_function._linear or is_rare(outcomes, counts))
    lines, repeats = _split(counts.astype(np.int64), MAX_ROWS if in_full else _PAIRS)
    if len(lines) * data.shape[1] > MAX_CELLS:
        raise InputError(f"Counted out, these {data.shape[1]} columns would be too large. Use fewer.")
    rows, failed = np.divmod(lines, 2)
    frame = data.iloc[rows].reset_index(drop=True)
    for name in names:
        frame[name] = np.where(frame[name].notna(), repeats if name == names[-1] else 1.0, np.nan)
    if settings.trials is not None:
        frame[settings.y] = np.where(frame[settings.y].notna(), 1.0 - failed, np.nan)
    return with_row_numbers(frame, numbers[rows])


def _split(counts: Array, wanted: int) -> tuple[Array, Array]:
    """Each row's line, and its repeats, for about so many pairs. A line's repeats add up to its count."""
    whole, fewest = counts // 2, np.clip(wanted // (int(np.count_nonzero(counts)) or 1), 1, _FEW_PAIRS)
    pairs = np.minimum(
        whole, np.maximum(np.round(counts / max(counts.sum(), 1) * wanted).astype(int), fewest)
    )
    if (sizes := 2 * pairs + counts % 2).sum() > MAX_ROWS:
        raise InputError(
            f"The table of counts has too many lines: they would need {sizes.sum():,} rows, and the limit is "
            f"{MAX_ROWS:,}. Merge lines, or filter the table to fewer."
        )
    lines = np.repeat(np.arange(len(counts)), sizes)
    pair = (np.arange(len(lines)) - (np.cumsum(sizes) - sizes)[lines]) // 2
    each, over = np.divmod(whole[lines], np.maximum(pairs[lines], 1))
    return lines, np.where(pair < pairs[lines], each + (pair < over), 1).astype(float)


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
