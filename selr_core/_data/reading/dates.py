"""Dates as people spell them, read in each order of day, month and year that they allow."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from selr_core._data.read_options import DATE_ORDERS
from selr_core._data.reading.grid import Strings, matches, strings
from selr_core._data.reading.numerals import extract, on_24_hour_clock, optional_floats
from selr_core._types import Array

NO_DATE = np.datetime64("NaT", "us")
SPREADSHEET_DAY_ZERO = np.datetime64("1899-12-30", "us")
# As in Excel: 29 is 2029, and 30 is 1930.
CENTURY_PIVOT = 30

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "jan january januar jän janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar févr fév février febrero febbraio fev fevereiro februari",
    "mar march mär mrz märz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTHS |= {f"q{quarter}": 3 * quarter - 2 for quarter in (1, 2, 3, 4)}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:(?:t|,? |:| at )(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:(?P<east>[-+]\d\d?):?(?P<east_minutes>\d\d)?)?)?"
)
_NAME = r"(?P<name>[a-zäçéû]{3,10})\.?"
_GAP = r"(?:[-/., ]{0,2}| de )"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MARK = r"(?:[-/]|\. ?)"
# The first that matches is used. Only the one with `first` and `middle` leaves the order open.
_SPELLINGS = (
    rf"(?P<year>\d{{4}})(?:{_MARK}|年)(?P<month>\d\d?)(?:{_MARK}|月)(?P<day>\d\d?)[.日]?{_TIME}",
    rf"(?P<first>\d\d?){_MARK}(?P<middle>\d\d?){_MARK}{_YEAR}\.?{_TIME}",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}{_TIME}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]{{1,2}}{_YEAR}{_TIME}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}(?:[-/ ]{_DAY}{_TIME})?",
    rf"{_NAME}(?:[-/, ]{{1,2}}| de ){_YEAR}",
    r"(?P<year>[12]\d{3})(?:[-/]|-?m)(?P<month>\d\d?)",
    r"(?P<month>\d\d?)[-/](?P<year>[12]\d{3})",
    r"(?P<year>\d{4})[-/ ]?(?P<name>q[1-4])",
    r"(?P<name>q[1-4])[-/ ]?(?P<year>\d{4})",
)
_FIELDS = ("year", "month", "day", "first", "middle", "hour", "minute", "second")


@dataclass(frozen=True)
class Dates:
    """`readings` has the dates in each order, NaT where a cell cannot be read that way."""

    readings: dict[str, Array]
    order_matters: Array
    short_year: Array
    zoned: Array

    @property
    def valid(self) -> Array:
        return np.any([~np.isnat(values) for values in self.readings.values()], axis=0)


def read_dates(text: Strings) -> Dates:
    fields = {name: np.full(len(text), np.nan) for name in _FIELDS}
    east = np.zeros(len(text))
    short_year = np.zeros(len(text), dtype=bool)
    left = np.flatnonzero(matches(text, r".*\d\d.*") & (pc.binary_length(text).to_numpy() > 5))
    tidy = pc.replace_substring_regex(pc.utf8_lower(text.take(left)), r"\p{Zs}+", " ")
    for spelling in _SPELLINGS:
        if not len(left):
            break
        hit = matches(tidy, _WEEKDAY + spelling)
        if not hit.any():
            continue
        parts, found = extract(tidy.filter(hit), f"^{_WEEKDAY}{spelling}$"), left[hit]
        for name in parts.keys() & fields.keys():
            fields[name][found] = optional_floats(parts[name], np.nan)
        if "name" in parts:
            position = pc.index_in(parts["name"], strings(list(_MONTHS))).fill_null(-1).to_numpy()
            fields["month"][found] = np.append(list(_MONTHS.values()), np.nan)[position]
        if "hour" in parts:
            hours = on_24_hour_clock(optional_floats(parts["hour"]), parts["half"])
            fields["hour"][found] = np.nan_to_num(hours, nan=np.inf)
            offset = 60 * np.abs(optional_floats(parts["east"])) + optional_floats(parts["east_minutes"])
            east[found] = np.where(matches(parts["east"], "-.*"), -offset, offset)
        short_year[found] = matches(parts["year"], r"\d\d")
        left, tidy = left[~hit], tidy.filter(~hit)
    return _assemble(fields, east, short_year)


def _assemble(fields: dict[str, Array], east: Array, short_year: Array) -> Dates:
    hour, minute, second = (np.where(np.isnan(fields[name]), 0, fields[name]) for name in _FIELDS[-3:])
    seconds = 3600 * hour + 60 * minute + second
    seconds = np.where(seconds <= 86_400, seconds - 60 * east, np.nan)
    year, first, middle = fields["year"], fields["first"], fields["middle"]
    is_open = ~np.isnan(first)
    full_year = np.where(short_year, _with_century(year), year)
    fixed = _dates(full_year, fields["month"], np.nan_to_num(fields["day"], nan=1), seconds)
    readings = dict.fromkeys(DATE_ORDERS, fixed)
    if is_open.any():
        orders = {
            "dmy": (full_year, middle, first),
            "mdy": (full_year, first, middle),
            "ymd": (np.where(short_year, _with_century(first), np.nan), middle, year),
        }
        readings = {name: np.where(is_open, _dates(*parts, seconds), fixed) for name, parts in orders.items()}
    return Dates(readings, is_open, short_year, east != 0)


def dates_from_numbers(values: Array, day_zero: np.datetime64) -> Array:
    """Years (2020), compact dates (20201231) and counts of days (44196)."""
    values = np.where(np.isfinite(values), values, np.nan)
    whole = np.where(values % 1 == 0, values, np.nan)
    zero, one = np.zeros(len(values)), np.ones(len(values))
    is_year = (whole >= 1000) & (whole < 2500)
    is_count = (values >= 2500) & (values < 100_000)
    if day_zero != SPREADSHEET_DAY_ZERO and is_count.any():  # counts from 1960 are often small or negative
        is_count, is_year = np.abs(values) < 100_000, np.zeros_like(is_year)
    years = _dates(np.where(is_year, whole, np.nan), one, one, zero)
    counted = day_zero + np.round(np.where(is_count, values, 0) * 86_400).astype("timedelta64[s]")
    return np.where(is_year, years, np.where(is_count, counted, compact_dates(whole)))


def compact_dates(values: Array) -> Array:
    digits = np.where((values >= 1800_01_01) & (values <= 2199_12_31), values, np.nan)
    return _dates(digits // 10_000, digits // 100 % 100, digits % 100, np.where(digits % 1 == 0, 0, np.nan))


def _with_century(year: Array) -> Array:
    return year + np.where(year < CENTURY_PIVOT, 2000, 1900)


def _dates(year: Array, month: Array, day: Array, seconds: Array) -> Array:
    valid = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & np.isfinite(seconds)
    months = (12 * (year[valid] - 1970) + month[valid] - 1).astype("int64").astype("datetime64[M]")
    days = months + (day[valid] - 1).astype("int64").astype("timedelta64[D]")
    moments = days + np.round(1e6 * seconds[valid]).astype("int64").astype("timedelta64[us]")
    result = np.full(len(year), NO_DATE)
    result[valid] = np.where(days.astype("datetime64[M]") == months, moments, NO_DATE)
    return result
