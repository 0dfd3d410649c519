"""How often a false null is rejected at the 5% level, by the default test and by its alternatives."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.simulation import Case, Design, report

RISING = "1+100*u^2"


def three_ways(case: Case, generator: np.random.Generator) -> list[float]:
    """The adaptive test, the automatic bandwidth and the paper's statistic at n^(-2/9), on one sample."""
    seed = int(generator.integers(2**63))
    assert isinstance(case.design, Design)
    bandwidths = ("adaptive", None, case.design.n ** (-2 / 9))
    tests = (replace(case, arguments=case.arguments | {"bandwidth": width}) for width in bandwidths)
    return [test(np.random.default_rng(seed))[0] for test in tests]


def default_only(case: Case, generator: np.random.Generator) -> list[float]:
    return [np.nan, case(generator)[0], np.nan]


WAVE, NOISY_WAVE = Design(slope="1+0.3*cos(2*pi*u)"), Design(slope="1+1.2*cos(2*pi*u)", variance=RISING)
HEAVY_WAVE, QUICK_WAVE = replace(WAVE, errors="t3"), Design(slope="1+0.5*cos(6*pi*u)")

# The defaults were chosen on the first two. The "new" designs played no part in that.
COMPARED = {
    "0.3 cos(2 pi u), variance 1, 999 resamples": Case(WAVE, {"resamples": 999}),
    "1.2 cos(2 pi u), variance 1 + 100 u^2, 999 resamples": Case(NOISY_WAVE, {"resamples": 999}),
    "new: 0.7 u, variance 1": Case(Design(slope="0.7*u")),
    "new: 0.9 sin(2 pi u), sd exp(3u)": Case(Design(slope="0.9*sin(2*pi*u)", variance="exp(6*u)")),
    "new: bump at 0.5, noisy at both ends": Case(
        Design(slope="1.2*exp(-30*(u-0.5)^2)", variance="1+60*(u-0.5)^2")
    ),
    "new: step at 0.7, variance 1 + 100 u^2": Case(Design(slope="4*(u>0.7)", variance=RISING)),
    "new: 0.5 cos(6 pi u), variance 1": Case(QUICK_WAVE),
}
ALONE = {
    "multi-scale, 0.3 cos(2 pi u)": Case(WAVE, {"bandwidth": "multiscale"}),
    "multi-scale, 0.5 cos(6 pi u)": Case(QUICK_WAVE, {"bandwidth": "multiscale"}),
    "t3 errors, G mean": Case(HEAVY_WAVE),
    "t3 errors, G robust": Case(HEAVY_WAVE, {"g": "robust"}),
    "moment test, exponential errors, n = 300": Case(Design(n=300, errors="exponential"), moments=True),
}

if __name__ == "__main__":
    cases = {name: partial(three_ways, case) for name, case in COMPARED.items()}
    cases |= {name: partial(default_only, case) for name, case in ALONE.items()}
    report(cases, ["Adaptive", "Automatic", "The paper's statistic at n^(-2/9)"])
