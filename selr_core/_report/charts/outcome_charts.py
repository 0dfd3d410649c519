"""The outcome itself along U, for groups or at chosen values of X; and where each group's rows lie."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from selr_core._data.wording import count
from selr_core._diagnostics.overlap import overlap
from selr_core._fit.effects import design_of, outcome_difference
from selr_core._fit.result import FitResult
from selr_core._model.columns import checked_column, is_category, numbers, outcome
from selr_core._model.design import INTERCEPT
from selr_core._model.support import extent
from selr_core._report.charts.style import BLUE, DASHES, GREY, SERIES, SYMBOLS, Chart, line, new_figure, plain
from selr_core._report.charts.traces import (
    MOST_POINTS,
    add_row_strip,
    band,
    bin_edges,
    sample,
    scale_to,
    scale_to_rows,
)
from selr_core._report.charts.traces import points as dots
from selr_core._report.extent import bulk, in_view, positions, read_off
from selr_core._report.names import Names, row_repeats, rows_used
from selr_core._report.wording import joined, number, percent, sentence

_LOW_MIDDLE_HIGH = (0.16, 0.5, 0.84)  # a standard deviation either side, were X normal; always in its range
_BINS, _ROWS_A_BIN = 12, 25  # averages of fewer rows are mostly noise
_MOST_HELD = 5  # columns that a caption lists
_FAR = 0.005  # this share of the points at each end may lie off the chart
_OVERLAP_BINS = 20


@dataclass(frozen=True)
class _Groups:
    """The values of one column that get a line each."""

    values: list[Any]
    labels: list[str]
    members: np.ndarray  # each row's position among them, or that of the nearest; -1 for none
    exact: bool  # whether rows really have their group's value
    note: str = ""


def outcome_columns(fit: FitResult) -> list[Any]:
    """The columns of X that have a chart. Fixed effects can leave no level to draw."""
    if fit._by_level or "all" in fit.absorbed.values() or fit.absorbed.keys() - {INTERCEPT}:
        return []
    return [column for column in fit._spec.x if column != fit._spec.u]


def _groups(values: pd.Series, name: str) -> _Groups:
    if is_category(values) or values.nunique() <= len(_LOW_MIDDLE_HIGH):
        found = pd.Categorical(values).remove_unused_categories()
        commonest = found.value_counts().nlargest(len(SERIES)).index
        shown = [value for value in found.categories if value in commonest]
        note = f" Only the {len(shown)} largest groups are drawn." * (len(shown) < len(found.categories))
        labels = [f"{name} = {_written(value)}" for value in shown]
        return _Groups(shown, labels, pd.Index(shown).get_indexer(values), True, note)
    chosen = values.quantile(list(_LOW_MIDDLE_HIGH), interpolation="nearest").drop_duplicates()
    note = f" The lines are for the 16th, 50th and 84th percentiles of {name}."
    if len(chosen) < len(_LOW_MIDDLE_HIGH):
        note = f" The lines are for low and high values of {name}."
    if len(chosen) == 1:
        chosen = pd.Series([values.min(), values.max()])
    nearest = np.abs(positions(values)[:, None] - positions(chosen)).argmin(axis=1)
    return _Groups(list(chosen), [f"{name} = {_written(value)}" for value in chosen], nearest, False, note)


def _written(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float):
        return f"{value:.0f}" if value % 1 == 0 and abs(value) < 1e6 else number(value)
    return str(value)


def _typical(fit: FitResult, rows: pd.DataFrame, column: Any) -> dict[Any, Any]:
    """The other columns at their mean, or at their commonest value if they are categories or yes/no."""
    spec, held = fit._spec, {}
    weights = pd.Series(_weights(fit, rows), rows.index)
    for name in (*spec.x, *spec.controls):
        if name not in (column, spec.u):
            values = checked_column(rows[name])
            if is_category(values) or values.nunique() == 2:
                held[name] = weights.groupby(values, observed=True).sum().idxmax()
            else:
                held[name] = (
                    values.mean() if values.dtype.kind == "M" else np.average(values, weights=weights)
                )
    return held


def _weights(fit: FitResult, rows: pd.DataFrame) -> np.ndarray:
    column, repeats = fit._spec.sample_weights, row_repeats(fit).to_numpy()
    return repeats if column is None else repeats * numbers(checked_column(rows[column]))


def _held_text(fit: FitResult, held: dict[Any, Any], names: Names) -> str:
    parts = [f"{names.label(name)} = {_written(value)}" for name, value in held.items()]
    if len(parts) > _MOST_HELD:
        parts = ["the other columns at their means or commonest categories"]
    parts += [f"the average {names.label(name)}" for name in fit._spec.fixed_effects]
    return f", with {joined(parts)}" if parts else ""


def _along(fit: FitResult, values: dict[Any, Any]) -> pd.DataFrame:
    return pd.DataFrame({**values, fit._spec.u: fit.curves.index})


def _reached(fit: FitResult, u: pd.Series) -> np.ndarray:
    """The curves' points that one group's rows reach, stragglers aside."""
    design, at = design_of(fit), fit.curves.index
    low, high = design.from_axis(np.array(extent(design, np.sort(design.to_axis(u, "U")))))
    return np.asarray((at >= max(low, u.min())) & (at <= min(high, u.max())) | (design.period is not None))


def outcome_chart(fit: FitResult, column: Any, names: Names) -> Chart:
    rows, name = rows_used(fit), names.label(column)
    groups, held = _groups(checked_column(rows[column]), name), _typical(fit, rows, column)
    figure, at = new_figure(names.u, names.outcome_axis, height=390), fit.curves.index
    seen, scaled_to, curves, layers = in_view(fit, at), [], [], []
    for position, (value, label) in enumerate(zip(groups.values, groups.labels, strict=True)):
        found = fit.predict(_along(fit, {**held, column: value})).set_axis(at)
        curves.append(found["estimate"])
        if groups.exact:
            found = found[_reached(fit, fit.residuals["u"][groups.members == position])].reindex(at)
        colour = SERIES[position]
        layers.append(band(found["lower"], found["upper"], "", 0.18, colour).update(showlegend=False))
        layers.append(line(found["estimate"], plain(label), colour, DASHES[position]))
        scaled_to += [found["estimate"][seen], *found[seen & bulk(fit)].to_numpy().T]
    caption = f"{sentence(_fitted(names))}{_held_text(fit, held, names)}.{groups.note}"
    if fit._spec.resamples:
        caption += f" Bands are pointwise {percent(fit.confidence)} intervals, which can overlap even where"
        caption += " the difference is clear."
    adjusted = bool(held or fit._spec.fixed_effects)
    data, words = _data(fit, rows, groups, curves, adjusted, names)
    for group, members in data.groupby("group"):
        figure.add_trace(_marks(members, cast(int, group), few=len(data) <= _BINS * len(groups.values)))
    heights = data["y"][in_view(fit, data["u"])].dropna()
    scaled_to.append(heights.quantile([_FAR, 1 - _FAR], "nearest"))
    caption += words
    low, high = scale_to(figure.add_traces(layers), scaled_to)
    if beyond := int((~heights.between(low, high)).sum()):
        caption += f" The chart cuts off {count(beyond, 'extreme point')}."
    caption += scale_to_rows(figure, fit, names)
    title = f"{names.outcome_axis} along {names.u}, by {name}"
    return Chart(f"outcome-{fit._spec.x.index(column) + 1}", title, caption, figure)


def _fitted(names: Names) -> str:
    return f"the fitted mean of {names.y}" if names.outcome == names.y else f"{names.outcome}, as fitted"


def _marks(members: pd.DataFrame, position: int, *, few: bool) -> Any:
    size, opacity = (8, 0.8) if few else (5, 0.35)
    marks = dots(
        members["u"], members["y"], SERIES[position], size=size, opacity=opacity, symbol=SYMBOLS[position]
    )
    return marks.update(hoverinfo="skip")


def _data(
    fit: FitResult, rows: pd.DataFrame, groups: _Groups, curves: list[pd.Series], adjusted: bool, names: Names
) -> tuple[pd.DataFrame, str]:
    """The points behind the lines (u, y and group), and what they are."""
    spec, discrete = fit._spec, names.family.linked or names.event is not None
    exposure = 1 if spec.exposure is None else numbers(checked_column(rows[spec.exposure]))
    data = pd.DataFrame(
        {
            "u": fit.residuals["u"],
            "group": groups.members,
            "weight": _weights(fit, rows) * exposure,
            "y": outcome(checked_column(rows[spec.y]), spec)[0] / exposure,
            "fitted": fit.residuals["fitted"] / exposure,
            "line": np.nan,
        }
    )
    for position, curve in enumerate(curves):
        own = data["group"] == position
        data.loc[own, "line"] = read_off(curve, data["u"][own])
    data = data[data["group"] >= 0].dropna(subset=["fitted", "line"] if adjusted else "y")
    words = "the data, adjusted to those values" if adjusted else "the data"
    words += "" if groups.exact else ", each row going with the nearest line"
    # An average says nothing of a quantile, so those keep single rows.
    if data.empty or (not discrete and (len(data) <= MOST_POINTS or spec.g_function._quantile is not None)):
        data, sampled = sample(data)
        words = f" Points are {words}.{sampled}"
    else:
        data = pd.concat(
            _averages(members).assign(group=position) for position, members in data.groupby("group")
        )
        words = f" Points are averages, in bins of {names.u}, of {words}."
    if adjusted:  # a point lies as far from its line as its rows do from their own fit: partial residuals
        link = names.family.link
        with np.errstate(divide="ignore", invalid="ignore"):
            held, seen, fitted = link(data[["line", "y", "fitted"]].to_numpy().T)
            data = data.assign(y=names.family.mean(held + seen - fitted))
    return data, words


def _averages(rows: pd.DataFrame) -> pd.DataFrame:
    wanted = np.clip(len(rows) // _ROWS_A_BIN, 1, _BINS)
    bins = np.ceil(wanted * rows["u"].rank(pct=True))  # tied rows share a bin
    totals = rows[["y", "fitted", "line"]].mul(rows["weight"], axis=0).groupby(bins).sum()
    return totals.div(rows["weight"].groupby(bins).sum(), axis=0).assign(u=rows["u"].groupby(bins).mean())


def difference_chart(fit: FitResult, term: str, names: Names) -> Chart:
    """An effect that is a ratio, as a difference on Y's own scale."""
    found, rows = names.terms[term], rows_used(fit)
    column = next(name for name in fit._spec.x if str(name) == found.column)
    values, held = checked_column(rows[column]), _typical(fit, rows, column)
    if is_category(values):
        levels = {str(level): level for level in values.unique()}
        high, low = levels[str(found.level)], levels[str(found.reference)]
    else:
        low, *_, high = _groups(values, found.name).values
    change = outcome_difference(fit, *(_along(fit, {**held, column: value}) for value in (high, low)))
    change = change.set_axis(fit.curves.index).where(fit._supported[term], axis=0)
    measure = "probability" if names.event else names.outcome.removeprefix("the ")
    figure = new_figure(names.u, f"Difference in {measure}", height=390)
    figure.add_trace(band(change["lower"], change["upper"], f"{percent(fit.confidence)} pointwise", 0.3))
    figure.add_trace(line(change["estimate"], "Estimate", BLUE).update(legendrank=1))
    seen = in_view(fit, change.index)
    scale_to(figure, [[0], change["estimate"][seen], *change[seen & bulk(fit)].to_numpy().T])
    caption = (
        f"{sentence(names.outcome)} at {found.name} = {_written(high)}, minus that at {found.name} = "
        f"{_written(low)}{_held_text(fit, held, names)}. It can change {names.along} even if the "
        f"{names.family.ratio} does not.{scale_to_rows(figure, fit, names)}"
    )
    add_row_strip(figure, fit)
    figure.update_layout(yaxis={"zeroline": True, "zerolinecolor": GREY}, hovermode="x")
    name = f"difference-{list(names.terms).index(term) + 1}"
    return Chart(name, f"Effect of {found.label}, as a difference in {measure}", caption, figure)


def overlap_chart(fit: FitResult, column: Any, names: Names) -> Chart:
    name = names.label(column)
    groups = _groups(checked_column(rows_used(fit)[column]), name)
    figure, u = new_figure(names.u, "Rows", height=300), fit.residuals["u"]
    edges, repeats = bin_edges(u, _OVERLAP_BINS), row_repeats(fit).astype(int)
    for position, label in enumerate(groups.labels):
        own = groups.members == position
        counts = np.histogram(positions(u[own]), positions(edges), weights=repeats[own])[0]
        widths = np.diff(positions(edges))
        heights = np.repeat(counts * widths[0] / widths, 2)
        steps = pd.Series([0, *heights, 0], edges.repeat(2))
        label = f"{label if groups.exact else label.replace(' = ', ' near ')} ({counts.sum():,} rows)"
        figure.add_trace(line(steps, plain(label), SERIES[position], DASHES[position]).update(line_width=2))
    kinds = "groups" if groups.exact else "low and high values"
    caption = f"An effect of {name} can be estimated only where its {kinds} have rows side by side. "
    caption += _overlap_text(fit, column, names) + groups.note * groups.exact
    chart = f"overlap-{fit._spec.x.index(column) + 1}"
    scale_to_rows(figure, fit, names)
    return Chart(
        chart, f"Where the rows lie, by {name}", caption.strip(), figure.update_yaxes(rangemode="tozero")
    )


def _overlap_text(fit: FitResult, column: Any, names: Names) -> str:
    said = []
    for term, row in overlap(fit).iterrows():
        found = names.terms[str(term)]
        if found.column == str(column) and row.outside > 0:
            if pd.isna(row.start):
                said.append(f"The groups of {found.label} do not overlap at all.")
            else:
                share = percent(round(row.outside, 2)) if row.outside >= 0.01 else "under 1%"
                shared = names.stretches([(row.start, row.end)])
                said.append(
                    f"The groups of {found.label} overlap {shared}, and {share} of their rows lie outside."
                )
    return " ".join(said[:_MOST_HELD])
