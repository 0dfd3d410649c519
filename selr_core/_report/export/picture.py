"""A chart as a PNG, drawn without a browser. It reads the part of Plotly's figures that our charts use."""

import html
import io
import textwrap
import threading
import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, font_manager, rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from selr_core._report.charts.style import Chart, channels
from selr_core._types import Array

_DOTS_AN_INCH = 300  # what journals ask for
_MILLIMETRES_AN_INCH = 25.4
_MILLISECONDS_A_DAY = 86_400_000
_POINTS_A_PIXEL = 0.6
_LETTER_WIDTH = 1.65  # millimetres, at the size of the labels
_FONT = "DejaVu Sans"  # comes with Matplotlib
_STYLE: Any = {
    "font.size": 8.5,
    "text.parse_math": False,  # users' text stays text
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "date.converter": "concise",
}
_DASHES = {
    "dash": (0, (4, 2)),
    "dot": (0, (1, 1.5)),
    "dashdot": (0, (4, 1.5, 1, 1.5)),
    "longdash": (0, (8, 2)),
    "longdashdot": (0, (8, 2, 1, 2)),
}
_MARKERS = {"square": "s", "diamond": "D", "triangle-up": "^", "triangle-right": ">", "cross": "P", "x": "X"}
_DRAWING = threading.Lock()  # Matplotlib's settings are global


def picture(chart: Chart, size: tuple[int, int]) -> tuple[bytes, str]:
    """The figure without its title, `size` millimetres large; and a note if any character had no font."""
    layout = chart.figure.layout
    named = [layout.xaxis.title.text, layout.yaxis.title.text, *(trace.name for trace in chart.figure.data)]
    with _DRAWING, warnings.catch_warnings():
        fonts, missing = _fonts(frozenset("".join(map(_words, named))))
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        with rc_context(_STYLE | {"font.family": fonts}):
            draw(chart, size).savefig(image := io.BytesIO(), format="png", dpi=_DOTS_AN_INCH)
    note = "This computer has no font for some characters in the figure. Give those columns other labels."
    return image.getvalue(), note if missing else ""


def draw(chart: Chart, size: tuple[int, int]) -> Figure:
    layout = chart.figure.layout
    figure = Figure(
        figsize=(size[0] / _MILLIMETRES_AN_INCH, size[1] / _MILLIMETRES_AN_INCH), layout="constrained"
    )
    specs = {"y": layout.yaxis} | ({"y2": layout.yaxis2} if "yaxis2" in layout else {})
    heights = [np.ptp(spec.domain or (0, 1)) for spec in specs.values()]
    stacked = figure.subplots(len(specs), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    panels = dict(zip(specs, stacked, strict=True))
    keys = []
    for trace in chart.figure.data:
        handle = (_bars if trace.type == "bar" else _scatter)(panels[trace.yaxis or "y"], trace)
        if trace.name and trace.showlegend is not False:
            keys.append((trace.legendrank or 1000, _words(trace.name), handle))
    for shape in layout.shapes:
        handle = _shape(panels["y"], shape)
        if shape.showlegend:
            keys.append((1000, _words(shape.name), handle))
    for name, spec in specs.items():
        _axis(panels[name], "y", spec, 0.7 * size[1])
    _axis(stacked[-1], "x", layout.xaxis, 0.85 * size[0])
    for upper in stacked[:-1]:
        upper.tick_params(axis="x", length=0)
    if len(keys) > 1:
        keys.sort(key=lambda key: key[0])
        labels = [textwrap.fill(label, 40) for _, label, _ in keys]
        fit = int(size[0] // (_LETTER_WIDTH * min(40, max(map(len, labels))) + 11))
        handles = [handle for *_, handle in keys]
        figure.legend(
            handles, labels, loc="outside lower center", ncols=max(1, fit), frameon=False, fontsize=8
        )
    return figure


def _words(text: str | None) -> str:
    """Undoes `style.plain`."""
    return " ".join(html.unescape((text or "").replace("<br>", " ")).split())


@cache
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    except (OSError, RuntimeError):  # a damaged or removed font
        return frozenset()


def _fonts(text: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Installed fonts that between them can write `text`, and the characters that none can."""
    names, missing = [_FONT], text - _characters(font_manager.findfont(_FONT))
    for font in font_manager.fontManager.ttflist:
        if missing and "Last Resort" not in font.name and missing & _characters(font.fname):
            names.append(font.name)
            missing -= _characters(font.fname)
    return names, missing


def _colour(text: str) -> tuple[float, float, float, float]:
    red, green, blue, opacity = channels(text)
    return red / 255, green / 255, blue / 255, opacity


def _places(axes: Axes, values: Any) -> Array:
    """Values along the x axis as numbers. None, which parts two outlines, becomes NaN."""
    index = pd.Index(list(values))
    if index.inferred_type not in ("datetime", "datetime64", "date"):
        return np.array(list(values), dtype=float)
    axes.xaxis_date()
    return dates.date2num(pd.DatetimeIndex(index).tz_localize(None).to_numpy())


def _scatter(axes: Axes, trace: Any) -> Any:
    x, y = _places(axes, trace.x), np.array(trace.y, dtype=float)
    handle: Any = None
    if trace.fill == "toself":
        for part in np.split(np.arange(len(x)), np.flatnonzero(np.isnan(y))):
            known = part[np.isfinite(y[part])]
            (handle,) = axes.fill(x[known], y[known], color=_colour(trace.fillcolor), linewidth=0)
    elif trace.fill == "tozeroy":
        handle = axes.fill_between(x, y, color=_colour(trace.fillcolor), linewidth=0)
    if "lines" in trace.mode and trace.line.width:
        style = _DASHES.get(trace.line.dash, "-")
        width = _POINTS_A_PIXEL * trace.line.width
        (handle,) = axes.plot(x, y, color=_colour(trace.line.color), linewidth=width, linestyle=style)
    if "markers" in trace.mode:
        colour = _colour(trace.marker.color or trace.line.color)
        marker, size = _MARKERS.get(trace.marker.symbol, "o"), _POINTS_A_PIXEL * (trace.marker.size or 6)
        # Points lie under the bands and lines that follow them, as they do in the browser.
        order = 2.5 if trace.error_y.array is not None or len(x) == 1 else 0.9
        (dots,) = axes.plot(x, y, marker, color=colour, markersize=size, markeredgewidth=0, zorder=order)
        handle = handle or dots
        if trace.error_y.array is not None:
            reach = [trace.error_y.arrayminus, trace.error_y.array]
            axes.errorbar(x, y, reach, fmt="none", color=colour, linewidth=1, capsize=2, zorder=order)
    if "text" in trace.mode:
        for text, place in zip(trace.text, zip(x, y, strict=True), strict=True):
            axes.annotate(_words(text), place, (-6, 0), textcoords="offset points", ha="right", va="center")
    return handle


def _bars(axes: Axes, trace: Any) -> Any:
    x = _places(axes, trace.x)
    dated = isinstance(axes.xaxis.get_major_locator(), dates.DateLocator)
    widths = np.asarray(trace.width) / (_MILLISECONDS_A_DAY if dated else 1)
    bottom = 0 if trace.base is None else trace.base
    return axes.bar(x, trace.y, widths, bottom, color=_colour(trace.marker.color), linewidth=0)


def _shape(axes: Axes, shape: Any) -> Any:
    """A stretch of the x axis, or a line right across the chart."""
    if shape.type == "rect":
        start, end = _places(axes, [shape.x0, shape.x1])
        return axes.axvspan(start, end, color=_colour(shape.fillcolor), linewidth=0, zorder=0)
    style: Any = {
        "color": _colour(shape.line.color),
        "linestyle": _DASHES.get(shape.line.dash, "-"),
        "lw": 0.8,
    }
    if shape.y0 == shape.y1:
        return axes.axhline(shape.y0, **style)
    return axes.axvline(_places(axes, [shape.x0])[0], **style)


def _axis(axes: Axes, side: str, spec: Any, room: float) -> None:
    axis, logarithmic = getattr(axes, f"{side}axis"), spec.type == "log"
    axis.set_label_text(textwrap.fill(_words(spec.title.text), int(room / _LETTER_WIDTH)))
    if logarithmic:
        axes.set(**{f"{side}scale": "log"})
        axis.set_minor_locator(ticker.NullLocator())
    limits = getattr(axes, f"get_{side}lim")()
    if spec.range is not None:
        limits = _places(axes, spec.range) if side == "x" else np.array(spec.range)
        limits = 10**limits if logarithmic else limits
    if spec.zeroline and side == "y" and not logarithmic:
        axes.axhline(0, color=_colour(spec.zerolinecolor), linewidth=0.8, zorder=0.5)
    if spec.tickvals is not None:
        axis.set_ticks(spec.tickvals, spec.ticktext and [_words(text) for text in spec.ticktext])
    axes.set(**{f"{side}lim": limits})
