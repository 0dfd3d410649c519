"""What a report says, and in what order. The HTML page and the Word file both set this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from selr_core._inference.results import Check, FitResult, SelrResult
from selr_core._report import effects, tables
from selr_core._report.curve_charts import band_caption, curve_chart, residual_charts
from selr_core._report.document import Answer, Block, Bullets, Document, Heading, Paragraph, Table
from selr_core._report.evidence_charts import PICKING_WARNING, bootstrap_chart, ladder_chart, local_chart
from selr_core._report.methods import CITATION, methods, software
from selr_core._report.presentation import SIZES, Presentation
from selr_core._report.style import Chart
from selr_core._report.verdict import details, null_fit_text, tested_terms, verdict
from selr_core._report.wording import Names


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

    @property
    def result(self) -> SelrResult | FitResult:
        return self.test or self.curves

    @cached_property
    def names(self) -> Names:
        return Names.of_result(self.curves, self.curves.curves.columns).labelled(self.presentation.labels)


def document(contents: Contents) -> Document:
    names, test, look = contents.names, contents.test, contents.presentation
    title = verdict(test, names, contents.level).question if test else f"{names.y} along {names.u}"
    blocks = [block for part in (_answer, _results, _methods, _test, _data) for block in part(contents)]
    main = next((block for block in blocks if isinstance(block, Chart)), None)
    styled = [
        look.styled(block, main=block is main) if isinstance(block, Chart) else block for block in blocks
    ]
    return Document(look.title or title, tuple(styled), SIZES[look.size], f"Made with {software()}.")


def _answer(contents: Contents) -> Iterator[Block]:
    names, test, level = contents.names, contents.test, contents.level
    yield Paragraph(f"{contents.source}, {contents.result.rows_used:,} rows. Outcome: {names.y}.", "quiet")
    if test:
        said = verdict(test, names, level)
        more = " ".join(details(test, contents.curves, names, level))
        yield Answer(said.headline, tuple(filter(None, [said.evidence, more])))
    yield from (Paragraph(f"{check.message} {check.remedy}", "check") for check in contents.checks)
    yield from (Paragraph(doubt, "check") for doubt in contents.doubts)


def _results(contents: Contents) -> Iterator[Block]:
    names, test, curves = contents.names, contents.test, contents.curves
    yield Heading("Curves")
    for term in dict.fromkeys([*(tested_terms(test) if test else []), *names.terms]):
        yield curve_chart(curves, term, names, test=test, truth=contents.truth)
    yield Paragraph(band_caption(curves, ["simultaneous"]), "quiet")
    if len(curves.controls):
        yield Table("Controls", effects.controls_table(curves, names))


def _methods(contents: Contents) -> Iterator[Block]:
    yield Heading("Methods")
    yield Paragraph(
        methods(contents.result, contents.names, contents.level, contents.curves, contents.remedies)
    )
    yield Paragraph(CITATION)


def _test(contents: Contents) -> Iterator[Block]:
    names, test, level = contents.names, contents.test, contents.level
    if test is None:
        return
    yield Heading("Appendix: the test")
    yield _pairs(
        "The test in numbers", "Quantity", tables.numbers(test, level), " ".join(null_fit_text(test, names))
    )
    if len(test.null_statistics):
        yield bootstrap_chart(test)
    yield local_chart(test, names, level)
    if test.ladder is not None and len(test.null_statistics):
        yield ladder_chart(test, names, level)
        yield Paragraph(PICKING_WARNING, "quiet")


def _data(contents: Contents) -> Iterator[Block]:
    names, result = contents.names, contents.result
    yield Heading("Appendix: data and settings")
    yield Table("The columns used", tables.data_summary(result, names), words=2)
    notes = dict.fromkeys([*contents.data_notes, *tables.plain_notes(result)])
    yield Bullets(tuple(note for note in notes if note not in contents.doubts))
    yield _pairs("Settings", "Setting", tables.settings(result, names))
    yield Heading("Appendix: residuals")
    yield from residual_charts(contents.curves, names)


def _pairs(title: str, heading: str, pairs: Mapping[str, str], note: str = "") -> Table:
    return Table(title, pd.DataFrame(pairs.items(), columns=[heading, "Value"]), note, words=2)
