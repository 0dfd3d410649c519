"""Which rows a sandwich variance sums before it squares, and what fixed effects take from residuals."""

import numpy as np

from selr_core._likelihood.absorber import Levels
from selr_core._model.model import Model
from selr_core._types import Array

# A small level's effect smears its rows' variances together (Stock and Watson, 2008). Summing the level
# first is exact, and costs little if there are many.
_SMALL_LEVEL, _MANY_LEVELS = 10, 50


def summed_groups(model: Model) -> Array | None:
    design = model.design
    if design.clusters is None and design.effects and not model.spec.dependence:
        finest = max(design.effects, key=np.max)
        if finest.max() + 1 >= max(_MANY_LEVELS, design.n / _SMALL_LEVEL):
            return finest
    return design.clusters


def crossing_leverage(model: Model, groups: Array | None, factor: Array) -> Array:
    """Of the fixed effects that cut across the groups. Those within one cost its total nothing."""
    return Levels([codes for codes in model.design.effects if not _within(codes, groups)], factor).leverage


def _within(levels: Array, groups: Array | None) -> bool:
    if groups is None:
        return False
    owner = np.empty(levels.max() + 1, dtype=int)
    owner[levels] = groups
    return bool((owner[levels] == groups).all())
