"""Charts of a fit: the coefficient curves, and the data along U."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selr_core._fit.effects import contrast
from selr_core._fit.estimates import Bands
from selr_core._fit.linear import LinearInteraction
from selr_core._fit.result import FitResult
from selr_core._model.design import INTERCEPT
from selr_core._report.charts.change import add_change
from selr_core._report.charts.level_chart import level_chart
from selr_core._report.charts.style import (
    BLUE,
    GOLD,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    Chart,
    faded,
    new_figure,
    plain,
)
from selr_core._report.charts.style import line as trace
from selr_core._report.charts.traces import (
    add_row_strip,
    band,
    hide_unseen,
    points,
    row_bars,
    sample,
    scale_to,
    scale_to_rows,
    whiskers,
)
from selr_core._report.extent import bulk, clear_stretches, in_view, positions, read_off, well_determined
from selr_core._report.names import Names
from selr_core._report.text.effects import has_level, sign_words, signs_text
from selr_core._report.text.methods import describe_bandwidth
from selr_core._report.wording import percent, sentence
from selr_core._test.result import SelrResult
from selr_core._types import Array

BANDS = ("simultaneous", "pointwise")
_NULLS = {
    "constant": ("Average", "the average, where a curve that never changed would lie"),
    "zero": ("No effect", "no effect"),
    "linear": ("Straight line", "the nearest straight line"),
}
_MOST_FLARE = 1.7  # times the height of the band over the middle rows
_FORMULA = ("The formula", "the formula tested")


def band_caption(fit: FitResult, bands: Collection[str]) -> str:
    level = percent(fit.confidence)
    said = {
        "pointwise": f"The pointwise band holds the truth at any one place with {level} confidence.",
        "simultaneous": f"The simultaneous band holds the whole true curve with {level} confidence.",
    }
    if not bands or not fit._spec.resamples or fit._by_level:
        return ""
    off_centre = ["Bands allow for the way that a window flattens peaks, so they can be off centre."]
    return " ".join(
        [text for band, text in said.items() if band in bands] + off_centre * (fit.smoothness is None)
    )


def curve_chart(
    fit: FitResult,
    term: str,
    names: Names,
    *,
    bands: Collection[str] = ("simultaneous",),
    derivative: bool = False,
    test: SelrResult | None = None,
    truth: pd.DataFrame | None = None,
    regions: bool = True,
    line: LinearInteraction | None = None,
    bins: pd.DataFrame | None = None,
) -> Chart:
    """`line` and `bins` are the ordinary linear interaction and the binned estimates, to lay over it."""
    if fit._by_level:
        return level_chart(fit, term, names, test)
    source, ratio = fit.derivative if derivative else fit, names.is_ratio(term) and not derivative
    title, unit, caption, more = names.curve(term), names.unit(term), f"{sentence(names.meaning(term))}", ""
    if derivative:
        title, unit = f"{title}: rate of change", f"Change per {names.step}"
        caption = f"How fast {names.meaning(term)} moves{names.on_link}, per {names.step}"
    elif term != INTERCEPT and fit.absorbed.get(term) == "level":
        unit += ", against its average"
        more += " The fixed effects absorb its average: read the curve's shape, not its height."
    elif ratio:
        more += " The axis is logarithmic, and 1 is no effect."
    figure = new_figure(names.u, unit, height=390)

    def shown(values: pd.Series) -> pd.Series:
        return values if derivative else names.shown(term, values)

    curve, steady, reached = (
        shown(source.curves[term]),
        well_determined(source, term),
        source._supported[term],
    )
    faint = bool((curve.notna() & ~steady & in_view(fit, curve.index)).any())
    scaled_to, limits = [curve[steady]], []
    if len(names.terms) == 1 and term == INTERCEPT and not derivative and _rows_match_curve(names):
        rows, sampled = sample(fit.residuals)
        values = rows["fitted"] + rows["residual"]
        figure.add_trace(points(rows["u"], values, GREY, name="Data"))
        scaled_to.append(values[in_view(fit, rows["u"])])
        more += sampled
    for kind, lower, upper, opacity in (
        ("simultaneous", source.simultaneous_lower, source.simultaneous_upper, 0.2),
        ("pointwise", source.lower, source.upper, 0.3),
    ):
        if kind in bands and lower[term][reached].notna().any():
            label = f"{percent(fit.confidence)} {'band' if tuple(bands) == ('simultaneous',) else kind}"
            limits += [shown(side[term]).where(reached) for side in (lower, upper)]
            figure.add_trace(band(limits[-2], limits[-1], label, opacity))
    scaled_to += _worth_showing([limit[steady] for limit in limits], bulk(fit)[steady], ratio)
    whole = bool(limits) and tuple(bands) == ("simultaneous",)
    caption += f", with a {percent(fit.confidence)} band for the whole curve." if whole else "."
    if faint:
        figure.add_trace(trace(curve, "Rough estimate", faded(BLUE, 0.4)).update(showlegend=False))
    if test is not None and term in test.null_curves and not derivative:
        null = _null_curve(fit, test, term)
        caption += add_change(figure, fit, test, term, names, null, scaled_to)
        label, meaning = _NULLS.get(test.hypothesis[term], _FORMULA)
        figure.add_trace(trace(shown(null), label, ORANGE, "dash").update(legendrank=2, line_width=1.8))
        scaled_to.append(shown(null)[in_view(fit, null.index)])
        more = f" Dashed: {meaning}.{more}"
    figure.add_trace(trace(curve.where(steady), "Estimate", BLUE).update(legendrank=1))
    if test is not None and test._spec.interval is not None:
        for end in test.local.index[[0, -1]]:
            _guide(figure, x0=end, x1=end, y0=0, y1=1, yref="y domain", line_dash="dot")
        more += " The tested windows lie between the upright lines."
    if truth is not None and term in truth:
        values = truth[term]
        values = pd.Series(np.gradient(values, values.index), values.index) if derivative else shown(values)
        figure.add_trace(trace(values, "True curve", GREEN, "dot").update(legendrank=3))
        scaled_to.append(values[in_view(fit, values.index)])
    if not derivative:
        caption += _overlay(figure, term, names, line, bins, scaled_to)
    if regions and not derivative and "simultaneous" in bands and has_level(fit, term, names):
        more += _shade(figure, fit, term, names)
        scaled_to.append(pd.Series(_no_effect_if_near(scaled_to, ratio), dtype=float))
    low, high = scale_to(figure, scaled_to, ratio=ratio)
    hide_unseen(figure, ratio)
    if ratio:
        _guide(figure, x0=0, x1=1, xref="x domain", y0=1, y1=1)
    if faint:
        more += " A faint line is where the data say little."
    if any(((limit < low) | (limit > high)).any() for limit in limits):
        more += " The band runs off the chart where it is widest."
    if fit.absorbed.get(term) == "all":
        caption, more = "The fixed effects absorb this term, so it has no curve.", ""
    elif curve[in_view(fit, curve.index)].isna().any():
        more += " A gap is where the data give no estimate."
    more += scale_to_rows(figure, fit, names)
    add_row_strip(figure, fit)
    figure.update_layout(yaxis={"zeroline": True, "zerolinecolor": GREY}, hovermode="x")
    name = f"{'rate' if derivative else 'curve'}-{list(names.terms).index(term) + 1}"
    return Chart(name, title, caption + more, figure)


def _null_curve(fit: FitResult, test: SelrResult, term: str) -> pd.Series:
    """A constant or a line is the one nearest to the curve that is drawn. The test's own leans on the rows
    with the least noise, and so can lie well to one side."""
    null, rule = test.null_curves[term], test.hypothesis[term]
    if (
        rule == "constant"
        and term not in fit.absorbed
        and np.isfinite(average := fit.average["estimate"][term])
    ):
        return 0 * null + average
    u, heights = positions(fit.residuals["u"]), read_off(fit.curves[term], fit.residuals["u"])
    if rule not in ("constant", "linear") or len(np.unique(u[known := np.isfinite(heights)])) < 2:
        return null
    nearest = np.polynomial.Polynomial.fit(u[known], heights[known], int(rule == "linear"))
    return pd.Series(nearest(positions(null.index)), null.index)


def arms_chart(fit: FitResult, term: str, other: str, names: Names) -> Chart:
    """One level of a category against another that is not its reference."""
    bands, versus = contrast(fit, term, other), replace(names.terms[term], reference=names.terms[other].level)
    names = replace(names, terms={**names.terms, term: versus})
    chart = curve_chart(replace(fit, **vars(bands)), term, names)
    signs = "" if term in fit.absorbed else signs_text(bands, term, names)
    return replace(
        chart,
        name=f"{chart.name}-against-{list(names.terms).index(other) + 1}",
        caption=f"{chart.caption} {signs}".strip(),
    )


def laid_over(chart: Chart, other: Chart, label: str) -> Chart:
    """Another analysis's curve and band, on the same axes."""
    figure, ratio = go.Figure(chart.figure), chart.figure.layout.yaxis.type == "log"
    for part in other.figure.select_traces(
        lambda part: part.fill == "toself" if part.type == "scatter" else False
    ):
        figure.add_trace(go.Scatter(part).update(fillcolor=faded(GOLD, 0.15), showlegend=False))
    for part in other.figure.select_traces({"name": "Estimate"}):
        figure.add_trace(go.Scatter(part).update(name=plain(label), line={"color": GOLD, "dash": "dashdot"}))
    ends = np.array([one.figure.layout.yaxis.range for one in (chart, other)]).ravel()
    scale_to(figure, [10**ends if ratio else ends], ratio=ratio)
    return replace(chart, caption=f"Dash-dotted: {label}. {chart.caption}", figure=figure)


def _shade(figure: go.Figure, bands: Bands, term: str, names: Names) -> str:
    regions = clear_stretches(bands, term)
    for sign in sorted(set(regions["sign"])):
        for position, region in enumerate(regions[regions["sign"] == sign].itertuples()):
            figure.add_shape(
                type="rect",
                x0=region.start,
                x1=region.end,
                y0=0,
                y1=1,
                yref="y domain",
                layer="below",
                line_width=0,
                fillcolor=faded(GREEN, 0.1) if sign > 0 else faded(PINK, 0.16),
                name=f"Clearly {sign_words(names)[sign]}",
                legendgroup=str(sign),
                showlegend=position == 0,
            )
    return f" Tinted: stretches where the band excludes {int(names.family.linked)}." if len(regions) else ""


def _worth_showing(limits: list[pd.Series], middle: Array, ratio: bool) -> list[pd.Series]:
    """The whole band, unless its flaring ends would squeeze the rest."""
    heights = np.reshape(np.log(limits) if ratio else limits, (len(limits), len(middle)))
    whole, central = (
        np.ptp(part[np.isfinite(part)]) if np.isfinite(part).any() else 0
        for part in (heights, heights[:, middle])
    )
    return limits if whole <= _MOST_FLARE * central else [limit[middle] for limit in limits]


def _no_effect_if_near(scaled_to: list[Any], ratio: bool) -> list[float]:
    """An effect is judged against none, unless showing that would flatten the curve."""
    values = np.log(np.concatenate(scaled_to)) if ratio else np.concatenate(scaled_to)
    values = values[np.isfinite(values)]
    return [float(ratio)] if len(values) and np.abs(values).min() < np.ptp(values) else []


def _overlay(
    figure: go.Figure,
    term: str,
    names: Names,
    line: LinearInteraction | None,
    bins: pd.DataFrame | None,
    scaled_to: list[Any],
) -> str:
    caption = ""
    if line is not None and (straight := names.shown(term, line.lines[term])).notna().any():
        figure.add_trace(trace(straight, "Linear interaction", GOLD, "dashdot").update(legendrank=4))
        caption += " Dash-dotted: the ordinary linear interaction."
    if bins is not None and len(found := bins[bins["term"] == term].dropna(subset="estimate")):
        estimate, lower, upper = (names.shown(term, found[name]) for name in ("estimate", "lower", "upper"))
        marks = whiskers(found["at"], (estimate, lower, upper), ORANGE, "Estimate in a bin")
        figure.add_trace(marks.update(legendrank=5))
        scaled_to += [estimate, lower, upper]
        caption += f" Points: separate estimates in bins of {names.u}, each at its median, with intervals."
    return caption


def _rows_match_curve(names: Names) -> bool:
    """Whether single values of Y scatter about a lone intercept's curve."""
    spec = names.spec
    return not (spec.controls or spec.fixed_effects or spec.exposure or names.event)


def _guide(figure: go.Figure, **place: Any) -> None:
    figure.add_shape(type="line", line_color=GREY, line_width=1, layer="below", **place)


def window_chart(fit: FitResult, names: Names) -> Chart:
    u = fit.residuals["u"]
    bars = row_bars(fit, 0.3)
    figure = new_figure(names.u, "Rows", height=300).add_trace(bars)
    if fit.smoothness is not None:
        caption = f"Each curve has {describe_bandwidth(fit, names)}.{scale_to_rows(figure, fit, names)}"
        return Chart("window", f"The data along {names.u}", caption, figure)
    t = np.linspace(-1, 1, 81)
    weights = fit._spec.kernel_function.shape(np.abs(t)) * max(bars.y)
    unit: Any = pd.Timedelta(days=1) if names.dated else 1.0
    at = pd.Index([-1, *t, 1]) * fit.bandwidth * unit + u.quantile(0.5)
    window = trace(pd.Series([0, *weights, 0], at), "Weights in one window", BLUE)
    figure.add_trace(window.update(fill="tozeroy", fillcolor=faded(BLUE, 0.12), hoverinfo="skip"))
    caption = (
        f"Each point of a curve is fitted to the rows within {names.width(fit.bandwidth)} of it, with the "
        f"kernel's weights.{scale_to_rows(figure, fit, names)}"
    )
    return Chart("window", "The data, and one window", caption, figure)
