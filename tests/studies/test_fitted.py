import numpy as np
import pandas as pd
import pytest

import selr_core as selr

TRUTH = selr.Scenario(2000, {"Intercept": "u", "x": "1 + r*2*(u-0.5)"}, variance="0.2 + x^2")


@pytest.fixture(scope="module")
def scenario():
    fitted = selr.fit(TRUTH.sample(), y="y", u="u", x=["x"], at=[0.5], resamples=0)
    return selr.scenario_from_fit(fitted, {"x": "constant"})


def test_r_runs_from_the_null_to_the_fitted_curves(scenario):
    at = [0.2, 0.5, 0.8]
    null, fitted, doubled = (scenario.true_curves(at, r) for r in (0, 1, 2))
    expected = selr.fit(TRUTH.sample(), y="y", u="u", x=["x"], at=at, resamples=0).curves
    np.testing.assert_allclose(fitted, expected, atol=0.01)
    assert np.ptp(null.x) < 1e-12 and null.x.iloc[0] == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(doubled - fitted, fitted - null, atol=1e-12)


def test_samples_keep_a_variance_that_depends_on_x(scenario):
    data = scenario.with_rows(20_000).sample(r=0)
    curves = scenario.true_curves(data.u, 0).to_numpy()
    squares = (data.y - curves[:, 0] - curves[:, 1] * data.x) ** 2
    for rows in (data.x.abs() < 0.5, data.x.abs() > 1):
        assert squares[rows].mean() == pytest.approx((0.2 + data.x[rows] ** 2).mean(), rel=0.15)


def test_power_on_real_data_with_a_category_and_missing_values():
    fitted = selr.fit(
        selr.load_example("penguins"), y="Body mass", u="Flipper length", x=["Sex"], resamples=0
    )
    null = {"Sex": "zero"}
    study = selr.power_study(
        selr.scenario_from_fit(fitted, null), null=null, r=[0, 1], replications=20, workers=1
    )
    assert list(study.table.n) == [333, 333]
    assert list(study.table.selr) == [0.05, 1]
    assert len(study.notes) == 1 and "optimistic" in study.notes[0]


@pytest.mark.parametrize("dates", [False, True])
def test_a_null_formula_may_use_the_name_of_u(dates):
    data = TRUTH.with_rows(200).sample()
    data["t"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data.u * 300, "D") if dates else data.u * 300
    null = {"x": "a + b*t"}
    scenario = selr.scenario_from_fit(selr.fit(data, y="y", u="t", x=["x"], resamples=0), null)
    named, plain = (selr.null_study(scenario, null=n, replications=20) for n in (null, {"x": "linear"}))
    np.testing.assert_allclose(named.statistics, plain.statistics, rtol=1e-4)
    assert not any("false" in note for note in named.notes)


def test_dependent_rows_are_pointed_out():
    fitted = selr.fit(TRUTH.with_rows(200).sample(), y="y", u="u", x=["x"], dependence="serial", resamples=0)
    assert any("simulated rows are independent" in text for text in selr.scenario_from_fit(fitted).warnings)
