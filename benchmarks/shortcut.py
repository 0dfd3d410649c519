"""The resamples' quadratic form against the full solver, on the same resamples of the same data."""

import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

import selr_core as selr
from benchmarks.simulation import Design
from selr_core._cache import RESULTS
from selr_core._inference import procedure

BASE, SAMPLES, RESAMPLES = Design(n=20_000), 2, 199
CASES = {
    "Normal noise": (BASE, {}),
    "Adaptive": (BASE, {"bandwidth": "adaptive"}),
    "Exponential noise": (replace(BASE, errors="exponential"), {}),
    "Lognormal noise": (replace(BASE, errors="lognormal"), {"bandwidth": "adaptive"}),
    "A category of 8%": (replace(BASE, share=0.08), {"bandwidth": "adaptive"}),
    "500 clusters": (replace(BASE, clusters=500), {"cluster": "group"}),
    "A bending baseline, x rises with u": (replace(BASE, intercept="sin(6*pi*u)", drift=3), {}),
}


def compare(design: Design, settings: dict[str, str], seed: int) -> tuple[float, float, float]:
    """The share of windows that took the shortcut, the gap in p, and the ratio of the 95% points."""
    data, results = design(np.random.default_rng(seed)), []
    for fewest in (procedure.FEWEST_ROWS, np.inf):
        RESULTS.clear()
        with patch.object(procedure, "FEWEST_ROWS", fewest):
            model = {"y": "y", "u": "u", "x": ["x"], "null": {"x": "constant"}, "resamples": RESAMPLES}
            results.append(selr.selr_test(data, **model, **settings))
    quick, full = results
    taken = re.search(r"In (\d+) of (\d+) windows, rows are", " ".join(quick.notes))
    ratio = np.quantile(quick.null_statistics, 0.95) / np.quantile(full.null_statistics, 0.95)
    return int(taken[1]) / int(taken[2]) if taken else 0, abs(quick.pvalue - full.pvalue), ratio


if __name__ == "__main__":
    print("| Case | Windows | Largest gap in p | The 95% point, over the solver's |\n|---|---|---|---|")
    for name, case in CASES.items():
        shares, gaps, ratios = np.transpose(
            Parallel(-1)(delayed(compare)(*case, seed) for seed in range(SAMPLES))
        )
        print(
            f"| {name} | {shares.mean():.0%} | {gaps.max():.3f} | {ratios.min():.3f} to {ratios.max():.3f} |"
        )
