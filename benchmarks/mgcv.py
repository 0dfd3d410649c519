"""The adaptive fit and test beside R's mgcv, on the same samples. It needs Rscript and mgcv.

Each cell is SELR / mgcv, for the slope of y = sin(2 pi u) + a(u) x + e at 49 points.
"""

import argparse
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import selr_core as selr
from benchmarks.simulation import Design
from selr_core._formulas import parse_formula
from selr_core._runtime.cache import digest
from selr_core._types import Array

BASE = Design(n=400)
SHARES = np.linspace(0.02, 0.98, 49)
SHAPES = {
    # The band's constants were chosen on these six.
    "flat": BASE,
    "line": replace(BASE, slope="1 + 0.5*u"),
    "slow wave": replace(BASE, slope="1 + 0.22*cos(2*pi*u)"),
    "bump": replace(BASE, slope="1 + 0.6*exp(-100*(u-0.6)^2)"),
    "quick wave": replace(BASE, slope="1 + 0.35*cos(6*pi*u)"),
    "sine": replace(BASE, slope="sin(2*pi*u)"),
    "saturation": replace(BASE, slope="1 - exp(-8*u)"),
    "threshold": replace(BASE, slope="0.2*tanh(25*(u-0.35))"),
    "late kink": replace(BASE, slope="3*max(u-0.75, 0)"),
    "quickening wave": replace(BASE, slope="0.4*sin(14*u^2)"),
    "two groups": replace(BASE, slope="3*(u-0.5)^2 + 0.3*u", share=0.4),
    "long tail": replace(BASE, slope="0.25*log(u)", intercept="sqrt(u)", u_law="lognormal"),
    "100 rows": replace(BASE, slope="0.5*sin(5*u)", n=100),
}


def ours(data: pd.DataFrame, at: Array, seed: int, test: bool) -> Array:
    model: dict[str, Any] = {"y": "y", "u": "u", "x": ["x"], "bandwidth": "adaptive", "seed": seed}
    fit = selr.fit(data, **model, at=at)
    pvalue = selr.selr_test(data, **model, null={"x": "constant"}).pvalue if test else np.nan
    return np.hstack([pvalue, fit.curves["x"], fit.simultaneous_lower["x"], fit.simultaneous_upper["x"]])


def theirs(samples: list[pd.DataFrame], at: Array, folder: Path) -> Array:
    script, rows = (
        Path(__file__).with_suffix(".R"),
        pd.concat(samples, keys=range(len(samples)), names=["sample"]),
    )
    answers = folder / f"{digest(script.read_bytes(), rows.to_numpy(), at)}.txt"
    if not answers.exists():
        rows.to_csv(folder / "samples.csv")
        np.savetxt(folder / "at.txt", at)
        subprocess.run(["Rscript", script, folder / "samples.csv", folder / "at.txt", answers], check=True)
    return np.loadtxt(answers)


def scores(found: Array, truth: Array) -> Array:
    curves, lower, upper = np.split(found[:, 1:], 3, axis=1)
    missed = ((truth < lower) | (truth > upper)).any(axis=1)
    errors = np.sqrt(np.nanmean(np.square(curves - truth), axis=1))
    rejected = np.where(np.isnan(found[:, 0]), np.nan, found[:, 0] <= 0.05)
    return np.array([errors.mean(), np.nanmean(upper - lower), 1 - missed.mean(), rejected.mean()])


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("only", nargs="*", help="run the shapes whose names contain any of these")
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder that keeps mgcv's answers between runs")
    parser.add_argument("--no-test", action="store_true", help="leave out SELR's test")
    options = parser.parse_args()
    print(
        f"| Shape ({options.samples:,} samples) | a(u) | Error | Width | Coverage | Rejected |\n{'|---' * 6}|"
    )
    for name, design in SHAPES.items():
        if options.only and not any(part in name for part in options.only):
            continue
        seeds = np.random.SeedSequence(options.seed).spawn(options.samples)
        samples = [design.sample(np.random.default_rng(seed)) for seed in seeds]
        at = SHARES if design.u_law == "uniform" else np.quantile(pd.concat(samples)["u"], SHARES)
        truth = parse_formula(design.slope)({"u": at})
        with tempfile.TemporaryDirectory() as folder:
            rival = scores(theirs(samples, at, options.keep or Path(folder)), truth)
        fits = (delayed(ours)(data, at, seed, not options.no_test) for seed, data in enumerate(samples))
        own = scores(np.array(Parallel(options.workers)(fits)), truth)
        cells = (
            f"{a:.{digits}f} / {b:.{digits}f}" for a, b, digits in zip(own, rival, (3, 3, 2, 2), strict=True)
        )
        print(f"| {name} | `{design.slope}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
