"""Charts of the Learn page's lessons: one sample to look at, and rates over many."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selr_core._learn.lessons import Detections, Example
from selr_core._report.charts.style import BLUE, GREEN, GREY, ORANGE, PINK, faded, line, new_figure
from selr_core._report.wording import percent
from selr_core._studies.null import NullStudy

_LOOKS = ((ORANGE, "dash"), (BLUE, "solid"))  # the last of those drawn is always blue


def sample_figure(sample: Example, fits: Sequence[str] = (), reach: float | None = None) -> go.Figure:
    """With `reach`, the Y axis ends there, and rows beyond it are drawn as arrows at its edge."""
    figure = new_figure("U", "Y", height=210 + 70 * len(fits))
    points = sample.points if reach is None else sample.points.clip(-reach, reach)
    beyond = points != sample.points
    marker = {"color": faded(GREY, 0.6), "size": 4}
    figure.add_scatter(
        x=points.index[~beyond], y=points[~beyond], mode="markers", marker=marker, showlegend=False
    )
    if beyond.any():
        far = points[beyond]
        arrows = {"color": GREY, "size": 9, "symbol": [f"triangle-{'up' if y > 0 else 'down'}" for y in far]}
        figure.add_scatter(x=far.index, y=far, mode="markers", marker=arrows, showlegend=False)
    figure.add_trace(line(sample.truth, "Truth", GREEN, "dot"))
    for name, (colour, dash) in zip(fits, _LOOKS[-len(fits) :], strict=False):
        figure.add_trace(line(sample.curves[name], name, colour, dash))
    if reach is not None:
        figure.update_yaxes(range=[-1.08 * reach, 1.08 * reach])
    return figure.update_layout(hovermode=False, showlegend=len(fits) > 1, xaxis_range=[-0.02, 1.02])


def bandwidths_figure(study: Detections) -> go.Figure:
    return _rates_figure({"SELR": study.table.droplevel("case")}, "Bandwidth", "Wave detected", top=1)


def halves_figure(data: pd.DataFrame, column: str, title: str) -> go.Figure:
    """Y against a column where U is low and where it is high, each with its own straight line."""
    figure = new_figure(title, "Y", height=320)
    sides = {"Low U": data[data["u"] < 0.5], "High U": data[data["u"] >= 0.5]}
    for (name, rows), colour, symbol in zip(
        sides.items(), (PINK, GREY), ("circle", "triangle-up"), strict=True
    ):
        marker = {"color": faded(colour, 0.7), "size": 6, "symbol": symbol}
        figure.add_scatter(x=rows[column], y=rows["y"], mode="markers", marker=marker, name=name)
        ends = rows[column].agg(["min", "max"]).to_numpy()
        straight = pd.Series(np.polyval(np.polyfit(rows[column], rows["y"], 1), ends), ends)
        figure.add_trace(line(straight, name, colour).update(showlegend=False))
    return figure.update_layout(hovermode=False)


def effects_figure(curves: Mapping[str, pd.Series]) -> go.Figure:
    figure = new_figure("U", "Effect of X", height=320)
    for (name, curve), (colour, dash) in zip(curves.items(), _LOOKS, strict=True):
        figure.add_trace(line(curve, name, colour, dash))
    return figure.update_layout(hovermode=False)


def methods_figure(study: Detections, y_title: str) -> go.Figure:
    by_method = study.table.groupby("method", sort=False)
    rates = {str(method): table.droplevel("method") for method, table in by_method}
    return _rates_figure(rates, "", y_title, top=1)


def false_alarms_figure(study: NullStudy) -> go.Figure:
    rates = {
        name: study.table.rename(
            columns={f"{test}_{part}": part for part in ("rate", "rate_low", "rate_high")}
        )
        for test, name in (("f_test", "F test"), ("selr", "SELR"))
    }
    top = max(2 * study.level, *(table["rate_high"].max() for table in rates.values()))
    figure = _rates_figure(rates, "", "False alarms", top)
    return figure.add_hline(
        study.level,
        line={"color": GREEN, "dash": "dot", "width": 2},
        name=f"The promised {percent(study.level)}",
        showlegend=True,
    )


def _rates_figure(rates: Mapping[str, pd.DataFrame], x_title: str, y_title: str, top: float) -> go.Figure:
    """Side by side, a bar for each row of each table of rate, rate_low and rate_high."""
    figure = new_figure(x_title, y_title, height=380)
    for (name, table), (colour, dash) in zip(rates.items(), _LOOKS[-len(rates) :], strict=True):
        rate, high = table["rate"], table["rate_high"]
        shared = {"x": list(table.index), "offsetgroup": name, "legendgroup": name, "hoverinfo": "skip"}
        figure.add_bar(
            y=rate,
            error_y={"array": high - rate, "arrayminus": rate - table["rate_low"], "color": GREY, "width": 3},
            name=name,
            marker={"color": faded(colour, 0.55), "pattern": {"shape": "" if dash == "solid" else "/"}},
            showlegend=len(rates) > 1,
            **shared,
        )
        labels = [f"{value:.0%}" for value in rate]
        figure.add_scatter(
            y=high, text=labels, mode="text", textposition="top center", showlegend=False, **shared
        )
    figure.update_xaxes(type="category", tickangle=0, labelalias=_in_two_lines(table.index))
    figure.update_yaxes(range=[0, 1.12 * top], tickformat=".0%")
    return figure.update_layout(scattermode="group", bargap=0.3, scattergap=0.3)


def _in_two_lines(labels: pd.Index) -> dict[str, str]:
    return {label: label.replace(" ", "<br>", 1) for label in labels}
