"""The ordinary models that a curve is set beside: a linear interaction, and estimates in three bins of U."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.special import ndtr, stdtr

from selr_core._covariance.intervals import Combined
from selr_core._fit.effects import design_of
from selr_core._fit.estimates import INTERVAL
from selr_core._fit.result import FitResult
from selr_core._fit.spline.basis_fit import fit_basis
from selr_core._model.bandwidth import guide, model_for
from selr_core._model.design import INTERCEPT, Design, typical_contrasts
from selr_core._model.family import VAGUEST
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._smoothing.splines import Basis, straight_pieces
from selr_core._types import Array

_BINS = 3


@dataclass(frozen=True, eq=False)
class LinearInteraction:
    slopes: pd.DataFrame  # a row a term, per unit of U: estimate, lower, upper and pvalue
    lines: pd.DataFrame  # like the fit's curves


def linear_interaction(fit: FitResult) -> LinearInteraction:
    """The model with X, U and X times U, adjusted like the fit. Its errors are of the sandwich kind."""
    design = design_of(fit)
    low, high = design.ends
    middle = np.average(design.u, weights=design.weights)
    basis = straight_pieces(np.array([low, high]))
    found = _estimates(fit, design, basis, np.vstack([basis(middle[None]), [[-1, 1]]]))
    (heights, slopes), terms = (found.interval(fit.confidence)[k::2] for k in (0, 1)), list(design.terms)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = -np.abs(found.estimate)
        pvalues = (
            2 * np.maximum(stdtr(1 / found.inverse_df, size / found.errors), ndtr(size / found.least))[1::2]
        )
    table = pd.DataFrame(slopes / (high - low), index=pd.Index(terms, name="term"), columns=INTERVAL)
    at = design.to_axis(fit.curves.index, "at")
    lines = np.where(_unanchored(design), 0, heights[:, 0]) + np.outer(at - middle, table["estimate"])
    return LinearInteraction(
        table.assign(pvalue=pvalues), pd.DataFrame(lines, index=fit.curves.index, columns=terms)
    )


def binned_effects(fit: FitResult) -> pd.DataFrame:
    """Each term's effect at the median of each third of the rows, from a separate line in each.

    This is the binning estimator of Hainmueller, Mummolo and Xu (2019). Tied values of U can merge bins.
    """
    design = design_of(fit)
    u, terms = design.u, len(design.terms)
    lasts = np.unique(np.quantile(design.in_proportion(u), np.arange(1, _BINS) / _BINS, method="lower"))
    cuts = np.searchsorted(u, lasts[lasts < u[-1]], side="right")
    bins = np.split(u, cuts)
    basis = straight_pieces(np.array([u[0], *(u[cuts - 1] + u[cuts]) / 2, u[-1]]))
    repeats = np.split(np.ones(design.n) if design.repeats is None else design.repeats, cuts)
    usual = design.in_proportion(u)
    medians = np.array([np.median(part) for part in np.split(usual, np.searchsorted(usual, u[cuts]))])
    found = _estimates(fit, design, basis, basis(medians)).interval(fit.confidence)
    found[np.repeat(_unanchored(design), len(bins))] = np.nan
    places: dict[str, Any] = {
        "start": [part[0] for part in bins],
        "end": [part[-1] for part in bins],
        "at": medians,
    }
    return pd.DataFrame(
        {"term": np.repeat(design.terms, len(bins))}
        | {name: design.from_axis(np.tile(values, terms)) for name, values in places.items()}
        | {"rows": [int(part.sum()) for part in repeats] * terms}
        | dict(zip(INTERVAL, found.T, strict=True))
    )


def _unanchored(design: Design) -> Array:
    return np.array([term != INTERCEPT and term in design.absorbed for term in design.terms])


def _estimates(fit: FitResult, design: Design, basis: Basis, asked: Array) -> Combined:
    """For each term in turn, the combinations `asked` of its B-splines' coefficients."""
    settings = {name: getattr(fit._spec, name) for name in ("g", "family", "dependence")}
    spec = Spec(weighting="none", **settings)

    def compute() -> Combined:
        found = fit_basis(
            model_for(design, spec, guide(design, Spec()).automatic, settle=False), basis, asked
        )

        def loads(terms: Array) -> Array:
            return linalg.block_diag(np.kron(terms, asked), np.empty((0, design.controls.shape[1])))

        own = loads(np.eye(len(design.terms)))
        lost = np.repeat([design.absorbed.get(term) == "all" for term in design.terms], len(asked))
        # A whole line may cross a wider range than a point is allowed.
        vague = np.linalg.norm(loads(typical_contrasts(design)) @ found.least, axis=1) > 4 * VAGUEST
        estimate = np.where(found.unknown(own) | lost | vague, np.nan, own @ found.estimate)
        least = np.linalg.norm(own @ found.least, axis=1)
        inverse_df = np.where(np.repeat(design.unmeasured, len(asked)), np.nan, found.inverse_df[: len(own)])
        return Combined(estimate, estimate, own @ found.deviations, least, inverse_df)

    return RESULTS.get_or_compute(digest("basis", design, settings, basis, asked), compute)
