"""The paper's tables and figures: what each shows, its study, and how it is drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages._common.charts import csv_button, show_chart, show_table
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
    label: str
    title: str
    about: str
    plan: Callable[[int, int], Study[Any]]
    draw: Callable[[str, Any], None]  # with `about`


def _unmarked(display: pd.DataFrame) -> pd.DataFrame:
    """Which cells differ is a conclusion too."""
    return display if is_finished() else display.drop(columns=display.filter(like="differ").columns)


def _numbers(name: str, table: pd.DataFrame, display: pd.DataFrame | None = None, said: str = "") -> None:
    with st.expander("The numbers"):
        if display is not None:
            st.caption(escape(f"{said * is_finished()} {_ERRORS}"))
            show_table(_unmarked(display))
        csv_button(f"{name} as CSV", lambda: table, name.lower().replace(" ", "-"), help="With every digit.")


def _table_1(about: str, table: pd.DataFrame) -> None:
    show_conclusion(text.means_verdict(table))
    figure = figures.means_figure(table)
    show_chart(figure, "table-1", alt="The statistic's mean as the noise grows uneven")
    st.caption(escape(f"Each line is one bandwidth. {text.table_1_verdict(table) * is_finished()} {about}"))
    _numbers("Table 1", table, text.table_1_display(table))


def _table_2(about: str, table: pd.DataFrame) -> None:
    show_conclusion(text.false_alarms_verdict(table))
    show_chart(figures.sizes_figure(table), "table-2", alt="False alarms of both tests")
    st.caption(about)
    _numbers("Table 2", table, text.table_2_display(table), text.table_2_verdict(table))


def _figure_1(about: str, samples: pd.DataFrame) -> None:
    panels = {f"n = {n}, h = {width:.3f}": part for (n, width), part in samples.groupby(["n", "bandwidth"])}
    title = st.selectbox(
        "Rows and bandwidth", list(panels), width=260, help="The paper has a panel for each."
    )
    laws = {
        f"variance {law}": rows["selr"].to_numpy()
        for law, rows in panels[title].groupby("variance", sort=False)
    }
    show_chart(
        figures.laws_figure(laws, height=290), "figure-1", alt=f"Null distribution functions at {title}"
    )
    st.caption(about)
    _numbers("Figure 1", samples)


def _figure_2(about: str, study: NullStudy) -> None:
    show_conclusion(
        f"The closest chi-square has {study.d0:.2f} degrees of freedom; the paper found "
        f"{FIGURE_2_DEGREES_OF_FREEDOM}."
    )
    figure = figures.scaled_figure(study, FIGURE_2_DEGREES_OF_FREEDOM)
    show_chart(figure, "figure-2", alt="The scaled statistic's distribution function against chi-square")
    st.caption(
        f"{about} Our scale is {study.r0:.2f}. Theory gives {study.scale:.2f} and {study.df:.2f} degrees of "
        "freedom, which 100 samples leave uncertain by about a fifth."
    )
    _numbers("Figure 2", study.samples)


def _power(number: int, about: str, tables: dict[tuple[float, ...] | None, pd.DataFrame]) -> None:
    choices = {
        f"The paper's {pair[0]:g} and {pair[1]:g}" if pair else "Both set to size 5%": table
        for pair, table in sorted(tables.items(), key=lambda item: item[0] is not None)
    }
    with st.container(horizontal=True):
        chosen = st.selectbox(
            "Critical values",
            list(choices),
            key=f"critical_{number}",
            help="The paper's are from its Table 2. They give the two tests different sizes, seen at 0.",
        )
        table = choices[chosen]
        variances = list(table["variance"].unique())
        variance = st.selectbox(
            "Variance of the noise", variances, len(variances) - 1, help="The paper has a panel for each."
        )
    part = table[table["variance"] == variance]
    show_conclusion(" ".join(text.power_verdict(part)))
    figure = figures.power_figure(part, "r", None, height=330, bands=is_finished())
    show_chart(figure, f"figure-{number}", alt=f"Power with variance {variance}")
    st.caption(about)
    _numbers(f"Figure {number}", table)


def _power_item(number: int, label: str, claim: str) -> Item:
    about = (
        f"{claim} The paper prints no effect sizes, so these are ours. Bands are 95% Monte Carlo intervals."
    )
    return Item(label, label.lower(), about, partial(paper.power_figure, number), partial(_power, number))


_LINE = "With a(u) = size × (u − 0.5), SELR should lead as the noise grows uneven."
ITEMS = {
    "Figure 3": _power_item(3, "Power under uneven noise", _LINE),
    "Table 2": Item(
        "False alarms",
        "false alarms under uneven noise",
        "There is nothing to find, so a flat line is what counts. Each point averages over the paper's "
        "sample sizes and its fixed critical values, which aim at several levels.",
        paper.table_2,
        _table_2,
    ),
    "Table 1": Item(
        "The statistic's mean",
        "the statistic's mean under the null",
        "In long runs the published means lie about 9% below what the paper's formula gives. Nothing here "
        "is tuned towards them.",
        paper.table_1,
        _table_1,
    ),
    "Figure 1": Item(
        "Its null distribution",
        "the null distribution under three variances",
        "The curves should nearly coincide. Ours share their random numbers, so a gap between them comes "
        "from the variance and less from chance.",
        paper.figure_1,
        _figure_1,
    ),
    "Figure 2": Item(
        "Against chi-square",
        "the scaled statistic against a chi-square",
        "Here n = 800, h = 0.340 and c1 = 1.",
        paper.figure_2,
        _figure_2,
    ),
    "Figure 4": _power_item(
        4,
        "Power for waves",
        "With a(u) = size × (2 sin²(2πu) − 1), the F-type test can lead under even noise.",
    ),
    "Figure 5": _power_item(5, "Power with 800 rows", _LINE),
}
