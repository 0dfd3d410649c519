"""One HTML file that holds a whole result, opens offline and prints well."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from string import Template

import pandas as pd
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from selr_core._inference.results import Check, FitResult, SelrResult
from selr_core._report import tables
from selr_core._report.curve_charts import BANDS, band_caption, curve_chart, residual_charts
from selr_core._report.evidence_charts import PICKING_WARNING, bootstrap_chart, ladder_chart, local_chart
from selr_core._report.methods import CITATION, methods, software
from selr_core._report.style import Chart
from selr_core._report.verdict import location, sizes, tested_terms, verdict
from selr_core._report.wording import Names, number

_CHART_HEIGHT = 340


@dataclass(frozen=True)
class Contents:
    result: SelrResult | FitResult
    curves: FitResult
    level: float
    checks: tuple[Check, ...]
    source: str | None = None
    data_notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    truth: pd.DataFrame | None = None


def html_page(contents: Contents) -> str:
    result, curves, level = contents.result, contents.curves, contents.level
    names = Names.of_result(curves, curves.curves.columns)
    test = result if isinstance(result, SelrResult) else None
    title = verdict(test, names, level).question if test else f"{names.y} along {names.u}: coefficient curves"
    first = tested_terms(test) if test else []
    body = [
        _tag("h1", title),
        _tag(
            "p", f"{contents.source or 'Your data'}, {result.rows_used:,} rows. Outcome: {names.y}.", "quiet"
        ),
    ]
    if test:
        body.append(_verdict(test, curves, names, level))
    body += [_tag("p", f"{check.message} {check.remedy}", "check") for check in contents.checks]
    body += [_tag("p", doubt, "check") for doubt in contents.doubts]
    body += [
        _tag("h2", "Curves"),
        _tag("p", band_caption(curves, BANDS), "quiet"),
    ]
    for term in dict.fromkeys([*first, *names.terms]):
        body.append(_chart(curve_chart(curves, term, names, bands=BANDS, test=test, truth=contents.truth)))
    if test:
        body += _evidence(test, names, level)
    notes = [*contents.data_notes, *tables.plain_notes(result)]
    body += [
        _tag("h2", "Data"),
        _table(tables.data_summary(result)),
        _list(note for note in dict.fromkeys(notes) if note not in contents.doubts),
        _tag("h2", "Settings"),
        _pairs(tables.settings(result, names)),
        _tag("h2", "Methods"),
        _tag("p", methods(result, names, level)),
        _tag("p", CITATION),
        _tag("h2", "Residuals"),
        *map(_chart, residual_charts(curves, names)),
    ]
    template = Template((files(__package__) / "report.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(title), body="\n".join(body), plotly=get_plotlyjs(), software=software()
    )


def _verdict(test: SelrResult, curves: FitResult, names: Names, level: float) -> str:
    said = verdict(test, names, level)
    details = [said.evidence, " ".join(sizes(test, curves, names, level)), location(test, names, level)]
    inner = _tag("h2", said.headline) + "".join(_tag("p", text) for text in details if text)
    return f'<section class="verdict">{inner}</section>'


def _evidence(test: SelrResult, names: Names, level: float) -> list[str]:
    parts = [_tag("h2", "The test"), _pairs(tables.numbers(test, level))]
    if len(estimates := tables.estimates_table(test, names)):
        parts.append(_table(estimates.assign(Estimate=[number(value, 5) for value in estimates["Estimate"]])))
    if len(test.null_statistics):
        parts.append(_chart(bootstrap_chart(test)))
    parts.append(_chart(local_chart(test, names)))
    if test.ladder is not None and len(test.null_statistics):
        parts += [_chart(ladder_chart(test, names, level)), _tag("p", PICKING_WARNING, "quiet")]
    return parts


def _tag(name: str, text: object, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"


def _pairs(pairs: Mapping[str, str]) -> str:
    rows = "".join(f"<tr>{_tag('th', name)}{_tag('td', value)}</tr>" for name, value in pairs.items())
    return f"<table>{rows}</table>"


def _table(table: pd.DataFrame) -> str:
    rows = ["".join(_tag("th", name) for name in table.columns)]
    rows += ["".join(_tag("td", cell) for cell in row) for row in table.itertuples(index=False)]
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _chart(chart: Chart) -> str:
    spec = escape(to_json_plotly(chart.figure.update_layout(height=_CHART_HEIGHT).to_dict()))
    return (
        f'<figure aria-label="{escape(chart.title)}">'
        f'<div class="chart" data-name="selr-{chart.name}" data-figure="{spec}"></div>'
        f"{_tag('figcaption', chart.caption, 'quiet')}</figure>"
    )
