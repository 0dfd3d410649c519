"""The one table inside a zip or gzip file. It is unpacked in memory, and never beyond the limit."""

import gzip
import io
import re
import zipfile
import zlib

from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import check_unpacked
from selr_core._data.wording import count, listing, quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_FILE_BYTES

ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
ARCHIVE_STARTS = (*ZIP_STARTS, b"\x1f\x8b")
# Folders, and what a file manager or an open spreadsheet leaves in them.
_LITTER = re.compile(r"(?i)[/\\]$|(^|[/\\])(__MACOSX[/\\]|\._|\.DS_Store$|~\$|Thumbs\.db$|desktop\.ini$)")
_DOCUMENTS = re.compile(
    r"(?i)(^|[/\\])(read_?me|licen[cs]e|citation)(\.txt)?$|\.(pdf|md|html?|docx?|rtf|png|jpe?g|r|do|sps|py)$"
)
_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)
_DAMAGED = "The file is damaged or was cut off, so it cannot be unpacked. Download or save it again."


def members(content: bytes) -> list[zipfile.ZipInfo]:
    try:
        return zipfile.ZipFile(io.BytesIO(content)).infolist()
    except _FAULTS:
        raise InputError(_DAMAGED) from None


def unpack(content: bytes, findings: Findings) -> bytes:
    member = _only_table(members(content), findings) if content.startswith(ZIP_STARTS) else None
    packed = io.BytesIO(content)
    try:
        with zipfile.ZipFile(packed).open(member) if member else gzip.open(packed) as file:
            content = file.read(MAX_FILE_BYTES + 1)  # the size that an archive declares may be wrong
    except _FAULTS:
        raise InputError(_DAMAGED) from None
    check_unpacked(len(content))
    if not member:
        findings.note("Unpacked from gzip.")
    return content


def _only_table(listed: list[zipfile.ZipInfo], findings: Findings) -> zipfile.ZipInfo:
    files = [item for item in listed if item.filename and not _LITTER.search(item.filename)]
    if any(item.filename == "[Content_Types].xml" for item in files):
        raise InputError("The file is a document, not a workbook. Copy its table into a spreadsheet.")
    tables = [item for item in files if not _DOCUMENTS.search(item.filename)]
    if not tables:
        raise InputError("The zip file holds no table. Load one that does, or the table itself.")
    if len(tables) > 1:
        raise InputError(
            f"The zip file holds {count(len(tables), 'file')} that may be tables: "
            f"{listing(item.filename for item in tables)}. Unpack it, and load the one that you need."
        )
    (table,) = tables
    # Python unpacks the rarer methods without a bound on memory, or not at all.
    if table.flag_bits & 0x41 or table.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            "The zip file has a password, or is packed in an unusual way. Unpack it, and load "
            f"{quoted(table.filename)}."
        )
    check_unpacked(table.file_size)
    others = [item.filename for item in files if item is not table]
    rest = f" Not read: {listing(others)}." if others else ""
    findings.note(f"Unpacked from the zip file: {quoted(table.filename)}.{rest}")
    return table
