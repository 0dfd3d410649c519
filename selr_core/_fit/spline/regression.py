"""Least squares on a basis times each term, with the controls, and with the fixed effects projected out.

It works on Gram matrices summed over blocks of rows, so memory does not grow with rows times columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from selr_core._bootstrap.chooser import wild_scheme
from selr_core._covariance.sandwich import (
    cluster_residuals,
    crossing_leverage,
    drawn_errors,
    load_moments,
    satterthwaite,
    square_root,
    summed_groups,
)
from selr_core._model.adjustments import wholly_absorbed
from selr_core._model.clusters import combined
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.model import Model, restore_size
from selr_core._smoothing.absorber import Absorber, Levels, group_totals, polynomial_columns
from selr_core._smoothing.splines import Basis
from selr_core._types import Array

_BLOCK_ELEMENTS = 2**19
_RIDGE = 1e-11  # of a typical column's squared length: enough to solve for what the data leave open


class Columns:
    """The coefficients are a curve for each term and then the controls, all standardised.

    Centring X makes the intercept the curve at the average X, so that no origin of X affects the smoothing.
    """

    def __init__(self, design: Design, basis: Basis) -> None:
        self.design, self.basis, self.splines = design, basis, basis.splines(design.u)
        terms, centred = len(design.terms), INTERCEPT in design.groups
        both = np.hstack([design.x, design.controls.reshape(design.n, -1)])
        means = np.average(both, axis=0, weights=design.weights) * centred
        means[0] = 0
        both -= means
        scales = np.sqrt(np.einsum("nc,nc->c", both, both) / design.n)
        both /= scales
        self.x, self.controls = both[:, :terms], both[:, terms:]
        if "all" in design.absorbed.values():
            lost = wholly_absorbed(design.u, design.x, Levels(design.effects, np.ones(design.n)))
            self.x[:, lost], means[:terms][lost] = 0, 0
        plain = np.diag(1 / scales)
        plain[0] -= means / scales
        self.standardiser = plain[:terms, :terms]  # x @ standardiser is the standardised X
        self.curves = terms * basis.size
        # From these coefficients to those of the columns as given.
        self.natural = linalg.block_diag(
            np.kron(self.standardiser, np.eye(basis.size)), plain[terms:, terms:]
        )
        self.natural[: basis.size, self.curves :] = np.outer(basis.constant, plain[0, terms:])

    def rows(self, rows: slice | Array, factor: Array) -> Array:
        x, waves = self.x[rows] * factor[rows, None], self.splines[rows] @ self.basis.modes
        curves = np.einsum("nt,nk->ntk", x, waves).reshape(len(x), -1)
        return np.hstack([curves, self.controls[rows] * factor[rows, None]]) if self.controls.size else curves

    def totals(self, values: Array) -> Array:
        curves = (self.splines.T @ (self.x * values[:, None])).T @ self.basis.modes
        return np.concatenate([curves.ravel(), values @ self.controls])

    def predict(self, coefficients: Array) -> Array:
        curves = self.splines @ (
            self.basis.modes @ coefficients[: self.curves].reshape(-1, self.basis.size).T
        )
        return np.einsum("nt,nt->n", curves, self.x) + self.controls @ coefficients[self.curves :]


@dataclass(frozen=True)
class Noise:
    """The covariance of the columns' totals."""

    observed: Array
    # Under a link, the least that the family allows: a stretch with no events has tiny residuals.
    least: Array | None
    inverse_df: Array  # for each estimate asked about, one over its variance's degrees of freedom
    # As if only a cluster's rows between the same two knots were dependent. No smoothing takes out a
    # cluster's own smooth curve, so that part of its noise is no reason to smooth more.
    nearby: Array


class Regression:
    """`columns` with each row multiplied by `factor`. Responses come multiplied by it too."""

    def __init__(self, columns: Columns, factor: Array) -> None:
        self.columns, self.factor, self._design = columns, factor, columns.design
        self.size, design = len(columns.natural), columns.design
        self._levels = Levels(design.effects, factor) if design.effects else None
        if self._levels:
            # Where a curve's level or trend overlaps the fixed effects, the curve keeps it.
            shared = polynomial_columns(design.u, columns.x * factor[:, None], int(not columns.basis.cyclic))
            self._overlap = Absorber(self._levels, np.empty((design.n, 0)), shared).overlap
            by_level, self._on_overlap = np.zeros((self._levels.dummies.shape[1], self.size)), 0.0
            for rows in self._slices(max(_BLOCK_ELEMENTS, by_level.size)):
                block = columns.rows(rows, factor)
                by_level += self._levels.dummies[rows].T @ block
                self._on_overlap += self._overlap[rows].T @ block
            self._effects = self._levels.solve(by_level)
        self.gram = sum((block.T @ block for _, block in self._blocks()), np.zeros((self.size, self.size)))
        self.ridge = _RIDGE * self.gram.diagonal().mean()

    def inverse(self, penalty: Array | float = 0.0) -> Array:
        system = self.gram + penalty + self.ridge * np.eye(self.size)
        return linalg.cho_solve(linalg.cho_factor(system), np.eye(self.size))

    def totals(self, response: Array) -> Array:
        return self.columns.totals((response - self.absorbed(response)) * self.factor)

    def fitted(self, response: Array, inverse: Array) -> Array:
        curves = self.columns.predict(inverse @ self.totals(response)) * self.factor
        return curves + self.absorbed(response - curves)

    def absorbed(self, values: Array) -> Array:
        if self._levels is None:
            return np.zeros_like(values)
        return self._levels.fitted(values[:, None])[:, 0] - self._overlap @ (values @ self._overlap)

    def noise(self, model: Model, response: Array, inverse: Array, estimates: Array) -> Noise:
        """From the residuals of the fit with this `inverse`. `estimates` are rows of loads on its result.

        This is Bell and McCaffrey's sandwich: HC2 for rows, and CR2 for clusters.
        """
        first, *others = (self._noise(one, response, inverse, estimates) for one in model.one_way())
        for other in others:
            inverse_df = np.maximum(first.inverse_df, other.inverse_df)
            first = Noise(
                first.observed + other.observed, first.least, inverse_df, first.nearby + other.nearby
            )
        return first

    def _noise(self, model: Model, response: Array, inverse: Array, estimates: Array) -> Noise:
        clusters, in_time = summed_groups(model), model.spec.dependence
        cells = None
        if model.design.clusters is not None and len(self.columns.basis.roughness):
            cells = combined(model.design.clusters, np.searchsorted(self.columns.basis.breaks[1:-1], model.u))
        residuals, root = response - self.fitted(response, inverse), square_root(inverse)
        observed, least, nearby = np.zeros((3, self.size, self.size))
        weights, moments = inverse @ estimates.T, np.zeros((2, len(estimates)))
        # A curve can bend to an isolated row, and hide its error. So what the fit takes of a row's
        # variance is made up from the local variance.
        local = model.spread(residuals) if clusters is None and len(self.columns.basis.roughness) else None
        absorbed, dispersion, dilution = np.zeros(len(response)), 0.0, self._design.dilution
        if self._levels:
            # What overlaps the curves is counted with them.
            absorbed = crossing_leverage(model, clusters, self.factor) - np.square(self._overlap).sum(axis=1)
            absorbed = np.maximum(absorbed, 0)
        for rows, block in self._blocks(clusters):
            whitened = block @ root
            leverage = np.einsum("nc,nc->n", whitened, whitened)
            errors = restore_size(residuals[rows], 1 - leverage - absorbed[rows])
            dispersion += np.square(errors / model.root[rows]).sum() / self._design.n
            if model.family.linked:
                weighted = block * (model.root[rows] * dilution[rows])[:, None]
                least += weighted.T @ weighted
            own: Array | float = 1.0
            if local is not None:
                own = np.clip(1 - leverage, 0, 1)
                errors = np.sqrt(own * np.square(errors) + (1 - own) * np.square(local[rows]))
            scores, groups = block.T * (errors * dilution[rows]), None
            if clusters is not None:
                groups, plain = (
                    clusters[rows] - clusters[rows[0]],
                    restore_size(residuals[rows], 1 - absorbed[rows]),
                )
                scores = block.T * cluster_residuals(plain, whitened, groups)
                if cells is not None:
                    by_cell = group_totals(scores, cells[rows] - cells[rows].min())
                    nearby += by_cell @ by_cell.T
                scores = group_totals(scores, groups)
            observed += scores @ scores.T
            moments += load_moments((block @ weights).T, groups, own)
        inverse_df = satterthwaite(moments)
        if in_time:
            independent, observed = observed, self._serial_covariance(model)
            apart, together = (np.einsum("ce,ce->e", weights, m @ weights) for m in (independent, observed))
            # An autoregression's long-run variance is itself estimated, from this many fewer rows.
            inverse_df += 2 * together / np.maximum(apart, 1e-300) / self._design.n
        elif clusters is not None and self._levels:
            # Fixed effects take out the clusters' totals, and with them all sign of the baseline's noise.
            on_overlap = np.atleast_2d(self._on_overlap)
            unseen = on_overlap.T @ on_overlap * np.mean(np.square(residuals * dilution))
            observed, nearby = observed + unseen, nearby + unseen
        return Noise(
            observed,
            least * min(dispersion, 1) if model.family.linked else None,
            np.minimum(inverse_df, 1),
            observed if cells is None else nearby,
        )

    def _serial_covariance(self, model: Model) -> Array:
        pilot, n = model.pilot, self._design.n
        errors = restore_size(pilot.influence(pilot.residuals), pilot.smoother.residual_share)
        covariance = np.zeros((self.size, self.size))
        # One seed for all, since the curves themselves depend on this.
        for _, drawn in drawn_errors(wild_scheme(model, errors), n, 0):
            drawn = drawn / (self.factor * model.scale)
            totals = sum((drawn[:, rows] @ block for rows, block in self._blocks()), np.zeros((1, 1)))
            covariance += totals.T @ totals
        return covariance

    def _slices(self, elements: int) -> list[slice]:
        step = max(elements // self.size, self.size)
        return [slice(start, start + step) for start in range(0, self._design.n, step)]

    def _blocks(self, clusters: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Rows, and their columns. No cluster is split."""
        order = np.arange(self._design.n)
        cuts = np.array([rows.start for rows in self._slices(_BLOCK_ELEMENTS)])
        if clusters is not None:
            order = np.argsort(clusters, kind="stable")
            cuts = np.unique(np.searchsorted(clusters[order], clusters[order[cuts]]))
        for rows in np.split(order, cuts[1:]):
            block = self.columns.rows(rows, self.factor)
            if self._levels:
                block -= self._levels.dummies[rows] @ self._effects
                block += self._overlap[rows] @ self._on_overlap
            yield rows, block
