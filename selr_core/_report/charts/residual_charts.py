"""Charts of what a fit leaves unexplained."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from selr_core._fit.result import FitResult
from selr_core._report.charts.style import GREY, ORANGE, Chart, new_figure
from selr_core._report.charts.style import line as trace
from selr_core._report.charts.traces import (
    MOST_POINTS,
    band,
    points,
    sample,
    scale_to_rows,
)
from selr_core._report.names import Names

_MOST_BINS = 40


def _binned_residuals(fit: FitResult, column: str, axis: str, title: str) -> Chart:
    """A yes/no outcome's single residuals lie on two lines, whatever the fit."""
    rows = fit.residuals.dropna(subset="residual")
    bins = rows.groupby(np.ceil(min(np.sqrt(len(rows)) / 2, _MOST_BINS) * rows[column].rank(pct=True)))
    at, reach = pd.Index(bins[column].mean()), 2 * bins["residual"].sem().fillna(0)
    figure = new_figure(axis, "Average residual", height=390)
    figure.add_trace(band(-reach.set_axis(at), reach.set_axis(at), "Two standard errors", 0.2, GREY))
    figure.add_trace(points(at, bins["residual"].mean(), name="A bin's average", size=8, opacity=1))
    caption = (
        "Most averages should lie in the shading. A run of them on one side is a shape that the fit misses."
    )
    return Chart(
        f"residuals-{column}", title, caption, figure.update_yaxes(zeroline=True, zerolinecolor=GREY)
    )


def residual_charts(fit: FitResult, names: Names) -> list[Chart]:
    if fit._by_level:  # each level's residuals average zero
        return _charts(replace(fit, residuals=fit.residuals.assign(u=0.0)), names)[1:]
    along_u, *others = _charts(fit, names)
    return [replace(along_u, caption=along_u.caption + scale_to_rows(along_u.figure, fit, names)), *others]


def _charts(fit: FitResult, names: Names) -> list[Chart]:
    if names.event is not None:
        return [
            _binned_residuals(fit, "u", names.u, f"Residuals along {names.u}"),
            _binned_residuals(fit, "fitted", "Fitted probability", "Residuals against the fit"),
        ]
    residuals = fit.residuals.assign(previous=fit.residuals["residual"].shift()).dropna(subset="residual")
    rows, sampled = sample(residuals)

    def against(column: str, axis: str, title: str, caption: str) -> Chart:
        figure = new_figure(axis, "Residual", height=390).add_trace(points(rows[column], rows["residual"]))
        figure.update_yaxes(zeroline=True, zerolinecolor=GREY)
        return Chart(f"residuals-{column}", title, caption + sampled, figure)

    return [
        against(
            "u",
            names.u,
            f"Residuals along {names.u}",
            "Waves mean that the curves are too smooth. A changing spread does no harm.",
        ),
        against(
            "fitted",
            f"Fitted {names.y}",
            "Residuals against the fit",
            "A bend suggests transforming a column. Points far from the rest are outliers.",
        ),
        against(
            "previous",
            "Residual of the row before",
            "Each residual against the one before",
            "A tilted cloud means that neighbouring rows are not independent.",
        ),
        quantile_chart(fit, "residuals-quantiles"),
    ]


def quantile_chart(fit: FitResult, name: str = "residuals-shape") -> Chart:
    ordered = np.sort(fit.residuals["residual"].dropna().to_numpy())
    ranks = np.unique(np.linspace(0, len(ordered) - 1, MOST_POINTS).round().astype(int))
    normal = ndtri((ranks + 0.5) / len(ordered))
    figure = new_figure("Normal quantile", "Residual", height=390).add_trace(points(normal, ordered[ranks]))
    low, middle, high = np.quantile(ordered, [0.25, 0.5, 0.75])
    ends = normal[[0, -1]]
    reference = pd.Series(middle + ends * (high - low) / (2 * ndtri(0.75)), ends)
    figure.add_trace(trace(reference, "Normal errors", ORANGE, "dash").update(showlegend=False))
    caption = "A bow means skew, and an S means heavy tails. No test here needs the errors to be normal."
    if len(ranks) < len(ordered):
        caption += f" {len(ranks):,} evenly ranked points of {len(ordered):,} are drawn."
    return Chart(name, "The shape of the residuals", caption, figure)
