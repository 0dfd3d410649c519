"""Several tables under one another in a file or sheet: where each starts, and which one is read."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import STORED, Grid, filled, matches, shown, strings
from selr_core._data.reading.markers import values_and_words
from selr_core._data.reading.numerals import optional_floats
from selr_core._data.wording import count, quoted
from selr_core._errors import InputError
from selr_core._types import Array

AS_ONE = "All the rows as one table"
_ROWS_BELOW = 4  # of a row of names, which tell what its columns hold
_BATCH_CELLS = 50_000
_MOST_ANSWERS = 4
_MOST_TITLES = 10


def choosing(table: int) -> dict[str, Any]:
    """The overrides that turn to another table. Those that count rows were meant for the last one."""
    return {"table": table, **dict.fromkeys(("header_row", "header_rows", "row_names", "skip_last"))}


def check_table(findings: Findings, tables: int) -> None:
    if (wanted := findings.options.table or 0) > tables:
        raise InputError(
            f"Table {wanted:,} is chosen, but the file or sheet has {count(tables, 'table')}. Choose "
            "another, or leave the table out."
        )


def one_table(grid: Grid, findings: Findings) -> Grid:
    """The rows of the table to read: `grid` itself, unless it holds several."""
    options = findings.options
    # Without `table`, the rows to leave out are counted from the file's end, and so may be a table.
    if not grid.columns or (options.table is None and (options.skip_last or not findings.follows(3))):
        return grid
    outline = _Outline(grid)
    sections = np.split(outline.used, list(outline.starts()))
    check_table(findings, len(sections))
    if len(sections) == 1:
        return grid
    spans = np.array([grid.rows[section[[0, -1]]] for section in sections])
    findings.tables = tuple(
        f"Rows {first:,} to {last:,}: {quoted(', '.join(cell.lstrip(STORED) for cell in cells if cell))}"
        for (first, last), cells in zip(spans, grid.block(np.array([s[0] for s in sections])), strict=True)
    )
    if options.table is not None:
        number = options.table
    elif options.header_row:
        number = max(int((spans[:, 0] <= options.header_row).sum()), 1)
    else:
        number = int(np.argmax([(outline.sizes[section] > 1).sum() for section in sections])) + 1
    findings.settings["table"] = number
    _tell(number, spans, findings)
    findings.options = replace(options, table=number)  # later questions are about this table
    if not number:
        return grid
    # Empty rows inside the table stay, to be counted and to set its notes apart.
    rows = slice(sections[number - 1][0], sections[number - 1][-1] + 1)
    columns = [column[rows] for column in grid.columns[: grid.widths[rows].max()]]
    return Grid(columns, grid.rows[rows], grid.widths[rows], grid.aligned)


def _tell(number: int, spans: Array, findings: Findings) -> None:
    found = f"A second table starts at row {spans[1, 0]:,}"
    if len(spans) > 2:
        found += f", and there are {len(spans):,} in all"
    read = f"only rows {spans[number - 1, 0]:,} to {spans[number - 1, 1]:,} are read"
    if findings.options.table is None:
        offered = sorted({number, *range(1, min(len(spans), _MOST_ANSWERS) + 1)})
        # Confirming the table in use keeps what was settled about it.
        answers = {findings.tables[k - 1]: {"table": k} if k == number else choosing(k) for k in offered}
        findings.ask(f"{found}. For now {read}.", answers | {AS_ONE: choosing(0)})
    else:
        findings.note(f"{found}. As asked, {read if number else 'all the rows are read as one table'}.")


class _Outline:
    """The shape of the rows that are not empty. Its methods count rows by their places in `used`."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.sizes = np.zeros(len(grid.rows), dtype=np.int16)
        for column in grid.columns:
            self.sizes += filled(column)
        self.used = np.flatnonzero(self.sizes)
        self.is_title = self.sizes[self.used] == 1
        self.is_comment = matches(grid.columns[0], "#( .*)?")[self.used]
        # Only an aligned grid omits its empty rows. Some files have one after every row.
        steps = np.diff(grid.rows[self.used] if grid.aligned else self.used, prepend=-1)
        self.after_gap = steps > (np.median(steps) if len(steps) else 0)
        self.widths = grid.widths[self.used]
        # A title may have several cells: headings over the names, or its words in text without separators.
        growth = np.diff(self.sizes[self.used], append=0)
        self.may_be_title = self.is_title | (
            (self.after_gap | np.roll(self.is_title, 1)) & (growth != 0 if grid.aligned else growth > 0)
        )

    def starts(self) -> Iterator[int]:
        """Where each table after the first starts, with its titles."""
        if not len(self.used):
            return
        top = [tuple(cells) for cells in self.grid.block(self.used[:_MOST_TITLES])]
        previous, first, names = -1, 0, set[tuple[str, ...]]()
        empty = self._empty_tables()
        heads = dict(self._heads()) | empty
        for head, cells in sorted(heads.items()):
            if head + 1 in heads and self.may_be_title[head]:
                continue
            if head in empty and head == len(self.used) - 1 and not first:  # more likely a footnote
                continue
            start = head
            while start > previous + 1 and head - start < _MOST_TITLES and self.may_be_title[start - 1]:
                start -= 1
            start += int(self.after_gap[start : head + 1].argmax())  # above a gap, it is the last one's note
            # Files that were joined repeat their names, perhaps with a comment, and are one table.
            is_repeat = cells in names or (not first and cells in top[:start])
            is_new = not is_repeat or not self.is_comment[start:head].all()
            if is_new and ((first and previous in empty) or self._holds_data(previous + 1, start)):
                first, names = start, set()
                yield start
            previous = head
            names.add(cells)

    def _empty_tables(self) -> dict[int, tuple[str, ...]]:
        """The rows of names with nothing under them, each between a title and the next one or the end."""
        opens = self.is_title & self.after_gap
        rows = np.flatnonzero(np.append(False, opens[:-1]) & np.append(opens[1:], True) & ~self.is_title)
        if not len(rows):
            return {}
        cells = self.grid.block(self.used[rows])
        are_names = ~values_and_words(cells)[0].any(axis=1)
        return {int(row): tuple(names) for row, names in zip(rows[are_names], cells[are_names], strict=True)}

    def _heads(self) -> Iterator[tuple[int, tuple[str, ...]]]:
        """The rows of names that follow a gap, a title or a lasting change in the rows' length."""
        is_even = np.append(self.widths[1:] == self.widths[:-1], False)  # with the row below
        is_resized = is_even & ~np.roll(is_even, 1) & np.roll(is_even, 2)
        after_title = np.roll(self.may_be_title, 1)
        is_edge = (self.after_gap | after_title | is_resized) & ~self.is_title & ~self.is_comment
        edges = np.flatnonzero(is_edge[1:-1]) + 1
        if not len(edges):
            return
        is_apart = is_resized | (after_title & (self.after_gap | np.roll(self.after_gap, 1)))
        first_names = self.grid.block(self.used[~self.is_title][:1])[0]
        for batch in np.array_split(
            edges, min(len(edges) * len(self.grid.columns) // _BATCH_CELLS + 1, len(edges))
        ):
            cells = self.grid.block(self.used[batch])
            values, words = values_and_words(cells)
            years = _years_in_order(cells, values)
            if not (kept := (values == years).all(axis=1)).any():
                continue
            batch, cells, words, years = batch[kept], cells[kept], words[kept], years[kept]
            typed, recurs = self._below(batch, cells)
            # <0.5 and 12 kg are values, though not numbers.
            words &= ~matches(strings(cells.ravel()), r"[<>≤≥~]? ?[-\d].*").reshape(cells.shape)
            over = ((words | years) & typed).sum(axis=1)
            shares_a_name = ((cells == first_names) & words).any(axis=1)
            for k in np.flatnonzero((over > 0) & (2 * over >= typed.sum(axis=1)) & ~recurs):
                # One word over numbers may be a remark, such as "absent".
                different = len(set(cells[k, words[k] & typed[k]]))
                if (
                    different > 1
                    or shares_a_name[k]
                    or (is_apart[batch[k]] and (over[k] == 1 or years[k].any()))
                ):
                    yield int(batch[k]), tuple(cells[k])

    def _below(self, heads: Array, cells: Array) -> tuple[Array, Array]:
        """Under each of `heads`: which columns hold values, and whether one of its cells comes again."""
        rows = np.minimum(heads[:, None] + np.arange(1, _ROWS_BELOW + 1), len(self.used) - 1)
        below = self.grid.block(self.used[rows.ravel()]).reshape(*rows.shape, -1)
        values, words = values_and_words(below)
        is_data = values.any(axis=2, keepdims=True)
        typed = values.any(axis=1) & (values.sum(axis=1) >= (words & is_data).sum(axis=1))
        return typed, ((below == cells[:, None]) & (values | words) & is_data).any(axis=(1, 2))

    def _holds_data(self, start: int, stop: int) -> bool:
        """Whether two of the last rows have values beside other cells, as titles and notes seldom do."""
        rows = start + np.flatnonzero(~self.is_title[start:stop])[-2 * _ROWS_BELOW :]
        return len(rows) > 1 and values_and_words(self.grid.block(self.used[rows]))[0].any(axis=1).sum() > 1


def _years_in_order(cells: Array, values: Array) -> Array:
    """Which cells are years with the one before or after beside them, as a wide table's names are."""
    text = shown(strings(cells[values]))
    years = np.full(cells.shape, np.nan)
    years[values] = optional_floats(pc.if_else(matches(text, r"(?:1[89]|20)\d\d"), text, ""), np.nan)
    follows = np.abs(np.diff(years, axis=1, prepend=np.nan)) == 1
    return follows | np.roll(follows, -1, axis=1)
