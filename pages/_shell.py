"""The frame around every page: navigation, and the guard that keeps tracebacks from users."""

from pathlib import Path

import streamlit as st

from pages._address import ignore_address, keep_in_address
from pages._charts import image_format_picker
from pages._text import guarded

SECTIONS = {
    "Analyse": [
        ("overview.py", "Overview", "home", "overview"),
        ("data.py", "Data", "table", "data"),
        ("curves.py", "Curves", "show_chart", "curves"),
        ("hypothesis.py", "Test", "rule", "test"),
        ("share.py", "Save and share", "download", "share"),
    ],
    "Understand": [
        ("learn.py", "Learn", "school", "learn"),
        ("null_distribution.py", "Null distribution", "bar_chart", "null_distribution"),
        ("power.py", "Power", "bolt", "power"),
        ("paper.py", "The paper", "article", "paper"),
    ],
}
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
page = st.navigation(
    {
        section: [
            st.Page(
                script, title=title, icon=f":material/{icon}:", url_path=route, default=route == "overview"
            )
            for script, title, icon, route in pages
            if (Path(__file__).parent / script).exists()
        ]
        for section, pages in SECTIONS.items()
    },
    expanded=True,
)
with st.sidebar:
    image_format_picker("sidebar_image_format")
with guarded():
    if page.title in [title for _, title, *_ in SECTIONS["Analyse"]]:
        keep_in_address()
    else:
        ignore_address()
    page.run()
