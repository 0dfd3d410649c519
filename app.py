"""Starts the dashboard: `streamlit run app.py`."""

import gc
from pathlib import Path

import streamlit as st

from pages._text import show_failure

# Streamlit collects garbage after every run, and all sessions wait. The libraries need not be searched again.
gc.freeze()

# The navigation lives in a shell of its own: here, beside pages/, it would break links opened cold.
app = st.App(Path(__file__).parent / "pages" / "_shell.py", on_script_error=show_failure)
