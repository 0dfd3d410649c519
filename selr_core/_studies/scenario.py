"""A varying-coefficient model with known curves, to simulate from."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from typing import Self

import numpy as np

from selr_core._errors import InputError
from selr_core._formulas import Formula, parse_formula
from selr_core._limits import MAX_ROWS, MAX_TERMS, number_between, whole_number
from selr_core._model.adjustments import bend_columns
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.family import find_family
from selr_core._model.interactions import interaction_columns
from selr_core._model.spec import Spec
from selr_core._studies.laws import find_error_law, find_u_law
from selr_core._studies.population import MIN_ROWS, Draw, Population, finite_number
from selr_core._types import Array

PAPER_LINE = "r*(u-0.5)"  # (4.1)
PAPER_WAVE = "r*(2*sin(2*pi*u)^2-1)"  # (4.2)
CURVE_PRESETS = {
    "Zero": "0",
    "Constant": "1",
    "Constant, of the effect's size": "r",
    "Line, the paper's (4.1)": PAPER_LINE,
    "Two waves, the paper's (4.2)": PAPER_WAVE,
    "Fixed wave": "sin(2*pi*u)",
    "Constant plus a slope": "1+r*(u-0.5)",
    "Constant plus a wave": "1+r*cos(2*pi*u)",
    "Bump": "r*exp(-50*(u-0.5)^2)",
    "Step": "r*(u>0.5)",
    "Fading": "exp(-r*u)",
}
MAX_DISPERSION = 100.0
_PROBE_ROWS = 500


@dataclass(frozen=True)
class Scenario(Population):
    """A model with known curves to simulate from: Y = sum of coefficient(U) * X + sqrt(variance) * error.

    Parameters
    ----------
    n : int, default 200
        Rows in a sample.
    coefficients : dict of str to str, default {"Intercept": "r*(u-0.5)"}
        A formula in ``u`` and the effect size ``r`` for each term. "Intercept" has X = 1, and any other name
        is a standard normal covariate, independent of U. For a study, the null should hold at r = 0.
    variance : str, default "1"
        The errors' variance, as a formula in ``u`` and the covariates' names.
    errors : {"normal", "t", "skewed", "lognormal", "contaminated"}, default "normal"
        Each has mean 0 and variance 1. "t" has 3 degrees of freedom, "t5" has 5, and so on.
    u_law : {"uniform", "bell", "skewed", "gap", "normal", "lognormal"}, default "uniform"
        The law of U. The first four run from 0 to 1.
    correlation : float, default 0
        Between every two covariates, before any is made binary.
    binary : sequence of str, default ()
        Covariates that are 0 or 1 with equal chance, as a treatment is.
    family : {"gaussian", "binomial", "poisson"}, default "gaussian"
        Y is a measurement, 0 or 1, or a count. For the last two, the sum of coefficient(U) * X is the log
        odds or the logarithm of the mean, and there are no `variance` and `errors` to set.
    dispersion : float, default 0
        Counts have the variance mean + dispersion * mean^2. Above 0 they are negative binomial.

    See Also
    --------
    null_study, power_study : Test many samples of a scenario.
    scenario_from_fit : A scenario like a real data set.

    Examples
    --------
    >>> import selr_core as selr
    >>> trial = selr.Scenario(100, {"Intercept": "2", "treated": "1 + r*u"}, binary=["treated"])
    >>> list(trial.sample(seed=0, r=0.5))
    ['y', 'u', 'treated']
    >>> trial.true_curves([0, 1], r=0.5)["treated"].tolist()
    [1.0, 1.5]
    """

    n: int = 200
    coefficients: dict[str, str] = field(default_factory=lambda: {INTERCEPT: PAPER_LINE}, hash=False)
    variance: str = "1"
    errors: str = "normal"
    u_law: str = "uniform"
    correlation: float = 0.0
    binary: tuple[str, ...] = ()
    family: str = "gaussian"
    dispersion: float = 0.0

    def __post_init__(self) -> None:
        def settle(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        settle("n", whole_number(self.n, "The number of rows", MIN_ROWS, MAX_ROWS))
        settle("coefficients", _checked_coefficients(self.coefficients))
        settle("variance", _formula_text(self.variance, "The variance", ("u", *self.covariates)))
        settle("correlation", _checked_correlation(self.correlation, len(self.covariates)))
        settle("binary", _checked_binary(self.binary, self.covariates))
        find_error_law(self.errors)
        settle("family", (kind := find_family(self.family)).name)
        settle("dispersion", number_between(self.dispersion, "The dispersion", 0, MAX_DISPERSION))
        if kind.linked and (self.variance, self.errors) != ("1", "normal"):
            raise InputError(
                "The noise of a yes/no outcome or a count follows from its mean, so it has no error variance "
                "or error law to choose. Leave those out, or simulate a measurement."
            )
        if self.dispersion and self.family != "poisson":
            raise InputError("Only counts have a dispersion. Choose the poisson family, or leave it at 0.")
        # A variance that goes negative is refused now, and not in the middle of a study.
        self.spread(self._draw(np.random.default_rng(0), _PROBE_ROWS))

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(self.coefficients)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(term for term in self.coefficients if term != INTERCEPT)

    @property
    def noise_name(self) -> str:
        names = {"binomial": "yes/no outcome", "poisson": f"counts with dispersion {self.dispersion:g}"}
        return names.get(self.family, f"variance {self.variance}, {self.errors} errors")

    @property
    def _has_effect_size(self) -> bool:
        return any("r" in _parsed(text).names for text in self.coefficients.values())

    def _scaled(self, change: float, noise: float) -> Self:
        """With each effect's swings about its average times `change`, and the errors times `noise`."""
        curves = dict(self.coefficients)
        if change != 1:
            averages = self.true_curves(self._draw(np.random.default_rng(0), _PROBE_ROWS).u).mean()
            for term in self.covariates or self.terms:
                level = f"({averages[term]:.4g})"
                curves[term] = f"{level} + {change:g}*(({curves[term]}) - {level})"
        is_noisier = noise != 1 and self.family == "gaussian"
        variance = f"{noise**2:g}*({self.variance})" if is_noisier else self.variance
        return dataclasses.replace(self, coefficients=curves, variance=variance)

    def with_rows(self, n: int) -> Self:
        return dataclasses.replace(self, n=n)

    def draw(self, rng: np.random.Generator) -> Draw:
        return self._draw(rng, self.n)

    def testing(self, method: Spec) -> Spec:
        if method.family_kind.linked and method.family != self.family:
            raise InputError(
                f"This scenario's outcome is {self.family}, and cannot be tested as {method.family}. Give "
                "the scenario that family."
            )
        for name in (*method.controls, *method.curved):
            if name not in self.covariates or (name in method.curved and name in self.binary):
                raise InputError(
                    f"'{name}' is not one of the scenario's covariates, or is binary and so cannot bend. "
                    "Take it out of controls and curved."
                )
        if method.controls and isinstance(method.null, str | Real):
            tested = [term for term in self.terms if term not in method.controls]
            return dataclasses.replace(method, null=dict.fromkeys(tested, method.null))
        if isinstance(method.null, dict) and (both := set(method.null) & set(method.controls)):
            raise InputError(f"'{both.pop()}' is a control, and is never tested. Take it out of the null.")
        return method

    def design_of(self, draw: Draw, method: Spec) -> Design:
        u = draw.u if method.period is None else draw.u.min() + (draw.u - draw.u.min()) % method.period
        order = np.argsort(u)
        columns = dict(zip(self.terms, draw.x[order].T, strict=True))
        held = [bend_columns(columns[name], name) for name in method.curved]
        held = [columns.pop(name) for name in dict.fromkeys(method.controls)] + held
        design = Design(
            draw.normal,
            u[order],
            np.column_stack(list(columns.values())),
            tuple(columns),
            {term: (term,) for term in columns},
            positions=order,
            controls=np.column_stack(held or [np.empty((len(u), 0))]),
            control_groups={name: (name,) for name in method.controls},
            period=method.period,
        )
        if not method.interacting:
            return design
        return dataclasses.replace(
            design, controls=np.hstack([design.controls, interaction_columns(design, method)])
        )

    def curves(self, u: Array, r: float) -> Array:
        return np.column_stack([_parsed(text)({"u": u, "r": r}) for text in self.coefficients.values()])

    def spread(self, draw: Draw) -> Array:
        variance = _parsed(self.variance)({**dict(zip(self.terms, draw.x.T, strict=True)), "u": draw.u})
        if variance.min() < 0 or variance.max() == 0:
            raise InputError(
                f"The variance '{self.variance}' is {'negative for some rows' if variance.any() else 'zero'}."
                " Give a formula that stays above zero, such as 1 + 10*u^2."
            )
        return np.sqrt(variance)

    def standard_errors(self, draw: Draw) -> Array:
        return find_error_law(self.errors).transform(draw.normal, draw.uniform)

    def _draw(self, rng: np.random.Generator, n: int) -> Draw:
        u = find_u_law(self.u_law).quantile(rng.random(n))
        normal, uniform = rng.standard_normal(n), rng.random(n)
        x = np.ones((n, len(self.terms)))
        if count := len(self.covariates):
            independent = rng.standard_normal((count, n))
            # The symmetric square root of the correlation matrix, which has only two eigenvalues.
            own, shared = np.sqrt([1 - self.correlation, 1 + (count - 1) * self.correlation])
            correlated = own * independent + (shared - own) * independent.mean(axis=0)
            for name, column in zip(self.covariates, correlated, strict=True):
                x[:, self.terms.index(name)] = column > 0 if name in self.binary else column
        return Draw(u, x, normal, uniform)


@lru_cache(maxsize=256)
def _parsed(text: str) -> Formula:
    return parse_formula(text)


def _formula_text(value: object, subject: str, variables: tuple[str, ...]) -> str:
    text = str(value) if isinstance(value, Real) and not isinstance(value, bool) else value
    if not isinstance(text, str):
        raise InputError(f"{subject} is {value!r}. Give a number, or a formula in {', '.join(variables)}.")
    try:
        return parse_formula(text, variables).text
    except InputError as error:
        raise InputError(f"{subject} cannot be used. {error}") from None


def _checked_coefficients(coefficients: object) -> dict[str, str]:
    if not isinstance(coefficients, Mapping) or not 1 <= len(coefficients) <= MAX_TERMS:
        raise InputError(
            f"A scenario needs from 1 to {MAX_TERMS} terms, each with a formula, such as "
            f"{{'{INTERCEPT}': '{PAPER_LINE}', 'dose': '1'}}."
        )
    for name in coefficients:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A term has no name. Call it {INTERCEPT}, or name a covariate, such as dose.")
        if name in ("y", "u", "r", "pi"):
            raise InputError(f"The name '{name}' already has a meaning. Give that term another name.")
        if name != INTERCEPT and name.strip().lower() == INTERCEPT.lower():
            raise InputError(f"The term '{name}' would be a random covariate. Spell it '{INTERCEPT}'.")
    return {
        name: _formula_text(formula, f"The curve of '{name}'", ("u", "r"))
        for name, formula in coefficients.items()
    }


def _checked_correlation(value: object, covariates: int) -> float:
    correlation = finite_number(value, "The correlation")
    lowest = -1 / max(1, covariates - 1)
    if not lowest < correlation < 1:
        raise InputError(
            f"The correlation is {correlation:g}. With {covariates} covariate(s), give one above "
            f"{lowest:.3g} and below 1."
        )
    return correlation


def _checked_binary(names: object, covariates: tuple[str, ...]) -> tuple[str, ...]:
    listed = names if isinstance(names, list | tuple) else [names]
    for name in listed:
        if name not in covariates:
            raise InputError(f"{name!r} is marked as binary but is not a covariate. Add it, or unmark it.")
    return tuple(name for name in covariates if name in listed)
