"""The ways in which rows are clustered, and how many clusters carry each term."""

import numpy as np
import pandas as pd

from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._model.adjustments import label_codes
from selr_core._model.design import Design
from selr_core._model.hypothesis import Hypothesis
from selr_core._smoothing.absorber import is_nested
from selr_core._types import Array

# So few clusters cannot reject at 5%. As numbers that recur in every level of another column, they restart.
TOO_FEW = 5
_MOST_CARRIERS = 10  # with more, a resample that repeats the data is too rare to matter
_RIDGE = 1e-9
_LEFT_OVER = 0.05  # of the information on a term


def combined(*codes: Array) -> Array:
    """Numbers for the combinations that occur."""
    found = np.zeros(len(codes[0]), dtype=int)
    for one in codes:
        found = np.unique(found * (one.max() + 1) + one, return_inverse=True)[1]
    return found


def restarts(inner: Array, outer: Array) -> bool:
    """Whether `inner` looks like a count that starts again in each level of `outer`."""
    levels = outer.max() + 1
    if not inner.max() < TOO_FEW < levels:
        return False
    return bool(len(np.unique(outer[inner == 0])) == levels < combined(inner, outer).max() + 1)


def cluster_codes(rows: pd.DataFrame, groupings: list[tuple[str, ...]]) -> tuple[list[Array], list[str]]:
    """The clusterings that no other contains, from the fewest levels up, and a note on each of the rest."""
    codes = {names: combined(*(label_codes(rows[name]) for name in names)) for names in groupings}
    for names, found in codes.items():
        if found.max() < 1:
            raise InputError(
                f"{listing(names)} puts every row in one cluster. Choose the column that labels groups."
            )
    notes = []
    for names in sorted(codes, key=lambda names: -codes[names].max()):
        own = codes.pop(names)
        for others, outer in codes.items():
            if (nested := is_nested(own, outer)) or restarts(own, outer):
                how = "lies" if nested else "was read as starting again"
                notes.append(
                    f"{listing(names)} {how} within {listing(others)}, whose clusters allow for both."
                )
                break
        else:
            codes[names] = own
    return sorted(codes.values(), key=np.max), notes


def carriers(design: Design) -> dict[str, int]:
    """For each term, the fewest clusters without which nearly all the information on it is lost, if few."""
    x, upper = np.linalg.qr(design.x)
    found = dict[str, int]()
    for clusters in design.clusterings:
        for term, contrast in zip(design.terms, np.linalg.inv(upper), strict=True):
            loads, left = np.bincount(clusters, np.square(x @ contrast)), (1 + _RIDGE) * np.eye(len(upper))
            for count, cluster in enumerate(np.argsort(-loads)[:_MOST_CARRIERS], start=1):
                left -= x[clusters == cluster].T @ x[clusters == cluster]
                if contrast @ contrast < _LEFT_OVER * contrast @ np.linalg.solve(left, contrast):
                    found[term] = min(count, found.get(term, count))
                    break
    return found


def tested_carriers(design: Design, hypothesis: Hypothesis) -> int | None:
    """The clusters behind the best supported of the tested terms, any of which may give the evidence."""
    if design.clusters is None:
        return None
    every = int(design.clusters.max()) + 1
    tested = [design.terms[term.column] for term in hypothesis.restricted]
    return max((design.carriers.get(term, every) for term in tested), default=every)
