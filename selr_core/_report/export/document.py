"""What a report is made of, whatever its format. All text is plain."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from selr_core._report.charts.style import Chart


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["", "quiet", "check"] = ""


@dataclass(frozen=True)
class Answer:
    headline: str
    paragraphs: tuple[str, ...]


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Cells are text, already rounded. The first `words` columns are set left, and the rest are figures."""

    title: str
    cells: pd.DataFrame
    note: str = ""
    words: int = 1


@dataclass(frozen=True)
class PageBreak:
    pass


Block = PageBreak | Heading | Paragraph | Answer | Bullets | Table | Chart


@dataclass(frozen=True)
class Document:
    title: str
    blocks: tuple[Block, ...]
    figure_size: tuple[int, int]  # millimetres
    footer: str
