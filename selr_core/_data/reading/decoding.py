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
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19]")


def decode(content: bytes, findings: Findings) -> str:
    """The file's text, with every line ending in a line feed alone."""
    declared = findings.options.encoding or _evident_encoding(content)
    for encoding in [declared] if declared else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
    else:
        raise InputError(
            f"The file is not valid {encoding} text: it is damaged or in another encoding. Choose another "
            "encoding, or save it again as CSV UTF-8."
        )
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or len(_CONTROLS.findall(text[:_SAMPLE])) > len(text[:_SAMPLE]) / 50:
        raise InputError(
            "The file is damaged, or is neither text nor a workbook, SPSS, Stata or SAS file. Open it in "
            "the program that made it and save it as CSV."
        )
    note = f"Encoding: {encoding}."
    if (
        not declared
        and encoding != "utf-8"
        and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", _near(text)))
    ):
        note += f" The file does not say so: if {quoted(word[0])} looks wrong, choose another encoding."
    findings.note(note, encoding=encoding)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _near(text: str) -> str:
    """The text around its first character beyond ASCII."""
    first = re.search(r"[^\0-\x7f]", text)
    return text[max(first.start() - 20, 0) : first.end() + 20] if first else ""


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
