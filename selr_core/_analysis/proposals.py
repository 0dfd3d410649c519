"""What the columns' own values suggest about the model. The page shows each proposal beside its control."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._data.derived import transformed_name
from selr_core._data.table import column_type
from selr_core._model.columns import FEWEST_VALUES
from selr_core._model.family import suggest_family

_MOST_CODES = 8  # with more values than this, whole numbers are seldom the names of groups
_MOST_LEVELS = 20
_YEAR = 365.25


def two_values(analysis: Analysis, name: str) -> list[Any] | None:
    """In their order, if the column has exactly two."""

    def find() -> dict[str, list[Any]]:
        # The first rows rule out most columns at once.
        few = {
            str(name): column for name, column in analysis.frame().items() if column.head(50).nunique() <= 2
        }
        return {
            name: column.dropna().drop_duplicates().sort_values().tolist()
            for name, column in few.items()
            if column.nunique() == 2
        }

    return analysis.source.remember("two values", analysis.preparation, find).get(name)


def is_yes_no(analysis: Analysis) -> bool:
    return analysis.trials is not None or two_values(analysis, str(analysis.y)) is not None


def level_switch(analysis: Analysis) -> tuple[bool, dict[str, Any]] | None:
    """For a number with few values as U: whether they are taken as levels, and the changes that switch."""
    steps = analysis.preparation.transforms
    for column, kind in steps:
        if kind == "levels" and analysis.u == transformed_name(column, kind):
            return True, {"u": column}
    u = analysis.frame().get(str(analysis.u))
    if u is None or column_type(u) != "number" or u.head(1000).nunique() > _MOST_LEVELS:
        return None
    if not FEWEST_VALUES <= u.nunique() <= _MOST_LEVELS:
        return None
    preparation = replace(analysis.preparation, transforms=(*steps, (str(analysis.u), "levels")))
    return False, {"u": transformed_name(str(analysis.u), "levels"), "preparation": preparation}


def for_outcome(analysis: Analysis, y: str | None) -> dict[str, Any]:
    """The changes that make `y` the outcome."""
    family = "gaussian" if y is None else suggest_family(analysis.frame()[y])
    return {"y": y, "family": family}


def families(analysis: Analysis) -> list[str]:
    """Those that mean something for this outcome, with the one in force."""
    y = analysis.frame()[analysis.y]

    def find() -> list[str]:
        if y.nunique() == 2 or analysis.trials is not None:
            return ["binomial"]
        return ["poisson"] if column_type(y) == "number" and y.min() >= 0 and not (y % 1 > 0).any() else []

    fitting = analysis.source.remember("families", (analysis.preparation, analysis.y, analysis.trials), find)
    return list(dict.fromkeys([*fitting, "gaussian", analysis.family]))


def period(u: pd.Series) -> float:
    """One step more than the range, so that months 1 to 12 or hours 0 to 23 go round once."""
    if column_type(u) == "date":
        return _YEAR
    values = np.unique(u.dropna())
    return float(f"{np.ptp(values) + np.diff(values).min(initial=np.ptp(values)):.4g}") or 1.0


def coded_columns(analysis: Analysis) -> dict[str, str]:
    """Each X whose numbers may be the names of groups, with the question that the user has yet to answer."""
    source = analysis.source
    if not isinstance(source, UploadSource):
        return {}
    raw = source.table().frame
    unasked = [name for name in analysis.x if name in raw and name not in (*source.options.types, analysis.u)]

    def find() -> dict[str, str]:
        values = {name: raw[name].dropna().unique() for name in unasked if column_type(raw[name]) == "number"}
        return {
            name: f"'{name}' holds only {len(codes)} whole numbers, from {codes.min():g} to {codes.max():g}. "
            "Are they groups, or an amount? For now they count as an amount, like a dose."
            for name, codes in values.items()
            if 2 < len(codes) <= _MOST_CODES and not (codes % 1).any()
        }

    return source.remember("codes", unasked, find)
