"""The list of analyses under a verdict: each can be restored, removed, or laid over the current one."""

from functools import partial

import streamlit as st

from pages._common.progress import progress_bar
from pages._common.state import current, replace
from pages._common.text import escape, guarded
from selr_core._analysis import history, runs
from selr_core._analysis.notebook import MOST_ENTRIES, Entry
from selr_core._data.wording import count
from selr_core._report.charts.curve_charts import curve_chart, laid_over
from selr_core._report.charts.sketch import thumbnail
from selr_core._report.charts.style import Chart

_COMPARED = "compared"


def show_list() -> None:
    analysis = current()
    if not (others := history.others(analysis)):
        return
    st.subheader("Your analyses", anchor=False)
    for entry in analysis.notebook.entries[::-1]:
        picture, words = st.container(border=True).columns([1, 5], vertical_alignment="center")
        picture.image(thumbnail(entry.sketch), width="stretch")
        with words.container(gap="xxsmall"):
            st.markdown(f"**{escape(entry.title)}**  \n{escape(entry.verdict)}")
            with st.container(horizontal=True):
                if entry not in others:
                    st.badge("Shown above")
                else:
                    _buttons(entry)
    full = f" The list keeps the latest {MOST_ENTRIES}." * (len(analysis.notebook.entries) == MOST_ENTRIES)
    st.caption(
        f"You have asked {count(len(analysis.notebook.asked), 'question')} of these data. About one in "
        f"twenty finds something by chance alone, so the methods text says how many there were.{full}"
    )


def _buttons(entry: Entry) -> None:
    is_compared = st.session_state.get(_COMPARED) == entry.key
    button = partial(st.button, type="tertiary")
    button(
        "Restore",
        key=f"restore_{entry.key}",
        on_click=lambda: replace(history.restored(current(), entry)),
        help="Makes this the current analysis.",
    )
    button(
        "Stop comparing" if is_compared else "Compare",
        key=f"compare_{entry.key}",
        on_click=lambda: st.session_state.update({_COMPARED: None if is_compared else entry.key}),
        help="Lays its curve over the chart above, or under it if their axes differ.",
    )
    button(
        "Remove",
        key=f"remove_{entry.key}",
        on_click=lambda: replace(history.without(current(), entry)),
        help="Takes it off the list. It still counts as a question asked.",
    )


def with_comparison(charts: list[Chart]) -> list[Chart]:
    """With the first curve of the analysis that is being compared, if there is one."""
    analysis = current()
    entry = next(
        (one for one in history.others(analysis) if one.key == st.session_state.get(_COMPARED)), None
    )
    if entry is None or not charts:
        return charts
    with guarded(), progress_bar("Fitting the other analysis") as progress:
        other = history.restored(analysis, entry)
        names, curves = runs.model_names(other), runs.run_fit(other, progress)
        rules = names.per_term(other.hypothesis)
        chart = curve_chart(curves, min(rules, key=lambda term: rules[term] == "free"), names)
        axes = [
            (one.figure.layout.xaxis.title.text, one.figure.layout.yaxis.type) for one in (charts[0], chart)
        ]
        if axes[0] == axes[1] and names.levels is None:
            return [laid_over(charts[0], chart, entry.title), *charts[1:]]
        return [charts[0], Chart("compared", entry.title, chart.caption, chart.figure), *charts[1:]]
    return charts
