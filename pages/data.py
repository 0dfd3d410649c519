"""The Data page: load a table, check how it was read, and choose the model's columns."""

import streamlit as st

from pages._data_model import model_picker
from pages._data_preview import preview
from pages._data_reading import column_settings, open_questions, reading_settings
from pages._data_source import source_picker
from pages._data_steps import preparation_steps
from pages._state import current
from pages._text import guarded
from selr_core._report.analysis import UploadSource

st.title("Data")

st.header("1. Load a table")
if source_picker():
    source = current().source
    table = source.table()

    st.header("2. Check it")
    if isinstance(source, UploadSource):
        open_questions(source)
    is_prepared = False
    with guarded():
        preview(current().frame())
        is_prepared = True
    if isinstance(source, UploadSource):
        reading_settings(source, table)
        column_settings(source)
    preparation_steps(table.frame, expanded=not is_prepared)

    if is_prepared:
        st.header("3. Choose the columns")
        model_picker()
