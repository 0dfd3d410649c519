"""The table's first rows, and a summary of each column in which a misread stands out."""

import numpy as np
import pandas as pd
import streamlit as st

from pages._common.state import current
from selr_core._data.rows import row_numbers
from selr_core._data.table import column_type
from selr_core._data.wording import count, listing
from selr_core._report.extent import positions

_ROWS = 500
_BARS = 16
_ROW_HEIGHT = 35
_HEIGHT = 248


def preview(frame: pd.DataFrame) -> None:
    rows, columns = st.tabs([count(len(frame), "row"), count(frame.shape[1], "column")])
    with rows:
        shown = pd.DataFrame({name: _readable(column) for name, column in frame.head(_ROWS).items()})
        shown.index = pd.Index(row_numbers(frame)[:_ROWS], name="Row")
        _table(shown, "The first rows of the table, numbered as in the file")
        if len(frame) > _ROWS:
            st.caption(f"The first {_ROWS} rows are shown. The analysis uses all {len(frame):,}.")
    with columns:
        analysis = current()
        summary = analysis.source.remember("summary", analysis.preparation, lambda: _summary(frame))
        st.dataframe(
            summary,
            hide_index=True,
            height="content",
            column_config={
                "Shape": st.column_config.BarChartColumn(y_min=0, color="blue"),
                "Missing": st.column_config.ProgressColumn(min_value=0, max_value=100, format="%.1f%%"),
            },
            alt="Each column's type, histogram, share of missing cells and values",
        )


def _table(frame: pd.DataFrame, description: str) -> None:
    height = min(_ROW_HEIGHT * (len(frame) + 1) + 3, _HEIGHT)
    # The default format would show 0.00000026 as 0.0000002, which looks like a misread.
    digits = {
        str(name): st.column_config.NumberColumn(format="%.10g") for name in frame.select_dtypes("float")
    }
    st.dataframe(
        frame,
        column_config=digits,
        height=height,
        placeholder="missing",
        alt=description,
    )


def _readable(column: pd.Series) -> pd.Series:
    kind = column_type(column)
    if kind == "date" and (column.dropna() == column.dropna().dt.normalize()).all():
        return column.dt.date
    return column.astype("str") if kind == "category" else column


def _summary(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Column": name,
            "Type": column_type(column),
            "Shape": _histogram(column.dropna()),
            "Missing": 100 * column.isna().mean(),
            "Values": _values(column),
        }
        for name, column in frame.items()
    )


def _histogram(values: pd.Series) -> list[int]:
    if column_type(values) == "category" or values.nunique() <= _BARS:
        return values.value_counts(sort=False).sort_index().head(3 * _BARS).tolist()
    numbers = positions(values)
    return np.histogram(numbers[np.isfinite(numbers)], _BARS)[0].tolist()


def _values(column: pd.Series) -> str:
    if column.isna().all():
        return "none"
    match column_type(column):
        case "number":
            return f"{column.min():.10g} to {column.max():.10g}, median {column.median():.6g}"
        case "date":
            return f"{column.min().date()} to {column.max().date()}"
    levels = column.astype("category").cat.categories
    return f"{count(len(levels), 'level')}: {listing(levels[:5])}{', …' if len(levels) > 5 else ''}"
