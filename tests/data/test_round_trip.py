"""Any table, written in any dialect, comes back as it was. No bytes cause anything but an InputError."""

import contextlib
import csv
import dataclasses
import datetime
import io

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from selr_core import InputError, read_table

NAMES = ["age", "Weight, kg", "dose (mg)", "Größe", "a;b", 'the "x"', "=1+1", "<b>y</b>", "% fat", "x1"]
LEVELS = ["control", "low dose", "Zoë", "a, b", "c;d", 'say "hi"', "O'Neil", "=A1", "x|y"]
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%S"]
CELLS = {
    "number": st.integers(-(10**10), 10**10).map(lambda thousandths: thousandths / 1000),
    "whole": st.integers(-50_000, 50_000).map(float),
    "date": st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)).map(pd.Timestamp),
    "category": st.sampled_from(LEVELS),
}


@dataclasses.dataclass
class Dialect:
    separator: str
    decimal: str
    grouping: str
    minus: str
    currency: str
    date_format: str
    missing: str
    encoding: str
    line_end: str
    quoting: int
    preamble: list
    padding: str
    trailing_separator: bool
    row_names: bool
    empty_rows: bool

    def spell(self, value, kind):
        if value is None:
            return self.missing
        if kind == "date":
            return value.strftime(self.date_format)
        if kind == "category":
            return value
        thousands = {"": "", " ": "\u00a0", "mark": "," if self.decimal == "." else "."}[self.grouping]
        minus = "-" if self.encoding == "cp1252" else self.minus
        digits = f"{value:,.3f}" if kind == "number" else f"{value:,.0f}"
        return self.currency.format(digits.translate({44: thousands, 46: self.decimal, 45: minus}))

    def write(self, columns, kinds):
        spelled = [[name, *(self.spell(v, kinds[name]) for v in cells)] for name, cells in columns.items()]
        rows = [[cell + self.padding for cell in row] for row in zip(*spelled, strict=True)]
        if self.row_names:
            rows = [[str(number or ""), *row] for number, row in enumerate(rows)]
        if self.trailing_separator and self.separator != " ":
            rows = [[*row, ""] for row in rows]
        if self.empty_rows:
            rows = [*rows[:2], [], *rows[2:], [], []]
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=self.separator, lineterminator=self.line_end, quoting=self.quoting
        )
        writer.writerows(self.preamble + rows)
        return text.getvalue().encode(self.encoding)


DIALECTS = st.builds(
    Dialect,
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    grouping=st.sampled_from(["", " ", "mark"]),
    minus=st.sampled_from("-−"),
    currency=st.sampled_from(["{}", "${}", "{} €"]),
    date_format=st.sampled_from(DATE_FORMATS),
    missing=st.sampled_from(["", "NA", ".", "#N/A", "NaN"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    preamble=st.sampled_from([[], [[]], [["Results of the trial, 2020"], []], [["Report"], ["second wave"]]]),
    padding=st.sampled_from(["", " "]),
    trailing_separator=st.booleans(),
    row_names=st.booleans(),
    empty_rows=st.booleans(),
).filter(lambda d: d.separator != " " or d.quoting == csv.QUOTE_ALL or (d.missing and not d.row_names))


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True))
    kinds = {name: draw(st.sampled_from(list(CELLS))) for name in names} | {names[-1]: "number"}
    rows = draw(st.integers(3, 12))
    columns = {name: draw(st.lists(CELLS[kinds[name]], min_size=rows, max_size=rows)) for name in names}
    for name in names[:-1]:
        if kinds[name] != "category" and draw(st.booleans()):
            columns[name][draw(st.integers(0, rows - 1))] = None
    return columns, kinds


@settings(max_examples=80, derandomize=True, deadline=None)
@given(tables(), DIALECTS)
def test_a_table_comes_back_from_any_dialect_or_the_reader_asks(table, dialect):
    columns, kinds = table
    content = dialect.write(columns, kinds)
    result = read_table(content)
    truth = {"decimal": dialect.decimal, "date_order": "mdy" if dialect.date_format[1] == "m" else "dmy"}
    # Only what the reader asked about is told to it, so a silent guess that is wrong fails.
    answers = {
        name: value
        for name, value in truth.items()
        for question in result.questions
        if any(getattr(choice.options, name) == value for choice in question.choices)
    }
    frame = read_table(content, **answers).frame if answers else result.frame
    assert frame.astype(object).where(frame.notna(), None).to_dict("list") == columns


FRAGMENTS = [
    *",;\t| \"'\n\n\n",
    "a",
    "b c",
    "1",
    "2,5",
    "1.234",
    "-",
    "NA",
    "3/4/20",
    "12:30",
    "# ",
    "Total",
    "é",
]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map("".join).map(str.encode)
)
def test_any_bytes_give_a_table_or_an_input_error(content):
    with contextlib.suppress(InputError):
        frame = read_table(content).frame
        assert frame.size and frame.columns.is_unique
        assert {str(dtype) for dtype in frame.dtypes} <= {"float64", "datetime64[us]", "category"}


ODD_CELLS = [
    *("2019-20", "2020-W53", "2021-W53", "2020-13", "2020-01", "Y1995", "18.00.00", "9h30", "13/01/2021"),
    *("2021-02-01", "2021-02-01 8:00 EST", "1 - No", "9 = Refused", "2.5 p", ": c", ":", "1,2,3 p", "1e308"),
    *("-1e308", "inf", "1", "2", "99", "-8", "", "word"),
]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(ODD_CELLS), min_size=1, max_size=3).flatmap(
        lambda kinds: st.lists(st.sampled_from(kinds), min_size=6, max_size=12)
    )
)
def test_every_answer_can_be_read_and_settles_its_question(cells):
    content = "".join(f"{row}\t{cell}\n" for row, cell in [("n", "v"), *enumerate(cells)]).encode()
    for question in read_table(content, header_row=1).questions:
        for choice in question.choices:
            assert question.text not in read_table(content, **dataclasses.asdict(choice.options)).notes
