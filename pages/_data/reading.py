"""How a file was read: its open questions, and a control to override each thing that was inferred."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import streamlit as st

from pages._common.state import control, current
from pages._common.text import escape
from pages._data.state import reread
from selr_core._analysis.analysis import UploadSource
from selr_core._data.read_options import COLUMN_TYPES, ENCODINGS, RULES, ReadOptions
from selr_core._data.reading.conventions import MARK_NAMES, ORDER_NAMES
from selr_core._data.reading.delimited import SEPARATORS
from selr_core._data.reading.notations import NOTATIONS
from selr_core._data.reading.sections import AS_ONE, choosing
from selr_core._data.table import Question, Table
from selr_core._limits import MAX_ROWS

_AUTOMATIC = "automatic"
_QUESTIONS_IN_VIEW = 4
_MOST_LINES = 200
_SUMMARY_LENGTH = 260
_ROW_NAMES = {True: "the first column", False: "the last column"}
_HEADER_ROWS = {1: "one", 2: "two, joined"}
_NOTATIONS = {"plain": "as written", **{name: notation.title for name, notation in NOTATIONS.items()}}
_CODES_HELP = "Values that stand for 'not measured', such as -200 or 999. Put a semicolon between several."


def sheet_picker(source: UploadSource) -> None:
    table = source.table()
    if len(table.sheets) > 1:
        control(
            st.selectbox,
            "Sheet",
            key="data.sheet",
            value=table.settings.sheet,
            on_change=lambda sheet: reread(source, ReadOptions(sheet=sheet, missing=source.options.missing)),
            options=table.sheets,
            width=420,
            help="The workbook has several sheets. One is analysed at a time.",
        )


def table_picker(source: UploadSource) -> None:
    table = source.table()
    if table.tables:
        labels = {**dict(enumerate(table.tables, 1)), 0: AS_ONE}
        control(
            st.selectbox,
            "Table",
            key="data.table_picker",
            value=table.settings.table,
            on_change=lambda number: _change(source, **choosing(number)) if number in labels else None,
            options=list(labels),
            format_func=labels.get,
            width=640,
            help="There are several tables, one under another. One is analysed at a time.",
        )


def open_questions(source: UploadSource) -> None:
    model = set(current().columns)
    questions = sorted(
        source.table().questions,
        key=lambda question: bool(question.columns) and model.isdisjoint(question.columns),
    )
    for number, question in enumerate(questions[:_QUESTIONS_IN_VIEW]):
        _question(source, question, number)
    if rest := questions[_QUESTIONS_IN_VIEW:]:
        with st.expander(f"{len(rest):,} more to check, if you use those columns", icon=":material/help:"):
            for number, question in enumerate(rest[:_MOST_LINES], _QUESTIONS_IN_VIEW):
                _question(source, question, number)


def _question(source: UploadSource, question: Question, number: int) -> None:
    with st.container(gap="xsmall"):
        st.warning(escape(question.text), icon=":material/help:")
        with st.container(horizontal=True):
            for position, choice in enumerate(question.choices):
                st.button(
                    escape(choice.label),
                    key=f"data.answer.{number}.{position}",
                    on_click=reread,
                    args=(source, choice.options),
                    help="Read the file this way. The sections under the table can undo it.",
                )


def reading_settings(source: UploadSource, table: Table | None) -> None:
    """Without a `table` the file could not be read, and every setting that might help is shown."""
    found = table.settings if table else ReadOptions()

    def applies(name: str) -> bool:
        return table is None or getattr(found, name) is not None

    def choose(label: str, name: str, names: Mapping[Any, str], help: str) -> None:
        given, inferred = getattr(source.options, name), getattr(found, name)
        _override(label, name, names, given, inferred, lambda value: _change(source, **{name: value}), help)

    def number(label: str, name: str, help: str) -> None:
        inferred = getattr(found, name)
        same_table = {"table": found.table} if table else {}
        control(
            st.number_input,
            label,
            key=f"data.{name}",
            value=getattr(source.options, name),
            on_change=lambda value: _change(source, **same_table, **{name: value}),
            min_value=0,
            max_value=MAX_ROWS,
            placeholder="Automatic" if inferred is None else f"Automatic ({inferred})",
            width=240,
            help=help,
        )

    title = "How the file was read" if table else "Try reading it another way"
    with st.expander(
        title, icon=":material/tune:", expanded=table is None, key=f"data.reading.{table is None}"
    ):
        with st.container(horizontal=True):
            if applies("separator"):
                names = SEPARATORS | {":": "colon", "~": "tilde", "^": "caret"}
                choose("Separator", "separator", names, "What stands between two cells of a row.")
            if table is None or not table.sheets:
                names = {name: name for name in ENCODINGS}
                choose("Encoding", "encoding", names, "Change this if accented letters look wrong.")
            if table is None:
                number("Table", "table", "Of several under one another, counted from 1. 0 reads them as one.")
            if applies("header_row"):
                number("Header row", "header_row", "The row with the names, counted from 1. 0 means none.")
                choose("Rows of names", "header_rows", _HEADER_ROWS, "Some survey tools write two.")
                number("Rows to leave out at the end", "skip_last", "For totals or notes under the table.")
            choose("Decimal mark", "decimal", MARK_NAMES, "Point for 1,234.5 and comma for 1.234,5.")
            choose("Order of dates", "date_order", ORDER_NAMES, "How to read a date such as 03/04/2020.")
            if applies("row_names"):
                choose("Column without a name", "row_names", _ROW_NAMES, "R writes no name over row names.")
        if source.options != ReadOptions(sheet=source.options.sheet):
            st.button(
                "Reset to automatic",
                icon=":material/restart_alt:",
                on_click=reread,
                args=(source, ReadOptions(sheet=source.options.sheet)),
                help="Forget these settings, your answers, the column types and the missing codes.",
            )
        if table:
            _notes(table)


def reading_summary(table: Table) -> None:
    if table.settings.rules < RULES:
        st.caption(
            "The file is read as it was when this analysis was saved. To use today's rules, choose 'Reset to "
            "automatic' under 'How the file was read'."
        )
    notes = _findings(table)
    fitting = sum(length <= _SUMMARY_LENGTH for length in accumulate(map(len, notes)))
    more = ["More under 'How the file was read'."] if fitting < len(notes) else []
    st.caption(escape(" ".join(notes[:fitting] + more)))


def _findings(table: Table) -> list[str]:
    asked = {question.text for question in table.questions}
    return [note for note in table.notes if note not in asked]


def _notes(table: Table) -> None:
    notes = _findings(table)
    st.markdown("\n".join(f"- {escape(note)}" for note in notes[:_MOST_LINES]))
    if len(notes) > _MOST_LINES:
        st.caption(f"And {len(notes) - _MOST_LINES:,} more notes on further columns.")


def column_settings(source: UploadSource) -> None:
    table, options = source.table(), source.options
    with st.expander("Column types and missing codes", icon=":material/view_column:", key="data.columns"):
        control(
            st.text_input,
            "Missing codes in every column",
            key="data.missing",
            value="; ".join(options.missing),
            on_change=lambda text: _change(source, missing=_codes(text)),
            placeholder="For example -200; -999",
            width=420,
            help=_CODES_HELP,
        )
        with st.container(horizontal=True):
            name = st.selectbox(
                "Column",
                list(table.frame.columns),
                key="data.column",
                width=240,
                help="The column to change.",
            )
            _override(
                "Type",
                "type",
                {kind: kind for kind in COLUMN_TYPES},
                options.types.get(name),
                table.settings.types[name],
                lambda kind: _change(source, types=_with(options.types, name, kind)),
                "Make codes such as 1, 2, 3 a category when they name groups. As a number or a date, cells "
                "that do not fit become missing. Text is a category that keeps every spelling apart.",
            )
            _override(
                "Notation",
                "notation",
                _NOTATIONS,
                options.notation.get(name),
                table.settings.notation.get(name, "plain"),
                lambda kind: _change(source, notation=_with(options.notation, name, kind)),
                "For numbers and dates that are written in a way of their own.",
            )
            control(
                st.text_input,
                "Missing codes in this column",
                key="data.column_missing",
                value="; ".join(options.column_missing.get(name, ())),
                on_change=lambda text: _change(
                    source, column_missing=_with(options.column_missing, name, _codes(text))
                ),
                placeholder="For example 99",
                width=240,
                help=_CODES_HELP,
            )


def _override(
    label: str,
    name: str,
    names: Mapping[Any, str],
    given: Any,
    inferred: Any,
    on_change: Callable[[Any], None],
    help: str,
) -> None:
    """A choice among `names`, or None for automatic, which says what was inferred."""
    seen = f" ({names.get(inferred, inferred)})" if given is None and inferred is not None else ""
    labels = {_AUTOMATIC: f"Automatic{seen}", **names}
    key, value = f"data.{name}", _AUTOMATIC if given is None else given
    if st.session_state.get(f"{key}.seen", seen) != seen:
        st.session_state[key] = value  # or the browser would keep showing the old label
    st.session_state[f"{key}.seen"] = seen

    def receive(chosen: Any) -> None:
        if chosen in labels:  # between two quick runs, the browser can send the label of the run before
            on_change(None if chosen == _AUTOMATIC else chosen)

    control(
        st.selectbox,
        label,
        key=key,
        value=value,
        on_change=receive,
        options=list(dict.fromkeys([*labels, value])),
        format_func=lambda item: labels.get(item, item),
        width=240,
        help=help,
    )


def _change(source: UploadSource, **overrides: Any) -> None:
    reread(source, dataclasses.replace(source.options, **overrides))


def _with(settings: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    others = {key: item for key, item in settings.items() if key != name}
    return others | {name: value} if value else others


def _codes(text: str) -> tuple[str, ...]:
    # A comma without a space after it may be a decimal comma.
    return tuple(code.strip() for code in re.split(r";|, ", text) if code.strip())
