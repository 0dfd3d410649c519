"""Bytes to text. Statistical detectors fail on files that are mostly digits, so the order is fixed."""

import codecs
import re

from selr_core._data.reading.findings import Findings
from selr_core._data.wording import quoted
from selr_core._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
# As Windows reads it: the five undefined bytes stand for themselves.
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19]")


def decode(content: bytes, findings: Findings) -> str:
    """The file's text, with every line ending in a line feed alone."""
    encoding = findings.options.encoding or _evident_encoding(content)
    try:
        text, doubt = content.decode(encoding or "utf-8"), ""
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The file is not valid {encoding} text: it is damaged or in another encoding. Choose "
                "another encoding, or save it again as CSV UTF-8."
            ) from error
        text, encoding, doubt = _decode_legacy(content)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or len(_CONTROLS.findall(text[:_SAMPLE])) > len(text[:_SAMPLE]) / 50:
        raise InputError(
            "The file is damaged, or is neither text nor a workbook, Parquet, SPSS, Stata or SAS file. "
            "Open it in the program that made it and save it as CSV."
        )
    findings.note(f"Encoding: {encoding or 'utf-8'}.{doubt}", encoding=encoding or "utf-8")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_legacy(content: bytes) -> tuple[str, str, str]:
    """Text that is not valid UTF-8, its likely encoding, and a sentence that asks for a check."""
    as_utf8 = content.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    sound = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - faults
    if sound > faults:  # UTF-8 that was edited in an older program
        first, encoding = as_utf8.index("\ufffd"), "utf-8"
        escaped = content.decode("utf-8", "surrogateescape")
        text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00).translate(_CP1252), escaped)
    else:
        text, encoding = codecs.charmap_decode(content, "strict", _CP1252)[0], "cp1252"
        first = len(re.split(rb"[\x80-\xff]", content, maxsplit=1)[0])
    word = re.search(r"\w*[^\0-\x7f]\w*", text[max(first - 20, 0) : first + 20])
    return text, encoding, f" That is a guess: if {quoted(word and word[0])} looks wrong, choose another."


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or separator is zero.
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
