"""Sentences, tables and charts of effects, read back and set against the truth that made the data."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import selr_core as selr
from selr_core._fit.linear import binned_effects, linear_interaction
from selr_core._model.result import Check
from selr_core._report.charts.curve_charts import arms_chart, curve_chart
from selr_core._report.charts.evidence_charts import ladder_chart
from selr_core._report.charts.outcome_charts import difference_chart, outcome_chart, overlap_chart
from selr_core._report.names import Names
from selr_core._report.text import effects
from selr_core._report.text.methods import methods
from selr_core._report.text.verdict import location, verdict

N = 1500


def figures(text):
    text = re.sub(r"95%|\(\w vs \w\)", "", text).replace("−", "-")
    return [float(found) for found in re.findall(r"[-+]?\d+\.?\d*", text)]


def traces(chart):
    return {trace.name: trace for trace in chart.figure.data}


def fitted(data, **model):
    curves = selr.fit(data, u="u", resamples=99, **model)
    return curves, Names.of_result(curves, curves.curves.columns)


@pytest.fixture(scope="module")
def data():
    """The effect of `treated` is u - 5 on y. Its odds ratio on `ill` is 4 throughout."""
    rng = np.random.default_rng(0)
    u, treated, z = rng.uniform(0, 10, N), rng.integers(0, 2, N), rng.normal(3, 1, N)
    arm = rng.choice(list("abc"), N)
    y = (u - 5) * treated + 2 * z + rng.normal(size=N)
    ill = np.where(rng.random(N) < expit(-2 + 0.2 * u + np.log(4) * treated), "yes", "no")
    arms = 4 * (arm == "b") + u * (arm == "c") + rng.normal(size=N)
    return pd.DataFrame({"u": u, "treated": treated, "z": z, "y": y, "ill": ill, "arm": arm, "arms": arms})


@pytest.fixture(scope="module")
def plain(data):
    return fitted(data, y="y", x=["treated"], controls=["z"])


@pytest.fixture(scope="module")
def logit(data):
    return fitted(data, y="ill", x=["treated"], family="binomial", bandwidth="adaptive")


@pytest.fixture(scope="module")
def test(data):
    model = {"y": "y", "u": "u", "x": ["treated"], "controls": ["z"], "null": {"treated": "constant"}}
    return selr.selr_test(data, **model, resamples=39, bandwidth="adaptive")


def test_regions_are_worded_and_tinted_on_the_right_sides(plain):
    curves, names = plain
    text = effects.regions_text(curves, "treated", names)
    assert re.search(r"\(1 vs 0\) is clearly negative for u .*, and clearly positive ", text)
    first, below, above, last = figures(text)
    assert first < 0.5 and 4 < below < 5 < above < 6 and last > 9.5
    tints = {shape.name: shape for shape in curve_chart(curves, "treated", names).figure.layout.shapes}
    assert [tints["Clearly negative"].x1, tints["Clearly positive"].x0] == pytest.approx(
        [below, above], abs=0.05
    )


def test_a_yes_no_column_is_a_comparison_and_numbered_groups_are_pointed_out(data, plain):
    assert plain[1].meaning("treated") == "the difference in y (treated = 1 minus treated = 0)"
    curves, names = fitted(data.assign(diet=np.arange(N) % 4 + 1), y="y", x=["diet"])
    assert "diet (values 1, 2, 3 and 4) entered as an amount" in methods(curves, names)


def test_differences_slopes_and_bins_match_the_truth(plain):
    curves, names = plain
    *_, change, low, high = figures(effects.difference_text(curves, "treated", 2, 8, names))
    assert low < change < high and change == pytest.approx(6, abs=0.5)
    line, bins = linear_interaction(curves), binned_effects(curves)
    assert figures(effects.line_text(curves, ["treated"], names, line))[0] == pytest.approx(1, abs=0.06)
    drawn = traces(curve_chart(curves, "treated", names, line=line, bins=bins))
    for name in "Linear interaction", "Estimate in a bin":
        np.testing.assert_allclose(drawn[name].y, np.array(drawn[name].x) - 5, atol=0.4)


def test_a_slope_along_dates_is_given_by_the_year(data):
    dated = data.assign(u=pd.Timestamp("2000-01-01") + pd.to_timedelta(365.25 * data["u"], unit="D"))
    curves, names = fitted(dated, y="y", x=["treated"], controls=["z"])
    text = effects.line_text(curves, ["treated"], names, linear_interaction(curves))
    assert "each further year" in text and figures(text)[0] == pytest.approx(1, abs=0.06)


def test_the_outcome_is_drawn_at_typical_values_with_its_points_adjusted(data, plain):
    chart = outcome_chart(plain[0], "treated", plain[1])
    drawn, level = traces(chart), 2 * data["z"].mean()
    assert f"z = {data['z'].mean():.3g}" in chart.caption
    np.testing.assert_allclose(
        drawn["treated = 1"].y[5:-5], drawn["treated = 1"].x[5:-5] - 5 + level, atol=0.4
    )
    untreated = np.array(chart.figure.data[0].y)
    assert (untreated.mean(), untreated.std()) == pytest.approx((level, 1), abs=0.1)


def test_points_do_not_show_the_confounding_that_fixed_effects_remove():
    rng = np.random.default_rng(0)
    state = np.arange(600) % 30
    tax = state / 10 + rng.normal(0, 0.5, 600)
    deaths = rng.poisson(np.exp(3 + state / 10 - 0.4 * tax))
    data = pd.DataFrame({"u": rng.uniform(size=600), "tax": tax, "state": state, "deaths": deaths})
    curves, names = fitted(data, y="deaths", x=["tax"], fixed_effects=["state"], family="poisson")
    low, middle, high = (np.mean(trace.y) for trace in outcome_chart(curves, "tax", names).figure.data[:3])
    assert low > middle > high and data["tax"].corr(data["deaths"]) > 0


def test_any_two_arms_can_be_compared(data):
    curves, names = fitted(data, y="arms", x=["arm"])
    chart = arms_chart(curves, "arm[c]", "arm[b]", names)
    estimate = traces(chart)["Estimate"]
    assert "(arm: c minus b)" in chart.caption and "clearly negative" in chart.caption
    np.testing.assert_allclose(estimate.y[10:-10], estimate.x[10:-10] - 4, atol=0.6)


def test_odds_ratios_are_ratios_on_a_log_axis_and_differences_are_probabilities(logit):
    curves, names = logit
    chart = curve_chart(curves, "treated", names)
    assert chart.figure.layout.yaxis.type == "log" and "odds ratio of ill (" in chart.caption
    np.testing.assert_allclose(traces(chart)["Estimate"].y, np.exp(curves.curves["treated"]))
    _, low, high = figures(effects.average_text(curves, "treated", names))
    assert 2.5 < low < 4 < high < 6.5
    change = traces(difference_chart(curves, "treated", names))["Estimate"]
    base = -2 + 0.2 * np.array(change.x)
    np.testing.assert_allclose(change.y, expit(base + np.log(4)) - expit(base), atol=0.1)
    assert "penalised cubic splines" in (text := methods(curves, names)) and "bootstrap" not in text


@pytest.mark.parametrize(
    ("family", "scale"), [("binomial", "an odds ratio"), ("gaussian", "a difference in")]
)
def test_the_verdict_names_its_scale(data, family, scale):
    model = {"y": "ill", "u": "u", "x": ["treated"], "null": {"treated": "constant"}, "family": family}
    result = selr.selr_test(data[:300], **model, resamples=19)
    assert f"on ill, as {scale}" in verdict(result, Names.of_result(result, result.hypothesis)).headline


def test_a_whole_report_reads_in_odds_ratios(logit):
    page = selr.html_report(logit[0]).split("<script>")[0]
    assert page.count(">Odds ratio</th>") == 2 and "as a difference in probability" in page
    assert "Average residual" in page and "Normal quantile" not in page


def test_groups_that_share_part_of_u_are_said_to(data):
    curves, names = fitted(data[(data["treated"] == 0) | (data["u"] > 6)], y="y", x=["treated"])
    start, end, share = figures(overlap_chart(curves, "treated", names).caption)
    assert (start, end, share) == pytest.approx((6, 10, 43), rel=0.1)
    treated = traces(outcome_chart(curves, "treated", names))["treated = 1"]
    assert np.array(treated.x)[np.isfinite(treated.y)].min() >= 6


def test_a_few_far_rows_do_not_squeeze_the_curve(data):
    curves, names = fitted(data.assign(u=data["u"].mask(data.index < 3, 60)), y="y", x=["treated"])
    chart = curve_chart(curves, "treated", names)
    assert chart.figure.layout.xaxis.range[1] < 11 and "runs from 0 to 60" in chart.caption


@pytest.mark.parametrize(("allowing", "strength"), [(0.4, "Doubtful"), (0.03, "Moderate"), (0.001, "Strong")])
def test_a_bend_is_in_the_verdict_and_the_weaker_test_sets_its_strength(test, plain, allowing, strength):
    bend = Check("curved", "", "", ("z",), allowing)
    said = verdict(dataclasses.replace(test, pvalue=0.01, checks=(bend,)), plain[1])
    assert said.strength == f"{strength} evidence"
    assert (figures(said.evidence)[-1] == allowing) == (strength != "Strong")


@pytest.mark.parametrize(
    ("p", "main", "words"),
    [
        (0.5, 0.01, "is enough"),
        (0.07, 0.01, "not clear"),
        (0.03, 0.01, "is not enough"),
        (0.03, 0.5, "a hint"),
    ],
)
def test_whether_a_line_is_enough_follows_both_tests(test, plain, p, main, words):
    straight, main = (dataclasses.replace(test, pvalue=value) for value in (p, main))
    assert words in effects.straightness_text(straight, *plain, 0.05, main)


def test_an_adaptive_test_s_straight_line_is_drawn_and_worded(test, plain):
    names, won = plain[1], dataclasses.replace(test, bandwidth=np.inf)
    drawn = traces(ladder_chart(test, names, 0.05))
    assert drawn["One straight line"].y[0] == test.ladder["pvalue"].iloc[-1]
    assert max(drawn["p-value"].x) < drawn["One straight line"].x[0] < np.inf
    assert "steady trend" in location(won, names) and not re.search(r"\binf\b", methods(won, names))


def test_remedies_are_recorded_in_the_methods(test, plain):
    assert "After a first result" not in methods(test, plain[1])
    text = methods(test, plain[1], remedies=["outliers", "thin", "separation"])
    assert "After a first result had been seen, a robust fit" in text and text.count("widened") == 1


def test_a_limit_never_rounds_to_no_effect(plain, logit):
    for (curves, names), limits, expected in (
        (plain, [0.3, 30], "0.3 to 30.0"),
        (logit, [0.002, 1], "1.002 to"),
    ):
        table = pd.DataFrame({"estimate": 0.5, "lower": limits[:1], "upper": limits[1]}, ["z"])
        spec = dataclasses.replace(curves._spec, controls=())
        found = effects.controls_table(dataclasses.replace(curves, controls=table, _spec=spec), names)
        assert found["95% CI"][0].startswith(expected)
