"""Settle each column's decimal mark and order of day and month: by its own cells, by the other columns, or
by asking."""

import numpy as np

from selr_core._data.read_options import DATE_ORDERS
from selr_core._data.reading.column import Column
from selr_core._data.reading.dates import CENTURY_PIVOT
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import Strings, matches
from selr_core._data.reading.numerals import extract, optional_floats, other_mark
from selr_core._data.wording import listing, quoted
from selr_core._types import Array

MARK_NAMES = {".": "point", ",": "comma"}
ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_FEWEST_STEPS = 6
_SERIES_SHARE = 0.8
_LONGEST_SPAN_HOURS = 12


def settle_numbers(columns: list[Column], findings: Findings) -> dict[str, Array]:
    """The value of each column's distinct cells."""
    if given := findings.options.decimal:
        findings.note(f"Decimal mark: {MARK_NAMES[given]}, as asked.", decimal=given)
        return {column.name: column.numbers.readings[given] for column in columns}
    proofs = {
        column.name: {mark: column.cells(column.present & column.numbers.only(mark)) for mark in MARK_NAMES}
        for column in columns
    }
    totals = {mark: sum(proof[mark] for proof in proofs.values()) for mark in MARK_NAMES}
    proven = [mark for mark in MARK_NAMES if totals[mark]]
    marks, doubtful = {}, []
    for column in columns:
        own = [mark for mark in MARK_NAMES if proofs[column.name][mark]]
        ambiguous = column.present & column.numbers.ambiguous
        if len(own) == 2:
            mark = max(own, key=proofs[column.name].__getitem__)
            odd = column.first(column.present & column.numbers.only(other_mark(mark)))
            findings.note(f"{quoted(column.name)} mixes decimal points and commas ({odd}). Both are read.")
            certain = False
        elif own or len(proven) == 1:
            mark, certain = (own or proven)[0], True
        else:
            mark, certain = _likely_mark(column, ambiguous, findings.settings.get("separator"))
        marks[column.name] = mark
        if ambiguous.any() and not certain:
            doubtful.append(column)
    applied = {marks[column.name] for column in columns if (column.present & column.numbers.ambiguous).any()}
    if used := sorted(applied.union(proven), key=lambda mark: -totals[mark]):
        spelled = " in some cells and ".join(MARK_NAMES[mark] for mark in used)
        findings.note(f"Decimal mark: {spelled}{' in others' * (len(used) - 1)}.", decimal=used[0])
    for mark in MARK_NAMES:
        if group := [column for column in doubtful if marks[column.name] == mark]:
            _ask_about_mark(group, mark, findings)
    return {column.name: column.numbers.preferring(marks[column.name]) for column in columns}


def _likely_mark(column: Column, ambiguous: Array, separator: str | None) -> tuple[str, bool]:
    """The best guess when no cell proves the mark, and whether it is safe."""
    has_commas = bool(ambiguous.any() and column.each(matches, ".*,.*")[ambiguous].any())
    if separator == ";" and has_commas:
        return ",", False
    # Programs that write decimal commas do not separate with commas.
    return ".", separator == "," and not has_commas


def _ask_about_mark(columns: list[Column], mark: str, findings: Findings) -> None:
    column = columns[0]
    ambiguous = column.present & column.numbers.ambiguous
    level = ambiguous.argmax()
    meanings = {item: f"{column.numbers.readings[item][level]:.10g}" for item in (mark, other_mark(mark))}
    names = [item.name for item in columns]
    findings.ask(
        f"In {listing(names)}, a value such as {column.first(ambiguous)} can mean "
        f"{' or '.join(meanings.values())}. For now it is read as {meanings[mark]}.",
        {
            f"It means {value} (decimal {MARK_NAMES[item]})": {"decimal": item}
            for item, value in meanings.items()
        },
        names,
    )


def settle_dates(columns: list[Column], findings: Findings) -> dict[str, Array]:
    """The date of each column's distinct cells."""
    given = findings.options.date_order
    open_columns = [column for column in columns if (column.present & column.dates.order_matters).any()]
    possible = {item.name: [given] if given else _possible_orders(item, findings) for item in open_columns}
    proven = {orders[0] for orders in possible.values() if len(orders) == 1}
    doubtful = []
    for column in open_columns:
        orders = possible[column.name]
        if len(proven) == 1 and proven <= set(orders):
            orders[:] = proven
        readings = [column.dates.readings[order][column.present].view("int64") for order in orders]
        if any((reading != readings[0]).any() for reading in readings):
            doubtful.append(column)
        findings.note(f"Dates in {quoted(column.name)}: {ORDER_NAMES[orders[0]]}.", date_order=orders[0])
    for shared in dict.fromkeys(tuple(possible[column.name]) for column in doubtful):
        group = [column for column in doubtful if tuple(possible[column.name]) == shared]
        _ask_about_order(group, shared, findings)
    for column in columns:
        if (column.present & column.dates.short_year).any():
            findings.note(
                f"Two-digit years in {quoted(column.name)} are read as {1900 + CENTURY_PIVOT} to "
                f"{1999 + CENTURY_PIVOT}."
            )
        if (column.present & column.dates.zoned).any():
            findings.note(f"Times with a time zone in {quoted(column.name)} are converted to UTC.")
            _ask_about_spans(column, findings)
    return {item.name: item.dates.readings[possible.get(item.name, DATE_ORDERS)[0]] for item in columns}


def _ask_about_spans(column: Column, findings: Findings) -> None:
    """10:00-11:00 is an hour's slot, or ten o'clock in a zone that is eleven hours behind UTC."""
    zoned = column.present & column.dates.zoned
    if column.name not in findings.options.notation and column.each(_could_be_span)[zoned].all():
        findings.ask(
            f"In {quoted(column.name)}, {column.first(zoned)} may be a span of time. For now its last part "
            "is read as an offset from UTC.",
            {
                "Use the span's start": {"notation": {column.name: "local"}},
                "It is an offset": {"notation": {column.name: "plain"}},
            },
            [column.name],
        )


def _could_be_span(text: Strings) -> Array:
    parts = extract(text, r" (?P<start>\d\d?):[0-5]\d ?-(?P<end>\d\d?):[0-5]\d$")
    start, end = (optional_floats(parts[name], np.nan) for name in ("start", "end"))
    return (end - start) % 24 <= _LONGEST_SPAN_HOURS


def _possible_orders(column: Column, findings: Findings) -> list[str]:
    """The orders that can read the most cells, the likeliest first."""
    dates = {order: values[column.present] for order, values in column.dates.readings.items()}
    dates = {order: values[~np.isnat(values)] for order, values in dates.items()}
    most = max(len(values) for values in dates.values())
    orders = [order for order in DATE_ORDERS if len(dates[order]) == most]
    # Nearly every 15/03/21 could be 21 March 2015. That counts only if it brings the dates closer together.
    if most and "ymd" in orders[1:] and np.ptp(dates["ymd"]) > np.ptp(dates[orders[0]]):
        orders.remove("ymd")
    if findings.follows(2):
        orders.sort(key=lambda order: not _is_series(dates[order]))
    if findings.follows(3):
        orders.sort(key=lambda order: _logged_hours(dates[order]))
    return orders


def _logged_hours(moments: Array) -> float:
    """How long a logger ran, if most steps are alike and under a day; or else infinity.

    The wrong order keeps the steps within each day, but puts a month between the days.
    """
    steps = np.diff(np.unique(moments)) / np.timedelta64(1, "h")
    if len(steps) < _FEWEST_STEPS or (usual := np.median(steps)) >= _SERIES_SHARE * 24:
        return np.inf
    are_alike = np.abs(steps - usual) <= (1 - _SERIES_SHARE) * usual
    return steps.sum() if are_alike.mean() >= _SERIES_SHARE else np.inf


def _is_series(dates: Array) -> bool:
    """Whether the dates are evenly spaced, but for a few gaps."""
    steps = np.diff(np.unique(dates.astype("datetime64[D]"))).astype(int)
    return len(steps) >= _FEWEST_STEPS and bool(np.median(steps) >= _SERIES_SHARE * steps.mean())


def _ask_about_order(columns: list[Column], orders: tuple[str, ...], findings: Findings) -> None:
    column = columns[0]
    readings = np.array([column.dates.readings[order].view("int64") for order in orders])
    differs = column.present & column.dates.valid & (readings != readings[0]).any(axis=0)
    meanings = {order: spell_date(column.dates.readings[order][differs.argmax()]) for order in orders}
    names = [item.name for item in columns]
    findings.ask(
        f"In {listing(names)}, a date such as {column.first(differs)} can mean "
        f"{' or '.join(dict.fromkeys(meanings.values()))}. For now it is read as {meanings[orders[0]]}.",
        {f"{value} ({ORDER_NAMES[order]})": {"date_order": order} for order, value in meanings.items()},
        names,
    )


def spell_date(moment: np.datetime64) -> str:
    day = moment.astype("datetime64[D]").item()
    return f"{day.day} {day:%B} {day.year}" if day else "no date"
