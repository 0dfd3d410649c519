"""Columns that a screen should not try as the moderator."""

import numpy as np
import pandas as pd

from selr_core._data.table import column_type
from selr_core._diagnostics.column_names import is_time, names_subjects
from selr_core._model.spec import Settings

_COPY = 0.95  # a rank correlation
_ROW_WORDS = ("rownames", "row", "index", "unnamed: 0", "case")


def objection(data: pd.DataFrame, settings: Settings, name: str) -> str:
    """Empty if there is none."""
    if name in (settings.y, *settings.x):
        return "It is the outcome, or the effect itself."
    if name in settings.label_columns or _is_identifier(name, data[name].dropna()):
        return "It looks like an identifier, which names rows and measures nothing."
    both = data[[settings.y, name]].dropna()
    if _is_copy(both[settings.y], both[name]):
        return "It is all but a copy of the outcome, so it would explain any effect away."
    return ""


def _is_identifier(name: str, column: pd.Series) -> bool:
    if is_time(name, column) or column.nunique() < 10:
        return False
    if column_type(column) == "number" and (column % 1 != 0).any():
        return False
    is_count = column_type(column) == "number" and column.is_unique and np.ptp(column) < 1.1 * len(column)
    is_label = column_type(column) == "category" and 2 * column.nunique() > len(column)
    return bool(is_count or is_label or names_subjects(name) or str(name).lower() in _ROW_WORDS)


def _is_copy(y: pd.Series, column: pd.Series) -> bool:
    """Whether either all but fixes the other, as a rescaled or a banded outcome does."""
    if min(y.nunique(), column.nunique()) < 2:
        return False
    ranks = [one.astype(str).rank() if column_type(one) == "category" else one.rank() for one in (y, column)]
    for own, other, by in ((*ranks, column), (*ranks[::-1], y)):
        if by.nunique() <= 10:
            ends = own.groupby(other).agg(["min", "max"]).sort_values(["min", "max"]).to_numpy()
            if (ends[1:, 0] > ends[:-1, 1]).all():
                return True
    return bool(abs(ranks[0].corr(ranks[1])) > _COPY)
