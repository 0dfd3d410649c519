"""How often a change that is not there is claimed, with no decisive check to stop the reader."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from numpy.random import Generator

import selr_core as selr
from benchmarks import confounded, grouped
from benchmarks.larger_models import bent
from benchmarks.simulation import RESAMPLES, report


def claims(result: selr.SelrResult) -> list[float]:
    """Whether it rejects, and whether it does so unchecked. So few resamples are often near the level."""
    stopped = any(check.decisive and check.code != "near_level" for check in result.checks)
    return [result.pvalue <= 0.05, result.pvalue <= 0.05 and not stopped]


def outcome(
    sample: Callable[[Generator], pd.DataFrame], model: dict[str, Any], rng: Generator
) -> list[float]:
    question: dict[str, Any] = {"x": ["x"], "null": {"x": "constant"}, "bandwidth": "adaptive", **model}
    seed = int(rng.integers(2**31))
    return claims(selr.selr_test(sample(rng), y="y", u="u", resamples=RESAMPLES, seed=seed, **question))


CONTROL, CLUSTERED, WITHIN = {"controls": ["c"]}, {"cluster": "group"}, {"fixed_effects": ["group"]}
CASES: dict[str, tuple[Callable[[Generator], pd.DataFrame], dict[str, Any]]] = {
    "Schools, no cluster given": (grouped.schools, {}),
    "Countries' slopes, no cluster given": (grouped.countries, {}),
    "The same with fixed effects": (grouped.countries, WITHIN),
    "Schools' slopes, clustered by room": (grouped.classrooms, {"cluster": "room"}),
    "Subjects by items, clustered by subject": (grouped.subjects_by_items, {"cluster": "subject"}),
    "A parabola in x": (bent, {}),
    "A logarithm in x": (partial(bent, logarithm=True), {}),
    "A control's effect changes": (confounded.changing_control, CONTROL),
    "The real moderator is a control": (confounded.other_moderator, CONTROL),
    "Two X's interact": (confounded.two_xs, {"x": ["x", "w"]}),
    "Groups have their own trends": (confounded.own_trends, WITHIN),
    "The same, clustered": (confounded.own_trends, WITHIN | CLUSTERED),
    "Units have their own slopes": (confounded.own_slopes, WITHIN | CLUSTERED),
    "A constant ratio": (confounded.constant_ratio, {}),
    "A ceiling": (confounded.ceiling, {}),
    "A missing-value code": (confounded.outlying, {}),
    "A real change, beside five innocent controls": (
        confounded.innocent,
        {"controls": [f"c{k}" for k in range(5)]},
    ),
}

if __name__ == "__main__":
    cases = {name: partial(outcome, *case) for name, case in CASES.items()}
    report(cases, ["Rejected", "With no decisive check"])
