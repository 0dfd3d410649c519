"""A fit's coefficients and their covariance. Every effect is a combination of them, by the delta method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from selr_core._covariance.intervals import Combined, simultaneous_critical_values
from selr_core._model.design import Design
from selr_core._smoothing.absorber import Levels
from selr_core._smoothing.splines import Basis
from selr_core._types import Array

_CHUNK_ELEMENTS = 2**22
_CANCELLED = 1e-6  # a sum this small beside its parts is zero
_AVERAGING_POINTS = 101


@dataclass(frozen=True)
class Support:
    """What the data can say at each node of U. Between two nodes they can say what they can at both."""

    nodes: Array
    gaps: Array  # (nodes, terms)
    # (nodes, any number, 2, terms): levels and slopes that could be added to the curves unnoticed
    null_space: Array
    inverse_df: Array  # (nodes, terms): one over the degrees of freedom of the curve's variance, or NaN
    period: float | None = None

    def wrap(self, u: Array) -> Array:
        return u if self.period is None else self.nodes[0] + (u - self.nodes[0]) % self.period

    def outside(self, u: Array) -> Array:
        slack, u = 1e-9 * np.ptp(self.nodes), self.wrap(u)
        return ~((u >= self.nodes[0] - slack) & (u <= self.nodes[-1] + slack))

    def sides(self, u: Array) -> Array:
        """(2, points): the nodes on either side, or twice the one that a point lies on."""
        place = np.interp(self.wrap(u), self.nodes, np.arange(len(self.nodes)))
        return np.array([np.floor(place + 1e-9), np.ceil(place - 1e-9)], dtype=int)

    def unidentified(self, u: Array, x: Array) -> Array:
        """For each point, whether the curves combined by its row of `x` could be anything."""
        unknown = np.zeros(len(u), dtype=bool)
        for node in self.sides(u) if self.null_space.size else ():
            levels, slopes = self.null_space[node].transpose(2, 0, 1, 3)
            parts = (levels + slopes * (self.wrap(u) - self.nodes[node])[:, None, None]) * x[:, None]
            unknown |= (np.abs(parts.sum(axis=2)) > _CANCELLED * np.abs(parts).sum(axis=2)).any(axis=1)
        return unknown

    def hides(self, u: Array, x: Array) -> Array:
        in_gap = (self.gaps[self.sides(u)] & (x != 0)).any(axis=(0, 2))
        return self.outside(u) | in_gap | self.unidentified(u, x)


@dataclass(frozen=True)
class Coefficients:
    """The coefficients are each term's on the basis's B-splines, and then the controls'."""

    basis: Basis
    estimate: Array
    centre: Array  # of the intervals. A kernel fit's comes from one of higher degree, with less bias
    deviations: Array  # (coefficients, any number): times its transpose, the centre's covariance
    least: Array  # the same, for the least covariance that the family allows
    support: Support
    control_inverse_df: Array
    shifts: Array  # (terms,) taken off a curve that the fixed effects leave known only up to a constant
    # For each fixed effect, (2, levels): every level's distance from `average_effect`, and its variance.
    effects: tuple[Array, ...] = ()
    average_effect: float = 0.0

    def loads(
        self, u: Array, x: Array, controls: Array | None = None, derivative: int = 0
    ) -> sparse.csr_array:
        """A row for each point: the curves there times its row of `x`, plus the controls times theirs."""
        splines, size = self.basis.splines(self.support.wrap(u), derivative), len(self.basis.modes)
        shape, firsts = (len(u), 1, self.basis.degree + 1), size * np.arange(x.shape[1])[:, None]
        values, places = splines.data.reshape(shape) * x[:, :, None], splines.indices.reshape(shape) + firsts
        held = np.empty((len(u), 0)) if controls is None else controls
        held_places = np.broadcast_to(size * x.shape[1] + np.arange(held.shape[1]), held.shape)
        width = shape[2] * x.shape[1]
        parts = [
            np.hstack([a.reshape(len(u), width), b]).ravel()
            for a, b in ((values, held), (places, held_places))
        ]
        rows = np.arange(len(u) + 1) * (width + held.shape[1])
        loads = sparse.csr_array((*parts, rows), shape=(len(u), len(self.estimate)))
        loads.eliminate_zeros()
        return loads

    @cached_property
    def _variances(self) -> Array:
        """(nodes, terms)"""
        splines, size = self.basis.splines(self.support.nodes), len(self.basis.modes)
        blocks = self.deviations[: size * len(self.shifts)].reshape(len(self.shifts), size, -1)
        return np.transpose([np.square(splines @ block).sum(axis=1) for block in blocks])

    def inverse_df(self, u: Array, x: Array) -> Array:
        """The terms' own, weighted by their parts in the variance."""
        support = self.support
        variances, inverse_df = (
            np.transpose([np.interp(support.wrap(u), support.nodes, own) for own in table.T])
            for table in (self._variances, support.inverse_df)
        )
        parts = np.square(x) * variances + 1e-300
        return (parts * np.where(x != 0, inverse_df, 0)).sum(axis=1) / parts.sum(axis=1)

    def combine(
        self, loads: sparse.csr_array, inverse_df: Array, hidden: Array, whole: bool = False
    ) -> Combined:
        """Unless `whole`, each estimate's deviations are reduced to its standard error."""

        def errors(deviations: Array) -> Array:
            step = max(1, _CHUNK_ELEMENTS // max(1, deviations.shape[1]))
            chunks = (loads[start : start + step] @ deviations for start in range(0, len(inverse_df), step))
            return np.concatenate([np.empty(0), *(np.linalg.norm(chunk, axis=1) for chunk in chunks)])

        gap = np.where(hidden, np.nan, 0)
        deviations = loads @ self.deviations if whole else errors(self.deviations)[:, None]
        return Combined(
            loads @ self.estimate + gap, loads @ self.centre + gap, deviations, errors(self.least), inverse_df
        )

    def curve(self, u: Array, weights: Array, derivative: int = 0, whole: bool = False) -> Combined:
        """The terms' curves combined by `weights`, at `u`."""
        x = np.tile(weights, (len(u), 1))
        found = self.combine(
            self.loads(u, x, None, derivative), self.inverse_df(u, x), self.support.hides(u, x), whole
        )
        for values in () if derivative else (found.estimate, found.centre):
            values -= self.shifts @ weights
        return found

    def layers(self, u: Array, weights: Array, confidence: float, derivative: int = 0) -> Array:
        """(5, points): a curve, its pointwise limits and its simultaneous ones."""
        found = self.curve(u, weights, derivative, whole=True)
        shown = np.flatnonzero(np.isfinite(found.estimate))
        shown = shown[np.argsort(u[shown])]
        critical = np.full(len(u), np.nan)
        critical[shown] = simultaneous_critical_values(found.deviations[shown], confidence)
        return np.array([*found.interval(confidence).T, *found.limits(critical)])

    def average(self, design: Design, term: int) -> Combined:
        """A curve's mean over the rows where it has no gap."""
        x = np.zeros((1, len(design.terms)))
        x[0, term], nodes = 1, self.support.nodes
        shown = ~self.support.hides(nodes, x)
        shares = shown[self.support.sides(design.u)].all(axis=0) * (
            1.0 if design.weights is None else design.weights
        )
        loads = np.zeros(len(self.estimate))
        shares = np.asarray(shares / (shares.sum() or 1))
        loads[term * len(self.basis.modes) :][: len(self.basis.modes)] = (
            self.basis.splines(design.u).T @ shares
        )
        # An average rests on at least as many rows as the curve's best point.
        inverse_df = self.support.inverse_df[shown, term].min(initial=1, keepdims=True)
        return self.combine(sparse.csr_array(loads[None]), inverse_df, np.array([not shares.any()]))


def covering_nodes(design: Design) -> Array:
    """Every value of U if there are few, or else points that are close wherever the rows are."""
    if len(distinct := np.unique(design.u)) > 2 * _AVERAGING_POINTS:
        shares = np.linspace(0, 1, _AVERAGING_POINTS)
        distinct = np.append(np.quantile(design.u, shares), np.linspace(*design.ends, _AVERAGING_POINTS))
    return np.unique([*distinct, *design.ends])


def without_rounding(null_space: Array, design: Design) -> Array:
    """`Support.null_space` less its rows of zeros, and with entries that are only rounding set to zero."""
    sizes = np.abs(null_space) * np.abs(design.x).max(axis=0) * [[1], [np.ptp(design.u)]]
    cleaned = null_space * (sizes > _CANCELLED / 10 * sizes.max(axis=(2, 3), keepdims=True))
    return cleaned[:, cleaned.any(axis=(0, 2, 3))]


def level_effects(
    design: Design, part: Array, scale: Array, variance: float
) -> tuple[tuple[Array, ...], float]:
    """`Coefficients.effects` and `average_effect`, from the fixed effects' `part` in each row's fit.

    The rows' errors, divided by `scale`, have this `variance`.
    """
    if not design.effects:
        return (), 0.0
    average = float(np.average(part, weights=design.weights))
    values = Levels(design.effects, np.ones(design.n)).effects(part - average)
    precisions = [np.bincount(codes, scale**-2) for codes in design.effects]
    return tuple(np.array([v, variance / p]) for v, p in zip(values, precisions, strict=True)), average
