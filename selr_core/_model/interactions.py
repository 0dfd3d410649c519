"""Products of a column with U and with X, as more constant controls. They are what `interacting` adds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from selr_core._model.adjustments import PILOT_DEGREE, bend_columns
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.spec import Settings
from selr_core._smoothing.absorber import DEPENDENT, polynomial_columns
from selr_core._types import Array


class Rows(NamedTuple):
    """Coded as a design's are. A fixed effect that is not given is None, and stands at its average."""

    u: Array
    x: Array
    controls: Array
    effects: Sequence[Array | None]

    @classmethod
    def of(cls, design: Design) -> "Rows":
        return cls(design.u, design.x, design.controls, design.effects)


def products(design: Design, spec: Settings, name: str, rows: Rows) -> tuple[list[Array], list[Array]]:
    """Those of the column `name` with U, as (rows, shapes) with the straight line first, and those with X.

    A fixed effect enters through its levels' means of X and of U (Mundlak, 1978).
    """

    def centred(fitted: Array, given: Array) -> Array:
        return given - np.average(fitted, axis=0, weights=design.weights)

    others = [
        term for group in design.groups.keys() - {INTERCEPT, str(name)} for term in design.groups[group]
    ]
    chosen = [term in others for term in design.terms]
    x, shapes = centred(design.x, rows.x)[:, chosen], _shapes(design, design.u)
    along = centred(shapes, _shapes(design, rows.u))
    if name in spec.fixed_effects:
        place = spec.fixed_effects.index(name)
        with_u, with_x = (
            _level_means(values, design.effects[place], rows.effects[place], len(rows.u))
            for values in (design.x[:, chosen], shapes[:, :1])
        )
    else:
        with_x = centred(*(design.columns_of(str(name), one.x, one.controls) for one in (design, rows)))
        with_u = with_x[:, :0] if str(name) in design.groups else with_x  # X's effect has its curve already
    return [own[:, None] * along for own in with_u.T], [own[:, None] * x for own in with_x.T]


def interaction_columns(design: Design, spec: Settings, rows: Rows | None = None) -> Array:
    """For every column of `spec.interacting`, less the products that the model holds already."""

    def stacked(given: Rows) -> Array:
        found = (
            block
            for name in spec.interacting
            for kind in products(design, spec, name, given)
            for block in kind
        )
        return np.hstack([np.empty((len(given.u), 0)), *found])

    own = stacked(Rows.of(design))
    curves = polynomial_columns(design.u, design.x, 0 if design.period else PILOT_DEGREE)
    every = np.hstack([curves, design.controls[:, : len(design.control_names)], own])
    beyond = np.abs(linalg.qr(every, mode="raw")[1].diagonal())
    new = np.pad(beyond, (0, every.shape[1] - len(beyond))) > DEPENDENT * np.linalg.norm(every, axis=0)
    return (own if rows is None else stacked(rows))[:, new[len(new) - own.shape[1] :]]


def _shapes(design: Design, u: Array) -> Array:
    """A line and a natural spline's bends, a cycle's first two harmonics, or the levels after the first."""
    if design.levels is not None:
        return 1.0 * (u[:, None] == np.arange(1, len(design.levels)))
    if design.period is None:
        return np.column_stack(
            [(u - design.u[0]) / np.ptp(design.u), bend_columns(design.u, design.u_name, u)]
        )
    angles = 2 * np.pi * (u - design.u[0]) / design.period
    return np.column_stack([wave(k * angles) for k in (1, 2) for wave in (np.cos, np.sin)])


def _level_means(values: Array, fitted: Array, given: Array | None, rows: int) -> Array:
    """Centred, for the columns that vary both within and between the levels."""
    values = values - values.mean(axis=0)
    means = np.zeros((fitted.max() + 1, values.shape[1]))
    np.add.at(means, fitted, values / np.bincount(fitted)[fitted, None])
    parts = [np.linalg.norm(part, axis=0) for part in (means[fitted], values - means[fitted])]
    means = means[:, np.minimum(*parts) > DEPENDENT * np.maximum(*parts)]
    return np.zeros((rows, means.shape[1])) if given is None else means[given]
