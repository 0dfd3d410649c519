"""How often a true null is rejected in time series, and how often the check for repeated measures speaks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import selr_core as selr
from benchmarks.simulation import RESAMPLES, report

_RUN_IN = 1500
Memory = tuple[tuple[int, float], ...]  # (lag, coefficient) of each factor of an autoregression


def _series(generator: np.random.Generator, n: int, memory: Memory, heavy: bool = False) -> np.ndarray:
    size = n + _RUN_IN
    values = generator.standard_t(4, size) if heavy else generator.normal(size=size)
    for lag, coefficient in memory:
        values = lfilter([1], np.r_[1, np.zeros(lag - 1), -coefficient], values)
    return values[_RUN_IN:] / values[:_RUN_IN].std()


@dataclass(frozen=True)
class Series:
    """y = sin(2 pi u) + x + e along time. x remembers as e does, or else follows a `season`."""

    n: int
    memory: Memory
    season: int | None = None
    trend: bool = False  # test that y's own level is constant
    missing: float = 0.0
    heavy: bool = False
    bandwidth: str | None = None

    def __call__(self, generator: np.random.Generator) -> list[float]:
        n, time = self.n, np.arange(self.n)
        x = _series(generator, n, self.memory)
        if self.season:
            x = np.sin(2 * np.pi * time / self.season) + 0.7 * generator.normal(size=n)
        y = _series(generator, n, self.memory, self.heavy)
        y += 0 if self.trend else np.sin(2 * np.pi * time / n) + x
        data = pd.DataFrame({"y": np.where(generator.random(n) < self.missing, np.nan, y), "u": time, "x": x})
        question: dict[str, Any] = {} if self.trend else {"x": ["x"], "null": {"x": "constant"}}
        question["bandwidth"] = self.bandwidth
        seed = int(generator.integers(2**31))
        result = selr.selr_test(
            data, y="y", u="u", dependence="serial", resamples=RESAMPLES, seed=seed, **question
        )
        return [result.pvalue <= 0.05]


@dataclass(frozen=True)
class Panel:
    """Shuffled rows of numbered subjects, beside covariates that matter and that the model leaves out."""

    subjects: int
    waves: int
    likeness: float

    def __call__(self, generator: np.random.Generator) -> list[float]:
        who = generator.permutation(np.arange(self.subjects).repeat(self.waves))
        n = len(who)
        data = pd.DataFrame({"u": generator.random(n), "number": who, "age": generator.integers(18, 80, n)})
        data["schooling"] = generator.binomial(24, 0.5, n)
        shared = np.sqrt(self.likeness) * generator.normal(size=self.subjects)[who]
        noise = shared + np.sqrt(1 - self.likeness) * generator.normal(size=n)
        data["y"] = noise + 0.15 * data["schooling"] - ((data["age"] - 50) / 30) ** 2
        checks = selr.selr_test(data, y="y", u="u", resamples=0).checks
        return [any(check.code == "repeated" for check in checks)]


CASES: dict[str, Callable[[np.random.Generator], list[float]]] = {
    "size: season of 12 at 0.7, n = 240": Series(240, ((12, 0.7),), 12),
    "size: AR(1) at 0.9, n = 300": Series(300, ((1, 0.9),)),
    "size: no trend, AR(1) at 0.9, n = 300": Series(300, ((1, 0.9),), trend=True),
    "size: no trend, AR(2), heavy tails, n = 200": Series(200, ((1, 0.6), (1, 0.3)), trend=True, heavy=True),
    "size: season of 24 at 0.5 and AR(1) at 0.6, 5% missing, n = 480": Series(
        480, ((1, 0.6), (24, 0.5)), 24, missing=0.05
    ),
    "size: AR(1) at 0.95, n = 150": Series(150, ((1, 0.95),)),
    "size: adaptive, no trend, AR(1) at 0.7, n = 250": Series(
        250, ((1, 0.7),), trend=True, bandwidth="adaptive"
    ),
    "repeated: independent rows, n = 600": Panel(150, 4, 0),
    "repeated: 40 subjects, 4 rows each, correlation 0.5": Panel(40, 4, 0.5),
    "repeated: 200 subjects, 2 rows each, correlation 0.5": Panel(200, 2, 0.5),
}

if __name__ == "__main__":
    report(CASES, ["Share"])
