"""Time and peak memory against the number of rows, beside mgcv's bam and an earlier commit.

One core, a cold cache and 999 resamples, for y = sin(2 pi u) + x + e. It needs git, Rscript and mgcv.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

from benchmarks.earlier import RELEASE, ROOT, checked_out

CONTROLS = [f"c{k}" for k in range(20)]
TEST, ADAPTIVE = {"null": {"x": "constant"}}, {"bandwidth": "adaptive"}
# Each piece of work is one or more calls: with a null it is a test, and otherwise a fit.
WORK: dict[str, list[dict[str, Any]]] = {
    "Test, one bandwidth": [TEST],
    "Test, adaptive": [TEST | ADAPTIVE],
    **{f"G {g}": [TEST | ADAPTIVE | {"g": g}] for g in ("robust", "median", "symmetry", "zero_skew")},
    "Test, adaptive, 36 clusters": [
        TEST | ADAPTIVE | {"y": "alike", "x": ["arm"], "null": {"arm": "constant"}, "cluster": "person"}
    ],
    "Test, 20 controls and a fixed effect for every 20 rows": [
        TEST | {"controls": CONTROLS, "fixed_effects": ["unit"]}
    ],
    "Test, yes/no": [TEST | {"y": "yes", "family": "binomial"}],
    "Test, counts": [TEST | {"y": "count", "family": "poisson"}],
    "Curves with bands, one bandwidth": [{}],
    "Curves with bands, adaptive": [ADAPTIVE],
    "Verdict and curves, adaptive": [TEST | ADAPTIVE, ADAPTIVE],
}
BAM = """
suppressMessages(library(mgcv)); d <- read.csv(commandArgs(TRUE)[1])
test <- function() summary(bam(y ~ s(u) + x + ti(u, by = x, k = 10, mc = TRUE), data = d, discrete = TRUE))
invisible(test()); cat(median(replicate(5, system.time(test())[["elapsed"]])))
"""


def sample(n: int, seed: int = 0, adjusted: bool = False) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    u, x = rng.random(n), rng.normal(size=n)
    eta = np.sin(2 * np.pi * u) + x
    data = pd.DataFrame({"u": u, "x": x, "y": eta + rng.normal(size=n), "yes": eta > rng.logistic(size=n)})
    data["count"], data["unit"] = rng.poisson(np.exp(eta / 2)), rng.permutation(n) // 20
    person = rng.integers(36, size=n)
    own = rng.normal(size=(2, 36))[:, person] * [np.ones(n), np.sin(np.pi * u)]
    data = data.assign(person=person, arm=person % 2, alike=data["y"] - x + own.sum(axis=0) / 2)
    return data.assign(**{name: rng.normal(size=n) for name in CONTROLS if adjusted})


def peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(tree: str, name: str, n: int) -> tuple[float, float]:
    """In a fresh process: the median seconds over new samples, and the peak memory in MiB."""
    sys.path.insert(0, tree)
    import selr_core as selr

    times = []
    for seed, rows in enumerate([300, *[n] * (5 if n <= 1000 else 3 if n <= 10_000 else 1)]):
        data, start = sample(rows, seed, "controls" in name), time.perf_counter()
        with threadpool_limits(1):
            for settings in WORK[name]:
                call: Callable[..., object] = selr.selr_test if "null" in settings else selr.fit
                call(data, **{"y": "y", "u": "u", "x": ["x"]} | settings)
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:])), peak_bytes() / 2**20


def bam_seconds(n: int, folder: Path) -> float:
    sample(n)[["y", "u", "x"]].to_csv(folder / "rows.csv")
    return float(subprocess.check_output(["Rscript", "-e", BAM, folder / "rows.csv"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run the work whose names contain any of these")
    parser.add_argument("--rows", type=int, nargs="+", default=[400, 10_000, 100_000])
    parser.add_argument("--against", default=RELEASE, help="the earlier commit; empty for no comparison")
    options = parser.parse_args()
    print(
        "| Work | Rows | Seconds | Peak MiB | Times bam's | Times the adaptive test's | Times the earlier |"
    )
    print("|---" * 7 + "|")
    with (
        checked_out(options.against or "HEAD") as earlier,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        for n in options.rows:
            bam, usual = (
                bam_seconds(n, earlier),
                fresh.submit(measure, str(ROOT), "Test, adaptive", n).result(),
            )
            print(f"| bam | {n:,} | {bam:.3f} | | | | |")
            for name in (name for name in WORK if any(part in name for part in options.only or [""])):
                taken, memory = (
                    usual if name == "Test, adaptive" else fresh.submit(measure, str(ROOT), name, n).result()
                )
                before = (
                    fresh.submit(measure, str(earlier), name, n).result()[0] if options.against else np.nan
                )
                ratios = " | ".join(f"{taken / other:.2f}" for other in (bam, usual[0], before))
                cells = f"{taken:.2f} | {memory:,.0f} | {ratios}"
                print(f"| {name} | {n:,} | {cells.replace('nan', '')} |", flush=True)


if __name__ == "__main__":
    main()
