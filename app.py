"""Starts the dashboard: `streamlit run app.py`."""

import gc
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

from pages._common.cookie import with_cookie
from pages._common.desktop import ROUTES, opening_the_browser
from pages._common.text import show_failure

# All sessions wait while Python searches for garbage, and the libraries hold none.
gc.freeze()

# The navigation lives in a shell of its own: here, beside pages/, it would break links opened cold.
app = st.App(
    Path(__file__).parent / "pages" / "_shell.py",
    lifespan=opening_the_browser,
    routes=ROUTES,
    on_script_error=show_failure,
    middleware=[Middleware(with_cookie)],
)
