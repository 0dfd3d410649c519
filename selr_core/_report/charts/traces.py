"""The parts that charts along U share: bands, points, the strip of rows, and axes scaled to the data."""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selr_core._data.wording import count
from selr_core._fit.result import FitResult
from selr_core._report.charts.style import BLUE, GREY, faded
from selr_core._report.extent import in_view, positions, runs_of
from selr_core._report.names import Names, row_repeats
from selr_core._report.wording import number

MOST_POINTS = 2000  # more only blacken a chart, and slow the browser
_BINS = 40
_MILLISECOND = pd.Timedelta(milliseconds=1)  # Plotly measures dates in these
_DAY = pd.Timedelta(days=1)
_PADDING = 0.08  # of an axis, at each end
_MOST_TICKS = 8
# Every panel of a fit shows the same one, and a million rows take a while to bin.
_HISTOGRAMS: WeakKeyDictionary[FitResult, dict[str, Any]] = WeakKeyDictionary()


def band(lower: pd.Series, upper: pd.Series, name: str, opacity: float, colour: str = BLUE) -> go.Scatter:
    """One outline for each unbroken stretch, so that no gap is painted over."""
    x: list[Any] = []
    y: list[Any] = []
    for start, stop in runs_of(np.isfinite(lower.to_numpy()) & np.isfinite(upper.to_numpy())):
        at = list(lower.index[start:stop])
        x += [*at, *at[::-1], None]
        y += [*lower.iloc[start:stop], *upper.iloc[start:stop][::-1], None]
    return go.Scatter(
        x=x, y=y, name=name, mode="none", fill="toself", fillcolor=faded(colour, opacity), hoverinfo="skip"
    )


def points(x: Any, y: Any, colour: str = BLUE, name: str | None = None, **style: Any) -> go.Scatter:
    marker = {"color": faded(colour, style.pop("opacity", 0.5)), "size": 5, **style}
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, name=name or "", showlegend=name is not None)


def whiskers(x: Any, heights: Iterable[Any], colour: str, name: str | None = None) -> go.Scatter:
    """From estimates and their limits."""
    estimate, lower, upper = heights
    reach = {"array": upper - estimate, "arrayminus": estimate - lower, "color": colour, "thickness": 2}
    return points(x, estimate, colour, name, size=9, opacity=1).update(error_y=reach)


def sample(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    if len(rows) <= MOST_POINTS:
        return rows, ""
    picked = np.random.default_rng(0).choice(len(rows), MOST_POINTS, replace=False)
    return rows.iloc[picked], f" A random {MOST_POINTS:,} of {len(rows):,} points are drawn."


def row_bars(fit: FitResult, opacity: float) -> go.Bar:
    if fit not in _HISTOGRAMS:
        _HISTOGRAMS[fit] = _histogram(fit.residuals["u"], row_repeats(fit))
    marker = {"color": faded(GREY, opacity), "line": {"width": 0}}
    return go.Bar(**_HISTOGRAMS[fit], name="Rows", marker=marker, hoverinfo="skip")


def _histogram(u: pd.Series, repeats: pd.Series) -> dict[str, Any]:
    edges = bin_edges(u, _BINS)
    widths: Any = edges[1:] - edges[:-1]  # numbers or spans of time
    return {
        "x": edges[:-1] + widths / 2,
        "y": np.histogram(positions(u), positions(edges), weights=repeats)[0]
        * np.asarray(widths[0] / widths),
        "width": np.asarray(widths / _MILLISECOND if u.dtype.kind == "M" else widths),
    }


def bin_edges(u: pd.Series, most: int) -> pd.Index:
    """No bin splits the step between values, or whole numbers would look like a comb."""
    start = u.min()
    unit: Any = _DAY if u.dtype.kind == "M" else 1.0
    axis = ((u - start) / unit).to_numpy(dtype=float)
    step = np.diff(np.unique(axis)).min()
    steps = np.round(axis.max() / step) + 1
    firsts = np.arange(0, steps, per_bin := np.ceil(steps / most))
    edges = (np.append(firsts[firsts <= steps - per_bin / 2], steps) - 0.5) * step
    return pd.Index(edges) * unit + start


def add_row_strip(figure: go.Figure, fit: FitResult) -> None:
    bars = row_bars(fit, 0.45)
    figure.add_trace(bars.update(yaxis="y2", showlegend=False))
    label = {"tickvals": [max(bars.y) / 2], "ticktext": ["rows"], "tickfont": {"size": 11}}
    figure.update_layout(
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.1, 1]},
        yaxis2={"domain": [0, 0.06], "showgrid": False, "zeroline": False, "fixedrange": True, **label},
    )


def scale_to_rows(figure: go.Figure, fit: FitResult, names: Names) -> str:
    """Gives the chart the analysis's one range of U, and says what that leaves out."""
    (low, high), u = fit._extent, fit.residuals["u"]
    figure.update_layout(xaxis_range=[low - (high - low) / 50, high + (high - low) / 50])
    if names.calendar:
        firsts = pd.date_range("2001", periods=12, freq="MS")
        figure.update_layout(
            xaxis_tickvals=firsts.day_of_year.tolist(), xaxis_ticktext=firsts.strftime("%b").tolist()
        )
    elif names.yearly:
        figure.update_layout(xaxis_tickformat="%b")
    if not (beyond := int(row_repeats(fit)[~in_view(fit, u)].sum())):
        return ""
    reach = f"{names.place(u.min())} to {names.place(u.max())}"
    return f" The axis leaves out {count(beyond, 'row')} in a thin tail: in all, {names.u} runs from {reach}."


def hide_unseen(figure: go.Figure, ratio: bool) -> None:
    """Takes out of the legend what lies wholly off the chart."""
    low, high = 10 ** np.array(figure.layout.yaxis.range) if ratio else figure.layout.yaxis.range
    for trace in figure.select_traces(lambda trace: trace.type == "scatter"):
        heights = np.array(trace.y, dtype=float)
        if not ((heights >= low).any() and (heights <= high).any()):
            trace.showlegend = False


def scale_to(figure: go.Figure, parts: Iterable[Any], *, ratio: bool = False) -> tuple[float, float]:
    """Fits the y axis to `parts`, and returns its ends. Ratios get a log axis."""
    values = np.concatenate([np.asarray(part, dtype=float) for part in parts])
    values = np.log10(values) if ratio else values
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    padding = _PADDING * (high - low or abs(high) or 1)
    low, high = low - padding, high + padding
    figure.update_layout(yaxis_range=[low, high])
    if not ratio:
        return low, high
    low, high = np.clip([low, high], -300, 300)
    ticks = _ratio_ticks(10**low, 10**high)
    figure.update_layout(yaxis={"type": "log", "tickvals": ticks, "ticktext": [number(t, 6) for t in ticks]})
    return 10**low, 10**high


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Round numbers, as many as can be read."""
    if high < 3 * low:
        unit = 10 ** np.floor(np.log10((high - low) / _MOST_TICKS))
        step = next(unit * size for size in (2, 5, 10) if high - low <= _MOST_TICKS * unit * size)
        return (step * np.arange(np.ceil(low / step), high / step)).tolist()
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)))
    for digits in (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,):
        ticks = [float(tick) for tick in np.outer(10**powers, digits).flat if low <= tick <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: -(-len(ticks) // _MOST_TICKS)]
