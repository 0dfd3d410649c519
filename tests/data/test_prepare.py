"""Preparation steps, saved settings and the bundled examples."""

import dataclasses
import json
import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from selr_core import InputError, Preparation, load_example, prepare, read_table
from selr_core._data.examples import EXAMPLES
from selr_core._data.prepare import usable_steps
from selr_core._data.sources import ReadOptions
from selr_core._model.design import build_design
from selr_core._model.spec import Spec

FRAME = pd.DataFrame(
    {
        "v": [1.0, 4, 0, 16, np.nan, 36],
        "who": pd.Categorical(["a", "b", "a", "b", "c", None]),
        "at": pd.date_range("2020-01-01 15:00", periods=6),
        "one": 0.1,
    }
)


def prepared(**steps):
    return prepare(FRAME, Preparation(**steps))[0]


def test_transforms_add_columns_and_leave_the_input_alone():
    before = FRAME.copy()
    frame = prepared(
        transforms=[("v", "log"), ("v", "sqrt"), ("sqrt(v)", "standardise")],
        filters=[("v", ">", 0), ("v", "<", 20)],
        reference={"who": "b"},
    )
    np.testing.assert_allclose(frame["log(v)"], np.log(2) * np.array([0, 2, 4]))
    assert frame["sqrt(v)"].tolist() == [1, 2, 4]
    np.testing.assert_allclose(frame["z(sqrt(v))"], np.array([-4, -1, 5]) / np.sqrt(21))
    pd.testing.assert_frame_equal(FRAME, before)


def test_lags_stay_within_their_group():
    np.testing.assert_array_equal(prepared(lags=[("v", 2)])["v lag 2"], [np.nan, np.nan, 1, 4, 0, 16])
    grouped = prepared(lags=[("v", 1)], lag_group="who")["v lag 1"]
    np.testing.assert_array_equal(grouped, [np.nan, np.nan, 1, 4, np.nan, np.nan])


def test_a_filter_does_not_change_what_a_lag_means():
    assert prepared(lags=[("v", 1)], filters=[("who", "==", "b")])["v lag 1"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("condition", "days"),
    [
        (("v", ">=", 16), [4, 6]),
        (("v", "!=", 4), [1, 3, 4, 6]),
        (("v", "in", [0, 1]), [1, 3]),
        (("who", "in", ["a", "c"]), [1, 3, 5]),
        (("who", "not in", ["a"]), [2, 4, 5]),
        (("at", "<=", "2020-01-02"), [1, 2]),
        (("at", "<", "2020-01-02 12:00"), [1]),
    ],
)
def test_filters(condition, days):
    frame, notes = prepare(FRAME, Preparation(filters=[condition]))
    assert frame["at"].dt.day.tolist() == days
    assert f"leaves out {6 - len(days)} rows" in notes[0]


def test_the_reference_level_is_the_one_without_a_term():
    frame, _ = prepare(load_example("penguins"), Preparation(reference={"Species": "Gentoo"}))
    design = build_design(frame, Spec(y="Body mass", u="Flipper length", x=["Species"]))
    assert design.terms == ("Intercept", "Species[Adelie]", "Species[Chinstrap]")
    assert frame["Species"].tolist() == load_example("penguins")["Species"].tolist()


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"transforms": [("v", "log")]}, "1 value zero or below"),
        ({"transforms": [("one", "standardise")]}, "constant"),
        ({"transforms": [("who", "sqrt")]}, "'who' is a category"),
        ({"transforms": [("v", "exp")]}, "Choose one of"),
        ({"transforms": ["log"]}, "Give a list of (column, transform)"),
        ({"lags": [("w", 1)]}, "'w', which is not in the data"),
        ({"lags": [("v", 0)]}, "whole number from 1"),
        ({"lags": [("v", 2)], "lag_group": "who"}, "too few rows"),
        ({"filters": [("v", ">", 99)]}, "No row is left"),
        ({"filters": [("v", ">", "2+2")]}, "Give a number"),
        ({"filters": [("at", ">", "03/04/2020")]}, "Give a date like 2020-12-31"),
        ({"filters": [("who", "<", "b")]}, "no size"),
        ({"filters": [("who", "!=", "A")]}, "no such level"),
        ({"reference": {"who": "c"}, "filters": [("v", ">", 0)]}, "'c' is not among the rows kept"),
        ({"reference": {"v": "1"}}, "only a category"),
    ],
)
def test_refusals_name_the_cause(steps, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prepared(**steps)


def test_steps_that_lose_their_column_go_with_all_that_depend_on_them():
    steps = Preparation(transforms=[("v", "sqrt")], lags=[("sqrt(v)", 1), ("one", 1)], lag_group="who")
    assert usable_steps(steps, list(FRAME)) == steps
    assert usable_steps(steps, ["one", "who"]) == Preparation(lags=[("one", 1)], lag_group="who")
    assert usable_steps(steps, ["v", "one"]) == Preparation(transforms=[("v", "sqrt")])


@pytest.mark.parametrize(
    "settings",
    [
        Preparation([("v", "log")], [("v", 1)], "who", [("who", "in", ["a"]), ("v", ">", 0.5)], {"who": "a"}),
        ReadOptions(sheet="S", header_row=0, missing=[-200], column_missing={"v": [9]}, types={"v": "date"}),
    ],
)
def test_settings_survive_json(settings):
    assert type(settings)(**json.loads(json.dumps(dataclasses.asdict(settings)))) == settings


@pytest.mark.parametrize(
    ("key", "complete_rows"),
    [("seattle", 1461), ("penguins", 333), ("engel", 235), ("sunspots", 306), ("us_macro", 202)],
)
def test_each_example_has_a_usable_model_and_reads_the_same_as_an_upload(key, complete_rows):
    example, frame = EXAMPLES[key], load_example(key)
    design = build_design(frame, Spec(**{role: example.model[role] for role in "yux"}))
    assert design.n == complete_rows
    assert set(example.model["null"]) <= set(design.groups)
    table = read_table((files("selr_core._data") / "example_files" / f"{key}.csv").read_bytes())
    pd.testing.assert_frame_equal(table.frame, frame, check_dtype=False)
    assert not table.questions


def test_derived_example_columns_follow_their_definitions():
    sunspots, seattle = load_example("sunspots"), load_example("seattle")
    np.testing.assert_allclose(sunspots["Activity"], 2 * (np.sqrt(1 + sunspots["Sunspots"]) - 1), atol=5e-7)
    np.testing.assert_array_equal(sunspots["Activity lag 3"][3:], sunspots["Activity"][:-3])
    assert seattle["Date"].is_monotonic_increasing
    assert ((seattle["Rain"] == "wet") == (seattle["Precipitation"] > 0)).all()


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(InputError, match="seattle, penguins"):
        load_example("iris")
