"""What every result records. A frame indexed by U uses U's own units, and dates for a date."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from selr_core._model.spec import Spec


@dataclass(frozen=True)
class Check:
    """Something about the data or the settings that weakens a result, and what to do about it.

    `code` is one of: thin, capped, unidentified, unconverged, outliers, skewed, serial, few_clusters,
    near_level, bandwidth, oversmoothed, separation, overlap, curved, repeated.
    """

    code: str
    message: str
    remedy: str
    columns: tuple[str, ...] = ()  # those that the remedy needs
    pvalue: float | None = None  # the test's, once the remedy is applied

    def _in_view_of(self, data: pd.DataFrame, spec: Spec) -> list["Check"]:
        """What is left of a cached check once the whole table is seen, unused columns and all."""
        return [self]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What every result records. `notes` holds the facts of the run and the text of each check."""

    bandwidth: float  # in U's units; days for a date
    weighted: bool  # whether noisier rows were given less weight
    rows_used: int
    rows_dropped: int
    notes: tuple[str, ...]
    checks: tuple[Check, ...]
    event: str | None = None  # the label of a two-valued outcome that counts as 1
    arguments: dict[str, Any] = field(default_factory=dict)  # the keywords that repeat the call
    _spec: Spec = field(default_factory=Spec)
    _data: pd.DataFrame = field(default_factory=pd.DataFrame)  # the columns used, incomplete rows and all


def unconverged_check(where: str, consequence: str) -> Check:
    message = f"The solver did not converge in {where}, {consequence}."
    return Check("unconverged", message, "Widen the bandwidth, or use a smoother G with fewer parts.")
