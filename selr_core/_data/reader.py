"""The one door through which files come in."""

import io
import os
from pathlib import Path
from typing import IO, Any

import pandas as pd

from selr_core._data.sources import ReadOptions
from selr_core._data.table import Table
from selr_core._errors import InputError


def read_table(
    source: str | os.PathLike[str] | bytes | IO[Any], *, name: str | None = None, **overrides: Any
) -> Table:
    """Read a comma-separated file."""
    options = ReadOptions(**overrides)
    if isinstance(source, str | os.PathLike):
        source = Path(source).read_bytes()
    try:
        frame = pd.read_csv(io.BytesIO(source) if isinstance(source, bytes) else source)
    except ValueError:
        raise InputError(f"{name or 'The file'} cannot be read. Save it as CSV and try again.") from None
    return Table(frame.astype(dict.fromkeys(frame.select_dtypes("str"), "category")), [], (), options)
