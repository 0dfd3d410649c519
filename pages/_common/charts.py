"""Charts and their numbers on a page. The browser makes the PNG or SVG behind each camera button."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages._common.state import control, current
from pages._common.text import escape, guarded
from selr_core._report.charts.style import Chart
from selr_core._report.export.csv_export import csv_bytes

_FORMAT = "image_format"
GENERAL = "general_page"
_CAPTION_LETTERS = 200


def show_chart(figure: go.Figure, name: str, *, alt: str | None = None) -> None:
    """`name` is unique on the page and names the saved image. `alt` is what a screen reader says."""
    image_format = st.session_state.get(_FORMAT, "png")
    st.plotly_chart(
        figure,
        key=f"chart_{name}",
        alt=alt,
        config={
            "displayModeBar": True,
            "displaylogo": False,
            "showSendToCloud": False,
            "modeBarButtons": [["toImage", "resetScale2d"]],
            "toImageButtonOptions": {
                "format": image_format,
                "filename": f"{_stem()}-{name}",
                "scale": 3 if image_format == "png" else 1,
            },
        },
    )


def _stem() -> str:
    """Lessons and the paper's pages have no analysis of their own."""
    return "selr" if st.session_state.get(GENERAL) else current().file_stem


def show_titled(chart: Chart) -> None:
    with st.container(gap="xsmall"):
        show_chart(chart.figure, chart.name, alt=chart.title)
        show_caption(chart.caption)


def show_caption(text: str) -> None:
    """As many sentences as fill two lines. The rest lie behind its question mark."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    shown = max(1, sum(letters <= _CAPTION_LETTERS for letters in accumulate(map(len, sentences))))
    st.caption(escape(" ".join(sentences[:shown])), help=escape(" ".join(sentences[shown:])) or None)


def show_grid(charts: Sequence[Chart]) -> None:
    """Two abreast, or one above another on a narrow screen."""
    for start in range(0, len(charts), 2):
        pair = charts[start : start + 2]
        for column, chart in zip(st.columns(min(2, len(charts)), gap="medium"), pair, strict=False):
            with column:
                show_titled(chart)


def show_table(table: pd.DataFrame) -> None:
    """Its cells wrap, so that none is cut off."""
    st.table(table.map(escape).rename(columns=escape), hide_index=True)


def show_tabs(views: Mapping[str, Callable[[], None]], key: str) -> None:
    """Each view does its work only while its tab is open."""
    for tab, view in zip(st.tabs(list(views), key=key, on_change="rerun"), views.values(), strict=True):
        if tab.open:
            with tab, guarded():
                view()


def image_format_picker(key: str) -> None:
    control(
        st.segmented_control,
        "Save charts as",
        key=key,
        value=st.session_state.get(_FORMAT, "png"),
        on_change=lambda chosen: st.session_state.update({_FORMAT: chosen}),
        options=["png", "svg"],
        format_func=str.upper,
        required=True,
        help="What the camera button on every chart saves. PNG suits slides; SVG stays sharp at any size.",
    )


def csv_button(label: str, table: Callable[[], pd.DataFrame], name: str, *, help: str) -> None:
    """`table` is called only on a click, and in another thread, so it must not use Streamlit."""
    st.download_button(
        label,
        lambda: csv_bytes(table()),
        file_name=f"{_stem()}-{name}.csv",
        mime="text/csv",
        key=f"csv_{name}",
        on_click="ignore",
        icon=":material/download:",
        help=help,
    )
