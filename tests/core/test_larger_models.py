"""Controls, fixed effects, weights, links and cycles. With one flat window the fit is the ordinary model."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import selr_core as selr
from selr_core._model.bandwidth import model_for
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Spec
from selr_core._smoothing.absorber import Levels

AT = np.array([0.2, 0.5, 0.9])
FLAT = {"u": "u", "x": ["x"], "kernel": "uniform", "bandwidth": 10, "at": AT}
OUTCOMES = {"gaussian": "y", "binomial": "yes", "poisson": "visits"}
FAMILIES = {
    "gaussian": sm.families.Gaussian,
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}


@pytest.fixture(scope="module")
def panel():
    """The effect of x is 0.5 everywhere, but sites with a high level have high x late in U."""
    rng, n = np.random.default_rng(3), 720
    site, wave = rng.integers(12, size=n), rng.integers(4, size=n)
    level = np.linspace(-1, 1, 12)[site]
    u = rng.random(n)
    x, c = rng.normal(size=n) + 3 * level * (u - 0.5), 2000 + rng.normal(size=n) + u
    kind, years = rng.choice(["a", "b", "c"], n), rng.uniform(0.5, 3, n)
    eta = 0.5 * x + u + level + 0.2 * wave + 0.3 * (c - 2001) + 0.4 * (kind == "b") - 0.5
    columns = {"y": eta + 0.5 * rng.normal(size=n), "yes": 1 * (rng.random(n) < expit(eta))}
    return pd.DataFrame(columns).assign(
        visits=rng.poisson(years * np.exp(eta)), u=u, x=x, c=c, kind=kind, years=years, site=site, wave=wave,
        w=rng.lognormal(size=n), person=np.arange(n) // 4, treated=site % 2,
    )  # fmt: skip


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.SpecificationWarning")
@pytest.mark.parametrize(
    ("family", "controls", "effects", "weighted"),
    list(product(OUTCOMES, [[], ["c", "kind"]], [[], ["site"], ["site", "wave"]], [False, True])),
)
def test_one_flat_window_is_the_ordinary_model(panel, family, controls, effects, weighted):
    y, counts = OUTCOMES[family], family == "poisson"
    ordinary = smf.glm(
        " + ".join([f"{y} ~ x * u", *controls, *(f"C({name})" for name in effects)]),
        panel,
        family=FAMILIES[family](),
        var_weights=panel.w if weighted else None,
        **{"exposure": panel.years} if counts else {},
    ).fit(tol=1e-12)
    result = selr.fit(
        panel,
        y=y,
        **FLAT,
        family=family,
        controls=controls,
        fixed_effects=effects,
        sample_weights="w" if weighted else None,
        exposure="years" if counts else None,
        cluster="person",
        resamples=0,
    )
    beta = ordinary.params
    np.testing.assert_allclose(result.curves["x"], beta["x"] + beta["x:u"] * AT, atol=1e-6)
    np.testing.assert_allclose(result.derivative.curves["Intercept"], beta["u"], atol=1e-6)
    if not effects:
        np.testing.assert_allclose(result.curves["Intercept"], beta["Intercept"] + beta["u"] * AT, atol=1e-4)
    expected = beta[["c", "kind[T.b]", "kind[T.c]"]] if controls else []
    np.testing.assert_allclose(result.controls["estimate"], expected, atol=1e-6)


@pytest.mark.parametrize("cluster", [None, "person"])
def test_a_controls_interval_is_the_sandwich(panel, cluster):
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": panel.person}} if cluster else {"cov_type": "HC2"}
    low, high = smf.ols("y ~ x * u + c + C(site)", panel).fit(**robust).conf_int().loc["c"]
    row = selr.fit(
        panel, y="y", **FLAT, controls=["c"], fixed_effects=["site"], cluster=cluster
    ).controls.loc["c"]
    assert row.upper - row.lower == pytest.approx(high - low, rel=0.05)


def test_fixed_effects_remove_a_change_that_lies_between_sites(panel):
    model = {"y": "y", "u": "u", "x": ["x"], "null": {"x": "constant"}, "resamples": 99}
    assert selr.selr_test(panel, **model).pvalue == 0.01
    within = selr.selr_test(panel, **model, fixed_effects=["site", "wave"], controls=["c", "kind"])
    assert within.pvalue > 0.05
    assert within.estimates["x"]["value"] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("g", ["mean", "robust"])
def test_what_is_adjusted_for_can_be_added_to_y_for_nothing(panel, g):
    model = {"y": "y", "u": "u", "x": ["x"], "controls": ["c"], "fixed_effects": ["site", "wave"], "g": g}
    moved = panel.assign(y=panel.y + 0.2 * panel.c + 0.1 * panel.site - 0.3 * (panel.wave == 2))
    first, second = (
        selr.selr_test(data, **model, null={"x": "constant"}, resamples=19) for data in (panel, moved)
    )
    assert second.statistic == pytest.approx(first.statistic, rel=1e-6 if g == "mean" else 0.02)


def test_resamples_lose_what_the_fixed_effects_would_take(panel):
    """Without the refit, each person's average error would count as evidence in the resamples alone."""
    data = panel.assign(steady=panel.person % 2, u=(panel.person + panel.u * 8) / 180)
    model = {"y": "y", "u": "u", "x": ["steady"], "null": {"steady": "constant"}, "resamples": 49}
    within, between = (selr.selr_test(data, **model, fixed_effects=effects) for effects in (["person"], []))
    assert within.null_statistics.mean() < 0.3 * between.null_statistics.mean()


def test_the_adjusted_smoother_and_its_transpose_agree(panel):
    spec = Spec(x=["x"], controls=["c"], fixed_effects=["person", "wave"], sample_weights="w")
    smoother = model_for(build_design(panel, spec), spec, 0.3).pilot.smoother
    left, right = np.random.default_rng(0).normal(size=(2, len(panel)))
    assert left @ smoother(right) == pytest.approx(smoother.transposed(left) @ right, rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_several_fixed_effects_equal_their_dummies(seed):
    rng = np.random.default_rng(seed)
    codes = [pd.factorize(rng.integers(size, size=150))[0] for size in rng.integers(2, 60, 3)]
    factor, y = rng.lognormal(size=150), rng.normal(size=(150, 2))
    dense = np.hstack([np.eye(c.max() + 1)[c] for c in codes]) * factor[:, None]
    np.testing.assert_allclose(
        Levels(codes, factor).fitted(y), dense @ np.linalg.lstsq(dense, y)[0], atol=1e-7
    )


def test_a_term_that_is_fixed_within_a_unit_keeps_only_its_shape(panel):
    data = panel.assign(y=panel.y + panel.treated * (7 + 2 * panel.u))
    model = {"y": "y", "u": "u", "x": ["x", "treated"], "fixed_effects": ["site"], "resamples": 39}
    result = selr.fit(data, **model, at=AT)
    assert result.absorbed == {"Intercept": "level", "treated": "level"}
    np.testing.assert_allclose(result.curves["treated"], 2 * (AT - 0.5), atol=0.35)
    assert any("only up to a constant" in note for note in result.notes)
    table = selr.term_tests(data, **model)
    assert np.isnan(table.loc["treated", "p_matters"]) and table.loc["treated", "p_varies"] == 1 / 40


def test_years_as_fixed_effects_leave_no_baseline_along_the_year(panel):
    data = panel.assign(u=(panel.u * 10).round(), year=lambda frame: frame.u)
    model = {"y": "y", "u": "u", "x": ["x"], "fixed_effects": ["year", "site"], "resamples": 39}
    curves = selr.fit(data, **model).curves
    assert curves["Intercept"].isna().all() and curves["x"].between(0.2, 0.8).all()
    assert selr.selr_test(data, **model).hypothesis == {"Intercept": "free", "x": "constant"}


@pytest.mark.parametrize(
    "settings", [{}, {"g": "robust"}, {"g": "median"}, {"y": "yes", "family": "binomial"}]
)
def test_only_the_ratios_of_weights_matter(panel, settings):
    model = {"y": "y", "u": "u", "x": ["x"], "sample_weights": "w", "resamples": 19} | settings
    first, second = (selr.selr_test(panel.assign(w=panel.w * k), **model) for k in (1, 1000))
    np.testing.assert_allclose(
        [second.statistic, *second.null_statistics], [first.statistic, *first.null_statistics], rtol=2e-2
    )


def test_weights_multiply_the_equations_of_any_g(panel):
    """A row of weight 3 pulls as three copies of it do."""
    data = panel.assign(w=1 + 2 * (panel.y > panel.y.median()))
    model = {"y": "y", "u": "u", "x": ["x"], "g": ["tanh(e)"], "bandwidth": 0.3, "at": AT, "resamples": 0}
    copies = selr.fit(data.loc[data.index.repeat(data.w)], **model).curves
    np.testing.assert_allclose(selr.fit(data, **model, sample_weights="w").curves, copies, atol=1e-5)


def test_either_label_can_be_the_event(panel):
    data = panel.assign(yes=np.where(panel.yes, "Voted", "Stayed home"))
    model = {"y": "yes", "u": "u", "x": ["x"], "family": "binomial", "resamples": 0}
    voted, stayed = selr.fit(data, **model), selr.fit(data, **model, event="Stayed home")
    assert (voted.event, stayed.event) == ("Voted", "Stayed home")
    np.testing.assert_allclose(voted.curves, selr.fit(panel, **model).curves)
    np.testing.assert_allclose(stayed.curves, -voted.curves, atol=1e-5)


def test_a_narrow_window_maximises_its_own_likelihood(panel):
    t = (panel.u - 0.5) / 0.25
    near = panel.assign(t=t, k=(1 - t**2) ** 3)[t.abs() < 1]
    local = smf.glm("visits ~ x * t", near, family=sm.families.Poisson(), var_weights=near.k).fit().params
    result = selr.fit(
        panel, y="visits", u="u", x=["x"], family="poisson", bandwidth=0.25, at=[0.5], resamples=0
    )
    np.testing.assert_allclose(result.curves.iloc[0], local[["Intercept", "x"]], atol=1e-6)


def test_separation_is_a_gap(panel):
    data = panel.assign(yes=panel.yes.mask((panel.treated == 1) & (panel.u < 0.45), 0))
    result = selr.fit(data, y="yes", u="u", x=["treated"], family="binomial", bandwidth=0.2, resamples=39)
    curve = result.curves["treated"]
    assert curve[:0.25].isna().all() and curve[0.6:].notna().all() and curve.abs().max() < 7
    assert result.curves["Intercept"].notna().all()
    assert "separation" in [check.code for check in result.checks]


def test_a_category_without_events_has_no_estimate(panel):
    data = panel.assign(yes=panel.yes.mask(panel.kind == "c", 0))
    table = selr.fit(
        data, y="yes", u="u", x=["x"], controls=["kind", "c"], family="binomial", resamples=0
    ).controls
    assert table["estimate"].isna().tolist() == [False, True, False]


def test_the_question_is_on_the_familys_scale():
    rng = np.random.default_rng(0)
    u, x = rng.random(1500), rng.integers(2, size=1500)
    data = pd.DataFrame({"u": u, "x": x, "y": rng.poisson(np.exp(2 * u + 0.7 * x))})
    model = {"y": "y", "u": "u", "x": ["x"], "null": {"x": "constant"}, "resamples": 99}
    ratio = selr.selr_test(data, **model, family="poisson")
    assert selr.selr_test(data, **model).pvalue == 0.01 and ratio.pvalue > 0.05
    assert ratio.estimates["x"]["value"] == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize("settings", [{}, {"family": "binomial"}], ids=str)
def test_a_small_group_with_rare_events_is_not_a_discovery(settings):
    """Random signs reject about half of these."""
    rng, rejected = np.random.default_rng(0), 0
    for seed in range(16):
        x = 1.0 * (rng.random(550) < 0.11)
        data = pd.DataFrame({"u": rng.beta(4, 4, 550), "x": x, "y": rng.random(550) < 0.06 + 0.06 * x})
        model = {"y": "y", "u": "u", "x": ["x"], "null": {"x": "constant"}, "resamples": 19, "seed": seed}
        rejected += selr.selr_test(data, **model, **settings).pvalue <= 0.05
    assert rejected <= 3


def test_a_cycle_joins_its_ends_by_the_short_way_round(panel):
    result = selr.fit(panel, y="y", u="u", x=["x"], period=1, bandwidth=0.2, resamples=39)
    for layer in (result.curves, result.lower, result.simultaneous_upper, result.derivative.curves):
        np.testing.assert_allclose(layer.iloc[0], layer.iloc[-1], rtol=1e-4)
    t = ((panel.u - result.curves.index[0] + 0.5) % 1 - 0.5) / 0.2
    near = panel.assign(t=t)[t.abs() < 1]
    local = smf.wls("y ~ x * t", near, weights=(1 - near.t**2) ** 3).fit().params
    np.testing.assert_allclose(result.curves.iloc[0], local[["Intercept", "x"]], atol=1e-6)


def test_where_a_cycle_starts_does_not_matter(panel):
    data = panel.assign(u=(panel.u * 24).astype(int))
    model = {"y": "y", "u": "u", "x": ["x"], "period": 24, "bandwidth": 4, "exact": True, "resamples": 0}
    first, second = (
        selr.selr_test(frame, **model, null={"x": "0.5"})
        for frame in (data, data.assign(u=(data.u + 7) % 24 + 48))
    )
    assert second.statistic == pytest.approx(first.statistic, rel=1e-8)


def test_the_order_of_tied_rows_does_not_matter(panel):
    data = panel.assign(u=panel.u.round(1))
    model = {
        "y": "yes",
        "u": "u",
        "x": ["treated"],
        "controls": ["c"],
        "sample_weights": "w",
        "resamples": 19,
    }
    first, second = (selr.selr_test(frame, **model) for frame in (data, data.sample(frac=1, random_state=0)))
    np.testing.assert_allclose(first.null_statistics, second.null_statistics, rtol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"y": "yes", "family": "binomial", "g": "median"}, "Another G has no meaning"),
        ({"family": "binomial"}, "has two values"),
        ({"family": "poisson"}, "cannot be negative"),
        ({"family": "gamma"}, "no family"),
        ({"exposure": "years"}, "poisson family"),
        ({"y": "visits", "family": "poisson", "exposure": "treated"}, "cannot be the exposure"),
        ({"y": "yes", "event": "maybe"}, "never 'maybe'"),
        ({"event": 1}, "Only a yes/no outcome"),
        ({"y": "yes", "family": "binomial", "fixed_effects": ["person"]}, "4.0 rows a level"),
        ({"sample_weights": "x"}, "cannot be the weight"),
        ({"controls": ["u"]}, "already allow for any function of U"),
        ({"controls": ["x"]}, "listed twice"),
        ({"controls": ["treated"], "fixed_effects": ["site"]}, "'treated' cannot be told apart"),
        (
            {"x": ["treated"], "fixed_effects": ["site"], "null": {"treated": "zero"}},
            "whether it is constant",
        ),
        ({"curved": ["c"]}, "listed as curved"),
        ({"period": 1, "null": "linear"}, "wraps round"),
        ({"period": 365}, "small part of the period"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(panel, settings, message):
    with pytest.raises(selr.InputError, match=message):
        selr.selr_test(panel, **{"y": "y", "u": "u", "x": ["x"]} | settings)
