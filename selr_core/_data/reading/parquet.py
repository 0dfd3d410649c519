"""Parquet files, whose columns bring their own names and types."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import types

from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import Cells, Strings, check_size, check_unpacked, stored, strings, written
from selr_core._data.reading.layout import named_cells
from selr_core._data.wording import listing, quoted
from selr_core._errors import InputError

PARQUET_START = b"PAR1\x15"
_VALUE_BYTES = {"BOOLEAN": 1, "INT64": 8, "DOUBLE": 8, "INT96": 8}  # the others take 4, besides any text
_BATCH_CELLS = 1_000_000
_PER_HOUR = {"s": 3600, "ms": 3600e3, "us": 3600e6, "ns": 3600e9}


def read_parquet(content: bytes, findings: Findings) -> list[Cells]:
    findings.note("Format: Parquet.")
    try:
        return _read(pa.py_buffer(content), findings)
    except InputError:
        raise
    except Exception as error:  # a damaged file surfaces as almost any kind of error
        raise InputError(
            "The Parquet file cannot be read: it is damaged, cut off or encrypted. Save it again from the "
            "program that made it, or as CSV."
        ) from error


def _read(content: pa.Buffer, findings: Findings) -> list[Cells]:
    file = pq.ParquetFile(content)
    schema, size = file.schema_arrow, file.metadata.num_rows
    check_size(size, len(schema))
    if not size:
        raise InputError("The Parquet file has no rows. Save it again with its data.")
    if repeated := [name for name, uses in Counter(schema.names).items() if uses > 1]:
        raise InputError(f"Several columns are named {quoted(repeated[0])}. Give each its own name.")
    flat = [field for field in schema if not _is_nested(field)]
    columns, unread = _pandas_counters(schema, size), [field.name for field in schema if _is_nested(field)]
    texts = [
        [_text(*pair) for pair in zip(flat, batch.columns, strict=True)]
        for batch in _batches(content, file.metadata, [field.name for field in flat])
    ]
    for field, *chunks in zip(flat, *texts, strict=True):
        if any(chunk is None for chunk in chunks):
            unread.append(field.name)
            continue
        # What pandas calls an index without a name is what R calls row names.
        is_index = field.name == "__index_level_0__"
        text = pa.concat_arrays(chunks)
        columns.insert(0 if is_index else len(columns), ("" if is_index else field.name, text))
        if getattr(field.type, "tz", None):
            findings.note(f"Times with a time zone in {quoted(field.name)} are converted to UTC.")
        if types.is_duration(field.type):
            findings.note(f"Durations in {quoted(field.name)} are read as hours.")
    if unread:
        findings.note(f"Left out, since their cells hold lists, records or raw bytes: {listing(unread)}.")
    named = named_cells(
        [name for name, _ in columns], [text for _, text in columns], np.arange(size) + 1, findings
    )
    if not named:
        raise InputError("The Parquet file has no column of numbers, dates or text. Save it as a flat table.")
    factors = {" ".join(field.name.split()) for field in flat if types.is_dictionary(field.type)}
    return [replace(cells, kind="category") if cells.name in factors else cells for cells in named]


def _is_nested(field: pa.Field) -> bool:
    return types.is_nested(getattr(field.type, "storage_type", field.type))


def _batches(content: pa.Buffer, metadata: pq.FileMetaData, names: list[str]) -> Iterator[pa.RecordBatch]:
    """A repeated value takes next to no room in the file, so its size is counted as it will be in memory."""
    wanted = set(names)
    every = map(metadata.schema.column, range(metadata.num_columns))
    leaves = {place: leaf for place, leaf in enumerate(every) if leaf.path in wanted}
    parts = [metadata.row_group(k).column(place) for k in range(metadata.num_row_groups) for place in leaves]
    check_unpacked(sum(part.total_uncompressed_size for part in parts))
    size = metadata.num_rows * sum(
        max(leaf.length or 0, _VALUE_BYTES.get(leaf.physical_type, 4)) for leaf in leaves.values()
    )
    check_unpacked(size)
    # Text stays coded until it is measured. Arrow cannot do that for the delta encodings.
    delta = {
        part.path_in_schema for part in parts if any(name.startswith("DELTA") for name in part.encodings)
    }
    file = pq.ParquetFile(
        content,
        metadata=metadata,
        read_dictionary=list(wanted - delta),
        coerce_int96_timestamp_unit="us",
        page_checksum_verification=True,
    )
    # A cell in a delta encoding can be as long as all that its column holds in the file.
    longest = max((p.total_uncompressed_size for p in parts if "DELTA_BYTE_ARRAY" in p.encodings), default=1)
    rows = max(min(_BATCH_CELLS // max(len(names), 1), 2**30 // longest), 1)
    for batch in file.iter_batches(rows, columns=names, use_threads=False):
        size += sum(map(_text_bytes, batch.columns))
        check_unpacked(size)
        yield batch


def _text_bytes(values: pa.Array) -> int:
    if types.is_dictionary(values.type):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    return 0 if types.is_primitive(values.type) or types.is_decimal(values.type) else values.nbytes


def _pandas_counters(schema: pa.Schema, rows: int) -> list[tuple[str, Strings]]:
    """pandas saves an evenly spaced index, such as the years, as a description and not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    spans = {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index["name"] is not None
    }
    return [(name, strings(list(map(str, span)))) for name, span in spans.items() if len(span) == rows]


def _text(field: pa.Field, values: pa.Array) -> Strings | None:
    """None if the values are not numbers, dates, times or text."""
    if frequency := _period(field):
        counts = getattr(values, "storage", values).fill_null(pd.NaT.value).to_numpy()
        values = pa.array(pd.PeriodIndex.from_ordinals(counts, freq=frequency).start_time)
    values = getattr(values, "storage", values)
    kind = values.type
    if types.is_boolean(kind):
        return pc.if_else(values, "TRUE", "FALSE").fill_null("")
    if types.is_duration(kind):
        return stored(pc.divide(values.cast("int64").cast("float64", safe=False), _PER_HOUR[kind.unit]))
    # Whole numbers are left as digits, so that long identifiers stay labels.
    if types.is_floating(kind) or (types.is_decimal(kind) and kind.scale):
        return stored(values.cast("float32") if types.is_float16(kind) else values)
    if types.is_timestamp(kind):
        text = values.cast(pa.timestamp(kind.unit)).cast("string")
        return written(pc.replace_substring_regex(text, r"( 00:00:00)?\.0+$", ""))
    try:
        text = values.cast("string")
        text.validate(full=True)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if "string" in str(kind):
            raise
        return None
    return written(text)


def _period(field: pa.Field) -> str | None:
    """pandas saves months and quarters as counts from 1970. Arrow knows that only once pandas has told it."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return field.type.freq
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(notes[b"ARROW:extension:metadata"])["freq"]
    return None
