"""Cells that could be read, but may not mean what they seem to."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from selr_core._data.reading.column import Column
from selr_core._data.reading.dates import CENTURY_PIVOT, compact_dates
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import matches
from selr_core._data.wording import count, listing, quoted
from selr_core._types import Array

_USUAL_CODES = (-999_999, -99_999, -9999, -999.9, -999, -200, -99.9, -99, -9, 99, 999, 9999, 99_999, 999_999)
_FEWEST_VALUES = 5
_NO_ANSWER = re.compile(
    r"missing|refus|(n.t|not) (know|applic|answer|stated|asked)|no answer|unknown|^(dk|n/?a|iap)$",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"date|datum|fecha|\bday\b", re.IGNORECASE)


def question_numbers(column: Column, values: Array, kept: Array, findings: Findings) -> None:
    name, numbers = quoted(column.name), column.numbers
    currencies = [sign for sign in numbers.signs if sign != "%"]
    if "%" in numbers.signs:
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
    if not column.wanted and kept.any() and (spelling := _as_dates(column.name, values[kept])):
        findings.ask(
            f"{name} may hold dates written as {spelling}, such as {column.first(kept)}. For now it is a "
            "number.",
            {
                "They are dates": {"types": {column.name: "date"}},
                "They are numbers": {"types": {column.name: "number"}},
            },
            [column.name],
        )


def _as_dates(name: str, values: Array) -> str | None:
    if values.min() > 10**7 and not np.isnat(compact_dates(values)).any():
        return "year, month and day"
    if _DATE_NAME.search(name) and values.min() > 15_000 and values.max() < 60_000:  # 1941 to 2064
        return "a spreadsheet's count of days"
    return None


def question_times(column: Column, findings: Findings) -> None:
    name = quoted(column.name)
    findings.note(f"Times in {name} are read as hours, so that 14:30 is 14.5 (or minutes, if it is m:ss).")
    is_time = column.present & ~np.isnan(column.hours)
    has_seconds = matches(column.levels, ".*:.*:.*")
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
    totals = matches(column.levels, r"(?i)(sub-?|.+ )?totals?:?")
    if not column.wanted and totals.any() and not totals[column.present].all():
        findings.ask(
            f"{quoted(column.name)} has {column.first(totals)}. If such rows sum up others, remove them "
            "with a filter: for now they count as data.",
            {"Understood": {"types": {column.name: "category"}}},
        )


def question_labels(column: Column, values: Array, findings: Findings) -> None:
    """A partly labelled scale stays a number, but a label such as "Refused" marks no point on it."""
    labels = {code: label for code, label in column.labels.items() if code in values[column.present]}
    name = quoted(column.name)
    if labels:
        spelled = listing(f"{code:g} = {label}" for code, label in labels.items())
        findings.note(f"Only some values of {name} have a label ({spelled}), so it stays a number.")
    evasive = {f"{code:.15g}": label for code, label in labels.items() if _NO_ANSWER.search(label)}
    if evasive and column.name not in findings.options.column_missing:
        findings.ask(
            f"In {name}, {listing(f'{code} = {label}' for code, label in evasive.items())} is not declared "
            "as missing. For now it counts as a real value.",
            {
                "Treat as missing": {"column_missing": {column.name: tuple(evasive)}},
                "It is a real value": {"column_missing": {column.name: ()}},
            },
            [column.name],
        )


def question_last_row(frame: pd.DataFrame, rows: Array, findings: Findings) -> None:
    """Ask about a last row that is the sum of the others, though it has no label to say so."""
    if findings.options.skip_last is not None or "skip_last" not in findings.settings or len(frame) < 5:
        return
    sums = 0
    for _, column in frame.select_dtypes("number").items():
        last, above = column.iloc[-1], column.to_numpy()[:-1]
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


def question_codes(frame: pd.DataFrame, findings: Findings) -> None:
    """Ask about a usual missing code, such as -999, that lies far from the rest of its column."""
    suspects = defaultdict(list)
    for name, column in frame.select_dtypes("number").items():
        if name not in findings.options.column_missing:
            values = column.to_numpy()
            for code in _outlying_codes(values[np.isfinite(values)]):
                suspects[code].append(str(name))
    for code, names in suspects.items():
        if code < 0:  # once it is a code in one column, it is suspect in those with a wide range too
            holders = frame.select_dtypes("number").eq(code).any()
            names = [
                str(name) for name in holders.index[holders] if name not in findings.options.column_missing
            ]
        cells = int((frame[names] == code).sum().sum())
        findings.ask(
            f"{code:g} lies far from the other values of {listing(names)} ({count(cells, 'cell')}), and is "
            "often a code for a missing value. For now it counts as a real value.",
            {
                f"Treat {code:g} as missing": {"column_missing": dict.fromkeys(names, (f"{code:g}",))},
                "It is a real value": {"column_missing": dict.fromkeys(names, ())},
            },
            names,
        )


def _outlying_codes(values: Array) -> list[float]:
    if not len(values):
        return []
    found = []
    for code in sorted({float(values.min()), float(values.max())}.intersection(_USUAL_CODES)):
        rest = values[values != code]
        if len(rest) < _FEWEST_VALUES:
            continue
        gap = np.abs(rest - code).min()
        if gap > np.ptp(rest) or (code <= -99 and rest.min() >= 0):
            found.append(code)
    return found
