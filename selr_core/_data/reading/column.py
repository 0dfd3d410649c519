"""One column's distinct cells, and every way in which they can be read."""

from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from selr_core._data.reading.dates import Dates, read_dates
from selr_core._data.reading.grid import STORED, Cells, among, matches, shown, strings
from selr_core._data.reading.markers import MARKERS
from selr_core._data.reading.numerals import extract, read_clock_times, read_numbers
from selr_core._data.sources import ReadOptions
from selr_core._data.wording import quoted
from selr_core._types import Array


class Column:
    """Every mask and reading has one entry for each of `levels`; `codes` leads from the rows to them."""

    def __init__(self, cells: Cells, options: ReadOptions) -> None:
        encoded = pc.dictionary_encode(cells.text)
        self.name, self.rows, self.labels = cells.name, cells.rows, cells.labels
        self.levels = encoded.dictionary
        self.codes = encoded.indices.to_numpy()
        self.counts = np.bincount(self.codes, minlength=len(self.levels))
        self.numbers = read_numbers(self.levels)
        self.wanted = options.types.get(self.name)
        self.unit = ""
        codes = options.missing + options.column_missing.get(self.name, ())
        lowered = pc.utf8_lower(shown(self.levels))
        self.declared = among(lowered, [code.lower() for code in codes if code])
        self.missing_numbers = np.empty(0)
        if codes:
            self.missing_numbers = read_numbers(strings(codes)).preferring(options.decimal or ".")
            is_code = np.isin(self.numbers.preferring("."), self.missing_numbers)
            self.declared |= is_code & ~self.numbers.ambiguous
        self.marked = among(lowered, MARKERS)
        self.present = ~self.declared & ~self.marked
        if self.wanted == "number" and not self.numbers.valid[self.present].any():
            self._strip_unit()

    def _strip_unit(self) -> None:
        """Read "70 kg" as 70, if no cell has another unit."""
        parts = extract(self.levels, r"^(?P<amount>.*\d) ?(?P<unit>[^\d\s]+)$")
        units = set(pc.unique(parts["unit"].filter(self.present)).to_pylist()) - {""}
        if len(units) == 1:
            self.unit, self.numbers = units.pop(), read_numbers(parts["amount"])

    @cached_property
    def dates(self) -> Dates:
        return read_dates(self.levels)

    @cached_property
    def hours(self) -> Array:
        return read_clock_times(self.levels)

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
        present = self.levels.filter(self.present)
        is_large = np.abs(self.numbers.readings["."][self.present]) >= 2**53
        return bool(is_large.any() and matches(present, r"\d+").all())

    def cells(self, mask: Array) -> int:
        return int(self.counts[mask].sum())

    def spellings(self, mask: Array) -> list[str]:
        return shown(self.levels.filter(mask)).to_pylist()

    def first(self, mask: Array) -> str:
        """The first such cell and its place, for a message."""
        position = int(mask[self.codes].argmax())
        text = self.levels[int(self.codes[position])].as_py().lstrip(STORED)
        return f"{quoted(text)} in row {self.rows[position]:,}"
