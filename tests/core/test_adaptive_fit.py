"""The adaptive fit: each curve's own smoothness, and bands that allow for choosing it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import norm

import selr_core as selr
from selr_core._covariance.intervals import simultaneous_critical_values
from selr_core._smoothing.splines import cubic_splines

CURVE = {"y": "y", "u": "u", "bandwidth": "adaptive"}
SLOPE = CURVE | {"x": ["x"]}


def sample(n=400, seed=0):
    generator = np.random.default_rng(seed)
    return pd.DataFrame(
        {"u": generator.random(n), "x": generator.normal(size=n), "e": generator.normal(size=n)}
    )


def holds(bands, term, truth):
    return not ((truth < bands.simultaneous_lower[term]) | (truth > bands.simultaneous_upper[term])).any()


def test_one_curve_is_the_smoothing_spline_that_reml_chooses():
    data = sample(1500).sort_values("u").assign(y=lambda d: np.sin(9 * d.u) + d.e)
    basis = cubic_splines(data.u.to_numpy(), 24, None)
    columns, y, roughness = basis(data.u.to_numpy()), data.y.to_numpy(), np.diag([0, 0, *basis.roughness])

    def solved(log):
        system = columns.T @ columns + np.exp(log) * roughness
        coefficients = np.linalg.solve(system, columns.T @ y)
        loss = (
            (len(y) - 2) * np.log(y @ (y - columns @ coefficients)) + np.linalg.slogdet(system)[1] - 22 * log
        )
        return loss, columns @ coefficients, np.trace(np.linalg.solve(system, columns.T @ columns))

    _, fitted, freedom = solved(minimize_scalar(lambda log: solved(log)[0], bounds=(-15, 15)).x)
    result = selr.fit(data, **CURVE)
    assert result.smoothness["Intercept"] == pytest.approx(freedom, abs=0.3)
    np.testing.assert_allclose(result.residuals["fitted"], fitted, atol=0.015)


@pytest.mark.parametrize("period", [None, 1.0])
def test_the_waves_are_ordered_by_their_second_derivative(period):
    u = np.linspace(0, 1, 4000, endpoint=period is None)
    basis = cubic_splines(u, 16, period)
    bends = basis.splines(u, 2) @ basis.modes
    found = eigh(bends.T @ bends, eigvals_only=True)
    np.testing.assert_allclose(found / found[basis.free], [0] * basis.free + [*basis.roughness], 0.02, 1e-6)


def test_each_curve_has_its_own_smoothness_and_its_derivative():
    data = sample(1000).assign(y=lambda d: np.sin(15 * d.u) + (1 + d.u) * d.x + 0.3 * d.e)
    result = selr.fit(data, **SLOPE)
    u = result.curves.index.to_numpy()
    assert result.smoothness["x"] < 4 and result.smoothness["Intercept"] > 12
    assert holds(result, "Intercept", np.sin(15 * u)) and holds(result, "x", 1 + u)
    assert holds(result.derivative, "Intercept", 15 * np.cos(15 * u))
    near = selr.fit(data, **SLOPE, at=[0.4999, 0.5, 0.5001])
    slopes = (near.curves.iloc[2] - near.curves.iloc[0]) / 0.0002
    np.testing.assert_allclose(near.derivative.curves.iloc[1], slopes, atol=1e-3)
    assert np.isnan(result.bandwidth) and not result.checks and "own smoothness" in result.summary()
    assert selr.fit(data, **SLOPE, resamples=0).lower.isna().all(axis=None)


@pytest.mark.parametrize("g", ["mean", "median"])
def test_units_origins_and_row_order_change_nothing(g):
    data = sample().assign(y=lambda d: np.sin(5 * d.u) * d.x + d.e)
    moved = data.assign(y=1e9 * data.y, u=1e-6 * (data.u + 50), x=1e-5 * (data.x + 300)).sample(
        frac=1, random_state=0
    )
    first, second = (selr.fit(rows, **SLOPE, g=g) for rows in (data, moved))
    for name in ("curves", "lower", "simultaneous_upper"):
        np.testing.assert_allclose(getattr(second, name)["x"] / 1e14, getattr(first, name)["x"], atol=1e-3)


@pytest.mark.parametrize("kind", ["cluster", "serial", "variance"])
def test_dependent_or_uneven_noise_does_not_pass_for_a_bend(kind):
    found = []
    for seed in range(3):
        data = sample(600, seed).assign(person=np.arange(600) // 6)
        arguments = {"cluster": {"cluster": "person"}, "serial": {"dependence": "serial"}}.get(kind, {})
        if kind == "cluster":
            data = data.groupby("person", as_index=False).first().loc[data.person]
        elif kind == "serial":
            data = data.assign(u=np.arange(600.0), x=1 + data.x / 100, e=lfilter([1], [1, -0.6], data.e))
        else:
            data["e"] *= data.x**2
        found.append(selr.fit(data.assign(y=data.e), **SLOPE, **arguments, resamples=0).smoothness.max())
    assert np.median(found) < 4.5


def test_the_band_holds_a_bump_that_the_estimate_smooths_away():
    held, errors = [], []
    for seed in range(12):
        data = sample(seed=seed).assign(y=lambda d: 0.6 * np.exp(-100 * (d.u - 0.6) ** 2) + d.e)
        result = selr.fit(data, **CURVE)
        truth = 0.6 * np.exp(-100 * (result.curves.index.to_numpy() - 0.6) ** 2)
        held.append(holds(result, "Intercept", truth))
        errors.append((truth - result.curves["Intercept"]).max())
    assert np.median(errors) > 0.25 and sum(held) >= 9


@pytest.mark.parametrize("rank", [2, 6, 40])
def test_simultaneous_critical_values_against_simulation(rank):
    generator, u = np.random.default_rng(0), np.linspace(0, 1, 40)
    deviations = np.polynomial.legendre.legvander(2 * u - 1, rank - 1) if rank < 40 else np.diag(1 + u)
    limits = simultaneous_critical_values(deviations, 0.95) * np.linalg.norm(deviations, axis=1)
    drawn = generator.normal(size=(40_000, rank)) @ deviations.T
    assert 0.947 < (np.abs(drawn) < limits).all(axis=1).mean() < 0.956


def test_a_long_tail_has_no_gap_and_no_ballooning_band():
    data = sample().assign(u=lambda d: np.exp(norm.ppf(d.u)), y=lambda d: d.x + d.e)
    result = selr.fit(data, **SLOPE)
    line = sm.OLS(
        data.y, np.column_stack([np.ones(400), data.u, data.x, data.x * (data.u - data.u.max())])
    ).fit()
    widths = (result.upper - result.lower)["x"]
    assert widths.notna().all() and widths.max() < 3 * np.ptp(line.conf_int().iloc[2])


def test_a_lone_far_row_neither_pins_the_band_nor_blows_it_up():
    data = sample(200).assign(y=lambda d: np.sin(5 * d.u) + d.e)
    data.loc[0, ["u", "y"]] = 10, 0
    result = selr.fit(data, **CURVE, at=[10])
    # All that is known there is one row, whose error has a standard deviation of 1.
    assert 1.5 < (result.upper - result.lower).iloc[0, 0] / 2 < 4


def test_a_cycle_joins_its_ends():
    data = sample().assign(u=lambda d: 24 * d.u, y=lambda d: np.sin(np.pi * d.u / 12 + 1) + 0.5 * d.e)
    result = selr.fit(data, **CURVE, period=24, at=[0, 24, 6, -18])
    for frame in (result.curves, result.upper, result.derivative.curves):
        np.testing.assert_allclose(frame.iloc[::2], frame.iloc[1::2])
    assert holds(result, "Intercept", np.sin(np.pi * result.curves.index.to_numpy() / 12 + 1))


def test_a_curve_gets_more_knots_when_it_needs_them():
    data = sample(1900).assign(y=lambda d: np.sin(55 * d.u) + 0.2 * d.e)
    result = selr.fit(data, **CURVE)
    assert np.abs(result.curves["Intercept"] - np.sin(55 * result.curves.index)).max() < 0.2
    assert not result.checks


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_straight_curves_are_the_ordinary_model_with_its_adjustments(family):
    # Noise that no wave can follow: each row has a twin whose outcome is its opposite.
    data = sample(300).assign(site=np.arange(300) % 5, w=lambda d: 1 + d.u, c=lambda d: d.e + d.u)
    eta = 0.5 * data.u * data.x + 0.3 * data.c + data.site / 5
    if family == "binomial":
        twins = [data.assign(y=1, w=data.w * expit(eta)), data.assign(y=0, w=data.w * expit(-eta))]
    else:
        twins = [data.assign(y=(np.exp(eta) if family == "poisson" else eta) * side) for side in (0.5, 1.5)]
    adjusted = {"controls": ["c"], "fixed_effects": ["site"], "sample_weights": "w", "family": family}
    result = selr.fit(pd.concat(twins), **SLOPE, **adjusted)
    np.testing.assert_allclose(result.curves["x"], 0.5 * result.curves.index, atol=1e-4)
    assert result.controls.loc["c", "estimate"] == pytest.approx(0.3, abs=1e-4)


def test_a_group_without_events_is_a_gap_with_a_note():
    data = sample().assign(x=lambda d: 1 * (d.x > 1), y=lambda d: 1 * ((d.e > 0) & (d.x == 0)))
    result = selr.fit(data, **SLOPE, family="binomial")
    assert result.curves["x"].isna().all() and result.curves["Intercept"].abs().max() < 0.6
    assert "separation" in [check.code for check in result.checks]


@pytest.mark.parametrize("bandwidth", [None, "adaptive"])
def test_few_events_never_narrow_a_band(bandwidth):
    # With no events in the first half, the residuals there are all but zero.
    data = sample(600).assign(y=lambda d: 1 * ((d.e > 1) & (d.u > 0.5) | (d.index < 3)))
    result = selr.fit(data, **CURVE | {"bandwidth": bandwidth}, family="binomial", at=[0.1, 0.2, 0.3])
    events = 600 * expit(result.curves["Intercept"])  # more than any window can expect
    assert not ((result.upper - result.lower)["Intercept"] < 2 * norm.ppf(0.975) * np.sqrt(2 / events)).any()


def test_a_quantile_and_its_band():
    data = sample(3000).assign(y=lambda d: np.sin(5 * d.u) + (1 + d.u) * d.e)
    result = selr.fit(data, **CURVE, g=selr.Quantile(0.8))
    u = result.curves.index.to_numpy()
    assert holds(result, "Intercept", np.sin(5 * u) + (1 + u) * norm.ppf(0.8))
    assert (result.upper - result.lower)["Intercept"].median() < 0.8


def test_what_is_not_identified_is_a_gap():
    data = sample().assign(y=lambda d: d.x + d.e, year=lambda d: (10 * d.u).round())
    curves = selr.fit(data, **CURVE, x=["x", "u"], at=[0.5, 3]).curves
    assert curves.notna().to_numpy().tolist() == [[False, True, False], [False] * 3]
    by_year = selr.fit(data, **SLOPE | {"u": "year"}, fixed_effects=["year"])
    assert by_year.curves["Intercept"].isna().all() and holds(by_year, "x", 1)
