"""A whole test of one curve, opened up for teaching: its windows, their running total and its resamples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from selr_core._cache import RESULTS, digest
from selr_core._inference.explain import window_view
from selr_core._inference.hypothesis_tests import selr_test
from selr_core._inference.procedure import Procedure
from selr_core._inference.results import SelrResult, WindowView
from selr_core._inference.rungs import pvalue
from selr_core._likelihood.smoother import Smoother
from selr_core._model.design import Design, build_design
from selr_core._model.resampling import resample
from selr_core._types import Progress, part_of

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
        """The local line's height at the centre, where the heaviest row is."""
        return np.nan if self.thin else float(self.rows["fitted"].iloc[self.rows["weight"].argmax()])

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
    cluster: str | None = None,
    dependence: str | None = None,
    progress: Progress | None = None,
) -> Walkthrough:
    """The paper's plain statistic, with a window on every row, so that the costs simply add up."""
    question: dict[str, Any] = {"y": y, "u": u, "null": null, "bandwidth": bandwidth}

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
        windows = []
        for centre in centres:
            windows.append(Window(**vars(window_view(data, **question, at=centre)), centre=centre))
            if progress:
                progress((1 + len(windows) / len(centres)) / 2)
        points = pd.Series(design.y, design.from_axis(design.u))
        return Walkthrough(result, points, costs, windows, _resamples(design, result))

    return RESULTS.get_or_compute(digest("walkthrough", data, question, cluster, dependence), compute)


def _resamples(design: Design, result: SelrResult) -> list[Resample]:
    """The test keeps only each resample's statistic, so its draws are repeated from the same seed."""
    procedure, statistics = Procedure(design, result._spec), result.null_statistics
    model, chunks = (
        procedure.model,
        resample(procedure.draws()[result._draw][0], design.n, len(statistics), result._spec.seed),
    )
    errors = np.concatenate([part for _, part in chunks])[np.array(_SHOWN_RESAMPLES) - 1]
    responses = (model.y - procedure.null.remainder + errors) * model.scale
    curves = Smoother(design.u, design.x, result.bandwidth)(responses)
    along = design.from_axis(design.u)
    return [
        Resample(
            number,
            pd.Series(response, along),
            pd.Series(curve, along),
            float(statistics[number - 1]),
            int(np.count_nonzero(statistics[:number] >= result.statistic)),
            pvalue(result.statistic, statistics[:number]),
        )
        for number, response, curve in zip(_SHOWN_RESAMPLES, responses, curves, strict=True)
    ]
