"""What a report says, and in what order. The HTML page and the Word file both set this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from selr_core._fit.linear import LinearInteraction
from selr_core._fit.result import FitResult
from selr_core._model.result import Check
from selr_core._report import tables
from selr_core._report.charts.curve_charts import curve_chart
from selr_core._report.charts.evidence_charts import bootstrap_chart, ladder_chart, local_chart
from selr_core._report.charts.outcome_charts import (
    difference_chart,
    outcome_chart,
    outcome_columns,
    overlap_chart,
)
from selr_core._report.charts.residual_charts import residual_charts
from selr_core._report.charts.style import Chart
from selr_core._report.export.document import (
    Answer,
    Block,
    Bullets,
    Document,
    Heading,
    PageBreak,
    Paragraph,
    Table,
)
from selr_core._report.names import Names
from selr_core._report.presentation import SIZES, Presentation
from selr_core._report.text import effects
from selr_core._report.text.methods import CITATION, SOFTWARE, methods
from selr_core._report.text.rivals import SURVIVAL, SURVIVAL_NOTE, rivals_table
from selr_core._report.text.verdict import (
    by_evidence,
    line_won,
    null_fit_text,
    results_paragraph,
    said_in_verdict,
    verdict,
)
from selr_core._test.result import SelrResult


@dataclass(frozen=True)
class Contents:
    """Everything that has been run for a report."""

    test: SelrResult | None
    curves: FitResult
    level: float
    checks: tuple[Check, ...]
    presentation: Presentation = field(default_factory=Presentation)
    remedies: tuple[str, ...] = ()
    source: str = "Your data"
    data_notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    truth: pd.DataFrame | None = None
    at: tuple[Any, ...] | None = None  # the user's own values of U
    line: LinearInteraction | None = None
    bins: pd.DataFrame | None = None
    straight: SelrResult | None = None  # the test of a straight line
    exploration: str = ""  # what else was asked of the data
    figure: int = 1  # the number of its first

    @property
    def result(self) -> SelrResult | FitResult:
        return self.test or self.curves

    @cached_property
    def names(self) -> Names:
        return Names.of_result(self.curves, self.curves.curves.columns).labelled(self.presentation.labels)

    @cached_property
    def terms(self) -> list[str]:
        """What the report is about: the tested effects, or else every effect, or else the baseline."""
        terms = [term for term in self.names.terms if self.curves.absorbed.get(term) != "all"]
        if self.test and (tested := [term for term in by_evidence(self.test) if term in terms]):
            return tested
        return [term for term in terms if self.names.terms[term].is_effect] or terms

    @cached_property
    def columns(self) -> list[Any]:
        """Those by which the outcome is drawn."""
        meant = {self.names.terms[term].column for term in self.terms}
        return [column for column in outcome_columns(self.curves) if str(column) in meant]


def document(contents: Contents, *others: Contents) -> Document:
    """The `others` each get a results section of their own, before the first one's appendix."""
    look, blocks = contents.presentation, list[Block]()
    for number, one in enumerate((contents, *others), start=1):
        one = replace(one, figure=number)
        blocks += [PageBreak(), Heading(_title(one))] if number > 1 else []
        blocks += [*_answer(one), *_results(one), *_methods(one)]
    appendix = (_rivals, _more_results, _straight_line, _other_curves, _test, _data)
    blocks += [block for part in appendix * look.appendix for block in part(contents)]
    main = next((block for block in blocks if isinstance(block, Chart)), None)
    styled = [
        look.styled(block, main=block is main) if isinstance(block, Chart) else block for block in blocks
    ]
    return Document(look.title or _title(contents), tuple(styled), SIZES[look.size], f"Made with {SOFTWARE}.")


def _title(contents: Contents) -> str:
    names, test = contents.names, contents.test
    return verdict(test, names, contents.level).question if test else f"{names.y} along {names.u}"


def _answer(contents: Contents) -> Iterator[Block]:
    names, test, level, curves = contents.names, contents.test, contents.level, contents.curves
    yield Paragraph(f"{contents.source}, {contents.result.rows_used:,} rows. Outcome: {names.y}.", "quiet")
    yield Heading("Results")
    if test:
        paragraph = results_paragraph(test, curves, names, level, contents.figure)
        yield Answer(verdict(test, names, level).headline, (paragraph,))
    elif said := _sizes(contents, contents.terms[0]):
        yield Paragraph(said)
    worded = said_in_verdict(test, level)
    cautions = [
        _check_text(check, names) for check in contents.checks if check.decisive and check not in worded
    ]
    yield from (Paragraph(text, "check") for text in (*cautions, *contents.doubts))


def _check_text(check: Check, names: Names) -> str:
    return names.relabelled(f"{check.message} {check.remedy}")


def _sizes(contents: Contents, term: str) -> str:
    names, curves = contents.names, contents.curves
    places = effects.chosen_places(curves, names, contents.at)
    said = [effects.average_text(curves, term, names), effects.regions_text(curves, term, names)]
    if (contents.at or not (curves._spec.period or curves._by_level or contents.test)) and places[
        0
    ] != places[-1]:
        said.append(effects.difference_text(curves, term, places[0], places[-1], names))
    return " ".join(filter(None, said))


def _results(contents: Contents) -> Iterator[Block]:
    names, curves, terms = contents.names, contents.curves, contents.terms
    places = effects.chosen_places(curves, names, contents.at)
    yield curve_chart(curves, terms[0], names, test=contents.test, truth=contents.truth)
    yield Table(
        f"Estimates {'by' if curves._by_level else 'at chosen values of'} {names.u}",
        table := effects.effects_table(curves, terms, names, places),
        effects.table_note(curves, terms, names, table, chosen=bool(contents.at)),
        words=2,
    )
    if curves._by_level:
        differences = effects.differences_table(curves, terms, names)
        yield Table(
            f"Differences between the levels of {names.u}", differences, effects.DIFFERENCES_NOTE, words=2
        )
    elif contents.test and contents.at and places[0] != places[-1]:
        yield Paragraph(effects.difference_text(curves, terms[0], places[0], places[-1], names))


def _rivals(contents: Contents) -> Iterator[Block]:
    yield PageBreak()
    if len(table := rivals_table(contents.checks, contents.names, contents.level)):
        yield Heading("Appendix: rival explanations")
        yield Table(SURVIVAL, table, SURVIVAL_NOTE, words=2)


def _more_results(contents: Contents) -> Iterator[Block]:
    names, curves, terms = contents.names, contents.curves, contents.terms
    if terms[1:] or contents.columns or len(curves.controls):
        yield Heading("Appendix: more results")
    for term in terms[1:]:
        yield curve_chart(curves, term, names, test=contents.test, truth=contents.truth)
        if said := _sizes(contents, term):
            yield Paragraph(said)
    for column in contents.columns:
        yield outcome_chart(curves, column, names)
    if contents.columns:
        yield from (difference_chart(curves, term, names) for term in terms if _as_difference(term, contents))
    if len(curves.controls):
        note = "Each is for one more unit, or against the category named, and is the same at every value of "
        yield Table("The controls", effects.controls_table(curves, names), f"{note}{names.u}.")


def _as_difference(term: str, contents: Contents) -> bool:
    names = contents.names
    return names.is_ratio(term) and names.terms[term].column in map(str, contents.columns)


def _straight_line(contents: Contents) -> Iterator[Block]:
    names, curves, level, line = contents.names, contents.curves, contents.level, contents.line
    if line is None:
        return
    yield Heading("Appendix: is a straight line enough?")
    said = [effects.line_text(curves, contents.terms, names, line, level, contents.test)]
    if contents.straight is not None:
        said.append(effects.straightness_text(contents.straight, curves, names, level, contents.test))
    yield Paragraph(" ".join(said))
    for term in contents.terms:
        chart = curve_chart(curves, term, names, regions=False, line=line, bins=contents.bins)
        yield replace(chart, name=f"{chart.name}-line", title=f"{chart.title}, beside a straight line")
    if contents.bins is not None and len(
        table := effects.bins_table(curves, contents.terms, names, contents.bins)
    ):
        note = f"Each is the estimate at its bin's median of {names.u}, from a straight line within the bin."
        yield Table(f"Estimates in bins of {names.u}", table, note, words=2)


def _other_curves(contents: Contents) -> Iterator[Block]:
    names, curves = contents.names, contents.curves
    shown_as_outcome = {term for term in names.terms if not names.terms[term].is_effect and contents.columns}
    others = [term for term in names.terms if term not in {*contents.terms, *shown_as_outcome}]
    if others := [term for term in others if curves.absorbed.get(term) != "all"]:
        yield Heading("Appendix: the other curves")
        yield from (curve_chart(curves, term, names, truth=contents.truth) for term in others)


def _methods(contents: Contents) -> Iterator[Block]:
    yield Heading("Methods")
    yield Paragraph(
        methods(
            contents.result,
            contents.names,
            contents.level,
            contents.curves,
            contents.remedies,
            contents.exploration,
        )
    )
    yield Paragraph(CITATION)


def _test(contents: Contents) -> Iterator[Block]:
    names, test, level = contents.names, contents.test, contents.level
    if test is None:
        return
    yield Heading("Appendix: the test")
    yield _pairs(
        "The test in numbers",
        "Quantity",
        tables.numbers(test, names, level),
        " ".join(null_fit_text(test, names)),
    )
    if len(test.null_statistics):
        yield bootstrap_chart(test)
    if not (line_won(test) or contents.curves._by_level):
        yield local_chart(test, contents.curves, names, level)
    if test.ladder is not None and len(test.null_statistics):
        yield ladder_chart(test, names, level)


def _data(contents: Contents) -> Iterator[Block]:
    names, result = contents.names, contents.result
    yield Heading("Appendix: data and settings")
    yield Table("The columns used", tables.data_summary(result, names), words=2)
    yield from (overlap_chart(contents.curves, column, names) for column in contents.columns)
    aside = [_check_text(check, names) for check in contents.checks if not check.decisive]
    notes = dict.fromkeys([*contents.data_notes, *map(names.relabelled, tables.plain_notes(result)), *aside])
    yield Bullets(tuple(note for note in notes if note not in contents.doubts))
    yield _pairs("Settings", "Setting", tables.settings(result, names))
    yield Heading("Appendix: residuals")
    yield from residual_charts(contents.curves, names)


def _pairs(title: str, heading: str, pairs: Mapping[str, str], note: str = "") -> Table:
    return Table(title, pd.DataFrame(pairs.items(), columns=[heading, "Value"]), note, words=2)
