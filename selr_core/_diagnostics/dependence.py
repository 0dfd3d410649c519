"""Checks on how the rows are related: too few clusters, repeated measures, or a time series."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from selr_core._bootstrap.autoregression import seasons_of
from selr_core._bootstrap.resampling import unflipped_share
from selr_core._diagnostics.groups import FALSE_ALARMS, FEWEST_SUBJECTS, Groups
from selr_core._diagnostics.residual_pattern import ResidualPattern, residual_pattern
from selr_core._model.model import Model
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._types import Array

_FEW_CLUSTERS = 25
_UNEQUAL = 0.8  # clusters are unequal if they count as less than this share of their number
# A correlation is mentioned if it is large enough to matter, and 3.3 standard errors (1 in 1,000) from zero.
_LEAST_CORRELATION, _CORRELATION_Z = 0.15, 3.3
# With no sign of time in the table, it must also be strong, and fade as a sorted table's does not.
_STRONG_CORRELATION, _FADED = 0.4, 0.65
_FEWEST_TIMES = 8

_GLANCE = 500  # rows, enough to pass over measurements and small categories
_TIME_WORDS = "date|time|timestamp|year|yr|quarter|month|week|day|hour|period|wave"
_SUBJECT_WORDS = "id|pid|subj|subject|subjects|participant|patient|person|respondent|animal|cluster"


@dataclass(frozen=True, kw_only=True)
class _Unsettled(Check):
    """Stands in a cached result for the checks that read columns which its model does not use."""

    pattern: ResidualPattern

    def _in_view_of(self, data: pd.DataFrame, spec: Spec) -> list[Check]:
        found = _repeated_check(data, spec, self.pattern)
        if found is None and not spec.dependence:
            found = _serial_check(data, self.pattern)
        return [found] if found else []


def dependence_notes(model: Model) -> list[str]:
    design = model.design
    if design.clusters is not None:
        return [f"The rows were treated as dependent within {design.clusters.max() + 1:,} clusters."]
    if not model.spec.dependence:
        return []
    note = "The rows were treated as one time series, in the table's order"
    if seasons := seasons_of(model, model.pilot.errors):
        return [f"{note}, with a pattern that repeats every {' and every '.join(map(str, seasons))} rows."]
    return [f"{note}." + " Rows on either side of one left out count as neighbours." * bool(design.dropped)]


def dependence_checks(model: Model, scores: Array) -> list[Check]:
    """`scores` are the standardised residuals."""
    design = model.design
    if design.clusters is None:
        return [_Unsettled("", "", "", pattern=residual_pattern(design, scores))]
    sizes = np.bincount(design.clusters)
    worth = design.n**2 / np.square(sizes, dtype=float).sum()  # in equal clusters
    if worth >= _FEW_CLUSTERS:
        return []
    uneven = f", so unequal that they count as about {worth:.0f}" * bool(worth < _UNEQUAL * len(sizes))
    least = unflipped_share(design.clusters)
    floor = f" However strong the effect, a test's p-value cannot be below {least:.2g}." * (least > 0.01)
    return [
        Check(
            "few_clusters",
            f"There are only {len(sizes)} clusters{uneven}, so p-values and bands are rough.{floor}",
            f"Treat a borderline result with caution; about {_FEW_CLUSTERS} or more are needed.",
        )
    ]


def _serial_check(data: pd.DataFrame, pattern: ResidualPattern) -> Check | None:
    near, season = pattern.neighbours, pattern.season
    if abs(near) > max(_LEAST_CORRELATION, _CORRELATION_Z / np.sqrt(pattern.rows)):
        which, correlation = "neighbouring rows", near
    elif season and season.correlation > _LEAST_CORRELATION:
        which, correlation = f"rows {season.rows:,} apart", season.correlation
    else:
        return None
    fades = abs(near) > _STRONG_CORRELATION and pattern.distant < _FADED * abs(near) and not pattern.y_runs
    if not (pattern.u_runs or fades or _has_clock(data, pattern.positions)):
        return None  # a sorted cross-section
    return Check(
        "serial",
        f"The residuals are autocorrelated: {which} have a correlation of {correlation:.2f}. Treating the "
        "rows as independent can then make noise look like an effect.",
        "If the rows are in time order, allow for serial dependence; if they come in groups, name the "
        "cluster column.",
    )


def _has_clock(data: pd.DataFrame, positions: Array) -> bool:
    times = (column.iloc[positions].dropna() for name, column in data.items() if _is_time(name, column))
    return any(
        (time.is_monotonic_increasing or time.is_monotonic_decreasing) and time.nunique() >= _FEWEST_TIMES
        for time in times
    )


def _is_time(name: object, column: pd.Series) -> bool:
    return is_datetime64_any_dtype(column) or _ends_with(name, _TIME_WORDS)


def _ends_with(name: object, words: str) -> bool:
    """Whether the last word of a name such as patient_id or PatientID is one of `words`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()
    return re.search(rf"(^|[^a-z])({words})s?[^a-z]*$", spaced) is not None


def _repeated_check(data: pd.DataFrame, spec: Spec, pattern: ResidualPattern) -> Check | None:
    used, found, tried = set(spec.columns), [], 0
    for place, (name, column) in enumerate(data.items()):
        if name in used or _is_time(name, column) or (codes := _labels(column, pattern.positions)) is None:
            continue
        named = _ends_with(name, _SUBJECT_WORDS)
        if (groups := Groups.of(codes, pattern)) is None or not (named or groups.are_subject_like()):
            continue
        tried += 1
        if groups.are_alike() and (named or not is_numeric_dtype(column) or groups.are_rough()):
            found.append((groups.pvalue, not named, -groups.ratio, place, groups))
    found = [entry for entry in found if entry[0] * tried < FALSE_ALARMS]
    if not found:
        return None
    *_, place, groups = min(found)
    name = data.columns[place]
    return Check(
        "repeated",
        f"The rows look like repeated measures: those that share a value of '{name}' have residuals with a "
        f"correlation of {groups.icc:.2f}. Treating them as independent can make the p-value and the "
        "bands wrong in either direction.",
        f"If '{name}' says which subject or group a row belongs to, cluster by it.",
        columns=(name,),
    )


def _labels(column: pd.Series, positions: Array) -> Array | None:
    """Each row's level, in the order of the values if they are numbers. None if they cannot be labels."""
    numeric = is_numeric_dtype(column)
    try:
        glance = column.iloc[positions[:: -(-len(positions) // _GLANCE)]].dropna()
        if glance.nunique() < FEWEST_SUBJECTS or (numeric and (glance % 1 != 0).any()):
            return None
        return pd.factorize(column.iloc[positions], sort=numeric)[0]
    except TypeError:  # cells such as lists
        return None
