"""A document as one HTML file that opens offline and prints well."""

from html import escape
from importlib.resources import files
from string import Template

from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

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

_PIXELS_A_MILLIMETRE = 4.1  # so that a figure as wide as a page fills the text
_TITLE_AND_LEGEND = 40  # pixels that they take beyond what they need in print


def html_page(document: Document) -> str:
    body = [_tag("h1", document.title), *(_block(block, document) for block in document.blocks)]
    template = Template((files(__package__) / "report.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(document.title),
        body="\n".join(body),
        plotly=get_plotlyjs(),
        footer=escape(document.footer),
    )


def _block(block: Block, document: Document) -> str:
    match block:
        case PageBreak():
            return '<hr style="break-after: page">'
        case Heading(text):
            return _tag("h2", text)
        case Paragraph(text, style):
            return _tag("p", text, style)
        case Answer(headline, paragraphs):
            inner = _tag("h2", headline) + "".join(_tag("p", text) for text in paragraphs)
            return f'<section class="verdict">{inner}</section>'
        case Bullets(items):
            return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"
        case Table():
            return _table(block)
        case Chart():
            return _chart(block, document.figure_size)


def _tag(name: str, text: object, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def _table(table: Table) -> str:
    def row(tag: str, cells: tuple[object, ...]) -> str:
        styled = (_tag(tag, cell, "" if at < table.words else "figure") for at, cell in enumerate(cells))
        return f"<tr>{''.join(styled)}</tr>"

    rows = [row("th", tuple(table.cells)), *(row("td", cells) for cells in table.cells.itertuples(False))]
    note = _tag("p", table.note, "quiet") if table.note else ""
    return f"<table>{_tag('caption', table.title)}{''.join(rows)}</table>{note}"


def _chart(chart: Chart, size: tuple[int, int]) -> str:
    width, height = (round(_PIXELS_A_MILLIMETRE * side) for side in size)
    figure = chart.figure.to_dict()
    figure["layout"]["height"] = height + _TITLE_AND_LEGEND
    return (
        f'<figure aria-label="{escape(chart.title)}">'
        f'<div class="chart" style="max-width: {width}px" data-name="selr-{chart.name}" '
        f'data-figure="{escape(to_json_plotly(figure))}"></div>'
        f"{_tag('figcaption', chart.caption, 'quiet')}</figure>"
    )
