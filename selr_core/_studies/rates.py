"""Rejection rates and their 95% Monte Carlo intervals. NaN, an untestable sample, never rejects."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from selr_core._studies.engine import Simulated
from selr_core._types import Array

Z = float(ndtri(0.975))


class Rate(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def effective_count(rejected: Array, draws: Array | None) -> float:
    """The independent samples that these are worth, if they share `draws` (Korn and Graubard, 1998)."""
    count, value = len(rejected), float(np.mean(rejected))
    if draws is None or (distinct := len(np.unique(draws))) == count or not 0 < value < 1:
        return count
    if distinct == 1:
        return 1
    between = np.square(np.bincount(draws.astype(int), rejected - value)).sum() * distinct / (distinct - 1)
    design_effect = between / (count * value * (1 - value)) * (stdtrit(distinct - 1, 0.975) / Z) ** 2
    return count / max(1.0, float(design_effect))


def share(rejected: Array, draws: Array | None = None) -> Rate:
    """With Wilson's interval, which keeps a width at 0 and at 1."""
    count, value = effective_count(rejected, draws), float(np.mean(rejected))
    centre = (value + Z**2 / (2 * count)) / (1 + Z**2 / count)
    half = Z * math.sqrt(value * (1 - value) / count + Z**2 / (4 * count**2)) / (1 + Z**2 / count)
    return Rate(value, min(value, max(0.0, centre - half)), max(value, min(1.0, centre + half)))


def critical_value(null_statistics: Array, level: float, errors: float = 0) -> float:
    """The value that a share `level` of the null statistics exceed, moved by that many standard errors."""
    ordered = np.sort(null_statistics[~np.isnan(null_statistics)])
    if not len(ordered):
        return math.nan
    expected = level * len(ordered)
    exceeding = math.floor(expected - errors * math.sqrt(expected * (1 - level)) + 1e-9)
    return math.inf if exceeding < 0 else float(ordered[max(0, len(ordered) - 1 - exceeding)])


def calibrated_rate(
    statistics: Array, null_statistics: Array, level: float, draws: Array | None = None
) -> Rate:
    """The rate above the simulated critical value. That value is itself uncertain, often more so than the
    count, so the interval adds the two margins in quadrature."""
    critical = critical_value(null_statistics, level)
    value, low, high = share(statistics > critical, draws)
    errors = Z * math.sqrt(len(null_statistics) / effective_count(null_statistics > critical, draws))
    strict = np.mean(statistics > critical_value(null_statistics, level, errors))
    lenient = np.mean(statistics > critical_value(null_statistics, level, -errors))
    return Rate(
        value,
        max(0.0, value - math.hypot(value - low, value - strict)),
        min(1.0, value + math.hypot(high - value, lenient - value)),
    )


def refusal_notes(simulated: Simulated, sizes: list[int], treatment: str) -> list[str]:
    notes = []
    for n, records, refusal in zip(sizes, simulated.cells, simulated.refusals, strict=True):
        if refused := int(np.isnan(records["selr"]).any(axis=1).sum()):
            notes.append(
                f"{refused:,} of {len(records):,} samples of {n:,} rows could not be tested and "
                f"{treatment}. {refusal}".strip()
            )
        if inexact := int((records["unconverged"] > 0).any(axis=1).sum()):
            notes.append(f"In {inexact:,} of {len(records):,} samples of {n:,} rows, a fit did not converge.")
    return notes
