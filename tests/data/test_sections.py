"""Several tables under one another, and what must not be taken for them."""

import dataclasses
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from selr_core import InputError, read_table
from selr_core._data.rows import row_numbers

FITBIT = Path(__file__).with_name("exports") / "fitbit_sections.csv"
FIRST = "site,dose\nOslo,1\nRome,2\nBern,3\n"


def test_the_question_says_where_the_second_table_starts_and_offers_either():
    (question,) = read_table(FITBIT).questions
    assert question.text == "A second table starts at row 64. For now only rows 1 to 62 are read."
    for choice, header in zip(question.choices, (2, 65), strict=False):
        table = read_table(FITBIT, **dataclasses.asdict(choice.options))
        expected = pd.read_csv(FITBIT, skiprows=header - 1, nrows=60, thousands=",", parse_dates=["Date"])
        pd.testing.assert_frame_equal(table.frame, expected, check_dtype=False)
        assert row_numbers(table.frame)[0] == header + 1


def test_overrides_that_count_rows_keep_their_meaning():
    assert "Steps" in read_table(FITBIT, header_row=65).frame
    assert read_table(FITBIT, skip_last=62).frame.shape == (60, 4)
    assert read_table(FITBIT, table=1, skip_last=2).frame.shape == (58, 4)
    with pytest.raises(InputError, match="Table 3 is chosen, but the file or sheet has 2 tables"):
        read_table(FITBIT, table=3)


def test_earlier_rules_and_table_0_read_all_the_rows():
    content = f"{FIRST}\nsite,age\nOslo,30\nRome,40\n".encode()
    assert [len(read_table(content, **how).frame) for how in ({}, {"rules": 2}, {"table": 0})] == [3, 6, 6]


def test_an_answer_to_another_question_stays_with_its_table():
    content = f"{FIRST}Total,6\n\nsite,age\nOslo,30\nRome,40\n".encode()
    leave_out = read_table(content).questions[1].choices[0]
    assert read_table(content, **dataclasses.asdict(leave_out.options)).frame["dose"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("seed", [0, 3, 5, 7, 10, 12, 15])
def test_each_table_comes_back_as_it_was_written(seed):
    rng = np.random.default_rng(seed)
    frames = [
        pd.DataFrame(rng.normal(size=(rng.integers(3, 40), rng.integers(2, 7))).round(2)).add_prefix(
            f"{name}_"
        )
        for name in "abc"[: rng.integers(2, 4)]
    ]
    separator, gap = (
        ",;\t "[seed % 4],
        ["\n", "\nThe next table of our long trial\n", "Next\n", "\n\nNext\n\n"][seed // 4],
    )
    texts = [
        frame.to_string(index=False) + "\n"
        if separator == " "
        else frame.to_csv(sep=separator, decimal="," if separator == ";" else ".", index=False)
        for frame in frames
    ]
    for number, frame in enumerate(frames, 1):
        table = read_table(gap.join(texts).encode(), table=number)
        assert len(table.tables) == len(frames)
        pd.testing.assert_frame_equal(table.frame, frame)


def test_empty_tables_and_two_rows_of_names():
    empty = "\nSleep\nstart,end,asleep,awake,in bed\n"
    steps = "\nSteps\nWhen,,Count,,\nday,hour,left,right,both\n1,8,5,6,11\n2,9,7,8,15\n"
    table = read_table((FIRST + empty + steps + empty).encode(), table=3)
    assert len(table.tables) == 4 and table.frame["both"].tolist() == [11, 15]


def test_a_sheet_of_two_tables_with_years_for_names():
    rows = [["Births", None, None], ["Town", 2019, 2020], ["Oslo", 5, 6], ["Rome", 7, 8], [None] * 3]
    rows += [["Deaths", None, None], ["Town", 2019, 2020], ["Oslo", 1, 2], ["Rome", 3, 4]]
    pd.DataFrame(rows).to_excel(book := io.BytesIO(), header=False, index=False)
    frame = read_table(book.getvalue(), table=2).frame
    assert frame.to_dict("list") == {"Town": ["Oslo", "Rome"], "2019": [1, 3], "2020": [2, 4]}


@pytest.mark.parametrize(
    "rest",
    [
        "\nRiga,4\nGraz,5\n",
        "\nRiga,absent\nGraz,5\n",
        "\nRiga,<0.5\nGraz,5\n",
        "\nSouth\nRiga,2020\nGraz,5\n",
        "\nsite,dose\nRiga,4\nGraz,5\n",
        "# second file\nsite,dose\nRiga,4\nGraz,5\n",
        "\n# second wave, in spring\nRiga,4\nGraz,5\n",
        "\nNotes\nfrom our trial, second wave\n",
        "\nSource: our trial, second wave\n",
    ],
)
def test_gaps_remarks_and_joined_files_are_one_table(rest):
    table, before = (read_table((FIRST + rest).encode(), rules=rules) for rules in (3, 2))
    assert not table.tables and table.notes == before.notes
