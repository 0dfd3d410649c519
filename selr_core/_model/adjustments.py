"""What a model adjusts for: controls, bends in a column's own effect, and fixed effects."""

import numpy as np
import pandas as pd
from scipy import linalg

from selr_core._data.wording import count, listing
from selr_core._errors import InputError
from selr_core._limits import MAX_LEVELS
from selr_core._model.family import Gaussian
from selr_core._smoothing.absorber import DEPENDENT, Absorber, Levels, not_redundant, polynomial_columns
from selr_core._types import Array

_KNOTS = (0.05, 0.275, 0.5, 0.725, 0.95)  # five knots, kept off the extremes, follow most bends
_ROUNDING = 0.03  # of a product. With no more of its own, it multiplies a trend's variance by 1,000
FEWEST_KNOTS = 3
PILOT_DEGREE = 2


def bend_columns(values: Array, name: str, at: Array | None = None) -> Array:
    """A natural cubic spline less its straight line, so that the column's own slope stays the average one.

    It has a row for each of `values`, or of `at` if that is given.
    """
    at = values if at is None else at
    own, centred = spline_rows(values, name, values), values - values.mean()
    line = own.mean(axis=1) + np.outer(at - values.mean(), own @ centred / (centred @ centred))
    return spline_rows(values, name, at).T - line


def spline_rows(values: Array, name: str, at: Array) -> Array:
    """(bends, at): what a natural cubic spline with knots among `values` has beyond a straight line."""
    knots = np.unique(np.quantile(values, _KNOTS))
    if len(knots) < len(_KNOTS):  # most rows are tied, as at a dose of zero
        knots = np.unique(np.quantile(np.unique(values), _KNOTS, method="nearest"))
    if len(knots) < FEWEST_KNOTS:
        raise InputError(f"'{name}' has too few values for its effect to bend. Take it out of curved.")
    t, knots = (at - knots[0]) / np.ptp(knots), (knots - knots[0]) / np.ptp(knots)
    cubes = np.maximum(t - knots[:, None], 0)
    cubes *= cubes * cubes
    ramps = (cubes[:-1] - cubes[-1]) / (1 - knots[:-1, None])
    return ramps[:-1] - ramps[-1]


def label_codes(column: pd.Series) -> Array:
    """Numbers for the labels that do not depend on the rows' order."""
    codes, labels = pd.factorize(column)
    return pd.factorize(labels.astype(str), sort=True)[0][codes]


def informative_rows(labels: pd.DataFrame, y: Array, family: Gaussian) -> tuple[Array, list[str]]:
    """The rows that their fixed effects do not explain completely, and a note on the others."""
    codes, kept = [pd.factorize(column)[0] for _, column in labels.items()], np.ones(len(y), dtype=bool)
    for name, c in zip(labels, codes, strict=True):
        if c.max() >= MAX_LEVELS:
            raise InputError(f"'{name}' has {c.max() + 1:,} levels. Fixed effects allow {MAX_LEVELS:,}.")
    levels = sum(int(codes[k].max()) + 1 for k in not_redundant(codes))
    if len(y) < family.rows_a_level * levels and family.rows_a_level > 1:
        raise InputError(
            f"The fixed effects of {listing(labels)} have {len(y) / levels:.1f} rows a level. With fewer "
            f"than {family.rows_a_level}, they exaggerate every {family.ratio}. Ask for the difference in "
            "probability (the gaussian family), which they do not bias, or remove them."
        )
    before = 0
    while before != (before := int(kept.sum())):
        for c in codes:
            sizes = np.bincount(c, kept)
            kept &= ~((sizes < 2) | family.at_limit(np.bincount(c, y * kept) / np.maximum(sizes, 1)))[c]
    if kept.all():
        return kept, []
    reason = "alone in their level" + (", or in one where the outcome never varies" if family.linked else "")
    return kept, [
        f"{count(int((~kept).sum()), 'row')} left out: {reason}, so the fixed effects of {listing(labels)} "
        "explain them completely."
    ]


def absorbed_terms(
    u: Array, x: Array, controls: Array, names: tuple[str, ...], effects: tuple[Array, ...], cyclic: bool
) -> dict[int, str]:
    """The columns of `x` whose curves lose their "level", or "all". Refuses a control that adds nothing."""
    levels, lost = Levels(effects, np.ones(len(u))), {}
    shared = polynomial_columns(u, x, 0 if cyclic else PILOT_DEGREE)
    absorber = Absorber(levels, controls[:, : len(names)], shared)
    flags = absorber.dependent_controls | _rounded_products(controls[:, : len(names)], shared, x)
    if dependent := [name for name, flag in zip(names, flags, strict=True) if flag]:
        others = "the fixed effects, " if effects else ""
        raise InputError(
            f"The effect of {listing(dependent)} cannot be told apart from {others}the other controls or the "
            "curves, which already allow for any function of U, and X times one. Remove that from the "
            "controls."
        )
    if not effects:
        return {}
    if absorber.overlap.size:
        parts = np.linalg.lstsq(shared / np.linalg.norm(shared, axis=0), absorber.overlap, DEPENDENT)[0]
        involved = np.abs(parts).max(axis=1).reshape(-1, x.shape[1]) > np.sqrt(DEPENDENT)
        lost = {
            int(j): "all" if involved[1:, j].any() else "level" for j in np.flatnonzero(involved.any(axis=0))
        }
    return lost | dict.fromkeys(np.flatnonzero(wholly_absorbed(u, x, levels)).tolist(), "all")


def _rounded_products(controls: Array, shared: Array, x: Array) -> Array:
    """Whether each control is X times a polynomial in U, but for rounding. It would soak up the change."""
    if not controls.size:
        return np.zeros(0, dtype=bool)
    alone = np.hstack([x, shared[:, :: x.shape[1]] if np.ptp(x[:, 0]) == 0 else x[:, :0]])
    with_products, without = (
        np.linalg.norm(controls - basis @ (basis.T @ controls), axis=0)
        for basis in (linalg.orth(columns / np.linalg.norm(columns, axis=0)) for columns in (shared, alone))
    )
    return with_products < _ROUNDING * without


def wholly_absorbed(u: Array, x: Array, levels: Levels) -> Array:
    """Whether the fixed effects can imitate any curve of each column, as years do when U is the year."""
    probe = x * np.cos(7 * (u - u[0]) / np.ptp(u))[:, None]  # as good as any curve that is no polynomial
    return np.linalg.norm(probe - levels.fitted(probe), axis=0) < DEPENDENT * np.linalg.norm(probe, axis=0)
