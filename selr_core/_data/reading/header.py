"""Find the row of names above a table, and the notes and totals below it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from selr_core._data.reading.dates import read_dates
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import STORED, Grid, among, matches, shown, strings
from selr_core._data.reading.markers import values_and_words
from selr_core._data.wording import count, quoted
from selr_core._errors import InputError
from selr_core._types import Array

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 50_000
_MOST_FOOTER_ROWS = 30
_PERIOD_ROWS = 20
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|somme|gesamt|mean|average|avg|mittelwert|moyenne|"
    r"median|sd|std\.? ?dev\.?)( \(.*\))?:?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Sample:
    """Some rows that are not empty. `positions` are their places in the grid."""

    positions: Array
    rows: Array
    after_gap: Array  # whether an empty row comes before
    widths: Array
    cells: Array
    values: Array
    words: Array

    @classmethod
    def of(cls, grid: Grid, positions: Array) -> "Sample":
        cells = grid.block(positions)
        rows = grid.rows[positions]
        # Row numbers also jump after a cell with a line break. Only an aligned grid omits its empty rows.
        places = rows if grid.aligned else positions
        after_gap = np.diff(places, prepend=places[0]) > 1
        return cls(positions, rows, after_gap, grid.widths[positions], cells, *values_and_words(cells))

    @property
    def filled(self) -> Array:
        return (self.cells != "").sum(axis=1)

    @property
    def value_columns(self) -> Array:
        """The columns that hold mostly numbers or dates."""
        lower = slice(len(self.rows) // 3, None)
        values = self.values[lower].sum(axis=0)
        return (values > 0) & (values >= self.words[lower].sum(axis=0))

    def quote(self, index: int) -> str:
        return quoted(", ".join(cell.lstrip(STORED) for cell in self.cells[index] if cell))


def _sample_size(grid: Grid) -> int:
    return int(np.clip(_SAMPLE_CELLS // len(grid.columns), 20, _SAMPLE_ROWS))


def find_header(grid: Grid, used: Array, findings: Findings) -> tuple[list[int], int]:
    """The grid positions of the rows of names (none, one or two) and of the first row of data.

    `used` lists the positions of the rows that are not empty.
    """
    wanted = findings.options.header_row
    if wanted:
        if wanted not in grid.rows[used]:
            raise InputError(
                f"Row {wanted:,} is empty or lies past the end, so it cannot hold the names. Choose another "
                "header row, or 0 for none."
            )
        used = used[grid.rows[used] >= wanted]
    sample = Sample.of(grid, used[: _sample_size(grid)])
    if not findings.follows(2):  # a line break inside a cell then counted as an empty row
        sample = replace(sample, after_gap=np.diff(sample.rows, prepend=sample.rows[0]) > 1)
    typed = sample.value_columns
    values, words = sample.values[:, typed].sum(axis=1), sample.words[:, typed].sum(axis=1)
    wide = sample.filled > np.median(sample.filled[len(values) // 3 :]) / 2
    is_data = wide & (values > 0) & (words == 0)
    header = 0 if wanted else None
    if wanted is None:
        header = _infer_header(sample, wide, is_data, findings)
    if header is None:
        findings.note("No row of names: the columns are numbered.", header_row=0)
        return [], int(sample.positions[wide.argmax()])
    heads = _header_rows(sample, header, findings)
    first_row, header = int(sample.rows[heads[0]]), heads[-1]
    place = (
        f"row {first_row:,}" if len(heads) == 1 else f"rows {first_row:,} and {sample.rows[header]:,}, joined"
    )
    findings.note(f"The names are in {place}.", header_row=first_row, header_rows=len(heads))
    start = header + 1
    # A second line of headings, such as units, has text over the columns of numbers.
    while start < len(values) - 1 and _is_units(sample, start, typed):
        text = f"Row {sample.rows[start]:,} ({sample.quote(start)}) looks like units or headings: left out."
        if wanted or len(heads) > 1:
            findings.note(text)
        else:
            rows = (int(sample.rows[header]), int(sample.rows[start]))
            findings.ask(text, {f"The names are in row {row:,}": {"header_row": row} for row in rows})
        start += 1
    first = sample.positions[start] if start > header + 1 else sample.positions[header] + 1
    return sample.positions[heads].tolist(), int(first)


def _header_rows(sample: Sample, header: int, findings: Findings) -> list[int]:
    """The header, with the row above or below it if each names what the other leaves open."""
    options = findings.options
    if options.header_rows == 2 and header + 1 < len(sample.rows):
        return [header, header + 1]
    if options.header_rows or options.header_row or not findings.follows(2):
        return [header]
    for top in header, header - 1:
        if not 0 <= top < len(sample.rows) - 2 or sample.after_gap[top + 1]:
            continue
        upper, lower = sample.cells[top : top + 2] != ""
        has_data = (sample.cells[top + 2 :] != "").any(axis=0)
        if top == header:
            fills_blanks = (sample.words[top + 1] & ~upper & sample.value_columns).any()
            is_joined = fills_blanks and not sample.values[top + 1].any()
        else:
            own = sample.cells[header][has_data]
            lacks_names = (upper & ~lower & has_data).any() or len(set(own)) < len(own) - (own == "").sum()
            is_joined = (
                lacks_names and upper[1:].any() and (lower & ~upper).any() and not sample.values[top].any()
            )
        if is_joined:
            return [top, top + 1]
    return [header]


def joined_names(rows: Array) -> list[str]:
    """One name a column from one or two rows. A heading reaches over the blanks to its right."""
    if len(rows) == 1:
        return list(rows[0])
    upper, lower = ([cell.lstrip(STORED) for cell in row] for row in rows)
    names, heading = [], ""
    for place, (top, bottom) in enumerate(zip(upper, lower, strict=True)):
        heading = top or (heading if bottom else "")
        is_shared = not top or upper.count(top) > 1 or (upper[place + 1 :][:1] == [""] and lower[place + 1])
        names.append(": ".join(filter(None, [heading, bottom if is_shared and bottom != heading else ""])))
    return names


def _is_heading(sample: Sample, index: int, typed: Array) -> bool:
    """Whether the row has words over at least half of the `typed` columns."""
    words = sample.cells[index][typed & sample.words[index]]
    # A value such as <0.5, or a word that comes again among the data, belongs to the data.
    below = set(sample.cells[index + 1 :][sample.values[index + 1 :].any(axis=1)][:, typed].ravel())
    return 2 * len(words) >= max(typed.sum(), 1) and not any(
        word in below or re.match(r"[<>≤≥~]? ?[-\d]", word) for word in words
    )


def _is_units(sample: Sample, index: int, typed: Array) -> bool:
    is_one_stray = sample.words[index, typed].sum() == 1 and sample.words[index, ~typed].any()
    return not sample.values[index, typed].any() and not is_one_stray and _is_heading(sample, index, typed)


def _infer_header(sample: Sample, wide: Array, is_data: Array, findings: Findings) -> int | None:
    typed = sample.value_columns
    if not typed.any():
        return int(wide.argmax())
    names = ((sample.cells != "") & ~sample.values).sum(axis=1)
    over_values = sample.words[:, typed].sum(axis=1) > 0
    after_gap = sample.after_gap
    first_data = int(is_data.argmax()) if is_data.any() else len(is_data)
    # Lines such as "Year, 2020" pass for data, but an empty row and a full row of names follow them.
    restarts = np.flatnonzero(after_gap & over_values & (names >= sample.filled.max()))
    restarts = restarts[restarts < len(names) / 2]
    candidates = [int(index) for index in np.flatnonzero(over_values[:first_data] & wide[:first_data])]
    if len(restarts) and max(names[candidates], default=0) < names[restarts[0]]:
        candidates = [int(restarts[0])]
    if not candidates:
        first = int(wide.argmax())
        if findings.follows(2) and _names_periods(sample, first):
            _ask_about_header(sample, first, "is taken as the names, though it may be data", findings)
            return first
        _ask_about_header(sample, first, "looks like data, so the columns have no names yet", findings)
        return None

    def rank(index: int) -> tuple[bool, int, bool, bool, int]:
        is_sentence = sample.filled[index] > sample.widths[index + 1 :].max(initial=0)
        is_comment = sample.cells[index, 0].startswith("#")
        gap_follows = bool(after_gap[index + 1 : first_data].any())
        fullness = int(sample.filled[index] + names[index])
        return not is_sentence, fullness, not is_comment, not gap_follows, -index

    header = max(candidates, key=rank)
    if sample.values[header, typed].any() or not _is_heading(sample, header, typed & sample.words[header]):
        _ask_about_header(sample, header, "is taken as the names, though it may be data", findings)
    elif is_data[:header].any():
        findings.ask(
            f"Some rows above the names in row {sample.rows[header]:,} look like data, and are left out.",
            {"Leave them out": {"header_row": int(sample.rows[header])}},
        )
    return header


def _names_periods(sample: Sample, index: int) -> bool:
    """Whether the row's values are all years or dates, above columns of other things."""
    cells = sample.cells[index : index + _PERIOD_ROWS, sample.values[index]]
    if len(set(cells[0])) < 2:
        return False
    text = strings(cells.ravel())
    periods = (matches(shown(text), r"(?:1[89]|20)\d\d") | read_dates(text).valid).reshape(cells.shape)
    return bool(periods[0].all() and (2 * periods[1:].sum(axis=0) < len(cells)).all())


def _ask_about_header(sample: Sample, index: int, doubt: str, findings: Findings) -> None:
    row = int(sample.rows[index])
    findings.ask(
        f"Row {row:,} ({sample.quote(index)}) {doubt}.",
        {"It holds the names": {"header_row": row}, "It is data": {"header_row": 0}},
    )


def count_footer(grid: Grid, body: Array, findings: Findings) -> int:
    """How many of the last rows of `body` are notes or totals."""
    wanted = findings.options.skip_last
    if wanted is not None:
        if wanted >= len(body):
            raise InputError(
                f"The table has {count(len(body), 'row')}. Leave out fewer than that at its end."
            )
        findings.note(f"{count(wanted, 'row')} left out at the end, as asked.", skip_last=wanted)
        return wanted
    sample = Sample.of(grid, body[-_sample_size(grid) :])
    top = sample if len(body) == len(sample.rows) else Sample.of(grid, body[: _sample_size(grid)])
    typed = top.value_columns
    size, certain = 0, True
    for index in range(len(sample.rows) - 1, max(len(sample.rows) - 1 - _MOST_FOOTER_ROWS, 0), -1):
        words = np.flatnonzero(sample.words[index])
        if not typed.any() or not len(words):
            break
        label = sample.cells[index, words[0]]
        # A word that the column holds elsewhere is one of its levels.
        if among(grid.columns[words[0]], [label]).sum() > 1:
            break
        is_note = words[0] == np.argmax((sample.cells != "").any(axis=0)) and _is_note(
            sample, index, typed, grid.aligned
        )
        if not is_note and not (len(words) == 1 and _SUMMARY.fullmatch(label)):
            break
        # A row that shares another cell with the data, as a group's label, may be a row with gaps.
        is_like_data = any(among(grid.columns[k], [sample.cells[index, k]]).sum() > 1 for k in words[1:])
        size, certain = size + 1, certain and is_note and not is_like_data
    findings.settings["skip_last"] = size
    if size:
        what = "a note" if certain else "a total or a note"
        rest = f"the last {size} rows are" if size > 1 else "it is"
        text = f"Row {sample.rows[-size]:,} ({sample.quote(-size)}) looks like {what}, so {rest} left out."
        if certain:
            findings.note(text)
        else:
            findings.ask(text, {"Leave out": {"skip_last": size}, "Keep as data": {"skip_last": 0}})
    return size


def _is_note(sample: Sample, index: int, typed: Array, aligned: bool) -> bool:
    first = next(cell for cell in sample.cells[index] if cell)
    usual_width = np.median(sample.widths)
    if first.lower().startswith(("source:", "note:", "notes:", "# ")):
        return True
    if aligned and sample.widths[index] != usual_width:  # a sentence, cut into its words
        return 2 * sample.values[index, typed].sum() < typed.sum() and sample.words[index, typed].any()
    is_prose = " " in first or first.endswith(":") or first.startswith(("#", "*"))
    is_prose = is_prose and not sample.words[index, 1:][typed[1:]].any()
    is_odd = is_prose or sample.after_gap[index] or sample.widths[index] < usual_width
    return bool(is_odd) and not sample.values[index, typed].any()
