"""Keeping each analysis in the list, going back to one, and counting the questions asked."""

import dataclasses
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.formats.settings_format import entry_fields, entry_query
from selr_core._analysis.notebook import MOST_ENTRIES, Entry
from selr_core._api.screening import with_moderator
from selr_core._errors import InputError
from selr_core._fit.result import FitResult
from selr_core._model.spec import ROLES
from selr_core._report.charts.sketch import sketch
from selr_core._report.text.methods import exploration_text
from selr_core._report.text.verdict import by_evidence, verdict
from selr_core._report.wording import p_value
from selr_core._runtime.cache import digest
from selr_core._test.result import SelrResult

_DIGITS = 8
_ADDING = ("transforms", "formulas", "scales")  # steps that add a column and change no other


def question_key(analysis: Analysis) -> str:
    return digest(analysis.y, analysis.u, analysis.test, sorted(analysis.hypothesis.items()))[:_DIGITS]


def entry_key(analysis: Analysis) -> str:
    model = [getattr(analysis, name) for name in (*ROLES, "intercept", "family", "dependence", "interval")]
    return digest(question_key(analysis), model, analysis.preparation.filters)[:_DIGITS]


def recorded(analysis: Analysis, result: SelrResult, curves: FitResult | None) -> Analysis:
    """With itself in its list. A simulation has none, since its data change with its settings."""
    if isinstance(analysis.source, SimulationSource):
        return analysis
    names = runs.model_names(analysis)
    said, terms = verdict(result, names, analysis.level), by_evidence(result)
    on = f" on {names.listed(analysis.x)}" * bool(analysis.x)
    adjusted = f", adjusted for {names.listed(analysis.controls)}" * bool(analysis.controls)
    screen = f"; {p_value(analysis.screened[1], analysis.level)} in its screen" if analysis.screened else ""
    entry = Entry(
        entry_key(analysis),
        entry_query(analysis),
        f"{names.y}{on}, along {names.u}{adjusted}",
        f"{said.headline} (p = {p_value(result.pvalue, analysis.level)}{screen})",
        sketch(curves, terms[0]) if curves and terms else "",
    )
    entries = _latest([*analysis.notebook.entries, entry])
    return _with(analysis, entries=entries, asked=_asked(analysis, [analysis]))


def _latest(entries: Iterable[Entry]) -> tuple[Entry, ...]:
    """As many as the list holds. A later entry takes the place of an earlier one with its key."""
    return tuple({entry.key: entry for entry in entries}.values())[-MOST_ENTRIES:]


def with_screen(analysis: Analysis, moderators: Iterable[str]) -> Analysis:
    each = (dataclasses.replace(analysis, **with_moderator(analysis, name)) for name in moderators)
    return _with(analysis, asked=_asked(analysis, each))


def _asked(analysis: Analysis, more: Iterable[Analysis]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*analysis.notebook.asked, *map(question_key, more)]))


def _with(analysis: Analysis, **changes: Any) -> Analysis:
    return dataclasses.replace(analysis, notebook=dataclasses.replace(analysis.notebook, **changes))


def others(analysis: Analysis) -> list[Entry]:
    key = entry_key(analysis)
    return [entry for entry in analysis.notebook.entries if entry.key != key]


def restored(analysis: Analysis, entry: Entry) -> Analysis:
    """The table keeps the columns that have been added since."""
    fields = entry_fields(entry.query)
    then, now = fields["preparation"], analysis.preparation
    steps = {kind: tuple(dict.fromkeys([*getattr(then, kind), *getattr(now, kind)])) for kind in _ADDING}
    with suppress(InputError):
        merged = dataclasses.replace(analysis, **fields | {"preparation": dataclasses.replace(then, **steps)})
        merged.frame()
        return merged
    return dataclasses.replace(analysis, **fields)


def without(analysis: Analysis, entry: Entry) -> Analysis:
    return _with(analysis, entries=tuple(one for one in analysis.notebook.entries if one.key != entry.key))


def undone(analysis: Analysis, before: Analysis) -> Analysis:
    """`before`, with all that has been listed and asked since."""
    entries = _latest([*before.notebook.entries, *analysis.notebook.entries])
    return _with(before, entries=entries, asked=analysis.notebook.asked)


def exploration(analysis: Analysis) -> str:
    questions = len(_asked(analysis, [analysis]))
    return exploration_text(questions, analysis.screened, runs.model_names(analysis), analysis.level)
