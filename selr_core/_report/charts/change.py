"""The contrast that a test found, drawn over its curve."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selr_core._fit.result import FitResult
from selr_core._report.charts.style import PURPLE, faded, line
from selr_core._report.charts.traces import whiskers
from selr_core._report.extent import positions, read_off
from selr_core._report.names import Names
from selr_core._report.text.change import shown_change
from selr_core._test.result import SelrResult


def add_change(
    figure: go.Figure,
    fit: FitResult,
    test: SelrResult,
    term: str,
    names: Names,
    null: pd.Series,
    scaled_to: list[Any],
) -> str:
    """A thick line for the contrast, a thin one for what it is measured from, and a whisker for its
    interval. They are laid about `null`, the dashed line. Gives the caption's sentence."""
    if (found := shown_change(test, fit, term)) is None:
        return ""
    u, ends = fit.residuals["u"], pd.Index([found.start, found.end])
    at = (
        ends
        if found.contrast == "trend"
        else ends.append(null.index[(null.index > ends[0]) & (null.index < ends[1])])
    )
    at, trend = at.sort_values(), found.contrast == "trend"
    first, last = positions(ends)
    # The whole contrast averages zero over the rows, as the curve less its dashed line does.
    shape = (
        (positions(u) - first) / (last - first)
        if trend
        else u.between(*test.change.loc[term, ["start", "end"]])
    )
    is_centred = test.hypothesis[term] in ("constant", "linear")
    base = null - found.estimate * np.mean(shape) * is_centred
    contrast = pd.Series(read_off(base, at) + found.estimate * (np.arange(2) if trend else 1), at)
    place = pd.Index([found.end if trend else found.start + (found.end - found.start) / 2])
    estimate, lower, upper = (
        names.shown(term, read_off(base, place) + size) for size in (found.estimate, found.lower, found.upper)
    )
    if is_centred:
        reference = pd.Series(read_off(base, at), at) if trend else base
        figure.add_trace(
            line(names.shown(term, reference), "", PURPLE).update(
                line_width=1, showlegend=False, hoverinfo="skip"
            )
        )
    label = (
        f"{'Trend' if trend else 'Average' if found.contrast == 'average' else 'This stretch'}, with 95% CI"
    )
    figure.add_trace(
        line(names.shown(term, contrast), label, faded(PURPLE, 0.45)).update(
            line_width=7, legendrank=3, hoverinfo="skip"
        )
    )
    figure.add_trace(whiskers(place, (estimate, lower, upper), PURPLE).update(hoverinfo="skip"))
    scaled_to += [names.shown(term, contrast), lower, upper]
    guide = "the thin line" if is_centred else "the dashed line"
    return f" The whisker is the {found.contrast}'s interval, measured from {guide}."
