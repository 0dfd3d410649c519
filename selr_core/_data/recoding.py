"""New values for a column's levels: a scale in numbers, or fewer or renamed groups."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from selr_core._data.plain_values import Value
from selr_core._data.reading.codes import NO_ANSWER
from selr_core._data.table import column_type
from selr_core._data.wording import listing, quoted
from selr_core._errors import InputError
from selr_core._types import Array

_TWO_SIDED = (
    "strongly {0},very {0},extremely {0}|{0}|somewhat {0},slightly {0}|"
    "neutral,undecided,neither {1} nor {0},neither {1} or {0}|"
    "somewhat {1},slightly {1}|{1}|strongly {1},very {1},extremely {1}"
)
# Usual scales, lowest point first. Commas part the names of one point.
_SCALES = (
    *(_TWO_SIDED.format(*ends) for ends in [("disagree", "agree"), ("dissatisfied", "satisfied")]),
    "never|rarely,seldom|sometimes,occasionally|often,frequently|very often,usually|always",
    "very poor,very bad|poor,bad|fair,average|good|very good|excellent",
    "none|very low|low,mild|medium,moderate|high,severe|very high,very severe",
)
_TWO_ANSWERS = {"no": 0, "yes": 1, "false": 0, "true": 1}


def suggested_recode(levels: list[str]) -> dict[str, Value | None]:
    """Numbers for the levels of a usual scale, in its order; otherwise each level as it is."""
    answers = [level for level in levels if not NO_ANSWER.search(level)]
    ladders = [
        {name: place for place, point in enumerate(scale.split("|")) for name in point.split(",")}
        for scale in _SCALES
    ]
    for ladder in _TWO_ANSWERS, *ladders:
        if answers and all(level.lower() in ladder for level in answers):
            answers.sort(key=lambda level: ladder[level.lower()])
            points = sorted({ladder[level.lower()] for level in answers})
            lowest = 0 if ladder is _TWO_ANSWERS else 1
            scores = {level: lowest + points.index(ladder[level.lower()]) for level in answers}
            return {level: scores.get(level) for level in (*answers, *levels)}
    return {level: level for level in levels}


def level_names(column: pd.Series) -> list[str]:
    """A column's distinct values, as a recode names them."""
    levels = column.astype("category").cat.categories
    return [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]


def recode(new: Mapping[str, Value | None], columns: list[pd.Series], kept: Array, rows: Array) -> pd.Series:
    (column,) = columns
    if (kind := column_type(column)) == "date":
        raise InputError(f"'{column.name}' is a date, which has no levels to recode. Use its month or year.")
    names, coded = level_names(column), column.astype("category").cat
    if kind == "number":  # 1 and 1.0 are one level
        new = {level.removesuffix(".0"): to for level, to in new.items()}
    if unknown := sorted(new.keys() - set(names)):
        raise InputError(
            f"A recode looks for {quoted(unknown[0])} in '{column.name}', which has no such level. Use one "
            f"of {listing(names, 10)}."
        )
    same = coded.categories if kind == "number" else names
    values = [new.get(name, old) for name, old in zip(names, same, strict=True)]
    targets = [to for to in new.values() if to is not None]
    if any(isinstance(to, str) for to in targets) or not (targets or kind == "number"):
        labels = [names[place] if name not in new else new[name] for place, name in enumerate(names)]
        order = dict.fromkeys(str(label) for label in (*targets, *labels) if label is not None)
        spelled = np.array([*(None if label is None else str(label) for label in labels), None], dtype=object)
        return pd.Series(pd.Categorical(spelled[coded.codes], list(order)), column.index)
    in_use = set(coded.codes[kept])
    if left := [value for place, value in enumerate(values) if isinstance(value, str) and place in in_use]:
        raise InputError(
            f"The recode of '{column.name}' gives no number to {listing(left)}. Give each level a number, or "
            "make it missing."
        )
    numbers = np.array([*(None if isinstance(value, str) else value for value in values), None], dtype=float)
    return pd.Series(numbers[coded.codes], column.index)
