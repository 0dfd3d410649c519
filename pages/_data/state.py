"""Changes of data that keep as many of the user's choices as still make sense."""

import dataclasses
from collections.abc import Collection
from typing import Any

import streamlit as st

from pages._common.state import current, replace
from pages._common.text import escape
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._data.prepare import prepared_columns, usable_steps
from selr_core._data.read_options import ReadOptions
from selr_core._data.wording import listing

_PENDING = "data.pending"
_LAYOUT = ("sheet", "table", "encoding", "separator", "header_row", "header_rows", "row_names", "rules")
_BY_COLUMN = ("types", "column_missing", "notation")


def pending() -> UploadSource | None:
    """A file, or new settings for one, that is not read yet or could not be read."""
    return st.session_state.get(_PENDING)


def propose(source: UploadSource | None) -> None:
    st.session_state[_PENDING] = source


def reread(source: UploadSource, options: ReadOptions) -> None:
    propose(dataclasses.replace(source, options=options))


def adopt(source: UploadSource) -> None:
    """Make `source` the data. If it cannot be read, this raises and the analysis stays as it was."""
    analysis = current()
    old = analysis.source
    if isinstance(old, UploadSource) and old.sha256 == source.sha256:
        if any(getattr(old.options, name) != getattr(source.options, name) for name in _LAYOUT):
            source = _without_lost_columns(source)
        carries_on = True
    else:
        # A corrected copy of the same file takes over the model that was built on it.
        model = {analysis.y, analysis.u} - {None}
        carries_on = isinstance(old, UploadSource) and bool(model) and old.name == source.name
    columns = list(source.table().frame.columns)
    replace(within(analysis.changed(source=source), columns) if carries_on else Analysis.start(source))
    propose(None)


def _without_lost_columns(source: UploadSource) -> UploadSource:
    """Another sheet or header row can have other columns than those that types and codes were set for."""
    options = source.options
    given: dict[str, Any] = {field: getattr(options, field) for field in _BY_COLUMN}
    if not any(given.values()):
        return source

    def only(columns: Collection[str]) -> UploadSource:
        kept: dict[str, Any] = {
            field: {name: item for name, item in chosen.items() if name in columns}
            for field, chosen in given.items()
        }
        return dataclasses.replace(source, options=dataclasses.replace(options, **kept))

    return only(only(()).table().frame.columns)


def within(analysis: Analysis, columns: Collection[str]) -> Analysis:
    """`analysis` without the steps and roles that need other columns than these. It says what went."""
    preparation = usable_steps(analysis.preparation, columns)
    known = set(prepared_columns(preparation, columns))
    if lost := [name for name in analysis.columns if name not in known]:
        st.toast(
            escape(f"No longer in the table, and so out of the model: {listing(lost)}."), duration="long"
        )
    if preparation != analysis.preparation:
        st.toast("Steps that used a column which is no longer in the table were removed.", duration="long")
    return analysis.only_columns(known).changed(preparation=preparation)
