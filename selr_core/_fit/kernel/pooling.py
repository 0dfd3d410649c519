"""A shortcut for the bands of large samples: each narrow bin of U becomes one row for each term."""

from dataclasses import dataclass

import numpy as np

from selr_core._model.influence import root_weights
from selr_core._model.model import Model
from selr_core._smoothing.banded import Banded
from selr_core._types import Array

_FEWEST_ROWS = 10_000
_BINS_A_BANDWIDTH = 128  # a row then moves too little to matter beside its noise
_WIDEST = 0.25  # of U's range: a wider bandwidth does not widen the bins
_ROWS_A_TERM = 2  # in the average bin; with fewer, little is saved


@dataclass(frozen=True)
class Pooled:
    """Rotations within each bin, so that least squares on these rows is least squares on the model's."""

    u: Array
    x: Array
    response: Array
    pooler: Banded  # from the model's errors to these rows'


def pool(model: Model, bandwidth: float, absorbed: Array) -> Pooled | None:
    """None if the sample is too small, or its windows too narrow."""
    (n, terms), u, pilot = model.x.shape, model.u, model.pilot
    width = min(bandwidth, _WIDEST * np.ptp(u)) / _BINS_A_BANDWIDTH
    starts = np.flatnonzero(np.diff(np.floor((u - u[0]) / width + 1e-9), prepend=-1))
    if n < max(_FEWEST_ROWS, _ROWS_A_TERM * terms * len(starts)):
        return None
    # Rows count by G's steepness, which windows this full measure well.
    roots = np.ones(n) if model.g._linear else root_weights(model.steepness[0])
    columns = np.column_stack([model.x, pilot.fitted - absorbed]) * roots[:, None]
    columns[:, -1] += pilot.influence(pilot.residuals) / roots
    pooler, places, rows = Banded(n, 4 * n / len(starts)), [], []
    for start, stop in zip(starts, [*starts[1:], n], strict=True):
        rotation = np.linalg.qr(columns[start:stop, :terms])[0].T
        pooler.add(int(start), (rotation / roots[start:stop]).astype(np.float32))
        rows.append(rotation @ columns[start:stop])
        places += [u[start:stop].mean()] * len(rotation)
    pooled = np.vstack(rows)
    return Pooled(np.array(places), pooled[:, :terms], pooled[:, terms], pooler)
