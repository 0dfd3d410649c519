"""Checks on how the rows are related: too few clusters, undeclared groups, or a time series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._bootstrap.autoregression import seasons_of
from selr_core._bootstrap.resampling import unflipped_share
from selr_core._diagnostics.groups import group_checks
from selr_core._diagnostics.residual_pattern import ResidualPattern, residual_pattern
from selr_core._diagnostics.series import serial_checks
from selr_core._diagnostics.weights import count_checks
from selr_core._model.model import Model
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._types import Array

FEW_CLUSTERS = 25
_UNEQUAL = 0.8  # clusters are unequal if they count as less than this share of their number


@dataclass(frozen=True, kw_only=True)
class _Unsettled(Check):
    """Stands in a cached result for the checks that read columns which its model does not use."""

    pattern: ResidualPattern

    def _in_view_of(self, data: pd.DataFrame, spec: Spec) -> list[Check]:
        found = group_checks(data, spec, self.pattern)
        is_settled = found or spec.dependence or spec.groupings or spec.trials or spec.frequencies
        return [*count_checks(data, spec), *(found if is_settled else serial_checks(data, self.pattern))]


def dependence_notes(model: Model) -> list[str]:
    design = model.design
    if design.clusterings:
        counts = " and, across those, within ".join(f"{c.max() + 1:,}" for c in design.clusterings)
        return [f"The rows were treated as dependent within {counts} clusters."]
    if not model.spec.dependence:
        return []
    note = "The rows were treated as one time series, in the table's order"
    if seasons := seasons_of(model, model.pilot.errors):
        return [f"{note}, with a pattern that repeats every {' and every '.join(map(str, seasons))} rows."]
    return [f"{note}." + " Rows on either side of one left out count as neighbours." * bool(design.dropped)]


def dependence_checks(model: Model, residuals: Array, loads: Array) -> list[Check]:
    """Of standardised `residuals`, and the tested terms' `term_loads`."""
    pattern = residual_pattern(model, residuals, loads)
    return [*_few_clusters(model.design.clusterings), _Unsettled("", "", "", pattern=pattern)]


def _few_clusters(clusterings: tuple[Array, ...]) -> list[Check]:
    def worth(sizes: Array) -> float:
        """In equal clusters."""
        return float(sizes.sum() ** 2 / np.square(sizes, dtype=float).sum())

    sizes = min(map(np.bincount, clusterings), key=worth, default=None)
    if sizes is None or worth(sizes) >= FEW_CLUSTERS:
        return []
    uneven = f", so unequal that they count as about {worth(sizes):.0f}" * (
        worth(sizes) < _UNEQUAL * len(sizes)
    )
    least = unflipped_share(len(sizes))
    floor = f" However strong the effect, a test's p-value cannot be below {least:.2g}." * (least > 0.01)
    return [
        Check(
            "few_clusters",
            f"There are only {len(sizes)} clusters{uneven}, so p-values and bands are rough.{floor}",
            f"Treat a borderline result with caution; about {FEW_CLUSTERS} or more are needed.",
        )
    ]
