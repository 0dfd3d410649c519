"""The data that the Learn page walks through. Each has one curve or two groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._analysis.analysis import Analysis
from selr_core._data.examples import EXAMPLES
from selr_core._errors import InputError
from selr_core._learn.walkthrough import Walkthrough, walk_through
from selr_core._model.bandwidth import guide
from selr_core._model.columns import levels_of
from selr_core._model.design import INTERCEPT
from selr_core._model.design_builder import build_design, used_columns
from selr_core._model.spec import Clusters, Settings, Spec, as_cluster
from selr_core._report.names import Names
from selr_core._studies.scenario import Scenario
from selr_core._types import Progress

MOST_ROWS = 300
_SLEEP = Scenario(80, {INTERCEPT: "7 + 0.4*r*cos(2*pi*u)"}, variance="0.36")
_TRIAL = Scenario(140, {INTERCEPT: "6.6 - 0.6*u", "x": "1 + r*(0.8 - 1.6*u)"}, variance="0.25", binary=("x",))
_STOPS = 12
_FIRST_SHARE = 0.55  # of the automatic bandwidth, whose windows would cover most of a small sample


@dataclass(frozen=True, eq=False)
class Subject:
    frame: pd.DataFrame
    y: str
    u: str
    about: str
    null: str = "constant"
    null_is_true: bool | None = None  # known only for made-up data
    cluster: Clusters = None
    dependence: str | None = None
    x: str | None = None  # two groups, whose gap the null is about

    @property
    def names(self) -> Names:
        x = [self.x] if self.x else []
        return Names.of(self.frame, Spec(y=self.y, u=self.u, x=x), [INTERCEPT, *x])

    def bandwidths(self) -> tuple[list[float], float]:
        """Round numbers to choose among, and the one to start from."""
        spec = Spec(y=self.y, u=self.u, x=() if self.x is None else [self.x])
        marks = guide(build_design(self.frame, spec), spec)
        steps = np.geomspace(marks.smallest, max(marks.largest / 2, marks.automatic), _STOPS)
        stops = sorted({float(f"{step:.2g}") for step in steps})
        return stops, min(stops, key=lambda stop: abs(stop - _FIRST_SHARE * marks.automatic))

    def walk(self, bandwidth: float, progress: Progress | None = None) -> Walkthrough:
        return walk_through(
            self.frame,
            y=self.y,
            u=self.u,
            x=self.x,
            null=self.null,
            bandwidth=bandwidth,
            cluster=self.cluster,
            dependence=self.dependence,
            progress=progress,
        )


def trial(fades: bool, seed: int) -> Subject:
    sample = _TRIAL.sample(seed, r=float(fades))
    frame = pd.DataFrame({"Sleep": sample["y"], "Age": 20 + 60 * sample["u"], "Pill": sample["x"]})
    truth = "helps the young far more than the old" if fades else "adds an hour at every age"
    about = (
        f"Hours of sleep of {len(frame)} made-up people. About half took a sleeping pill, which in this "
        f"world {truth}."
    )
    return Subject(frame, "Sleep", "Age", about, null_is_true=not fades, x="Pill")


def made_up(dip: bool, seed: int) -> Subject:
    sample = _SLEEP.sample(seed, r=float(dip))
    frame = pd.DataFrame({"Sleep": sample["y"], "Age": 20 + 60 * sample["u"]})
    truth = "sleep really dips in middle age" if dip else "sleep is the same at every age"
    about = f"Hours of sleep of {len(frame)} made-up people, from a world where {truth}."
    return Subject(frame, "Sleep", "Age", about, null_is_true=not dip)


def penguins() -> Subject:
    example = EXAMPLES["penguins"]
    birds, y, u = example.load(), example.model["y"], example.model["u"]
    frame = birds.loc[birds["Species"] == "Gentoo", [y, u]].dropna()
    about = f"Body mass (g) and flipper length (mm) of {len(frame)} Gentoo penguins. Data: {example.credit}"
    return Subject(frame, y, u, about, null="linear")


def own_data(analysis: Analysis) -> Subject:
    y, u = analysis.spec().y, analysis.spec().u
    cluster = as_cluster(analysis.groupings[:1])
    frame = used_columns(analysis.frame(), Settings(y=y, u=u, cluster=cluster)).dropna()
    if levels_of(frame[u]) is not None or analysis.trials or analysis.frequencies:
        raise InputError(
            "These steps need single rows along a number or a date. Choose one of the other data."
        )
    about = f"{analysis.source.title}, as chosen on the Data page: {y} along {u}."
    if analysis.x:
        about += " The effects (X) are left out here, so this is not the Test page's question."
    if analysis.groupings[1:]:
        about += " Only the first clustering is kept."
    if len(frame) > MOST_ROWS:
        about += (
            f" A random {MOST_ROWS} of the {len(frame):,} complete rows are used, so that each can be seen."
        )
        frame = frame.iloc[np.sort(np.random.default_rng(0).choice(len(frame), MOST_ROWS, replace=False))]
    return Subject(frame, y, u, about, cluster=cluster, dependence=analysis.dependence)
