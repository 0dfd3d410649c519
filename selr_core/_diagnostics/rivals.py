"""Rival explanations: what else could make a pattern along U. Each is a variant of the model.

A check proposes one when the data support it. `_api/rivals.py` then tries a finding against it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import fdtrc
from scipy.stats import spearmanr

from selr_core._covariance.sandwich import deviations, load_moments, satterthwaite
from selr_core._data.wording import listing
from selr_core._diagnostics.residual_pattern import term_loads
from selr_core._model.adjustments import spline_rows
from selr_core._model.design import INTERCEPT
from selr_core._model.hypothesis import parse_null
from selr_core._model.interactions import Rows, products
from selr_core._model.model import Model
from selr_core._model.result import Check
from selr_core._model.spec import Settings, as_cluster
from selr_core._types import Array

# For all the columns of one kind of rival together. A bend is mentioned even where nothing was found.
_LEVEL, _BEND_LEVEL = 0.05, 0.02
_FEWEST_VALUES = 4
_ROUNDING = 1e-9  # of a column's squared length
_ROWS_A_COLUMN = 10  # with fewer, a score test says nothing
_HEAP, _SHIFT = 0.1, 0.2  # of the rows: at an end of the outcome's range, and the change in that along U
INTERACTIONS = {
    "changing_control": "The effect of {columns} changes with {u}, and that can leak into the effect of {x}.",
    "other_moderator": "The effect of {x} depends on {columns}, which may be the moderator, and not {u}.",
    "group_trends": "Each {columns} has its own trend along {u}, and that can leak into the effect of {x}.",
    "group_slopes": "The effect of {x} differs from one {columns} to the next, and so does their usual {u}.",
}


def variant(check: Check, settings: Settings, two_valued: bool) -> dict[str, Any] | None:
    """The changes that make the model allow for what `check` found. None if it is about no other model."""
    columns = check.columns
    match check.code:
        case "curved":
            return {"curved": tuple(dict.fromkeys([*settings.curved, *columns]))}
        case code if code in INTERACTIONS:
            return {"interacting": tuple(dict.fromkeys([*settings.interacting, *columns]))}
        case "repeated":
            groupings = [*settings.groupings, *((name,) for name in columns)]
            return {"cluster": as_cluster(groupings), "dependence": None}
        case "restarted":
            return {"cluster": (columns,)}
        case "counts":
            return {"frequencies": columns[0], "sample_weights": None}
        case "serial":
            return {"dependence": "serial"}
        case "ratio":
            return {"family": "binomial" if two_valued else "poisson"}
        case "outliers":
            return {"g": "robust"}
    return None


def bend_checks(model: Model) -> list[Check]:
    """For the numbers in X and among the controls whose spline explains the pilot's residuals."""
    design, spec = model.design, model.spec
    # A function of U bends harmlessly: the baseline takes it up.
    names = [name for name in (*spec.x, *spec.controls) if name not in (*spec.curved, spec.u)]
    columns = {name: design.columns_of(str(name), design.x, design.controls)[:, 0] for name in names}
    columns = {name: x for name, x in columns.items() if len(np.unique(x[:5000])) >= _FEWEST_VALUES}
    bending = [
        name
        for name, x in columns.items()
        if spec.null is not None and _pvalue(model, spline_rows(x, name, x)) < _BEND_LEVEL / len(columns)
    ]
    message = (
        f"The effect of {listing(bending)} is not a straight line: it bends. Where that column also moves "
        f"with '{spec.u}', a bend can pass for a change along '{spec.u}'."
    )
    return _proposed("curved", message, "Let that effect bend, and report that result.", bending)


def finding_checks(model: Model) -> list[Check]:
    """What could only make an effect seem to change, and so is looked for once one does."""
    design = model.design
    tested = parse_null(model.spec.null, design).restricted
    effects = [term for term in tested if design.terms[term.column] != INTERCEPT]
    if not effects:
        return []
    constant = [term.column for term in effects if term.label == "constant"]
    named = [
        name for name, terms in design.groups.items() if {design.terms[t.column] for t in effects} & {*terms}
    ]
    return [*_interaction_checks(model, named), *(_scale_checks(model, constant) if constant else [])]


def _interaction_checks(model: Model, effects: list[str]) -> list[Check]:
    design, spec = model.design, model.spec
    names = [name for name in (*spec.x, *spec.controls, *spec.fixed_effects) if name != spec.u]
    found: dict[str, dict[str, list[Array]]] = {code: {} for code in INTERACTIONS}
    # A product of two X's is offered once, as the work of one that is not tested if there is any.
    for name in [name for name in names if name not in spec.interacting and str(name) != effects[0]]:
        with_u, with_x = products(design, spec, name, Rows.of(design))
        if name in spec.fixed_effects:  # levels may be few, so a trend gets one degree of freedom
            found["group_trends"][name], found["group_slopes"][name] = [one[:, :1] for one in with_u], with_x
        else:
            found["changing_control"][name], found["other_moderator"][name] = with_u, with_x
    checks = []
    for code, blocks in found.items():
        columns = _supported(model, blocks)
        message = INTERACTIONS[code].format(columns=listing(columns), u=f"'{spec.u}'", x=listing(effects))
        checks += _proposed(code, message, "Let that column interact, and report that result.", columns)
    return checks


def _supported(model: Model, blocks: Mapping[str, list[Array]]) -> list[str]:
    columns = {name: np.hstack(parts).T for name, parts in blocks.items() if parts}
    columns = {name: x for name, x in columns.items() if 0 < _ROWS_A_COLUMN * len(x) <= model.design.n}
    return [name for name, x in columns.items() if _pvalue(model, x, wald=True) < _LEVEL / len(columns)]


def _pvalue(model: Model, columns: Array, wald: bool = False) -> float:
    """The sandwich score test of more constant controls (columns, n), beside the pilot's curves.

    With `wald`, the variance is that of the residuals which they leave. Few clusters need that.
    """
    pilot, columns = model.pilot, columns / model.scale
    # What the curves cannot imitate; rounding is all that is left of what fixed effects absorb.
    left = columns - pilot.smoother(columns)
    sizes, directions = np.linalg.eigh(left @ left.T)
    kept = sizes > _ROUNDING * np.square(columns).sum()
    if not len(left := (directions[:, kept] / np.sqrt(sizes[kept])).T @ left):
        return 1.0
    residuals = pilot.influence(pilot.residuals)
    scores = left @ residuals
    spread = deviations(model, left, residuals - scores @ left if wald else None)[0]
    ratio = scores @ np.linalg.pinv(spread @ spread.T, hermitian=True) @ scores / len(scores)
    df = 1 / satterthwaite(load_moments(np.linalg.norm(left, axis=0)[None], model.design.clusters))[0]
    spare = max(df - len(scores) + 1, 1) if wald else df  # Hotelling's
    return float(fdtrc(len(scores), spare, ratio * spare / df))


def _scale_checks(model: Model, columns: list[int]) -> list[Check]:
    """An effect that is constant on another scale, and is not zero, changes on this one as Y's level does."""
    design, spec, y = model.design, model.spec, model.design.y
    scores = term_loads(model, columns) * (y - model.along_u(y)) / design.dilution
    averages = scores.sum(axis=1) ** 2 / np.maximum(np.square(scores * design.dilution).sum(axis=1), 1e-300)
    if model.family.linked or fdtrc(1, design.n, averages.max()) >= _LEVEL:
        return []
    checks, fitted = [], model.pilot.fitted * model.scale
    values, places = np.unique(y, return_inverse=True)
    counts = np.bincount(places, design.repeats)
    growth = spearmanr(fitted, np.abs(y - fitted))
    if model.g._linear and y.min() >= 0 and growth.pvalue < _LEVEL and (growth.statistic > 0 or design.event):
        ratio = "odds ratio" if design.event else "ratio"
        message = (
            f"The spread of '{spec.y}' goes with its level, as when effects multiply. A constant {ratio} "
            "makes a difference that changes wherever the baseline does."
        )
        checks.append(
            Check("ratio", message, f"Give the effect as a{'n' * bool(design.event)} {ratio}.", _rival=True)
        )
    for end, inner, word in ((-1, -2, "ceiling"), (0, 1, "floor")) if len(values) > 2 else ():
        if counts[end] >= max(_HEAP * design.total, counts[inner]):
            checks.append(
                Check(
                    "ceiling",
                    f"'{spec.y}' has a {word}: {counts[end] / design.total:.0%} of the rows are at "
                    f"{values[end]:g}. An effect has less room to show wherever the outcome is near it.",
                    "Say so in your report: the change may belong to the measure, and not to the effect.",
                    decisive=bool(
                        np.ptp(np.quantile(model.along_u(1.0 * (y == values[end])), [0.1, 0.9])) > _SHIFT
                    ),
                )
            )
    return checks


def _proposed(code: str, message: str, remedy: str, columns: list[str]) -> list[Check]:
    return [Check(code, message, remedy, tuple(columns), _rival=True)] if columns else []
