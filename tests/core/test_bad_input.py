"""Each refusal names its cause."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import selr_core as selr

MODEL = {"y": "y", "u": "u", "x": ["x"]}


def with_stray_cell(column):
    return column.round(2).astype(str).mask(column.index == 8, "<0.5")


@pytest.mark.parametrize("function", [selr.fit, selr.selr_test])
@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda d: d.head(8), {}, "Too few rows: 8"),
        (lambda d: d.head(0), {}, "Too few rows: 0"),
        (lambda d: d.assign(x=np.nan), {}, "240 in 'x'"),
        (lambda d: d.assign(y=1.0), {}, "'y' is constant"),
        (lambda d: d.assign(u=1.0), {}, "'u' is constant"),
        (lambda d: d.assign(x=1.0), {}, "'x' is the same in every row"),
        (lambda d: d.assign(u=[f"id{k}" for k in d.index]), {}, "240 levels in 240 rows"),
        (lambda d: d.assign(z=2 * d.x + 1), {"x": ["x", "w", "z"]}, "'Intercept', 'x', 'z' are collinear"),
        (lambda d: d.assign(x=[f"id{k}" for k in d.index]), {}, "looks like an identifier"),
        (lambda d: d.assign(x=with_stray_cell(d.x)), {}, "row 9 has '<0.5'"),
        (lambda d: d.assign(x=with_stray_cell(d.x).astype("category")), {}, "row 9 has '<0.5'"),
        (lambda d: d.assign(y=with_stray_cell(d.y)), {}, "row 9 has '<0.5'"),
        (lambda d: d.assign(x=d.x.mask(d.index == 4, np.inf)), {}, "infinite value.* row 5"),
        (lambda d: d.assign(y=d.y * 1e200), {}, "too extreme"),
        (lambda d: d.assign(y=1 + d.u * d.x), {}, "fits 'y' perfectly"),
        (lambda d: d.assign(y=1 + d.u * d.x), {"g": "median"}, "fits 'y' perfectly"),
        (lambda d: d.rename(columns={"w": "x"}), {}, "Several columns are named 'x'"),
        (lambda d: d.to_numpy(), {}, "must be a pandas DataFrame"),
        (
            lambda d: d.assign(**{f"c{k}": d.x**k for k in range(30)}),
            {"x": [f"c{k}" for k in range(30)]},
            "limit is 30",
        ),
        (None, {"x": ["dose"]}, "no column 'dose'"),
        (None, {"x": ["y"]}, "cannot also be"),
        (None, {"y": "group"}, "does not hold numbers"),
        (None, {"u": "group", "period": 2}, "no cycle or range"),
        (None, {"x": [], "intercept": False}, "no terms"),
        (None, {"bandwidth": 1e-4}, "no window .* Widen it to about"),
        (None, {"bandwidth": -1}, "positive number"),
        (None, {"bandwidth": float("nan")}, "positive number"),
        (None, {"kernel": "gaussian"}, "no kernel 'gaussian'"),
        (None, {"g": "mode"}, "no G function 'mode'"),
        (None, {"g": ["e +"]}, "cannot be read"),
        (None, {"g": ["u"]}, "unknown name 'u'"),
        (None, {"g": ["sign(e)"]}, "does not respond"),
        (None, {"g": ["exp(1000*e)"]}, "overflows"),
        (None, {"resamples": 10**7}, "resamples"),
        (None, {"seed": -1}, "seed"),
        (None, {"weighting": "yes"}, "no weighting"),
        (None, {"dependence": "spatial"}, "no dependence"),
        (None, {"dependence": "serial", "cluster": "group"}, "cannot be combined"),
    ],
)
def test_bad_models(trial, function, change, arguments, message):
    with pytest.raises(selr.InputError, match=message):
        function(change(trial) if change else trial, **MODEL | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"null": {"dose": "zero"}}, "'dose', which is not a term"),
        ({"null": "free"}, "nothing to test"),
        ({"null": "zeor"}, "uses the name 'zeor'"),
        ({"null": "a*e^u"}, "Write exp"),
        ({"null": "a + b*x"}, "uses the name 'x'"),
        ({"null": "a + b*t"}, "does not use u"),
        ({"null": "9**9**9**9"}, "overflows"),
        ({"null": "a*log(u - 5)"}, "Fitting the null .* failed"),
        ({"interval": (5, 6)}, "No rows lie in the interval"),
        ({"interval": (0.6, 0.2)}, "not a range"),
        ({"interval": ("low", "high")}, "Give numbers"),
        ({"cap": 0}, "The cap"),
    ],
)
def test_bad_hypotheses(trial, arguments, message):
    with pytest.raises(selr.InputError, match=message):
        selr.selr_test(trial, **MODEL, **arguments)


def test_one_g_function_has_no_fit_to_test(trial):
    with pytest.raises(selr.InputError, match="nothing to test"):
        selr.moment_test(trial, **MODEL, g="mean")


def test_the_callers_frame_is_left_alone(trial):
    before = trial.copy()
    selr.selr_test(trial, y="y", u="u", x=["group"], resamples=9)
    pd.testing.assert_frame_equal(trial, before)


@pytest.mark.parametrize(
    ("levels", "copies", "model", "message"),
    [
        (190, 6, lambda names: {"controls": names}, "1,134 controls"),
        (2, 201, lambda names: {"controls": names, "frequencies": "times"}, "201 controls"),
    ],
)
def test_a_model_is_counted_before_it_is_built(levels, copies, model, message):
    rng, names = np.random.default_rng(0), [f"c{k}" for k in range(copies)]
    labels = pd.Categorical([f"level {k % levels}" for k in range(5000)])
    data = pd.DataFrame(
        {"y": rng.random(5000), "u": rng.random(5000), "times": 200} | dict.fromkeys(names, labels)
    )
    tracemalloc.start()
    try:
        with pytest.raises(selr.InputError, match=message):
            selr.fit(data, y="y", u="u", **model(names))
        assert tracemalloc.get_traced_memory()[1] < 15e6  # the terms would take 35 MB or more
    finally:
        tracemalloc.stop()


def test_products_with_many_levels_of_u_are_counted_too():
    rng = np.random.default_rng(0)
    u, site = (
        pd.Categorical.from_codes(rng.integers(k, size=14_000), [f"n{j}" for j in range(k)]) for k in (50, 40)
    )
    data = pd.DataFrame({"y": rng.random(14_000), "u": u, "site": site})
    with pytest.raises(selr.InputError, match="would add over 200 controls"):
        selr.fit(data, y="y", u="u", controls=["site"], interacting=["site"])
