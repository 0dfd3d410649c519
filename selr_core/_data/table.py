"""What `read_table` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype

from selr_core._data.read_options import ReadOptions


def column_type(column: pd.Series | np.dtype | ExtensionDtype) -> str:
    """How a model uses a column, or one of that dtype: as a "number", a "date" or a "category"."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return "date"
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return "number"
    return "category"


@dataclass(frozen=True)
class Choice:
    """One answer to a question. `options` are the reader's overrides with this answer added."""

    label: str
    options: ReadOptions


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open. `text` also says how it was read for now."""

    text: str
    choices: tuple[Choice, ...]
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A file's data, and how they were read.

    frame: numbers are float64, dates datetime64, and everything else is categorical.
    notes: all that was inferred, changed or left out, with the text of every question.
    questions: what the file leaves open, each with the overrides that settle it.
    settings: the overrides that apply to this kind of file, as given or inferred; the others are None.
    sheets: the names of a workbook's sheets.
    tables: where each table starts and what it holds, if the file or sheet has several.
    """

    frame: pd.DataFrame
    notes: list[str]
    questions: tuple[Question, ...]
    settings: ReadOptions
    sheets: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
