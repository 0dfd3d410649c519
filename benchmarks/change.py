"""Whether the contrast shows what the test found, and whether the band holds the curve, on random shapes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit
from scipy.stats import rankdata

import selr_core as selr
from benchmarks.simulation import report
from selr_core._types import Array

# Of U, from 0 to 1, and a random place along it.
SHAPES: dict[str, Callable[..., Array]] = {
    "line": lambda t, place: t,
    "kink": lambda t, place: np.maximum(t - place, 0),
    "saturating": lambda t, place: np.exp(-3 * t / place),
    "ramp": lambda t, place: expit((t - place) / 0.05),
    "hump": lambda t, place: np.exp(-(((t - place) / 0.2) ** 2)),
    "bump": lambda t, place: np.exp(-(((t - place) / 0.08) ** 2)),
    "wave": lambda t, place: np.sin(2 * np.pi * (t + place)),
    "quick wave": lambda t, place: np.sin(4 * np.pi * (t + place)),
}


def sample(rng: Generator, strength: float) -> tuple[pd.DataFrame, dict[str, Any], Callable[[Array], Array]]:
    """Rows, their model and the true curve, which a test that knew its shape would find with this t ratio."""
    n, family = (
        int(np.exp(rng.uniform(np.log(150), np.log(1000)))),
        rng.choice(["gaussian"] * 3 + ["binomial"]),
    )
    u, x = rng.beta(*[(1, 1), (3, 3), (1.5, 3)][rng.integers(3)], n), rng.permutation(np.arange(n) % 2)
    shape = partial(list(SHAPES.values())[rng.integers(len(SHAPES))], place=rng.uniform(0.25, 0.75))
    size = strength * (4 if family == "binomial" else 2) / np.sqrt(n) / shape(u).std()

    def curve(at: Array) -> Array:
        return 0.3 + size * (shape(at) - shape(u).mean())

    eta = 0.5 * np.sin(4 * u) + (x - 0.5) * curve(u)
    noise = rng.normal(size=n) * (0.5 + rankdata(u) / n) ** rng.integers(2)
    y = 1.0 * (rng.random(n) < expit(eta)) if family == "binomial" else eta + noise
    model = {
        "y": "y",
        "u": "u",
        "x": ["x"],
        "family": family,
        "bandwidth": "adaptive",
        "weighting": "variance",
    }
    return pd.DataFrame({"y": y, "u": u, "x": x}), model, curve


def outcome(strength: float, rng: Generator) -> list[float]:
    data, model, curve = sample(rng, strength)
    test = selr.selr_test(data, **model, null={"x": "constant"}, resamples=199, seed=int(rng.integers(2**31)))
    fit = selr.fit(data, **model)
    lower, upper, truth = (
        fit.simultaneous_lower["x"],
        fit.simultaneous_upper["x"],
        curve(fit.curves.index.to_numpy()),
    )
    shown = bool((test.change["lower"] > 0).any() or (test.change["upper"] < 0).any())
    return [
        test.pvalue <= 0.05,
        shown,
        not ((truth < lower) | (truth > upper)).any(),
        (upper - lower).median(),
    ]


if __name__ == "__main__":
    cases = {f"t = {strength}": partial(outcome, strength) for strength in (0, 2, 3.5, 6)}
    report(cases, ["Rejected", "The contrast excludes 0", "The band holds the curve", "Its width"])
