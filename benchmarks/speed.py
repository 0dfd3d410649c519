"""Speed as ratios within one run, on one core and with a cold cache."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.emplike.descriptive import _OptFuncts
from threadpoolctl import threadpool_limits

import selr_core as selr
from selr_core._runtime.cache import RESULTS

N, RESAMPLES = 800, 999
BANDWIDTH = 1.5 * N ** (-2 / 9)


def sample(n: int, seed: int = 1) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    return pd.DataFrame({"u": generator.uniform(0, 1, n), **{c: generator.standard_normal(n) for c in "yab"}})


def baseline(data: pd.DataFrame) -> float:
    """One statistic, from statsmodels' weighted empirical likelihood solver called once a window."""
    u, y, solver, total = data["u"].to_numpy(), data["y"].to_numpy(), _OptFuncts(data["y"]), 0.0
    for centre in u:
        inside = np.abs(u - centre) < BANDWIDTH
        t = (u[inside] - centre) / BANDWIDTH
        weights = (1 - t**2) ** 3
        weights /= weights.sum()
        g = np.column_stack([y[inside], y[inside] * t])
        total += weights @ np.log1p(g @ solver._modif_newton(np.zeros(2), g, weights))
    return total


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        RESULTS.clear()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def test(data: pd.DataFrame, **arguments: Any) -> Any:
    common = {"y": "y", "u": "u", "null": "zero", "bandwidth": BANDWIDTH, "resamples": RESAMPLES}
    return selr.selr_test(data, **common | arguments)


def main() -> None:
    data = sample(N)
    exact = test(data, exact=True, resamples=0).statistic
    assert abs(baseline(data) / exact - 1) < 1e-5, "the baseline must compute the same statistic"
    errors = [
        abs(test(other, resamples=0).statistic / test(other, exact=True, resamples=0).statistic - 1)
        for other in (sample(N, seed) for seed in range(100))
    ]

    def timed(repeats: int = 5, **arguments: Any) -> float:
        return seconds(lambda: test(data, **arguments), repeats)

    reference, simple, three = seconds(lambda: baseline(data), 9), timed(9), timed(x=["a", "b"])
    print(f"| Work | Seconds | Ratio |\n|---|---|---|\n| Baseline, one statistic | {reference:.3f} | |")
    for name, taken in (("Default grid", simple), ("`exact=True`", timed(3, exact=True))):
        print(f"| {name} | {taken:.3f} | {reference * (RESAMPLES + 1) / taken:,.0f} times as fast |")
    print(f"| Three terms, simple null | {three:.3f} | |")
    costs: list[tuple[str, float, dict[str, Any]]] = [
        ("Three terms, two of them free", three, {"x": ["a", "b"], "null": {"b": "zero"}}),
        ("Three terms, one constant and two free", three, {"x": ["a", "b"], "null": {"b": "constant"}}),
        ("One term, symmetry (k0 = 2)", simple, {"g": "symmetry"}),
        ("One term, zero skew (k0 = 2)", simple, {"g": "zero_skew"}),
        ("One term, the formulas e and tanh(e)", simple, {"g": ["e", "tanh(e)"]}),
        ("Three terms, two free, symmetry", three, {"x": ["a", "b"], "null": {"b": "zero"}, "g": "symmetry"}),
    ]
    for name, against, arguments in costs:
        taken = timed(3, **arguments)
        print(f"| {name} | {taken:.3f} | {taken / against:.1f} times the simple null's cost |")
    print(f"\nGrid error, {len(errors)} samples: median {np.median(errors):.2%}, worst {max(errors):.2%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
