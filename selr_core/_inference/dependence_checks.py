"""Checks on how the rows are related: too few clusters, repeated measures, or a time series."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype
from scipy.special import fdtrc

from selr_core._inference.results import Check
from selr_core._inference.residual_pattern import ResidualPattern
from selr_core._model.spec import Spec
from selr_core._types import Array

_FEW_CLUSTERS = 25
_UNEVEN = 0.8  # clusters that count as less than this share of their number
# A correlation is mentioned if it is large enough to matter, and 3.3 standard errors (1 in 1,000) from zero.
_LEAST_CORRELATION, _CORRELATION_Z = 0.15, 3.3
# With no sign of time in the table, it must also be strong, and fade as a sorted table's does not.
_STRONG_CORRELATION, _FADED = 0.4, 0.65
_FEWEST_TIMES = 8

# Fewer levels than this are a category, such as a region, unless they are shaped or named like subjects.
_MANY_LEVELS, _FEWEST_SUBJECTS = 20, 5
_LEAST_LIKENESS = 0.05  # the correlation between two rows of one subject
_FALSE_ALARMS = 0.002  # over all the columns together
_PAIRS_Z = 2.0  # so that one or two pairs of rare events prove nothing
_ROUGH_LEVEL, _ROUGH_SHARE = 0.002, 0.3
_GLANCE = 500  # rows, enough to pass over measurements and small categories
_TIME_WORDS = "date|time|timestamp|year|yr|quarter|month|week|day|hour|period|wave"
_SUBJECT_WORDS = "id|pid|subj|subject|subjects|participant|patient|person|respondent|animal|cluster"


def cluster_checks(clusters: Array | None) -> list[Check]:
    if clusters is None:
        return []
    sizes = np.bincount(clusters)
    if (effective := len(clusters) ** 2 / np.square(sizes, dtype=float).sum()) >= _FEW_CLUSTERS:
        return []
    uneven = f", so unequal that they count as about {effective:.0f}" * (effective < _UNEVEN * len(sizes)).item()
    return [
        Check(
            "few_clusters",
            f"There are only {len(sizes)} clusters{uneven}, so p-values and bands are rough.",
            f"Treat a borderline result with caution; about {_FEW_CLUSTERS} or more are needed.",
        )
    ]


def table_checks(data: pd.DataFrame, spec: Spec, pattern: ResidualPattern, rows: int) -> list[Check]:
    """These read columns that the model does not use, so they are no part of a cached result."""
    if spec.cluster is not None:
        return []
    if repeated := _repeated_check(data, spec, pattern):
        return [repeated]
    serial = None if spec.dependence else _serial_check(data, pattern, rows)
    return [serial] if serial else []


def _serial_check(data: pd.DataFrame, pattern: ResidualPattern, rows: int) -> Check | None:
    near, season = pattern.neighbours, pattern.season
    if abs(near) > max(_LEAST_CORRELATION, _CORRELATION_Z / np.sqrt(rows)):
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
        if (groups := _Groups.of(codes, pattern)) is None or not (named or groups.are_subject_like()):
            continue
        tried += 1
        if groups.are_alike() and (named or not is_numeric_dtype(column) or groups.are_rough()):
            found.append((groups.pvalue, not named, -groups.ratio, place, groups))
    found = [entry for entry in found if entry[0] * tried < _FALSE_ALARMS]
    if not found:
        return None
    *_, place, groups = min(found)
    name = data.columns[place]
    return Check(
        "repeated",
        f"The rows look like repeated measures: those that share a value of '{name}' have residuals with a "
        f"correlation of {groups.likeness:.2f}. Treating them as independent can make the p-value and the "
        "bands wrong in either direction.",
        f"If '{name}' says which subject or group a row belongs to, cluster by it.",
        columns=(name,),
    )


def _labels(column: pd.Series, positions: Array) -> Array | None:
    """Each row's level, in the order of the values if they are numbers. None if they cannot be labels."""
    numeric = is_numeric_dtype(column)
    try:
        glance = column.iloc[positions[:: -(-len(positions) // _GLANCE)]].dropna()
        if glance.nunique() < _FEWEST_SUBJECTS or (numeric and (glance % 1 != 0).any()):
            return None
        return pd.factorize(column.iloc[positions], sort=numeric)[0]
    except TypeError:  # cells such as lists
        return None


class _Groups:
    """A one-way analysis of variance of the residuals, over the levels that have two rows or more."""

    @classmethod
    def of(cls, codes: Array, pattern: ResidualPattern) -> "_Groups | None":
        repeats = np.append(np.bincount(codes[codes >= 0]) > 1, False)  # the last is for a missing label
        if repeats.sum() < _FEWEST_SUBJECTS:
            return None
        kept = repeats[codes]
        return cls((np.cumsum(repeats) - 1)[codes[kept]], pattern.scores[kept], pattern.u[kept])

    def __init__(self, codes: Array, scores: Array, u: Array) -> None:
        self._codes, self._scores, self._u = codes, scores - scores.mean(), u
        self._sizes = sizes = np.bincount(codes)
        self._means = np.bincount(codes, self._scores) / sizes
        n, levels = len(codes), len(sizes)
        self._within_df = n - levels
        self._within = np.square(self._scores - self._means[codes]).sum() / self._within_df + 1e-12
        self.ratio = sizes @ self._means**2 / (levels - 1) / self._within
        self.pvalue = float(fdtrc(levels - 1, self._within_df, self.ratio))
        # The variance of the levels' own effects, over that within them.
        self._between = (self.ratio - 1) * (levels - 1) / (n - sizes @ sizes / n)
        self.likeness = self._between / (1 + self._between) if self._between > 0 else 0.0

    def are_subject_like(self) -> bool:
        """Many, or else a panel: each measured once at about the same values of U."""
        if len(self._sizes) >= _MANY_LEVELS:
            return True
        occasions, values = pd.factorize(self._u)
        cells = len(np.unique(self._codes * len(values) + occasions))
        return cells == len(self._codes) and 2 * len(values) < cells

    def are_alike(self) -> bool:
        if self.pvalue >= _FALSE_ALARMS or self.likeness < _LEAST_LIKENESS:
            return False
        squares, fourths = (np.bincount(self._codes, self._scores**power) for power in (2, 4))
        products = np.sum(np.square(self._means * self._sizes) - squares)
        return bool(products > _PAIRS_Z * np.sqrt(2 * np.sum(squares**2 - fourths)))

    def are_rough(self) -> bool:
        """Whether each level departs from its two neighbours, as numbered subjects do. An amount left out of
        the model, such as years of education, moves the residuals smoothly."""
        means, noise = self._means, 1 / self._sizes
        bends = means[1:-1] - (means[:-2] + means[2:]) / 2
        precision = 1 / (noise[1:-1] + (noise[:-2] + noise[2:]) / 4)
        ratio = np.mean(precision * bends**2) / self._within
        # A bend has 1.5 times a level's variance, and overlapping ones count as about half their number.
        between = (ratio - 1) / (1.5 * precision.mean())
        chance = fdtrc(len(bends) / 2, self._within_df, ratio)
        return bool(between > _ROUGH_SHARE * self._between and chance < _ROUGH_LEVEL)
