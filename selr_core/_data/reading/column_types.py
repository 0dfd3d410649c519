"""Named columns of text to a frame of numbers, dates and categories."""

from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from selr_core._data.read_options import ReadOptions
from selr_core._data.reading import doubts
from selr_core._data.reading.batches import in_batches
from selr_core._data.reading.categories import as_category, missing_levels
from selr_core._data.reading.codes import Numeric, question_codes
from selr_core._data.reading.column import Column
from selr_core._data.reading.conventions import settle_dates, settle_numbers, spell_date
from selr_core._data.reading.dates import NO_DATE, dates_from_numbers
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import Cells, filled, matches
from selr_core._data.reading.notations import settle_notations
from selr_core._data.reading.numerals import read_numbers
from selr_core._data.wording import count, listing, quoted
from selr_core._errors import InputError
from selr_core._types import Array

_THREADS = 4


def type_columns(named: list[Cells], findings: Findings) -> pd.DataFrame:
    options = findings.options
    names = [cells.name for cells in named]
    by_column = (*options.types, *options.column_missing, *options.notation)
    if unknown := [name for name in by_column if name not in names]:
        raise InputError(
            f"A type, notation or missing code is set for {quoted(unknown[0])}, which is not a column of "
            f"this table. Remove that setting, or use one of {listing(names, 10)}."
        )
    columns = _columns(named, options)
    settle_notations(columns, findings)
    numbers = settle_numbers([column for column in columns if _aim(column) == "number"], findings)
    dates = settle_dates([column for column in columns if _aim(column) == "date"], findings)
    markers_in_use = {
        spelling
        for column in columns
        if column.content != "words"
        for spelling in column.spellings(column.marked)
    }
    typed: dict[str, Any] = {}
    numeric = []
    for column in columns:
        values = _values(column, numbers, dates, findings)
        if values is not None and _is_usable(column, values, findings):
            missing = pd.isna(values) | ~column.present
            if values.dtype.kind == "f":
                missing |= np.isin(values, column.missing_numbers)
                doubts.question_numbers(column, values, ~missing, findings)
                numeric.append(Numeric(column, values[~missing], column.counts[~missing], is_scale=True))
            typed[column.name] = np.where(missing, NO_DATE if values.dtype.kind == "M" else np.nan, values)[
                column.codes
            ]
        else:
            missing = missing_levels(column, markers_in_use, findings)
            order = column.numbers.preferring(".") if column.content == "number" else None
            typed[column.name] = as_category(column, missing, order, findings)
            doubts.question_subtotals(column, findings)
            if order is not None and column.labels:
                numeric.append(Numeric(column, order[~missing], column.counts[~missing], is_scale=False))
        spelled = missing & column.each(filled)
        if spelled.any():
            findings.note(
                f"Read as missing in {quoted(column.name)}: {listing(column.spellings(spelled))} "
                f"({count(column.cells(spelled), 'cell')})."
            )
    frame = pd.DataFrame(typed, copy=False)
    question_codes(numeric, findings)
    doubts.question_last_row(frame, named[0].rows, findings)
    return frame


def _columns(named: list[Cells], options: ReadOptions) -> list[Column]:
    with ThreadPoolExecutor(_THREADS) as pool:  # Arrow lets go of Python's lock
        encoded = [pc.dictionary_encode(cells.text) for cells in named]
        batches = list(in_batches([item.dictionary for item in encoded]))
        list(pool.map(lambda batch: batch[0].each(read_numbers), batches))
    shares = chain.from_iterable(batches)
    return [Column(*parts, options) for parts in zip(named, encoded, shares, strict=True)]


def _aim(column: Column) -> str | None:
    """Whether to try the column as a "number", a "date" or a "time"."""
    if column.wanted in ("category", "text"):
        return None
    if column.wanted == "number":
        return "time" if column.content == "time" else "number"
    if column.wanted == "date":
        return "date"
    return None if column.content == "words" else column.content


def _values(
    column: Column, numbers: dict[str, Array], dates: dict[str, Array], findings: Findings
) -> Array | None:
    match _aim(column):
        case "number":
            return numbers[column.name]
        case "date" if column.wanted and (column.present & column.numbers.valid).any():
            given = column.numbers.preferring(findings.settings.get("decimal", "."))
            zero, counting = doubts.day_zero(given[column.present], findings)
            counted = dates_from_numbers(given, zero)
            example = column.present & column.numbers.valid
            findings.note(
                f"Numbers in {quoted(column.name)} are read as years (2020), as year, month and day "
                f"(20201231), or as {counting}: {column.first(example)} is "
                f"{spell_date(counted[example.argmax()])}."
            )
            return np.where(np.isnat(dates[column.name]), counted, dates[column.name])
        case "date":
            doubts.question_short_years(column, dates[column.name], findings)
            return dates[column.name]
        case "time":
            doubts.question_times(column, findings)
            return column.hours
    return None


def _is_usable(column: Column, values: Array, findings: Findings) -> bool:
    """Whether to keep `values`, or to fall back on a category and say why."""
    name, kind = quoted(column.name), "date" if values.dtype.kind == "M" else "number"
    stray = column.present & pd.isna(values)
    if column.wanted:
        if stray.any() and (stray == column.present).all():
            remedy = "check the decimal mark and the order of dates"
            if kind == "number" and not column.each(matches, r".*\d.*")[stray].any():
                remedy = "give each level a number with a Recode step"
            raise InputError(
                f"No cell of {name} can be read as a {kind}: it has {column.first(stray)}, for example. "
                f"Leave it as a category, and {remedy}."
            )
        return True
    if stray.any() and column.is_asked_about:  # making them missing could throw good cells away
        return False
    if stray.any():
        cells = column.cells(stray)
        others = f" and {count(cells - 1, 'other cell')}" if cells > 1 else ""
        findings.ask(
            f"{name} holds {kind}s except for {column.first(stray)}{others}. It stays text until you say "
            f"whether {'those are' if cells > 1 else 'that is'} missing.",
            {
                f"Treat {count(cells, 'cell')} as missing": {"types": {column.name: kind}},
                "Keep as a category": {"types": {column.name: "category"}},
            },
            [column.name],
        )
        return False
    if column.labels:
        if column.present.any() and np.isin(values[column.present], list(column.source.labels)).all():
            findings.note(
                f"Every value of {name} has a label, so it is a category. As a number it gives the codes."
            )
            return False
        doubts.question_labels(column, values, findings)
    if kind == "number" and column.has_long_codes:
        findings.note(f"{name} has too many digits for a number, so it is read as a label.")
        return False
    return True
