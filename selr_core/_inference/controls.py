"""The part of a fit that does not change along U: the controls' estimates, and the fixed effects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._data.wording import listing
from selr_core._likelihood.smoother import Smoother
from selr_core._model.dependence import dependence_of
from selr_core._model.influence import fit_with_g
from selr_core._model.model import Model
from selr_core._types import Array

_EXACT = 1e-10


@dataclass(frozen=True)
class Adjustment:
    absorbed: Array  # in the model's working units
    controls: pd.DataFrame
    notes: tuple[str, ...] = ()


def adjustment(model: Model, bandwidth: float) -> Adjustment:
    """Fitted beside the pilot's curves, whose bias is small. A window as wide as the data asks for lines."""
    design, fitting = model.design, model
    if not design.adjusted:
        return Adjustment(np.zeros(design.n), controls_table(model, np.empty((0, design.n)), model.y))

    def lines(at: Model) -> Smoother:
        return at.smoother(at.x, bandwidth, model.spec.kernel_function)

    if bandwidth < np.ptp(design.u) or design.period:
        smoother, response = model.pilot.smoother, model.pseudo_response
    else:
        fitting = model.settled(lambda at: lines(at)(at.y), _EXACT, soften=False)
        smoother = lines(fitting)
        response = fit_with_g(model.g, fitting.y, smoother, model.pilot.fitted)
    weights = smoother.control_weights()[: len(design.control_names)] * (model.scale / fitting.scale)
    rescale = fitting.scale / model.scale
    table = controls_table(model, weights, response * rescale)
    return Adjustment(smoother.absorbed(response) * rescale, table, separation_notes(table))


def controls_table(model: Model, weights: Array, response: Array) -> pd.DataFrame:
    """Estimates `weights @ response`, with sandwich intervals that allow for the rows' dependence."""
    design, pilot = model.design, model.pilot
    estimates, widths = weights @ response, np.empty(0)
    if len(weights):
        residuals = pilot.influence(pilot.residuals)
        widths = dependence_of(model).half_widths(weights, residuals, pilot.smoother.residual_share)
        estimates[_separated(model)] = np.nan
    columns = {"estimate": estimates, "lower": estimates - widths, "upper": estimates + widths}
    return pd.DataFrame(columns, index=pd.Index(design.control_names, name="control"))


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
