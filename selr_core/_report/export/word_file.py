"""A document as a Word file, set as journals want it: numbered captions, and tables with three rules."""

import io
import re
from datetime import UTC, datetime
from itertools import count, pairwise
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from selr_core._report.charts.style import Chart
from selr_core._report.export.document import Answer, Bullets, Document, Heading, PageBreak, Paragraph, Table
from selr_core._report.export.picture import picture

_FONT = "Times New Roman"
_POINTS = {"Normal": 11, "Title": 18, "Heading 1": 13, "Caption": 10, "Footer": 9}
_SMALL = Pt(9.5)
_PAGE, _MARGIN = (210, 297), 25  # A4, in millimetres. The text fits US Letter too
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def word_file(document: Document) -> bytes:
    file = _blank(document)
    file.add_heading(_text(document.title), 0)
    tables, figures = count(1), count(1)
    for before, block in pairwise((None, *document.blocks)):
        match block:
            case Heading(text):
                heading = file.add_heading(_text(text), 1)
                heading.paragraph_format.page_break_before = isinstance(before, PageBreak) or None
            case Paragraph(text, style):
                _paragraph(file, text, lead="Caution. " if style == "check" else "", small=style == "quiet")
            case Answer(headline, paragraphs):
                _paragraph(file, "", lead=f"{headline}.").paragraph_format.keep_with_next = True
                for text in paragraphs:
                    _paragraph(file, text)
            case Bullets(items):
                for item in items:
                    file.add_paragraph(_text(item), "List Bullet")
            case Table():
                _table(file, block, next(tables))
            case Chart():
                _figure(file, block, next(figures), document.figure_size)
    file.save(saved := io.BytesIO())
    return saved.getvalue()


def _text(text: object) -> str:
    return _NOT_XML.sub("\ufffd", str(text))


def _element(name: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(value) for key, value in attributes.items()})


def _blank(document: Document) -> Any:
    file = docx.Document()
    about = file.core_properties
    about.title, about.author, about.comments = _text(document.title)[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    # The template is Word 2010's, which later versions open in compatibility mode.
    for setting in file.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")
    page = file.sections[0]
    page.page_width, page.page_height = map(Mm, _PAGE)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN)
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{document.footer} Page ")
    footer._p.append(number := _element("fldSimple", instr="PAGE"))
    number.append(footer.add_run("1")._r)
    for name, points in _POINTS.items():
        style = file.styles[name]
        for themed in style.element.xpath(".//w:rFonts | .//w:pBdr"):  # the template's own fonts and rules
            themed.getparent().remove(themed)
        style.font.name, style.font.size, style.font.color.rgb = _FONT, Pt(points), RGBColor(0, 0, 0)
        style.font.bold = name in ("Title", "Heading 1")
        style.paragraph_format.space_after = Pt(7)
    return file


def _paragraph(file: Any, text: str, *, lead: str = "", small: bool = False, style: str = "Normal") -> Any:
    paragraph = file.add_paragraph(style=style)
    if lead:
        paragraph.add_run(_text(lead)).bold = True
    run = paragraph.add_run(_text(text))
    if small:
        run.font.size = _SMALL
    return paragraph


def _figure(file: Any, chart: Chart, number: int, size: tuple[int, int]) -> None:
    image, note = picture(chart, size)
    holder = file.add_paragraph()
    holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    holder.paragraph_format.space_after = Pt(2)
    shape = holder.add_run().add_picture(io.BytesIO(image), width=Mm(size[0]))
    shape._inline.docPr.set("descr", _text(chart.title))  # what a screen reader says
    lead = f"Figure {number}. {chart.title.removesuffix('.')}. "
    caption = _paragraph(file, f"{chart.caption} {note}".strip(), lead=lead, style="Caption")
    caption.paragraph_format.keep_together = True


def _table(file: Any, table: Table, number: int) -> None:
    title = _paragraph(file, "", lead=f"Table {number}. {table.title}", style="Caption").paragraph_format
    title.keep_with_next, title.space_before, title.space_after = True, Pt(8), Pt(3)
    rows = [
        [str(cell) for cell in row]
        for row in (list(table.cells.columns), *map(list, table.cells.itertuples(index=False)))
    ]
    # Room for the longest cell, but long text wraps rather than squeezing the figures beside it.
    needs = [min(max(map(len, column)), 45) + 4 for column in zip(*rows, strict=True)]
    widths = [Mm((_PAGE[0] - 2 * _MARGIN) * need / sum(needs)) for need in needs]
    grid = file.add_table(0, len(widths))
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    for position, texts in enumerate(rows):
        row, last = grid.add_row(), position == len(rows) - 1
        rules = ["top", "bottom"] if position == 0 else ["bottom"] * last
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", "tblHeader"][: 1 + (position == 0)]))
        for at, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(_text(text)).font.size = _SMALL
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if at < table.words else WD_ALIGN_PARAGRAPH.RIGHT
            layout = paragraph.paragraph_format
            layout.space_before = layout.space_after = Pt(1.5)
            layout.line_spacing, layout.keep_with_next = 1, not last or bool(table.note)
            if rules:
                cell._tc.get_or_add_tcPr().append(borders := _element("tcBorders"))
                borders.extend(_element(side, val="single", sz=6, color="000000") for side in rules)
    _paragraph(file, table.note and f"Note. {table.note}", small=True).paragraph_format.space_before = Pt(3)
