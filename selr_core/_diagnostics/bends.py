"""The check for a bend in a column's own effect, which can pass for a change along U."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from selr_core._covariance.sandwich import deviations, load_moments, satterthwaite
from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._model.adjustments import spline_rows
from selr_core._model.model import Model
from selr_core._model.result import Check
from selr_core._model.spec import Spec

_LEVEL = 0.02  # for all the columns together
_FEWEST_VALUES = 4
_ROUNDING = 1e-9  # of a bend's squared length


def bending_columns(model: Model) -> list[str]:
    """The numbers in X and among the controls whose spline explains the pilot's residuals beyond chance."""
    if model.spec.null is None:
        return []
    design, spec, pilot = model.design, model.spec, model.pilot
    columns = dict(
        zip((*design.terms, *design.control_names), [*design.x.T, *design.controls.T], strict=False)
    )
    # A function of U bends harmlessly: the baseline takes it up.
    names = [name for name in (*spec.x, *spec.controls) if name not in (*spec.curved, spec.u)]
    names = [name for name in names if len(np.unique(columns.get(str(name), [0])[:5000])) >= _FEWEST_VALUES]
    residuals, bending = pilot.influence(pilot.residuals), []
    for name in names:
        bends = spline_rows(columns[str(name)], name, columns[str(name)]) / model.scale
        # What the curves cannot imitate of the bend; rounding is all that is left if fixed effects absorb it.
        left = bends - pilot.smoother(bends)
        sizes, directions = np.linalg.eigh(left @ left.T)
        kept = sizes > _ROUNDING * np.square(bends).sum()
        if not len(left := (directions[:, kept] / np.sqrt(sizes[kept])).T @ left):
            continue
        spread, scores = deviations(model, left)[0], left @ residuals
        ratio = scores @ np.linalg.pinv(spread @ spread.T, hermitian=True) @ scores / len(scores)
        inverse_df = satterthwaite(load_moments(np.linalg.norm(left, axis=0)[None], design.clusters))[0]
        if fdtrc(len(scores), 1 / inverse_df, ratio) < _LEVEL / len(names):
            bending.append(name)
    return bending


def curved_checks(spec: Spec, bending: list[str]) -> list[Check]:
    if not bending:
        return []
    message = (
        f"The effect of {listing(bending)} is not a straight line: it bends. Where that column also moves "
        f"with '{spec.u}', a bend can pass for a change along '{spec.u}'."
    )
    return [Check("curved", message, "Let that effect bend, and report that result.", tuple(bending))]


def retested(check: Check, spec: Spec, pvalue_with: Callable[[Spec], float]) -> Check:
    """A check for a bend gains the p-value that allows for it. `pvalue_with` tests under other settings."""
    if check.code != "curved" or not spec.resamples:
        return check
    try:
        pvalue = pvalue_with(replace(spec, curved=(*spec.curved, *check.columns)))
    except InputError as error:
        return replace(check, message=f"{check.message} The test that allows for it cannot be run. {error}")
    message = f"{check.message} Allowing for the bend, the p-value is {pvalue:.3g}."
    return replace(check, message=message, pvalue=pvalue)
