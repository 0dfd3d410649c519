"""The check for a time series that was not declared."""

import numpy as np
import pandas as pd

from selr_core._diagnostics.column_names import is_time
from selr_core._diagnostics.residual_pattern import CLEARLY_WIDER, WIDER, ResidualPattern, runs_one_way
from selr_core._model.result import Check
from selr_core._types import Array

# A correlation is mentioned if it is large enough to matter, and 3.3 standard errors (1 in 1,000) from zero.
_LEAST_CORRELATION, _CORRELATION_Z = 0.15, 3.3
# With no sign of time in the table, it must also be strong, and fade as a sorted table's does not.
_STRONG_CORRELATION, _FADED = 0.4, 0.65


def serial_checks(data: pd.DataFrame, pattern: ResidualPattern) -> list[Check]:
    near, season = pattern.neighbours, pattern.season
    if abs(near) > max(_LEAST_CORRELATION, _CORRELATION_Z / np.sqrt(pattern.rows)):
        which, correlation = "neighbouring rows", near
    elif season and season.correlation > _LEAST_CORRELATION:
        which, correlation = f"rows {season.rows:,} apart", season.correlation
    else:
        return []
    fades = abs(near) > _STRONG_CORRELATION and pattern.distant < _FADED * abs(near) and not pattern.y_runs
    if not (fades or _ticks(pattern.u_steps) or _has_clock(data, pattern.positions)):
        return []  # a sorted cross-section
    return [
        Check(
            "serial",
            f"The residuals are autocorrelated: {which} have a correlation of {correlation:.2f}. Treating "
            "the rows as independent can then make noise look like an effect.",
            "If the rows are in time order, allow for serial dependence; if they come in groups, name the "
            "cluster column.",
            decisive=pattern.serial_inflation > CLEARLY_WIDER,
            _rival=pattern.serial_inflation > WIDER,
        )
    ]


def _ticks(steps: Array) -> bool:
    """Whether a column moves on in mostly even steps. A sorted measurement's are uneven."""
    usual = np.median(steps)
    return runs_one_way(steps) and bool(np.mean(np.abs(steps - usual) < abs(usual) / 4) > 0.5)


def _has_clock(data: pd.DataFrame, positions: Array) -> bool:
    """A series has a time for each row. In a cross-section sorted by year, many rows share one."""
    times = (column.iloc[positions].dropna() for name, column in data.items() if is_time(name, column))
    return any(
        (time.is_monotonic_increasing or time.is_monotonic_decreasing) and 2 * time.nunique() > len(positions)
        for time in times
    )
