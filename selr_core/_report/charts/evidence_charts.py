"""Charts of a test and of the choices behind it: the bootstrap, the local evidence, the bandwidth and G."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import gammaln, xlogy

from selr_core._api.explain import GProfile
from selr_core._fit.result import FitResult
from selr_core._model.bandwidth import BandwidthChoice
from selr_core._report.charts.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    ORANGE,
    SERIES,
    Chart,
    faded,
    line,
    new_figure,
    plain,
)
from selr_core._report.charts.traces import scale_to_rows
from selr_core._report.names import Names
from selr_core._report.text.verdict import location
from selr_core._report.wording import number, p_value, percent
from selr_core._test.result import SelrResult
from selr_core._types import Array

PICKING_WARNING = (
    "Picking the bandwidth with the smallest p-value is not a test: among many tries, one will look good by "
    "chance. The multi-scale test tries them all and allows for that."
)
_BESIDE = 2  # times the widest window


def _histogram(values: Array, name: str, span: tuple[float, float] | None = None) -> go.Bar:
    counts, edges = np.histogram(values, bins=min(40, 1 + round(1.3 * len(values) ** 0.5)), range=span)
    return go.Bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts / len(values) / np.diff(edges),
        width=np.diff(edges),
        name=name,
        marker={"color": faded(GREY, 0.55), "line": {"width": 0}},
        hoverinfo="skip",
    )


def bootstrap_chart(result: SelrResult) -> Chart:
    resampled, observed = result.null_statistics, result.statistic
    figure = new_figure(
        "Largest standardised statistic" if result._spec.multiscale else "Statistic", "Density", height=390
    )
    bars = _histogram(resampled, "Resamples")
    figure.add_trace(bars)
    low, high, top = min(resampled.min(), observed, 0), resampled.max(), 1.15 * max(bars.y)
    # A statistic far beyond the resamples would squeeze them into a sliver.
    shown = min(observed, high + 0.6 * (high - low)) if high > low else observed
    caption = (
        "Grey is what chance gives when the null hypothesis is true. The p-value is its share beyond your "
        "data."
    )
    if np.isfinite(result.df) and result.df > 0:
        at = np.linspace(0, max(high, shown), 300)[1:]
        half, scaled = result.df / 2, result.scale * at / 2
        density = result.scale / 2 * np.exp(xlogy(half - 1, scaled) - scaled - gammaln(half))
        figure.add_trace(line(pd.Series(density, at), "Scaled chi-square", GREEN, "dot"))
        top = min(max(top, 1.05 * density.max()), 2 * top)
        caption += " The chi-square is large-sample theory, which the verdict does not rely on."
    if result._spec.adaptive:
        caption += (
            " Both are for the scale that showed the most, but only the grey bars allow for having tried "
            "every scale, which moves them to the right."
        )
    if shown < observed:
        figure.add_scatter(
            x=[shown],
            y=[top / 5],
            name="Your data (far off)",
            mode="markers+text",
            text=[f"{number(observed)} "],
            textposition="middle left",
            marker={"color": BLUE, "symbol": "triangle-right", "size": 16},
            hoverinfo="skip",
        )
    else:
        figure.add_trace(line(pd.Series([0, top], [observed] * 2), f"Your data: {number(observed)}", BLUE))
    figure.update_yaxes(range=[0, top])
    return Chart("bootstrap", "Your data against chance", caption, figure)


def local_chart(result: SelrResult, fit: FitResult, names: Names, level: float = 0.05) -> Chart:
    local = result.local
    figure = new_figure(names.u, "Evidence in the window")
    if len(result.null_statistics):
        usual = line(local["envelope"], "Chance, at one place (95%)", GREY)
        figure.add_trace(usual.update(line_width=0, fill="tozeroy", fillcolor=faded(GREY, 0.3)))
        figure.add_trace(line(local["simultaneous_envelope"], "Chance, anywhere (95%)", ORANGE, "dash"))
    figure.add_trace(line(local["contribution"], "Your data", BLUE).update(legendrank=1))
    if len(capped := local["contribution"][local["capped"].astype(bool)]):
        marker = {"color": BLUE, "symbol": "triangle-up", "size": 9}
        figure.add_scatter(x=capped.index, y=capped, name="At the cap", mode="markers", marker=marker)
    # The envelopes soar where rows are few, and would flatten everything else.
    typical = np.fmin(
        local["simultaneous_envelope"].max(), 4 * local["simultaneous_envelope"].dropna().median()
    )
    figure.update_layout(yaxis_range=[0, 1.1 * np.fmax(local["contribution"].max(), typical)], hovermode="x")
    caption = (
        "The statistic adds up the evidence from each window. Where the solid line is above the dashed one, "
        "that stretch stands out even after allowing for having looked everywhere."
    )
    caption = " ".join(filter(None, [caption, location(result, names, level)]))
    return Chart("evidence", "Where the evidence lies", caption + scale_to_rows(figure, fit, names), figure)


def _bandwidth_figure(values: pd.Series, label: str, names: Names) -> go.Figure:
    figure = new_figure(f"Bandwidth ({'days' if names.dated else f'units of {names.u}'})", label)
    figure.add_trace(line(values, plain(label), BLUE).update(mode="lines+markers"))
    ticks = [float(f"{tick:.2g}") for tick in np.geomspace(values.index.min(), values.index.max(), 5)]
    return figure.update_xaxes(type="log", tickvals=ticks, ticktext=[number(tick) for tick in ticks])


def ladder_chart(
    multiscale: SelrResult, names: Names, level: float, current: SelrResult | None = None
) -> Chart:
    assert multiscale.ladder is not None
    ladder = multiscale.ladder.groupby("bandwidth")["pvalue"].min()
    windows = ladder[np.isfinite(ladder.index)]
    figure = _bandwidth_figure(windows, "p-value", names)
    reach = list(windows.index)
    if len(windows) < len(ladder):  # an infinite bandwidth has no place on the axis, so it stands beside it
        reach.append(_BESIDE * max(reach))
        marker = {"color": BLUE, "symbol": "square", "size": 10}
        figure.add_scatter(
            x=reach[-1:], y=[ladder[np.inf]], name="One straight line", mode="markers", marker=marker
        )
        axis = figure.layout.xaxis
        axis.update(tickvals=[*axis.tickvals, reach[-1]], ticktext=[*axis.ticktext, "line"])
    if current is not None and current.ladder is None:
        reach.append(current.bandwidth)
        marker = {"color": GREEN, "symbol": "diamond", "size": 13}
        figure.add_scatter(
            x=[current.bandwidth], y=[current.pvalue], name="Your bandwidth", mode="markers", marker=marker
        )
    figure.add_trace(
        line(pd.Series(level, [min(reach), max(reach)]), f"{percent(level)} level", ORANGE, "dash")
    )
    floor = min(1 / (1 + len(multiscale.null_statistics)), level)
    ticks = [1, 0.1, 0.01, 0.001, 0.0001, 0.00001]
    figure.update_yaxes(
        type="log",
        range=[np.log10(floor) - 0.2, 0.15],
        tickvals=ticks,
        ticktext=[f"{tick:g}" for tick in ticks],
    )
    together = p_value(multiscale.pvalue, level)
    caption = f"Each point is a test at one scale. All of them together, as one test, give p = {together}."
    return Chart("ladder", "The p-value at each bandwidth", caption, figure)


def cv_chart(choice: BandwidthChoice, names: Names) -> Chart:
    scores = choice.scores.set_index("bandwidth")["score"].replace(np.inf, np.nan)
    figure = _bandwidth_figure(scores, "Prediction error", names)
    best = scores.iloc[np.abs(scores.index - choice.bandwidth).argmin()]
    marker = {"color": ORANGE, "symbol": "diamond", "size": 13}
    figure.add_scatter(x=[choice.bandwidth], y=[best], name="Chosen", mode="markers", marker=marker)
    caption = (
        "How badly each bandwidth predicts rows that were held out of the fit. Lower is better, and "
        f"cross-validation chooses {names.width(choice.bandwidth)}."
    )
    return Chart("cross-validation", "Cross-validation", caption, figure)


def g_chart(profile: GProfile, names: Names) -> Chart:
    unit = "standard deviations" if profile.standardised else f"units of {names.y}"
    figure = new_figure(f"Residual ({unit})", "G, scaled to fit", height=300)
    shapes = profile.shapes
    span = (shapes.index.min(), shapes.index.max())
    residuals = profile.residuals[np.isfinite(profile.residuals)]
    bars = _histogram(residuals, "Residuals", span)
    figure.add_trace(bars.update(y=np.asarray(bars.y) / max(bars.y), base=-1))
    for position, (label, shape) in enumerate(shapes.items()):
        style = position % len(SERIES)
        scaled = shape / (shape.abs().max() or 1)
        name = plain(label) if shapes.shape[1] > 1 else "G"
        figure.add_trace(line(scaled, name, SERIES[style], DASHES[style]).update(hoverinfo="skip"))
    figure.update_yaxes(zeroline=True, zerolinecolor=GREY, tickvals=[-1, 0, 1])
    caption = "A line is the pull that a residual of each size has on the fit. The bars are your residuals."
    if beyond := int(((residuals < span[0]) | (residuals > span[1])).sum()):
        caption += f" {beyond:,} lie beyond the chart."
    return Chart("g", "G over the residuals", caption, figure)
