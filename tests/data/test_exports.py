"""Simulated files of the kinds that survey tools, statistical offices and statistics packages write."""

import dataclasses
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from selr_core._data.recoding import level_names, suggested_recode

EXPORTS = Path(__file__).with_name("exports")
# Most files hold these same three columns, under one name or another.
PLAIN = pd.read_csv(EXPORTS / "iso_weeks.csv")[["age", "x", "y"]].astype(float)
DAYS = pd.date_range("2020-01-01", periods=150)
WEEKS = [pd.Timestamp.fromisocalendar(2020 + n // 52, n % 52 + 1, 1) for n in range(150)]
ROWS = np.arange(150)


def read(name, **overrides):
    return selr.read_table(EXPORTS / name, **overrides)


def answered(name, **overrides):
    """The table after the first answer to its only question."""
    (question,) = read(name, **overrides).questions
    table = read(name, **dataclasses.asdict(question.choices[0].options))
    assert not table.questions
    return table.frame


def pvalue(frame, u="age", x="x"):
    return selr.selr_test(frame, y="y", u=u, x=[x], null={x: "constant"}, resamples=499).pvalue


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("spss_duration_over_24h.sav", "elapsed", PLAIN["age"] - 17),
        ("stata_td_custom.dta", "when", DAYS),
        ("stata_tc_custom.dta", "when", DAYS),
        ("stata_date_named_date.dta", "date", DAYS),
        ("sas_monyy7.xpt", "visit", DAYS),
        ("sas_worddate18.xpt", "visit", DAYS),
        (
            "stata_tw.dta",
            "when",
            [pd.Timestamp(2020 + n // 52, 1, 1) + pd.Timedelta(weeks=n % 52) for n in ROWS],
        ),
        ("school_years_long.csv", "year", 2000 + ROWS % 20),
        ("iso_weeks.csv", "week", WEEKS),
        ("dotted_times.csv", "Time", ROWS % 24),
        (
            "google_forms_timestamp.csv",
            "Timestamp",
            pd.date_range("2023-01-09 07:00", periods=150, freq="11h"),
        ),
        ("surveymonkey_two_headers.csv", "Rate the following: Mood", PLAIN["y"]),
        ("surveymonkey_two_headers.csv", "How old are you?", PLAIN["age"]),
    ],
)
def test_read_right_without_a_question(name, column, expected):
    table = read(name)
    assert table.frame[column].tolist() == list(expected)
    assert not table.questions


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("school_years.csv", "year", 2000 + ROWS % 12),
        ("year_week_ecdc.csv", "year_week", WEEKS),
        ("us_first_of_month.csv", "DATE", pd.date_range("2005-01-01", periods=150, freq="MS")),
        ("worldbank_wide.csv", "2020", PLAIN["y"]),
        ("qualtrics_three_headers.csv", "Q2", PLAIN["x"]),
    ],
)
def test_read_right_until_a_question_is_answered_otherwise(name, column, expected):
    table = read(name)
    assert table.frame[column].tolist() == list(expected)
    assert table.questions


@pytest.mark.parametrize(
    ("name", "column", "codes", "rows"),
    [
        ("codes_7777_9999.csv", "weight", ("7777", "9999"), 145),
        ("codes_77_99.csv", "hours", ("77", "99"), 145),
        ("codes_minus_8_9.csv", "rating", ("-9", "-8"), 145),
        ("codes_98_99_in_y.csv", "y", ("98", "99"), 145),
        ("stata_int_min_na.dta", "party", ("-2147483648",), 142),
        ("labelled_scale_with_refused.sav", "trust", ("8", "9"), 135),
    ],
)
def test_missing_codes_are_asked_about_together(name, column, codes, rows):
    assert read(name).questions[0].choices[0].options.column_missing == {column: codes}
    assert answered(name)[column].count() == rows


@pytest.mark.parametrize(
    ("name", "column", "slope"),
    [
        ("codes_7777_9999.csv", "weight", 0.082),
        ("codes_77_99.csv", "hours", 1.71),
        ("codes_minus_8_9.csv", "rating", 1.57),
    ],
)
def test_the_slope_comes_back_once_the_codes_are_missing(name, column, slope):
    curves = selr.fit(answered(name), y="y", u="age", x=[column], at=[37], resamples=19).curves
    assert curves[column].iloc[0] == pytest.approx(slope, rel=0.01)


def test_the_effect_that_a_misread_hid_is_found():
    assert pvalue(read("spss_duration_over_24h.sav").frame, u="elapsed") == 0.002
    assert pvalue(answered("codes_98_99_in_y.csv")) == 0.002
    assert pvalue(answered("stata_int_min_na.dta"), x="party") == 0.002


def test_scales_keep_their_ends_and_lose_their_refusals():
    labelled = answered("labelled_scale_with_refused.sav", types={"trust": "number"})["trust"].dropna()
    assert (len(labelled), set(labelled)) == (135, set(range(1, 8)))
    for overrides in {}, {"types": {"trust": "number"}}:
        table = read("likert_anchored_ends.csv", **overrides)
        assert set(table.frame["trust"]) == set(range(1, 8)) and not table.questions


def test_a_nominal_variable_with_an_unlabelled_code():
    levels = answered("nominal_one_code_unlabelled.sav")["region"].cat.categories
    assert list(levels) == ["North", "South", "East", "4"]


def test_half_converted_dates_can_be_swapped_back():
    dates = answered("excel_half_converted_dates.xlsx")["visit"]
    assert dates.tolist() == list(pd.date_range("2021-01-01", "2021-05-30"))


def test_flags_are_dropped_and_their_numbers_kept():
    values = read("eurostat_flags.tsv").frame[["2018", "2019", "2020"]].dropna()
    assert len(values) == 117
    np.testing.assert_array_equal(values, PLAIN.loc[values.index])


@pytest.mark.parametrize(
    ("name", "column", "scores"),
    [
        ("binary_y_words.csv", "passed", {"No": 0, "Yes": 1}),
        (
            "likert_words_as_u.csv",
            "trust",
            {"Strongly disagree": 1, "Disagree": 2, "Neutral": 3, "Agree": 4, "Strongly agree": 5},
        ),
    ],
)
def test_words_become_numbers_by_a_recode(name, column, scores):
    with pytest.raises(selr.InputError, match="Recode"):
        read(name, types={column: "number"})
    frame = read(name).frame
    assert suggested_recode(level_names(frame[column])) == scores
    recoded = selr.prepare(frame, selr.Preparation(recodes={column: scores}))[0][f"recoded({column})"]
    assert recoded.tolist() == [scores[word] for word in frame[column]]


def test_a_value_given_once_a_subject_is_filled_down():
    frame = read("redcap_repeating.csv").frame
    with pytest.raises(selr.InputError, match="fill it down"):
        pvalue(frame)
    filled = selr.prepare(frame, selr.Preparation(fills=[("age", "record_id")]))[0].dropna(subset="y")
    assert filled["filled(age)"].tolist() == frame["age"].dropna().repeat(3).tolist()


def test_wide_repeated_measures_are_pointed_out_and_stacked():
    table = read("wide_repeated.csv")
    assert any("stack them" in note for note in table.notes)
    weeks = [f"week{n}" for n in range(1, 9)]
    long = selr.prepare(table.frame, selr.Preparation(stacks=[("score", weeks)], stack_index="week"))[0]
    expected = pd.wide_to_long(table.frame, "week", "id", "at").sort_index().reset_index()
    assert len(long) == 1200
    np.testing.assert_array_equal(long[["id", "week", "score"]], expected[["id", "at", "week"]])


@pytest.mark.parametrize(
    ("name", "column", "kind"),
    [
        ("worldbank_wide.csv", "Column 5", "number"),
        ("surveymonkey_two_headers.csv", "Column 6", "number"),
        ("qualtrics_three_headers.csv", '{"ImportId":"QID1"}', "number"),
        ("likert_anchored_ends.csv", "trust", "category"),
        ("school_years.csv", "year", "date"),
        ("stata_td_custom.dta", "when", "number"),
        ("spss_duration_over_24h.sav", "elapsed", "number"),
    ],
)
def test_the_first_rules_keep_the_names_and_types_of_old_saved_analyses(name, column, kind):
    assert read(name, rules=1).settings.types[column] == kind


def test_the_first_rules_do_not_bring_wrong_values_back():
    assert read("spss_duration_over_24h.sav", rules=1).frame["elapsed"].max() == 62
    assert read("sas_monyy7.xpt", rules=1, types={"visit": "date"}).frame["visit"].tolist() == list(DAYS)
    assert answered("school_years.csv", rules=1)["year"].max() == 2011


def test_a_row_has_one_number_in_every_message():
    table = read("excel_date_among_numbers.xlsx")
    assert "in row 10." in table.questions[0].text
    filtered = selr.prepare(table.frame, selr.Preparation(filters=[("age", "!=", 47)]))[0]
    for frame in table.frame, filtered:
        with pytest.raises(selr.InputError, match="row 10 has"):
            pvalue(frame)

    def with_row_10(y):
        text = PLAIN.assign(y=PLAIN["y"].mask(ROWS == 6, y)).to_csv(index=False)
        return selr.read_table(f"Title\n\n{text}".encode()).frame

    with pytest.raises(selr.InputError, match="first in row 10[.]"):
        pvalue(with_row_10(np.inf))
    result = selr.selr_test(with_row_10(500), y="y", u="age", x=["x"], null={"x": "zero"}, resamples=19)
    assert any("In row 10," in note for note in result.notes)


def test_psychopy_s_lists_of_one_number():
    cells = pd.read_csv(EXPORTS / "psychopy_brackets.csv")["mouse.time"]
    table = read("psychopy_brackets.csv")
    np.testing.assert_array_equal(table.frame["mouse.time"], pd.to_numeric(cells.str.strip("[]")))
    assert table.frame["mouse.time"].count() == 96 and not table.questions
    assert read("psychopy_brackets.csv", rules=2).settings.types["mouse.time"] == "category"
    assert answered("psychopy_brackets.csv", rules=2)["mouse.time"].count() == 96


@pytest.mark.parametrize(
    ("cells", "expected", "asks"),
    [
        (["[1.234]", "[-2e-05]", "[np.float64(0.5)]", "[None]"], [1.234, -2e-5, 0.5, np.nan], False),
        (["0,5", "[]", "[]", "[]"], [0.5, np.nan, np.nan, np.nan], False),
        (["[1]", "[2]", "[3]", "[1,2]"], None, True),
        (["1", "2", "3", "[4]"], None, True),
        (["['left']", "[]", "[]", "[]"], None, False),
    ],
)
def test_what_brackets_may_hold(cells, expected, asks):
    table = selr.read_table("".join(["n;v\n", *(f"2,5;{cell}\n" for cell in cells)]).encode())
    assert bool(table.questions) == asks
    if expected:
        np.testing.assert_array_equal(table.frame["v"], expected)
    else:
        assert table.settings.types["v"] == "category"


def test_an_hourly_logger_keeps_its_days_together():
    name = "logger_hourly_month_first.txt"
    assert list(read(name).frame["Date Time"]) == list(
        pd.date_range("2021-03-04 10:15:20", periods=120, freq="h")
    )
    assert len(read(name).questions) == 1
    assert read(name, rules=2).frame["Date Time"][0] == pd.Timestamp("2021-04-03 10:15:20")


@pytest.mark.parametrize("seed", range(6))
def test_loggers_of_any_step_and_order_with_pauses(seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(2021, rng.integers(1, 13), rng.integers(1, 4))
    times = pd.date_range(
        start, start + pd.Timedelta(days=rng.integers(2, 9)), freq=["10min", "h", "6h"][seed % 3]
    )
    if seed % 3 == 0:
        times = times[(times.hour >= 8) & (times.hour < 17)]
    times += pd.to_timedelta(rng.integers(5, size=len(times)), "s")
    lines = times.strftime(["%m/%d/%y %H:%M:%S,1", "%d.%m.%Y %H:%M:%S,1"][seed % 2])
    assert list(selr.read_table("\n".join(["at,v", *lines]).encode()).frame["at"]) == list(times)


def test_r_s_own_files_are_named_however_they_are_packed():
    binary = (EXPORTS / "uncompressed.rds").read_bytes()
    for content in binary, gzip.compress(binary), b"RDX3\n" + binary, b"A\n3\n262658\n197888\n5\nUTF-8\n14\n":
        with pytest.raises(selr.InputError, match="is in R's own format"):
            selr.read_table(content)
