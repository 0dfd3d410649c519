"""Where along U a group and the group that it is compared with both have rows."""

import numpy as np
import pandas as pd

from selr_core._data.wording import listing
from selr_core._fit.result import FitResult
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design
from selr_core._model.result import Check
from selr_core._model.support import compared_groups

# Of two groups' rows. Chance alone leaves about one part in the smaller group's size beyond each end.
_LARGE_SHARE = 0.2
_UNLIKELY = 1e-3


def overlap(fit: FitResult) -> pd.DataFrame:
    """For each 0/1 term: the shared stretch's `start` and `end`, and the share of rows `outside` it."""
    design = build_design(fit._data, fit._spec)
    table = _stretches(design)
    ends = {name: design.from_axis(table[name].fillna(design.u[0]).to_numpy()) for name in ("start", "end")}
    shared = table["start"].notna().to_numpy()
    return table[["start", "end", "outside"]].assign(
        **{name: end.where(shared) for name, end in ends.items()}
    )


def overlap_checks(design: Design) -> list[Check]:
    if design.period is not None or design.levels is not None or not compared_groups(design):
        return []
    table = _stretches(design)
    # If both groups had the same U, so many rows would seldom lie beyond all of one of them.
    apart = table[
        (table["outside"] > _LARGE_SHARE) & ((1 - table["outside"] / 2) ** table["fewer"] < _UNLIKELY)
    ]
    if apart.empty:
        return []
    message = (
        f"The groups cover different stretches of '{design.u_name}'. For {listing(apart.index)}, "
        f"{'up to ' * (len(apart) > 1)}{apart['outside'].max():.0%} of the rows compared lie where "
        "only one of the two groups has any."
    )
    remedy = "Read such an effect only where both groups have rows, or filter the data to that stretch."
    return [Check("overlap", message, remedy, columns=tuple(dict.fromkeys(apart["column"])))]


def _stretches(design: Design) -> pd.DataFrame:
    rows = {}
    for term, (column, group, reference) in compared_groups(design).items():
        start, end = max(group[0], reference[0]), min(group[-1], reference[-1])
        both = np.append(group, reference)
        stretch = (start, end) if start <= end else (np.nan, np.nan)
        rows[term] = (
            *stretch,
            np.mean((both < start) | (both > end)),
            min(len(group), len(reference)),
            column,
        )
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["start", "end", "outside", "fewer", "column"]
    )
    return table.astype(dict.fromkeys(["start", "end", "outside", "fewer"], float)).rename_axis("term")
