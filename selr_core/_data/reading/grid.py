"""A file's cells as trimmed text, held in Arrow arrays so that millions of them stay quick."""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from selr_core._errors import InputError
from selr_core._limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS
from selr_core._types import Array

MAX_COLUMNS = 5_000
# Titles and empty rows do not count towards MAX_ROWS, so the early check leaves room for them.
MAX_LINES = 2 * MAX_ROWS + 1_000

# Starts the text of a cell that the file stores as a number, so that its point is never in doubt.
# No other cell can hold this character.
STORED = "\0"
PADDING = " \t\r\n\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"

Strings: TypeAlias = pa.Array


@dataclass(frozen=True)
class Grid:
    """`rows` are the numbers that an editor shows. `widths` count each row's fields, empty ones included.

    In an `aligned` grid an empty cell leaves no trace, so a short row cannot be matched to the columns.
    """

    columns: list[Strings]
    rows: Array
    widths: Array
    aligned: bool = False

    def block(self, positions: Array) -> Array:
        """Some rows, as a two-dimensional array of Python strings."""
        wanted = pa.array(positions)
        cells = pa.concat_arrays([column.take(wanted) for column in self.columns])
        return cells.to_numpy(zero_copy_only=False).reshape(len(self.columns), -1).T


@dataclass(frozen=True)
class Cells:
    """One named column. A statistics package adds `labels` for its codes, and may declare it nominal.

    `kind` is the type that the file itself gives it, where its text could pass for another.
    """

    name: str
    text: Strings
    rows: Array
    labels: dict[float, str] = field(default_factory=dict)
    is_nominal: bool = False
    kind: str | None = None


def strings(values: object) -> Strings:
    return pa.array(values, type=pa.string())


def flags(mask: pa.Array) -> Array:
    return mask.to_numpy(zero_copy_only=False).astype(bool)


def matches(text: Strings, pattern: str) -> Array:
    return flags(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def among(text: Strings, values: object) -> Array:
    return flags(pc.is_in(text, strings(values)))


def filled(text: Strings) -> Array:
    return pc.binary_length(text).to_numpy() > 0


def trimmed(text: Strings) -> Strings:
    return pc.utf8_trim(text, PADDING)


def written(text: Strings) -> Strings:
    """The cells for what a file stores as text."""
    return trimmed(pc.replace_substring(text, STORED, "")).fill_null("")


def stored(numbers: Array | pa.Array) -> Strings:
    """The cells for what a file stores as numbers."""
    text = pc.cast(pa.array(numbers, from_pandas=True), pa.string())
    return pc.binary_join_element_wise(STORED, text, "").fill_null("")


def shown(text: Strings) -> Strings:
    return pc.utf8_ltrim(text, STORED)


def normalised(text: Strings, form: Literal["NFC", "NFKC"]) -> Strings:
    """Arrow's own `utf8_normalize` splits accents from their letters before version 26."""
    accented = pc.invert(pc.string_is_ascii(text))
    cells = [unicodedata.normalize(form, cell) for cell in text.filter(accented).to_pylist()]
    return pc.replace_with_mask(text, accented, strings(cells)) if cells else text


def check_size(rows: int, columns: int, most_rows: int = MAX_ROWS) -> None:
    if rows > most_rows:
        raise InputError(f"The file has more than {MAX_ROWS:,} rows. Keep a sample or a part of them.")
    if columns > MAX_COLUMNS:
        raise InputError(f"The file has more than {MAX_COLUMNS:,} columns. Keep only those that you need.")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"The table has more than {MAX_CELLS:,} cells. Keep only the columns that you need.")


def check_unpacked(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MB. Keep only the columns "
            "and rows that you need."
        )


def grid_from_records(records: pa.ListArray, rows: Array, aligned: bool = False) -> Grid:
    """Turn rows of any lengths into columns, with empty cells at the end of the short ones."""
    offsets = records.offsets.to_numpy()
    widths = np.diff(offsets)
    check_size(len(rows), int(widths.max(initial=0)), MAX_LINES)
    cells = pa.concat_arrays([trimmed(records.values), strings([""])])
    columns = [
        cells.take(np.where(position < widths, offsets[:-1] + position, len(cells) - 1))
        for position in range(widths.max(initial=0))
    ]
    return Grid(columns, rows, widths, aligned)
