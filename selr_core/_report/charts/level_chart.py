"""A term's effect in each level of a moderator that has no curve."""

import numpy as np
import pandas as pd

from selr_core._fit.result import FitResult
from selr_core._report.charts.style import BLUE, GREY, ORANGE, PURPLE, Chart, line, new_figure, plain
from selr_core._report.charts.traces import scale_to, whiskers
from selr_core._report.names import Names, row_repeats
from selr_core._report.text.change import shown_change
from selr_core._report.wording import percent, sentence
from selr_core._test.result import SelrResult

_BESIDE = 0.2  # of the space between two levels


def level_chart(fit: FitResult, term: str, names: Names, test: SelrResult | None) -> Chart:
    figure, ratio = new_figure(names.u, names.unit(term), height=390), names.is_ratio(term)
    levels, places = fit.curves.index, np.arange(len(fit.curves))
    ends, rows = (
        [-0.5, len(places) - 0.5],
        row_repeats(fit).astype(int).groupby(fit.residuals["u"], observed=True).sum(),
    )
    heights = [names.shown(term, part[term].to_numpy()) for part in (fit.curves, fit.lower, fit.upper)]
    figure.add_trace(whiskers(places, heights, BLUE, f"Estimate, with {percent(fit.confidence)} CI"))
    caption = (
        f"{sentence(names.meaning(term))}, in each level. Intervals can overlap where levels clearly differ."
    )
    average = fit.average["estimate"][term]
    if test is not None and test.hypothesis[term] == "constant" and np.isfinite(average):
        figure.add_trace(line(pd.Series(names.shown(term, average), ends), "Average", ORANGE, "dash"))
        if (found := shown_change(test, fit, term)) is not None:
            place = list(levels).index(found.start)
            rest = fit.curves[term].iloc[place] - found.estimate
            sizes = [
                names.shown(term, np.array([rest + size]))
                for size in (found.estimate, found.lower, found.upper)
            ]
            guide = line(pd.Series(names.shown(term, rest), ends), "", PURPLE)
            figure.add_trace(guide.update(line_width=1, showlegend=False, hoverinfo="skip"))
            figure.add_trace(whiskers([place + _BESIDE], sizes, PURPLE, "Against the rest, with 95% CI"))
            heights += [*sizes, np.array(guide.y)]
            caption += " The second whisker is the difference's interval, measured from the thin line."
    if np.isnan(heights[0]).any():
        caption += " A level without a point has too little data for an estimate."
    scale_to(figure, heights, ratio=ratio)
    if ratio:
        figure.add_shape(type="line", x0=0, x1=1, xref="x domain", y0=1, y1=1, line_color=GREY, line_width=1)
    labels = [plain(f"{names.place(level)} (n = {rows[level]:,})", 14) for level in levels]
    figure.update_xaxes(range=ends, tickvals=places.tolist(), ticktext=labels)
    figure.update_yaxes(zeroline=True, zerolinecolor=GREY)
    return Chart(f"curve-{list(names.terms).index(term) + 1}", names.curve(term), caption, figure)
