"""What every result records. A frame indexed by U uses U's own units, and dates for a date."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from selr_core._model.counted import counted_rows
from selr_core._model.spec import Spec


@dataclass(frozen=True)
class Check:
    """Something about the data or the settings that weakens a result, and what to do about it.

    `code` is one of: thin, capped, unidentified, unconverged, skewed, few_clusters, restarted,
    unanswerable, near_level, bandwidth, oversmoothed, separation, overlap, ceiling, counts; or, for a rival
    explanation, curved, changing_control, other_moderator, group_trends, group_slopes, repeated,
    serial, ratio, outliers.
    """

    code: str
    message: str
    remedy: str
    columns: tuple[str, ...] = ()  # those that the remedy needs
    pvalue: float | None = None  # the test's, once the remedy is applied; NaN if it cannot be
    decisive: bool = False  # whether it could overturn this verdict, or clearly widen its intervals
    _rival: bool = field(default=False, repr=False)  # whether a finding is to be tried against it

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

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """`_data` as the design numbers it, which differs if the rows are counted."""
        return counted_rows(self._data, self._spec)

    def _with_checks(self, checks: Iterable[Check]) -> Self:
        """The notes end with their text."""
        checks = tuple(checks)
        old, new = ([f"{one.message} {one.remedy}" for one in some] for some in (self.checks, checks))
        return replace(self, checks=checks, notes=(*(note for note in self.notes if note not in old), *new))


def unconverged_check(where: str, consequence: str) -> Check:
    message = f"The solver did not converge in {where}, {consequence}."
    return Check(
        "unconverged", message, "Widen the bandwidth, or use a smoother G with fewer parts.", decisive=True
    )
