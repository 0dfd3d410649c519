"""Time and peak memory against the number of rows: three terms, 999 resamples, one core."""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import selr_core as selr

WORK: dict[str, Any] = {
    "Test, one constant and two free": partial(selr.selr_test, null={"b": "constant"}),
    "Test, simple null": partial(selr.selr_test, null={"Intercept": "sin(3*u)", "a": "u", "b": "1"}),
    "Curves with bands": selr.fit,
    "Cross-validation": selr.cross_validate,
}


def peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(name: str, n: int) -> tuple[float, float, float]:
    """Seconds, the process's peak memory in MiB, and the longest wait for a report of progress."""
    generator = np.random.default_rng(0)
    u, (a, b, e) = generator.uniform(size=n), generator.normal(size=(3, n))
    data = pd.DataFrame({"u": u, "a": a, "b": b, "y": np.sin(3 * u) + u * a + b + e})
    with threadpool_limits(1):
        WORK[name](data.head(300), y="y", u="u", x=["a", "b"])
        times = [time.perf_counter()]
        WORK[name](data, y="y", u="u", x=["a", "b"], progress=lambda _: times.append(time.perf_counter()))
        times.append(time.perf_counter())
    return (
        times[-1] - times[0],
        peak_bytes() / 2**20,
        np.diff(times).max(),
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    sizes = parser.parse_args().rows
    print("| Work | Rows | Seconds | Growth | Peak MiB | Longest silence, s |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for name in WORK:
            before = None
            for n in sizes:
                taken, memory, silence = fresh.submit(measure, name, n).result()
                growth = f"{taken / before:.1f}" if before else ""
                print(
                    f"| {name} | {n:,} | {taken:.2f} | {growth} | {memory:,.0f} | {silence:.1f} |", flush=True
                )
                before = taken


if __name__ == "__main__":
    main()
