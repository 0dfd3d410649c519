"""Charts of a fit: the coefficient curves, the data along U, and the residuals."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from selr_core._data.design import INTERCEPT
from selr_core._inference.results import FitResult, SelrResult
from selr_core._likelihood.kernels import find_kernel
from selr_core._report.style import BLUE, GREEN, GREY, ORANGE, Chart, faded, line, new_figure
from selr_core._report.wording import Names, percent, sentence

MOST_POINTS = 2000
BANDS = ("simultaneous", "pointwise")
_BINS = 40
_MILLISECONDS_A_DAY = 86_400_000  # Plotly measures dates in these
_DAY = pd.Timedelta(days=1)


def band_caption(fit: FitResult, bands: Collection[str]) -> str:
    level = percent(fit.confidence)
    said = {
        "pointwise": f"The pointwise band holds the truth at any one place with {level} confidence.",
        "simultaneous": f"The simultaneous band holds the whole true curve with {level} confidence.",
    }
    if not bands or not fit.arguments["resamples"]:
        return ""
    off_centre = "Bands allow for the way that smoothing flattens peaks, so they are not centred on the line."
    return " ".join([*(text for band, text in said.items() if band in bands), off_centre])


def curve_chart(
    fit: FitResult,
    term: str,
    names: Names,
    *,
    bands: Collection[str] = ("simultaneous",),
    derivative: bool = False,
    test: SelrResult | None = None,
    truth: pd.DataFrame | None = None,
) -> Chart:
    source = fit.derivative if derivative else fit
    title, caption = names.curve(term), f"{sentence(names.meaning(term))}."
    if derivative:
        unit = "day" if names.dated else f"unit of {names.u}"
        title, caption = f"{title}: rate of change", f"How fast {names.meaning(term)} moves, per {unit}."
    figure = new_figure(names.u, f"Change per {unit}" if derivative else names.unit(term), height=390)
    if len(names.terms) == 1 and term == INTERCEPT and not derivative:
        rows, sampled = _sample(fit.residuals)
        figure.add_trace(_points(rows["u"], rows["fitted"] + rows["residual"], GREY, name="Data"))
        caption += sampled
    for band, lower, upper, opacity in (
        ("simultaneous", source.simultaneous_lower, source.simultaneous_upper, 0.16),
        ("pointwise", source.lower, source.upper, 0.28),
    ):
        if band in bands and lower[term].notna().any():
            figure.add_trace(_band(lower[term], upper[term], f"{percent(fit.confidence)} {band}", opacity))
    figure.add_trace(line(source.curves[term], "Estimate", BLUE).update(legendrank=1))
    if test is not None and term in test.null_curves:
        figure.add_trace(
            line(test.null_curves[term], _null_label(test, term), ORANGE, "dash").update(legendrank=2)
        )
    if truth is not None and term in truth:
        values = truth[term]
        if derivative:
            values = pd.Series(np.gradient(values, values.index), values.index)
        figure.add_trace(line(values, "True curve", GREEN, "dot").update(legendrank=3))
    if source.curves[term].isna().any():
        caption += " The curve has a gap where the data cannot pin it down."
    _add_data_strip(figure, fit.residuals["u"])
    figure.update_layout(yaxis={"zeroline": True, "zerolinecolor": GREY}, hovermode="x")
    name = f"{'rate' if derivative else 'curve'}-{list(names.terms).index(term) + 1}"
    return Chart(name, title, caption, figure)


def _null_label(test: SelrResult, term: str) -> str:
    labels = {"constant": "If unchanging", "zero": "If zero", "linear": "If straight"}
    return labels.get(test.hypothesis[term], "If as the formula")


def _band(lower: pd.Series, upper: pd.Series, name: str, opacity: float) -> go.Scatter:
    """One outline for each unbroken stretch, so that no gap is painted over."""
    known = np.isfinite(lower.to_numpy()) & np.isfinite(upper.to_numpy())
    x: list[Any] = []
    y: list[Any] = []
    for start, stop in np.flatnonzero(np.diff([0, *known, 0])).reshape(-1, 2):
        at = list(lower.index[start:stop])
        x += [*at, *at[::-1], None]
        y += [*lower.iloc[start:stop], *upper.iloc[start:stop][::-1], None]
    return go.Scatter(
        x=x, y=y, name=name, mode="none", fill="toself", fillcolor=faded(BLUE, opacity), hoverinfo="skip"
    )


def _row_bars(u: pd.Series, opacity: float) -> go.Bar:
    """A histogram. No bin splits the step between values, or whole numbers would look like a comb."""
    start, unit = u.min(), _DAY if u.dtype.kind == "M" else 1.0
    axis = ((u - start) / unit).to_numpy(dtype=float)
    step = np.diff(np.unique(axis)).min()
    edges = (np.unique(np.linspace(0, axis.max() / step + 1, _BINS + 1).round()) - 0.5) * step
    widths = np.diff(edges)
    return go.Bar(
        x=start + pd.Index(edges[:-1] + widths / 2) * unit,
        y=np.histogram(axis, edges)[0] * widths.mean() / widths,
        width=widths * (_MILLISECONDS_A_DAY if u.dtype.kind == "M" else 1),
        name="Rows",
        marker={"color": faded(GREY, opacity), "line": {"width": 0}},
        hoverinfo="skip",
    )


def _add_data_strip(figure: go.Figure, u: pd.Series) -> None:
    bars = _row_bars(u, 0.45)
    figure.add_trace(bars.update(yaxis="y2", showlegend=False))
    label = {"tickvals": [max(bars.y) / 2], "ticktext": ["rows"], "tickfont": {"size": 11}}
    figure.update_layout(
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.1, 1]},
        yaxis2={"domain": [0, 0.06], "showgrid": False, "zeroline": False, "fixedrange": True, **label},
    )


def window_chart(fit: FitResult, names: Names) -> Chart:
    u = fit.residuals["u"]
    bars = _row_bars(u, 0.3)
    figure = new_figure(names.u, "Rows", height=300).add_trace(bars)
    t = np.linspace(-1, 1, 81)
    weights = find_kernel(fit.arguments["kernel"]).shape(np.abs(t)) * max(bars.y)
    at = u.quantile(0.5) + pd.Index([-1, *t, 1]) * fit.bandwidth * (_DAY if names.dated else 1)
    window = line(pd.Series([0, *weights, 0], at), "Weights in one window", BLUE)
    figure.add_trace(window.update(fill="tozeroy", fillcolor=faded(BLUE, 0.12), hoverinfo="skip"))
    caption = (
        f"Each point of a curve is fitted to the rows within {names.width(fit.bandwidth)} of it, with the "
        "kernel's weights. Curves are least sure where rows are few."
    )
    return Chart("window", "The data, and one window", caption, figure)


def _sample(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    if len(rows) <= MOST_POINTS:
        return rows, ""
    picked = np.random.default_rng(0).choice(len(rows), MOST_POINTS, replace=False)
    return rows.iloc[picked], f" A random {MOST_POINTS:,} of {len(rows):,} points are drawn."


def _points(x: Any, y: Any, colour: str = BLUE, name: str | None = None) -> go.Scatter:
    marker = {"color": faded(colour, 0.5), "size": 5}
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, name=name or "", showlegend=name is not None)


def residual_charts(fit: FitResult, names: Names) -> list[Chart]:
    residuals = fit.residuals.assign(previous=fit.residuals["residual"].shift()).dropna(subset="residual")
    rows, sampled = _sample(residuals)

    def against(column: str, axis: str, title: str, caption: str) -> Chart:
        figure = new_figure(axis, "Residual", height=300).add_trace(_points(rows[column], rows["residual"]))
        figure.update_yaxes(zeroline=True, zerolinecolor=GREY)
        return Chart(f"residuals-{column}", title, caption + sampled, figure)

    return [
        against(
            "u",
            names.u,
            f"Residuals along {names.u}",
            "Waves mean that the bandwidth is too wide. A changing spread does no harm.",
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
        _quantile_chart(residuals["residual"]),
    ]


def _quantile_chart(residuals: pd.Series) -> Chart:
    ordered = np.sort(residuals.to_numpy())
    ranks = np.unique(np.linspace(0, len(ordered) - 1, MOST_POINTS).round().astype(int))
    normal = ndtri((ranks + 0.5) / len(ordered))
    figure = new_figure("Normal quantile", "Residual", height=300).add_trace(_points(normal, ordered[ranks]))
    low, middle, high = np.quantile(ordered, [0.25, 0.5, 0.75])
    ends = normal[[0, -1]]
    reference = pd.Series(middle + ends * (high - low) / (2 * ndtri(0.75)), ends)
    figure.add_trace(line(reference, "Normal errors", ORANGE, "dash").update(showlegend=False))
    caption = "The test does not need normal errors. If the ends leave the line, a robust fit may do better."
    if len(ranks) < len(ordered):
        caption += f" {len(ranks):,} evenly ranked points of {len(ordered):,} are drawn."
    return Chart("residuals-quantiles", "The shape of the residuals", caption, figure)
