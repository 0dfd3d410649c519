"""A screen's chance of any false finding, on real tables with a placebo; and its time beside one test."""

import argparse
import time

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import selr_core as selr
from benchmarks.real_tables import samples, tables
from selr_core._runtime.cache import RESULTS

MOST_MODERATORS = 10


def smallest(frame: pd.DataFrame, seed: int) -> tuple[float, float, int]:
    """The smallest p-value before and after adjustment, over the table's own first columns."""
    own = [str(name) for name in frame if str(name).startswith("own ")][:MOST_MODERATORS]
    found = selr.screen(frame, y="y", x=["x"], moderators=own, resamples=99, seed=seed)
    return found["pvalue"].min(), found["pvalue_adjusted"].min(), int(found["pvalue"].count())


def moderated(columns: int) -> pd.DataFrame:
    """The effect of x depends on the first of many columns."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(1000, columns))).add_prefix("m")
    x = rng.normal(size=1000)
    return pd.concat(
        [frame, pd.DataFrame({"x": x, "y": x * (1 + 0.2 * frame["m0"]) + rng.normal(size=1000)})], axis=1
    )


def timing() -> None:
    data, seconds = moderated(20), []
    for _ in range(2):  # the first round warms up
        RESULTS.clear()
        started = time.perf_counter()
        for name in data.columns[:20]:
            selr.selr_test(
                data[["y", "x", name]], y="y", u=name, x=["x"], null={"x": "constant"}, bandwidth="adaptive"
            )
        between = time.perf_counter()
        selr.screen(data, y="y", x=["x"])
        seconds = [(between - started) / 20, time.perf_counter() - between]
    print(
        f"Twenty moderators of 1,000 rows take {seconds[1] / seconds[0]:.1f} times one test "
        f"({seconds[0]:.2f} s)."
    )
    print(f"Among 200:\n{selr.screen(moderated(200), y='y', x=['x']).head(2)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--timing", action="store_true")
    options = parser.parse_args()
    if options.timing:
        return timing()
    frames = samples(tables(), options.seed, 1, placebo=True)
    found = np.array(Parallel(-1)(delayed(smallest)(frame, seed) for seed, frame in enumerate(frames)))
    alone, adjusted, tried = found[found[:, 2] > 1].T
    print(f"{len(tried)} tables, with {tried.mean():.1f} moderators on average.")
    print(
        f"Any finding: {np.mean(alone <= 0.05):.3f} before adjustment, {np.mean(adjusted <= 0.05):.3f} after."
    )
    return None


if __name__ == "__main__":
    main()
