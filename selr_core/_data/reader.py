"""The one door through which files come in."""

import os
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import IO, Any, Unpack, cast

from selr_core._data.labels import file_labels, with_labels
from selr_core._data.read_options import Overrides, ReadOptions
from selr_core._data.reading.archives import ARCHIVE_STARTS, unpack
from selr_core._data.reading.column_types import type_columns
from selr_core._data.reading.decoding import decode
from selr_core._data.reading.delimited import split_text
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import Cells
from selr_core._data.reading.layout import name_columns
from selr_core._data.reading.packages import package_of, read_package
from selr_core._data.reading.parquet import PARQUET_START, read_parquet
from selr_core._data.reading.sections import check_table, one_table
from selr_core._data.reading.workbooks import is_workbook, read_sheet
from selr_core._data.rows import with_row_numbers
from selr_core._data.stacking import repeated_measures
from selr_core._data.table import Table, column_type
from selr_core._data.wording import count, listing, quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_FILE_BYTES

_OTHER_FILES = {
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"RD[XAB]\d\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n(\d{6}\r?\n){2}": "in R's own format",
    rb"BZh\d1AY|\xfd7zXZ": "compressed with bzip2 or xz, or in R's own format",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar(\0|  \0)": "a 7z, rar, zstd or tar archive",
    rb"ARROW1|SQLite format 3|\x89HDF": "a database or an Arrow or HDF file",
    rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml|<!doctype|<html|<table)": "a web page or XML",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:': "JSON",
    rb"\{\\rtf": "a formatted document",
}

Source = str | os.PathLike[str] | bytes | IO[Any]


def read_table(source: Source, *, name: str | None = None, **overrides: Unpack[Overrides]) -> Table:
    r"""Read delimited or space-aligned text, a workbook, or a Parquet, SPSS, Stata or SAS file.

    The format is told from the content, and a zip or gzip of one such file is unpacked. Whatever is not
    overridden is inferred, and the result's `notes` say what was inferred or left out, and what the file
    leaves open. Read them.

    Parameters
    ----------
    source : path, bytes or open file
        At most 200 MB, packed or unpacked, 1,000,000 rows and 5,000 columns.
    name : str, optional
        What to call the file in messages.
    sheet : str, optional
        A workbook's sheet. By default, the first visible one that holds a table.
    encoding : str, optional
        Such as "utf-8", "cp1252" or "cp932". A wrong name lists them all.
    separator : str, optional
        One character; " " means any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark.
    header_row : int, optional
        The row that holds the names, counted from 1 as an editor or spreadsheet does; 0 for none.
    row_names : bool, optional
        Whether a header that is one name short leaves the first column unnamed, as R writes it.
    skip_last : int, optional
        How many rows to leave out at the end, such as totals.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates such as 03/04/05.
    missing : list, optional
        More codes for a missing value, such as -200, in every column.
    column_missing : dict, optional
        A column's name -> the codes for a missing value in that column alone. An empty list says that it
        has none.
    types : dict, optional
        A column's name -> "number", "date", "category", or "text" for a category whose spellings are all
        kept apart. Cells that are not the number or date asked for become missing.
    header_rows : {1, 2}, optional
        With 2, the header row and the next are joined, into names such as "Rate the following: Mood".
    notation : dict, optional
        A column's name -> how its cells are written: "annotated" (20.0 p, 7 - Completely), "years"
        (2019-20, Y2019), "weeks" (2020-07), "clock" (18.30.00), "local" (leave the time zone out), "swapped"
        (a spreadsheet took the day for the month), "bracketed" ([0.897]), or "plain" for none of these.
    rules : {1, 2, 3}, default 3
        With 1, the file is read as version 0.1 read it, and with 2 as 0.2 and 0.3 did. The analyses that
        they saved open this way.
    table : int, optional
        Which of several tables under one another to read, counted from 1; 0 takes all the rows as one
        table. By default, the one that holds `header_row`, or else the longest; but with
        `skip_last`, all the rows.

    Returns
    -------
    Table
        `frame` is the data: numbers are float64, dates datetime64, and all else is categorical. `notes` are
        sentences. Each of `questions` has `text`, `columns` and `choices`, and a choice's `options` are the
        overrides that settle it. `settings` are the overrides as given or inferred, `sheets` a
        workbook's sheet names, and `tables` a line on each table if there are several.

    Raises
    ------
    InputError
        If the file cannot be read as a table. The message names the cause and a remedy.

    See Also
    --------
    prepare : Filter the rows and derive columns.

    Examples
    --------
    >>> import selr_core as selr
    >>> content = b"Trial 7\n\nsite;dose\nOslo;2,5\nRome;-200\nOslo;10\n"
    >>> table = selr.read_table(content, missing=[-200])
    >>> table.frame
       site  dose
    0  Oslo   2.5
    1  Rome   NaN
    2  Oslo  10.0
    >>> table.settings.header_row, table.settings.decimal
    (3, ',')

    What the file leaves open is asked, and an override answers:

    >>> content = b"day,count\n03/04/2020,5\n07/04/2020,8\n"
    >>> [choice.label for choice in selr.read_table(content).questions[0].choices]
    ['3 April 2020 (day, month, year)', '4 March 2020 (month, day, year)']
    >>> selr.read_table(content, date_order="dmy").questions
    ()
    """
    known = [item.name for item in fields(ReadOptions)]
    if unknown := [key for key in overrides if key not in known]:
        raise InputError(f"read_table has no option {quoted(unknown[0])}. Use one of: {', '.join(known)}.")
    findings = Findings(ReadOptions(**cast(dict[str, Any], overrides)))
    subject = quoted(name) if name else "The file"
    content = _load(source, subject)
    if content.startswith(ARCHIVE_STARTS) and not is_workbook(content):
        content = unpack(content, findings)
        subject = f"What is packed in {quoted(name) if name else 'the file'}"
    _check_kind(content, subject)
    columns, sheets = _columns(content, findings)
    frame = with_row_numbers(type_columns(columns, findings), columns[0].rows)
    if labelled := file_labels(with_labels(frame, findings.labels)):
        findings.note(f"Results use the file's own labels for {count(len(labelled), 'column')}.")
    types = {str(label): column_type(kind) for label, kind in frame.dtypes.items()}
    for kind, title in ("number", "Numbers"), ("date", "Dates"), ("category", "Categories"):
        if members := [label for label in types if types[label] == kind]:
            findings.note(f"{title}: {listing(members, 20)}.")
    if repeated := repeated_measures(list(types)):
        findings.note(f"{listing(repeated, 3)} look like one measure over time. To follow it, stack them.")
    notes = [f"Read {count(len(frame), 'row')} and {count(len(types), 'column')}.", *findings.notes]
    options = findings.options
    by_column: dict[str, Any] = {
        "types": types | options.types,
        "notation": findings.notations | options.notation,
    }
    settings = replace(options, **findings.settings | by_column)
    return Table(frame, notes, tuple(findings.questions), settings, sheets, findings.tables)


def _columns(content: bytes, findings: Findings) -> tuple[list[Cells], tuple[str, ...]]:
    """The table's columns, and a workbook's sheets."""
    if is_workbook(content):
        grid, sheets = read_sheet(content, findings)
        return name_columns(one_table(grid, findings), findings), sheets
    if findings.options.sheet is not None:
        raise InputError("A sheet is chosen, but the file is not a workbook. Leave the sheet out.")
    if (package := package_of(content)) or content.startswith(PARQUET_START):
        check_table(findings, 1)
        return read_package(content, package, findings) if package else read_parquet(content, findings), ()
    return name_columns(split_text(decode(content, findings), findings), findings), ()


def _load(source: Source, subject: str) -> bytes:
    content: object = source
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                _check_length(os.fstat(file.fileno()).st_size, subject)
                content = file.read(MAX_FILE_BYTES + 1)
        elif hasattr(source, "read"):
            content = source.read(MAX_FILE_BYTES + 1)
            if isinstance(content, str):
                content = content.encode()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{quoted(source)} cannot be opened ({reason}). Give a file's path, its bytes, or a file opened "
            "in binary mode."
        ) from None
    if not isinstance(content, bytes | bytearray | memoryview):
        raise InputError(f"read_table takes a path, bytes or an open file, not a {type(source).__name__}.")
    _check_length(len(content), subject)
    return bytes(content)


def _check_kind(content: bytes, subject: str) -> None:
    if not content:
        raise InputError(f"{subject} is empty. Check that it was saved in full, and load it again.")
    for start, kind in _OTHER_FILES.items():
        if re.match(start, content[:1000]):
            raise InputError(
                f"{subject} is {kind}, which cannot be read here. Save its table as CSV or xlsx."
            )
    if content.startswith(ARCHIVE_STARTS) and not is_workbook(content):
        raise InputError(f"{subject} is another archive or a document. Unpack it, and load its table.")


def _check_length(size: int, subject: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{subject} is larger than the limit of {MAX_FILE_BYTES // 2**20} MB. Keep only the columns and "
            "rows that you need."
        )
