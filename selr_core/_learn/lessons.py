"""The simulations behind the Learn page's lessons. Those without an X test that a curve is zero."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from selr_core._api.curves import fit
from selr_core._model.design import INTERCEPT
from selr_core._model.spec import Spec
from selr_core._studies.engine import Cell, Plan, Simulated
from selr_core._studies.inputs import study_spec
from selr_core._studies.jobs import Study
from selr_core._studies.null import NullStudy, plan_null_study
from selr_core._studies.population import Draw
from selr_core._studies.rates import calibrated_rate, refusal_notes
from selr_core._studies.scenario import PAPER_WAVE, Scenario
from selr_core._types import Array

LEVEL = 0.05
WILD_SHARE, WILD_FACTOR = 0.1, 10


@dataclass(frozen=True)
class WithOutliers(Scenario):
    """The same sample, but for a few errors that are blown up."""

    def standard_errors(self, draw: Draw) -> Array:
        return super().standard_errors(draw) * np.where(draw.uniform < WILD_SHARE, WILD_FACTOR, 1)


@dataclass(frozen=True)
class RisingWithU(Scenario):
    """X rises with U, and its effect has the same `bend` at every U."""

    bend: float = 0.0

    def _draw(self, rng: np.random.Generator, n: int) -> Draw:
        draw = super()._draw(rng, n)
        draw.x[:, 1] = 0.8 * draw.x[:, 1] + 2.5 * (draw.u - 0.5)
        return draw

    def signal(self, draw: Draw, r: float) -> Array:
        return super().signal(draw, r) + r * self.bend * draw.x[:, 1] ** 2


@dataclass(frozen=True)
class SelfSelected(Scenario):
    """Rows that are high in the control, the last term, are likelier to have X = 1."""

    def _draw(self, rng: np.random.Generator, n: int) -> Draw:
        draw = super()._draw(rng, n)
        draw.x[:, 1] = 0.7 * draw.x[:, 1] + draw.x[:, 2] > 0
        return draw


EFFECT = 0.55
WAVE = Scenario(200, {INTERCEPT: PAPER_WAVE})
BANDWIDTHS = (0.05, 0.1, 0.2, 0.4, 0.8)

EVEN = Scenario(200, {INTERCEPT: "0"})
NOISE_KINDS = {
    "Even noise": EVEN,
    "Growing noise": replace(EVEN, variance="1 + 100*u^2"),
    "Heavy tails": replace(EVEN, errors="t"),
    "Skewed noise": replace(EVEN, errors="skewed"),
}
NOISE_GROWTHS = {
    "Even noise": EVEN,
    **{f"Grows {times}-fold": replace(EVEN, variance=f"{times}^(2*u)") for times in (3, 10, 100)},
}

_SWING = {INTERCEPT: "r*sin(2*pi*u)"}
OUTLIER_CASES = {"Clean data": Scenario(100, _SWING), "With outliers": WithOutliers(100, _SWING)}
OUTLIER_BANDWIDTH = 0.35
FITS = {"The ordinary fit": "mean", "The robust fit": "robust"}

BEND_CASES = {
    "Bend, no change": RisingWithU(200, {INTERCEPT: "0", "x": "1"}, variance="0.2", bend=0.7),
    "Change, no bend": RisingWithU(200, {INTERCEPT: "0", "x": "1 + 2*r*(u-0.5)"}, variance="0.2"),
}
BEND_FITS = {"X's effect taken as straight": (), "Allowing for a bend": ("x",)}

CONTROL_CASES = {
    "Wealth's effect changes": SelfSelected(200, {INTERCEPT: "0", "x": "1", "c": "3*r*u"}, variance="0.2"),
    "X's effect changes": SelfSelected(
        200, {INTERCEPT: "0", "x": "1 + 3*r*(u-0.5)", "c": "0.8"}, variance="0.2"
    ),
}
CONTROL_FITS = {"Adjusting for wealth": (), "Letting wealth interact": ("c",)}


@dataclass(frozen=True, eq=False)
class Example:
    """One sample, the curve that made it, and fits of it with their root mean square distance from that."""

    points: pd.Series
    truth: pd.Series
    curves: dict[str, pd.Series]
    misses: dict[str, float]


@dataclass(frozen=True, eq=False)
class Detections:
    """`table` has the index (case, method), and rate, rate_low and rate_high: the power at size LEVEL."""

    table: pd.DataFrame
    replications: int
    notes: tuple[str, ...]


def example(scenario: Scenario, seed: int, fits: Mapping[str, tuple[str, float]] | None = None) -> Example:
    """`fits` gives each fit's name its G and its bandwidth."""
    data = scenario.sample(seed, EFFECT)
    at = np.linspace(data["u"].min(), data["u"].max(), 151)
    truth = scenario.true_curves(at, EFFECT)[INTERCEPT]
    curves = {
        name: fit(data, y="y", u="u", g=g, bandwidth=bandwidth, at=at, resamples=0).curves[INTERCEPT]
        for name, (g, bandwidth) in (fits or {}).items()
    }
    misses = {
        name: float(np.sqrt(((curve - truth.to_numpy()) ** 2).mean())) for name, curve in curves.items()
    }
    return Example(data.set_index("u")["y"], truth, curves, misses)


def plan_noise(laws: Mapping[str, Scenario], replications: int = 1000) -> Study[NullStudy]:
    """A null study under `laws`, in plain names. Those that change the variance must come first."""
    first, *others = laws.values()
    variances = [law.variance for law in others if law.variance != first.variance]
    errors = [law.errors for law in others if law.errors != first.errors]
    study = plan_null_study(first, study_spec("zero"), variances, errors, LEVEL, replications)

    def summarise(simulated: Simulated) -> NullStudy:
        found = study.summarise(simulated)
        names = dict(zip(found.table.index, laws, strict=True))
        samples = found.samples.assign(law=found.samples["law"].map(names))
        return replace(found, table=found.table.rename(index=names), samples=samples)

    return replace(study, summarise=summarise)


def plan_bandwidths(replications: int = 300) -> Study[Detections]:
    methods = {f"{width:g}": study_spec("zero", bandwidth=width) for width in BANDWIDTHS}
    return _plan_detections({"SELR": WAVE}, methods, replications)


def plan_outliers(replications: int = 300) -> Study[Detections]:
    methods = {name: study_spec("zero", g=g, bandwidth=OUTLIER_BANDWIDTH) for name, g in FITS.items()}
    return _plan_detections(OUTLIER_CASES, methods, replications)


def bend_example(seed: int) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """A sample with a bend and no change, and X's effect along U by each fit."""
    data = next(iter(BEND_CASES.values())).sample(seed, EFFECT)
    return data, {
        name: fit(data, y="y", u="u", x=["x"], curved=curved, bandwidth=0.5, resamples=0).curves["x"]
        for name, curved in BEND_FITS.items()
    }


def plan_bend(replications: int = 100) -> Study[Detections]:
    methods = {name: study_spec({"x": "constant"}, curved=curved) for name, curved in BEND_FITS.items()}
    return _plan_detections(BEND_CASES, methods, replications)


def control_example(seed: int) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """A sample in which only the control's effect changes, and X's effect along U by each fit."""
    data = next(iter(CONTROL_CASES.values())).sample(seed, EFFECT)
    fitted = partial(fit, data, y="y", u="u", x=["x"], controls=["c"], bandwidth=0.5, resamples=0)
    return data, {name: fitted(interacting=columns).curves["x"] for name, columns in CONTROL_FITS.items()}


def plan_control(replications: int = 100) -> Study[Detections]:
    methods = {
        name: study_spec({"x": "constant"}, x=["x"], controls=["c"], interacting=columns)
        for name, columns in CONTROL_FITS.items()
    }
    return _plan_detections(CONTROL_CASES, methods, replications)


def _plan_detections(
    cases: Mapping[str, Scenario], methods: Mapping[str, Spec], replications: int
) -> Study[Detections]:
    variants = tuple((scenario, r) for scenario in cases.values() for r in (0.0, EFFECT))
    plan = Plan(tuple(Cell(variants, method) for method in methods.values()), replications, seed=0)
    return Study(plan, partial(_detections, list(cases), list(methods), [cell.n for cell in plan.cells]))


def _detections(cases: list[str], methods: list[str], sizes: list[int], simulated: Simulated) -> Detections:
    rows = {}
    for method, records in zip(methods, simulated.cells, strict=True):
        statistics = records["selr"].T
        for case, by_chance, with_effect in zip(cases, statistics[::2], statistics[1::2], strict=True):
            rows[case, method] = calibrated_rate(with_effect, by_chance, LEVEL).columns("rate")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["case", "method"])
    notes = refusal_notes(simulated, sizes, "count as not detected")
    return Detections(table, simulated.replications, tuple(notes))
