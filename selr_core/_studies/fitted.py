"""A fitted data set as the population of a study."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from selr_core._errors import InputError
from selr_core._inference.bandwidth import guide
from selr_core._inference.curves import fit as fit_curves
from selr_core._inference.results import FitResult
from selr_core._likelihood.smoother import Smoother
from selr_core._limits import MAX_ROWS, whole_number
from selr_core._model.design import Design, build_design
from selr_core._model.hypothesis import parse_null
from selr_core._model.model import restore_size
from selr_core._model.parameters import ParametricPart
from selr_core._model.spec import NullChoice, Spec
from selr_core._studies.population import MIN_ROWS, Draw, Null, Population
from selr_core._types import Array

_MOST_ROWS = 20_000  # every task sent to a worker carries them


@dataclass(frozen=True, eq=False, repr=False)
class FittedScenario(Population):
    """Rows of the data drawn with replacement, each with its own residual under a random sign.

    The curves run from the null hypothesis at r = 0 to the fitted ones at r = 1.
    """

    n: int
    design: Design  # its y holds the residuals
    negative_share: float
    null_curves: Array  # at each row's u, as are the departures
    departures: Array
    warnings: tuple[str, ...] = ()

    @property
    def terms(self) -> tuple[str, ...]:
        return self.design.terms

    @property
    def axes(self) -> tuple[str, str]:
        return self.design.u_name + " (days)" * (self.design.origin is not None), self.design.y_name

    def with_rows(self, n: int) -> Self:
        return dataclasses.replace(self, n=whole_number(n, "The number of rows", MIN_ROWS, MAX_ROWS))

    def draw(self, rng: np.random.Generator) -> Draw:
        rows = rng.integers(len(self.design.u), size=self.n)
        return Draw(
            self.design.u[rows], self.design.x[rows], rng.standard_normal(self.n), rng.random(self.n), rows
        )

    def curves(self, u: Array, r: float) -> Array:
        pairs = zip(self.null_curves.T, self.departures.T, strict=True)
        return np.column_stack(
            [np.interp(u, self.design.u, null + r * departure) for null, departure in pairs]
        )

    def by_term(self, null: Null) -> Null:
        if null is None:
            return None
        hypothesis, name = parse_null(null, self.design), self.design.u_name
        labels = hypothesis.labels
        for term in hypothesis.restricted:
            if name in term.formula.names and name not in term.parameters:
                labels[self.terms[term.column]] = re.sub(rf"\b{re.escape(name)}\b", "u", term.label)
        return labels

    def signal(self, draw: Draw, r: float) -> Array:
        return np.einsum("np,np->n", self.null_curves[draw.rows] + r * self.departures[draw.rows], draw.x)

    def spread(self, draw: Draw) -> Array:
        return np.abs(self.design.y[draw.rows])

    def standard_errors(self, draw: Draw) -> Array:
        return np.where(draw.uniform < self.negative_share, -1.0, 1.0)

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
    # An adaptive fit has no window, and shrinks its residuals about as much as the automatic one does.
    bandwidth = fit.bandwidth if fit.smoothness is None else guide(design, spec).automatic
    smoother = Smoother(design.u, design.x, bandwidth, spec.kernel_function)
    residuals = restore_size(
        fit.residuals["residual"].loc[design.positions].to_numpy(), smoother.residual_share
    )

    # The null's curves are those that come closest to the fitted ones.
    nearest, null_curves = ParametricPart(restricted, design.u, design.x), fitted.copy()
    if len(nearest.values):
        nearest.estimate((fitted * design.x)[:, [term.column for term in restricted]].sum(axis=1), np.asarray)
    for term, parameters in zip(restricted, nearest.slices, strict=True):
        null_curves[:, term.column] = term.curve(design.u, nearest.values[parameters])

    warnings.append(
        "Fitted curves include some noise, so the power at r = 1 is optimistic, most of all when the test on "
        "the data found nothing. Plan for the smallest r that would matter to you."
    )
    if spec.cluster is not None or spec.dependence is not None:
        warnings.append(
            "Your rows depend on one another, but the simulated rows are independent. The real power is "
            "probably lower, and the rows needed more."
        )
    kept = np.linspace(0, design.n - 1, min(design.n, _MOST_ROWS)).round().astype(int)
    if len(kept) < design.n:
        warnings.append(f"Samples are drawn from {len(kept):,} of the rows, evenly spaced in order of U.")
    return FittedScenario(
        n=design.n,
        design=Design(
            residuals[kept], design.u[kept], design.x[kept], design.terms, design.groups, u_name=design.u_name
        ),
        negative_share=spec.g_function._quantile or 0.5,
        null_curves=null_curves[kept],
        departures=(fitted - null_curves)[kept],
        warnings=tuple(warnings),
    )


def _curves_at_rows(fit: FitResult, design: Design) -> tuple[Array, list[str]]:
    # Fitted again, since the caller may have asked for the curves at only a few points.
    arguments: dict[str, Any] = {**fit.arguments, "at": None, "resamples": 0}
    whole = fit_curves(fit._data, **arguments)
    at, columns = design.to_axis(whole.curves.index, "at"), []
    for term, curve in whole.curves.items():
        known = curve.notna().to_numpy()
        if not known.any():
            raise InputError(f"The data do not determine the curve of '{term}' anywhere. Take it out of X.")
        columns.append(np.interp(design.u, at[known], curve.to_numpy()[known]))
    gaps = ["The fitted curves have gaps. They are bridged by straight lines, and held level at the ends."]
    return np.column_stack(columns), gaps if whole.curves.isna().any(axis=None) else []
