"""The first screen: the current data."""

import streamlit as st

from pages._state import current
from pages._text import escape

st.title("Does the effect change, or is that noise?")
st.caption(escape(current().source.title))
st.dataframe(current().frame().head())
