"""Tables of counts too large to write out: the adaptive test's size, and the average effect's coverage."""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

import selr_core as selr

EFFECT = 0.4
# The trials in the largest cell, the log odds along age, and the ages.
DESIGNS: dict[str, tuple[float, Any, Any]] = {
    "Common events, a wavy baseline": (1e6, lambda age: np.sin(age / 9), range(90)),
    "Deaths by age": (5e4, lambda age: age / 12 - 9, range(90)),
    "About 12,000 events": (3e4, lambda age: age / 90 - 6.05, range(90)),
}


def one(name: str, seed: list[int]) -> tuple[int, bool, bool]:
    (trials, baseline, ages), rng = DESIGNS[name], np.random.default_rng(seed)
    table = pd.MultiIndex.from_product([ages, [0, 1]], names=["u", "x"]).to_frame(index=False)
    table["trials"] = rng.poisson(trials * np.exp(-((table.u / 60) ** 4) - table.x * table.u / 90)) + 1
    table["y"] = rng.binomial(table.trials, expit(baseline(table.u) + EFFECT * table.x))
    model: dict[str, Any] = {"y": "y", "u": "u", "x": ["x"], "trials": "trials", "family": "binomial"}
    test = selr.selr_test(table, **model, null={"x": "constant"}, bandwidth="adaptive", resamples=199)
    average = selr.fit(table, **model, bandwidth="adaptive").average.loc["x"]
    return test.rows_used, test.pvalue <= 0.05, bool(average["lower"] <= EFFECT <= average["upper"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Design | Rows counted | Size | Coverage |\n|---|---|---|---|")
    for number, name in enumerate(DESIGNS):
        found = Parallel(-1)(delayed(one)(name, [options.seed, number, k]) for k in range(options.samples))
        rows, size, coverage = np.mean(found, axis=0)
        print(f"| {name} | {rows:,.0f} | {size:.3f} | {coverage:.2f} |", flush=True)
