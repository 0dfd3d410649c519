"""The resamples' quadratic form against the full solver, on the same resamples of the same data."""

import argparse
import re
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import selr_core as selr
from benchmarks.hunt import NullDesign
from benchmarks.simulation import Design
from selr_core._api.rivals import first_verdict
from selr_core._model.spec import Spec
from selr_core._runtime import cache as _cache
from selr_core._test import shortcut

MODEL: dict[str, Any] = {"y": "y", "u": "u", "x": ["x"], "null": {"x": "constant"}}
BASE, SAMPLES = Design(n=20_000), 2
CASES = {
    "Normal noise": (BASE, {}),
    "Adaptive": (BASE, {"bandwidth": "adaptive"}),
    "Exponential noise": (replace(BASE, errors="exponential"), {}),
    "Lognormal noise": (replace(BASE, errors="lognormal"), {"bandwidth": "adaptive"}),
    "A category of 8%": (replace(BASE, share=0.08), {"bandwidth": "adaptive"}),
    "500 clusters": (replace(BASE, clusters=500), {"cluster": "group"}),
    "A bending baseline, x rises with u": (replace(BASE, intercept="sin(6*pi*u)", drift=3), {}),
    "G median": (BASE, {"g": "median"}),
    "G symmetry": (replace(BASE, n=8000), {"g": "symmetry", "bandwidth": "adaptive"}),
    "G zero skew": (replace(BASE, n=8000), {"g": "zero_skew"}),
    "G a quantile, lognormal noise": (replace(BASE, errors="lognormal"), {"g": selr.Quantile(0.8)}),
    "30 clusters": (replace(BASE, clusters=30), {"cluster": "group"}),
}
BANDS = [0, 0.01, 0.1, 0.25, 1]


def compare(data: pd.DataFrame, settings: dict[str, Any]) -> dict[str, float]:
    results, seconds = [], []
    for off in ({}, {"LEAST_WORK": np.inf}):
        _cache.RESULTS.clear()
        start = time.process_time()
        with patch.dict(vars(shortcut), off):
            results.append(first_verdict(selr.selr_test, data, Spec(**MODEL, **settings), None))
        seconds.append(time.process_time() - start)
    quick, full = results
    taken = re.search(r"In (\d+) of (\d+) windows, rows are", " ".join(quick.notes))
    return {
        "windows": int(taken[1]) / int(taken[2]) if taken else 0,
        "p": full.pvalue,
        "gap": quick.pvalue - full.pvalue,
        "flipped": (quick.pvalue <= 0.05) != (full.pvalue <= 0.05),
        "critical": np.quantile(quick.null_statistics, 0.95) / np.quantile(full.null_statistics, 0.95),
        "speed": seconds[1] / seconds[0],
    }


def many_rows() -> None:
    print("| Case | Windows | Largest gap in p | The 95% point, over the solver's | Times as fast |")
    print("|---" * 5 + "|")
    for name, (design, settings) in CASES.items():
        samples = (design(np.random.default_rng(seed)) for seed in range(SAMPLES))
        found = pd.DataFrame(Parallel(-1)(delayed(compare)(data, settings) for data in samples))
        print(
            f"| {name} | {found.windows.mean():.0%} | {found.gap.abs().max():.3f} | "
            f"{found.critical.min():.3f} to {found.critical.max():.3f} | {found.speed.mean():.1f} |",
            flush=True,
        )


def random_design(seed: list[int]) -> dict[str, float]:
    """Most Gaussian outcomes get a changing effect, so that small p-values are common."""
    rng = np.random.default_rng(seed)
    data, settings = NullDesign.at_random(rng).sample(rng)
    settings["bandwidth"] = rng.choice(np.array(["adaptive", "adaptive", None, "multiscale"]))
    if settings["family"] == "gaussian":
        change = (data.x - data.x.mean()) / data.x.std() * np.cos(5 * data.u.rank(pct=True))
        data["y"] += rng.uniform(0, 6) / len(data) ** 0.5 * change
        settings["g"] = str(rng.choice(["mean", "mean", "mean", "robust", "median", "symmetry", "zero_skew"]))
    with suppress(selr.InputError):
        return compare(data, settings)
    return {}


def random_designs(count: int, seed: int) -> None:
    found = pd.DataFrame(Parallel(-1)(delayed(random_design)([seed, k]) for k in range(count))).dropna()
    print("| The solver's p | Designs | The same p | Mean gap | Largest gap |\n|---|---|---|---|---|")
    for band, gaps in found.gap.groupby(pd.cut(found.p, BANDS), observed=True):
        same = np.mean(gaps == 0)
        print(f"| {band} | {len(gaps)} | {same:.0%} | {gaps.mean():.4f} | {gaps.abs().max():.3f} |")
    print(f"{found.flipped.sum()} of {len(found)} verdicts at 5% differ. Quantiles:")
    print(found[["critical", "speed"]].quantile([0, 0.05, 0.5, 0.95, 1]).round(3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=0, help="this many at random, in place of many rows")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random_designs(options.designs, options.seed) if options.designs else many_rows()
