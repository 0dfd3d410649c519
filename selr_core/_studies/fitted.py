"""A fitted data set as the population of a study."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from selr_core._api.curves import fit as fit_curves
from selr_core._bootstrap.parametric import CORRELATIONS
from selr_core._diagnostics.dependence import FEW_CLUSTERS
from selr_core._errors import InputError
from selr_core._fit.result import FitResult
from selr_core._limits import MAX_ROWS, whole_number
from selr_core._model.bandwidth import guide, model_for
from selr_core._model.clusters import combined
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design
from selr_core._model.family import find_family
from selr_core._model.hypothesis import parse_null
from selr_core._model.model import restore_size
from selr_core._model.spec import NullChoice, Spec
from selr_core._smoothing.absorber import is_nested
from selr_core._studies.population import MIN_ROWS, Draw, Population
from selr_core._test.parameters import ParametricPart
from selr_core._types import Array

_MOST_ROWS = 20_000  # every task sent to a worker carries them
_MANY_LEVELS = 20  # a fixed effect with this many is made of units, of which a larger study would have more
OPTIMISM = (
    "Fitted curves include some noise, so the power at r = 1 is optimistic, most of all when the test on "
    "the data found nothing. Plan for the smallest r that would matter to you."
)


@dataclass(frozen=True, eq=False, repr=False)
class FittedScenario(Population):
    """Rows of the data drawn with replacement, each with its own residual under a random sign, or with a
    new yes/no outcome or count.

    The curves run from the null hypothesis at r = 0 to the fitted ones at r = 1.
    """

    n: int
    design: Design  # its y holds the residuals
    negative_share: float
    null_curves: Array  # at each row's u, as are the departures
    departures: Array
    held: Array  # each row's part from the controls, the fixed effects and the exposure
    family: str
    dispersion: float
    warnings: tuple[str, ...] = ()
    correlation: float = 0.0  # within clusters, of the normal values behind an outcome that is drawn anew

    @property
    def rows_a_cluster(self) -> float | None:
        clusters = self.design.clusters
        return None if clusters is None else len(clusters) / (clusters.max() + 1)

    @property
    def terms(self) -> tuple[str, ...]:
        return self.design.terms

    @property
    def axes(self) -> tuple[str, str]:
        return self.design.u_name + " (days)" * (self.design.origin is not None), self.design.y_name

    def with_rows(self, n: int) -> Self:
        return replace(self, n=whole_number(n, "The number of rows", MIN_ROWS, MAX_ROWS))

    def draw(self, rng: np.random.Generator) -> Draw:
        design, units = self.design, None
        if (levels := _units(design)) is None:
            rows = rng.integers(design.n, size=self.n)
        else:
            sizes, by_level = np.bincount(levels), np.argsort(levels, kind="stable")
            picked = rng.integers(len(sizes), size=self.n // sizes.min() + 1)
            ends = np.cumsum(sizes[picked])
            units = np.searchsorted(ends, np.arange(self.n), side="right")
            rows = by_level[np.cumsum(sizes)[picked[units]] - (ends[units] - np.arange(self.n))]
        return Draw(design.u[rows], design.x[rows], *self.random_numbers(rng, units), rows, units)

    def random_numbers(self, rng: np.random.Generator, units: Array | None) -> tuple[Array, Array]:
        normal, uniform = super().random_numbers(rng, units)
        if self.design.clusters is not None and units is not None:
            shared = rng.standard_normal((2, units[-1] + 1))[:, units]
            own = np.array([normal, ndtri(uniform.clip(1e-15))])
            normal, latent = np.sqrt(self.correlation) * shared + np.sqrt(1 - self.correlation) * own
            uniform = ndtr(latent)
        return normal, uniform

    def design_of(self, draw: Draw, method: Spec) -> Design:
        assert draw.rows is not None
        order = np.argsort(draw.u)
        design = _rows_of(self.design, draw.rows[order])
        if draw.units is not None:  # a unit that is drawn twice counts as two, and so does all within it
            old, new = _units(self.design), draw.units[order]
            effects = tuple(
                combined(new, drawn) if old is not None and is_nested(levels, old) else drawn
                for levels, drawn in zip(self.design.effects, design.effects, strict=True)
            )
            design = replace(design, effects=effects, clusters=None if design.clusters is None else new)
        return replace(design, u_name="u", positions=order)

    def curves(self, u: Array, r: float) -> Array:
        pairs = zip(self.null_curves.T, self.departures.T, strict=True)
        return np.column_stack(
            [np.interp(u, self.design.u, null + r * departure) for null, departure in pairs]
        )

    def testing(self, method: Spec) -> Spec:
        if (
            method.controls
            or method.curved
            or method.interacting
            or method.period
            or method.family != self.family
        ):
            raise InputError(
                "A fitted data set brings its own controls, bends, period and family. Give them to fit(...), "
                "and leave them out here."
            )
        return replace(method, null=self.by_term(method.null), period=self.design.period)

    def by_term(self, null: NullChoice | None) -> NullChoice | None:
        if null is None:
            return None
        hypothesis, name = parse_null(null, self.design), self.design.u_name
        labels = hypothesis.labels
        for term in hypothesis.restricted:
            if name in term.formula.names and name not in term.parameters:
                labels[self.terms[term.column]] = re.sub(rf"\b{re.escape(name)}\b", "u", term.label)
        return labels

    def signal(self, draw: Draw, r: float) -> Array:
        curves = self.null_curves[draw.rows] + r * self.departures[draw.rows]
        return np.einsum("np,np->n", curves, draw.x) + self.held[draw.rows]

    def spread(self, draw: Draw) -> Array:
        return np.abs(self.design.y[draw.rows])

    def standard_errors(self, draw: Draw) -> Array:
        signs = np.where(draw.uniform < self.negative_share, -1.0, 1.0)
        return signs * np.sign(self.design.y[draw.rows]) if self.correlation == 1 else signs

    def __repr__(self) -> str:
        return f"Samples of {self.n:,} rows like a fitted data set, with terms {', '.join(self.terms)}"


def scenario_from_fit(fit: FitResult, null: NullChoice = "constant") -> FittedScenario:
    """A scenario like the data behind a fit, in which r scales the fitted departure from a null hypothesis.

    Parameters
    ----------
    fit : FitResult
        What `fit` returned.
    null : str or mapping, default "constant"
        The hypothesis that is to hold at r = 0, as in `selr_test`. Give the study the same one.

    Returns
    -------
    scenario
        For `null_study` and `power_study`. It has `sample` and `true_curves` as a `Scenario` does, and
        `warnings`, which say where its samples differ from the data.

    Notes
    -----
    Rows are drawn with replacement. Each keeps its own residual under a random sign, so a variance that
    depends on U or X carries over, and skew does not. At r = 1 the curves are the fitted ones, noise and all,
    so the power there is optimistic.

    Controls, bends, sampling weights, the exposure and the period come with the rows, and each sample is
    tested with them. A fixed effect of 20 levels or more is drawn level by level. Under a family, outcomes
    are drawn anew, and counts keep their overdispersion.

    Clusters are drawn whole, and each keeps its residuals under one sign. Under a family or a quantile, its
    rows are as alike as in the data, but it has no slope of its own. A time series does not carry over.

    Examples
    --------
    >>> import selr_core as selr
    >>> birds = selr.load_example("penguins")
    >>> fitted = selr.fit(birds, y="Body mass", u="Flipper length", x=["Sex"], resamples=0)
    >>> scenario = selr.scenario_from_fit(fitted, {"Sex": "constant"})
    >>> scenario.true_curves([180, 220], r=0).nunique().tolist()  # only the intercept still changes
    [2, 1]
    """
    if not isinstance(fit, FitResult):
        raise InputError("This is not a fit. Pass the result of fit(...).")
    spec = Spec.of(fit._spec, null=null)
    design = build_design(fit._data, spec)
    fitted, warnings = _curves_at_rows(fit, design)
    restricted = parse_null(null, design).restricted
    residuals = fit.residuals["residual"].loc[design.positions].to_numpy()
    means, kind = design.y - residuals, spec.family_kind
    # An adaptive fit has no window, and shrinks its residuals about as much as the automatic one does.
    width = fit.bandwidth if fit.smoothness is None else guide(design, spec).automatic
    plain = model_for(design, Spec(weighting="none"), width)
    share = plain.smoother(plain.x, width, spec.kernel_function).residual_share
    residuals, held = restore_size(residuals, share), design.offset + np.zeros(design.n)
    if design.adjusted:
        # Only what a test can absorb again, or the null would not hold at r = 0.
        rest = kind.link(means) - held - (fitted * design.x).sum(axis=1)
        held += plain.smoother(plain.x[:, :0], width)(rest / plain.scale) * plain.scale
    repeats = design.dilution**-2
    excess = (np.square(residuals) / means - 1) @ repeats / (means @ repeats) if kind.name == "poisson" else 0

    # The null's curves are those that come closest to the fitted ones.
    nearest, null_curves = ParametricPart(restricted, design.u, design.x), fitted.copy()
    if len(nearest.values):
        nearest.estimate((fitted * design.x)[:, [term.column for term in restricted]].sum(axis=1), np.asarray)
    for term, parameters in zip(restricted, nearest.slices, strict=True):
        null_curves[:, term.column] = term.curve(design.u, nearest.values[parameters])

    warnings.append(OPTIMISM)
    warnings += _dependence_warnings(design, spec)
    kept = np.linspace(0, design.n - 1, min(design.n, _MOST_ROWS)).round().astype(int)
    if design.repeats is not None:
        if _units(design) is not None:
            raise InputError("Groups of over a million counted rows are too large to simulate. Filter them.")
        kept = design.in_proportion(np.arange(design.n))[kept]
        design = replace(design, weights=None if spec.sample_weights is None else design.weights / repeats)
    if len(kept) < design.total:
        which = "evenly spaced in order of U"
        if (levels := _units(design)) is not None:
            which = (
                f"those of some of the {'levels of the fixed effect' if spec.cluster is None else 'clusters'}"
            )
            kept = np.flatnonzero(levels % min(-(-design.n // _MOST_ROWS), levels.max() // 2) == 0)
        warnings.append(f"Samples are drawn from {len(kept):,} of the rows, {which}.")
    if design.total > MAX_ROWS:
        warnings.append(f"A sample has at most {MAX_ROWS:,} rows, and the counts stand for {design.total:,}.")
    scenario = FittedScenario(
        n=min(design.total, MAX_ROWS),
        design=_rows_of(replace(design, y=residuals), kept),
        negative_share=spec.g_function._quantile or 0.5,
        null_curves=null_curves[kept],
        departures=(fitted - null_curves)[kept],
        held=held[kept],
        family=kind.name,
        dispersion=max(0.0, float(excess)),
        warnings=tuple(warnings),
    )
    return scenario if design.clusters is None else _with_correlation(scenario, design.y[kept])


def _dependence_warnings(design: Design, spec: Spec) -> list[str]:
    lower = "The real power is probably lower, and the rows needed more."
    if spec.dependence is not None:
        return [f"Your rows depend on one another, but the simulated rows are independent. {lower}"]
    if design.clusters is None:
        return []
    whole = (
        f"Samples are made of whole clusters, of about {design.n / (design.clusters.max() + 1):,.0f} rows "
        f"each. With fewer than {FEW_CLUSTERS} clusters, a real test has less power than is shown."
    )
    crossed = f"Only the clustering with the fewest levels is kept in the samples. {lower}"
    return [whole, *[crossed] * bool(design.crossed)]


def _with_correlation(scenario: FittedScenario, y: Array) -> FittedScenario:
    """The one at which simulated clusters are as alike as the data's, whose outcomes are `y`."""
    design, kind = scenario.design, find_family(scenario.family)
    if not kind.linked and scenario.negative_share == 0.5:
        return replace(scenario, correlation=1.0)  # one sign a cluster keeps every dependence within it

    def likeness(draw: Draw, outcomes: Array, clusters: Any) -> float:
        eta = scenario.signal(draw, 1)
        errors = outcomes - kind.mean(eta)
        errors = errors / np.sqrt(kind.variance(eta)) if kind.linked else np.sign(errors)
        errors -= errors.mean()
        return float(np.square(np.bincount(clusters, errors)).sum() / np.square(errors).sum())

    reached = []
    for correlation in CORRELATIONS:
        trial = replace(scenario, n=_MOST_ROWS, correlation=correlation)
        draw = trial.draw(np.random.default_rng(0))
        reached.append(likeness(draw, trial.outcomes(draw, [1.0])[0], draw.units))
    seen = likeness(Draw(design.u, design.x, y, y, np.arange(design.n)), y, design.clusters)
    return replace(scenario, correlation=float(np.interp(seen, np.maximum.accumulate(reached), CORRELATIONS)))


def _units(design: Design) -> Array | None:
    """The groups that are drawn whole: the clusters, or else the levels of a fixed effect that has many."""
    if design.clusters is not None:
        return design.clusters
    finest = max(design.effects, key=np.max, default=None)
    return finest if finest is not None and finest.max() + 1 >= _MANY_LEVELS else None


def _rows_of(design: Design, rows: Array) -> Design:
    weights = None if design.weights is None else design.weights[rows] / design.weights[rows].mean()
    return replace(
        design,
        y=design.y[rows],
        u=design.u[rows],
        x=design.x[rows],
        clusters=None if design.clusters is None else pd.factorize(design.clusters[rows])[0],
        crossed=(),
        positions=rows,
        controls=design.controls[rows],
        effects=tuple(pd.factorize(levels[rows])[0] for levels in design.effects),
        weights=weights,
        repeats=None,
        offset=design.offset[rows] if isinstance(design.offset, np.ndarray) else design.offset,
    )


def _curves_at_rows(fit: FitResult, design: Design) -> tuple[Array, list[str]]:
    # Fitted again, since the caller may have asked for the curves at only a few points.
    arguments: dict[str, Any] = {**fit.arguments, "at": None, "resamples": 0}
    whole = fit_curves(fit._data, **arguments)
    at, columns = design.to_axis(whole.curves.index, "at"), []
    bridged = False
    for term, curve in whole.curves.items():
        if design.absorbed.get(str(term)) == "all":  # the fixed effects hold it
            curve = curve.fillna(0)
        known = curve.notna().to_numpy()
        bridged |= not known.all()
        if not known.any():
            raise InputError(f"The data do not determine the curve of '{term}' anywhere. Take it out of X.")
        columns.append(np.interp(design.u, at[known], curve.to_numpy()[known]))
    gaps = ["The fitted curves have gaps. They are bridged by straight lines, and held level at the ends."]
    return np.column_stack(columns), gaps if bridged else []
