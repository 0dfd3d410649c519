"""The paper's tables and figures: what each shows, its study, and how it is drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages._common.charts import csv_button, show_chart
from pages._common.text import escape
from pages._studies.runner import is_finished, show_conclusion
from selr_core._report.charts import study_figures as figures
from selr_core._report.text import study_text as text
from selr_core._studies import paper
from selr_core._studies.jobs import Study
from selr_core._studies.null import NullStudy
from selr_core._studies.published import FIGURE_2_DEGREES_OF_FREEDOM

_ERRORS = "± is one Monte Carlo standard error. The published values have their own, from 100 samples."


@dataclass(frozen=True)
class Item:
    title: str
    about: str
    plan: Callable[[int, int], Study[Any]]
    draw: Callable[[Any], None]


def _unmarked(display: pd.DataFrame) -> pd.DataFrame:
    """Which cells differ is a conclusion too."""
    return display if is_finished() else display.drop(columns=display.filter(like="differ").columns)


def _table_1(table: pd.DataFrame) -> None:
    show_conclusion(text.table_1_verdict(table))
    show_chart(
        figures.means_figure(table, marked=is_finished()), "table-1", alt="The published means against ours"
    )
    st.dataframe(_unmarked(text.table_1_display(table)), hide_index=True, height="content")
    st.caption(_ERRORS)
    csv_button("Table 1 as CSV", lambda: table, "table-1", help="Our values and the published ones, as CSV.")


def _table_2(table: pd.DataFrame) -> None:
    show_conclusion(text.table_2_verdict(table))
    st.dataframe(_unmarked(text.table_2_display(table)), hide_index=True, height="content")
    st.caption(_ERRORS)
    csv_button("Table 2 as CSV", lambda: table, "table-2", help="Our values and the published ones, as CSV.")


def _figure_1(samples: pd.DataFrame) -> None:
    for column, (n, of_size) in zip(st.columns(2), samples.groupby("n"), strict=True):
        for panel, (bandwidth, part) in enumerate(of_size.groupby("bandwidth")):
            laws = {
                f"variance {law}": rows["selr"].to_numpy()
                for law, rows in part.groupby("variance", sort=False)
            }
            title = f"n = {n}, h = {bandwidth:.3f}"
            with column:
                st.markdown(f"**{title}**")
                figure = figures.laws_figure(laws, height=250)
                show_chart(figure, f"figure-1-{n}-{panel}", alt=f"Null distribution functions at {title}")
    csv_button("Figure 1 as CSV", lambda: samples, "figure-1", help="Every simulated statistic, as CSV.")


def _figure_2(study: NullStudy) -> None:
    show_conclusion(
        f"Matching the mean and variance gives d0 = {study.d0:.2f} degrees of freedom and the scale "
        f"r0 = {study.r0:.2f}."
    )
    st.markdown(
        f"The published d0 is {FIGURE_2_DEGREES_OF_FREEDOM}; Theorem 4 gives "
        f"{study.df:.2f} and {study.scale:.2f}. From 100 samples, d0 is uncertain by about a fifth."
    )
    figure = figures.scaled_figure(study, FIGURE_2_DEGREES_OF_FREEDOM)
    show_chart(figure, "figure-2", alt="The scaled statistic's distribution function against chi-square")
    csv_button(
        "Figure 2 as CSV", lambda: study.samples, "figure-2", help="Every simulated statistic, as CSV."
    )


def _power(number: int, tables: dict[tuple[float, ...] | None, pd.DataFrame]) -> None:
    choices = {
        f"The paper's {pair[0]:g} and {pair[1]:g}" if pair else "Both set to size 5%": table
        for pair, table in tables.items()
    }
    table = choices[
        st.radio(
            "Critical values of SELR and the F-type test",
            list(choices),
            horizontal=True,
            key=f"critical_{number}",
            help="The paper's are from its Table 2. They give the two tests different sizes, seen at 0.",
        )
    ]
    for panel, (variance, part) in enumerate(table.groupby("variance", sort=False)):
        if panel % 2 == 0:
            columns = st.columns(2)
        with columns[panel % 2]:
            st.markdown(f"**Variance {escape(variance)}**")
            figure = figures.power_figure(part, "r", None, height=300)
            show_chart(figure, f"figure-{number}-{panel}", alt=f"Power with variance {variance}")
            if is_finished():
                st.caption(escape(" ".join(text.power_verdict(part))))
    csv_button(f"Figure {number} as CSV", lambda: table, f"figure-{number}", help="These curves, as CSV.")


def _power_item(number: int, title: str, claim: str) -> Item:
    about = (
        f"{claim} The paper prints no numbers for this figure, so the effect sizes are ours. "
        "Bands are 95% Monte Carlo intervals."
    )
    return Item(title, about, partial(paper.power_figure, number), partial(_power, number))


ITEMS = {
    "Table 1": Item(
        "the statistic's mean and spread under the null",
        "They should change with the bandwidth h, and hardly at all with c1. We reproduce that, but not the "
        "level: in long runs the published means lie about 9% below what the paper's formula gives, and "
        "over 25% below in places. Nothing here is tuned towards them.",
        paper.table_1,
        _table_1,
    ),
    "Table 2": Item(
        "how often each test rejects a true null",
        "At fixed critical values, SELR's size should stay level as c1 grows, while the F-type test's "
        "climbs. The paper chose its critical values from 100 samples, so our sizes need not equal its own.",
        paper.table_2,
        _table_2,
    ),
    "Figure 1": Item(
        "the null distribution under three variances",
        "The curves in a panel should nearly coincide. Ours share their random numbers, so a gap between "
        "them comes from the variance and less from chance.",
        paper.figure_1,
        _figure_1,
    ),
    "Figure 2": Item(
        "the scaled statistic against a chi-square",
        "With n = 800, h = 0.340 and c1 = 1, the scaled statistic should follow a chi-square closely.",
        paper.figure_2,
        _figure_2,
    ),
    "Figure 3": _power_item(
        3, "power against a line, n = 200", "With a(u) = size × (u − 0.5), SELR should lead as c1 grows."
    ),
    "Figure 4": _power_item(
        4,
        "power against two waves, n = 200",
        "With a(u) = size × (2 sin²(2πu) − 1), the paper finds that the F-type test can lead under even "
        "noise, and loses as c1 grows. Here that lead is small, and takes many replications to see.",
    ),
    "Figure 5": _power_item(
        5, "power against a line, n = 800", "With a(u) = size × (u − 0.5), SELR should lead as c1 grows."
    ),
}
