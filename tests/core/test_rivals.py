"""Rival explanations are tried when the data support them, and only what matters is decisive."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import selr_core as selr
from benchmarks import confounded
from selr_core._api import rivals

MODEL = {"y": "y", "u": "u", "x": ["x"], "bandwidth": "adaptive"}
CONTROL, WITHIN = {"controls": ["c"]}, {"fixed_effects": ["group"], "cluster": "group"}


def run(data, **changes):
    return selr.selr_test(data, **MODEL | {"null": {"x": "constant"}, "resamples": 99} | changes)


@pytest.mark.parametrize(
    ("design", "model", "code", "remedy"),
    [
        (confounded.changing_control, CONTROL, "changing_control", {"interacting": ["c"]}),
        (confounded.other_moderator, CONTROL, "other_moderator", {"interacting": ["c"]}),
        (confounded.two_xs, {"x": ["x", "w"]}, "other_moderator", {"interacting": ["w"]}),
        (confounded.own_trends, {"fixed_effects": ["group"]}, "group_trends", {"interacting": ["group"]}),
        (confounded.own_slopes, WITHIN, "group_slopes", {"interacting": ["group"]}),
        (confounded.constant_ratio, {}, "ratio", {"family": "poisson"}),
        (confounded.outlying, {}, "outliers", {"g": "robust"}),
    ],
)
def test_a_rival_is_named_and_its_pvalue_is_that_of_its_model(design, model, code, remedy):
    data = design(np.random.default_rng(0), 1500)
    result, adopted = run(data, **model), run(data, **model | remedy)
    assert result.pvalue <= 0.05
    assert result.rivals.pvalue[code] == adopted.pvalue
    assert adopted.ladder.statistic.iloc[-1] < result.ladder.statistic.iloc[-1] / 2  # the straight line's
    assert next(check for check in result.checks if check.code == code).decisive or adopted.pvalue <= 0.05
    assert code not in adopted.rivals.index


def test_a_real_change_survives_a_real_rival():
    data = confounded.changing_control(np.random.default_rng(1)).eval("y = y + 3 * x * u")
    result = run(data, **CONTROL)
    assert result.rivals.pvalue["changing_control"] <= 0.05
    assert not [check for check in result.checks if check.decisive and check.code != "near_level"]
    assert "Does the finding survive?" in selr.html_report(result)


def test_a_ceiling_is_said():
    result = run(confounded.ceiling(np.random.default_rng(2)))
    assert [check.decisive for check in result.checks if check.code == "ceiling"] == [True]


def test_a_test_that_finds_nothing_runs_once(monkeypatch):
    runs, summarise = [], rivals.summarise
    monkeypatch.setattr(rivals, "summarise", lambda *given: runs.append(1) or summarise(*given))
    rng = np.random.default_rng(3)
    half = pd.DataFrame({"u": rng.random(150), "c": rng.normal(size=150)})
    half["y"] = half.c**2 + 2 * half.u * half.c + rng.normal(size=150)
    result = run(pd.concat([half.assign(x=0), half.assign(x=1)]), **CONTROL)  # two identical groups
    assert [check.decisive for check in result.checks if check.code == "curved"] == [False]
    assert (len(runs), len(result.rivals)) == (1, 0)


def test_dependence_is_decisive_only_if_it_reaches_the_tested_effect():
    rng, u = np.random.default_rng(4), np.arange(600)
    noise, slow = (np.convolve(rng.normal(size=609), np.ones(10), "valid") for _ in range(2))
    for x, decisive in ((rng.normal(size=600), False), (slow, True)):
        fit = selr.fit(pd.DataFrame({"y": noise, "u": u, "x": x}), **MODEL | {"bandwidth": 300}, resamples=0)
        assert [check.decisive for check in fit.checks if check.code == "serial"] == [decisive]


def test_a_cross_section_sorted_by_u_is_no_time_series():
    rng = np.random.default_rng(5)
    u = np.sort(rng.normal(size=600))
    data = pd.DataFrame({"y": np.sin(30 * u) + 1.2 * rng.normal(size=600), "u": u, "x": rng.normal(size=600)})
    data["year"] = np.arange(600) // 50
    fitted = selr.fit(data, **MODEL | {"bandwidth": 1.0}, resamples=0)
    assert fitted.residuals.residual.autocorr() > 0.15
    assert "serial" not in [check.code for check in fitted.checks]


def test_interacting_is_least_squares_with_centred_products():
    data = confounded.two_xs(np.random.default_rng(6))
    fit = selr.fit(
        data, y="y", u="u", x=["x", "w"], interacting=["w", "x"], kernel="uniform", bandwidth=100, at=[-1, 1]
    )
    theirs = smf.ols("y ~ (x + w) * u + center(x):center(w)", data).fit()
    np.testing.assert_allclose(fit.curves.x, theirs.params.x + theirs.params["x:u"] * np.array([-1, 1]), 1e-6)
    np.testing.assert_allclose(fit.predict(data[:5]).estimate, theirs.fittedvalues[:5], 1e-6)


@pytest.mark.parametrize("period", [None, 1])
def test_interactions_predict_their_own_rows_and_ignore_a_controls_origin(period):
    data = confounded.own_trends(np.random.default_rng(7)).assign(c=lambda d: np.sin(np.arange(len(d))))
    model = MODEL | CONTROL | {"fixed_effects": ["group"], "interacting": ["c", "group"], "period": period}
    fit = selr.fit(data, **model)
    np.testing.assert_allclose(fit.predict(data).estimate, fit.residuals.fitted, atol=1e-6)
    np.testing.assert_allclose(
        selr.fit(data.eval("c = 50 + 3 * c"), **model).curves.x, fit.curves.x, atol=1e-5
    )


def test_only_a_column_of_the_model_can_interact():
    with pytest.raises(selr.InputError, match="Adjust for it too"):
        run(confounded.other_moderator(np.random.default_rng(8)), interacting=["c"])
