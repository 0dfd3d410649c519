"""Choosing the bandwidth."""

import numpy as np
import streamlit as st

from pages._common.progress import progress_bar
from pages._common.state import control, current, number_field, update
from pages._common.text import escape
from selr_core._analysis.runs import as_tested, run_guide, run_width
from selr_core._inference.results import BandwidthGuide
from selr_core._report.wording import Names

METHODS = {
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
    _slider(width, run_guide(analysis), names)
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
        number_field("The rule's constant c", "rule_constant", 0.25, "Larger is smoother.")


def _slider(width: float, guide: BandwidthGuide, names: Names) -> None:
    steps = [float(f"{step:.2g}") for step in np.geomspace(guide.smallest, guide.largest, _STEPS)]
    stops = {names.width(stop): stop for stop in [*steps, float(f"{guide.automatic:.3g}"), width]}
    control(
        st.select_slider,
        "Bandwidth" if names.dated else escape(f"Bandwidth ({names.u})"),
        key="bandwidth",
        value=names.width(width),
        on_change=lambda stop: update(bandwidth_method="manual", bandwidth=stops[stop]),
        options=sorted(stops, key=stops.__getitem__),
        help=(
            "How far each point of a curve looks to either side, in the units of U. Narrow follows fine "
            "detail, and noise with it. Wide is steadier, but blurs quick changes."
        ),
    )
