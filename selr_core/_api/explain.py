"""Views into the method, for choosing a G and for teaching."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._likelihood.batches import SeparateWindows
from selr_core._likelihood.solver import PRECISE, maximise, profile
from selr_core._likelihood.statistic import contributions, local_fit
from selr_core._model.bandwidth import choose_bandwidth, model_for
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._test.procedure import Procedure
from selr_core._types import Array


@dataclass(frozen=True, eq=False)
class GProfile:
    """How a choice of G meets these data."""

    assumption: str
    residuals: Array  # in the units that G sees
    standardised: bool  # whether those units are local standard deviations, or else Y's own
    shapes: pd.DataFrame  # index: a residual; a column for each component of G
    efficiency: float  # D'V^-1 D of section 3.1, as a ratio to the mean's


@dataclass(frozen=True, eq=False)
class WindowView:
    """One window, opened up for teaching."""

    # A row for each row of the window: u, y, weight (the kernel's), probability (what empirical likelihood
    # must make of the weight for the null to hold; NaN if nothing can), fitted, null_fitted.
    rows: pd.DataFrame
    cost: float  # the window's contribution to the statistic
    capped: bool
    thin: bool


def g_profile(data: pd.DataFrame, spec: Spec) -> GProfile:
    design, chosen, spec = build_design(data, spec), spec.g_function, replace(spec, weighting="none")

    def compute() -> GProfile:
        model = model_for(design, spec, choose_bandwidth(design, spec))
        residuals = model.pilot.residuals
        # The mean's D'V^-1 D is one over the variance.
        efficiency = 1.0 if chosen._linear else model.pilot.influence.efficiency * residuals.var()
        residuals = residuals / model.root if model.standardised else residuals * model.scale
        reach = np.abs(residuals).max()
        grid = np.linspace(max(-reach, 1.2 * residuals.min()), min(reach, 1.2 * residuals.max()), 801)
        shapes = pd.DataFrame(np.transpose(chosen._values(grid)), index=grid, columns=chosen._part_names)
        return GProfile(chosen._assumption, residuals, model.standardised, shapes, float(efficiency))

    return RESULTS.get_or_compute(digest("g", design, spec), compute)


def window_view(data: pd.DataFrame, spec: Spec, at: Any) -> WindowView:
    """The window at `at`."""
    design, chosen = build_design(data, spec), spec.g_function
    procedure = Procedure(design, spec)
    model, free = procedure.model, len(procedure.hypothesis.free)
    sieve = replace(procedure.scales[0].sieve, centres=design.to_axis(at, "at")[:1])
    found = contributions(sieve, procedure.responses, PRECISE)

    window = next(sieve.windows())
    rows, batch = window.rows[0], SeparateWindows(window.basis, window.weights)
    line = batch.expand(local_fit(window, model.y, model.pseudo_response, chosen)[0])[0]
    remainder, ceiling = procedure.null.remainder[window.rows], np.array([np.inf])
    start = batch.moments(remainder + (model.pseudo_response - model.y)[window.rows])[:, : 2 * free]
    residuals = remainder - batch.expand(profile(batch, remainder, chosen, start, ceiling, PRECISE).beta)
    tilt = maximise(batch, chosen._values(residuals), ceiling, PRECISE)
    columns = {
        "u": design.from_axis(design.u[rows]),
        "y": design.y[rows],
        "weight": window.weights[0],
        "probability": window.weights[0] / (tilt.denominators[0] if np.isfinite(tilt.value[0]) else np.nan),
        "fitted": line * model.scale[rows],
        "null_fitted": design.y[rows] - residuals[0] * model.scale[rows],
    }
    cost = float(found.values[0, 0])
    return WindowView(pd.DataFrame(columns)[: window.sizes[0]], cost, cost >= sieve.cap, bool(found.thin[0]))
