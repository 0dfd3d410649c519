"""Rival explanations in plain words, and what became of a finding when each was allowed for."""

import math
from collections.abc import Iterable

import pandas as pd

from selr_core._model.result import Check
from selr_core._report.names import Names
from selr_core._report.wording import joined, p_value, sentence

SURVIVAL = "Does the finding survive?"
SURVIVAL_NOTE = (
    "These data give some support to each explanation. The p-value is that of a model which allows for it."
)
# What the rival is, and the button that adopts it.
_WORDS = {
    "curved": ("a bend in the effect of {columns}", "Allow for the bend"),
    "changing_control": ("an effect of {columns} that changes {along}", "Let {columns} interact"),
    "other_moderator": ("moderation by {columns} instead", "Let {columns} interact"),
    "group_trends": ("a trend for each {columns}", "Let {columns} interact"),
    "group_slopes": ("an effect that differs by {columns}", "Let {columns} interact"),
    "repeated": ("rows that are alike within each {columns}", "Cluster by {columns}"),
    "restarted": ("", "Cluster by {last} within {first}"),
    "screened": ("the other moderators that were screened", ""),
    "counts": ("", "They are counts of rows"),
    "serial": ("rows that form a time series", "Treat as a time series"),
    "ratio": ("a ratio that stays constant", "Give effects as ratios"),
    "outliers": ("a few outlying rows", "Use the robust fit"),
}


def _filled(text: str, check: Check, names: Names) -> str:
    labels = [names.label(column) for column in check.columns] or [""]
    return text.format(columns=joined(labels), first=labels[0], last=labels[-1], along=names.along)


def explanation(check: Check, names: Names) -> str:
    return _filled(_WORDS[check.code][0], check, names)


def adoption(check: Check, names: Names) -> str:
    return _filled(_WORDS[check.code][1], check, names)


def tried(checks: Iterable[Check]) -> list[Check]:
    """The most damaging first."""
    rivals = [check for check in checks if check.pvalue is not None]
    return sorted(rivals, key=lambda check: -(0 if math.isnan(p := check.pvalue or 0) else p))


def overturning(checks: Iterable[Check], level: float) -> list[Check]:
    return [check for check in tried(checks) if (check.pvalue or 0) > level]


def survival(check: Check, level: float) -> str:
    if check.pvalue is None or math.isnan(check.pvalue):
        return "Could not be tested"
    return f"{'Yes' if check.pvalue <= level else 'No'} (p = {p_value(check.pvalue, level)})"


def rivals_table(checks: Iterable[Check], names: Names, level: float) -> pd.DataFrame:
    rows = [(sentence(explanation(check, names)), survival(check, level)) for check in tried(checks)]
    return pd.DataFrame(rows, columns=["Rival explanation", "Survives"])
