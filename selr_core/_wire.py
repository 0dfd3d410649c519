"""Designs, settings and results as bytes, for another process.

Uploaded data are never pickled. The layout is JSON, and the arrays follow it in NumPy's own format.
"""

import dataclasses
import importlib
import io
import json
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from selr_core._types import Array

_PLAIN = (type(None), bool, int, float, str)
_PACKAGE = "selr_core."


def pack(value: object) -> bytes:
    """Raises TypeError for anything that `unpack` could not give back as it was."""
    arrays: list[Array] = []
    stream = io.BytesIO()
    stream.write(json.dumps([_layout(value, arrays), len(arrays)]).encode() + b"\n")
    for array in arrays:
        np.lib.format.write_array(stream, array, allow_pickle=False)
    return stream.getvalue()


def unpack(packed: bytes) -> Any:
    stream = io.BytesIO(packed)
    layout, count = json.loads(stream.readline())
    return _restored(layout, [np.lib.format.read_array(stream, allow_pickle=False) for _ in range(count)])


def _layout(value: Any, arrays: list[Array]) -> Any:
    if type(value) in _PLAIN:
        return value
    if type(value) is np.ndarray and not value.dtype.hasobject:
        arrays.append(value)
        return ["array", len(arrays) - 1]
    kind, parts = _taken_apart(value)
    return [kind, *(_layout(part, arrays) for part in parts)]


def _taken_apart(value: Any) -> tuple[str, Any]:
    kind = type(value)
    if kind in (list, tuple):
        return kind.__name__, value
    if kind is dict:
        return "dict", (list(value), list(value.values()))
    if isinstance(value, np.generic):
        return "scalar", [np.asarray(value)]
    if kind is pd.DataFrame:
        return "frame", (value.index, value.columns, [_cells(column) for _, column in value.items()])
    if kind is pd.Series:
        return "series", (value.index, value.name, _cells(value))
    if kind is pd.Timestamp:
        return "timestamp", [pd.DatetimeIndex([value])]
    if kind is pd.RangeIndex:
        return "range", (value.start, value.stop, value.step, value.name)
    if kind is pd.DatetimeIndex and value.tz is not None:
        return "zoned", (value.tz_convert(None), _zone_name(value))
    if kind is pd.Index and pd.api.types.is_string_dtype(value.dtype):
        return "labels", (value.tolist(), str(value.dtype), value.name)
    if kind in (pd.Index, pd.DatetimeIndex) and isinstance(value.dtype, np.dtype):
        return "index", (value.to_numpy(), value.name)
    if dataclasses.is_dataclass(kind) and kind.__module__.startswith(_PACKAGE):
        fields = {item.name: getattr(value, item.name) for item in dataclasses.fields(kind) if item.init}
        return "record", (kind.__module__, kind.__name__, fields)
    raise TypeError(f"A {kind.__name__} cannot be packed.")


def _zone_name(dates: pd.DatetimeIndex) -> str:
    with suppress(KeyError, ValueError):
        if dates[:0].tz_convert(name := str(dates.tz)).dtype == dates.dtype:
            return name
    raise TypeError(f"The time zone {dates.tz} cannot be found again by its name.")


def _cells(column: pd.Series) -> Any:
    is_plain = isinstance(column.dtype, np.dtype) and not column.dtype.hasobject
    return column.to_numpy() if is_plain else pd.Index(column, name=None)


def _restored(layout: Any, arrays: list[Array]) -> Any:
    if not isinstance(layout, list):
        return layout
    kind, *parts = layout
    if kind == "array":
        return arrays[parts[0]]
    return _BUILDERS[kind](*(_restored(part, arrays) for part in parts))


def named(module: str, name: str) -> Any:
    """One of this package's own classes or functions."""
    found = getattr(importlib.import_module(module), name) if module.startswith(_PACKAGE) else None
    if getattr(found, "__module__", None) != module:
        raise TypeError(f"{module}.{name} is not SELR's own.")
    return found


_BUILDERS: dict[str, Any] = {
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "scalar": lambda array: array[()],
    "frame": lambda index, names, cells: pd.DataFrame(dict(enumerate(cells)), index).set_axis(names, axis=1),
    "series": lambda index, name, cells: pd.Series(cells, index).rename(name),
    "timestamp": lambda index: index[0],
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "zoned": lambda index, zone: index.tz_localize("UTC").tz_convert(zone),
    "labels": lambda labels, dtype, name: pd.Index(labels, dtype, name=name, tupleize_cols=False),
    "index": lambda array, name: pd.Index(array, name=name),
    "record": lambda module, name, fields: named(module, name)(**fields),
}
