"""SPSS, Stata and SAS files, which bring their own names, labels and missing codes."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyreadstat

from selr_core._data.reading.calendars import Calendar, calendar_of
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import Cells, Strings, check_size, stored, strings, written
from selr_core._data.wording import listing, quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS
from selr_core._types import Array

_SIGNATURES = {
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb".{0,200}SPSS PORT FILE",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0-\x08]",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
_READERS: dict[str, Any] = {
    "SPSS": pyreadstat.read_sav,
    "SPSS portable": pyreadstat.read_por,
    "Stata": pyreadstat.read_dta,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
_FIRST_RULES_FORMATS = r"%t[mqh].*|(MO|Q|WK)YR\d+"  # converted then, besides those that pyreadstat knows
_ICONV_NAMES = {"latin-1": "latin1", "mac-roman": "macintosh"}


def package_of(content: bytes) -> str | None:
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL)), None)


def read_package(content: bytes, package: str, findings: Findings) -> list[Cells]:
    if (findings.options.encoding or "").startswith(("utf-16", "utf-32")):
        raise InputError(
            f"{package} files never hold {findings.options.encoding} text. Choose another encoding, or leave "
            "it automatic."
        )
    declared = {"user_missing": True} if package == "SPSS" else {}
    _, header = _call(content, package, findings, metadataonly=True, **declared)
    check_size(header.number_rows or 0, header.number_columns)
    # pyreadstat converts only the formats that it knows by name, and wraps durations at 24 hours.
    frame, details = _call(
        content, package, findings, row_limit=MAX_ROWS + 1, disable_datetime_conversion=True
    )
    check_size(*frame.shape)
    if frame.empty:
        raise InputError(f"The {package} file has no rows. Save it again with its data.")
    findings.note(f"Format: {package}.")
    for name, ranges in header.missing_ranges.items():
        codes = [_spell_range(item["lo"], item["hi"]) for item in ranges]
        findings.note(f"The file declares {listing(codes)} as missing in {quoted(name)}.")
    findings.labels = details.column_names_to_labels
    rows = np.arange(len(frame)) + 1
    findings.counts_from_1960 = not package.startswith("SPSS")
    calendars = _calendars(content, package, details, findings)
    return [
        _cells(str(name), column, rows, details, calendars.get(str(name)), findings)
        for name, column in frame.items()
    ]


def _calendars(content: bytes, package: str, details: Any, findings: Findings) -> dict[str, Calendar | None]:
    formats = {name: display or "" for name, display in details.original_variable_types.items()}
    if not findings.follows(2):
        converted = _call(content, package, findings, row_limit=MAX_ROWS)[0].select_dtypes(exclude="number")
        formats = {
            name: display
            for name, display in formats.items()
            if name in converted
            or name in findings.options.types
            or re.fullmatch(_FIRST_RULES_FORMATS, display)
        }
    return {name: calendar_of(package, display) for name, display in formats.items()}


def _call(content: bytes, package: str, findings: Findings, **settings: Any) -> tuple[pd.DataFrame, Any]:
    def read(encoding: str | None, **settings: Any) -> tuple[pd.DataFrame, Any]:
        if encoding and package != "SPSS portable":
            settings["encoding"] = _ICONV_NAMES.get(encoding, encoding)
        return _READERS[package](io.BytesIO(content), **settings)

    given = findings.options.encoding
    try:
        if findings.follows(3) and "1255" in str(given or read(None, metadataonly=True)[1].file_encoding):
            # In Hebrew, iconv holds a text's last letter back for a vowel point, and gives it to the next.
            frame, details = read("latin-1", **settings)
            vars(details).update(_as_hebrew(vars(details)))
            words = {
                name: column.map(_as_hebrew) for name, column in frame.select_dtypes(exclude="number").items()
            }
            return pd.DataFrame(dict(frame.items()) | words).rename(columns=_as_hebrew), details
        return read(given, **settings)
    except Exception as error:  # a damaged file surfaces as almost any kind of error
        raise InputError(
            f"The {package} file cannot be read: it is damaged, or its text needs another encoding. Choose "
            "an encoding, or save it again from the program that made it."
        ) from error


def _as_hebrew(value: Any) -> Any:
    """Decode again all the text in `value`, which was read byte for byte."""
    if isinstance(value, dict):
        return {_as_hebrew(key): _as_hebrew(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_hebrew, value))
    return value.encode("latin-1").decode("cp1255") if isinstance(value, str) else value


def _spell_range(low: float | str, high: float | str) -> str:
    ends = [end if isinstance(end, str) else f"{end:.15g}" for end in dict.fromkeys((low, high))]
    return " to ".join(ends)


def _cells(
    name: str, column: pd.Series, rows: Array, details: Any, calendar: Calendar | None, findings: Findings
) -> Cells:
    labels = details.variable_value_labels.get(name, {})
    if pd.api.types.infer_dtype(column) in ("floating", "integer", "mixed-integer-float"):
        counts = column.to_numpy(dtype=float)
        if calendar and calendar.is_duration(counts):
            findings.note(f"Times in {quoted(name)} are read as hours, so that 14:30 is 14.5.")
            return Cells(name, stored(counts * calendar.seconds / 3600), rows)
        # Stata's single-precision 5.1 is meant as 5.1, not as 5.0999999.
        single = details.readstat_variable_types.get(name) == "float"
        if calendar and findings.options.types.get(name) != "number":
            return Cells(name, _dated(counts, calendar), rows)
        numeric = {float(code): str(label) for code, label in labels.items() if not isinstance(code, str)}
        is_nominal = details.variable_measure.get(name) == "nominal"
        return Cells(name, stored(counts.astype("float32") if single else counts), rows, numeric, is_nominal)
    spelled = column.astype(object).map(lambda value: str(labels.get(value, value)), na_action="ignore")
    text = strings(spelled.where(spelled.notna(), "").tolist())
    return Cells(name, written(text), rows)


def _dated(counts: Array, calendar: Calendar) -> Strings:
    moments = calendar.moments(counts)
    text = pc.cast(pa.array(moments, from_pandas=True), pa.string())
    text = pc.replace_substring_regex(text, r"( 00:00:00)?\.0+$", "")
    # A count that is no date stays in view as a stray cell.
    return pc.coalesce(text, stored(counts))
