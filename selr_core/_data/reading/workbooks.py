"""A sheet of an Excel or OpenDocument workbook, as a grid."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from selr_core._data.reading.archives import ZIP_STARTS, members
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import (
    MAX_COLUMNS,
    MAX_LINES,
    STORED,
    Grid,
    check_size,
    strings,
    trimmed,
)
from selr_core._data.wording import count, listing, quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_CELLS, MAX_FILE_BYTES

_WORKER = Path(__file__).with_name("sheet_worker.py")
_TIMEOUT_SECONDS = 180
_DAMAGED = (
    "The workbook cannot be read: it is damaged, or has stray cells very far from its table. Copy the table "
    "into a new workbook or save it as CSV, and load that."
)


def is_workbook(content: bytes) -> bool:
    if not content.startswith(ZIP_STARTS):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    return any(item.filename.startswith(("xl/", "xl\\", "content.xml")) for item in members(content))


def read_sheet(content: bytes, findings: Findings) -> tuple[Grid, tuple[str, ...]]:
    """The chosen sheet's cells, and the names of all sheets."""
    if content.startswith(b"PK"):
        _check_unpacked(content)
    answer = _run_worker(content, findings.options.sheet)
    if "locked" in answer:
        raise InputError("The workbook is protected by a password. Save a copy without one, and load that.")
    sheets = tuple(answer["sheets"])
    if "sheet" not in answer:
        raise InputError(
            f"There is no sheet called {quoted(findings.options.sheet)}. Choose {listing(sheets, 20)}."
        )
    check_size(answer["height"], answer["width"], MAX_LINES)
    others = [name for name in sheets if name != answer["sheet"]]
    rest = f" Not read: {listing(others)}." if others else ""
    findings.note(f"Sheet: {quoted(answer['sheet'])}.{rest}", sheet=answer["sheet"])
    if answer["merged"]:
        findings.note(
            f"{count(answer['merged'], 'merged cell')} gave their value to each row that they span."
        )
    columns = [trimmed(strings(column)) for column in answer["columns"]]
    height = len(columns[0]) if columns else 0
    return Grid(columns, np.arange(height) + answer["top"] + 1, np.full(height, len(columns))), sheets


def _check_unpacked(content: bytes) -> None:
    if (size := sum(item.file_size for item in members(content))) > MAX_FILE_BYTES:
        raise InputError(
            f"The workbook unpacks to {size / 2**20:,.0f} MB, and the limit is {MAX_FILE_BYTES // 2**20} MB. "
            "Save the sheet that you need as CSV, which is much smaller."
        )


def _run_worker(content: bytes, sheet: str | None) -> dict[str, Any]:
    request = {"sheet": sheet, "stored": STORED, "columns": MAX_COLUMNS, "cells": MAX_CELLS}
    try:
        finished = subprocess.run(
            [sys.executable, "-P", str(_WORKER)],
            input=json.dumps(request).encode() + b"\n" + content,
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError as error:
        if re.search(rb"^(Import|ModuleNotFound)Error", getattr(error, "stderr", None) or b"", re.MULTILINE):
            raise InputError(
                "SELR's reader of workbooks does not start on this computer. Save the sheet as CSV, or "
                "install SELR again."
            ) from error
        raise InputError(_DAMAGED) from None
    return json.loads(finished.stdout)
