"""Choosing the bandwidth."""

import numpy as np
import streamlit as st

from pages._common.progress import progress_bar
from pages._common.state import control, current, number_field, update
from pages._common.text import escape
from selr_core._analysis.runs import as_tested, run_guide, run_width
from selr_core._model.bandwidth import BandwidthGuide
from selr_core._report.names import Names

METHODS = {
    "adaptive": "Adaptive (recommended)",
    "automatic": "Automatic",
    "cv": "Cross-validation",
    "rule": "The paper's rule",
    "manual": "By hand",
    "multiscale": "Multi-scale",
}
_STEPS = 40


def bandwidth_controls(names: Names, *, testing: bool) -> None:
    analysis = as_tested(current()) if testing else current()
    with progress_bar("Cross-validating") as progress:
        width = run_width(analysis, progress)
    _slider(width, run_guide(analysis), names, adaptive=analysis.bandwidth_method == "adaptive")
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
            "**Adaptive** tries every scale from one straight line down to narrow windows, allows for having "
            "done so, and gives each curve its own smoothness. The others are the paper's method, with one "
            "width. **Automatic** sets it by a rule of thumb. **Cross-validation** picks the one that "
            "predicts best. **The paper's rule** is c × n^(−2/9) times the range of U. **Multi-scale** "
            "tests several at once; its curves use the automatic one."
        ),
    )
    if analysis.bandwidth_method == "rule":
        number_field("The rule's constant c", "rule_constant", 0.25, "Larger is smoother.")


def _slider(width: float, guide: BandwidthGuide, names: Names, *, adaptive: bool) -> None:
    steps = [float(f"{step:.2g}") for step in np.geomspace(guide.smallest, guide.largest, _STEPS)]
    shown = "adaptive" if adaptive else names.width(width)
    stops = {names.width(stop): stop for stop in [*steps, float(f"{guide.automatic:.3g}")]} | {shown: width}
    control(
        st.select_slider,
        "Bandwidth" if names.dated else escape(f"Bandwidth ({names.u})"),
        key="bandwidth",
        value=shown,
        on_change=lambda stop: update(bandwidth_method="manual", bandwidth=stops[stop]),
        options=sorted(stops, key=stops.__getitem__),
        help=(
            "How far each point of a curve looks to either side, in the units of U. Narrow follows fine "
            "detail, and noise with it. Wide is steadier, but blurs quick changes. Moving "
            "the slider sets one width by hand."
        ),
    )
