"""Charts of null distributions and of power."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import chdtr, chdtri

from selr_core._report.charts.style import (
    BLUE,
    DASHES,
    GOLD,
    GREEN,
    GREY,
    LINE_WIDTH,
    ORANGE,
    SERIES,
    SYMBOLS,
    Chart,
    faded,
    new_figure,
    plain,
)
from selr_core._report.text.study_text import TEST_NAMES
from selr_core._studies.null import NullStudy
from selr_core._types import Array

STATISTIC_NAMES = {"selr": "SELR statistic", "f_test": "F-type statistic"}
_MOST_ROWS = 2000
_MOST_POINTS = 400  # more would not show, and the picture is resent as it fills in
_UNEVENNESS = "How much the noise grows along U (c1)"
_BELOW = "Share of samples at or below"


def sample_figure(sample: pd.DataFrame) -> go.Figure:
    """Y along U, split at the middle of the first covariate. The columns come in that order."""
    y, u, *covariates = (column for _, column in sample.head(_MOST_ROWS).items())
    figure, groups = new_figure(str(u.name), str(y.name)), {"Rows": y.notna()}
    for x in covariates[:1]:
        high, low = ("1", "0") if set(x) == {0, 1} else ("high", "low")
        groups = {f"{x.name} is {high}": x > x.mean(), f"{x.name} is {low}": x <= x.mean()}
    for (name, rows), colour, symbol in zip(groups.items(), (BLUE, GOLD), SYMBOLS, strict=False):
        marker = {"color": colour, "size": 5, "symbol": symbol}
        figure.add_scatter(x=u[rows], y=y[rows], name=plain(name), mode="markers", marker=marker, opacity=0.7)
    title = "The sample" if len(y) == len(sample) else f"Its first {len(y):,} rows"
    return Chart("sample", title, "", figure.update_layout(showlegend=True, hovermode=False)).figure


def histogram_figure(study: NullStudy) -> go.Figure:
    figure = new_figure(STATISTIC_NAMES["selr"], "Density")
    values = study.statistics
    edges = np.linspace(0, values.max(), int(np.clip(np.sqrt(len(values)) * 1.2, 10, 60)) + 1)
    figure.add_bar(
        x=(edges[1:] + edges[:-1]) / 2,
        y=np.histogram(values, edges, density=True)[0],
        width=edges[1],
        name="Simulated",
        marker={"color": faded(BLUE, 0.55), "line": {"width": 0}},
    )
    # Averaged over short steps, since with under 2 degrees of freedom the density is infinite at zero.
    steps = np.linspace(0, edges[-1], 121)
    for name, scale, df, line in _chi_squares(study):
        density = np.diff(chdtr(df, scale * steps)) / steps[1]
        figure.add_scatter(x=(steps[1:] + steps[:-1]) / 2, y=density, name=name, mode="lines", line=line)
    return figure


def distribution_figure(study: NullStudy) -> go.Figure:
    figure = new_figure(STATISTIC_NAMES["selr"], _BELOW)
    _add_stairs(figure, study.statistics, "Simulated", BLUE, "solid")
    at = np.linspace(0, study.statistics.max(), 200)
    for name, scale, df, line in _chi_squares(study):
        figure.add_scatter(x=at, y=chdtr(df, scale * at), name=name, mode="lines", line=line)
    return figure


def quantile_figure(study: NullStudy) -> go.Figure:
    figure = new_figure("Quantile of the scaled chi-square", "Simulated quantile")
    values, ranks = _thinned(study.statistics)
    above = 1 - (ranks - 0.5) / len(study.statistics)
    figure.add_scatter(
        x=[0, values[-1]], y=[0, values[-1]], name="Perfect match", mode="lines", line=_line(GREY, "dot", 1.5)
    )
    for (name, scale, df, line), symbol in zip(_chi_squares(study), ("x", "circle"), strict=True):
        marker = {"color": line["color"], "size": 5, "symbol": symbol}
        figure.add_scatter(x=chdtri(df, above) / scale, y=values, name=name, mode="markers", marker=marker)
    return figure


def scaled_figure(study: NullStudy, published_df: float) -> go.Figure:
    """The paper's Figure 2."""
    figure = new_figure("SELR statistic times r0", _BELOW, height=400)
    scaled = study.r0 * study.statistics
    _add_stairs(figure, scaled, "Simulated", BLUE, "solid")
    at = np.linspace(0, scaled.max(), 200)
    for name, df, line in (
        ("Chi-square with our d0", study.d0, _line(GREEN, "dash")),
        ("With the published d0", published_df, _line(ORANGE, "dot")),
    ):
        figure.add_scatter(x=at, y=chdtr(df, at), name=f"{name}, {df:.2f}", mode="lines", line=line)
    return figure


def laws_figure(samples: Mapping[Any, Array], statistic: str = "selr", *, height: int = 340) -> go.Figure:
    """One distribution function for each named set of values of a statistic."""
    figure = new_figure(STATISTIC_NAMES[statistic], _BELOW, height=height + 20 * len(samples))
    for (name, values), colour, dash in zip(samples.items(), cycle(SERIES), cycle(DASHES)):
        _add_stairs(figure, values, plain(name, 45), colour, dash)
    return figure


def power_figure(
    table: pd.DataFrame, along: str, guide: float | None, *, height: int = 380, bands: bool = True
) -> go.Figure:
    """Power against `along`, "r" or "n", with Monte Carlo `bands` and a level line at `guide`."""
    title = {"r": "Effect size", "n": "Rows in a sample"}[along]
    figure = new_figure(title, "Share of samples rejected", height=height)
    table = table.sort_values(along)
    x = table[along].to_numpy()
    for (test, name), colour, dash in zip(TEST_NAMES.items(), (BLUE, ORANGE), DASHES, strict=False):
        low, high = table[f"{test}_low"].to_numpy(), table[f"{test}_high"].to_numpy()
        figure.add_scatter(
            x=np.r_[x, x[::-1]],
            y=np.r_[high, low[::-1]],
            mode="none",
            fill="toself",
            fillcolor=faded(colour, 0.18),
            hoverinfo="skip",
            showlegend=False,
            # Too few null samples leave a critical value with no upper limit, and the band with no floor.
            visible=bands and bool(low.round(9).any()),
            legendgroup=test,
        )
        figure.add_scatter(
            x=x,
            y=table[test].to_numpy(),
            customdata=np.c_[low, high],
            hovertemplate="%{x}: %{y:.0%} (%{customdata[0]:.0%} to %{customdata[1]:.0%})",
            name=name,
            mode="lines+markers",
            line=_line(colour, dash),
            legendgroup=test,
        )
    if guide is not None:
        figure.add_shape(
            type="line", xref="paper", x0=0, x1=1, y0=guide, y1=guide, line=_line(GREY, "dot", 1)
        )
    figure.update_yaxes(range=[0, 1.03], tickformat=".0%")
    if along == "n":
        figure.update_xaxes(type="log", tickvals=x, ticktext=[f"{n:,}" for n in x])
    return figure


def sizes_figure(table: pd.DataFrame) -> go.Figure:
    """Table 2, averaged over its sample sizes and critical values."""
    figure = new_figure(_UNEVENNESS, "False alarms", height=380)
    for (test, name), colour in zip(TEST_NAMES.items(), (BLUE, ORANGE), strict=True):
        sizes = table[table["test"] == test].groupby("c1")[["size", "published_size"]].mean()
        for column, whose, dash in (("size", "", "solid"), ("published_size", ", as published", "dot")):
            line = _line(colour, dash, 1.5 if whose else 3.5)
            figure.add_scatter(x=sizes.index.astype(str), y=sizes[column], name=name + whose, line=line)
    return figure.update_layout(xaxis_type="category", yaxis={"rangemode": "tozero", "tickformat": ".0%"})


def means_figure(table: pd.DataFrame) -> go.Figure:
    """Table 1: a line for each sample size and bandwidth."""
    figure = new_figure(_UNEVENNESS, "Mean of the statistic", height=380)
    for (n, of_size), colour, dash in zip(table.groupby("n"), SERIES, DASHES, strict=False):
        for place, (bandwidth, part) in enumerate(of_size.groupby("bandwidth")):
            figure.add_scatter(
                x=part["c1"].astype(str),
                y=part["mean"],
                name=f"{n} rows",
                text=f"Bandwidth {bandwidth:.3f}",
                showlegend=not place,
                mode="lines+markers",
                line=_line(colour, dash, 2),
            )
    order = [str(c1) for c1 in sorted(set(table["c1"]))]
    return figure.update_layout(xaxis={"type": "category", "categoryarray": order}, yaxis_rangemode="tozero")


def _line(colour: str, dash: str, width: float = LINE_WIDTH) -> dict[str, Any]:
    return {"color": colour, "dash": dash, "width": width}


def _chi_squares(study: NullStudy) -> list[tuple[str, float, float, dict[str, Any]]]:
    return [
        ("Chi-square, from theory", study.scale, study.df, _line(ORANGE, "dash")),
        ("The closest chi-square", study.r0, study.d0, _line(GREEN, "dot")),
    ]


def _thinned(values: Array) -> tuple[Array, Array]:
    """Evenly spaced order statistics and the whole upper tail, with their ranks from 1."""
    count = len(values)
    spaced = np.linspace(1, count, min(count, _MOST_POINTS)).round().astype(int)
    ranks = np.union1d(spaced, np.arange(max(1, count - 30), count + 1))
    return np.sort(values)[ranks - 1], ranks


def _add_stairs(figure: go.Figure, values: Array, name: str, colour: str, dash: str) -> None:
    ordered, ranks = _thinned(values)
    figure.add_scatter(
        x=np.r_[ordered[0], ordered],
        y=np.r_[0, ranks / len(values)],
        name=name,
        mode="lines",
        line={**_line(colour, dash, 2), "shape": "hv"},
    )
