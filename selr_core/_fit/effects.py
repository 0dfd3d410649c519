"""What users report from a fit: effects at chosen points, differences, averages and predictions."""

import operator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from selr_core._covariance.intervals import Combined
from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._fit.coefficients import Coefficients, covering_nodes
from selr_core._fit.estimates import INTERVAL, Bands, Curves
from selr_core._fit.kernel.local_linear import kernel_coefficients
from selr_core._fit.new_rows import NewRows, new_rows
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._types import Array

_MOST_NODES = 256  # past this many points, a kernel fit is interpolated


class _CentredBands(Bands):
    def _unanchored(self) -> list[str]:
        return list(self.curves.columns)


def design_of(fit: Curves) -> Design:
    return build_design(fit._data, fit._spec)


def _coefficients(fit: Curves, design: Design, u: Array) -> Coefficients:
    """The fit, at least at the points `u`."""
    found = fit._coefficients or _kernel_coefficients(fit, design, u)
    if not design.unmeasured.any():
        return found
    inverse_df = np.where(design.unmeasured, np.nan, found.support.inverse_df)
    return replace(found, support=replace(found.support, inverse_df=inverse_df))


def _kernel_coefficients(fit: Curves, design: Design, u: Array) -> Coefficients:
    u = u[np.isfinite(u)]
    if design.period is not None:
        u = design.u[0] + (u - design.u[0]) % design.period
    nodes = np.unique([*design.ends, *np.unique(u.clip(*design.ends))[: _MOST_NODES + 1]])
    if len(nodes) > _MOST_NODES:
        nodes = covering_nodes(design)
    spec = Spec.of(fit._spec, at=None, bandwidth=fit.bandwidth)
    key = digest("coefficients", design, spec, fit._band_bandwidth, nodes)
    return RESULTS.get_or_compute(
        key, lambda: kernel_coefficients(design, spec, fit.bandwidth, fit._band_bandwidth, nodes)
    )


def _weights(design: Design, term: str | None) -> Array:
    """Picks out one curve. None is the reference arm, whose curve is zero."""
    if term is not None and term not in design.terms:
        raise InputError(f"The fit has no term '{term}'. Choose from: {listing(design.terms, 20)}.")
    return np.array([name == term for name in design.terms], dtype=float)


def _lost(design: Design, weights: Array) -> float:
    """NaN if the fixed effects absorb a curve that is used, and otherwise 0."""
    used = (term for term, weight in zip(design.terms, weights, strict=True) if weight)
    return np.nan if any(design.absorbed.get(term) == "all" for term in used) else 0.0


def effect_at(fit: Curves, term: str, at: Any) -> pd.DataFrame:
    """A curve at these values of U, with its pointwise interval."""
    design = design_of(fit)
    weights, u = _weights(design, term), design.to_axis(at, "at")
    found = _coefficients(fit, design, u).curve(u, weights).interval(fit.confidence)
    return pd.DataFrame(found + _lost(design, weights), index=design.from_axis(u), columns=INTERVAL)


def contrast(fit: Curves, term: str | None, other: str | None) -> Bands:
    """One arm's curve less another's, on the fit's own points. None stands for the reference arm."""
    design = design_of(fit)
    weights, u = _weights(design, term) - _weights(design, other), design.to_axis(fit.curves.index, "at")
    if not weights.any():
        raise InputError("An arm cannot be compared with itself. Choose two different ones.")
    layers = _coefficients(fit, design, u).layers(u, weights, fit.confidence) + _lost(design, weights)
    reached = fit._supported[[name for name in (term, other) if name is not None]].all(axis=1).to_numpy()
    frames = [pd.DataFrame({term or other: layer}, index=fit.curves.index) for layer in (*layers, reached)]
    return (_CentredBands if term in design.absorbed or other in design.absorbed else Bands)(*frames)


def average(fit: Curves) -> pd.DataFrame:
    design = design_of(fit)
    coefficients = _coefficients(fit, design, design.u)
    rows = [
        [np.nan] * 3
        if term in design.absorbed
        else coefficients.average(design, column).interval(fit.confidence)[0]
        for column, term in enumerate(design.terms)
    ]
    return pd.DataFrame(rows, index=pd.Index(design.terms, name="term"), columns=INTERVAL)


def difference(fit: Curves, term: str, a: Any, b: Any) -> pd.Series:
    design = design_of(fit)
    weights, u = _weights(design, str(term)), design.to_axis([b, a], "One of the two points")
    coefficients, x = _coefficients(fit, design, u), np.tile(weights, (2, 1))
    if coefficients.support.outside(u).any():
        first, last = design.from_axis(design.u[[0, -1]])
        raise InputError(
            f"The curves are not extended beyond the data. Choose two values between {first} and {last}."
        )
    loads = sparse.csr_array([[1.0, -1.0]]) @ coefficients.loads(u, x)
    found = coefficients.combine(
        loads,
        coefficients.inverse_df(u, x).mean(keepdims=True),
        np.array([coefficients.support.hides(u, x).any()]),
    )
    return pd.Series(found.interval(fit.confidence)[0] + _lost(design, weights), index=INTERVAL, name=term)


def _linear_predictor(
    design: Design, coefficients: Coefficients, rows: NewRows
) -> tuple[Combined, sparse.csr_array]:
    hidden = rows.incomplete | coefficients.support.hides(rows.u, rows.x)
    level, variance = np.full(len(rows.u), coefficients.average_effect) + rows.offset, np.zeros(len(rows.u))
    for codes, effects in zip(rows.levels, coefficients.effects, strict=True):
        if codes is not None:
            level, variance = level + effects[0, codes], variance + effects[1, codes]
    if any(codes is None for codes in rows.levels):
        # Without its level, a row lacks whatever the fixed effects absorbed.
        hidden |= (rows.x[:, [design.absorbed.get(term) == "all" for term in design.terms]] != 0).any(axis=1)
    loads = coefficients.loads(rows.u, rows.x, rows.controls)
    found = coefficients.combine(loads, coefficients.inverse_df(rows.u, rows.x), hidden)
    errors = np.sqrt(np.square(found.errors) + variance)[:, None]
    return Combined(
        found.estimate + level, found.centre + level, errors, found.least, found.inverse_df
    ), loads


def predict(fit: Curves, frame: pd.DataFrame) -> pd.DataFrame:
    design = design_of(fit)
    rows = new_rows(frame, fit._rows, design, fit._spec)
    found = _linear_predictor(design, _coefficients(fit, design, rows.u), rows)[0]
    return pd.DataFrame(
        fit._spec.family_kind.mean(found.interval(fit.confidence)), index=frame.index, columns=INTERVAL
    )


def outcome_difference(fit: Curves, frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The mean outcome in each row of `frame` less that in the same row of `other`, by the delta method."""
    design, family = design_of(fit), fit._spec.family_kind
    both = [new_rows(rows, fit._rows, design, fit._spec) for rows in (frame, other)]
    coefficients = _coefficients(fit, design, np.concatenate([rows.u for rows in both]))
    sides, loads = zip(*(_linear_predictor(design, coefficients, rows) for rows in both), strict=True)
    slopes = [
        load.multiply(family.variance(np.nan_to_num(s.centre))[:, None])
        for s, load in zip(sides, loads, strict=True)
    ]
    inverse_df = np.maximum(*(side.inverse_df for side in sides))
    found = coefficients.combine(
        sparse.csr_array(operator.sub(*slopes)), inverse_df, np.zeros(len(frame), dtype=bool)
    )
    estimate, centre = (
        operator.sub(*(family.mean(getattr(s, name)) for s in sides)) for name in ("estimate", "centre")
    )
    interval = Combined(estimate, centre, found.deviations, found.least, inverse_df).interval(fit.confidence)
    return pd.DataFrame(interval, index=frame.index, columns=INTERVAL)
