"""Preparation steps, saved settings and the bundled examples."""

import dataclasses
import io
import json
import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from selr_core import InputError, Preparation, load_example, prepare, read_table
from selr_core._data.examples import EXAMPLES
from selr_core._data.prepare import usable_steps
from selr_core._data.read_options import ReadOptions
from selr_core._data.rows import row_numbers
from selr_core._model.design_builder import build_design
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


def test_ranks_share_ties_and_count_only_the_rows_kept():
    data = pd.DataFrame({"v": np.random.default_rng(0).integers(0, 9, 40).astype(float)}).replace(3, np.nan)
    for filters in [], [("v", ">", 1)]:
        frame, _ = prepare(data, Preparation(transforms=[("v", "rank")], filters=filters))
        np.testing.assert_array_equal(frame["rank(v)"], frame["v"].rank())


def test_parts_of_a_date():
    parts = {"year": 2020, "month": 3, "day of year": 61, "weekday": 7, "hour": 14.5}
    data = pd.DataFrame({"at": pd.to_datetime(["2020-03-01 14:30", None])})
    frame = prepare(data, Preparation(transforms=[("at", part) for part in parts]))[0].iloc[:, 1:]
    assert frame.iloc[0].tolist() == list(parts.values()) and frame.iloc[1].isna().all()


def test_a_fill_never_reaches_into_another_group():
    data = pd.DataFrame({"id": ["p", None, "q", None, "p"], "age": [30, None, None, 41, None]})
    frame, _ = prepare(data, Preparation(fills=[("age", "filled(id)"), ("id", None)]))
    np.testing.assert_array_equal(frame["filled(age)"], [30, 30, np.nan, 41, 30])
    np.testing.assert_array_equal(prepared(fills=[("v", "who")])["filled(v)"], FRAME["v"])


def test_recodes_merge_order_and_score():
    frame = prepared(recodes={"who": {"c": "late", "a": "late"}, "v": {0: None, 36.0: 20}})
    assert list(frame["recoded(who)"].cat.categories) == ["late", "b"]
    assert frame["recoded(who)"][:5].tolist() == ["late", "b", "late", "b", "late"]
    np.testing.assert_array_equal(frame["recoded(v)"], [1, 4, np.nan, 16, np.nan, 20])


def test_formulas_use_any_column_and_can_be_filtered():
    frame = prepared(
        formulas=[("rise", "v - [v lag 1]"), ("high", "v > 3"), ("days", "at - [at lag 1]"), ("r", "v² / v")],
        lags=[("v", 1), ("at", 1)],
        filters=[("rise", ">", 0), ("v", "!=", 0)],
    )
    assert frame[["rise", "high", "days", "r"]].to_numpy().tolist() == [[3, 1, 1, 4], [16, 1, 1, 16]]
    assert np.isnan(prepared(formulas=[("high", "v > 3")])["high"][4])


@pytest.mark.parametrize(
    ("names", "occasions"),
    [
        (["bp2_w10", "bp2_w2"], [10, 2]),
        (["week-1", "week-2"], [1, 2]),
        (["day -7", "day 0.5"], [-7, 0.5]),
        (["1990 [YR1990]", "1995 [YR1995]"], [1990, 1995]),
        (["bp_pre_mean", "bp_post_mean"], ["pre", "post"]),
    ],
)
def test_a_stack_takes_its_occasions_from_the_names(names, occasions):
    frame, _ = prepare(pd.DataFrame([[10, 20]], columns=names), Preparation(stacks=[("bp", names)]))
    assert dict(zip(frame["occasion"], frame["bp"], strict=True)) == dict(
        zip(occasions, [10, 20], strict=True)
    )


def test_two_stacks_are_matched_by_occasion():
    wide = pd.DataFrame({"a1": [1, 2], "a2": [3, 4], "b2": ["x", "y"], "b1": ["z", None]})
    frame, _ = prepare(wide, Preparation(stacks=[("a", ["a1", "a2"]), ("b", ["b2", "b1"])]))
    assert frame.dropna().to_numpy().tolist() == [[1, 1, 1, "z"], [1, 2, 3, "x"], [2, 2, 4, "y"]]


def test_rows_keep_their_number_in_the_file_until_the_frame_is_rearranged():
    frame = read_table(b"Title\n\na,t1,t2\n3,1,1\n\n1,2,2\n2,3,3\n").frame
    assert row_numbers(frame).tolist() == row_numbers(frame.assign(b=1)).tolist() == [4, 6, 7]
    steps = Preparation(filters=[("a", ">", 1)], stacks=[("t", ["t1", "t2"])])
    assert row_numbers(prepare(frame, steps)[0]).tolist() == [4, 4, 7, 7]
    assert row_numbers(frame.sort_values("a", ignore_index=True)).tolist() == [1, 2, 3]
    assert row_numbers(pd.read_parquet(io.BytesIO(frame.to_parquet()))).tolist() == [4, 6, 7]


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
        ({"transforms": [("v", "month")]}, "takes a date"),
        ({"recodes": {"who": {"a": 1, "b": 2}}}, "gives no number to 'c'"),
        ({"recodes": {"who": {"z": 1}}}, "no such level"),
        ({"recodes": {"who": {"a": np.nan}}}, "Give a number"),
        ({"formulas": [("r", "1 / v")]}, "undefined in 1 row, first in row 3"),
        ({"formulas": [("r", "2 * who")]}, "Recode its levels"),
        ({"formulas": [("r", "2020 - 2019")]}, "uses no column"),
        ({"formulas": [("r", "pi * v")]}, "[pi] for a column"),
        ({"formulas": [("r", "[v].real")]}, "'[v].real' holds something other than arithmetic"),
        ({"formulas": [("r", "s"), ("s", "r")]}, "computed from itself"),
        ({"formulas": [("v", "one")]}, "already a column called 'v'"),
        ({"stacks": [("s", ["v", "who"])]}, "of one type"),
        ({"stacks": [("s", ["v"])]}, "two or more"),
        ({"stacks": [("who", ["v", "one"])]}, "already a column called 'who'"),
        ({"stacks": [("s", ["v", "one"]), ("t", ["one", "v"])]}, "same occasions"),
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
        Preparation(
            stacks=[("s", ["a", "b"])], fills=[("v", None)], recodes={"v": {1: None}}, formulas=[("r", "v")]
        ),
        ReadOptions(header_rows=2, notation={"v": "weeks"}, rules=1),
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
