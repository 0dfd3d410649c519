"""Views into the method, for choosing a G and for teaching."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._cache import RESULTS, digest
from selr_core._inference.bandwidth import Bandwidth, choose_bandwidth, model_for
from selr_core._inference.results import GProfile, WindowView
from selr_core._inference.rungs import build_rung, observe
from selr_core._likelihood.batches import SeparateWindows
from selr_core._likelihood.g_functions import Formulas, GChoice, Mean, find_g
from selr_core._likelihood.kernels import find_kernel
from selr_core._likelihood.solver import PRECISE, maximise, profile
from selr_core._likelihood.statistic import local_fit
from selr_core._likelihood.windows import build_windows
from selr_core._model.design import build_design
from selr_core._model.hypothesis import NullChoice, parse_null
from selr_core._model.null_fit import fit_null


def g_profile(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: Bandwidth = None,
) -> GProfile:
    design = build_design(data, y=y, u=u, x=x, intercept=intercept)
    chosen, chosen_kernel = find_g(g), find_kernel(kernel)
    width = choose_bandwidth(bandwidth, design, chosen, chosen_kernel)

    def compute() -> GProfile:
        model = model_for(design, chosen, chosen_kernel, width)
        residuals = model.pilot.residuals
        # The mean's D'V^-1 D is one over the variance.
        efficiency = 1.0 if isinstance(chosen, Mean) else model.pilot.influence.efficiency * residuals.var()
        residuals = residuals if model.standardised else residuals * model.scale
        reach = np.abs(residuals).max()
        grid = np.linspace(max(-reach, 1.2 * residuals.min()), min(reach, 1.2 * residuals.max()), 801)
        names = [f"G{k + 1}" for k in range(chosen._size)] if chosen._size > 1 else ["G"]
        if isinstance(chosen, Formulas):
            names = [formula.text for formula in chosen.formulas]
        shapes = pd.DataFrame(np.transpose(chosen._values(grid)), index=grid, columns=names)
        return GProfile(chosen._assumption, residuals, model.standardised, shapes, float(efficiency))

    return RESULTS.get_or_compute(digest("g", design, chosen, chosen_kernel.name, width), compute)


def window_view(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    null: NullChoice = "constant",
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: Bandwidth = None,
    at: Any,
) -> WindowView:
    design = build_design(data, y=y, u=u, x=x, intercept=intercept)
    chosen, chosen_kernel = find_g(g), find_kernel(kernel)
    width = choose_bandwidth(bandwidth, design, chosen, chosen_kernel)
    model, hypothesis = model_for(design, chosen, chosen_kernel, width), parse_null(null, design)
    fitted_null, rung = fit_null(model, hypothesis), build_rung(model, hypothesis, chosen_kernel, width)
    sieve = replace(rung.sieve, centres=design.to_axis(at, "at")[:1])
    found = observe(model, fitted_null, replace(rung, sieve=sieve))

    free = len(hypothesis.free)
    window = next(build_windows(sieve.u, sieve.x, sieve.centres, width, chosen_kernel, free=free))
    rows, batch = window.rows[0], SeparateWindows(window.basis, window.weights)
    line = batch.expand(local_fit(window, model.y, model.pseudo_response, chosen)[0])[0]
    remainder, ceiling = fitted_null.remainder[window.rows], np.array([np.inf])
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
