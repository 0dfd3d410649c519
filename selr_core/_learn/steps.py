"""The four moving pictures of the Learn page: the window, its reweighting, the sum and the bootstrap."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selr_core._learn.film import Frame, Trace, film, two_panels
from selr_core._learn.walkthrough import Resample, Walkthrough, Window
from selr_core._report.charts.style import (
    BLUE,
    GOLD,
    GREEN,
    GREY,
    LINE_WIDTH,
    ORANGE,
    PINK,
    SKY,
    faded,
    plain,
)
from selr_core._report.names import Names
from selr_core._report.wording import number, p_value
from selr_core._types import Array

_BINS = 40
_LARGEST_DOT = 34
_SYMBOLS, _COLOURS = ("circle", "triangle-up"), (SKY, GOLD)  # of two groups


def window_film(walk: Walkthrough, names: Names) -> go.Figure:
    """Below the rows are their weights; or with two groups, the gap between the groups' lines."""
    estimates, gaps = walk.curve, walk.groups is not None
    below: list[Trace] = (
        [_line("The effect so far", GREEN), _dots(None, GREEN, size=13, symbol="diamond")]
        if gaps
        else [
            {**_line(None, BLUE), "fill": "tozeroy", "fillcolor": faded(BLUE, 0.15)},
            _dots(None, BLUE, size=5),
        ]
    )
    moving = [
        _shading(),
        _dots(None if gaps else "Rows in the window", faded(BLUE, 0.5)),
        _line(None, GREEN, width=5) if gaps else _line("The curve so far", GREEN),
        _line("Local lines" if gaps else "Local line", BLUE),
        _dots(None, GREEN, size=13, symbol="diamond"),
        *({**trace, "yaxis": "y2"} for trace in below),
    ]
    frames = []
    for count, window in enumerate(walk.windows, 1):
        rows, so_far = window.rows, estimates.iloc[:count]
        heights = _xy(pd.Series(window.heights, [window.centre] * len(window.heights)))
        lower = [_xy(so_far), _xy(so_far.iloc[-1:])] if gaps else [_along(rows, "weight")] * 2
        upper = [heights if gaps else _xy(so_far), _local_line(window), heights]
        what = "The gap" if gaps else "Estimate"
        found = "Too few rows for a line" if window.thin else f"{what} here: {number(window.estimate)}"
        changes = [_shaded(walk, window), _sized(rows, "weight", window), *upper, *lower]
        frames.append(Frame((f"Window at {names.place(window.centre)}: {len(rows)} rows", found), changes))
    figure = _along_u(walk, names, "Effect (the gap)" if gaps else "Weight")
    if gaps:
        figure.update_layout(yaxis2={"range": _padded(pd.Series([0, *estimates]), 0.1), "zeroline": True})
    else:
        heaviest = max(window.rows["weight"].max() for window in _usable(walk))
        figure.update_layout(yaxis2={"range": [0, 1.1 * heaviest], "tickformat": ".1~%"})
    return film(figure, moving, frames, len(frames) // 3, _all_rows(walk, names))


def reweighting_film(walk: Walkthrough, names: Names, start: int) -> go.Figure:
    def stems(colour: str) -> Trace:
        return {**_line(None, colour, width=2), "yaxis": "y2"}

    moving = [
        _shading(),
        _dots("Gains weight", faded(GREEN, 0.6)),
        _dots("Loses weight", faded(PINK, 0.8)),
        _dots("Weight before", GREY, symbol="circle-open"),
        _line("After the shift", faded(GREEN, 0.45), width=7),
        _line("Before the shift", BLUE),
        {**_line(None, GREY, width=1.5), "yaxis": "y2"},
        stems(GREEN),
        stems(PINK),
        {**_dots(None, GREEN, size=8, symbol="triangle-up"), "yaxis": "y2"},
        {**_dots(None, PINK, size=8, symbol="triangle-down"), "yaxis": "y2"},
    ]
    frames = []
    for window in walk.windows:
        rows = window.rows
        reweighted = rows[:0] if np.isnan(window.moved) else rows
        gains = reweighted["probability"] > reweighted["weight"]
        sides = reweighted[gains], reweighted[~gains]
        changes = [
            _shaded(walk, window),
            *(_sized(side, "probability", window) for side in sides),
            _sized(rows, "weight", window, rings=True),
            _lines(reweighted, "null_fitted"),
            _local_line(window),
            _along(rows, "weight"),
            *(_stems(side.set_index("u")["probability"], side["weight"].to_numpy()) for side in sides),
            *(_along(side, "probability") for side in sides),
        ]
        top = 1.15 * np.nanmax([2 * rows["weight"].max(), *reweighted["probability"]])
        frames.append(Frame(_bill(window, names), changes, {"yaxis2": {"range": [0, top]}}, 260))
    figure = _along_u(walk, names, "Weight").update_layout(yaxis2_tickformat=".1~%")
    # Two groups' lines may lie at any height, so long as their gap is the null's.
    null = [_null_line(walk)] if walk.groups is None else []
    return film(figure, moving, frames, start, [*_all_rows(walk, names, 0.25), *null])


def total_film(walk: Walkthrough, names: Names) -> go.Figure:
    costs = walk.costs
    moving = [
        _shading(),
        _line("Local line", BLUE),
        {**_line("Costs added so far", GREEN, width=2), "yaxis": "y2"},
        {**_dots(None, GREEN, size=10), "yaxis": "y2"},
    ]
    bars = costs["cost"].dropna()
    frames = []
    for window in walk.windows:
        so_far = costs.loc[: window.centre]
        changes = [
            _shaded(walk, window),
            _local_line(window),
            _stems(bars.loc[: window.centre], 0),
            _xy(so_far["cost"].iloc[-1:]),
        ]
        total = "The statistic" if len(so_far) == len(costs) else "Total so far"
        lines = (f"{total}: {number(so_far['total'].iloc[-1])}", _bill(window, names)[0])
        frames.append(Frame(lines, changes))
    still = [
        *_all_rows(walk, names),
        _null_line(walk),
        {**_line(None, faded(GREY, 0.35), width=2), **_stems(bars, 0), "yaxis": "y2"},
        {**_line("Average cost by chance", ORANGE, "dot"), **_xy(costs["null_mean"]), "yaxis": "y2"},
    ]
    figure = _along_u(walk, names, "Cost")
    figure.update_layout(yaxis2_range=[0, 1.12 * np.nanmax(costs[["cost", "null_mean"]])])
    return film(figure, moving, frames, len(frames) // 3, still)


def bootstrap_film(walk: Walkthrough, names: Names) -> go.Figure:
    statistics, observed = walk.result.null_statistics, walk.result.statistic
    # A statistic far beyond the resamples would squeeze them into a sliver.
    shown = min(observed, 1.5 * statistics.max())
    edges = _edges(shown, max(shown, statistics.max()))
    middles, below = (edges[1:] + edges[:-1]) / 2, {"xaxis": "x2", "yaxis": "y2"}

    def bars(name: str, colour: str) -> Trace:
        look = {"marker": {"color": colour, "line": {"width": 0}}, "width": 0.92 * np.diff(edges)}
        return {"type": "bar", "name": name, "x": middles, **look, **below}

    def frame(resample: Resample) -> Frame:
        so_far = statistics[: resample.number]
        counts = [np.histogram(so_far[side], edges)[0] for side in (so_far < observed, so_far >= observed)]
        top = 1.3 * max(5, np.add(*counts).max())
        changes: list[Trace] = [
            {**_xy(resample.points), **_symbols(walk.groups)},
            _by_group(resample.curve, walk.groups),
            *({"y": count} for count in counts),
            {"x": [resample.statistic], "y": [0.85 * top]},
            {"x": [shown, shown], "y": [0, top]},
        ]
        tally = f"{resample.as_large} of {resample.number} reach the real {number(observed)}"
        if len(so_far) == len(statistics):
            tally += f": p = {p_value(resample.pvalue)}"
        lines = (f"Resample {resample.number}: statistic {number(resample.statistic)}", tally)
        return Frame(lines, changes, {"yaxis2": {"range": [0, top]}}, 800 if resample.number < 6 else 300)

    real = f"Real data: {number(observed)}{' (far off to the right)' if shown < observed else ''}"
    moving = [
        _dots(None, faded(ORANGE, 0.6), size=6),
        _line("This resample", ORANGE),
        bars("Resamples so far", faded(GREY, 0.7)),
        bars("Those that reach the real data", PINK),
        {**_dots(None, ORANGE, size=13, symbol="triangle-down"), **below},
        {**_line(real, BLUE), **below},
    ]
    heights = pd.DataFrame([window.heights for window in walk.windows], walk.curve.index)
    still = [_null_line(walk), *({**_line(None, BLUE), **_xy(curve)} for _, curve in heights.items())]
    figure = two_panels(names.u, names.y, "Resamples", lower_x_title="Statistic (total cost)")
    values = pd.concat([resample.points for resample in walk.resamples] + [heights.stack()])
    figure.update_layout(
        barmode="stack",
        xaxis_range=_padded(walk.points.index, 0.02),
        yaxis_range=_padded(values, 0.05),
        xaxis2_range=[0, 1.02 * edges[-1]],
    )
    return film(figure, moving, [frame(resample) for resample in walk.resamples], 0, still)


def _edges(observed: float, largest: float) -> Array:
    """Even bins from zero, with an edge at the observed statistic if it is past the first."""
    width = (largest or 1) / _BINS
    if observed >= width:
        width = observed / round(observed / width)
    return width * np.arange(np.floor(largest / width) + 2)


def _bill(window: Window, names: Names) -> tuple[str, str]:
    where = f"Window at {names.place(window.centre)}"
    if window.thin:
        return f"{where}: left out", "Too few rows to judge"
    cost = f"{where} costs {window.cost:.3f}"
    if np.isnan(window.moved):
        return cost, "No weights will do, so it pays the cap"
    return cost, f"{window.moved:.1%} of the weight has to move{' (capped)' if window.capped else ''}"


def _usable(walk: Walkthrough) -> list[Window]:
    return [window for window in walk.windows if not window.thin] or walk.windows


def _along_u(walk: Walkthrough, names: Names, lower: str) -> go.Figure:
    return two_panels(names.u, names.y, lower).update_layout(
        xaxis_range=_padded(walk.points.index, 0.02), yaxis_range=_padded(walk.points, 0.1)
    )


def _padded(values: pd.Index | pd.Series | pd.DataFrame, share: float) -> list[Any]:
    low, high = values.min(), values.max()
    return [low - share * (high - low), high + share * (high - low)]


def _line(name: str | None, colour: str, dash: str = "solid", width: float = LINE_WIDTH) -> Trace:
    look = {"color": colour, "dash": dash, "width": width, "simplify": False}
    return {"type": "scatter", "mode": "lines", "line": look, "name": name, "showlegend": name is not None}


def _dots(name: str | None, colour: str, **marker: Any) -> Trace:
    look = {"color": colour, "opacity": 1, "line": {"width": 1 if "symbol" in marker else 0, "color": colour}}
    named = {"name": name, "showlegend": name is not None}
    return {"type": "scatter", "mode": "markers", "marker": look | marker, **named}


def _shading() -> Trace:
    return {"mode": "none", "fill": "toself", "fillcolor": faded(BLUE, 0.08), "showlegend": False}


def _all_rows(walk: Walkthrough, names: Names, opacity: float = 0.6) -> list[Trace]:
    if walk.groups is None:
        return [{**_dots(None, faded(GREY, opacity), size=5), **_xy(walk.points)}]
    x = plain(list(names.terms)[-1].lower())
    return [
        {
            **_dots(name, faded(_COLOURS[group], opacity), size=6, symbol=_SYMBOLS[group]),
            **_xy(walk.points[walk.groups == group]),
        }
        for group, name in enumerate((f"No {x}", x.capitalize()))
    ]


def _symbols(groups: Array | None, coloured: bool = True) -> Trace:
    if groups is None:
        return {}
    looks = {"symbol": _SYMBOLS, **({"color": _COLOURS} if coloured else {})}
    return {"marker": {name: [values[int(group)] for group in groups] for name, values in looks.items()}}


def _null_line(walk: Walkthrough) -> Trace:
    return {**_line("Null hypothesis", ORANGE, "dash"), **_by_group(walk.null_curve, walk.groups)}


def _by_group(values: pd.Series, groups: Array | pd.Series | None) -> Trace:
    """A line for each group, in one trace."""
    if groups is None:
        return _xy(values)
    second = np.asarray(groups, bool)
    return _xy(pd.concat([values[~second], values.iloc[:1] * np.nan, values[second]]))


def _lines(rows: pd.DataFrame, column: str) -> Trace:
    return _by_group(rows.set_index("u")[column], rows.get("group"))


def _xy(values: pd.Series) -> Trace:
    return {"x": _drawn(values.index), "y": values.to_numpy()}


def _drawn(u: pd.Index | pd.Series) -> Array:
    """Dates as the clock read them: NumPy would move them to UTC, away from the axis's range."""
    index = pd.Index(u)
    return (index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index).to_numpy()


def _along(rows: pd.DataFrame, column: str) -> Trace:
    return {"x": _drawn(rows["u"]), "y": rows[column].to_numpy()}


def _sized(rows: pd.DataFrame, column: str, window: Window, *, rings: bool = False) -> Trace:
    """A dot's area is its weight."""
    full = np.clip(100 / np.sqrt(len(window.rows)), 10, 18)
    sizes = full * np.sqrt(rows[column].to_numpy() / window.rows["weight"].max())
    marker: Trace = {"size": np.minimum(sizes, _LARGEST_DOT)}
    if "group" in rows and not rings:
        marker |= _symbols(rows["group"].to_numpy(), column == "weight")[
            "marker"
        ]  # else they show gain or loss
    return {**_along(rows, "y"), "marker": marker}


def _local_line(window: Window) -> Trace:
    return _lines(window.rows[: 0 if window.thin else None], "fitted")


def _stems(tips: pd.Series, roots: Array | float) -> Trace:
    heights = np.column_stack(np.broadcast_arrays(roots, tips.to_numpy(), np.nan))
    return {"x": _drawn(tips.index).repeat(3), "y": heights.ravel()}


def _shaded(walk: Walkthrough, window: Window) -> Trace:
    reach = walk.result.bandwidth * (pd.Timedelta(days=1) if isinstance(window.centre, pd.Timestamp) else 1)
    left, right, (low, high) = window.centre - reach, window.centre + reach, _padded(walk.points, 0.2)
    return {"x": _drawn(pd.Index([left, left, right, right])), "y": [low, high, high, low]}
