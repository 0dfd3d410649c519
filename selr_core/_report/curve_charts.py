"""Charts of a fit: the coefficient curves, the data along U, and the residuals."""

from collections.abc import Collection
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from selr_core._inference.results import FitResult, SelrResult
from selr_core._model.design import INTERCEPT
from selr_core._report.style import BLUE, GREEN, GREY, ORANGE, Chart, faded, line, new_figure
from selr_core._report.verdict import well_determined
from selr_core._report.wording import Names, percent, sentence

MOST_POINTS = 2000  # more only blacken a chart, and slow the browser
BANDS = ("simultaneous", "pointwise")
_BINS = 40
_MILLISECONDS_A_DAY = 86_400_000  # Plotly measures dates in these
_DAY = pd.Timedelta(days=1)
# Every panel of a fit shows the same one, and a million rows take a while to bin.
_HISTOGRAMS: WeakKeyDictionary[FitResult, dict[str, Any]] = WeakKeyDictionary()


def band_caption(fit: FitResult, bands: Collection[str]) -> str:
    level = percent(fit.confidence)
    said = {
        "pointwise": f"The pointwise band holds the truth at any one place with {level} confidence.",
        "simultaneous": f"The simultaneous band holds the whole true curve with {level} confidence.",
    }
    if not bands or not fit._spec.resamples:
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
    steady = well_determined(source, term)
    in_view = [source.curves[term][steady]]
    if len(names.terms) == 1 and term == INTERCEPT and not derivative:
        rows, sampled = _sample(fit.residuals)
        in_view.append(rows["fitted"] + rows["residual"])
        figure.add_trace(_points(rows["u"], in_view[-1], GREY, name="Data"))
        caption += sampled
    for band, lower, upper, opacity in (
        ("simultaneous", source.simultaneous_lower, source.simultaneous_upper, 0.2),
        ("pointwise", source.lower, source.upper, 0.3),
    ):
        if band in bands and lower[term].notna().any():
            label = f"{percent(fit.confidence)} {'band' if test and len(bands) == 1 else band}"
            figure.add_trace(_band(lower[term], upper[term], label, opacity))
            in_view += [lower[term][steady], upper[term][steady]]
    if not steady.all():
        figure.add_trace(
            line(source.curves[term], "Rough estimate", faded(BLUE, 0.4)).update(showlegend=False)
        )
    figure.add_trace(line(source.curves[term].where(steady), "Estimate", BLUE).update(legendrank=1))
    if test is not None and term in test.null_curves:
        in_view.append(test.null_curves[term])
        figure.add_trace(line(in_view[-1], _null_label(test, term), ORANGE, "dash").update(legendrank=2))
        caption += " Dashed: the null hypothesis."
        if tuple(bands) == ("simultaneous",):
            caption += f" Shaded: a {percent(fit.confidence)} confidence band for the whole curve."
    if test is not None and test._spec.interval is not None:
        for end in test.local.index[[0, -1]]:
            figure.add_shape(
                type="line", x0=end, x1=end, y0=0, y1=1, yref="y domain", line={"color": GREY, "dash": "dot"}
            )
        caption += " The tested windows lie between the upright lines."
    if truth is not None and term in truth:
        values = truth[term]
        in_view.append(pd.Series(np.gradient(values, values.index), values.index) if derivative else values)
        figure.add_trace(line(in_view[-1], "True curve", GREEN, "dot").update(legendrank=3))
    if not steady.all():
        shown = np.concatenate(in_view)
        low, high = np.nanmin(shown), np.nanmax(shown)
        figure.update_layout(yaxis_range=[low - 0.08 * (high - low), high + 0.08 * (high - low)])
        caption += " A faint line, which may run off the chart, is where the data say little."
    if source.curves[term].isna().any():
        caption += (
            " In a gap they say nothing." if not steady.all() else " A gap is where the data say nothing."
        )
    _add_data_strip(figure, fit)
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


def _row_bars(fit: FitResult, opacity: float) -> go.Bar:
    if fit not in _HISTOGRAMS:
        _HISTOGRAMS[fit] = _histogram(fit.residuals["u"])
    marker = {"color": faded(GREY, opacity), "line": {"width": 0}}
    return go.Bar(**_HISTOGRAMS[fit], name="Rows", marker=marker, hoverinfo="skip")


def _histogram(u: pd.Series) -> dict[str, Any]:
    """No bin splits the step between values, or whole numbers would look like a comb."""
    start = u.min()
    unit: Any = _DAY if u.dtype.kind == "M" else 1.0
    axis = ((u - start) / unit).to_numpy(dtype=float)
    step = np.diff(np.unique(axis)).min()
    steps = np.round(axis.max() / step) + 1
    firsts = np.arange(0, steps, per_bin := np.ceil(steps / _BINS))
    edges = (np.append(firsts[firsts <= steps - per_bin / 2], steps) - 0.5) * step
    widths = np.diff(edges)
    return {
        "x": pd.Index(edges[:-1] + widths / 2) * unit + start,
        "y": np.histogram(axis, edges)[0] * widths[0] / widths,
        "width": widths * (_MILLISECONDS_A_DAY if u.dtype.kind == "M" else 1),
    }


def _add_data_strip(figure: go.Figure, fit: FitResult) -> None:
    bars = _row_bars(fit, 0.45)
    figure.add_trace(bars.update(yaxis="y2", showlegend=False))
    label = {"tickvals": [max(bars.y) / 2], "ticktext": ["rows"], "tickfont": {"size": 11}}
    figure.update_layout(
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.1, 1]},
        yaxis2={"domain": [0, 0.06], "showgrid": False, "zeroline": False, "fixedrange": True, **label},
    )


def window_chart(fit: FitResult, names: Names) -> Chart:
    u = fit.residuals["u"]
    bars = _row_bars(fit, 0.3)
    figure = new_figure(names.u, "Rows", height=300).add_trace(bars)
    t = np.linspace(-1, 1, 81)
    weights = fit._spec.kernel_function.shape(np.abs(t)) * max(bars.y)
    unit: Any = _DAY if names.dated else 1.0
    at = pd.Index([-1, *t, 1]) * fit.bandwidth * unit + u.quantile(0.5)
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
        figure = new_figure(axis, "Residual", height=390).add_trace(_points(rows[column], rows["residual"]))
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
        quantile_chart(fit, "residuals-quantiles"),
    ]


def quantile_chart(fit: FitResult, name: str = "residuals-shape") -> Chart:
    ordered = np.sort(fit.residuals["residual"].dropna().to_numpy())
    ranks = np.unique(np.linspace(0, len(ordered) - 1, MOST_POINTS).round().astype(int))
    normal = ndtri((ranks + 0.5) / len(ordered))
    figure = new_figure("Normal quantile", "Residual", height=390).add_trace(_points(normal, ordered[ranks]))
    low, middle, high = np.quantile(ordered, [0.25, 0.5, 0.75])
    ends = normal[[0, -1]]
    reference = pd.Series(middle + ends * (high - low) / (2 * ndtri(0.75)), ends)
    figure.add_trace(line(reference, "Normal errors", ORANGE, "dash").update(showlegend=False))
    caption = "A bow means skew, and an S means heavy tails. No test here needs the errors to be normal."
    if len(ranks) < len(ordered):
        caption += f" {len(ranks):,} evenly ranked points of {len(ordered):,} are drawn."
    return Chart(name, "The shape of the residuals", caption, figure)
