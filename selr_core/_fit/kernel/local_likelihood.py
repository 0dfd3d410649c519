"""The curves under a link: each window's own likelihood, maximised."""

import numpy as np

from selr_core._likelihood.batches import SeparateWindows, solve_positive
from selr_core._model.convergence import not_converged
from selr_core._model.design import typical_contrasts
from selr_core._model.family import LONGEST_STEP, VAGUEST
from selr_core._model.model import Model
from selr_core._smoothing.windows import Windows
from selr_core._types import Array

_STEPS = 40
_SETTLED = 1e-12


def likelihood_fit(model: Model, windows: Windows, absorbed: Array) -> tuple[Array, Array]:
    """Coordinates in each window's basis, and (windows, terms): where too few events fix a curve.

    `absorbed` is the part of the controls and fixed effects, in working units.
    """
    design, family, rows = model.design, model.family, windows.rows
    batch, scale = SeparateWindows(windows.basis, windows.weights), model.scale[rows]
    held, weights = (absorbed * model.scale + design.offset)[rows], np.square(model.root)[rows]
    coordinates = batch.moments((model.pilot.fitted - absorbed)[rows])
    y, going = design.y[rows], np.arange(len(rows))
    for _ in range(_STEPS):
        eta = held[going] + batch.expand(coordinates[going]) * scale[going]
        pull = weights[going] * scale[going]
        score = batch.moments(pull * (y[going] - family.mean(eta)))
        information = batch.gram(pull * scale[going] * family.variance(eta))
        step = solve_positive(information, score[:, :, None], 1e-14)[:, :, 0]
        longest = np.abs(batch.expand(step) * scale[going]).max(axis=1)
        coordinates[going] += step * (LONGEST_STEP / np.maximum(longest, LONGEST_STEP))[:, None]
        moving = np.einsum("wc,wc->w", step, score) > _SETTLED
        going, batch = going[moving], batch.take(moving)
        if not len(going):
            break

    batch = SeparateWindows(windows.basis, windows.weights)
    to_coefficients = (windows.transform * windows.independent[:, :, None])[:, :, : len(design.terms)]
    # Events at a window's edge alone can fix a steep line, and say nothing of its centre. So the rows count
    # for the less of their variance on the line and at its centre.
    at_centre = (design.x[rows] @ (coordinates[:, None] @ to_coefficients).transpose(0, 2, 1))[:, :, 0]
    variance = family.variance(held + np.array([batch.expand(coordinates) * scale, at_centre])).min(axis=0)
    precision = variance * weights * scale**2
    to_levels = to_coefficients @ typical_contrasts(design).T
    influence = solve_positive(batch.gram(precision), to_levels, 1e-14)
    noise = weights * np.square(design.dilution)[rows]
    variances = (influence * (batch.gram(precision * noise * windows.weights) @ influence)).sum(axis=1)
    vague = ~(variances < VAGUEST**2)
    if not vague[going].any(axis=1).all():  # a separated window has no maximum to reach
        not_converged("the likelihood of some windows")
    return coordinates, vague
