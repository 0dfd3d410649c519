"""Choosing the bandwidth."""

import numpy as np
import streamlit as st

from pages._state import control, current, number_field, update
from pages._text import escape, progress_bar
from selr_core._report.runs import run_cv, run_guide
from selr_core._report.wording import Names, number

METHODS = {
    "automatic": "Automatic",
    "cv": "Cross-validation",
    "rule": "The paper's rule",
    "manual": "By hand",
    "multiscale": "Multi-scale",
}
_STEPS = 40


def bandwidth_controls(names: Names) -> None:
    analysis = current()
    slider, method = st.columns([5, 2], gap="medium")
    with slider:
        width = current_width()
        _slider(width, names)
    with method:
        control(
            st.selectbox,
            "Chosen by",
            key="bandwidth_method",
            value=analysis.bandwidth_method,
            on_change=lambda way: update(bandwidth_method=way, bandwidth=width if way == "manual" else None),
            options=METHODS,
            format_func=METHODS.get,
            filter_mode=None,
            help=(
                "**Automatic** suits most data. **Cross-validation** picks the width that predicts best. "
                "**The paper's rule** is c × n^(−2/9) times the range of U. **Multi-scale** tests several "
                "widths at once and allows for having done so; its curves use the automatic width."
            ),
        )
    if analysis.bandwidth_method == "rule":
        with st.container(width=220):
            number_field("The rule's constant c", "rule_constant", 0.25, "Larger is smoother.")


def current_width() -> float:
    """The bandwidth of the curves."""
    analysis = current()
    if analysis.bandwidth_method == "manual" and analysis.bandwidth is not None:
        return analysis.bandwidth
    if analysis.bandwidth_method == "cv":
        with progress_bar("Cross-validating") as progress:
            return run_cv(analysis, progress).bandwidth
    guide = run_guide(analysis)
    return analysis.rule_constant * guide.rule if analysis.bandwidth_method == "rule" else guide.automatic


def _slider(width: float, names: Names) -> None:
    guide = run_guide(current())
    steps = [float(f"{step:.2g}") for step in np.geomspace(guide.smallest, guide.largest, _STEPS)]
    stops = {number(stop): stop for stop in [*steps, float(f"{guide.automatic:.3g}"), width]}
    control(
        st.select_slider,
        escape(f"Bandwidth, in {'days' if names.dated else f'units of {names.u}'}"),
        key="bandwidth",
        value=number(width),
        on_change=lambda stop: update(bandwidth_method="manual", bandwidth=stops[stop]),
        options=sorted(stops, key=stops.__getitem__),
        help=(
            "How far each point of a curve looks to either side. Narrow follows fine detail, and noise with "
            "it. Wide is steadier, but blurs quick changes."
        ),
    )
