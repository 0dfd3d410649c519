"""Whole-number sampling weights may really be counts of rows, which carry far more evidence."""

import re

import pandas as pd

from selr_core._limits import MAX_COUNTED
from selr_core._model.result import Check
from selr_core._model.spec import Settings

_COUNT_WORDS = r"(?i)(^|[^a-z])(n|counts?|freq[a-z]*|cases|number|fweight)([^a-z]|$)"
_FEW_OUTCOMES = 10


def count_checks(data: pd.DataFrame, settings: Settings) -> list[Check]:
    name = settings.sample_weights
    if name is None or settings.frequencies is not None or not pd.api.types.is_numeric_dtype(data[name]):
        return []
    weights, rows = data[name].dropna(), data[[column for column in settings.columns if column != name]]
    if (weights % 1 != 0).any() or not len(weights) < weights.sum() <= MAX_COUNTED:
        return []
    # A table of counts has each combination once, and the same conditions with several outcomes.
    is_table = data[settings.y].nunique() <= _FEW_OUTCOMES and not rows.duplicated().any()
    is_table = is_table and rows.drop(columns=settings.y).duplicated().mean() > 0.25
    return [
        Check(
            "counts",
            f"The weights in '{name}' are whole numbers. Are they counts of rows? If so, the data hold "
            f"{weights.sum():,.0f} rows, and as sampling weights they count as {len(weights):,} at most.",
            "If they are, use them as frequencies.",
            columns=(name,),
            decisive=bool(is_table or re.search(_COUNT_WORDS, str(name))),
        )
    ]
