"""How often the check for a bend in x speaks, and what the verdict then claims. x's effect never changes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from numpy.random import Generator

import selr_core as selr
from benchmarks.larger_models import bent
from benchmarks.simulation import RESAMPLES, Design, report


def outcome(sample: Callable[[Generator], pd.DataFrame], generator: Generator) -> list[float]:
    question: dict[str, Any] = {"null": {"x": "constant"}, "bandwidth": "adaptive", "resamples": RESAMPLES}
    result = selr.selr_test(sample(generator), y="y", u="u", x=["x"], **question)
    allowing = [check.pvalue or 0 for check in result.checks if check.code == "curved"]
    return [bool(allowing), result.pvalue <= 0.05, max([result.pvalue, *allowing]) <= 0.05]


CASES: dict[str, Callable[[Generator], pd.DataFrame]] = {
    "a parabola": bent,
    "a logarithm": partial(bent, logarithm=True),
    "straight, x rises with u": Design(n=400, drift=2),
}

if __name__ == "__main__":
    columns = ["The check speaks", "Rejected, with the bend ignored", "The verdict claims a change"]
    report({name: partial(outcome, sample) for name, sample in CASES.items()}, columns)
