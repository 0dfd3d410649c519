"""Draws a null study or a power study, finished or not."""

import math

import streamlit as st

from pages._common.charts import csv_button, show_chart, show_table
from pages._common.text import escape
from pages._studies.runner import is_finished, is_running, show_cautions, show_conclusion
from selr_core._report.charts import study_figures as figures
from selr_core._report.names import Names
from selr_core._report.text import study_text as text
from selr_core._report.wording import percent
from selr_core._studies.null import NullStudy
from selr_core._studies.power import PowerStudy

_FEWEST_EXCEEDING = 4  # with fewer null samples above a critical value, its interval has no upper end
_HEIGHT = 390
_DETAILS = "The numbers, and the theory"


def show_null_distribution(
    about: str, names: Names, several: bool, null_holds: bool, study: NullStudy
) -> None:
    show_conclusion(text.size_verdict(study, null_holds=null_holds))
    figure = figures.histogram_figure(study).update_layout(height=_HEIGHT)
    show_chart(
        figure, "null-histogram", alt="Histogram of the simulated statistic against two chi-square laws"
    )
    width = f"a bandwidth of {names.width(study.bandwidth)}"
    scale = f"the widest windows among the scales that the test tries, with {width}" if several else width
    st.caption(escape(f"{about} {study.replications:,} replications. The statistic is for {scale}."))
    show_cautions()
    if len(study.table) > 1:
        st.subheader("Does it stay put when the errors change?", anchor=False)
        _show_laws(study)
    if is_running():
        return
    with st.expander(_DETAILS):
        st.markdown(
            f"With endless rows, {study.scale:.2f} times the statistic is chi-square with {study.df:.2f} "
            f"degrees of freedom. The closest chi-square matches the simulated mean and variance: it has the "
            f"scale r0 = {study.r0:.2f} and d0 = {study.d0:.2f} degrees of freedom."
        )
        others = {"distribution": figures.distribution_figure, "quantiles": figures.quantile_figure}
        for column, (name, draw) in zip(st.columns(2), others.items(), strict=True):
            with column:
                show_chart(
                    draw(study), f"null-{name}", alt=f"The statistic's {name} against two chi-square laws"
                )
        show_table(text.laws_table(study).reset_index())
        st.caption("Brackets hold 95% Monte Carlo intervals.")
        csv_button(
            "Simulated statistics", lambda: study.samples, "null-study", help="Every replication, as CSV."
        )


def _show_laws(study: NullStudy) -> None:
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


def show_power(about: str, target: float | None, study: PowerStudy) -> None:
    """Power against the effect size; or, with a `target` power, against the number of rows."""
    first, *others = (
        [text.reach_verdict(study.table), *text.power_verdict(study.table)]
        if target is None
        else text.rows_verdict(study, target)
    )
    if too_few := study.calibrated and study.replications * study.level < _FEWEST_EXCEEDING:
        needed = math.ceil(_FEWEST_EXCEEDING / study.level)
        first, others = f"A verdict needs at least {needed:,} replications.", []
    show_conclusion(first)
    along, guide = ("r", study.level) if target is None else ("n", target)
    bands = is_finished() and not too_few
    figure = figures.power_figure(study.table, along, guide, height=_HEIGHT, bands=bands)
    show_chart(figure, "power", alt="Power of SELR and of the F-type test")
    st.caption(escape(" ".join([about, f"{study.replications:,} replications.", *others * is_finished()])))
    show_cautions()
    if is_running():
        return
    with st.expander(_DETAILS):
        basis = (
            f"Each test's critical value makes it reject {percent(study.level)} of samples with no effect."
            if study.calibrated
            else "The critical values are fixed, so the two tests may reject different shares with no effect."
        )
        theory = "Theorem 5 is the paper's formula for large samples. It ignores what smoothing loses."
        st.markdown(
            f"The F-type test is SELR's classical rival, and sees the same samples. {basis} Bands and "
            "brackets are 95% Monte Carlo intervals. "
            f"{theory * bool(study.table['theorem5'].notna().any())}"
        )
        show_table(text.power_table(study))
        csv_button("Power table", lambda: study.table, "power-study", help="These numbers in full, as CSV.")
