"""A row's one number: the one that an editor or spreadsheet shows for it in the file.

The numbers ride in the frame's `attrs`, as one string, which pandas can copy and save at no cost. A frame
that was sorted or cut since then no longer matches their check, and its rows are counted from 1.
"""

import base64
import zlib

import numpy as np
import pandas as pd

from selr_core._types import Array

_KEY = "selr_rows"
_CHECKED_ROWS, _CHECKED_COLUMNS = 200, 8


def with_row_numbers(frame: pd.DataFrame, rows: Array) -> pd.DataFrame:
    steps = np.diff(rows, prepend=0).astype("<i4")
    frame.attrs.pop(_KEY, None)
    if (steps != 1).any():
        width = min(frame.shape[1], _CHECKED_COLUMNS)
        packed = base64.b64encode(zlib.compress(steps.tobytes(), 1)).decode()
        frame.attrs[_KEY] = f"{width} {_check(frame, width)} {packed}"
    return frame


def row_numbers(frame: pd.DataFrame) -> Array:
    """The number to quote for each row of `frame`."""
    if stored := frame.attrs.get(_KEY):
        width, check, _ = stored.split()
        if check == _check(frame, int(width)):
            return _unpacked(stored)
    return np.arange(len(frame)) + 1


def row_at(column: pd.Series, position: int) -> int:
    """The number of a row by its position in the freshly numbered frame that `column` was cut from."""
    return int(_unpacked(column.attrs[_KEY])[position]) if _KEY in column.attrs else position + 1


def _unpacked(stored: str) -> Array:
    return np.frombuffer(zlib.decompress(base64.b64decode(stored.split()[-1])), "<i4").cumsum(dtype=int)


def _check(frame: pd.DataFrame, width: int) -> str:
    sample = frame.iloc[:: len(frame) // _CHECKED_ROWS + 1, :width]
    return f"{len(frame)}-{zlib.crc32(repr(sample.to_numpy(dtype=object).tolist()).encode())}"
