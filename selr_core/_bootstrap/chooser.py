"""Which scheme resamples the errors: by the dependence declared, by G, and by the kind of outcome."""

import numpy as np
from scipy.special import chdtrc

from selr_core._bootstrap.parametric import OutcomeLaw, Parametric
from selr_core._bootstrap.schemes import (
    AutoregressiveSieve,
    Reweighted,
    Scheme,
    Wild,
    WildBlock,
    WildCluster,
    WildQuantile,
)
from selr_core._errors import InputError
from selr_core._model.counted import is_rare
from selr_core._model.model import Model
from selr_core._model.variance import spread_along_x
from selr_core._smoothing.absorber import polynomial_columns
from selr_core._types import Array

# The scores' squared skewness, over a window's rows for each term. Below it, windows are near normal.
_HARMLESS_SKEWNESS = 0.01
_INFORMATIVE_LEVEL = 0.02
_HEAVY_TAILS = 1.0  # excess kurtosis, which must also be three standard errors


def wild_scheme(model: Model, errors: Array, skewed: bool = False) -> Wild:
    """The one that keeps the dependence between the rows."""
    if model.design.clusters is not None:
        return WildCluster(model, errors, skewed)
    return (AutoregressiveSieve if model.spec.dependence else Wild)(model, errors, skewed)


def resamples_influence(model: Model, errors: Array) -> bool:
    """Dependent rows need multipliers, which break a G that is not odd. Its influence can take them, and to
    first order the statistic is the mean's on that influence (Theorem 2)."""
    return model.dependent and not model.g._is_odd(errors)


def null_schemes(
    model: Model, errors: Array, tested: Array, bandwidth: float, law: OutcomeLaw | None
) -> list[Scheme]:
    """For a test. Where neither of two schemes holds the level alone, both are run.

    `errors` are the null's. `tested` (terms, n) is what the free curves leave of the restricted columns.
    """
    g, pilot = model.g, model.pilot
    # What a false null leaves in its residuals would pass for serial dependence.
    source = pilot.errors if model.spec.dependence else errors
    if resamples_influence(model, errors):
        if model.spec.null is None:
            raise InputError(
                "With dependent rows, the goodness-of-fit test needs a G that is odd: G(-e) = -G(e). Choose "
                "symmetry or zero skew, or treat the rows as independent."
            )
        return [wild_scheme(model, pilot.influence(source))]
    if not g._is_odd(errors):
        tau = model.spec.g_function._quantile
        return [Reweighted(model, errors) if tau is None else WildQuantile(model, errors, tau)]
    if law is not None and not law.is_plentiful(tested, bandwidth):
        if (repeats := model.design.repeats) is not None and is_rare(law.observed, repeats):
            raise InputError(
                "The events are too rare to be tested among over a million counted rows. Analyse them as "
                "counts (rate ratios), with the number at risk as the exposure: that comes to the same."
            )
        fully_known = law.name == "binomial" and not model.dependent and model.spec.sample_weights is None
        return [Parametric(law)] if fully_known else [Parametric(law), wild_scheme(model, source)]
    if law is not None or not g._linear:
        return [wild_scheme(model, source)]
    wild = wild_scheme(model, source, _scores_are_skewed(model, tested, bandwidth))
    return (
        [wild, WildBlock(model, errors)] if model.spec.dependence and _errors_come_in_runs(model) else [wild]
    )


def skewness(values: Array) -> float:
    """About zero."""
    squares = values * values
    return float(np.mean(squares * values) / (np.mean(squares) or 1) ** 1.5)


def window_rows(model: Model, bandwidth: float) -> float:
    return model.design.total * min(1, bandwidth / np.ptp(model.u)) / len(model.design.terms)


def _scores_are_skewed(model: Model, tested: Array, bandwidth: float) -> bool:
    """Rademacher's multipliers would make them symmetric, and reject too often."""
    if model.spec.sample_weights is not None and _sampling_is_informative(model):
        return True
    # A symmetric X makes its scores symmetric, whatever the errors.
    of_x = max((abs(skewness(column * model.scale)) for column in tested), default=0.0)
    of_scores = of_x * skewness(model.pilot.errors)
    return bool(of_scores**2 >= _HARMLESS_SKEWNESS * window_rows(model, bandwidth))


def _sampling_is_informative(model: Model) -> bool:
    """Whether, without their weights, the residuals' signs follow U and X."""
    basis = np.linalg.qr(polynomial_columns(model.u, model.design.x, 1))[0]
    explained = np.square(np.sign(model.pilot.residuals) @ basis).sum()
    return bool(chdtrc(basis.shape[1], explained) < _INFORMATIVE_LEVEL)


def _errors_come_in_runs(model: Model) -> bool:
    """Large ones do if the tails are heavy or the variance goes with X. The sieve breaks runs up."""
    scores = model.pilot.errors / model.spread(model.pilot.errors)
    excess = np.mean(scores**4) / np.mean(scores**2) ** 2 - 3
    heavy = excess >= max(_HEAVY_TAILS, 3 * np.sqrt(24 / len(scores)))
    return bool(heavy or np.ptp(spread_along_x(scores, model.design.x)))
