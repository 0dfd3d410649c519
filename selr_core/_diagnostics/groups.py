"""The check for groups that were not declared as clusters, whether they differ in level or in slope."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from selr_core._data.wording import listing
from selr_core._diagnostics.column_names import is_time, names_subjects
from selr_core._diagnostics.intraclass import FALSE_ALARMS, OneWay
from selr_core._diagnostics.residual_pattern import CLEARLY_WIDER, WIDER, ResidualPattern, design_effect
from selr_core._model.clusters import TOO_FEW, combined, restarts
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._smoothing.absorber import group_totals, is_nested
from selr_core._types import Array

# Fewer levels than this are a category, such as a region, unless they are shaped or named like subjects.
_MANY_LEVELS = 20
_GLANCE = 500  # rows, enough to pass over measurements and small categories
_NARROWER = 0.5  # of the variance assumed: the test is then missing what it could find


@dataclass(frozen=True, eq=False)
class _Grouping:
    """A column of labels. Rows that share a declared cluster too form one cell, and count once."""

    name: Any
    codes: Array  # a row without a label is a level of its own
    numeric: bool
    pattern: ResidualPattern

    @cached_property
    def _cells(self) -> Array:
        declared = self.pattern.clusters
        return combined(self.codes, declared[0]) if declared else np.arange(len(self.codes))

    @cached_property
    def _owners(self) -> Array:
        owners = np.empty(self._cells.max() + 1, dtype=int)
        owners[self._cells] = self.codes
        return owners

    @cached_property
    def _repeats(self) -> Array:
        """For each level, whether it has several cells."""
        return np.bincount(self._owners) > 1

    @property
    def is_open(self) -> bool:
        """Whether enough of its levels reach beyond the declared clusters."""
        inside = any(is_nested(self.codes, clusters) for clusters in self.pattern.clusters)
        return self._repeats.sum() >= TOO_FEW and not inside

    @property
    def is_many(self) -> bool:
        return bool(self._repeats.sum() >= _MANY_LEVELS)

    @cached_property
    def holds_u(self) -> bool:
        """Whether U was measured once a group, and this column is not merely U in other units."""
        values = pd.factorize(self.pattern.u, sort=True)[0]
        if not is_nested(self.codes, values) or self._repeats.mean() < 0.5:
            return False
        steps = np.diff(values[np.unique(self.codes, return_index=True)[1]])
        return bool(steps.min() < 0 < steps.max()) and self.codes.max() < 2 * values.max() + 2

    @property
    def is_subject_like(self) -> bool:
        """Many; or named so; or else a panel, each measured once at about the same values of U."""
        occasions, values = pd.factorize(self.pattern.u)
        if names_subjects(self.name) or self.holds_u:
            return True
        if self.is_many:
            # The years of one series are stretches of U. A subject whose U never changes is a point.
            changes = np.count_nonzero(np.diff(self.codes[np.argsort(self.pattern.u)]))
            return not changes <= self.codes.max() < len(values) - 1
        cells = combined(self.codes, occasions).max() + 1
        return bool(cells == len(self.codes) and 2 * len(values) < cells)

    def analysis(self, values: Array) -> OneWay:
        kept = self._repeats[self._owners]
        means = np.bincount(self._cells, values) / np.bincount(self._cells)
        return OneWay((np.cumsum(self._repeats) - 1)[self._owners[kept]], means[kept])

    def is_alike(self, values: Array, tests: int) -> bool:
        found = self.analysis(values)
        if found.pvalue * tests >= FALSE_ALARMS or not found.are_alike():
            return False
        return names_subjects(self.name) or not self.numeric or found.are_rough()

    def inflation(self, scores: Array) -> float:
        """The design effect of clustering by this column too."""

        def variance(groups: Array) -> Array:
            totals = group_totals(scores.reshape(-1, len(groups)), groups)
            return np.square(totals).sum(axis=1).reshape(len(scores), -1)

        assumed = variance(next(iter(self.pattern.clusters), self._cells))
        return design_effect(assumed + variance(self.codes) - variance(self._cells), assumed)


def group_checks(data: pd.DataFrame, spec: Spec, pattern: ResidualPattern) -> list[Check]:
    candidates = list(_groupings(data, spec, pattern))
    if restarted := _restart_checks(candidates, spec, pattern):
        return restarted
    tried = [one for one in candidates if one.is_open and one.is_subject_like]
    if not tried:
        return []
    scores = pattern.scores
    slopes = scores.reshape(-1, scores.shape[2])
    reasons = {}
    for one in tried:
        if one.is_alike(pattern.residuals, len(tried)):
            icc = one.analysis(pattern.residuals).icc
            reasons[one] = (
                f"those that share a value of '{one.name}' have residuals with a correlation of {icc:.2f}"
            )
        elif any(one.is_alike(values, len(tried) * len(slopes)) for values in slopes):
            reasons[one] = f"each '{one.name}' has a slope of its own"
        elif one.holds_u:
            reasons[one] = f"'{spec.u}' has one value in each '{one.name}'"
    if not reasons:
        return []
    inflations = {one: one.inflation(scores) for one in reasons}
    least = -np.inf if pattern.clusters else _NARROWER  # one more clustering never narrows anything
    mattering = [one for one in reasons if one.holds_u or not least < inflations[one] < WIDER]
    # Where some matter, another of few levels would only weaken the test.
    named = _distinct([one for one in reasons if one in mattering or not mattering or one.is_many])
    columns = tuple(one.name for one in named)
    return [
        Check(
            "repeated",
            f"The rows look like repeated measures: {'; '.join(reasons[one] for one in named)}. Ignoring "
            "that can make the p-value and the bands wrong in either direction.",
            f"If {listing(columns)} {'say' if columns[1:] else 'says'} which subject or group a row belongs "
            f"to, cluster by {'them' if columns[1:] else 'it'}{' too' * bool(pattern.clusters)}.",
            columns=columns,
            decisive=any(not least < inflations[one] < CLEARLY_WIDER for one in named),
            _rival=bool(mattering),
        )
    ]


def _distinct(found: list[_Grouping]) -> list[_Grouping]:
    """The finest first, and then each that still matters beside those before it."""
    found = sorted(found, key=lambda one: (-one.codes.max(), not names_subjects(one.name)))
    kept: list[_Grouping] = []
    for one in found:
        beside = (replace(one, pattern=replace(one.pattern, clusters=(other.codes,))) for other in kept)
        if all(other.is_open and _still_matters(other) for other in beside):
            kept.append(one)
    return kept


def _still_matters(grouping: _Grouping) -> bool:
    """Beside a cluster. A category that merely gathers subjects does not."""
    pattern = grouping.pattern
    every = [pattern.residuals, *pattern.scores.reshape(-1, len(pattern.u))]
    return grouping.holds_u or any(grouping.is_alike(values, 1) for values in every)


def _restart_checks(candidates: list[_Grouping], spec: Spec, pattern: ResidualPattern) -> list[Check]:
    if len(spec.groupings) != 1 or len(spec.groupings[0]) != 1:
        return []
    (inner,), units = spec.groupings[0], pattern.clusters[0]
    outers = [one for one in candidates if restarts(units, one.codes)]
    if not outers:
        return []

    def evidence(outer: _Grouping) -> float:
        return OneWay(combined(outer.codes, units), pattern.residuals).ratio

    outer = max(outers, key=evidence)
    return [
        Check(
            "restarted",
            f"'{inner}' has only {units.max() + 1} values, and seems to start again within each "
            f"'{outer.name}'. If so, there are {combined(outer.codes, units).max() + 1:,} clusters.",
            f"Cluster by '{inner}' within '{outer.name}'.",
            columns=(outer.name, inner),
            decisive=True,
        )
    ]


def _groupings(data: pd.DataFrame, spec: Spec, pattern: ResidualPattern) -> Iterator[_Grouping]:
    """The columns that could be labels, among those unused and those adjusted for as labels."""
    positions = pattern.positions
    passed = {*spec.columns} - {*spec.fixed_effects} | {name for names in spec.groupings for name in names}
    for name, column in data.items():
        numeric = is_numeric_dtype(column)
        if name in passed or is_time(name, column):
            continue
        try:
            glance = column.iloc[positions[:: -(-len(positions) // _GLANCE)]].dropna()
            if glance.nunique() < TOO_FEW or (numeric and (glance % 1 != 0).any()):
                continue
            codes = pd.factorize(column.iloc[positions], sort=True)[0]
        except TypeError:  # cells such as lists
            continue
        codes[codes < 0] = codes.max() + 1 + np.arange(np.count_nonzero(codes < 0))
        yield _Grouping(name, codes, numeric and name not in spec.fixed_effects, pattern)
