"""The usual ways to write a missing value, and a first look at what kind of thing a cell holds."""

import numpy as np
import pyarrow.compute as pc

from selr_core._data.reading.dates import read_dates
from selr_core._data.reading.grid import Strings, among, matches, shown, strings
from selr_core._data.reading.numerals import read_clock_times, read_numbers
from selr_core._types import Array

_SPREADSHEET_ERRORS = (
    *("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#error!"),
    *("#nv", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#nombre!", "#n/d", "#¡div/0!", "#¡valor!"),
    *("#valor!", "#valore!", "#n/b", "#waarde!", "err:502", "err:503", "err:504"),
)
# Missing in every column.
CERTAIN = ("", ".", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "nat", "null", "\\n", *_SPREADSHEET_ERRORS)
# Missing among numbers and dates. In a category they may be a level: NA is also North America.
DOUBTFUL = ("na", "-", "--", "---", "–", "—", "−", "?", "..", "...", "…", "missing", "(blank)")
# Missing among numbers and dates, and an ordinary level in a category.
AMONG_VALUES = ("none", "nil", ":", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"))
MARKERS = CERTAIN + DOUBTFUL + AMONG_VALUES


def is_among(text: Strings, spellings: tuple[str, ...]) -> Array:
    """Which cells are one of these lower-case spellings, in any case."""
    return among(pc.utf8_lower(shown(text)), spellings) if spellings else np.zeros(len(text), dtype=bool)


def is_value(text: Strings) -> Array:
    """Which cells could be a number, a date or a time."""
    found = read_numbers(text).valid
    unread = ~found & matches(text, r".*\d\d.*")
    if unread.any():
        rest = text.filter(unread)
        found[unread] = read_dates(rest).valid | ~np.isnan(read_clock_times(rest))
    return found


def values_and_words(block: Array) -> tuple[Array, Array]:
    """For an array of strings, which are values, and which are neither values nor missing."""
    text = strings(block.ravel())
    values = is_value(text)
    words = ~values & ~is_among(text, MARKERS)
    return values.reshape(block.shape), words.reshape(block.shape)
