"""The model's arrays, as all of the mathematics reads them. `design_builder` makes them from a table."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._types import Array

INTERCEPT = "Intercept"
LEVEL_WIDTH = 0.5  # the bandwidth at which each level is a window
_FEWEST_CARRIERS = 2
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Design:
    """Complete rows, sorted by U and then by their other values, so that row order changes nothing."""

    y: Array
    u: Array  # days since `origin` for a date
    x: Array  # (n, terms)
    terms: tuple[str, ...]
    groups: dict[str, tuple[str, ...]]  # each column of X, and the intercept, to its terms
    y_name: str = "y"
    u_name: str = "u"
    origin: pd.Timestamp | None = None
    levels: pd.Index | None = None  # of a moderator that has no curve. `u` then numbers them from 0
    clusters: Array | None = None  # numbered in order of first appearance
    crossed: tuple[Array, ...] = ()  # other clusterings, with more levels, that cut across those
    # In a screen: each row's place among the multipliers that all its tests share, and their number.
    shared_draws: tuple[Array, int] | None = None
    carriers: dict[str, int] = field(default_factory=dict)  # the terms that few clusters carry, and how few
    positions: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # each row's place in the table
    dropped: int = 0
    notes: tuple[str, ...] = ()
    controls: Array = field(default_factory=lambda: np.empty((0, 0)))  # the named ones, bends, interactions
    control_groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    effects: tuple[Array, ...] = ()  # for each fixed effect, every row's level
    absorbed: dict[str, str] = field(default_factory=dict)  # terms that lose their "level" to them, or "all"
    weights: Array | None = None  # sampling weights times the repeats, with a mean of 1
    repeats: Array | None = None  # the counted rows that each stands for. Those above 1 come in equal pairs
    offset: Array | float = 0.0  # the logarithm of the exposure
    period: float | None = None  # `u` then lies within one period of its first value
    event: str | None = None  # the label that y = 1 stands for
    row_numbers: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # as messages quote them

    @property
    def control_names(self) -> tuple[str, ...]:
        return tuple(name for names in self.control_groups.values() for name in names)

    @property
    def adjusted(self) -> bool:
        return bool(self.controls.size or self.effects)

    @property
    def effect_columns(self) -> list[int]:
        """Those of X but the intercept, unless it is alone."""
        return [column for column, term in enumerate(self.terms) if term != INTERCEPT] or [0]

    @property
    def clusterings(self) -> tuple[Array, ...]:
        return () if self.clusters is None else (self.clusters, *self.crossed)

    @property
    def unmeasured(self) -> Array:
        """For each term, whether so few clusters carry it that its noise cannot be measured."""
        return np.array([self.carriers.get(term, np.inf) <= _FEWEST_CARRIERS for term in self.terms])

    def columns_of(self, name: str, x: Array, controls: Array) -> Array:
        """The terms of a column of X or of a control, from rows that are coded like these."""
        if name in self.groups:
            return x[:, [self.terms.index(term) for term in self.groups[name]]]
        return controls[:, [self.control_names.index(term) for term in self.control_groups[name]]]

    @property
    def ends(self) -> tuple[float, float]:
        """Of the curves. A cycle's are the same point."""
        return self.u[0], self.u[-1] if self.period is None else self.u[0] + self.period

    @property
    def time(self) -> Array:
        """Each row's place among the rows used, in the table's order."""
        return np.argsort(np.argsort(self.positions))

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def total(self) -> int:
        """Of the rows, with their repeats."""
        return self.n if self.repeats is None else int(self.repeats.sum())

    @property
    def dilution(self) -> Array:
        """A row stands for the mean of its repeats, whose noise is this share of one's."""
        return np.ones(self.n) if self.repeats is None else self.repeats**-0.5

    def in_proportion(self, values: Array) -> Array:
        """As many of the rows' values, each as often as its repeats deserve: for quantiles and ranks."""
        if self.repeats is None:
            return values
        return values[np.searchsorted(np.cumsum(self.repeats), np.linspace(1, self.total, self.n))]

    def grid(self, points: int) -> Array:
        """Evenly spaced values of U, or each level."""
        return np.linspace(*self.ends, points) if self.levels is None else np.unique(self.u)

    def to_axis(self, values: Any, name: str) -> Array:
        """Values of U as the user gives them, on the numeric axis of `u`."""
        if self.levels is not None:
            codes = level_codes(self.levels, list(values) if np.ndim(values) else [values])
            if not len(codes) or codes.min() < 0:
                raise InputError(
                    f"{name} does not hold levels of '{self.u_name}'. Choose from: "
                    f"{listing(self.levels, 20)}."
                )
            return codes
        try:
            listed = list(values) if np.ndim(values) else [values]
            if self.origin is None:
                axis = np.array(listed, dtype=float)
            elif any(isinstance(value, int | float | np.number) for value in listed):
                raise TypeError
            else:
                dates = pd.DatetimeIndex(pd.to_datetime(listed, format="ISO8601"))
                dates = dates.tz_localize(self.origin.tz) if dates.tz is None else dates
                axis = np.asarray((dates - self.origin) / _DAY, dtype=float)
        except (TypeError, ValueError, OverflowError):
            axis = np.empty(0)
        if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all():
            kind = "numbers" if self.origin is None else "dates such as '2020-12-31'"
            raise InputError(f"{name} does not hold values of '{self.u_name}'. Give {kind}.")
        return axis

    def from_axis(self, axis: Array) -> pd.Index:
        if self.levels is not None:
            return self.levels[np.round(axis).astype(int)].rename(self.u_name)
        if self.origin is None:
            return pd.Index(axis, name=self.u_name)
        elapsed = np.round(axis * 86_400e6).astype("int64").astype("timedelta64[us]")
        return pd.DatetimeIndex(self.origin + pd.to_timedelta(elapsed), name=self.u_name)


def level_codes(levels: pd.Index, values: Iterable[Any]) -> Array:
    """Equal values match, and so does equal text. Anything else gets -1."""
    codes = {key: code for code, level in enumerate(levels) for key in (str(level), level)}
    return np.array([codes.get(value, codes.get(str(value), -1)) for value in values], dtype=float)


def typical_contrasts(design: Design) -> Array:
    """A curve is judged over a typical step in its X, and the baseline at a typical X or reference level."""
    contrasts = np.diag(np.minimum(np.ptp(design.x, axis=0), 2 * design.x.std(axis=0)))
    if INTERCEPT in design.groups:
        contrasts[0] = design.x.mean(axis=0) * (design.x != 0).all(axis=0)
    return contrasts
