"""What each step and lesson of the Learn page found, in plain text. Nothing here presumes the outcome."""

import numpy as np
import pandas as pd

from selr_core._learn.lessons import BEND_CASES, CONTROL_CASES, LEVEL, OUTLIER_CASES, Detections, Example
from selr_core._learn.subjects import Subject
from selr_core._learn.walkthrough import Walkthrough, Window
from selr_core._report.names import Names
from selr_core._report.wording import joined, number, percent
from selr_core._studies.null import NullStudy
from selr_core._studies.rates import critical_value


def null_in_words(subject: Subject) -> str:
    if subject.x is not None:
        return f"the {subject.x.lower()} has the same effect at every {subject.u}: one gap throughout"
    shape = "follows a straight line in" if subject.null == "linear" else "is the same, on average, at every"
    return f"{subject.y} {shape} {subject.u}"


def curve_found(walk: Walkthrough, names: Names) -> str:
    curve = walk.curve.dropna()
    if curve.empty:
        return "These windows hold too few rows for a curve. Widen the bandwidth."
    return (
        f"The finished curve is lowest {names.at(curve.idxmin())} ({number(curve.min())}) and highest "
        f"{names.at(curve.idxmax())} ({number(curve.max())}). But noise alone would make it wander too. "
        "Steps 2 to 4 tell the two apart."
    )


def telling_windows(walk: Walkthrough) -> dict[str, int]:
    """Places in `walk.windows` worth a look. Windows cut short by an end of the data are passed over."""
    places = {window: place for place, window in enumerate(walk.windows) if not window.thin}
    found = {}
    if solved := [window for window in places if not window.capped]:
        fuller = [window for window in solved if len(window.rows) >= np.median([len(w.rows) for w in solved])]
        found["A costly window"] = places[max(fuller, key=lambda window: window.cost)]
        found["A cheap window"] = places[min(fuller, key=lambda window: window.cost)]
    if capped := [window for window in places if window.capped]:
        found["A capped window"] = places[max(capped, key=lambda window: len(window.rows))]
    return found or {"The first window": 0}


def window_found(window: Window, names: Names) -> str:
    where = f"For example, in the window {names.at(window.centre)}"
    if window.thin:
        return f"{where}, there are too few rows to judge, so it is left out."
    if np.isnan(window.moved):
        return (
            f"{where}, no weights at all can make the rows agree with the null. The cost would be infinite, "
            f"so it is capped at {number(window.cost)}: no single window may decide the test."
        )
    rows = window.rows
    keenest = rows.iloc[int((rows["probability"] - rows["weight"]).argmax())]
    side = "above" if keenest["y"] > keenest["null_fitted"] else "below"
    return (
        f"{where}, the rows trade {window.moved:.1%} of the weight. The biggest gain goes to a row {side} "
        f"{'its new line' if 'group' in rows else 'the null line'}, "
        f"from {keenest['weight']:.2%} to {keenest['probability']:.2%}. The cost is "
        f"{'capped at ' if window.capped else ''}{window.cost:.3f}."
    )


def total_found(walk: Walkthrough, names: Names) -> str:
    costs, statistic = walk.costs, walk.result.statistic
    text = (
        f"The costs add up to {number(statistic)}. That is the SELR statistic. The largest single cost is "
        f"{costs['cost'].max():.3f}, {names.at(costs['cost'].idxmax())}."
    )
    if len(costs) < len(walk.points):
        text += f" Rows with the same {names.u} share a window, which counts once for each of them."
    if thin := int(costs["cost"].isna().sum()):
        text += f" Windows with too few rows add nothing: here {thin} of {len(costs)}."
    if capped := int(costs["capped"].sum()):
        text += f" The cap holds down {capped} of the {len(costs)} costs."
    return f"{text} Is {number(statistic)} a lot? Even a true null costs something: see step 4."


def how_resampled(subject: Subject, walk: Walkthrough) -> str:
    if walk.outcomes_are_drawn:
        return "draw each row's outcome anew, with the chances that the null line gives it"
    if subject.cluster is not None:
        group = f"group of {subject.cluster}" if isinstance(subject.cluster, str) else "cluster"
        return f"toss a coin for each {group}, and on heads mirror it in the null line"
    if subject.dependence:
        return "rebuild the noise around the null line from coin tosses, so that neighbours stay alike"
    return "toss a coin for each row, to put it above or below its null line at about its own distance"


def against_truth(subject: Subject, walk: Walkthrough) -> str | None:
    """Only made-up data have a truth to compare with."""
    if subject.null_is_true is None:
        return None
    outcome = {
        (True, True): f"is true, so this is a false alarm. About {percent(LEVEL)} of samples give one",
        (True, False): "is true, so the test was right not to reject it",
        (False, True): "is false, so the test was right to reject it",
        (False, False): "is false, so the test missed a real change. That happens with few rows",
    }[subject.null_is_true, walk.result.pvalue <= LEVEL]
    return f"We made these data, and know that the null hypothesis {outcome}. Try a new sample."


def closest_fit(sample: Example, which: str = "In this sample") -> str:
    misses = joined(f"{number(miss, 2)} for {name.lower()}" for name, miss in sample.misses.items())
    return f"{which}, the typical distance from the true curve (dotted) is {misses}."


def bandwidths_found(study: Detections) -> str:
    table = study.table.droplevel("case")
    best = table.iloc[int(table["rate"].argmax())]
    text = f"The wave was detected most often with bandwidth {best.name}: in {best['rate']:.0%} of samples."
    worse = table[table["rate_high"] < best["rate_low"]]
    if worse.empty:
        return f"{text} No other bandwidth did clearly worse."
    listed = joined(f"{width} ({rate:.0%})" for width, rate in worse["rate"].items())
    return f"{text} The test did clearly worse with {listed}."


def wilks_found(study: NullStudy) -> str:
    by_law = study.samples.groupby("law", sort=False)["selr"]
    bars = {str(law).lower(): critical_value(values.to_numpy(), study.level) for law, values in by_law}
    listed = joined(f"{bar:.1f} with {law}" for law, bar in bars.items())
    text = (
        f"In {percent(study.level)} of samples, chance takes the statistic past {listed}. So the highest "
        f"yardstick is {max(bars.values()) / min(bars.values()) - 1:.0%} above the lowest."
    )
    if apart := _too_often(study, "selr") + _too_seldom(study, "selr"):
        return f"{text} With {joined(apart)} the gap is real: it would take more rows to close it."
    return f"{text} None differs from the first by more than the simulation's own error."


def false_alarms_found(study: NullStudy) -> str:
    last = study.table.iloc[-1]
    text = (
        f"When the noise {str(last.name).lower()}, the F test raises a false alarm in "
        f"{last['f_test_rate']:.1%} of samples, and SELR in {last['selr_rate']:.1%}."
    )
    for test, name in (("f_test", "The F test"), ("selr", "SELR")):
        broken = len(_too_often(study, test))
        count = f"in {broken} of the {len(study.table) - 1}" if broken else "in none of the"
        text += f" {name} is clearly above {percent(study.level)} {count} uneven cases."
    return text


def outliers_found(study: Detections) -> str:
    sentences = []
    for case in OUTLIER_CASES:
        ordinary, robust = (row for _, row in study.table.loc[[case]].iterrows())
        sentences.append(
            f"{case}: the ordinary test detects the curve in {ordinary['rate']:.0%} of samples and the "
            f"robust one in {robust['rate']:.0%}, {_lead(ordinary, robust)}."
        )
    return " ".join(sentences)


def bend_found(study: Detections) -> str:
    (fooled, mended), (before, after) = (study.table.loc[[case], "rate"] for case in BEND_CASES)
    return (
        f"With a bend and no change, the ordinary test reports a change in {fooled:.0%} of samples, and the "
        f"test that allows for a bend in {mended:.0%}. With a real change and no bend, they find it in "
        f"{before:.0%} and {after:.0%}."
    )


def control_found(study: Detections) -> str:
    (fooled, mended), (before, after) = (study.table.loc[[case], "rate"] for case in CONTROL_CASES)
    return (
        f"When only wealth's effect changes, adjusting for wealth reports a change in X's in {fooled:.0%} of "
        f"samples, and letting wealth interact does so in {mended:.0%}. When X's effect really changes, they "
        f"find it in {before:.0%} and {after:.0%}."
    )


def _lead(ordinary: pd.Series, robust: pd.Series) -> str:
    if robust["rate_low"] > ordinary["rate_high"]:
        return "a clear gain"
    return "a clear loss" if robust["rate_high"] < ordinary["rate_low"] else "too close to call"


def _too_often(study: NullStudy, test: str) -> list[str]:
    return [law.lower() for law in study.table.index[study.table[f"{test}_rate_low"] > study.level]]


def _too_seldom(study: NullStudy, test: str) -> list[str]:
    return [law.lower() for law in study.table.index[study.table[f"{test}_rate_high"] < study.level]]
