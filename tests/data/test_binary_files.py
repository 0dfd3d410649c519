"""Workbooks and the files of statistics packages, written here by other libraries."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from selr_core import InputError, read_table
from selr_core._data.labels import file_labels
from selr_core._data.read_options import ENCODINGS

FRAME = pd.DataFrame(
    {
        "dose": [1.234, 2.345, np.nan],
        "day": pd.to_datetime(["2020-04-03", "2020-05-06", "2021-01-02"]).as_unit("us"),
        "arm": pd.Categorical(["a", "b", "a"]),
    }
)


def xlsx(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for column, (name, cells) in enumerate(frame.items()):
        sheet.write(0, column, name)
        for row, cell in cells.dropna().items():
            style = xlwt.easyxf(num_format_str="DD/MM/YYYY" if name == "day" else "General")
            sheet.write(row + 1, column, cell, style)
    book.save(path)


WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "ods": lambda frame, path: frame.to_excel(path, index=False),
    "xls": write_xls,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
    "dta": pyreadstat.write_dta,
    "114.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "xpt": pyreadstat.write_xport,
}


def written(extension, folder):
    path = folder / f"table.{extension}"
    WRITERS[extension](FRAME.astype({"arm": object}), str(path))
    return path.read_bytes()


@pytest.mark.parametrize("extension", WRITERS)
def test_every_format_gives_the_same_table_without_questions(extension, tmp_path):
    table = read_table(written(extension, tmp_path))
    pd.testing.assert_frame_equal(table.frame.rename(columns=str.lower), FRAME)
    assert not table.questions


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls", "sav", "dta"])
def test_a_file_that_was_cut_off_is_refused(extension, tmp_path):
    content = written(extension, tmp_path)
    with pytest.raises(InputError, match="damaged"):
        read_table(content[: len(content) // 3])


def test_sheets():
    content = xlsx(Cover=[["Our trial"]], First=[["a", "b"], [1, 2]], Second=[["c", "d"], [3, 4]])
    table = read_table(content)
    assert (table.sheets, table.settings.sheet) == (("Cover", "First", "Second"), "First")
    assert read_table(content, sheet="Second").frame.to_dict("list") == {"c": [3], "d": [4]}
    with pytest.raises(InputError, match="no sheet called 'Third'. Choose 'Cover', 'First', 'Second'"):
        read_table(content, sheet="Third")


def test_an_empty_workbook_is_refused():
    with pytest.raises(InputError, match="is empty"):
        read_table(xlsx(Data=[]))


def test_a_messy_sheet():
    rows = [
        [],
        [None, "Trial results"],
        [],
        [None, "site", 2020, "level", "at", "ok"],
        [None, "North", 1.234, 1, datetime.time(14, 30), True],
        [None, None, "2,5", "#DIV/0!", datetime.time(6), False],
        [None, "South", 3, "<0.5", datetime.timedelta(hours=30, seconds=0.25), True],
        [None, "South", 4, 2, datetime.time(0, 45), True],
    ]
    table = read_table(xlsx(lambda book: book["Data"].merge_cells("B5:B6"), Data=rows))
    assert table.settings.header_row == 4
    assert table.frame["site"].tolist() == ["North", "North", "South", "South"]
    assert table.frame["2020"].tolist() == [1.234, 2.5, 3, 4]
    assert table.frame["at"].tolist() == [14.5, 6, 30 + 0.25 / 3600, 0.75]
    assert list(table.frame["ok"].cat.categories) == ["FALSE", "TRUE"]
    assert table.frame["level"].isna().tolist() == [False, True, False, False]
    assert "'<0.5' in row 7" in table.questions[-1].text


def test_a_decimal_mark_does_not_touch_stored_numbers():
    table = read_table(xlsx(Data=[["a", "b"], [1.234, "1.234"]]), decimal=",")
    assert table.frame.to_dict("list") == {"a": [1.234], "b": [1234]}


def test_a_cell_in_the_far_corner_is_refused_and_harms_nothing():
    content = xlsx(lambda book: book["Data"].cell(1_048_576, 16_384, "x"), Data=[["a", "b"], [1, 2]])
    with pytest.raises(InputError, match="very far from its table|more than 5,000 columns"):
        read_table(content)


def test_the_limit_on_size_applies_to_the_unpacked_workbook():
    buffer = io.BytesIO(xlsx(Data=[["a", "b"], [1, 2]]))
    with (
        zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as sheet,
    ):
        for _ in range(201):
            sheet.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacks to 201 MB"):
        read_table(buffer.getvalue())


def test_spss_labels_missing_codes_and_dates(tmp_path):
    frame = pd.DataFrame(
        {
            "agree": [1.0, 3, 5, 9],
            "sex": [2.0, 1, 2, 1],
            "income": [10.0, -1, -2, 40],
            "born": [datetime.date(1950, 4, 3)] * 4,
            "month": [13_805_078_400.0] * 4,  # seconds from 14 October 1582 to 1 April 2020
        }
    )
    pyreadstat.write_sav(
        frame,
        path := str(tmp_path / "survey.sav"),
        variable_value_labels={
            "agree": {1: "never", 5: "always", 9: "refused"},
            "sex": {1: "male", 2: "female"},
        },
        missing_ranges={"agree": [9], "income": [{"lo": -2, "hi": -1}]},
        variable_format={"month": "MOYR8"},
    )
    table = read_table(path)
    np.testing.assert_array_equal(table.frame["agree"], [1, 3, 5, np.nan])
    np.testing.assert_array_equal(table.frame["income"], [10, np.nan, np.nan, 40])
    assert table.frame["sex"].tolist() == ["female", "male", "female", "male"]
    assert list(table.frame["sex"].cat.categories) == ["male", "female"]
    assert table.frame["born"][0] == pd.Timestamp("1950-04-03")
    assert table.frame["month"][0] == pd.Timestamp("2020-04-01")
    assert "The file declares '-2 to -1' as missing in 'income'." in table.notes
    assert read_table(path, types={"sex": "number"}).frame["sex"].tolist() == [2, 1, 2, 1]


def test_a_labelled_code_that_is_not_declared_missing_is_asked_about(tmp_path):
    frame = pd.DataFrame({"agree": [1.0, 2, 3, 4, 5, 8]})
    labels = {"agree": {1: "never", 5: "always", 8: "Don't know"}}
    pyreadstat.write_sav(frame, path := str(tmp_path / "survey.sav"), variable_value_labels=labels)
    (question,) = read_table(path).questions
    assert "8 = Don't know" in question.text
    assert question.choices[0].options.column_missing == {"agree": ("8",)}


def test_stata_periods_single_precision_and_special_missing_values(tmp_path):
    dates = pd.to_datetime(["1959-10-01", "2020-04-01"])
    frame = pd.DataFrame({"quarter": dates, "month": dates, "size": np.float32([5.1, 0.3])})
    frame.to_stata(
        path := tmp_path / "a.dta", write_index=False, convert_dates={"quarter": "tq", "month": "tm"}
    )
    table = read_table(path)
    assert table.frame.to_dict("list") == {"quarter": list(dates), "month": list(dates), "size": [5.1, 0.3]}
    special = pd.DataFrame({"v": [1.5, "a"]})
    pyreadstat.write_dta(special, str(path), missing_user_values={"v": ["a"]})
    np.testing.assert_array_equal(read_table(path).frame["v"], [1.5, np.nan])


NOON = pd.Timestamp("2020-03-25 12:00")
DAY = NOON.normalize()
FROM_1960 = (NOON - pd.Timestamp("1960-01-01")).total_seconds()
FROM_1582 = (NOON.to_pydatetime() - datetime.datetime(1582, 10, 14)).total_seconds()
DISPLAYS = {
    "sav": [
        ("ADATE10", FROM_1582 - 43_200, DAY),
        ("DATETIME23.2", FROM_1582 + 0.25, NOON + pd.Timedelta(milliseconds=250)),
        ("DTIME11", 90_000, 25),
        ("TIME8", -5400, -1.5),
        ("WKDAY9", 3, 3),
    ],
    "dta": [
        ("%-tdMonth_dd,_CCYY", FROM_1960 // 86_400, DAY),
        ("%dD_m_Y", -1, pd.Timestamp("1959-12-31")),
        ("%tcDDmonCCYY_HH:MM", 1000 * FROM_1960, NOON),
        ("%tcHH:MM:SS", 30 * 3_600_000, 30),
        ("%tchh:MM_am", 1000 * FROM_1960, NOON),
        ("%tw", -1, pd.Timestamp("1959-12-24")),
        ("%thCCYY!hh", 121, pd.Timestamp("2020-07-01")),
        ("%ty", 2020, 2020),
    ],
    "xpt": [
        ("YYQ6.", FROM_1960 // 86_400, DAY),
        ("DTDATE9.", FROM_1960, NOON),
        ("E8601DT19.", FROM_1960, NOON),
        ("HHMM5.", 108_000, 30),
        ("YEARGRP.", 3, 3),
    ],
}


@pytest.mark.parametrize("extension", DISPLAYS)
def test_any_display_format_of_a_date_or_duration(extension, tmp_path):
    cases = {f"v{number}": case for number, case in enumerate(DISPLAYS[extension])}
    frame = pd.DataFrame({name: [stored, np.nan] for name, (_, stored, _) in cases.items()}).assign(n=1.0)
    path = str(tmp_path / f"a.{extension}")
    WRITERS[extension](frame, path, variable_format={name: case[0] for name, case in cases.items()})
    read = read_table(path).frame[list(cases)]
    assert read.iloc[0].tolist() == [expected for _, _, expected in cases.values()]
    assert read.iloc[1].isna().all()


def test_unformatted_days_count_from_the_day_that_their_program_uses(tmp_path):
    frame = pd.DataFrame({"date": [21999.0, 1500], "imported": [43915.0, 43916]})
    pyreadstat.write_dta(frame, path := str(tmp_path / "a.dta"))
    dates = read_table(path, types=dict.fromkeys(frame, "date")).frame
    assert dates.iloc[0].tolist() == [DAY, DAY]
    assert dates["date"][1] == pd.Timestamp("1964-02-09")


def test_long_codes_that_share_a_label_stay_apart(tmp_path):
    codes = [10_000_001.0, 10_000_002.0, 3.0]
    path, labels = str(tmp_path / "sites.sav"), {"site": dict.fromkeys(codes, "Mill")}
    pyreadstat.write_sav(pd.DataFrame({"site": codes}), path, variable_value_labels=labels)
    assert list(read_table(path).frame["site"]) == ["Mill (10000001)", "Mill (10000002)", "Mill (3)"]


WORDS = {
    **dict.fromkeys(["utf-8", "cp1252", "cp437", "cp850", "latin-1", "mac-roman"], "Zoë café"),
    **dict.fromkeys(["cp932", "gb18030", "big5"], "東京表"),
    "cp1250": "Łódź",
    "cp1251": "Москва",
    "cp1253": "Αθήνα",
    "cp1254": "Iğdır",
    "cp1255": "שלום",
    "cp1256": "مصر",
    "cp1257": "Rīga",
    "cp949": "서울",
}


@pytest.mark.parametrize("extension", ["sav", "114.dta"])
def test_every_encoding_is_read_or_refused_by_name(extension, tmp_path):
    path = tmp_path / "a"
    for encoding in ENCODINGS:
        word = WORDS.get(encoding, "?")
        room = "Q" * len(word.encode(encoding))
        WRITERS[extension](pd.DataFrame({"town": [room, "b"]}), str(path))
        content = path.read_bytes().replace(room.encode(), word.encode(encoding))
        if encoding in WORDS:
            assert read_table(content, encoding=encoding).frame["town"].tolist() == [word, "b"]
        else:
            with pytest.raises(InputError, match=f"never hold {encoding} text"):
                read_table(content, encoding=encoding)


def test_a_file_that_declares_hebrew_keeps_the_last_letter_of_names_and_labels(tmp_path):
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"QQQ": [1.0, 2]}),
        path,
        column_labels=["WWWW"],
        variable_value_labels={"QQQ": {1: "ZZZ", 2: "JJJJ"}},
    )
    content = path.read_bytes().replace((65001).to_bytes(4, "little"), (1255).to_bytes(4, "little"))
    content = content.replace(b"\5\0\0\0UTF-8", b"\14\0\0\0windows-1255")
    for room, word in {"QQQ": "מין", "WWWW": "מגדר", "ZZZ": "זכר", "JJJJ": "נקבה"}.items():
        content = content.replace(room.encode(), word.encode("cp1255"))
    frame = read_table(content).frame
    assert frame.to_dict("list") == {"מין": ["זכר", "נקבה"]}
    assert file_labels(frame) == {"מין": "מגדר"}


def test_a_reader_that_cannot_start_does_not_blame_the_workbook(monkeypatch, tmp_path):
    (worker := tmp_path / "worker.py").write_text("import a_library_that_is_missing")
    monkeypatch.setattr("selr_core._data.reading.workbooks._WORKER", worker)
    FRAME.to_excel(book := io.BytesIO())
    with pytest.raises(InputError, match="does not start on this computer"):
        read_table(book.getvalue())
