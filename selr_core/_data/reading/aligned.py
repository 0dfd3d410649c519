"""Text whose columns are set apart by spaces."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import (
    MAX_LINES,
    Grid,
    Strings,
    check_size,
    flags,
    grid_from_records,
    matches,
    strings,
)
from selr_core._data.reading.sections import one_table
from selr_core._types import Array

_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+)', re.ASCII)
_LONGEST_LINE = 2_000
_FIRST_WORDS = 30  # of a line, which are enough to tell names from data
_CHUNK = 10_000


def split_words(line: str) -> list[str]:
    return [bare or quoted.replace('\\"', '"').replace('""', '"') for quoted, bare in _WORD.findall(line)]


def split_aligned(text: str, first_row: int, findings: Findings) -> Grid:
    lines = pc.split_pattern(strings([text]), "\n").flatten()
    content = ~matches(lines, r"(?:# )?(?:\s*|[-=+|\s]*[-=]{3}[-=+|\s]*)")  # neither empty nor a ruled line
    lines, rows = lines.filter(content), np.flatnonzero(content) + first_row
    # Each table has its own columns, so it is chosen before they are looked for.
    words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    words = pc.list_slice(words, 0, _FIRST_WORDS, return_fixed_size_list=False)
    chosen = np.isin(rows, one_table(grid_from_records(words, rows, aligned=True), findings).rows)
    lines, rows = lines.filter(chosen), rows[chosen]
    comments = _comments(lines)
    # NumPy marks its header as a comment.
    records, aligned = _split(pc.replace_substring_regex(lines.filter(~comments), "^# ", "  "), '"' in text)
    if comments.any():  # each stays one cell, to be left out as in delimited text
        whole = pa.array([[line] for line in lines.filter(comments).to_pylist()], records.type)
        records = pa.concat_arrays([records, whole]).take(comments.argsort(kind="stable").argsort())
    return grid_from_records(records, rows, aligned)


def _comments(lines: Strings) -> Array:
    """Those from the first number on. The first plain line may be a title, so its numbers do not count.

    Above that line, if one comment has a name for each column, so are those that hold a number.
    """
    comments = flags(pc.starts_with(lines, "# "))
    if comments.all() or not comments.any():
        return np.zeros_like(comments)
    top, numbers = int(comments.argmin()), matches(lines, r"(?:.*\s)?[-+.]*\d.*")
    above = np.arange(len(lines)) <= top
    *widths, columns = (len(split_words(line.removeprefix("# "))) for line in lines[: top + 1].to_pylist())
    named = numbers[top] and (np.equal(widths, columns) & ~numbers[:top]).any()
    return comments & np.where(above, named & numbers, np.logical_or.accumulate(numbers & ~above))


def _split(lines: Strings, has_quotes: bool) -> tuple[pa.ListArray, bool]:
    """Split at every gap. If that leaves uneven rows, try wide gaps only, and then fixed positions.

    The flag is `Grid.aligned`: whether an empty cell leaves no trace.
    """
    stripped = pc.ascii_trim_whitespace(lines)
    if has_quotes:
        return pa.array([split_words(line) for line in stripped.to_pylist()], pa.list_(pa.string())), True
    records = pc.ascii_split_whitespace(stripped)
    if _misfits(records):
        wide = pc.split_pattern_regex(stripped, r"\s\s+|\t")
        if _misfits(wide) < _misfits(records):
            records = wide
    if _has_uneven_body(records) and (fixed := _split_at_gutters(lines, _widths(records))) is not None:
        return fixed, False
    return records, True


def _widths(records: pa.ListArray) -> Array:
    return np.diff(records.offsets.to_numpy())


def _usual(widths: Array) -> int:
    tally = np.bincount(widths, minlength=1)
    return int(np.flatnonzero(tally == tally.max())[-1])


def _misfits(records: pa.ListArray) -> int:
    widths = _widths(records)
    return int((widths != _usual(widths)).sum()) if _usual(widths) > 1 else len(widths)


def _has_uneven_body(records: pa.ListArray) -> bool:
    """Longer lines at the end do not count: they are notes."""
    widths = _widths(records)
    if not len(widths):
        return False
    top, bottom = np.flatnonzero(widths == _usual(widths))[[0, -1]]
    return bool((widths[top:bottom] != widths[top]).any() or (widths[bottom:] < widths[top]).any())


def _split_at_gutters(lines: Strings, widths: Array) -> pa.ListArray | None:
    """Cut where every line of the table has a space. None unless that gives the usual number of columns."""
    length = pc.max(pc.utf8_length(lines)).as_py()
    if length > _LONGEST_LINE or flags(pc.match_substring(lines, "\t")).any():
        return None
    top = int((widths == _usual(widths)).argmax())
    used = np.zeros(length + 1, dtype=bool)
    for start in range(top, len(lines), _CHUNK):
        chunk = np.array(lines[start : start + _CHUNK].to_pylist(), dtype=f"U{length + 1}")
        used |= (chunk.view(np.uint32).reshape(len(chunk), -1) > ord(" ")).any(axis=0)
    starts = np.flatnonzero(used & ~np.roll(used, 1))
    if len(starts) < max(_usual(widths), 2):
        return None
    check_size(len(lines), len(starts), MAX_LINES)
    starts[0] = 0
    cuts = zip(starts, [*starts[1:], length], strict=True)
    cells = [pc.utf8_slice_codeunits(lines, int(start), int(stop)) for start, stop in cuts]
    records = pc.split_pattern(pc.binary_join_element_wise(*cells, "\t"), "\t")
    # The lines above may be titles, or names that are wider than their columns.
    above = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines[:top]))
    cut = records[:top].to_pylist()
    heads = [
        pieces if " ".join(pieces).split() == words else words
        for pieces, words in zip(cut, above.to_pylist(), strict=True)
    ]
    return pa.concat_arrays([pa.array(heads, records.type), records[top:]])
