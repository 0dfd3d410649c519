"""A fit's curves and controls with their joint uncertainty, from which any combination gets its interval."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t, stdtrit

from selr_core._likelihood.absorber import Levels
from selr_core._likelihood.splines import Basis
from selr_core._model.design import Design
from selr_core._types import Array

_CHUNK_ELEMENTS = 2**22
_CANCELLED = 1e-6  # a sum this small beside its parts is zero
_AVERAGING_POINTS = 101
_FARTHEST = 9.0  # standard errors; no band reaches further
# A looser fit shows only part of a narrow bump, so the bump may be this many times what it shows.
_HINTED = 3.5


@dataclass(frozen=True)
class Support:
    """What the data can say at each node of U. Between two nodes they can say what they can at both."""

    nodes: Array
    gaps: Array  # (nodes, terms)
    # (nodes, any number, 2, terms): levels and slopes that could be added to the curves unnoticed
    open_lines: Array
    doubt: Array  # (nodes, terms): one over the degrees of freedom of the curve's variance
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
        for node in self.sides(u) if self.open_lines.size else ():
            levels, slopes = self.open_lines[node].transpose(2, 0, 1, 3)
            parts = (levels + slopes * (self.wrap(u) - self.nodes[node])[:, None, None]) * x[:, None]
            unknown |= (np.abs(parts.sum(axis=2)) > _CANCELLED * np.abs(parts).sum(axis=2)).any(axis=1)
        return unknown

    def hides(self, u: Array, x: Array) -> Array:
        in_gap = (self.gaps[self.sides(u)] & (x != 0)).any(axis=(0, 2))
        return self.outside(u) | in_gap | self.unidentified(u, x)


@dataclass(frozen=True)
class Combined:
    """Estimates, each with the centre of its interval and its deviations: (estimates, any number)."""

    estimate: Array
    centre: Array
    deviations: Array
    least: Array  # standard errors that the family itself calls for
    doubt: Array

    @property
    def errors(self) -> Array:
        return np.sqrt(np.einsum("er,er->e", self.deviations, self.deviations))

    def half_widths(self, normal: Array | float) -> Array:
        """For critical values of the normal law, which become Student's."""
        student = -stdtrit(1 / np.maximum(self.doubt, 1e-9), ndtr(-normal))
        return np.maximum(student * self.errors, normal * self.least)

    def limits(self, normal: Array | float, bias: Array | float = 0.0) -> list[Array]:
        """Wider on the side of a suspected `bias`, and stretched, if need be, to hold the estimate."""
        width = self.half_widths(normal)
        return [
            np.minimum(self.centre - np.hypot(width, np.minimum(bias, 0)), self.estimate),
            np.maximum(self.centre + np.hypot(width, np.maximum(bias, 0)), self.estimate),
        ]

    def interval(self, confidence: float) -> Array:
        """(estimates, 3): the estimate, and its lower and upper limits."""
        return np.column_stack([self.estimate, *self.limits(ndtri((1 + confidence) / 2))])


@dataclass(frozen=True)
class Joint:
    """The coefficients are each term's on the basis's B-splines, and then the controls'."""

    basis: Basis
    estimate: Array
    centre: Array  # of a fit that smooths less, and so has less bias
    deviations: Array  # (coefficients, any number): times its transpose, the centre's covariance
    least: Array  # the same, for the least covariance that the family allows
    support: Support
    control_doubt: Array
    shifts: Array  # (terms,) taken off a curve that the fixed effects leave known only up to a constant
    # For each fixed effect, (2, levels): every level's distance from `average_effect`, and its variance.
    effects: tuple[Array, ...] = ()
    average_effect: float = 0.0
    hint: Array | None = None  # of bumps that the centre smooths away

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

    def doubt(self, u: Array, x: Array) -> Array:
        """The terms' own, weighted by their parts in the variance."""
        node = self.support.sides(u)[0]
        parts = np.square(x) * self._variances[node] + 1e-300
        return (parts * self.support.doubt[node]).sum(axis=1) / parts.sum(axis=1)

    def combine(self, loads: sparse.csr_array, doubt: Array, hidden: Array, whole: bool = False) -> Combined:
        """Unless `whole`, each estimate's deviations are reduced to its standard error."""

        def errors(deviations: Array) -> Array:
            step = max(1, _CHUNK_ELEMENTS // max(1, deviations.shape[1]))
            chunks = (loads[start : start + step] @ deviations for start in range(0, len(doubt), step))
            return np.concatenate([np.empty(0), *(np.linalg.norm(chunk, axis=1) for chunk in chunks)])

        gap = np.where(hidden, np.nan, 0)
        deviations = loads @ self.deviations if whole else errors(self.deviations)[:, None]
        return Combined(
            loads @ self.estimate + gap, loads @ self.centre + gap, deviations, errors(self.least), doubt
        )

    def curve(self, u: Array, weights: Array, derivative: int = 0, whole: bool = False) -> Combined:
        """The terms' curves combined by `weights`, at `u`."""
        x = np.tile(weights, (len(u), 1))
        found = self.combine(
            self.loads(u, x, None, derivative), self.doubt(u, x), self.support.hides(u, x), whole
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
        bias = np.zeros(len(u))
        if self.hint is not None and not derivative:
            bias = _HINTED * (self.loads(u, np.tile(weights, (len(u), 1))) @ self.hint)
        return np.array([*found.interval(confidence).T, *found.limits(critical, bias)])

    def average(self, design: Design, term: int) -> Combined:
        """A curve's mean over the rows where it has no gap."""
        x = np.zeros((1, len(design.terms)))
        x[0, term], nodes = 1, self.support.nodes
        shown = ~self.support.hides(nodes, x)
        shares = shown[self.support.sides(design.u)].all(axis=0) * (
            1.0 if design.weights is None else design.weights
        )
        loads = np.zeros(len(self.estimate))
        loads[term * len(self.basis.modes) :][: len(self.basis.modes)] = (
            shares @ self.basis.splines(design.u) / (shares.sum() or 1)
        )
        # An average rests on at least as many rows as the curve's best point.
        doubt = self.support.doubt[shown, term].min(initial=1, keepdims=True)
        return self.combine(sparse.csr_array(loads[None]), doubt, np.array([not shares.any()]))


def simultaneous_critical_values(deviations: Array, confidence: float) -> Array:
    """For normal estimates in order along U: their standard errors' multiples that all hold at once.

    The chance of leaving the band is at most that of starting outside, plus that of stepping out between
    each two neighbours (Hunter and Worsley's bound). Spending it in proportion to the standard errors makes
    the band's area least.
    """
    errors = np.linalg.norm(deviations, axis=1)
    pointwise = ndtri((1 + confidence) / 2)
    if len(errors) < 2 or not errors.all():
        return np.full(len(errors), -ndtri((1 - confidence) / 2 / max(len(errors), 1)))
    correlations = np.abs(np.einsum("er,er->e", deviations[1:], deviations[:-1])) / errors[1:] / errors[:-1]
    steps = np.sqrt(np.maximum(1 - correlations, 0) / (1 + correlations))
    discounts = 2 * np.log(errors / errors.min())

    def values(highest: float) -> Array:
        return np.sqrt(np.maximum(highest**2 - discounts, pointwise**2))

    def excess(highest: float) -> float:
        critical = values(highest)
        crossings = 2 * (owens_t(critical[1:], steps) + owens_t(critical[:-1], steps)).sum()
        return ndtr(-critical[[0, -1]]).sum() + crossings - (1 - confidence)

    reach = np.hypot(_FARTHEST, np.sqrt(discounts.max()))
    return values(brentq(excess, pointwise, reach, xtol=1e-6) if excess(pointwise) > 0 else pointwise)


def covering_nodes(design: Design) -> Array:
    """Every value of U if there are few, or else points that are close wherever the rows are."""
    if len(distinct := np.unique(design.u)) > 2 * _AVERAGING_POINTS:
        shares = np.linspace(0, 1, _AVERAGING_POINTS)
        distinct = np.append(np.quantile(design.u, shares), np.linspace(*design.ends, _AVERAGING_POINTS))
    return np.unique([*distinct, *design.ends])


def without_rounding(open_lines: Array, design: Design) -> Array:
    """`Support.open_lines` less its rows of zeros, and with entries that are only rounding set to zero."""
    sizes = np.abs(open_lines) * np.abs(design.x).max(axis=0) * [[1], [np.ptp(design.u)]]
    cleaned = open_lines * (sizes > _CANCELLED / 10 * sizes.max(axis=(2, 3), keepdims=True))
    return cleaned[:, cleaned.any(axis=(0, 2, 3))]


def level_effects(
    design: Design, part: Array, scale: Array, variance: float
) -> tuple[tuple[Array, ...], float]:
    """`Joint.effects` and `average_effect`, from the fixed effects' `part` in each row's fit.

    The rows' errors, divided by `scale`, have this `variance`.
    """
    if not design.effects:
        return (), 0.0
    average = float(np.average(part, weights=design.weights))
    values = Levels(design.effects, np.ones(design.n)).effects(part - average)
    precisions = [np.bincount(codes, scale**-2) for codes in design.effects]
    return tuple(np.array([v, variance / p]) for v, p in zip(values, precisions, strict=True)), average
