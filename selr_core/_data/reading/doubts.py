"""Numbers that were read correctly but may not mean what they say."""

from collections import defaultdict

import numpy as np
import pandas as pd

from selr_core._data.reading.column import Column
from selr_core._data.reading.dates import compact_dates
from selr_core._data.reading.findings import Findings
from selr_core._data.wording import count, listing, quoted
from selr_core._types import Array

_USUAL_CODES = (-999_999, -99_999, -9999, -999.9, -999, -200, -99.9, -99, -9, 99, 999, 9999, 99_999, 999_999)
_FEWEST_VALUES = 5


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
    if (bracketed := kept & numbers.bracketed).any():
        findings.note(f"Brackets in {name} mean a negative number, as in {column.first(bracketed)}.")
    if not column.wanted and kept.any() and not np.isnat(compact_dates(values[kept])).any():
        findings.ask(
            f"{name} may hold dates written as year, month and day, such as {column.first(kept)}. For now "
            "it is a number, which jumps at the end of each month.",
            {
                "They are dates": {"types": {column.name: "date"}},
                "They are numbers": {"types": {column.name: "number"}},
            },
            [column.name],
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
