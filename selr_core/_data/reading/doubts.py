"""Cells that could be read, but may not mean what they seem to."""

import re

import numpy as np
import pandas as pd

from selr_core._data.reading.codes import NO_ANSWER
from selr_core._data.reading.column import Column
from selr_core._data.reading.dates import CENTURY_PIVOT, SPREADSHEET_DAY_ZERO, compact_dates
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import matches
from selr_core._data.wording import listing, quoted
from selr_core._limits import MAX_TERMS
from selr_core._types import Array

_DATE_NAME = re.compile(r"date|datum|fecha|\bday\b", re.IGNORECASE)
_LATEST_FROM_1960 = 30_000  # 2042, or 1982 in a spreadsheet


def question_numbers(column: Column, values: Array, kept: Array, findings: Findings) -> None:
    name, numbers = quoted(column.name), column.numbers
    signs = dict.fromkeys(numbers.signs[numbers.signs.astype(bool)])
    currencies = [sign for sign in signs if sign != "%"]
    if "%" in signs:
        findings.note(f"Percentages in {name} are read as fractions, so that 12% is 0.12.")
        if (bare := kept & ~numbers.percent & (values != 0)).any():
            findings.ask(
                f"{name} mixes percentages with plain numbers such as {column.first(bare)}, which is not "
                "divided by 100. If it is a percentage too, correct the file.",
                {},
                [column.name],
            )
    if len(currencies) > 1:
        findings.ask(
            f"{name} mixes the currencies {listing(currencies)}. The amounts are not converted: if they "
            "differ in worth, correct the file.",
            {},
            [column.name],
        )
    elif currencies:
        findings.note(f"The sign {quoted(currencies[0])} in {name} is left out.")
    if column.unit:
        findings.note(f"The unit {quoted(column.unit)} in {name} is left out.")
    if (bracketed := kept & numbers.bracketed).any():
        findings.note(f"Brackets in {name} mean a negative number, as in {column.first(bracketed)}.")
    if not column.wanted and kept.any() and (spelling := _as_dates(column.name, values[kept], findings)):
        findings.ask(
            f"{name} may hold dates written as {spelling}, such as {column.first(kept)}. For now it is a "
            "number.",
            {
                "They are dates": {"types": {column.name: "date"}},
                "They are numbers": {"types": {column.name: "number"}},
            },
            [column.name],
        )


def day_zero(values: Array, findings: Findings) -> tuple[np.datetime64, str]:
    """The day from which `values` would count days, and that way of counting in words."""
    # Stata and SAS files may also hold counts that were imported from a spreadsheet.
    if findings.counts_from_1960 and not (values > _LATEST_FROM_1960).any():
        return np.datetime64("1960-01-01", "us"), "a count of days from 1960"
    return SPREADSHEET_DAY_ZERO, "a spreadsheet's count of days"


def _as_dates(name: str, values: Array, findings: Findings) -> str | None:
    if values.min() > 10**7 and not np.isnat(compact_dates(values)).any():
        return "year, month and day"
    if _DATE_NAME.search(name) and values.min() > 15_000 and values.max() < 60_000:  # 1941 to 2064
        return day_zero(values, findings)[1]
    return None


def question_times(column: Column, findings: Findings) -> None:
    name = quoted(column.name)
    findings.note(f"Times in {name} are read as hours, so that 14:30 is 14.5 (or minutes, if it is m:ss).")
    is_time = column.present & ~np.isnan(column.hours)
    has_seconds = column.each(matches, ".*:.*:.*")
    if (is_time & has_seconds).any() and (short := is_time & ~has_seconds).any():
        findings.ask(
            f"{name} mixes h:mm:ss with times such as {column.first(short)}, which is read as hours and "
            "minutes. If it is minutes and seconds, put 0: before it in the file.",
            {},
            [column.name],
        )


def question_short_years(column: Column, dates: Array, findings: Findings) -> None:
    short = column.present & column.dates.short_year & ~np.isnat(dates)
    if column.wanted or not short.any():
        return
    years, months = np.divmod(
        dates[column.codes[short[column.codes]]].astype("datetime64[M]").astype(int), 12
    )
    years += 1970
    # Mar-05 can be a day. Then the rows are likely to be in the order of month first and number second.
    if matches(column.levels.filter(short), r"\D+\d\d").all() and np.ptp(years) and (years % 100 <= 31).all():
        as_days, as_months = np.diff(100 * months + years % 100), np.diff(12 * years + months)
        is_doubtful = (as_days >= 0).sum() >= (as_months >= 0).sum()
        doubt = "is read as a month and a year, though the number may be a day"
    else:
        is_doubtful = years.min() < 1905 + CENTURY_PIVOT and years.max() >= 1995 + CENTURY_PIVOT
        doubt = f"has no century, and the years on both sides of {CENTURY_PIVOT} land 100 years apart"
    if is_doubtful:
        findings.ask(
            f"In {quoted(column.name)}, a date such as {column.first(short)} {doubt}. If that is wrong, save "
            "the file with four-digit years.",
            {"That is right": {"types": {column.name: "date"}}},
            [column.name],
        )


def question_subtotals(column: Column, findings: Findings) -> None:
    totals = column.each(matches, r"(?i)(sub-?|.+ )?totals?:?")
    if not column.wanted and totals.any() and not totals[column.present].all():
        findings.ask(
            f"{quoted(column.name)} has {column.first(totals)}. If such rows sum up others, remove them "
            "with a filter: for now they count as data.",
            {"Understood": {"types": {column.name: "category"}}},
        )


def question_labels(column: Column, values: Array, findings: Findings) -> None:
    """A partly labelled column stays a number, which is wrong if its codes name groups."""
    used = set(values[column.present].tolist())
    labels = {code: label for code, label in column.labels.items() if code in used}
    if not labels:
        return
    spelled = listing(f"{code:.15g} = {label}" for code, label in labels.items())
    text = f"Only some values of {quoted(column.name)} have a label ({spelled})"
    named = sum(not NO_ANSWER.search(label) for label in labels.values())
    unnamed = len(used) - len(labels)
    if named > max(unnamed, 2) or (named and column.source.is_nominal and len(used) <= MAX_TERMS):
        findings.ask(
            f"{text}. For now it is a number, which is wrong if the codes name groups.",
            {
                "They name groups": {"types": {column.name: "category"}},
                "They are points of a scale": {"types": {column.name: "number"}},
            },
            [column.name],
        )
    elif column.source.labels:
        findings.note(f"{text}, so it stays a number.")


def question_last_row(frame: pd.DataFrame, rows: Array, findings: Findings) -> None:
    """Ask about a last row that is the sum of the others, though it has no label to say so."""
    if findings.options.skip_last is not None or "skip_last" not in findings.settings or len(frame) < 5:
        return
    sums = 0
    for column in frame.select_dtypes("number").to_numpy().T:
        last, above = column[-1], column[:-1]
        above = above[np.isfinite(above)]
        if np.count_nonzero(above) > 2 and last > above.max():
            with np.errstate(all="ignore"):
                sums += bool(np.isclose(last, above.sum(), rtol=1e-4, atol=0))
    if sums and 2 * sums >= frame.iloc[-1:].notna().sum().sum():
        skipped = findings.settings["skip_last"]
        findings.ask(
            f"Row {rows[-1]:,} holds the sums of the rows above it. For now it counts as data.",
            {"Leave out": {"skip_last": skipped + 1}, "Keep as data": {"skip_last": skipped}},
        )
