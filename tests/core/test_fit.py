import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from scipy.stats import t as student

import selr_core as selr
from selr_core._api.explain import g_profile, window_view
from selr_core._model.bandwidth import guide
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Spec

MODEL = {"y": "y", "u": "u", "x": ["x", "w"]}


def local_polynomial(data, centre, bandwidth, degree):
    """The matrix that takes y to the triweight fit's coefficients."""
    t = ((data.u - centre) / bandwidth).to_numpy()
    x = np.column_stack([np.ones(len(t)), data.x, data.w])
    z = np.hstack([x * t[:, None] ** power for power in range(degree + 1)])
    weighted = z.T * np.clip(1 - t**2, 0, None) ** 3
    return np.linalg.solve(weighted @ z, weighted)


def test_curves_and_derivatives_against_weighted_least_squares(trial):
    result = selr.fit(trial, **MODEL, bandwidth=0.3, at=[0.7, 0.1])
    assert list(result.curves.columns) == ["Intercept", "x", "w"]
    for centre in (0.7, 0.1):
        expected = local_polynomial(trial, centre, 0.3, 1) @ trial.y.to_numpy()
        np.testing.assert_allclose(result.curves.loc[centre], expected[:3], atol=1e-7)
        np.testing.assert_allclose(result.derivative.curves.loc[centre], expected[3:] / 0.3, atol=1e-6)
    np.testing.assert_allclose(result.residuals.fitted + result.residuals.residual, trial.y)


def test_a_pointwise_band_is_the_local_quadratic_with_its_true_standard_error():
    generator = np.random.default_rng(0)
    data = pd.DataFrame(
        {"u": generator.random(6000), "x": generator.normal(size=6000), "w": generator.random(6000)}
    )
    spread = np.sqrt(0.2 + data.x**2 + data.u)
    data["y"] = spread * generator.normal(size=6000)
    result = selr.fit(data, **MODEL, bandwidth=0.3, at=[0.5], confidence=0.9)
    weights = local_polynomial(data, 0.5, 0.3, 2)[:3]
    np.testing.assert_allclose(
        (result.upper + result.lower).iloc[0] / 2, weights @ data.y.to_numpy(), atol=1e-7
    )
    half_width = norm.ppf(0.95) * np.sqrt(weights**2 @ spread.to_numpy() ** 2)
    np.testing.assert_allclose((result.upper - result.lower).iloc[0] / 2, half_width, rtol=0.15)


def test_copies_of_a_row_in_one_cluster_do_not_narrow_the_band():
    generator = np.random.default_rng(0)
    data = pd.DataFrame(generator.random((3000, 4)), columns=["y", "u", "x", "w"]).reset_index()
    single, copied = (
        selr.fit(rows, **MODEL, bandwidth=0.3, at=[0.5], cluster=cluster, resamples=3999)
        for rows, cluster in ((data, None), (pd.concat([data] * 3), "index"))
    )
    np.testing.assert_allclose(copied.upper - copied.lower, single.upper - single.lower, rtol=0.1)


def test_a_median_band_has_its_true_standard_error_when_the_variance_follows_x():
    generator = np.random.default_rng(0)
    data = pd.DataFrame(generator.random((8000, 3)), columns=["u", "x", "w"])
    data["x"] = 1.0 * (data.x < 0.5)
    data["y"] = (1 + 2 * data.x) * generator.normal(size=8000)
    result = selr.fit(data, **MODEL, g="median", bandwidth=0.4, at=[0.5])
    weights = local_polynomial(data, 0.5, 0.4, 2)[1]
    # A normal median is sqrt(pi / 2) times as noisy as a mean; smoothing G recovers up to a tenth of that.
    exact = norm.ppf(0.975) * np.sqrt(np.pi / 2 * weights**2 @ (1 + 2 * data.x.to_numpy()) ** 2)
    assert (result.upper - result.lower)["x"].iloc[0] / 2 == pytest.approx(0.95 * exact, rel=0.15)


@pytest.mark.filterwarnings("error")
def test_indicator_bins_pass_over_an_empty_window(trial):
    gappy = trial.assign(u=trial.u + 5 * (trial.u > 0.5))
    result = selr.fit(gappy, y="z", u="u", g=selr.Symmetry(smooth=False), bandwidth=0.5, at=[0.25, 3])
    assert result.curves["Intercept"].isna().tolist() == [False, True]


@pytest.mark.parametrize("g", ["mean", "median", "symmetry"])
def test_bands_are_nested_and_follow_the_units(trial, g):
    result = selr.fit(trial, **MODEL, g=g, resamples=99)
    for bands in (result, result.derivative):
        layers = np.array(
            [bands.simultaneous_lower, bands.lower, bands.curves, bands.upper, bands.simultaneous_upper]
        )
        assert (np.diff(layers, axis=0) >= 0).all()
    other = selr.fit(
        trial.assign(y=trial.y * 1e9, u=trial.u * 1e-6, x=trial.x * 1e-5), **MODEL, g=g, resamples=99
    )
    np.testing.assert_allclose(other.upper / [1e9, 1e14, 1e9], result.upper, atol=1e-3)


def test_quantile_curves_against_the_normal_law():
    generator = np.random.default_rng(1)
    u = generator.random(8000)
    data = pd.DataFrame({"u": u, "y": u + (1 + u) * generator.normal(size=8000)})
    curve = selr.fit(
        data, y="y", u="u", g=selr.Quantile(0.9), at=[0.3, 0.7], bandwidth=0.3, resamples=0
    ).curves
    np.testing.assert_allclose(curve["Intercept"], curve.index + (1 + curve.index) * norm.ppf(0.9), atol=0.2)


@pytest.mark.parametrize("g", ["robust", "median", "symmetry"])
def test_bounded_g_shrugs_off_gross_outliers(trial, g):
    spoiled = trial.assign(y=trial.y + 1e6 * (trial.index % 60 == 0))
    clean, dirty = (
        selr.fit(data, **MODEL, g=g, at=[0.3, 0.5, 0.7], resamples=0) for data in (trial, spoiled)
    )
    np.testing.assert_allclose(dirty.curves, clean.curves, atol=0.1)


def test_what_is_not_identified_is_a_gap_with_a_note(trial):
    trial["late"] = (trial.u > 0.6) & (trial.z > 0)
    result = selr.fit(trial, y="y", u="u", x=["x", "late"], bandwidth=0.25, at=[0.2, 0.8, 3])
    assert result.curves.isna().to_numpy().tolist() == [[False, False, True], [False] * 3, [True] * 3]
    assert result.upper.isna().equals(result.curves.isna())
    assert any("'late[True]' at 1 of 3" in note for note in result.notes)
    assert any("beyond the data" in note for note in result.notes)


def test_u_among_the_x_leaves_the_other_curves_whole(trial):
    curves = selr.fit(trial, y="y", u="u", x=["x", "w", "u"], at=[0.5]).curves
    assert curves.isna().iloc[0].tolist() == [True, False, False, True]
    assert curves["x"].iloc[0] == pytest.approx(2, abs=0.2)


def test_without_an_intercept_a_category_keeps_every_level(trial):
    cells = selr.fit(trial, y="y", u="u", x=["group"], intercept=False, bandwidth=0.4, resamples=0).curves
    contrasts = selr.fit(trial, y="y", u="u", x=["group"], bandwidth=0.4, resamples=0).curves
    np.testing.assert_allclose(cells["group[b]"] - cells["group[a]"], contrasts["group[b]"], atol=1e-9)


@pytest.mark.parametrize("shape", ["skewed", "gappy", "five values", "many terms"])
def test_the_automatic_bandwidth_leaves_few_rows_out(shape):
    generator, n = np.random.default_rng(3), 300
    u = {
        "skewed": generator.lognormal(0, 1.5, n),
        "gappy": generator.random(n) + 20 * (generator.random(n) < 0.4),
        "five values": generator.choice([0, 1, 2, 5, 10], n),
    }.get(shape, generator.random(n))
    x = [f"x{k}" for k in range(14 if shape == "many terms" else 1)]
    data = pd.DataFrame(generator.normal(size=(n, len(x) + 1)), columns=["y", *x]).assign(u=u)
    local = selr.selr_test(data, y="y", u="u", x=x, resamples=0).local
    assert local.weight[local.contribution.isna()].sum() < 0.1 * n


def test_cross_validation_follows_the_curves_roughness(trial):
    smooth, rough = (trial.assign(y=np.sin(rate * trial.u) + 0.3 * trial.z) for rate in (0.5, 25))
    wide, narrow = (selr.cross_validate(data, y="y", u="u") for data in (smooth, rough))
    assert narrow.bandwidth < 0.12 and wide.bandwidth > 0.3
    assert wide.scores.score.min() == pytest.approx(0.09 * trial.z.var(), rel=0.1)
    assert selr.fit(rough, y="y", u="u", bandwidth="cv", resamples=0).bandwidth == narrow.bandwidth
    assert guide(build_design(trial, Spec()), Spec()).rule == pytest.approx(np.ptp(trial.u) * 240 ** (-2 / 9))


def test_cross_validation_leaves_out_whole_clusters(trial):
    copies = pd.concat([trial.assign(y=trial.z, row=trial.index)] * 5)
    fooled, grouped = (selr.cross_validate(copies, y="y", u="u", cluster=name) for name in (None, "row"))
    assert fooled.scores.score.min() < 0.9 * trial.z.var() < grouped.scores.score.min()


def test_efficiency_against_its_closed_form():
    generator = np.random.default_rng(5)
    data = pd.DataFrame({"u": generator.random(20_000), "y": generator.normal(size=20_000)})
    # For normal errors and G = sin(e): D^2 / V = exp(-1) / ((1 - exp(-2)) / 2).
    expected = 2 * np.exp(-1) / (1 - np.exp(-2))
    assert g_profile(data, Spec(g=["sin(e)"])).efficiency == pytest.approx(expected, abs=0.03)
    assert g_profile(data.assign(y=generator.standard_t(3, 20_000)), Spec(g="robust")).efficiency > 1.5


def test_a_windows_probabilities_make_the_null_true(trial):
    view = window_view(trial, Spec(y="z", null="zero", bandwidth=0.3), 0.5)
    rows = view.rows
    np.testing.assert_allclose(
        [rows.probability @ rows.y, rows.probability @ (rows.y * rows.u)], 0, atol=1e-8
    )
    assert view.cost == pytest.approx(rows.weight @ np.log(rows.weight / rows.probability))


@pytest.mark.parametrize(("bandwidth", "warned"), [(None, True), (0.05, False)])
def test_a_curve_that_smoothing_pulls_off_the_truth_has_a_warning_and_a_band_that_holds(bandwidth, warned):
    generator = np.random.default_rng(0)
    data = pd.DataFrame({"u": generator.random(2000), "x": generator.normal(size=2000)})
    data["y"] = data.u + np.cos(4 * np.pi * data.u) * data.x + 0.1 * generator.normal(size=2000)
    result = selr.fit(data, y="y", u="u", x=["x"], bandwidth=bandwidth, confidence=0.999)
    truth = np.cos(4 * np.pi * result.curves.index)
    missed = (truth < result.simultaneous_lower.x) | (truth > result.simultaneous_upper.x)
    messages = [check.message for check in result.checks if check.code == "oversmoothed"]
    assert not missed.any() and (np.abs(result.curves.x - truth).max() > 0.2) == warned
    change = result.difference("x", 0.25, 0.5)
    assert change["lower"] < 2 < change["upper"]
    assert ["for 'x'." in message for message in messages] == [True] * warned


def test_few_rows_a_dose_get_at_least_students_interval():
    # Each window's quadratic goes through three doses' means, so Student's interval is the exact one.
    doses, ratios = [0, 1, 2, 20, 21, 22], []
    for seed in range(5):
        data = pd.DataFrame({"u": np.repeat(doses, 5), "y": np.random.default_rng(seed).normal(size=30)})
        result = selr.fit(data, y="y", u="u", bandwidth=10, at=doses, resamples=19_999)
        students = student.ppf(0.975, 4) * data.groupby("u").y.sem().to_numpy()
        ratios += list((result.upper - result.lower).Intercept.to_numpy() / 2 / students)
    assert min(ratios) == pytest.approx(1, abs=0.04)  # three Monte Carlo standard errors


@pytest.mark.parametrize(
    "design", [{}, {"cluster": "site"}, {"fixed_effects": ["site"]}, {"g": "robust"}, {"period": 1}], ids=str
)
def test_the_shortcut_for_large_samples_gives_the_bootstraps_bands(design, monkeypatch):
    generator, n = np.random.default_rng(0), 3000
    data = pd.DataFrame({"u": generator.random(n), "x": generator.normal(size=n), "site": np.arange(n) // 5})
    shared = generator.normal(size=n)[data.site]
    data["y"] = np.sin(2 * np.pi * data.u) + shared + np.sqrt(0.3 + data.x**2) * generator.normal(size=n)
    arguments = {"y": "y", "u": "u", "x": ["x"], "at": np.linspace(0, 1, 11), **design}
    full = selr.fit(data, **arguments)
    monkeypatch.setattr("selr_core._fit.kernel.pooling._FEWEST_ROWS", n)
    quick = selr.fit(data, **arguments, seed=1)
    assert any("Student's" in note for note in quick.notes) and quick.curves.equals(full.curves)
    for name in ("lower", "simultaneous_upper"):
        for found, expected in ((quick, full), (quick.derivative, full.derivative)):
            gaps = (getattr(found, name) - getattr(expected, name)) / (expected.upper - expected.lower)
            assert abs(gaps.mean(axis=None)) < 0.05 and gaps.abs().max(axis=None) < 0.2


def test_straight_curves_are_never_called_oversmoothed():
    for seed in range(10):
        data = pd.DataFrame(np.random.default_rng(seed).random((80, 4)), columns=["y", "u", "x", "w"])
        data["y"] += 50 * data.u * data.x
        assert not selr.fit(data, **MODEL, bandwidth=1, resamples=199).checks


def test_a_median_s_band_allows_for_the_rows_that_its_fit_passes_through():
    """Its width over the mean's is their efficiencies' ratio. Without Huber's correction it is near 1."""
    generator, u, widths = np.random.default_rng(0), np.linspace(0, 1, 120), []
    for _ in range(12):
        data = pd.DataFrame({"u": u, "y": generator.normal(size=120)})
        found = [
            selr.fit(data, y="y", u="u", g=g, bandwidth=0.2, at=[0.3, 0.5, 0.7], resamples=99)
            for g in ("median", "mean")
        ]
        widths.append([(fit.upper - fit.lower).mean(axis=None) for fit in found])
    signs = np.tanh(generator.normal(size=100_000) / 0.25)
    median, mean = np.mean(widths, axis=0)
    assert median / mean == pytest.approx(signs.std() / np.mean((1 - signs**2) / 0.25), rel=0.08)
