"""A whole test of one curve or one effect, opened up: its windows, their total and its resamples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from selr_core._api.explain import WindowView, window_view
from selr_core._api.hypothesis_tests import selr_test
from selr_core._bootstrap.parametric import Parametric
from selr_core._bootstrap.resampling import resample
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Clusters
from selr_core._runtime.cache import RESULTS, digest
from selr_core._smoothing.smoother import Smoother
from selr_core._test.maximum import pvalue
from selr_core._test.procedure import Procedure
from selr_core._test.result import SelrResult
from selr_core._types import Array, Progress, part_of

MOST_WINDOWS = 50
# Singly at first and then in ever larger leaps.
_SHOWN_RESAMPLES = (
    *range(1, 11),
    *range(12, 21, 2),
    25,
    30,
    40,
    50,
    75,
    100,
    150,
    *range(200, 901, 100),
    999,
)


@dataclass(frozen=True, eq=False)
class Window(WindowView):
    centre: Any

    @property
    def estimate(self) -> float:
        """The local line's height at the centre; or with two groups, the gap between their lines."""
        return float(np.diff(self.heights, prepend=0)[-1])

    @property
    def heights(self) -> list[float]:
        """Of each group's line, at the centre."""
        if "group" not in self.rows:
            return [np.nan if self.thin else self.rows["fitted"].iloc[self.rows["weight"].argmax()]]
        groups = [self.rows[self.rows["group"] == group] for group in (0, 1)]
        if self.thin or any(rows["u"].nunique() < 2 for rows in groups):
            return [np.nan, np.nan]
        return [np.polyfit(rows["u"] - self.centre, rows["fitted"], 1)[1] for rows in groups]

    @property
    def moved(self) -> float:
        """The share of all the weight that has to change hands; NaN if no reweighting will do."""
        change = (self.rows["probability"] - self.rows["weight"]).to_numpy()
        return np.nan if self.thin else float(np.abs(change).sum() / 2)


@dataclass(frozen=True, eq=False)
class Resample:
    """One of the test's own resamples, and the tally once it has been counted."""

    number: int
    points: pd.Series
    curve: pd.Series
    statistic: float
    as_large: int
    pvalue: float


@dataclass(frozen=True, eq=False)
class Walkthrough:
    result: SelrResult
    points: pd.Series  # Y by U, in order
    costs: pd.DataFrame  # for every distinct U: cost (NaN if thin), total so far, capped, and null_mean
    windows: list[Window]  # all of them, or MOST_WINDOWS from first to last
    resamples: list[Resample]
    groups: Array | None  # each point's 0 or 1, if the test is about their gap
    null_curve: pd.Series  # the null hypothesis's value at each point
    outcomes_are_drawn: bool  # as yes/no outcomes and sparse counts are, in place of random signs

    @property
    def curve(self) -> pd.Series:
        return pd.Series({window.centre: window.estimate for window in self.windows})


def walk_through(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    null: str,
    bandwidth: float,
    x: str | None = None,
    cluster: Clusters = None,
    dependence: str | None = None,
    progress: Progress | None = None,
) -> Walkthrough:
    """The paper's plain statistic, with a window on every row, so that the costs simply add up.

    With `x`, a column of two groups, `null` is about the gap between them.
    """
    question: dict[str, Any] = {"y": y, "u": u, "null": null, "bandwidth": bandwidth}
    if x is not None:
        question |= {"x": [x], "null": {x: null}}

    def compute() -> Walkthrough:
        result = selr_test(
            data,
            **question,
            exact=True,
            weighting="none",
            resamples=_SHOWN_RESAMPLES[-1],
            cluster=cluster,
            dependence=dependence,
            progress=part_of(progress, 0, 2),
        )
        design, local = build_design(data, result._spec), result.local
        costs = local[["capped", "null_mean"]].assign(
            cost=local["contribution"], total=(local["contribution"].fillna(0) * local["weight"]).cumsum()
        )
        centres = local.index[np.unique(np.linspace(0, len(local) - 1, MOST_WINDOWS).round().astype(int))]
        windows, groups = [], None if x is None else design.x[:, 1]
        for centre in centres:
            windows.append(window := Window(**vars(window_view(data, result._spec, centre)), centre=centre))
            if groups is not None:
                first = design.u.searchsorted(window.rows["u"][0])
                window.rows["group"] = groups[first : first + len(window.rows)]
            if progress:
                progress((1 + len(windows) / len(centres)) / 2)
        points = pd.Series(design.y, design.from_axis(design.u))
        procedure = Procedure(design, result._spec)
        model, fitted = procedure.model, procedure.null
        null_curve = pd.Series((model.y - fitted.remainder + fitted.nuisance) * model.scale, points.index)
        resamples = _resamples(procedure, result, null_curve.to_numpy())
        drawn = result.bootstrap == Parametric.name
        return Walkthrough(result, points, costs, windows, resamples, groups, null_curve, drawn)

    return RESULTS.get_or_compute(digest("walkthrough", data, question, cluster, dependence), compute)


def _resamples(procedure: Procedure, result: SelrResult, null_curve: Array) -> list[Resample]:
    """The test keeps only each resample's statistic, so its draws are repeated from the same seed."""
    design, model, statistics = procedure.design, procedure.model, result.null_statistics
    scheme = next(scheme for scheme in procedure.schemes if scheme.name == result.bootstrap)
    chunks = resample(scheme, design.n, len(statistics), result._spec.seed)
    errors = np.concatenate([part for _, part in chunks])[np.array(_SHOWN_RESAMPLES) - 1]
    responses = null_curve + errors * model.scale
    curves = Smoother(design.u, design.x, result.bandwidth)(responses)
    along = design.from_axis(design.u)
    return [
        Resample(
            number,
            pd.Series(response, along),
            pd.Series(curve, along),
            float(statistics[number - 1]),
            int(np.count_nonzero(statistics[:number] >= result.statistic)),
            pvalue(np.append(result.statistic, statistics[:number])),
        )
        for number, response, curve in zip(_SHOWN_RESAMPLES, responses, curves, strict=True)
    ]
