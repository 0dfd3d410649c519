"""The frame around every page: navigation, and the guard that keeps tracebacks from users."""

from functools import partial
from pathlib import Path

import streamlit as st

from pages._analysis.address import keep_in_address, restore_from_address
from pages._common.address import rerun_on_reconnecting
from pages._common.charts import GENERAL, image_format_picker
from pages._common.desktop import quit_button
from pages._common.text import guarded

# Drawn here because a Material icon in the browser's tab would be fetched from Google.
MARK = (
    '<rect width="32" height="32" rx="7" fill="#1769AA"/><path d="M5 21C11-4 19 38 27 11" fill="none" '
    'stroke="#fff" stroke-width="3.5" stroke-linecap="round"/>'
)
WORD = (
    '<text x="41" y="24" font-family="sans-serif" font-size="22" font-weight="700" fill="#2B83C6">SELR</text>'
)
ICON = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">{MARK}</svg>'
LOGO = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 110 32">{MARK}{WORD}</svg>'

st.set_page_config(page_title="SELR", page_icon=ICON, layout="wide", initial_sidebar_state=240)
st.logo(LOGO, icon_image=ICON, size="large")
st.html(Path(__file__).parent / "_common" / "style.css")
model = [
    st.Page("data.py", title="Data", icon=":material/table:"),
    st.Page("simulate.py", title="Simulate", icon=":material/casino:"),
]
results = [
    st.Page("explore.py", title="Explore", icon=":material/explore:"),
    st.Page("curves.py", title="Curves", icon=":material/show_chart:"),
    st.Page("hypothesis.py", title="Test", icon=":material/rule:", url_path="test"),
    st.Page("null_distribution.py", title="Null distribution", icon=":material/bar_chart:"),
    st.Page("power.py", title="Power", icon=":material/bolt:"),
    st.Page("share.py", title="Save and share", icon=":material/download:"),
]
teaching = [
    st.Page("learn.py", title="Learn", icon=":material/school:"),
    st.Page("paper.py", title="The paper", icon=":material/article:"),
]
overview = st.Page("overview.py", title="Overview", icon=":material/home:", default=True)
page = st.navigation(
    {"": [overview], "1 Load or simulate": model, "2 Fit, test and plan": results, "Understand": teaching},
    expanded=True,
)
st.session_state[GENERAL] = page in teaching
with st.sidebar:
    quit_button()
    image_format_picker("sidebar_image_format")
    rerun_on_reconnecting()
with guarded():
    restore_from_address(None if page in teaching else page.url_path)
    remember = partial(keep_in_address, with_settings=page not in teaching)
    remember()
    page.run()
    remember()  # the Data page reads a new file while it runs
