"""Time and peak memory against the number of rows, beside mgcv's bam and an earlier commit.

One core, a cold cache and 999 resamples, for y = sin(2 pi u) + x + e. It needs git, Rscript and mgcv.
"""

import argparse
import subprocess
import sys
import tempfile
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

ROOT = Path(__file__).parents[1]
CONTROLS = [f"c{k}" for k in range(20)]
TEST, ADAPTIVE = {"null": {"x": "constant"}}, {"bandwidth": "adaptive"}
# Each piece of work is one or more calls: with a null it is a test, and otherwise a fit.
WORK: dict[str, list[dict[str, Any]]] = {
    "Test, one bandwidth": [TEST],
    "Test, adaptive": [TEST | ADAPTIVE],
    "Test, 20 controls and a fixed effect for every 20 rows": [
        TEST | {"controls": CONTROLS, "fixed_effects": ["unit"]}
    ],
    "Test, yes/no": [TEST | {"y": "yes", "family": "binomial"}],
    "Test, counts": [TEST | {"y": "count", "family": "poisson"}],
    "Curves with bands, one bandwidth": [{}],
    "Curves with bands, adaptive": [ADAPTIVE],
    "Verdict and curves, adaptive": [TEST | ADAPTIVE, ADAPTIVE],
}
EARLIER = ("Test, one bandwidth", "Curves with bands, one bandwidth")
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
    for seed, rows in enumerate([300, *[n] * (9 if n <= 1000 else 3 if n <= 10_000 else 1)]):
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
    parser.add_argument("--against", default="aeaa107", help="the earlier commit; empty for no comparisons")
    options = parser.parse_args()
    print(
        "| Work | Rows | Seconds | Peak MiB | Times bam's | Times the earlier commit's |\n" + "|---" * 6 + "|"
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        if options.against:
            archive = subprocess.check_output(["git", "archive", options.against, "selr_core"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for n in options.rows:
            bam, earlier = np.nan, [np.nan, np.nan]
            if options.against:
                bam = bam_seconds(n, Path(folder))
                earlier = [fresh.submit(measure, folder, name, n).result()[0] for name in EARLIER]
                print(f"| bam; the earlier test and curves | {n:,} | {np.round([bam, *earlier], 3)} | | | |")
            for name, calls in WORK.items():
                if not options.only or any(part in name for part in options.only):
                    taken, memory = fresh.submit(measure, str(ROOT), name, n).result()
                    before = sum(earlier["null" not in settings] for settings in calls)
                    cells = f"{taken:.2f} | {memory:,.0f} | {taken / bam:.1f} | {taken / before:.2f}"
                    print(f"| {name} | {n:,} | {cells.replace('nan', '')} |", flush=True)


if __name__ == "__main__":
    main()
