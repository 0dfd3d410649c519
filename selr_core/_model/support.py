"""Where along U there are rows to speak of: for the analysis as a whole, and for each term's groups."""

import numpy as np

from selr_core._model.design import Design
from selr_core._types import Array

_STRAGGLERS = 0.01  # of the rows at each end, and at least three unless they are a tenth of all
# Stragglers are passed over if they take up this share of U's range, and this many times their share of rows.
_ROOM, _SPARSE = 0.05, 3
_HOLE = 0.25, 10  # a group is absent where it skips this share of the rows, and this many of its own spacings


def compared_groups(design: Design) -> dict[str, tuple[str, Array, Array]]:
    """For each 0/1 term that has a reference group: its column, and the U of its rows and of that group's."""
    found: dict[str, tuple[str, Array, Array]] = {}
    for name, terms in design.groups.items():
        x = design.columns_of(name, design.x, design.controls)
        if ((x == 0) | (x == 1)).all() and not x.any(axis=1).all():
            reference = design.u[~x.any(axis=1)]
            found |= {
                term: (name, design.u[own == 1], reference) for term, own in zip(terms, x.T, strict=True)
            }
    return found


def extent(design: Design, u: Array | None = None) -> tuple[float, float]:
    """U's range, less an end that the rows `u`, by default all, reach only thinly or not at all."""
    u, (first, last) = design.u if u is None else u, design.ends
    if design.period is not None or design.levels is not None:
        return first, last
    few = int(np.ceil(max(_STRAGGLERS * len(u), min(3, len(u) / 10))))
    low, high, room = u[few - 1], u[-few], max(_ROOM, _SPARSE * few / len(u)) * (last - first)
    if low == high:
        return first, last
    return low if low - first > room else first, high if last - high > room else last


def supported(design: Design, at: Array) -> Array:
    """(points, terms)"""

    def reached(u: Array | None) -> Array:
        low, high = extent(design, u)
        slack = 1e-9 * np.ptp(design.u)
        inside = (at >= low - slack) & (at <= high + slack) | (design.period is not None)
        if u is not None and design.levels is None:
            skipped = np.searchsorted(design.u, u[1:]) - np.searchsorted(design.u, u[:-1], side="right")
            for hole in np.flatnonzero(skipped > design.n * max(_HOLE[0], _HOLE[1] / len(u))):
                inside &= (at <= u[hole]) | (at >= u[hole + 1])
        return inside

    found = np.tile(reached(None)[:, None], len(design.terms))
    for term, (_, own, reference) in compared_groups(design).items():
        found[:, design.terms.index(term)] &= reached(own) & reached(reference)
    return found
