"""A grid to named columns: the header, the rows that are data, and a name for each column."""

import re
import unicodedata

import numpy as np
import pyarrow.compute as pc

from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import (
    STORED,
    Cells,
    Grid,
    Strings,
    check_size,
    filled,
    flags,
    matches,
    shown,
)
from selr_core._data.reading.header import count_footer, find_header, joined_names
from selr_core._data.wording import count, listing, quoted
from selr_core._errors import InputError
from selr_core._types import Array


def name_columns(grid: Grid, findings: Findings) -> list[Cells]:
    reach = np.zeros(len(grid.rows), dtype=int)  # each row's length, without its trailing empty cells
    for position, column in enumerate(grid.columns, 1):
        reach[filled(column)] = position
    used = np.flatnonzero(reach)
    if not len(used):
        raise InputError("The file or sheet is empty. Choose one that holds a table.")
    header, start = find_header(grid, used, findings)
    names = joined_names(grid.block(np.array(header)))[: grid.widths[header].max()] if header else []
    if above := int((used < min([start, *header])).sum()):
        findings.note(f"Left out above the table: {count(above, 'row')} of titles or notes.")
    body = used[used >= start]
    if not len(body):
        raise InputError(
            "The table has a row of names but no data. Check that the whole file was saved, or set the "
            "header row to 0 if that row is data."
        )
    if empty := int((reach[start:] == 0).sum()):
        findings.note(f"Left out: {count(empty, 'empty row')}.")
    body = body[: len(body) - count_footer(grid, body, findings)]
    body = _without_interruptions(grid, body, names, findings)
    check_size(len(body), 0)
    if header and _is_one_name_short(grid, body, reach, names, findings):
        names = ["", *names]
    _check_lengths(grid, body, reach, names, findings)
    names += [""] * (len(grid.columns) - len(names))
    return named_cells(names, [column.take(body) for column in grid.columns], grid.rows[body], findings)


def _without_interruptions(grid: Grid, body: Array, names: list[str], findings: Findings) -> Array:
    """Leave out comments, a rule under the names, and the header where joined files repeat it."""
    comments = matches(grid.columns[0], "# .*")[body] & (grid.widths[body] != np.median(grid.widths[body]))
    comments[0] |= all(re.fullmatch(r":?-{3,}:?|", cell) for cell in grid.block(body[:1])[0])
    repeats = np.arange(len(body) if any(names) else 0)
    for name, column in zip(names, grid.columns, strict=False):
        if not len(repeats):
            break
        repeats = repeats[flags(pc.equal(column.take(body[repeats]), name))]
    if any(name.startswith(STORED) or name.isdigit() for name in names) or len(repeats) > len(body) / 2:
        repeats = repeats[:0]
    kept = ~comments
    kept[repeats] = False
    if kept.all() or not kept.any():
        return body
    findings.note(
        f"Left out: {count(int((~kept).sum()), 'row')} with a comment, a rule or the names again, from row "
        f"{grid.rows[body[~kept][0]]:,}."
    )
    return body[kept]


def _is_one_name_short(grid: Grid, body: Array, reach: Array, names: list[str], findings: Findings) -> bool:
    """Whether the first column is R's row names, which have no place in the header."""
    if reach[body].max() != len(names) + 1 or (grid.widths[body] <= len(names)).any():
        return False
    if findings.options.row_names is not None:
        findings.settings["row_names"] = findings.options.row_names
        return findings.options.row_names
    first = grid.columns[0].take(body)
    mostly_longer = (reach[body] > len(names)).mean() > 0.5
    shifted = bool(mostly_longer and len(pc.unique(first)) == len(first))
    findings.settings["row_names"] = shifted
    # With commas, 1,2,5 under two names may as well be 1 and 2,5.
    if not (shifted and _is_counter(first)) or findings.settings.get("separator") == ",":
        findings.ask(
            f"The header has {count(len(names), 'name')} for {len(names) + 1} columns. The "
            f"{'first' if shifted else 'last'} column is taken as the one without a name. If a separator "
            "inside a value (such as a decimal comma) caused this, save the file with another separator.",
            {"The first column has no name": {"row_names": True}, "The last has none": {"row_names": False}},
        )
    return shifted


def _check_lengths(grid: Grid, body: Array, reach: Array, names: list[str], findings: Findings) -> None:
    """A row with too many cells or too few may have its values in the wrong columns."""
    widths = grid.widths[body]
    usual = int(np.bincount(widths).argmax())
    width = len(names) or usual
    if (widths > width).all() and widths.min() == widths.max():
        width = usual
        if reach[body].max() > len(names) and "row_names" not in findings.settings:
            findings.ask(
                f"The header has {count(len(names), 'name')} for {reach[body].max()} columns, so the names "
                "may be over the wrong ones. Check the preview, the separator and the header row.",
                {},
            )
    long = body[reach[body] > width]
    needed = max((position for position, name in enumerate(names, 1) if name), default=width)
    short = body[widths < needed]
    if len(long) or (grid.aligned and len(short)):
        row = long[0] if len(long) else short[0]
        remedy = (
            "Put quotation marks around a value that holds the separator"
            if len(long)
            else "Write NA where a value is missing, put quotation marks around names with spaces"
        )
        raise InputError(
            f"Row {grid.rows[row]:,} has {count(int(reach[row]), 'cell')} where the table has {width}, so "
            f"they cannot be matched to the columns. {remedy}, or choose another separator or header row."
        )
    if len(short):
        findings.ask(
            f"Row {grid.rows[short[0]]:,} has only {grid.widths[short[0]]} of {needed} cells "
            f"({count(len(short), 'short row')} in all). The last columns are taken as missing there. If the "
            "gap is elsewhere, or the file was cut off, correct the file.",
            {},
        )


def _is_counter(text: Strings) -> bool:
    if not matches(shown(text), r"\d{1,9}").all():
        return False
    numbers = pc.cast(shown(text), "int64").to_numpy()
    return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def named_cells(names: list[str], columns: list[Strings], rows: Array, findings: Findings) -> list[Cells]:
    names = [" ".join(unicodedata.normalize("NFC", name.lstrip(STORED)).split()) for name in names]
    pairs = list(zip(names, columns, strict=False))
    in_use = [filled(column).any() for _, column in pairs]
    if empty := [name for (name, _), has_cells in zip(pairs, in_use, strict=True) if not has_cells]:
        titled = [name for name in empty if name]
        which = f", among them {listing(titled)}" if titled else ""
        findings.note(f"Left out: {count(len(empty), 'empty column')}{which}.")
    pairs = [pair for pair, has_cells in zip(pairs, in_use, strict=True) if has_cells]
    if any(names) and len(pairs) > 1 and not pairs[0][0] and findings.options.row_names is not False:
        if _is_counter(pairs[0][1]):
            findings.note("Left out: the first column, which has no name and only counts the rows.")
            findings.settings["row_names"] = True
            del pairs[0]
        else:
            pairs[0] = ("Row name", pairs[0][1])
    taken = {name for name, _ in pairs}
    cells: dict[str, Cells] = {}
    for position, (name, column) in enumerate(pairs, 1):
        base = new = name or f"Column {position}"
        copy = 1
        while new in cells or (new != name and new in taken):
            copy += 1
            new = f"{base} ({copy})"
        if name and new != name:
            findings.note(f"The name {quoted(name)} is used again, so column {position} is {quoted(new)}.")
        cells[new] = Cells(new, column, rows)
    return list(cells.values())
