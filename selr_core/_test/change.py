"""The contrast that shows what a test found: a trend, or one stretch of U against the rest.

Every contrast is a combination of a few scores, which the test's own resamples give at little cost.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from selr_core._model.clusters import TOO_FEW
from selr_core._model.design import Design
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.influence import fit_with_g, influence_of
from selr_core._model.model import Model
from selr_core._test.null_fit import NullFit
from selr_core._types import Array

LEVEL = 0.05
COLUMNS = ["contrast", "start", "end", "estimate", "lower", "upper"]
_SEARCHED = ("stretch", "level")
_BINS = 12
_MOST_ELEMENTS = 2**26  # of the scores' loads. Past it there are fewer bins
_TREND_ENDS = (0.1, 0.9)  # quantiles of U
_RIDGE, _ABSORBED = 1e-9, 1e-6  # of a column's squared length
_DOUBLINGS = 12  # of the step away from an estimate, before a limit is taken as infinite


@dataclass(frozen=True)
class _Candidate:
    name: str
    start: float
    end: float
    shape: Array  # its function of U, as a combination of the bins and the line


class Contrasts:
    """Each tested term times the bins of U and a line, less what the null's fit makes of those."""

    def __init__(self, model: Model, hypothesis: Hypothesis, null: NullFit) -> None:
        self._model, self._null, self._terms = model, null, hypothesis.restricted
        self._free = hypothesis.free
        self._shapes, self._candidates = shapes, _ = _candidates(model, len(self._terms))
        self._columns = np.empty((len(self._terms), len(shapes), len(model.u)), np.float32)
        self.loads = self._columns.reshape(-1, len(model.u))  # times a resample's errors, its scores
        self._units = np.array([np.abs(model.x[:, term.column]).max() for term in self._terms])
        for own, term, unit in zip(self._columns, self._terms, self._units, strict=True):
            for place, shape in enumerate(shapes):
                column = shape * model.x[:, term.column] / unit
                column -= null.estimator @ column @ null.directions
                own[place] = column - null.smoother(column)
        self._lengths = np.square(model.x[:, [term.column for term in self._terms]] / self._units).sum(axis=0)
        if not null.subtracted:  # the resamples still hold what the free curves would take
            self.loads = self.loads - null.smoother.transposed(self.loads)

    def table(self, scores: Array, covariance: Array | None, rejected: bool) -> pd.DataFrame:
        """A row a tested term, the strongest evidence first, from the resamples' `scores`.

        Crossed clusters give the scores a `covariance` beyond the resamples' own.
        """
        model, null = self._model, self._null
        weights, information = self._weights()
        usable = information > 0
        drawn = (scores + self.loads @ null.nuisance) @ weights.reshape(-1, weights.shape[2]).T
        drawn = drawn.reshape(len(scores), *usable.shape)
        errors = np.sqrt(np.square(drawn).mean(axis=0)) + 1e-300
        simple = np.array([one.name not in _SEARCHED for one in self._candidates])
        critical = _critical_values(np.abs(drawn) / errors * usable, simple)
        if covariance is not None:
            errors = np.sqrt(
                np.maximum(np.square(errors), np.einsum("tks,tks->tk", weights @ covariance, weights))
            )
        columns, residuals = self._columns.reshape(-1, len(model.u)), null.influence(model.y - null.fitted)
        sizes, refit = weights @ (columns @ residuals), cache(self._refit)
        ratios, explained = np.square(sizes / (errors + 1e-300)) * usable, np.square(sizes) * information
        margins = np.where(usable, ratios - np.square(critical), -np.inf)
        # A large change swells every error, so clear contrasts are ranked by how much they explain.
        explained *= ratios.max(axis=1, keepdims=True) / (explained.max(axis=1, keepdims=True) + 1e-300)
        clear = margins > 0
        merits = np.where(
            clear.any(axis=1, keepdims=True),
            np.where(clear, explained - np.square(critical), -np.inf),
            margins,
        )
        rows = {}
        for place in np.argsort(-margins.max(axis=1), kind="stable")[: usable.any(axis=1).sum()]:
            plain = np.flatnonzero(usable[place] & simple)
            k = plain[0] if len(plain) and not rejected else _first_best(merits[place])
            term, chosen = model.design.terms[self._terms[place].column], self._candidates[k]
            # The resamples' variance, beside that of the residuals, carries any dependence in time.
            seen = _squares(weights[place, k].astype(np.float32) @ columns * residuals, model.design)
            found = refit(k).interval(place, errors[place, k], seen, critical[k])
            estimate, *limits = found / self._units[place]
            if not rejected:  # no contrast claims what the test does not
                limits = [min(limits[0], 0), max(limits[1], 0)]
            if model.design.carriers.get(term, np.inf) <= TOO_FEW:
                limits = [np.nan] * 2
            ends = model.design.from_axis(np.array([chosen.start, chosen.end]))
            rows[term] = (chosen.name, *ends, estimate, *limits)
        return pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).rename_axis("term")

    def _weights(self) -> tuple[Array, Array]:
        """(terms, candidates, scores): least squares on each candidate's column of every tested term at
        once. And (terms, candidates), its information; 0 if it says nothing of that term's null."""
        terms, size, _ = self._columns.shape
        shapes = np.array([one.shape for one in self._candidates])
        gram = np.zeros((terms * size, terms * size))
        for block in np.array_split(self._columns.reshape(terms * size, -1), 16, axis=1):
            gram += (block := block.astype(float)) @ block.T
        grams = np.einsum(
            "ka,satb,kb->kst", shapes, gram.reshape(terms, size, terms, size), shapes, optimize=True
        )
        inverse = np.linalg.inv(grams + _RIDGE * np.diag(self._lengths))
        information = 1 / np.einsum("ktt->tk", inverse)
        for own, term, length in zip(information, self._terms, self._lengths, strict=True):
            simple = "trend" if term.label == "constant" else "" if term.parameters else "average"
            own *= (own > _ABSORBED * length) & [one.name in (simple, *_SEARCHED) for one in self._candidates]
        return np.einsum("kts,ka->tksa", inverse, shapes).reshape(terms, len(shapes), -1), information

    def _refit(self, k: int) -> "_Refit":
        """The null's model, with this candidate's column of each tested term."""
        first, null = self._model, self._null
        shape = sum(share * part for share, part in zip(self._candidates[k].shape, self._shapes, strict=True))
        added = (first.x[:, [term.column for term in self._terms]] / self._units).T * shape

        def regression(at: Model) -> tuple[Callable[[Array], Array], Array, Array]:
            smoother = null.smoother if at is first else at.pilot_smoother(at.x[:, self._free])
            fixed, columns = (
                part * first.scale / at.scale for part in (null.fixed, np.vstack([null.directions, added]))
            )
            left = columns - smoother(columns)
            loads = np.linalg.pinv(left @ left.T, _RIDGE, hermitian=True) @ left

            def regress(values: Array) -> Array:
                known = fixed + loads @ (values - fixed - smoother(values - fixed)) @ columns
                return known + smoother(values - known)

            own = loads[len(null.directions) :]
            return regress, own - smoother.transposed(own), fixed

        model = first.settled(lambda at: regression(at)[0](at.y))
        regress, loads, fixed = regression(model)
        if model.family.linked:
            response = fitted = (model.eta - model.design.offset) / model.scale
        else:
            response = (
                model.y if model.g._linear else fit_with_g(model.g, model.y, regress, model.pilot.fitted)
            )
            fitted = regress(response)
        return _Refit(model, model.y - fitted, loads, loads @ (response - fixed))


@dataclass(frozen=True)
class _Refit:
    model: Model
    residuals: Array
    loads: Array  # (terms, n)
    estimates: Array

    def interval(self, place: int, error: float, seen: float, critical: float) -> Array:
        """A term's estimate and its limits, by inverting the score test.

        The resamples' `error` goes with `seen`, the squared scores under the null. Both count the change
        itself as noise, so at each size that is tried they are scaled to the residuals there.
        """
        model, design, load, estimate = (
            self.model,
            self.model.design,
            self.loads[place],
            self.estimates[place],
        )
        column, influence = load / (load @ load or 1), influence_of(model.g, self.residuals)

        def scores(step: float) -> Array:
            if not model.family.linked:
                return load * influence(self.residuals - step * column)
            means = model.family.mean(model.eta + step * column * model.scale)
            return load * (design.y - means) / (model.family.variance(model.eta) * model.scale)

        most = max(seen, own := _squares(scores(0), design))

        def ratio(step: float) -> float:
            found = scores(step)
            return found.sum() / (error * np.sqrt(min(_squares(found, design), most) / (seen or 1)) + 1e-300)

        if not np.isfinite(critical):
            return np.array([estimate, np.nan, np.nan])
        reach = critical * error * np.sqrt(own / (seen or 1))
        steps = (
            _root(lambda step: ratio(step) - critical, -reach),
            _root(lambda step: ratio(step) + critical, reach),
        )
        return estimate + np.array([0, *steps])


def _squares(scores: Array, design: Design) -> float:
    totals = scores * design.dilution if design.clusters is None else np.bincount(design.clusters, scores)
    return float(totals @ totals)


def _first_best(merits: Array) -> int:
    """Rounding must not decide between a stretch and its complement."""
    return int(np.argmax(merits >= merits.max() - 1e-3 * (1 + abs(merits.max()))))


def _root(function: Callable[[float], float], step: float) -> float:
    """The first from 0 in the direction of `step`, or infinity."""
    near, function = 0.0, cache(function)
    for far in step * 2.0 ** np.arange(_DOUBLINGS):
        if np.sign(function(near)) != np.sign(function(far)):
            return float(brentq(function, near, far, xtol=1e-5 * abs(step)))
        near = far
    return float(np.copysign(np.inf, step))


def _candidates(model: Model, terms: int) -> tuple[list[Array], list[_Candidate]]:
    """The bins and the line, as functions of U, and the contrasts that they make."""
    design, interval, u = model.design, model.spec.interval, model.u
    if design.levels is not None:
        codes = np.unique(u)
        each = [_Candidate("level", code, code, 1.0 * (codes == code)) for code in codes[::-1]]
        return [u == code for code in codes], [*each, _Candidate("average", u[0], u[-1], np.ones(len(codes)))]
    low, high = (u[0], u[-1]) if interval is None else design.to_axis(interval, "The interval")
    slack = 1e-12 * np.ptp(u)
    inside, usual = (
        some[(some >= low - slack) & (some <= high + slack)] for some in (u, design.in_proportion(u))
    )
    count = int(np.clip(_MOST_ELEMENTS // (terms * len(u)), 2, _BINS))
    cuts = np.quantile(usual if len(usual) else inside, np.arange(1, count) / count, method="inverted_cdf")
    lasts = np.unique([*cuts, inside[-1]])
    firsts = inside[np.append(0, np.searchsorted(inside, lasts[:-1], side="right"))]
    start, end = np.quantile(design.in_proportion(u), _TREND_ENDS, method="nearest")
    start, end = (start, end) if start < end else (u[0], u[-1])
    shapes = [(u >= first) & (u <= last) for first, last in zip(firsts, lasts, strict=True)]
    shapes.append((u - (start + end) / 2) / (end - start))
    places, whole = np.arange(len(shapes)), len(inside) == len(u)
    runs = [(a, b) for length in range(len(lasts)) for a, b in enumerate(range(length, len(lasts)))]
    # The shorter come first, so that a stretch is named in preference to its complement.
    found = [
        _Candidate("stretch", firsts[a], lasts[b], 1.0 * ((a <= places) & (places <= b))) for a, b in runs
    ]
    if whole:
        found[-1] = _Candidate("average", u[0], u[-1], found[-1].shape)
    if whole and design.period is None:
        found.append(_Candidate("trend", start, end, 1.0 * (places == len(lasts))))
    return shapes, found


def _critical_values(ratios: Array, simple: Array) -> Array:
    """For each candidate, from the resamples' absolute t ratios (resamples, terms, candidates).

    The simple contrasts and the stretches get equal shares of the level, which together use it up.
    """
    largest = np.array([(ratios * chosen).max(axis=(1, 2)) for chosen in (simple, ~simple)])
    ordered = np.sort(largest)
    ranks = np.max([np.searchsorted(every, own) for every, own in zip(ordered, largest, strict=True)], axis=0)
    if LEVEL * (1 + len(ranks)) < 1:
        return np.full(len(simple), np.inf)
    place = np.sort(ranks)[-int(LEVEL * (1 + len(ranks)))]
    return np.where(simple, *ordered[:, place])
