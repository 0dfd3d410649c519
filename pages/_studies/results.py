"""Draws a null study or a power study, finished or not."""

import math

import streamlit as st

from pages._common.charts import csv_button, show_chart
from pages._studies.runner import show_conclusion
from selr_core._report.charts import study_figures as figures
from selr_core._report.text import study_text as text
from selr_core._report.wording import percent
from selr_core._studies.null import NullStudy
from selr_core._studies.power import PowerStudy

_FEWEST_EXCEEDING = 4  # with fewer null samples above a critical value, its interval has no upper end
_CHARTS = {
    "Histogram": figures.histogram_figure,
    "Distribution function": figures.distribution_figure,
    "Q-Q plot": figures.quantile_figure,
}


def show_null_distribution(study: NullStudy, *, null_holds: bool = True) -> None:
    show_conclusion(text.size_verdict(study, null_holds=null_holds))
    for tab, (title, figure) in zip(st.tabs(list(_CHARTS)), _CHARTS.items(), strict=True):
        with tab:
            show_chart(
                figure(study),
                f"null-{title.split()[0].lower()}",
                alt=f"{title} of the simulated statistic against two chi-square laws",
            )
    st.caption(
        f"Asymptotically, {study.scale:.2f} times the statistic is chi-square with {study.df:.2f} degrees of "
        f"freedom. Matching the simulated mean and variance instead gives the scale r0 = {study.r0:.2f} and "
        f"d0 = {study.d0:.2f} degrees of freedom. The bandwidth averaged {study.bandwidth:.3g}."
    )


def show_laws(study: NullStudy) -> None:
    """Each statistic's distribution function under every law of the errors."""
    show_conclusion(text.laws_verdict(study))
    statistics = [statistic for statistic in figures.STATISTIC_NAMES if f"{statistic}_rate" in study.table]
    for column, statistic in zip(st.columns(len(statistics)), statistics, strict=True):
        samples = {law: part[statistic].to_numpy() for law, part in study.samples.groupby("law", sort=False)}
        with column:
            show_chart(
                figures.laws_figure(samples, statistic),
                f"null-laws-{statistic}",
                alt=f"Distribution function of the {figures.STATISTIC_NAMES[statistic]} under each law",
            )


def show_null_numbers(study: NullStudy) -> None:
    st.dataframe(text.laws_table(study))
    st.caption("Brackets hold 95% Monte Carlo intervals.")
    csv_button("Simulated statistics", lambda: study.samples, "null-study", help="Every replication, as CSV.")


def show_power(study: PowerStudy, *, target: float | None = None) -> None:
    """Power against the effect size; or, with a `target` power, against the number of rows."""
    sentences = (
        [text.reach_verdict(study.table), *text.power_verdict(study.table)]
        if target is None
        else text.rows_verdict(study, target)
    )
    if study.calibrated and study.replications * study.level < _FEWEST_EXCEEDING:
        needed = math.ceil(_FEWEST_EXCEEDING / study.level)
        sentences = [f"A verdict needs at least {needed:,} replications, to pin down the critical values."]
    show_conclusion("\n".join(sentences))
    along, guide = ("r", study.level) if target is None else ("n", target)
    show_chart(
        figures.power_figure(study.table, along, guide),
        "power",
        alt="Power of SELR and of the F-type test, with Monte Carlo bands",
    )
    basis = (
        f"Each test's critical value makes it reject {percent(study.level)} of samples with no effect."
        if study.calibrated
        else "The critical values are fixed, so the two tests may reject different shares with no effect."
    )
    caption = f"Both tests see the same samples. {basis} Bands are 95% Monte Carlo intervals."
    if study.table["theorem5"].notna().any():
        caption += " Theorem 5 is for large samples and ignores what smoothing loses: it often runs high."
    st.caption(caption)


def show_power_numbers(study: PowerStudy) -> None:
    st.dataframe(text.power_table(study), hide_index=True)
    csv_button("Power table", lambda: study.table, "power-study", help="These numbers in full, as CSV.")
