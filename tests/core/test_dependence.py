import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import selr_core as selr
from selr_core._bootstrap.chooser import wild_scheme
from selr_core._bootstrap.lags import filtered, find_seasons
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Spec
from selr_core._test.procedure import Procedure


def series(n, coefficient, lag=1, seed=0):
    noise = np.random.default_rng(seed).normal(size=n + 1000)
    y = lfilter([1], np.r_[1, np.zeros(lag - 1), -coefficient], noise)[1000:]
    return pd.DataFrame({"y": y, "u": np.arange(n)})


def resampled(data, count=128):
    spec = Spec(dependence="serial")
    model = Procedure(build_design(data, spec), spec).model
    return wild_scheme(model, model.pilot.errors)(np.random.default_rng(0), count)


def correlation(drawn, lag):
    return (drawn[:, lag:] * drawn[:, :-lag]).mean(axis=1) / np.square(drawn).mean(axis=1)


def found(data, **settings):
    checks = selr.selr_test(data, **{"y": "y", "u": "u", "resamples": 0} | settings).checks
    return {check.code: check.columns for check in checks if check.code in ("serial", "repeated", "")}


def panel(subjects=40, waves=4, seed=0):
    generator = np.random.default_rng(seed)
    who = np.arange(subjects).repeat(waves)
    y = generator.normal(size=subjects)[who] + generator.normal(size=len(who))
    return pd.DataFrame({"y": y, "u": np.tile(np.arange(waves), subjects), "code": who})


def test_a_heavy_tailed_series_is_also_resampled_in_runs_and_with_its_skew():
    spec, normal = Spec(dependence="serial"), series(512, 0.5).assign(u=lambda d: d.u * 37 % 512)
    assert [scheme.name for scheme in Procedure(build_design(normal, spec), spec).schemes] == ["sieve"]
    found = Procedure(build_design(normal.assign(y=np.exp(normal.y)), spec), spec)
    schemes = wild_scheme(found.model, found.model.pilot.errors), *found.schemes
    signs, skewed, runs = (scheme(np.random.default_rng(0), 300) for scheme in schemes)
    flips = (runs / found.null.errors)[:, np.argsort(found.design.positions)]
    # Blocks of 8 rows that start anywhere: two rows share a sign in proportion to their overlap.
    assert [correlation(flips, lag).mean() for lag in (1, 4, 8)] == pytest.approx([7 / 8, 0.5, 0], abs=0.02)
    assert np.mean(skewed**3) > 10 * abs(np.mean(signs**3))


def test_a_series_whose_noise_swells_with_x_keeps_that_and_its_memory():
    x = np.random.default_rng(1).uniform(0.5, 3, 1500)
    data, spec = series(1500, 0.7).assign(x=x, y=lambda d: d.y * x), Spec(x=["x"], dependence="serial")
    signs, *others = Procedure(build_design(data, spec), spec).schemes
    drawn = signs(np.random.default_rng(0), 200)
    assert drawn[:, x > 2.5].std() / drawn[:, x < 1].std() == pytest.approx(2.75 / 0.75, rel=0.15)
    assert correlation(drawn / x, 1).mean() == pytest.approx(0.7, abs=0.05) and others


def test_a_seasonal_filter_is_the_long_polynomial_and_undoes_itself():
    noise = np.random.default_rng(0).normal(size=(2, 50))
    driven = filtered(noise, np.array([0.6]), 7)
    np.testing.assert_allclose(driven, lfilter([1], [1, 0, 0, 0, 0, 0, 0, -0.6], noise))
    np.testing.assert_allclose(filtered(driven, np.array([0.6]), 7, inverse=True), noise)


@pytest.mark.parametrize("lag", [12, 31])
def test_resamples_keep_a_season_beyond_the_short_memory(lag):
    data = series(600, 0.7, lag)
    assert correlation(resampled(data), lag).mean() == pytest.approx(0.7, abs=0.1)
    gaps = data.assign(y=data["y"].mask(np.random.default_rng(1).random(600) < 0.1))
    notes = selr.selr_test(gaps, y="y", u="u", dependence="serial", resamples=0).notes
    assert any(f"repeats every {lag} rows" in note for note in notes)
    assert found(data) == {"serial": ()}


def test_ordinary_series_seldom_show_a_season():
    shown = [
        bool(find_seasons(series(300, 0.5, seed=seed)["y"].to_numpy(), np.arange(300))) for seed in range(200)
    ]
    assert np.mean(shown) < 0.05


def test_a_short_persistent_series_is_resampled_with_the_doubt_in_its_memory():
    # Smoothing leaves residuals a correlation near 0.75; a series of 200 at 0.9 shows about 0.885 (Kendall).
    found = np.array([correlation(resampled(series(200, 0.9, seed=seed)), 1) for seed in range(8)])
    assert found.mean() == pytest.approx(0.885, abs=0.04)
    # With one coefficient for all resamples, this would be sqrt((1 - 0.9^2) / 200) = 0.031.
    assert found.std(axis=1).mean() > 0.045


@pytest.mark.parametrize("order", ["by subject", "by wave", "shuffled"])
@pytest.mark.parametrize("labels", [int, "s{}".format])
def test_repeated_measures_are_noticed_in_any_order(order, labels):
    data = panel().assign(code=lambda frame: frame["code"].map(labels), arm=np.arange(160) // 80)
    rows = {
        "by subject": data,
        "by wave": data.sort_values("u"),
        "shuffled": data.sample(frac=1, random_state=0),
    }
    assert found(rows[order]) == {"repeated": ("code",)}
    assert found(rows[order], cluster="code") == {}


def test_the_cache_does_not_hide_or_invent_a_subject_column():
    data = panel().sample(frac=1, random_state=0)
    assert found(data.drop(columns="code")) == {}
    assert found(data.rename(columns={"code": "who"})) == {"repeated": ("who",)}
    assert found(data.assign(code=np.arange(160) // 4)) == {}
    assert found(data, fixed_effects=["code"]) == {}


@pytest.mark.parametrize("seed", range(3))
def test_an_omitted_covariate_is_no_subject(seed):
    generator, n = np.random.default_rng(seed), 3000
    columns = {"age": (18, 80), "schooling": (0, 21), "region": (0, 9), "postcode": (0, 500)}
    data = pd.DataFrame({name: generator.integers(*ends, n) for name, ends in columns.items()})
    effects = np.sin(data["age"] / 8) + (data["age"] > 65) + 0.2 * data["schooling"] + data["region"] % 2
    odd = {"lists": [[1]] * n, "empty": np.nan, "mixed": [1, "a", None] * 1000}
    assert found(data.assign(u=generator.random(n), y=effects + generator.normal(size=n), **odd)) == {}


def test_subjects_may_keep_one_value_of_u():
    assert found(panel().assign(u=lambda frame: frame["code"])) == {"repeated": ("code",)}


def test_a_long_table_is_judged_from_a_sample():
    assert found(panel(10_000).sample(frac=1, random_state=0)) == {"repeated": ("code",)}


def test_the_years_of_one_series_are_no_subjects():
    data = series(360, 0.8).assign(year=np.arange(360) // 12, block=np.arange(360) // 12)
    assert found(data) == {"serial": ()}


def test_a_sorted_cross_section_is_no_time_series():
    engel = selr.load_example("engel")
    assert found(engel, y="Food spending", u="Income") == {}
    generator = np.random.default_rng(0)
    data = pd.DataFrame({"y": generator.normal(size=400), "u": generator.random(400)})
    assert found(data.sort_values("y")) == {}
    assert found(data.assign(y=data["y"] + 3 * (data.index < 200))) == {}
    dated = engel.assign(when=pd.date_range("2020-01-01", periods=len(engel)))
    assert found(dated, y="Food spending", u="Income") == {"serial": ()}
