"""What the size, power and coverage benchmarks share: simulated samples and a table of rates."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import selr_core as selr
from selr_core._formulas import parse_formula

# Few, for speed. (1 + 99) * 0.05 is whole, so the level is still exactly 5%; only power suffers a little.
RESAMPLES = 99


@dataclass(frozen=True)
class Design:
    """y = intercept(u) + slope(u) x + sqrt(variance(u, x)) e. By default x is standard normal."""

    n: int = 200
    intercept: str = "sin(2*pi*u)"
    slope: str = "1"
    variance: str = "1"
    errors: str = "normal"
    u_law: str = "uniform"
    share: float | None = None  # x is a 0/1 column with this share of ones
    drift: float = 0.0  # x's mean rises by this much along u
    clusters: int | None = None  # half the variance of x and of e is shared within each
    autocorrelation: float = 0.0  # of x and of e, in row order
    events: bool = False  # y is 0 or 1, and the curves give its chance

    def sample(self, generator: np.random.Generator) -> pd.DataFrame:
        n = self.n
        u = {
            "uniform": lambda: generator.uniform(size=n),
            "time": lambda: np.linspace(0, 1, n),
            "lognormal": lambda: generator.lognormal(-1, 0.75, n),
            "doses": lambda: np.resize([0, 0.05, 0.1, 0.25, 0.5, 1], n),
        }[self.u_law]()
        x = generator.normal(size=n) if self.share is None else 1.0 * (generator.random(n) < self.share)
        e = {
            "normal": lambda: generator.normal(size=n),
            "t3": lambda: generator.standard_t(3, n) / np.sqrt(3),
            "exponential": lambda: generator.exponential(size=n) - 1,
            "lognormal": lambda: (generator.lognormal(size=n) - np.exp(0.5)) / np.sqrt(np.exp(2) - np.exp(1)),
        }[self.errors]()
        group = np.arange(n) % (self.clusters or n)
        if self.clusters:
            x = (x + generator.normal(size=self.clusters)[group]) / np.sqrt(2)
            e = (e + generator.normal(size=self.clusters)[group]) / np.sqrt(2)
        for series in (x, e) if self.autocorrelation else ():
            for t in range(1, n):
                series[t] = (
                    self.autocorrelation * series[t - 1] + np.sqrt(1 - self.autocorrelation**2) * series[t]
                )
        x = x + self.drift * u
        intercept, slope, variance = (
            parse_formula(text)({"u": u, "x": x}) for text in (self.intercept, self.slope, self.variance)
        )
        mean = intercept + slope * x
        y = 1.0 * (generator.random(n) < mean) if self.events else mean + np.sqrt(variance) * e
        return pd.DataFrame({"y": y, "u": u, "x": x, "group": group})

    __call__ = sample


def screened(test: Callable[..., selr.SelrResult], arguments: dict[str, Any]) -> selr.SelrResult:
    """A sample whose first 19 resamples give p above 0.3 gets no more: it would all but never reject."""
    glance = test(**arguments | {"resamples": 19})
    return glance if glance.pvalue > 0.3 else test(**arguments)


@dataclass(frozen=True)
class Case:
    """By default, the test that the slope is constant beside a free intercept."""

    design: Design | Callable[[np.random.Generator], pd.DataFrame] = Design()
    arguments: dict[str, Any] = field(default_factory=dict)
    moments: bool = False

    def __call__(self, generator: np.random.Generator) -> list[float]:
        data = self.design(generator)
        common: dict[str, Any] = {
            "y": "y",
            "u": "u",
            "x": ["x"],
            "resamples": RESAMPLES,
            "seed": int(generator.integers(2**31)),
        }
        test = selr.moment_test if self.moments else partial(selr.selr_test, null={"x": "constant"})
        result = screened(partial(test, data), common | self.arguments)
        asymptotic = result.pvalue_asymptotic
        return [result.pvalue <= 0.05, np.nan if np.isnan(asymptotic) else asymptotic <= 0.05]


def report(cases: Mapping[str, Callable[[np.random.Generator], list[float]]], columns: list[str]) -> None:
    """Print each case's average over the samples, as a Markdown table."""
    parser = argparse.ArgumentParser()
    parser.add_argument("only", nargs="*", help="run the cases whose names contain any of these")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"| Case ({options.samples:,} samples) | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name, case in cases.items():
        if options.only and not any(part in name for part in options.only):
            continue
        seeds = np.random.SeedSequence(options.seed).spawn(options.samples)
        rows = Parallel(options.workers)(delayed(case)(np.random.default_rng(seed)) for seed in seeds)
        cells = ["" if np.isnan(mean) else f"{mean:.3f}" for mean in np.mean(rows, axis=0)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
