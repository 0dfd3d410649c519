"""The part of a fit that does not change along U: the controls' estimates, and the fixed effects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._covariance.intervals import Combined
from selr_core._covariance.sandwich import deviations
from selr_core._data.wording import listing
from selr_core._fit.estimates import INTERVAL
from selr_core._model.influence import fit_with_g
from selr_core._model.model import Model
from selr_core._smoothing.smoother import Smoother
from selr_core._types import Array

_EXACT = 1e-10


@dataclass(frozen=True)
class Adjustment:
    absorbed: Array  # in the model's working units
    controls: pd.DataFrame
    coefficients: Array  # of every column of the controls, the bends included


def adjustment(model: Model, bandwidth: float) -> Adjustment:
    """Fitted beside the pilot's curves, whose bias is small. A window as wide as the data asks for lines."""
    design, fitting = model.design, model
    if not design.adjusted:
        return Adjustment(np.zeros(design.n), controls_frame(model, np.empty((0, 3))), np.empty(0))

    def lines(at: Model) -> Smoother:
        return at.smoother(at.x, bandwidth, model.spec.kernel_function)

    if bandwidth < np.ptp(design.u) or design.period:
        smoother, weights, response = model.pilot.smoother, model.control_weights(), model.pseudo_response
    else:
        fitting = model.settled(lambda at: lines(at)(at.y), _EXACT, soften=False)
        smoother = lines(fitting)
        weights, response = (
            smoother.control_weights(),
            fit_with_g(model.g, fitting.y, smoother, model.pilot.fitted),
        )
    rescale, estimates = fitting.scale / model.scale, weights @ response
    intervals = np.empty((0, 3))
    if named := len(design.control_names):
        spread, inverse_df = deviations(model, weights[:named] / rescale)
        found = Combined(estimates[:named], estimates[:named], spread, np.zeros(named), inverse_df)
        intervals = found.interval(model.spec.confidence)
    table = controls_frame(model, intervals)
    return Adjustment(smoother.absorbed(response) * rescale, table, estimates)


def controls_frame(model: Model, intervals: Array) -> pd.DataFrame:
    """From a row for each column of the controls. The bends are left out."""
    names = pd.Index(model.design.control_names, name="control")
    gaps = np.where(_separated(model), np.nan, 0)[:, None]
    return pd.DataFrame(intervals[: len(names)] + gaps, index=names, columns=INTERVAL)


def separation_notes(table: pd.DataFrame) -> tuple[str, ...]:
    if not len(missing := table.index[table["estimate"].isna()]):
        return ()
    return (
        f"There is no estimate for {listing(missing)}: the outcome never varies in that category, or in the "
        "one that it is compared with. The curves are still adjusted for it.",
    )


def _separated(model: Model) -> Array:
    design = model.design
    flags: list[bool] = []
    for names in design.control_groups.values():
        block = design.controls[:, len(flags) : len(flags) + len(names)]
        members = np.column_stack([block == block.max(axis=0), (block == block.min(axis=0)).all(axis=1)])
        limit = model.family.at_limit(design.y @ members / np.maximum(members.sum(axis=0), 1))
        flags += list((limit[:-1] | limit[-1]) & (members.sum() == design.n))
    return np.array(flags)
