"""How often 95% bands hold a sine-shaped slope: everywhere at once, and point by point.

Each design is fitted with the kernel, and adaptively. Widths are the simultaneous band's median.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import selr_core as selr
from benchmarks import larger_models
from benchmarks.simulation import Design, report

SINE = Design(n=400, intercept="u", slope="sin(2*pi*u)", variance="0.25+u^2")
SERIES = replace(SINE, u_law="time", autocorrelation=0.5)
RESAMPLES = 299
Sampler = Callable[[Generator], pd.DataFrame]


def covered(sample: Sampler, arguments: dict[str, Any], generator: Generator) -> list[float]:
    data, seed = sample(generator), int(generator.integers(2**31))
    result = selr.fit(data, y="y", u="u", x=["x"], seed=seed, resamples=RESAMPLES, **arguments)
    angle = 2 * np.pi * result.curves.index.to_numpy()
    drawn, shares = result.curves["x"].notna(), []  # a gap in the curve claims nothing
    for bands, truth in ((result, np.sin(angle)), (result.derivative, 2 * np.pi * np.cos(angle))):
        whole = (bands.simultaneous_lower["x"] <= truth) & (truth <= bands.simultaneous_upper["x"])
        each = (bands.lower["x"] <= truth) & (truth <= bands.upper["x"])
        shares += [whole[drawn].all(), each[drawn].mean() if drawn.any() else 1]
    width = (result.simultaneous_upper - result.simultaneous_lower)["x"].median()
    return [*shares, np.nan_to_num(width), 1 - drawn.mean()]


def with_sine(constant: Sampler, generator: Generator) -> pd.DataFrame:
    """A design whose slope is 1, with the sine in its place."""
    data = constant(generator)
    return data.assign(y=data["y"] + (np.sin(2 * np.pi * data["u"]) - 1) * data["x"])


def outcomes(
    generator: Generator, level: float = 0, n: int = 600, counts: bool = False, shared: float = 0
) -> pd.DataFrame:
    """Two groups. Counts are negative binomial; `shared` is the spread of levels of 40 rows."""
    u, x, group = generator.random(n), 1.0 * (generator.random(n) < 0.5), np.arange(n) % (n // 40)
    eta = level + u - 0.5 + np.sin(2 * np.pi * u) * x + shared * generator.normal(size=n)[group]
    y = (
        generator.poisson(np.exp(eta) * generator.gamma(2, 0.5, n))
        if counts
        else generator.random(n) < expit(eta)
    )
    return pd.DataFrame({"y": 1 * y, "u": u, "x": x, "group": group})


DESIGNS: dict[str, tuple[Sampler, dict[str, Any]]] = {
    "variance 0.25 + u^2": (SINE.sample, {}),
    "variance 1 + 100 u^2": (replace(SINE, variance="1+100*u^2").sample, {}),
    "the same, weighted": (replace(SINE, variance="1+100*u^2").sample, {"weighting": "variance"}),
    "variance 0.2 + x^2": (replace(SINE, variance="0.2+x^2").sample, {}),
    "variance 0.01": (replace(SINE, variance="0.01").sample, {}),
    "n = 100": (replace(SINE, n=100).sample, {}),
    "n = 20,000": (replace(SINE, n=20_000).sample, {}),
    "G robust, t3 errors": (replace(SINE, errors="t3").sample, {"g": "robust"}),
    "G median": (SINE.sample, {"g": "median"}),
    "G median, variance 0.2 + x^2": (replace(SINE, variance="0.2+x^2").sample, {"g": "median"}),
    "50 clusters": (replace(SINE, clusters=50).sample, {"cluster": "group"}),
    "AR(1) at 0.5, U is time": (SERIES.sample, {"dependence": "serial"}),
    "fixed effects": (partial(with_sine, larger_models.panel), {"fixed_effects": ["group"]}),
    "sampling weights": (partial(with_sine, larger_models.surveyed), {"sample_weights": "w"}),
    "yes/no": (outcomes, {"family": "binomial"}),
    "yes/no, rare": (partial(outcomes, level=-2.5), {"family": "binomial"}),
    "counts": (partial(outcomes, counts=True), {"family": "poisson"}),
    "counts, fixed effects": (
        partial(outcomes, counts=True, shared=0.5),
        {"family": "poisson", "fixed_effects": ["group"]},
    ),
}
CASES = {
    f"{name}; {kind}": (sample, arguments | {"bandwidth": bandwidth})
    for kind, bandwidth in (("kernel", None), ("adaptive", "adaptive"))
    for name, (sample, arguments) in DESIGNS.items()
} | {
    "bandwidth 0.15": (SINE.sample, {"bandwidth": 0.15}),
    "bandwidth 0.09": (SINE.sample, {"bandwidth": 0.09}),
    "variance 0.01, cross-validated": (replace(SINE, variance="0.01").sample, {"bandwidth": "cv"}),
    "bandwidth 0.06": (SINE.sample, {"bandwidth": 0.06}),
    "AR(1) at 0.5, bandwidth 0.09": (SERIES.sample, {"dependence": "serial", "bandwidth": 0.09}),
}

if __name__ == "__main__":
    columns = ["Whole", "Pointwise", "Derivative, whole", "Derivative, pointwise", "Width", "Gaps"]
    report({name: partial(covered, *case) for name, case in CASES.items()}, columns)
