"""SPSS, Stata and SAS files, which bring their own names, labels and missing codes."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyreadstat

from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import STORED, Cells, Strings, check_size, strings, trimmed
from selr_core._data.wording import listing, quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS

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
# Stata counts these periods from 1960, and pyreadstat leaves them as numbers. The values are in months.
_STATA_PERIODS = {"%tm": 1, "%tq": 3, "%th": 6}
_SPSS_DATES = [f"{name}{width}" for name in ("MOYR", "QYR", "WKYR") for width in range(6, 11)]


def package_of(content: bytes) -> str | None:
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL)), None)


def read_package(content: bytes, package: str, findings: Findings) -> list[Cells]:
    declared = {"user_missing": True} if package == "SPSS" else {}
    _, header = _call(content, package, findings, metadataonly=True, **declared)
    check_size(header.number_rows or 0, header.number_columns)
    dates = {"extra_date_formats": _SPSS_DATES} if package == "SPSS" else {}
    frame, details = _call(content, package, findings, row_limit=MAX_ROWS + 1, **dates)
    check_size(*frame.shape)
    if frame.empty:
        raise InputError(f"The {package} file has no rows. Save it again with its data.")
    findings.note(f"Format: {package}.")
    for name, ranges in header.missing_ranges.items():
        codes = [_spell_range(item["lo"], item["hi"]) for item in ranges]
        findings.note(f"The file declares {listing(codes)} as missing in {quoted(name)}.")
    rows = np.arange(len(frame)) + 1
    return [_cells(str(name), column, rows, details) for name, column in frame.items()]


def _call(content: bytes, package: str, findings: Findings, **settings: Any) -> tuple[pd.DataFrame, Any]:
    if findings.options.encoding and package != "SPSS portable":
        settings["encoding"] = findings.options.encoding.replace("latin-1", "latin1")
    try:
        return _READERS[package](io.BytesIO(content), **settings)
    except Exception as error:  # a damaged file surfaces as almost any kind of error
        raise InputError(
            f"The {package} file cannot be read: it is damaged, or its text needs another encoding. Choose "
            "an encoding, or save it again from the program that made it."
        ) from error


def _spell_range(low: float | str, high: float | str) -> str:
    ends = [end if isinstance(end, str) else f"{end:g}" for end in dict.fromkeys((low, high))]
    return " to ".join(ends)


def _cells(name: str, column: pd.Series, rows: np.ndarray, details: Any) -> Cells:
    labels = details.variable_value_labels.get(name, {})
    period = _STATA_PERIODS.get((details.original_variable_types.get(name) or "")[:3])
    if period and column.dtype.kind in "iufO":
        months = pd.to_numeric(column, errors="coerce") * period
        column = months.map(lambda n: f"{1960 + n // 12:.0f}-{n % 12 + 1:02.0f}-01", na_action="ignore")
    elif pd.api.types.infer_dtype(column) in ("floating", "integer", "mixed-integer-float"):
        # Stata's single-precision 5.1 is meant as 5.1, not as 5.0999999.
        single = details.readstat_variable_types.get(name) == "float"
        text = _stored(column.astype("float32" if single else "float64"))
        numeric = {float(code): str(label) for code, label in labels.items() if not isinstance(code, str)}
        return Cells(name, text, rows, numeric)
    spelled = column.astype(object).map(lambda value: str(labels.get(value, value)), na_action="ignore")
    text = strings(spelled.where(spelled.notna(), "").tolist())
    return Cells(name, trimmed(pc.replace_substring(text, STORED, "")), rows)


def _stored(column: pd.Series) -> Strings:
    text = pc.cast(pa.array(column, from_pandas=True), pa.string())
    return pc.binary_join_element_wise(STORED, text, "").fill_null("")
