"""A moderator with levels, and rows that come already counted."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import selr_core as selr

MODEL = {"y": "y", "u": "site", "x": ["x"]}
SITES = ["west", "east", "north"]


def sites(family="gaussian", n=600, seed=0):
    rng = np.random.default_rng(seed)
    site, (x, c, e) = rng.choice(SITES, n), rng.normal(size=(3, n))
    eta = 0.4 * c + x * (0.3 + 0.6 * (site == "north")) + 0.5 * (site == "east")
    y = {"gaussian": eta + e, "binomial": rng.random(n) < expit(eta), "poisson": rng.poisson(np.exp(eta / 2))}
    columns = {"y": 1.0 * y[family], "site": pd.Categorical(site, SITES), "x": x, "c": c}
    return pd.DataFrame(columns | {"group": np.arange(n) % 60})


@pytest.mark.parametrize("cluster", [None, "group"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_effects_by_level_are_the_ordinary_models(family, cluster):
    data = sites(family)
    fit = selr.fit(data, **MODEL, controls=["c"], family=family, cluster=cluster, bandwidth="adaptive")
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": data.group}} if cluster else {"cov_type": "HC0"}
    kind = getattr(sm.families, family.capitalize())()
    theirs = smf.glm("y ~ 0 + site + site:x + c", data, family=kind).fit(**errors)
    slopes = [f"site[{site}]:x" for site in SITES]
    assert list(fit.curves.index) == SITES
    np.testing.assert_allclose(fit.curves.x, theirs.params[slopes], atol=1e-4)
    np.testing.assert_allclose(fit.controls.estimate, theirs.params["c"], atol=1e-4)
    # Ours allow for small samples, and under a link are never less than the family's own.
    ratios = (fit.upper - fit.lower).x.to_numpy() / np.ptp(theirs.conf_int().loc[slopes].to_numpy(), axis=1)
    assert ((ratios > 0.99) & (ratios < 1.25)).all()
    assert fit.difference("x", "west", "north").estimate == pytest.approx(
        np.diff(theirs.params[slopes[::2]])[0], abs=1e-4
    )
    np.testing.assert_allclose(fit.predict(data[:5]).estimate, theirs.fittedvalues[:5], atol=1e-3)


def test_the_test_of_equal_effects_is_close_to_walds():
    data = sites(n=3000).eval("y = y - 0.5 * x * (site == 'north')")
    result = selr.selr_test(data, **MODEL, controls=["c"], null={"x": "constant"}, resamples=199)
    wald = (
        smf.ols("y ~ site * x + c", data).fit(cov_type="HC0").wald_test_terms(scalar=True).table.loc["site:x"]
    )
    assert (result.df, result.scale) == (2, 2)
    assert 2 * result.statistic == pytest.approx(wald.statistic, rel=0.1)
    assert 2 * result.null_statistics.mean() == pytest.approx(2, abs=0.4)


def test_levels_have_no_order_and_two_numbers_are_levels():
    data = sites()
    question = {"null": {"x": "constant"}, "resamples": 39, "bandwidth": "adaptive"}
    result = selr.selr_test(data, **MODEL, **question)
    assert selr.selr_test(data.astype({"site": str}), **MODEL, **question).statistic == pytest.approx(
        result.statistic
    )
    assert result.change.loc["x", ["contrast", "start"]].tolist() == ["level", "north"]
    assert "Where site is north" in selr.html_report(result) and selr.word_report(result, appendix=False)
    coded = selr.fit(data.assign(site=5 * (data.site == "north")), **MODEL)
    assert coded.curves.x[5] == pytest.approx(selr.fit(data, **MODEL).curves.x["north"])


def test_a_small_level_is_not_blended_with_its_neighbours_and_one_without_contrast_is_a_gap():
    data = sites().astype({"site": str})
    data.loc[:7, "site"], data.loc[:7, "y"] = "mid", 100 * data.x[:8]
    data.loc[data.site == "east", "x"] = 0
    fit = selr.fit(data, **MODEL)
    assert fit.curves.x["mid"] == pytest.approx(100) and np.isnan(fit.curves.x["east"])
    others = selr.selr_test(data, **MODEL, null={"x": "zero"}, resamples=0).local.contribution
    alone = selr.selr_test(data[8:], **MODEL, null={"x": "zero"}, resamples=0).local.contribution
    assert others["north"] == pytest.approx(alone["north"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"null": "linear"}, "no scale"), ({"interval": (0, 1)}, "no scale"), ({"x": ["site"]}, "own baseline")],
)
def test_what_needs_a_scale_is_refused(changes, message):
    with pytest.raises(selr.InputError, match=message):
        selr.selr_test(sites(), **MODEL | changes)


@pytest.fixture(scope="module")
def table():
    rng, u, x = np.random.default_rng(1), np.arange(20) // 2, np.arange(20) % 2
    trials = rng.integers(20, 40, 20)
    return pd.DataFrame(
        {"u": u, "x": x, "trials": trials, "y": rng.binomial(trials, expit(0.2 * u * x - 0.5))}
    )


def test_counted_rows_equal_the_rows_written_out(table):
    cells = pd.concat([table.assign(n=table.y, y=1), table.assign(n=table.trials - table.y, y=0)])
    rows = cells.iloc[np.repeat(np.arange(40), cells.n)]
    model = {"y": "y", "u": "u", "x": ["x"], "family": "binomial", "bandwidth": "adaptive", "resamples": 39}
    test, fit = selr.selr_test(rows, **model, null={"x": "constant"}), selr.fit(rows, **model)
    shares = table.assign(y=(table.y / table.trials).round(3))
    for data, counts in (
        (table, {"trials": "trials"}),
        (shares, {"trials": "trials"}),
        (cells, {"frequencies": "n"}),
    ):
        counted = selr.selr_test(data, **model, **counts, null={"x": "constant"})
        assert counted.rows_used == table.trials.sum()
        np.testing.assert_allclose(counted.null_statistics, test.null_statistics)
        np.testing.assert_allclose(selr.fit(data, **model, **counts).average, fit.average)
    assert f"n = {len(rows)}" in selr.html_report(counted, appendix=False)
    (asked,) = (c for c in selr.fit(cells, **model, sample_weights="n").checks if c.code == "counts")
    assert asked.decisive


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("y = trials + 1", "up to the trials"),
        ("trials = trials + 0.5", "whole number"),
        ("trials = trials * 100000000", "limit"),
    ],
)
def test_counts_that_cannot_be_are_refused(table, changes, message):
    with pytest.raises(selr.InputError, match=message):
        selr.fit(table.eval(changes), y="y", u="u", trials="trials", family="binomial")


def test_a_rounded_product_is_refused_as_the_exact_one_is_but_a_function_of_u_is_not():
    data = sites().assign(u=np.linspace(20, 70, 600))
    data = data.assign(product=((data.x - data.x.mean()) * (data.u - 45)).round(2), logged=np.log(data.u))
    with pytest.raises(selr.InputError, match="'product' cannot be told apart"):
        selr.fit(data, y="y", u="u", x=["x"], controls=["c", "product"], resamples=0)
    assert len(selr.fit(data, y="y", u="u", x=["x"], controls=["logged"], resamples=0).controls) == 1


def test_a_moderator_that_is_nearly_always_zero_cannot_pass_for_no_evidence():
    data = sites(n=400).assign(u=np.maximum(np.arange(400) - 389, 0), y=lambda d: np.cos(np.arange(400)))
    result = selr.selr_test(
        data, y="y", u="u", x=["x"], null={"x": "constant"}, bandwidth="adaptive", resamples=39
    )
    assert result.pvalue > 0.05 and "all but 10 rows" in " ".join(
        c.message for c in result.checks if c.decisive
    )
