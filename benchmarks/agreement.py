"""Whether the Power page studies the test that the Test page runs: both on the same samples."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import selr_core as selr
from benchmarks.simulation import screened
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.study_plans import study_model
from selr_core._studies.power import plan_power_study

_OWN = selr.Scenario(200, {"Intercept": "sin(2pi u)", "x": "0.5 + 0.6u^2"})
_START = Analysis.start(SimulationSource(_OWN))


def _with(curve: str, variance: str = "1", **changes: Any) -> Analysis:
    scenario = replace(_OWN, coefficients=_OWN.coefficients | {"x": curve}, variance=variance)
    return _START.changed(source=SimulationSource(scenario), **changes)


CASES = {
    "Adaptive, 0.5 + 0.6u²": _START,
    "Adaptive, a quick wave": _with("0.5cos(6pi u)"),
    "Adaptive, a step in growing noise": _with("1.2(u > 0.5)", "1 + 20u^2"),
    "Automatic, G robust, Epanechnikov": _with(
        "0.3cos(2pi u)", bandwidth_method="automatic", g="robust", kernel="epanechnikov"
    ),
}


def rejects(analysis: Analysis, seed: np.random.SeedSequence) -> bool:
    """The Test page's verdict on the sample that this replication of the study draws."""
    population = study_model(analysis).population
    draw = population.draw(np.random.default_rng(seed))
    data = pd.DataFrame({"y": population.outcomes(draw, [1])[0], "u": draw.u, "x": draw.x[:, 1]})
    arguments = runs.arguments(selr.selr_test, analysis) | {"resamples": 199, "seed": seed.spawn_key[0]}
    return screened(partial(selr.selr_test, data), arguments).pvalue <= analysis.level


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    samples = parser.parse_args().samples
    print("| Model and test | The Power page | The Test page |\n|---|---|---|")
    for name, case in CASES.items():
        model = study_model(case)
        row = plan_power_study(model.population, model.method, 1.0, replications=samples).run().table.iloc[0]
        seeds = np.random.SeedSequence(0).spawn(samples)
        rate = np.mean(Parallel(-1)(delayed(rejects)(case, seed) for seed in seeds))
        print(
            f"| {name} | {row.selr:.2f} ({row.selr_low:.2f} to {row.selr_high:.2f}) | {rate:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
