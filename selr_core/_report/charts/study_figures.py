"""Charts of null distributions and of power."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import chdtr, chdtri

from selr_core._model.design import INTERCEPT
from selr_core._report.charts.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    LINE_WIDTH,
    ORANGE,
    PINK,
    SERIES,
    faded,
    new_figure,
    plain,
)
from selr_core._report.text.study_text import TEST_NAMES
from selr_core._studies.null import NullStudy
from selr_core._studies.population import Population
from selr_core._types import Array

STATISTIC_NAMES = {"selr": "SELR statistic", "f_test": "F-type statistic"}
_MOST_POINTS = 400  # more would not show, and the picture is resent as it fills in
_BELOW = "Share of samples at or below"
_SKETCH_HEIGHT, _SKETCH_TERMS = 220, 4


def truth_figure(population: Population, size: float) -> go.Figure:
    """The curves that the effect size changes, or else every effect: at `size`, and dashed at 0."""
    u = population.with_rows(_MOST_POINTS).draw(np.random.default_rng(0)).u
    at = np.linspace(u.min(), u.max(), 200)
    nothing, curves = (population.true_curves(at, r) for r in (0, size))
    changing = list(curves.columns[(population.true_curves(at, size or 1) != nothing).any()])
    terms = (changing or [term for term in curves.columns if term != INTERCEPT] or [INTERCEPT])[
        :_SKETCH_TERMS
    ]
    labels = {term: "Baseline" if term == INTERCEPT else f"Effect of {term}" for term in terms}
    title = labels[terms[0]] if len(terms) == 1 else "True curve"
    title += {"binomial": " (log odds)", "poisson": " (log rate)"}.get(population.family, "")
    figure = new_figure(population.axes[0], title, height=_SKETCH_HEIGHT)
    for term, colour in zip(terms, (GREEN, BLUE, PINK, GREY), strict=False):
        whose = plain(f"{labels[term]}: " if len(terms) > 1 else "")
        for r, table, dash in [(size, curves, "solid")] * bool(size) + [(0, nothing, "dash")]:
            look = _line(ORANGE if len(terms) == 1 and not r else colour, dash)
            figure.add_scatter(x=at, y=table[term], name=f"{whose}Effect size {r:g}", mode="lines", line=look)
    return figure.update_layout(showlegend=True, hovermode=False)


def draw_figure(population: Population, size: float) -> go.Figure:
    """A sample's first rows, split at the middle of the first covariate."""
    sample = population.with_rows(min(population.n, _MOST_POINTS)).sample(r=size)
    y, u, *covariates = (column for _, column in sample.items())  # by position: a user's X may be called y
    figure = new_figure(*population.axes, height=_SKETCH_HEIGHT)
    groups = {"One sample": y.notna()}
    for x in covariates[:1]:
        high, low = ("1", "0") if set(x) == {0, 1} else ("high", "low")
        groups = {f"{x.name} is {high}": x > x.mean(), f"{x.name} is {low}": x <= x.mean()}
    for (name, rows), colour, symbol in zip(groups.items(), (BLUE, GREY), ("circle", "x-thin"), strict=False):
        marker = {"color": colour, "size": 5, "symbol": symbol, "line": {"width": 1, "color": colour}}
        figure.add_scatter(x=u[rows], y=y[rows], name=plain(name), mode="markers", marker=marker, opacity=0.7)
    return figure.update_layout(showlegend=True, hovermode=False)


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


def power_figure(table: pd.DataFrame, along: str, guide: float | None, *, height: int = 380) -> go.Figure:
    """Power against `along`, "r" or "n", with Monte Carlo bands and a level line at `guide`."""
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
    if "theorem5" in table and table["theorem5"].notna().any():
        name = "Theorem 5's approximation for SELR"
        figure.add_scatter(x=x, y=table["theorem5"], name=name, mode="lines", line=_line(GREEN, "dot", 2))
    if guide is not None:
        figure.add_shape(
            type="line", xref="paper", x0=0, x1=1, y0=guide, y1=guide, line=_line(GREY, "dot", 1)
        )
    figure.update_yaxes(range=[0, 1.03], tickformat=".0%")
    if along == "n":
        figure.update_xaxes(type="log", tickvals=x, ticktext=[f"{n:,}" for n in x])
    return figure


def means_figure(table: pd.DataFrame, *, marked: bool = True) -> go.Figure:
    """Table 1's published means against the simulated ones; `marked` where they differ."""
    figure = new_figure("Our mean, with two standard errors", "Published mean", height=380)
    ends = [1, max(table["mean"].max(), table["published_mean"].max())]
    figure.add_scatter(x=ends, y=ends, name="Equal", mode="lines", line=_line(GREY, "dot", 1.5))
    for differs, name, colour, symbol in (
        (False, "Within Monte Carlo error" if marked else "So far", BLUE, "circle"),
        (True, "Beyond it", ORANGE, "diamond"),
    ):
        part = table[(table["differs"] & marked) == differs]
        figure.add_scatter(
            x=part["mean"],
            y=part["published_mean"],
            error_x={"array": 2 * part["mean_error"], "thickness": 1, "width": 0},
            text=[
                f"n {n}, h {h:.3f}, c1 {c1:g}"
                for n, h, c1 in part[["n", "bandwidth", "c1"]].itertuples(False)
            ],
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 7},
        )
    return figure


def _line(colour: str, dash: str, width: float = LINE_WIDTH) -> dict[str, Any]:
    return {"color": colour, "dash": dash, "width": width}


def _chi_squares(study: NullStudy) -> list[tuple[str, float, float, dict[str, Any]]]:
    return [
        ("Asymptotic chi-square", study.scale, study.df, _line(ORANGE, "dash")),
        ("Moment-matched chi-square", study.r0, study.d0, _line(GREEN, "dot")),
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
