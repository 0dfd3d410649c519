"""Separators, encodings, headers and everything else that decides which cell is where."""

import io
import re

import pandas as pd
import pytest

from selr_core import InputError, read_table

CLEAN = {"a": [1.5, 3.0, 4.0], "b": [2.0, 4.25, 6.0]}


def read(text, **overrides):
    return read_table(text.encode(), **overrides)


def columns(table):
    return table.frame.astype(object).where(table.frame.notna(), None).to_dict("list")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n0,435;1\n2,87;2\n", {"a": [0.435, 2.87], "b": [1, 2]}),
        ("a,b\n1,2,\n3,4,\n", {"a": [1, 3], "b": [2, 4]}),
        ('a,b\n1," 12,400.50 "\n', {"a": [1], "b": [12400.5]}),
        ("Weight, kg;Height, m\n70,5;1,82\n", {"Weight, kg": [70.5], "Height, m": [1.82]}),
        ("Weight, kg;Height, m\n70,5;1,82;\n", {"Weight, kg": [70.5], "Height, m": [1.82]}),
        ("weight\n70,5\n81,25\n", {"weight": [70.5, 81.25]}),
        ("id,tags\n1,a;b;c\n2,d;e;f\n", {"id": [1, 2], "tags": ["a;b;c", "d;e;f"]}),
        ("my id\tgroup\n1\tGroup 1\n2\tGroup 2\n", {"my id": [1, 2], "group": ["Group 1", "Group 2"]}),
        ("a b\n1,5 2,5\n3,5 4,5\n", {"a": [1.5, 3.5], "b": [2.5, 4.5]}),
        ('a, b\n1, "x, y"\n2, "z"\n', {"a": [1, 2], "b": ["x, y", "z"]}),
        ("'a','b'\n1,'x, y'\n2,'z'\n", {"a": [1, 2], "b": ["x, y", "z"]}),
        ("a,b\n1,'t Veld\n2,O'Neil\n", {"a": [1, 2], "b": ["'t Veld", "O'Neil"]}),
        ('a,b\n1,"say \\"x, y\\" twice"\n2,z\n', {"a": [1, 2], "b": ['say "x, y" twice', "z"]}),
        ('a,b\n1,"two\nlines"\n2,5" nail\n', {"a": [1, 2], "b": ["two lines", '5" nail']}),
        ('"Body\nmass",b\n1,2\n', {"Body mass": [1], "b": [2]}),
        ("a\tb\tc\n1\t\t3\n\t5\t6\n", {"a": [1, None], "b": [None, 5], "c": [3, 6]}),
        ("city,kind\nRome,old\nOslo,cold\n", {"city": ["Rome", "Oslo"], "kind": ["old", "cold"]}),
        ("# of kids,age\n1,30\n2,40\n", {"# of kids": [1, 2], "age": [30, 40]}),
        ("K,Na\n1,30\n2,40\n", {"K": [1, 2], "Na": [30, 40]}),
    ],
)
def test_small_files(text, expected):
    table = read(text)
    assert columns(table) == expected
    assert not table.questions


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\na;b\n1,5;2\n3;4,25\n4;6",
        "a|b\n1.5|2\n3|4.25\n4|6\n\x1a",
        "a,b\r\r\n1.5,2\r\r\n3,4.25\r\r\n4,6\r\r\n",
        "Trial of May, 2020\n\na;b\n1,5;2\n3;4,25\n4;6\n",
        "Trial, second wave\n\na,b\n1.5,2\n3,4.25\n4,6\n",
        "Results,\nPrinted today,\n,\na,b\n1.5,2\n,\n3,4.25\n4,6\n,\n",
        "Year:,2020\nSite:,Oslo\n\na,b\n1.5,2\n3,4.25\n4,6\n",
        "# logger 7, version 2\na,b\n1.5,2\n# restarted\n3,4.25\n4,6\n",
        ",a,,b,\n,1.5,,2,\n,3,,4.25,\n,4,,6,\n",
        " a , b \n 1.5 , 2\n3\u00a0,4.25\n4,6\n",
        "a,b\n1.5,2\na,b\n3,4.25\n4,6\n",
        "a,b\n1.5,2\n3,4.25\n4,6\n\nSource: our survey, 2020\n",
        "a;b;;,,\n1,5;2;;\n3;4,25;;,\n4;6;;\n;;;,,\n",
        '"","a","b"\n"1",1.5,2\n"2",3,4.25\n"3",4,6\n',
        ",a,b\n0,1.5,2\n1,3,4.25\n2,4,6\n",
        '"a"\t"b"\n"1"\t1.5\t2\n"2"\t3\t4.25\n"3"\t4\t6\n',
        '"a" "b"\n"1" 1.5 2\n"2" 3 4.25\n"3" 4 6\n',
        "    a    b\n1 1.5 2.00\n2 3.0 4.25\n3 4.0 6.00\n",
        "Results of the trial\n\n  a     b\n---  ----\n1.5     2\n  3  4.25\n  4     6\n",
        '"a,b"\n"1.5,2"\n"3,""4.25"""\n"4,6"\n',
        "a b\n1.5 2\n3 4.25\n4 6\n\nN = 3 observations in all\n",
        "# a b\n1.5e0 2\n3 4.25\n4 6\n",
        "# a b\n1.5 2\n# 2 99\n3 4.25\n# the second run\n4 6\n# 5 99\n",
        "Run 7 of 9\n\n# a b\n1.5 2\n3 4.25\n4 6\n",
        "| a | b |\n|---|---|\n| 1.5 | 2 |\n| 3 | 4.25 |\n| 4 | 6 |\n",
    ],
)
def test_messy_files_give_the_clean_table(text):
    table = read(text)
    assert columns(table) == CLEAN
    assert not table.questions


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    content = line_end.join(["Größe;Preis €", "1;2", "3;4"]).encode(encoding)
    assert columns(read_table(content)) == {"Größe": [1, 3], "Preis €": [2, 4]}


def test_a_guessed_code_page_is_named_and_can_be_overridden():
    content = "Вес,b\n1,2\n".encode("cp1251")
    assert (
        "Encoding: cp1252. That is a guess: if 'Âåñ' looks wrong, choose another."
        in read_table(content).notes
    )
    assert list(read_table(content, encoding="cp1251").frame) == ["Вес", "b"]


def test_one_legacy_byte_does_not_garble_a_utf8_file():
    content = "who,n\nZoë,1\nJosé,2\n".encode() + "José,3\n".encode("cp1252")
    assert columns(read_table(content))["who"] == ["Zoë", "José", "José"]


def test_aligned_text_with_spaces_in_cells():
    table = read(
        "City name   Body mass\nNew York         3750\nRome             3800\nSan Luis Obispo  3250\n"
    )
    assert columns(table) == {
        "City name": ["New York", "Rome", "San Luis Obispo"],
        "Body mass": [3750, 3800, 3250],
    }


def test_aligned_text_with_blank_cells_keeps_each_value_in_its_column():
    table = read("  a    b    c\n1.5   20  300\n2.5       400\n      40  500\n4.5   50  600\n")
    assert columns(table) == {"a": [1.5, 2.5, None, 4.5], "b": [20, None, 40, 50], "c": [300, 400, 500, 600]}


def test_row_names_that_are_not_a_count_are_kept_and_questioned():
    table = read('"mpg" "cyl"\n"Mazda RX4" 21 6\n"Valiant" 18.1 6\n')
    assert columns(table) == {"Row name": ["Mazda RX4", "Valiant"], "mpg": [21, 18.1], "cyl": [6, 6]}
    assert "2 names for 3 columns" in table.questions[0].text


def test_unquoted_decimal_commas_do_not_shift_columns_in_silence():
    text = "id,x\n1,2,5\n2,3,75\n"
    assert "decimal comma" in read(text).questions[0].text
    assert columns(read(text, row_names=False)) == {"id": [1, 2], "x": [2, 3], "Column 3": [5, 75]}


def test_duplicate_padded_and_absent_names():
    table = read("x, x ,x (2),,y\n1,2,3,4,5\n")
    assert columns(table) == {"x": [1], "x (3)": [2], "x (2)": [3], "Column 4": [4], "y": [5]}
    assert "The name 'x' is used again, so column 2 is 'x (3)'." in table.notes


def test_a_file_without_names_loses_no_row():
    table = read("1.5,2,m\n3,4.25,f\n")
    assert columns(table) == {"Column 1": [1.5, 3], "Column 2": [2, 4.25], "Column 3": ["m", "f"]}
    assert [choice.options.header_row for choice in table.questions[0].choices] == [1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "country,2019,2020\nPeru,1.5,2\nChad,3,4\n",
        "dose,1,2\n0.5,1.5,2\n1,3,4\n",
        "<0.5,2\n1,3\n2,4\n",
    ],
)
def test_a_first_row_that_could_be_either_is_questioned(text):
    assert "Row 1" in read(text).questions[0].text
    assert len(read(text, header_row=1).frame) == 2
    assert len(read(text, header_row=0).frame) == 3


def test_a_row_of_units_is_left_out_and_named():
    table = read("a,b\nkg,cm\n1.5,2\n3,4.25\n4,6\n")
    assert columns(table) == CLEAN
    assert "Row 2 ('kg, cm')" in table.questions[0].text


def test_a_first_row_with_a_stray_cell_is_not_taken_for_units():
    table = read("site,level\nA,n/d\nB,1.5\nC,2\nD,3\n")
    assert columns(table)["site"] == ["A", "B", "C", "D"]


def test_a_total_is_left_out_unless_the_user_keeps_it():
    text = "who,a\nAnn,1\nBo,2\nCy,4\nTotal,7\n"
    table = read(text)
    assert columns(table)["a"] == [1, 2, 4]
    assert "Row 5 ('Total, 7')" in table.questions[0].text
    assert columns(read(text, skip_last=0))["a"] == [1, 2, 4, 7]
    assert columns(read(text, skip_last=2))["a"] == [1, 2]


def test_a_total_without_a_label_is_questioned():
    table = read("a,b\n1,10\n2,20\n4,30\n3,5\n5,5\n15,70\n")
    assert len(table.frame) == 6
    assert "Row 7" in table.questions[0].text
    assert table.questions[0].choices[0].options.skip_last == 1


def test_a_last_row_with_a_level_called_total_is_data():
    assert len(read("kind,a\ntotal,1\npartial,2\ntotal,3\n").frame) == 3


def test_subtotals_are_pointed_out():
    table = read("g,v\nA,1\nA,2\nA Total,3\nB,4\nB,5\n")
    assert "'A Total' in row 4" in table.questions[0].text


def test_a_last_row_of_stray_cells_is_not_taken_for_a_note():
    assert len(read("site,v,w\nA,1,2\nB,2,3\nC,2,3\nNew York,<1,<2\n").frame) == 4


def test_a_short_row_is_named():
    table = read("a,b,c\n1,2,3\n4,5\n6,7,8\n")
    assert columns(table)["c"] == [3, None, 8]
    assert "Row 3 has only 2 of 3 cells" in table.questions[0].text


def test_the_notes_and_settings_say_what_was_inferred():
    table = read("Title\nday;x;g\n31.01.2020;1,5;m\n\n01.02.2020;2;f\n")
    assert table.notes == [
        "Read 2 rows and 3 columns.",
        "Encoding: utf-8.",
        "Separator: semicolon.",
        "The names are in row 2.",
        "Left out above the table: 1 row of titles or notes.",
        "Left out: 1 empty row.",
        "Decimal mark: comma.",
        "Dates in 'day': day, month, year.",
        "Numbers: 'x'.",
        "Dates: 'day'.",
        "Categories: 'g'.",
    ]
    found = table.settings
    assert (found.separator, found.decimal, found.header_row, found.date_order) == (";", ",", 2, "dmy")
    assert found.types == {"day": "date", "x": "number", "g": "category"}


def test_any_separator_can_be_given():
    assert columns(read("a~b\n1.5~2\n3~4.25\n4~6\n", separator="~")) == CLEAN


def test_markup_and_formulas_stay_text():
    names = ["![x](x.png)", "<b>bold</b>", "=1+1"]
    table = read(",".join(names) + "\n1,2,=A1\n3,4,<i>\n")
    assert columns(table) == dict(zip(names, [[1, 3], [2, 4], ["=A1", "<i>"]], strict=True))


def test_paths_bytes_and_open_files_agree(tmp_path):
    text = "a,b\n1.5,2\n3,4.25\n4,6\n"
    path = tmp_path / "misnamed.xls"
    path.write_text(text)
    for source in path, str(path), text.encode(), io.BytesIO(text.encode()), io.StringIO(text):
        pd.testing.assert_frame_equal(read_table(source).frame, pd.DataFrame(CLEAN))


@pytest.mark.parametrize(
    ("text", "overrides", "message"),
    [
        ("", {}, "is empty"),
        (" \n\n", {}, "is empty"),
        (",,\n,,\n", {}, "is empty"),
        ("a,b\n", {}, "names but no data"),
        ("a,b\n1,x\n2,y, z\n3,w\n", {}, "Row 3 has 3 cells where the table has 2"),
        ("a b c\n1 2 3\n44 5\n6 777 8\n", {}, "Row 3 has 2 cells where the table has 3"),
        ('a,b\n1,x\n2,"y\n3,z\n', {}, "Row 3 opens a quotation mark"),
        ('a,b\n1,"x\n2,y\n3,z"\n4,w\n', {}, "Row 2 opens a quotation mark"),
        ('a,b\n1,"x\n2,"y"\n3,"z"\n', {}, "Row 2 opens a quotation mark"),
        ("a,b\n1,\0\0\0\0\n3,4\n5,6\n7,8\n9,10\n", {}, "damaged"),
        ("%PDF-1.7\n", {}, "is a PDF"),
        ("<html><table>", {}, "web page"),
        ('[{"a": 1}]', {}, "JSON"),
        ("a,b\n1,2\n", {"header_row": 9}, "Row 9 is empty or lies past the end"),
        ("a,b\n1,2\n", {"skip_last": 1}, "The table has 1 row"),
        ("a,b\n1,2", {"encoding": "utf-16"}, "not valid utf-16"),
        ("a,b\n1,2\n", {"types": {"c": "number"}}, "'c', which is not a column"),
        ("a,b\n1,2\n", {"types": {"a": "float"}}, "Choose one of"),
        ("a,b\n1,2\n", {"sep": ";"}, "no option 'sep'"),
        ("a,b\n1,2\n", {"separator": ";;"}, "one character"),
        ("a,b\n1,2\n", {"sheet": "Data"}, "not a workbook"),
    ],
)
def test_refusals_name_the_cause(text, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, **overrides)


@pytest.mark.parametrize(
    ("source", "message"), [("no such file.csv", "cannot be opened"), (3, "takes a path")]
)
def test_what_is_not_a_file_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source)


def test_limits(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200 * 2**20 + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(tmp_path / "huge.csv")
    assert len(read("a,b\n" + "1,2\n" * 1_000_000).frame) == 1_000_000
    for rows in 1_000_001, 5_000_000:
        with pytest.raises(InputError, match="more than 1,000,000 rows"):
            read("a,b\n" + "1,2\n" * rows)
    with pytest.raises(InputError, match="more than 5,000 columns"):
        read("a," * 5_001 + "\n" + "1," * 5_001)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        (",Before,,After,\nid,bp,hr,bp,hr", ["id", "Before: bp", "Before: hr", "After: bp", "After: hr"]),
        ("id,Before,,After,\n,bp,hr,bp,hr", ["id", "Before: bp", "Before: hr", "After: bp", "After: hr"]),
        ("id,Rate,,,\n,a,b,c,d", ["id", "Rate: a", "Rate: b", "Rate: c", "Rate: d"]),
        (",GDP,,Debt,\nid,2019,2020,2019,2020", ["id", "GDP: 2019", "GDP: 2020", "Debt: 2019", "Debt: 2020"]),
        (",Before,,After,\nid,a,b,c,d", ["id", "a", "b", "c", "d"]),
        ("Our trial,,,,\nid,a,b,a,d", ["id", "a", "b", "a (2)", "d"]),
        ("id,2020Q1,2020Q2,2020Q3,2020Q4", ["id", "2020Q1", "2020Q2", "2020Q3", "2020Q4"]),
    ],
)
def test_two_rows_of_names_are_joined_when_one_is_not_enough(top, names):
    frame = read(f"{top}\nA,1,2,3,4\nB,5,6,7,8\nC,1,3,5,7\n").frame
    assert (list(frame), len(frame)) == (names, 3)


def test_joining_can_be_asked_for_or_refused():
    text = "id,Rate,\n,a,b\n1,2,3\n4,5,6\n"
    assert list(read(text, header_rows=1).frame) == ["id", "Rate", "Column 3"]
    assert list(read(f"Title\n{text}", header_row=2, header_rows=2).frame) == ["id", "Rate: a", "Rate: b"]


def test_tabs_win_over_commas_inside_cells_below_a_comment():
    table = read("# Exported today\nunit,geo\t2019\t2020\nPC,AT\t1.5\t2\nPC,BE\t3\t4\n")
    assert columns(table) == {"unit,geo": ["PC,AT", "PC,BE"], "2019": [1.5, 3], "2020": [2, 4]}
