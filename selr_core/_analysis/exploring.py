"""A screen of the current analysis's effect, as the Explore page runs it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from selr_core._analysis.analysis import Analysis
from selr_core._api.calls import arguments_for
from selr_core._api.curves import fit
from selr_core._api.screening import ranking, screening, with_moderator
from selr_core._data.prepare import columns_behind
from selr_core._errors import InputError
from selr_core._model.spec import Spec
from selr_core._report.charts.sketch import sketch
from selr_core._types import Progress, part_of


class Gallery(NamedTuple):
    table: pd.DataFrame  # as `screen` gives it
    sketches: dict[str, str]


def question(analysis: Analysis) -> Analysis:
    """Whether the first effect is constant. It stands for the same question of every moderator."""
    changes = {"test": "coefficients", "bandwidth_method": "adaptive", "interval": None, "period": None}
    return analysis.changed(**changes, null=dict.fromkeys(analysis.effects[:1], "constant"))


def parts_of_outcome(analysis: Analysis) -> list[str]:
    """The columns that the outcome is made from, or that are made from any of those."""
    steps = replace(analysis.preparation, filters=())
    behind = columns_behind(steps, [str(analysis.y)])
    others = (str(name) for name in analysis.frame() if name != analysis.y)
    return [name for name in others if behind & columns_behind(steps, [name])]


def candidates(analysis: Analysis) -> list[str]:
    passed = {
        *replace(analysis, u=None, controls=(), curved=(), interacting=()).columns,
        *parts_of_outcome(analysis),
    }
    return [str(name) for name in analysis.frame() if name not in passed]


def screen_spec(analysis: Analysis) -> Spec:
    return replace(question(analysis), u=analysis.y).spec()


def run_screen(
    analysis: Analysis, moderators: Sequence[str], progress: Progress | None, show: Callable[[Gallery], None]
) -> Gallery:
    """`show` is given the gallery so far, after each moderator."""
    spec, frame = screen_spec(analysis), analysis.frame()

    def compute() -> Gallery:
        tests, sketches = [], {}
        for found in screening(frame, spec, moderators, progress):
            tests.append(found)
            with suppress(InputError):  # its card then has no picture, and opening it says why
                if found.scores is not None:
                    own = replace(spec, **with_moderator(spec, found.moderator))
                    still = part_of(progress, len(tests), len(moderators), 0)
                    curves = fit(frame, **arguments_for(fit, own), progress=still)
                    sketches[found.moderator] = sketch(
                        curves, curves.curves.columns[min(int(own.intercept), len(own.x))]
                    )
            show(Gallery(ranking(tests), sketches))
        return Gallery(ranking(tests), sketches)

    return analysis.source.remember("screen", (analysis.preparation, spec, moderators), compute)


def opened(analysis: Analysis, gallery: Gallery, name: str) -> Analysis:
    adjusted = gallery.table["pvalue_adjusted"].dropna()
    asked = question(analysis).changed(**with_moderator(analysis, name))
    return replace(asked, screened=(len(adjusted), float(adjusted[name])))
