"""How often 95% bands hold a sine-shaped slope: everywhere at once, and point by point.

The last column is how often the check for too wide a bandwidth speaks.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import selr_core as selr
from benchmarks.simulation import Design, report

SINE = Design(n=400, intercept="u", slope="sin(2*pi*u)", variance="0.25+u^2")
SERIES = replace(SINE, u_law="time", autocorrelation=0.5)


def covered(design: Design, arguments: dict[str, Any], generator: np.random.Generator) -> list[float]:
    data, seed = design.sample(generator), int(generator.integers(2**31))
    result = selr.fit(data, y="y", u="u", x=["x"], seed=seed, **arguments)
    angle = 2 * np.pi * result.curves.index.to_numpy()
    shares = []
    for bands, truth in ((result, np.sin(angle)), (result.derivative, 2 * np.pi * np.cos(angle))):
        drawn = bands.curves["x"].notna()  # a gap in the curve claims nothing
        whole = (bands.simultaneous_lower["x"] <= truth) & (truth <= bands.simultaneous_upper["x"])
        each = (bands.lower["x"] <= truth) & (truth <= bands.upper["x"])
        shares += [whole[drawn].all(), each[drawn].mean()]
    return [*shares, any(check.code == "oversmoothed" for check in result.checks)]


CASES: dict[str, tuple[Design, dict[str, Any]]] = {
    "variance 0.25 + u^2": (SINE, {}),
    "variance 1 + 100 u^2": (replace(SINE, variance="1+100*u^2"), {}),
    "variance 0.2 + x^2": (replace(SINE, variance="0.2+x^2"), {}),
    "weighted, variance 1 + 100 u^2": (replace(SINE, variance="1+100*u^2"), {"weighting": "variance"}),
    "G robust, t3 errors": (replace(SINE, errors="t3"), {"g": "robust"}),
    "G median": (SINE, {"g": "median"}),
    "50 clusters": (replace(SINE, clusters=50), {"cluster": "group"}),
    "AR(1) at 0.5, U is time": (SERIES, {"dependence": "serial"}),
    "n = 100": (replace(SINE, n=100), {}),
    "bandwidth 0.15": (SINE, {"bandwidth": 0.15}),
    "bandwidth 0.09": (SINE, {"bandwidth": 0.09}),
    "bandwidth 0.06": (SINE, {"bandwidth": 0.06}),
    "hard: AR(1) at 0.5, bandwidth 0.09": (SERIES, {"dependence": "serial", "bandwidth": 0.09}),
    "hard: G median, variance 0.2 + x^2": (replace(SINE, variance="0.2+x^2"), {"g": "median"}),
    "hard: variance 0.01": (replace(SINE, variance="0.01"), {}),
    "variance 0.01, cross-validated": (replace(SINE, variance="0.01"), {"bandwidth": "cv"}),
}

if __name__ == "__main__":
    columns = ["Simultaneous", "Pointwise", "Derivative, simultaneous", "Derivative, pointwise", "Warned"]
    report({name: partial(covered, *case) for name, case in CASES.items()}, columns)
