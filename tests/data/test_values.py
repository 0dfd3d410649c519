"""How cells become numbers, dates, categories and missing values."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from selr_core import InputError, read_table


def file_of(separator="\t", **columns):
    """With a column of row labels, so that the cells under test never decide where the header is."""
    frame = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    return frame.assign(row=range(1, len(frame) + 1)).to_csv(sep=separator, index=False).encode()


def read(*cells, **overrides):
    return read_table(file_of(v=cells), **overrides)


def values(table, name="v"):
    column = table.frame[name]
    return column.astype(object).where(column.notna(), None).tolist()


def answer(content, choice):
    (question,) = read_table(content).questions
    table = read_table(content, **dataclasses.asdict(question.choices[choice].options))
    assert not table.questions
    return table


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("0,435", 0.435),
        (",5", 0.5),
        ("-.5", -0.5),
        ("+3", 3),
        ("1,5E-3", 0.0015),
        ("1.234e5", 123400),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u00a0567", 1234567),
        ("1’234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("−2.5", -2.5),
        ("–2,5", -2.5),
        ("－０．５", -0.5),
        ("12.5%", 0.125),
        ("-50 %", -0.5),
        ("$1,200.50", 1200.5),
        ("-$3", -3),
        ("$-3", -3),
        ("1.200,50 €", 1200.5),
        ("CHF 12", 12),
        ("($1,200.50)", -1200.5),
        ("$ (12.50)", -12.5),
        ("12.5-", -12.5),
        ('="007"', 7),
        ("14:30", 14.5),
        ("12:15:36 AM", 0.26),
    ],
)
def test_spellings_of_a_number(cell, expected):
    table = read(cell)
    assert values(table) == pytest.approx([expected], rel=1e-15)
    assert not table.questions


@pytest.mark.parametrize(
    "cell", ["<0.5", "n/d", "1,23,4", "1.2.3", "1 2", "--3", "(3", "3-4", "10²", "0x10", "1_000", "$5%", "2+"]
)
def test_a_stray_cell_is_named_and_can_be_made_missing(cell):
    content = file_of(v=["1.5", cell, "2.5", "4"])
    table = read_table(content)
    assert values(table) == ["1.5", cell, "2.5", "4"]
    assert f"'{cell}' in row 3" in table.questions[0].text
    assert table.questions[0].text in table.notes
    assert values(answer(content, 0)) == [1.5, None, 2.5, 4]
    assert values(answer(content, 1)) == ["1.5", cell, "2.5", "4"]


@pytest.mark.parametrize(
    "marker", ["", "NA", "n/a", "NaN", "NULL", "None", ".", "-", "?", "#N/A", "#DIV/0!", "#WERT!", ".a"]
)
def test_missing_markers_among_numbers_and_dates(marker):
    table = read_table(file_of(v=["1", marker, "3"], day=["2020-01-02", marker, "2020-01-03"]))
    assert values(table) == [1, None, 3]
    assert table.frame["day"].isna().tolist() == [False, True, False]
    assert not table.questions


def test_na_is_a_region_but_missing_among_numbers():
    table = read_table(file_of(region=["EU", "NA", "APAC"], v=["1", "NA", "3"]))
    assert values(table, "region") == ["EU", "NA", "APAC"]
    assert values(table) == [1, None, 3]


def test_na_in_a_category_follows_the_rest_of_the_file_or_asks():
    sex = ["male", "NA", "female"]
    assert values(read_table(file_of(v=sex, mass=["1", "NA", "3"]))) == ["male", None, "female"]
    assert values(answer(file_of(v=sex), 0)) == ["male", None, "female"]
    assert values(answer(file_of(v=sex), 1)) == sex


@pytest.mark.parametrize("levels", [["None", "mild", "severe"], ["+", "-", "+"], ["INF", "INF", "ICH"]])
def test_levels_that_resemble_markers_or_numbers(levels):
    table = read(*levels)
    assert values(table) == levels
    assert not table.questions


def test_infinite_values_are_kept_for_the_model_to_refuse():
    assert values(read("1", "Inf", "-inf", "1e999")) == [1, np.inf, -np.inf, np.inf]


@pytest.mark.parametrize(
    ("separator", "cell", "first", "second"),
    [(",", "1,234", 1234, 1.234), (";", "1,234", 1.234, 1234), (";", "1.234", 1.234, 1234)],
)
def test_an_ambiguous_mark_is_asked_about(separator, cell, first, second):
    content = file_of(separator, v=[cell, "12"])
    table = read_table(content)
    assert values(table) == [first, 12]
    assert f"'{cell}' in row 2 can mean {first} or {second}" in table.questions[0].text
    assert values(answer(content, 0)) == [first, 12]
    assert values(answer(content, 1)) == [second, 12]


def test_other_cells_settle_an_ambiguous_mark():
    for table, expected in [
        (read("1,234", "0,5"), 1.234),
        (read("1,234", "0.5"), 1234),
        (read("1.234", "1.234.567"), 1234),
        (read_table(file_of(v=["1.234"], other=["2,5"])), 1234),
        (read_table(file_of(",", v=["1.234"])), 1.234),
    ]:
        assert values(table)[0] == expected
        assert not table.questions


def test_mixed_marks_are_both_read_and_leave_ambiguous_cells_open():
    assert values(read("1.5", "2,5", "3.5")) == [1.5, 2.5, 3.5]
    assert read("1.5", "2,5", "1,234").questions


@pytest.mark.parametrize(("cells", "warning"), [(["12%", "15"], "percentages"), (["$1", "€2"], "currencies")])
def test_mixed_units_are_pointed_out(cells, warning):
    assert warning in read(*cells).questions[0].text


def test_minutes_among_hours_are_pointed_out():
    assert "'59:30' in row 2" in read("59:30", "1:00:15").questions[0].text


def test_a_shared_unit_is_left_out_when_a_number_is_asked_for():
    assert values(read("70,5 kg", "NA", "80kg", types={"v": "number"})) == [70.5, None, 80]
    with pytest.raises(InputError, match="No cell"):
        read("70 kg", "150 lb", types={"v": "number"})


def test_long_identifiers_stay_distinct():
    ids = ["12345678901234567891", "12345678901234567892"]
    assert values(read(*ids)) == ids


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, "2020-03-25")
            for cell in ["2020-03-25", "2020/3/25", "25/03/2020", "3/25/2020", "25.3.2020"]
        ),
        *((cell, "2020-03-25") for cell in ["25-Mar-20", "25MAR2020", "March 25th, 2020", "25. März 2020"]),
        *((cell, "2020-03-25") for cell in ["Wed, 25 Mar 2020", "25 de marzo de 2020", "2020年3月25日"]),
        *(
            (cell, "2020-04-01")
            for cell in ["2020-04", "04/2020", "Apr 2020", "2020Q2", "Q2 2020", "2020M04"]
        ),
        ("25/03/75", "1975-03-25"),
        ("1659-01-31", "1659-01-31"),
        ("2020-03-25T14:30:15.25", "2020-03-25 14:30:15.25"),
        ("3/25/2020 12:05 AM", "2020-03-25 00:05"),
        ("3/25/2020 2:05:00 PM", "2020-03-25 14:05"),
        ("25MAR2020:14:30:00", "2020-03-25 14:30"),
        ("2020-03-25T01:00:00+02:00", "2020-03-24 23:00"),
        ("2020-03-25 01:00 -0330", "2020-03-25 04:30"),
    ],
)
def test_spellings_of_a_date(cell, expected):
    table = read(cell)
    assert values(table) == [pd.Timestamp(expected)]
    assert not table.questions


def test_ambiguous_dates_are_asked_about():
    content = file_of(v=["03/04/2020", "05/05/2020"])
    assert (
        "'03/04/2020' in row 2 can mean 3 April 2020 or 4 March 2020" in read_table(content).questions[0].text
    )
    assert values(answer(content, 0))[0] == pd.Timestamp("2020-04-03")
    assert values(answer(content, 1))[0] == pd.Timestamp("2020-03-04")


def test_two_digit_years_in_front_are_asked_about():
    content = file_of(v=["21-03-01", "21-03-15", "21-03-28"])
    assert values(answer(content, 1))[0] == pd.Timestamp("2021-03-01")


def test_short_years_that_may_mislead_are_pointed_out():
    assert "may be a day" in read("Mar-27", "Mar-28", "Apr-01").questions[0].text
    assert "no century" in read("13-Jan-29", "13-Jan-31").questions[0].text
    assert not read("Nov-19", "Dec-19", "Jan-20").questions


def test_other_cells_settle_the_order_of_a_date():
    for table in read("03/04/2020", "03/13/2020"), read_table(file_of(v=["03/04/2020"], end=["03/13/2020"])):
        assert values(table)[0] == pd.Timestamp("2020-03-04")
        assert not table.questions


@pytest.mark.parametrize("cell", ["30/02/2020", "01/15/2020", "15/01/2020 25:00", "soon"])
def test_a_date_that_does_not_fit_the_others_is_named(cell):
    assert f"'{cell}' in row 4" in read("13/01/2020", "14/01/2020", cell).questions[0].text


@pytest.mark.parametrize("cells", [["20201231", "20210101"], ["44196", "44197"]])
def test_dates_written_as_numbers_are_asked_about(cells):
    dates = values(answer(file_of(date=cells), 0), "date")
    assert dates == [pd.Timestamp("2020-12-31"), pd.Timestamp("2021-01-01")]


def test_an_ambiguous_number_in_a_column_with_a_stray_cell_is_still_asked_about():
    assert "can mean" in read("1,234", "n/d", "12", types={"v": "number"}).questions[0].text


def test_categories_that_differ_in_case_or_padding_are_one():
    cells = ["male", " Male ", "male", "FEMALE", "not  known", "Not known", "Not known."]
    assert values(read(*cells)) == ["male"] * 3 + ["FEMALE"] + ["not known"] * 3
    assert values(read("Zoe\u0308", "Zoë")) == ["Zoë", "Zoë"]


def test_merged_spellings_are_named_and_can_be_kept_apart():
    assert any("'AA', 'Aa', 'aa'" in note for note in read("AA", "Aa", "aa").notes)
    assert values(read("AA", "Aa", "aa", types={"v": "text"})) == ["AA", "Aa", "aa"]


def test_numbers_made_a_category_are_in_numerical_order():
    table = read("10", "2", "NA", "2.0", "2", types={"v": "category"})
    assert list(table.frame["v"].cat.categories) == ["2", "10"]
    assert values(table) == ["10", "2", None, "2", "2"]


def test_a_type_that_fits_no_cell_is_refused():
    with pytest.raises(InputError, match="No cell of 'v' can be read as a number: it has 'low' in row 2"):
        read("low", "high", types={"v": "number"})


def test_declared_codes_match_in_any_spelling():
    assert values(read("-200,0", "-200", "1,5", "Refused", missing=[-200, "refused"])) == [
        None,
        None,
        1.5,
        None,
    ]
    assert values(read("9.999", "9999", "0.5", missing=9999)) == [9.999, None, 0.5]


def test_a_code_for_one_column_leaves_the_others_alone():
    table = read_table(file_of(v=["99", "1"], age=["99", "50"]), column_missing={"v": [99]})
    assert (values(table), values(table, "age")) == ([None, 1], [99, 50])


def test_a_likely_missing_code_is_asked_about_but_an_ordinary_value_is_not():
    content = file_of(v=["3", "4", "-999", "5", "6", "7"], age=["30", "45", "99", "70", "85", "60"])
    assert values(read_table(content))[2] == -999
    table = answer(content, 0)
    assert (values(table)[2], values(table, "age")[2]) == (None, 99)
    assert values(answer(content, 1))[2] == -999


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1999/00", "2000/2001", "2012–13", "FY2019-20"], [1999, 2000, 2012, 2019]),
        (["Y1995", "YR1996", "1997 [YR1997]", "1998"], [1995, 1996, 1997, 1998]),
        (["1 = never", "2", "3", "4 (often)", "Always (5)", "(6) Ever", "7", "8"], range(1, 9)),
        (["7h45", "14 h 15"], [7.75, 14.25]),
        (["2020W53", "2021-W01-3"], pd.to_datetime(["2020-12-28", "2021-01-06"])),
        (
            ["2023/01/09 8:00:00 PM EST", "2023/07/09 8:00:00 AM EDT"],
            pd.to_datetime(["2023-01-09 20:00", "2023-07-09 08:00"]),
        ),
        (["2023/01/09 8:00:00 AM GMT+5:30"], pd.to_datetime(["2023-01-09 02:30"])),
        (["2011-11", "2011-12", "2012-01"], pd.to_datetime(["2011-11", "2011-12", "2012-01"])),
        (["13.03.20", "14.03.20"], pd.to_datetime(["2020-03-13", "2020-03-14"])),
        (["1 - Male", "2 - Female"], ["1 - Male", "2 - Female"]),
        (["P1995", "Group 1", "Group 2"], ["P1995", "Group 1", "Group 2"]),
    ],
)
def test_notations_that_a_whole_column_shows(cells, expected):
    table = read(*cells)
    assert values(table) == list(expected)
    assert not table.questions


def test_words_that_may_change_a_number_are_not_dropped_unasked():
    content = file_of(v=["3", "6 months", "4", "10 or more"])
    assert values(read_table(content))[1] == "6 months"
    assert values(answer(content, 0)) == [3, 6, 4, 10]
    assert values(answer(content, 1)) == [3, None, 4, None]
    assert read_table(content, types={"v": "number"}).questions
    assert values(read_table(content, types={"v": "number"}, notation={"v": "plain"})) == [3, None, 4, None]


def test_flags_in_many_columns_are_one_question():
    content = file_of(v=["1.5", "2.5\u00a0p", ": c", "4*"], w=["1 (e)", ":", "3", "4"])
    assert values(answer(content, 0)) == [1.5, 2.5, None, 4]
    assert values(read_table(content), "w") == [1, None, 3, 4]


def test_a_worded_refusal_in_a_scale_is_asked_about():
    content = file_of(v=["1 - Never", "2", "3", "4 - Always", "5 - Don't know"])
    assert values(answer(content, 0)) == [1, 2, 3, 4, None]


def test_one_month_13_does_not_turn_months_into_weeks():
    table = read("2020-01", "2020-02", "2020-13")
    assert "left as written" in table.questions[0].text


def suspects(numbers):
    questions = read(*map(str, numbers)).questions
    return [float(code) for question in questions for code in question.choices[0].options.column_missing["v"]]


@pytest.mark.parametrize(
    ("usual", "codes"),
    [
        (range(11), [77, 88, 99]),
        (range(1, 6), [8, 9]),
        (range(1, 8), [-1]),
        (range(11), [-9, -8, 98, 99]),
        (range(18, 81), [99]),
        (range(0, 5000, 100), [-2, -1]),
        (range(150, 200), [996, 997, 998, 999]),
        (range(18, 81), [720]),
        (range(-40, 40), [-1e30]),
    ],
)
def test_codes_and_wild_values_at_either_end(usual, codes):
    assert suspects([*usual] * 6 + codes * 3) == codes


@pytest.mark.parametrize(
    "numbers",
    [
        [-1, 1] * 9,
        [-1, 0, 1] * 9,
        [*range(1, 10)] * 3,
        [*range(-9, 9)] * 3,
        [*range(100)] * 3,
        [0, 1, 1000] * 9,
    ],
)
def test_ordinary_ends_are_left_in_peace(numbers):
    assert not suspects(numbers)


def test_a_code_left_out_of_a_columns_own_list_is_still_noted():
    table = read(*"1234567", "98", "99", column_missing={"v": [99]})
    assert not table.questions and any("98 (1 cell) lies far" in note for note in table.notes)


def test_a_column_reads_the_same_alone_and_among_others():
    generator = np.random.default_rng(0)
    kinds = [["1,5", "2", "NA"], ["$3", "4"], ["a", "A", "b", ""], ["2020-W01", "2020-W09"], ["5%", "7%"]]
    columns = {f"c{n}": generator.choice(kinds[n % len(kinds)], 12) for n in range(15)}
    together = read_table(file_of(**columns)).frame
    for name, cells in columns.items():
        pd.testing.assert_series_equal(read_table(file_of(**{name: cells})).frame[name], together[name])


def test_a_span_of_time_is_not_taken_for_an_offset_in_silence():
    content = b"slot,y\n2024-03-01 10:00-11:00,1\n2024-03-01 13:30-14:15,2\n2024-03-02 23:00-01:00,3\n"
    start, offset = answer(content, 0), answer(content, 1)
    assert start.frame["slot"].dt.strftime("%d %H:%M").tolist() == ["01 10:00", "01 13:30", "02 23:00"]
    assert offset.frame["slot"].dt.hour[0] == 21
    assert not read_table(b"at,y\n2024-03-01 03:00-05:00,1\n2024-03-01 13:30-05:00,2\n").questions


def test_a_last_row_that_shares_a_level_with_the_data_is_asked_about():
    rows = "city,y,arm\n" + "".join(f"Town {k},{k}.5,{'ab'[k % 2]}\n" for k in range(8))
    kept = answer(f"{rows}New York,,b\n".encode(), 1)
    assert kept.frame["city"].iloc[-1] == "New York"
    assert not read_table(f"{rows}Collected in May,,\n".encode()).questions
