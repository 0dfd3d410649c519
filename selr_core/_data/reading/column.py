"""One column's distinct cells, and every way in which they can be read."""

from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from selr_core._data.read_options import ReadOptions
from selr_core._data.reading.batches import Share
from selr_core._data.reading.dates import Dates, read_dates
from selr_core._data.reading.grid import STORED, Cells, Strings, filled, matches, strings
from selr_core._data.reading.markers import MARKERS, is_among
from selr_core._data.reading.numerals import extract, read_clock_times, read_numbers
from selr_core._data.wording import quoted
from selr_core._types import Array

_FIRST_MARKERS = tuple(marker for marker in MARKERS if marker != ":")


class Column:
    """Every mask and reading has one entry for each of `levels`; `codes` leads from the rows to them."""

    def __init__(self, cells: Cells, encoded: pa.DictionaryArray, share: Share, options: ReadOptions) -> None:
        self.source, self.name, self.rows, self.labels = cells, cells.name, cells.rows, cells.labels
        self.levels = encoded.dictionary
        self.codes = encoded.indices.to_numpy()
        self.counts = np.bincount(self.codes, minlength=len(self.levels))
        self.wanted = options.types.get(self.name, cells.kind)
        self.unit = ""
        self.is_asked_about = False  # whether a question about its notation is open
        codes = options.missing + options.column_missing.get(self.name, ())
        self.declared = share.each(is_among, tuple(code.lower() for code in codes if code))
        self.missing_numbers = _as_numbers(codes, options.decimal or ".")
        self._markers = MARKERS if options.rules > 1 or options.notation else _FIRST_MARKERS
        self._read(share)
        if self.wanted == "number" and not self.numbers.valid[self.present].any():
            self._strip_unit()

    def _read(self, share: Share) -> None:
        self.each = share.each
        self.numbers = self.each(read_numbers)
        if len(self.missing_numbers):
            is_code = np.isin(self.numbers.preferring("."), self.missing_numbers)
            self.declared = self.declared | (is_code & ~self.numbers.ambiguous)
        self.marked = self.each(is_among, self._markers)
        self.present = ~self.declared & ~self.marked

    def respell(self, text: Strings) -> None:
        """Read `text` in place of the levels. Messages still quote what the file says."""
        for reading in "dates", "hours", "content":
            vars(self).pop(reading, None)
        self._read(Share(text))

    def _strip_unit(self) -> None:
        """Read "70 kg" as 70, if no cell has another unit."""
        parts = self.each(extract, r"^(?P<amount>.*\d) ?(?P<unit>[^\d\s]+)$")
        units = set(pc.unique(parts["unit"].filter(self.present)).to_pylist()) - {""}
        has_unit = self.present & filled(parts["unit"])
        if len(units) == 1 and 2 * self.cells(has_unit) >= self.cells(self.present):
            self.unit, self.numbers = units.pop(), read_numbers(parts["amount"])

    @cached_property
    def dates(self) -> Dates:
        return self.each(read_dates)

    @cached_property
    def hours(self) -> Array:
        return self.each(read_clock_times)

    @cached_property
    def content(self) -> str:
        """What at least half of the cells are: "number", "date" or "time"; or else "words"."""
        half = self.cells(self.present) / 2
        # INF alone proves nothing: it is also short for infarction.
        is_finite = np.isfinite(self.numbers.preferring("."))
        if self.cells(self.present & self.numbers.valid) >= half and (is_finite.any() or not half):
            return "number"
        if self.cells(self.present & self.dates.valid) >= half:
            return "date"
        if self.cells(self.present & ~np.isnan(self.hours)) >= half:
            return "time"
        return "words"

    @property
    def has_long_codes(self) -> bool:
        """Whether these are identifiers whose last digits a float would lose."""
        is_large = np.abs(self.numbers.readings["."][self.present]) >= 2**53
        return bool(is_large.any() and self.each(matches, r"\d+")[self.present].all())

    def cells(self, mask: Array) -> int:
        return int(self.counts[mask].sum())

    def spellings(self, mask: Array) -> list[str]:
        return [self.levels[int(level)].as_py().lstrip(STORED) for level in np.flatnonzero(mask)]

    def first(self, mask: Array) -> str:
        """The first such cell and its place, for a message."""
        position = int(mask[self.codes].argmax())
        text = self.levels[int(self.codes[position])].as_py().lstrip(STORED)
        return f"{quoted(text)} in row {self.rows[position]:,}"


@lru_cache(maxsize=8)
def _as_numbers(codes: tuple[str, ...], mark: str) -> Array:
    return read_numbers(strings(codes)).preferring(mark) if codes else np.empty(0)
