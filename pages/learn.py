"""The Learn page: the test step by step, and four lessons, all computed by the real solver."""

import streamlit as st

from pages._learn.lessons import show_lessons
from pages._learn.steps import show_steps

st.title("Learn", anchor=False)
steps, lessons = st.tabs(
    ["How the test works", "Four lessons"], key="part", on_change="rerun", bind="query-params"
)
if lessons.open:
    with lessons:
        show_lessons()
else:
    with steps:
        show_steps()
