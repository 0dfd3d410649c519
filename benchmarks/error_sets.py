"""The study pages' shared draws beside a draw for each replication: the same power, and honest limits?"""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import selr_core as selr
from selr_core._analysis.study_options import StudyOptions
from selr_core._analysis.study_plans import REPLICATIONS, error_sets

WAVE = selr.Scenario(200, {"Intercept": "sin(2*pi*u)", "x": "1+r*cos(2*pi*u)"})
TRIAL = selr.Scenario(200, {"Intercept": "u-1", "x": "1+r*(u-0.5)"}, binary=("x",))
METHOD: dict[str, Any] = {"null": {"x": "constant"}, "bandwidth": "adaptive", "weighting": "variance"}


def cases() -> dict[str, tuple[Any, float, dict[str, Any]]]:
    """Each population, an effect size of middling power, and what differs in its method."""
    birds = selr.fit(selr.load_example("penguins"), y="Body mass", u="Flipper length", x=["Sex"], resamples=0)
    steady = {"Sex": "constant"}
    return {
        "Even noise": (WAVE, 0.3, {}),
        "Variance 1 + 30u², skewed": (replace(WAVE, variance="1+30*u^2", errors="skewed"), 0.7, {}),
        "60 rows": (replace(TRIAL, n=60), 4, {}),
        "The median, heavy tails": (replace(WAVE, errors="t"), 0.2, {"g": "median"}),
        "Symmetry, one bandwidth": (WAVE, 0.35, {"g": "symmetry", "bandwidth": None}),
        "Yes/no, 100 rows": (replace(TRIAL, n=100, family="binomial"), 6, {}),
        "Counts": (replace(TRIAL, family="poisson", dispersion=0.5), 3, {}),
        "Fitted to the penguins": (selr.scenario_from_fit(birds, steady), 1.5, {"null": steady}),
    }


def row(replications: int, seed: int, sets: int, **given: Any) -> pd.Series:
    return selr.power_study(replications=replications, seed=seed, error_sets=sets, **given).table.iloc[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=10, help="of the page's size, each with its own seed")
    parser.add_argument("--separate", type=int, default=1000, help="replications with their own draws")
    parser.add_argument("--seed", type=int, default=0)
    options, size = parser.parse_args(), REPLICATIONS["power"]
    print(
        "| Case | 95% point, shared over separate | Power, separate | Shared | Width of its limits | Cover |"
    )
    print("|---" * 6 + "|")
    for name, (population, r, changes) in cases().items():
        given = {"scenario": population, "r": r, **METHOD, **changes}
        separate = row(options.separate, options.seed, 1, **given)
        seeds = options.seed + 1 + np.arange(options.studies)
        shared = pd.DataFrame(
            [row(size, int(seed), error_sets(size, StudyOptions()), **given) for seed in seeds]
        )
        alone = row(size, options.seed, 1, **given)
        widths = (shared.selr_high - shared.selr_low).mean() / (alone.selr_high - alone.selr_low)
        covered = ((shared.selr_low <= separate.selr) & (separate.selr <= shared.selr_high)).sum()
        print(
            f"| {name} | {shared.selr_critical.mean() / separate.selr_critical:.2f} | {separate.selr:.2f} | "
            f"{shared.selr.mean():.2f} | {widths:.2f} | {covered} of {len(shared)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
