"""Text to a grid: find the separator, then split the lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from selr_core._data.reading.aligned import split_aligned, split_words
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import (
    MAX_LINES,
    Grid,
    check_cells,
    check_size,
    grid_from_records,
    matches,
    strings,
)
from selr_core._data.reading.markers import is_value
from selr_core._data.reading.sections import one_table
from selr_core._errors import InputError

# In order of preference: a comma or a space is often part of a cell, and a tab hardly ever.
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "vertical bar", ",": "comma", " ": "spaces"}
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 200_000
_CHUNK = 5_000
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
_WRAPPED_ROW = re.compile(r'(?=.*[,;\t])"(?:[^"]|"")*+"')
# Signs of a cell that should have been split further, or that was split in the middle.
_MISCUT = re.compile(r'[\t;|]|,(?! )|^"[^"]*$|^[^"]*"$|^[-\d.]+,? +[-\d.]+(?:,? |$)')


def split_text(text: str, findings: Findings) -> Grid:
    check_size(text.count("\n"), 0, MAX_LINES)
    separator = findings.options.separator
    first_row = 1
    if declaration := _DECLARATION.match(text):
        text, separator, first_row = text[declaration.end() :], separator or declaration[1], 2
    text = text.removesuffix("\n")
    sample = _sample(text)
    if len(sample) > 1 and all(_WRAPPED_ROW.fullmatch(line) for line in sample):
        # A spreadsheet that opened the file as one column has saved each line as one quoted cell.
        text = re.sub(r'^"|"$', "", text, flags=re.MULTILINE).replace('""', '"')
        sample = _sample(text)
    separator = separator or _find_separator(sample, findings.follows(3) and _has_tabbed_tables(text))
    if separator is None:
        separator = "\t"
        findings.note("No separator was found, so each line is one cell.", separator=separator)
    else:
        findings.note(f"Separator: {SEPARATORS.get(separator, repr(separator))}.", separator=separator)
    if separator == " ":
        return split_aligned(text, first_row, findings)
    check_cells(text.count(separator))
    quote = _find_quote(sample, separator)
    records = _split_simply(text, separator, quote)
    if records is None:
        records, rows = _split_quoted(text, separator, quote, first_row)
    else:
        rows = np.arange(len(records)) + first_row
    grid = grid_from_records(records, rows)
    if grid.columns:  # a spreadsheet that split on the wrong separator leaves its own at the line ends
        grid.columns[-1] = pc.replace_substring_regex(grid.columns[-1], "^[,;]+$|(?:,,+|;;+)$", "")
    return one_table(grid, findings)


def _sample(text: str) -> list[str]:
    lines = text[:_SAMPLE_CHARACTERS].split("\n")
    if len(text) > _SAMPLE_CHARACTERS and len(lines) > 1:
        lines.pop()  # cut short
    return list(islice(filter(str.strip, lines), _SAMPLE_LINES))


def _has_tabbed_tables(text: str) -> bool:
    """Whether the number of tabs in a line changes, but only across a title or an empty line."""
    tabs = [line.count("\t") for line in text[:_SAMPLE_CHARACTERS].split("\n")[:-1]]
    return len(set(tabs) - {0}) > 1 and all(a == b for a, b in pairwise(tabs) if a and b)


def _find_separator(lines: list[str], has_tabbed_tables: bool) -> str | None:
    if not any(separator in line for line in lines[:1] for separator in "\t;|,") and len(lines) > 1:
        body = strings([line.strip() for line in lines[1:]])
        if len(lines[0].split()) == 1 and is_value(body).all():
            return None  # one column, such as 70,5 under "weight"
    present = set("".join(lines))
    if present & set("\t;|"):  # a comment's words could otherwise pass for names set apart by spaces
        lines = [line for line in lines if not re.fullmatch(r"# [^\t;|]*", line)]
    scores = {separator: _score(lines, separator) if separator in present else 0 for separator in SEPARATORS}
    if max(scores["\t"], scores[";"], scores["|"]) > 1.5 or (has_tabbed_tables and scores["\t"] > 1.1):
        scores[" "] = 0  # spaces inside cells can line up by chance
    best = max(scores, key=lambda separator: scores[separator])
    return best if scores[best] > 0 else None


def _score(lines: list[str], separator: str) -> float:
    """Up to 1 for rows of one length, and up to 1 for cells that look whole."""
    if separator == " ":
        rows = [split_words(line) for line in lines]
    else:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            rows = [line.split(separator) for line in lines]
    lengths = Counter(len(row) for row in reversed(rows) if len(row) > 1)
    if not lengths or 4 * lengths.total() < len(rows):
        return 0
    width = lengths.most_common(1)[0][0]
    fitting = [
        len(row) > 1 and abs(len(row) - width) <= (not all(row[width - 1 :]) or i == 0)
        for i, row in enumerate(rows)
    ]
    first = fitting.index(True)
    cells = [cell.strip() for row in rows[first:] if len(row) > 1 for cell in row]
    values = is_value(strings(cells))
    miscut = sum(not value and bool(_MISCUT.search(cell)) for cell, value in zip(cells, values, strict=True))
    splits_no_header = first > 0 and len(rows[first - 1]) == 1 and values[: len(rows[first])].any()
    # A tab is never part of a value, so there the line above is a title.
    return float(np.mean(fitting)) + 1 - miscut / len(cells) - 0.5 * (splits_no_header and separator != "\t")


def _find_quote(lines: list[str], separator: str) -> str:
    edge = re.escape(separator)
    text = "\n".join(lines)
    single, double = (
        len(re.findall(rf"(?:^|{edge}) ?{quote}[^{quote}\n]*{quote}(?={edge}|$)", text, re.MULTILINE))
        for quote in "'\""
    )
    opened = len(re.findall(rf"(?:^|{edge}) ?'", text, re.MULTILINE))
    return "'" if single > max(double, 0.8 * opened) else '"'


def _split_simply(text: str, separator: str, quote: str) -> pa.ListArray | None:
    """The quick way, at every separator. None if some quotes do more than wrap a whole cell."""
    records = pc.split_pattern(pc.split_pattern(strings([text]), "\n").flatten(), separator)
    if quote not in text:
        return records
    cells = records.values
    if not matches(cells.filter(pc.match_substring(cells, quote)), f" *{quote}[^{quote}]*{quote} *").all():
        return None
    return pa.ListArray.from_arrays(records.offsets, pc.ascii_trim(cells, f" {quote}"))


def _split_quoted(text: str, separator: str, quote: str, first_row: int) -> tuple[pa.ListArray, np.ndarray]:
    # R and databases write \" for a quote inside a cell. At a cell's end it is more likely a folder's path.
    if re.search(rf'\\"(?!"?(?:{re.escape(separator)}|$))', text, re.MULTILINE):
        text = text.replace('\\"', '""')
    rows: list[int] = []
    records = _records(text, separator, quote, first_row, rows)
    chunks = [pa.array([], pa.list_(pa.string()))]
    while chunk := list(islice(records, _CHUNK)):
        chunks.append(pa.array(chunk, pa.list_(pa.string())))
    return pa.concat_arrays(chunks), np.array(rows)


def _records(text: str, separator: str, quote: str, first_row: int, rows: list[int]) -> Iterator[list[str]]:
    """Yield each record and add its first line's number to `rows`. Refuse a quote that swallows rows."""
    lines = text.split("\n")
    # The extra line ends up inside a cell if a quote is still open.
    feed = (line + "\n" for line in chain(lines, [""]))
    reader = csv.reader(feed, delimiter=separator, quotechar=quote, skipinitialspace=True)
    start, width = 0, 1
    try:
        for record in reader:
            if start == len(lines):
                return
            if reader.line_num > start + 1:
                spanned = lines[start : reader.line_num]
                if reader.line_num > len(lines) or _are_whole_rows(spanned, separator, quote, width):
                    break
            elif record:
                width = len(record)
            rows.append(start + first_row)
            yield record
            start = reader.line_num
    except csv.Error:
        pass
    raise InputError(
        f"Row {start + first_row:,} opens a quotation mark ({quote}) that is not closed in its cell, or has "
        "a cell of enormous length. Close or remove the mark, and load the file again."
    )


def _are_whole_rows(lines: list[str], separator: str, quote: str, width: int) -> bool:
    """Whether a record of several lines is really several rows, joined by stray quotes."""
    if width > 1 and all(line.count(separator) == width - 1 for line in lines if line):
        return True
    try:
        list(csv.reader(lines, delimiter=separator, quotechar=quote, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False
