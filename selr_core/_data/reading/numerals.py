"""Numbers as people spell them, read both with a decimal point and with a decimal comma."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from selr_core._data.reading.grid import STORED, Strings, among, flags, matches, normalised, shown
from selr_core._types import Array

_EXPONENT = r"(?:[eE][-+]?\d{1,4})?"
_GROUPED = r"[1-9]\d{0,2}(?: \d{3})+|[1-9]\d{0,2}(?:'\d{3})+"
_COMMA_GROUPED = r"[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}"  # 1,234,567 and India's 12,34,567
_SPELLINGS = {
    ".": rf"-?(?:(?:\d+\.?\d*|\.\d+){_EXPONENT}|(?:{_COMMA_GROUPED}|{_GROUPED})(?:\.\d+)?)",
    ",": rf"-?(?:(?:\d+|\d*,\d+){_EXPONENT}|(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+|{_GROUPED})(?:,\d+)?)",
}
_CURRENCY = r"(?:US|[RACS]|AU|CA|NZ|HK)?\$|\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Kč"
_DECORATED = (
    rf"^(?P<lead>[-+(]?) ?(?P<before>{_CURRENCY}|%|) *(?P<inner>[-+(]?) ?"
    rf"(?P<digits>(?:[\d.,][\d.,' ]*)?\d\.?{_EXPONENT}) ?(?P<close>\)?) ?"
    rf"(?P<after>{_CURRENCY}|%|) ?(?P<trail>[-)]?)$"
)
# A quick sieve that keeps most words, dates and times from the slow patterns.
_MAYBE_A_NUMBER = (
    r"\D*\d[\d., '’\x{a0}\x{2000}-\x{202f}]*(?:[eE]\D?\d+)?\D*|.?(?i:inf|infinity|∞)|.*[０-９].*"
)
_TIDYING = (
    (r"[\x{2212}\x{2010}-\x{2013}]", "-"),
    (r"\p{Zs}", " "),
    ("’", "'"),
    (r"""^'|^="|"$""", ""),  # a spreadsheet's ways to keep a number as text
)
_NEGATIVE = ("-", "()")
_CLOCK = r"^(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))? ?(?i:(?P<half>[ap])\.?m\.?)?$"


@dataclass(frozen=True)
class Numbers:
    """`readings` has the values under each decimal mark, NaN where a cell cannot be read that way.

    Percentages are already divided by 100. `signs` has each cell's percent or currency sign, or None.
    """

    readings: dict[str, Array]
    percent: Array
    bracketed: Array
    signs: Array

    @property
    def valid(self) -> Array:
        return ~(np.isnan(self.readings["."]) & np.isnan(self.readings[","]))

    @property
    def ambiguous(self) -> Array:
        return (self.readings["."] < self.readings[","]) | (self.readings["."] > self.readings[","])

    def only(self, mark: str) -> Array:
        """The cells that prove `mark` to be the decimal mark."""
        return ~np.isnan(self.readings[mark]) & np.isnan(self.readings[other_mark(mark)])

    def preferring(self, mark: str) -> Array:
        return np.where(np.isnan(self.readings[mark]), self.readings[other_mark(mark)], self.readings[mark])


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def read_numbers(text: Strings) -> Numbers:
    readings = {mark: np.full(len(text), np.nan) for mark in _SPELLINGS}
    percent, bracketed = np.zeros((2, len(text)), dtype=bool)
    stored = flags(pc.starts_with(text, STORED))
    for mark, values in readings.items():
        values[:] = _plain(text, mark)
        values[stored] = _floats(shown(text.filter(stored)))
    rest = np.flatnonzero(np.isnan(readings["."]) & np.isnan(readings[","]))
    rest = rest[matches(text.take(rest), _MAYBE_A_NUMBER)]
    signs = np.broadcast_to(np.array(None), len(text))
    if len(rest):
        tidy = text.take(rest)
        wide = matches(tidy, r"[\x{FF01}-\x{FF5E} -~]+")  # typed on an East Asian keyboard
        tidy = pc.if_else(wide, normalised(tidy, "NFKC"), tidy)
        for pattern, replacement in _TIDYING:
            tidy = pc.replace_substring_regex(tidy, pattern, replacement)
        infinite = matches(tidy, r"[-+]?(?:(?i:inf|infinity)|∞)")
        minus = flags(pc.starts_with(tidy, "-"))
        digits, factor, brackets, sign = _undecorate(tidy)
        percent[rest], bracketed[rest] = among(sign, ["%"]), brackets
        for mark, values in readings.items():
            finite = factor * _plain(digits, mark) / np.where(percent[rest], 100, 1)
            values[rest] = np.where(infinite, np.where(minus, -np.inf, np.inf), finite)
        read = ~(np.isnan(readings["."]) & np.isnan(readings[","]))
        percent, bracketed = percent & read, bracketed & read
        if (signed := read[rest] & ~among(sign, [""])).any():
            signs = signs.copy()
            signs[rest[signed]] = sign.filter(signed).to_numpy(zero_copy_only=False)
    return Numbers(readings, percent, bracketed, signs)


def read_clock_times(text: Strings) -> Array:
    """Times of day and durations, such as 14:30 or 2:30 pm, in hours."""
    parts = extract(text, _CLOCK)
    hours = on_24_hour_clock(optional_floats(parts["h"], np.nan), parts["half"])
    return hours + optional_floats(parts["m"]) / 60 + optional_floats(parts["s"]) / 3600


def on_24_hour_clock(hours: Array, half: Strings) -> Array:
    afternoon = among(half, ["p", "P"])
    return np.where(among(half, [""]), hours, np.where(hours <= 12, hours % 12 + 12 * afternoon, np.nan))


def extract(text: Strings, pattern: str) -> dict[str, Strings]:
    """Each named group of `pattern`, empty where the text does not match."""
    groups = pc.extract_regex(text, pattern)
    return {item.name: part.fill_null("") for item, part in zip(groups.type, groups.flatten(), strict=True)}


def optional_floats(text: Strings, default: float = 0.0) -> Array:
    values = np.full(len(text), default)
    present = ~among(text, [""])
    values[present] = _floats(text.filter(present))
    return values


def _floats(text: Strings) -> Array:
    return pc.cast(text, pa.float64()).to_numpy()


def _plain(text: Strings, mark: str) -> Array:
    values = np.full(len(text), np.nan)
    valid = matches(text, _SPELLINGS[mark])
    if valid.any():
        digits = text if valid.all() else text.filter(valid)
        characters = digits.buffers()[2].to_pybytes()  # one search here saves a pass over every cell
        for old, new in (other_mark(mark), ""), (" ", ""), ("'", ""), (",", "."):
            if old.encode() in characters:
                digits = pc.replace_substring(digits, old, new)
        values[valid] = _floats(digits)
    return values


def _undecorate(text: Strings) -> tuple[Strings, Array, Array, Strings]:
    """The digits, a factor of 1 or -1 (NaN when the signs make no sense), the brackets and the unit."""
    parts = extract(text, _DECORATED)
    signs = pc.binary_join_element_wise(parts["lead"], parts["inner"], parts["close"], parts["trail"], "")
    factor = np.select([among(signs, ["", "+"]), among(signs, _NEGATIVE)], [1.0, -1.0], np.nan)
    factor[~among(parts["before"], [""]) & ~among(parts["after"], [""])] = np.nan
    unit = pc.binary_join_element_wise(parts["before"], parts["after"], "")
    return parts["digits"], factor, among(signs, ["()"]), unit
