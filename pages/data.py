"""The Data page: load a table, check how it was read, and choose the model's columns."""

import streamlit as st

from pages._common.state import current
from pages._common.text import guarded
from pages._data.model import model_picker
from pages._data.preview import preview
from pages._data.reading import column_settings, open_questions, reading_settings, reading_summary
from pages._data.source import source_picker
from pages._data.steps import preparation_steps
from selr_core._analysis.analysis import UploadSource

st.title("Data")

st.header("1. Load a table")
with st.container():
    is_loaded = source_picker()
if is_loaded:
    source = current().source
    table = source.table()

    st.header("2. Check it")
    # Containers keep what follows in its place, and so an open section open, as messages come and go.
    with st.container():
        if isinstance(source, UploadSource):
            reading_summary(table)
            open_questions(source)
    is_prepared = False
    with st.container(), guarded():
        preview(current().frame())
        is_prepared = True
    if isinstance(source, UploadSource):
        reading_settings(source, table)
        column_settings(source)
    preparation_steps(table.frame, expanded=not is_prepared)

    if is_prepared:
        st.header("3. Choose the columns")
        model_picker()
