"""How results look, as the user chose it. Nothing here changes a number."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import plotly.graph_objects as go

from selr_core._errors import InputError
from selr_core._report.charts.style import Chart, greyed, plain

# A figure's width and height in millimetres: one column of a journal, or the width of a page's text.
SIZES = {"column": (85, 80), "page": (160, 90), "large": (160, 130)}
LONGEST_LABEL = 200


class Look(TypedDict, total=False):
    """`Presentation` as keywords, for editors and type checkers."""

    title: str
    figure_title: str
    x_label: str
    y_label: str
    labels: dict[str, str]
    size: str
    greyscale: bool
    appendix: bool


@dataclass(frozen=True)
class Presentation:
    """An empty text stands for the automatic one."""

    title: str = ""  # of the report
    figure_title: str = ""  # these three are the main figure's
    x_label: str = ""
    y_label: str = ""
    labels: dict[str, str] = field(default_factory=dict)  # what to call a column, everywhere
    size: str = "page"
    greyscale: bool = False
    appendix: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.labels, Mapping):
            raise InputError("The labels must map each column's name to what it should be called.")
        for name in ("title", "figure_title", "x_label", "y_label"):
            object.__setattr__(self, name, _checked(getattr(self, name)))
        labels = {str(column): text for column, label in self.labels.items() if (text := _checked(label))}
        object.__setattr__(self, "labels", labels)
        if not isinstance(self.size, str) or self.size not in SIZES:
            raise InputError(f"There is no figure size {self.size!r}. Choose one of: {', '.join(SIZES)}.")
        for name in ("greyscale", "appendix"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False.")

    def styled(self, chart: Chart, *, main: bool = False) -> Chart:
        """The chart as the user wants it. The one given is left as it is."""
        renamed = main and (self.figure_title or self.x_label or self.y_label)
        if not (renamed or self.greyscale):
            return chart
        # Part by part, since the whole figure's `to_dict` packs its numbers as text.
        parts = {
            "data": [trace.to_plotly_json() for trace in chart.figure.data],
            "layout": chart.figure.layout.to_plotly_json(),
        }
        figure = go.Figure(_in_grey(parts) if self.greyscale else parts)
        if not renamed:
            return replace(chart, figure=figure)
        if self.x_label:
            figure.update_layout(xaxis_title_text=plain(self.x_label, 45))
        if self.y_label:
            figure.update_layout(yaxis_title_text=plain(self.y_label, 32))
        return replace(chart, title=self.figure_title or chart.title, figure=figure)


def _checked(text: object) -> str:
    if not isinstance(text, str) or len(text) > LONGEST_LABEL:
        raise InputError(f"A title or label must be text of at most {LONGEST_LABEL} characters.")
    return " ".join(text.split())


def _in_grey(part: Any, key: str = "") -> Any:
    if isinstance(part, dict):
        return {name: _in_grey(value, name) for name, value in part.items()}
    if key in ("data", "shapes", "annotations") and isinstance(part, list | tuple):
        return [_in_grey(value) for value in part]
    return greyed(part) if key.endswith("color") and isinstance(part, str) else part
