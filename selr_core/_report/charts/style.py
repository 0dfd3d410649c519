"""The one look of every chart. The colours suit colour-blind readers, on light and dark backgrounds."""

import html
import textwrap
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

# After Okabe and Ito, with the blue lightened to stay legible on a dark background.
BLUE = "#2B83C6"  # what was estimated or observed
ORANGE = "#E06A10"  # the null hypothesis, or the rival
GREEN = "#009E73"  # the truth, or the theory
PINK = "#CC79A7"
GOLD = "#C99700"
SKY = "#56B4E9"
GREY = "#858C96"  # raw data and guide lines
PURPLE = "#8E5BD0"  # the contrast that a test found
SERIES = (BLUE, ORANGE, GREEN, PINK, GOLD, SKY, GREY)
# Give each series a dash as well as a colour, so that a grey print still tells them apart.
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot", "solid")
SYMBOLS = ("circle", "triangle-up", "square", "diamond", "cross", "x", "triangle-right")
LINE_WIDTH = 2.5
_GREYS = dict(zip(SERIES, (60, 125, 90, 150, 105, 165, 140), strict=True)) | {PURPLE: 20}

_AXIS = {"automargin": True, "zeroline": False, "gridcolor": "rgba(133,140,150,0.2)"}
_TEMPLATE = go.layout.Template(layout={"colorway": SERIES, "xaxis": _AXIS, "yaxis": _AXIS})


@dataclass(frozen=True)
class Chart:
    """A figure with its words, as plain text, so that pages and the report say the same."""

    name: str
    title: str
    caption: str
    figure: go.Figure

    def __post_init__(self) -> None:
        # Inside the figure, so that a saved image has it too; in lines that fit a phone.
        text = plain(self.title, 36)
        place = {
            "x": 0,
            "xref": "container",
            "y": 1,
            "yanchor": "top",
            "pad": {"t": 22 if "<br>" in text else 8},
        }
        self.figure.update_layout(
            title={"text": f"<b>{text}</b>", "font": {"size": 16}, **place},
            margin_t=40 + 21 * text.count("<br>"),
        )


def plain(text: object, width: int | None = None) -> str:
    """Text that Plotly shows as typed, and not as HTML, TeX or a template; in lines of `width` if given."""
    lines = textwrap.wrap(str(text), width) if width else [str(text)]
    escaped = "<br>".join(html.escape(line, quote=False) for line in lines)
    return escaped.replace("$", "&#36;").replace("%{", "&#37;{")


def channels(colour: str) -> tuple[float, float, float, float]:
    """Red, green and blue out of 255, and the opacity, of a colour above or of a faded one."""
    if colour.startswith("#"):
        red, green, blue = bytes.fromhex(colour[1:])
        return red, green, blue, 1
    parts = [float(part) for part in colour.removeprefix("rgba(").removesuffix(")").split(",")]
    return parts[0], parts[1], parts[2], parts[3]


def greyed(colour: str) -> str:
    """Our colours are about equally light, so each series has a grey of its own."""
    *hue, opacity = channels(colour)
    shade = _GREYS.get(f"#{bytes(map(int, hue)).hex().upper()}", round(sum(hue) / 3))
    return f"rgba({shade},{shade},{shade},{opacity})"


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def new_figure(x_title: str = "", y_title: str = "", *, height: int = 340) -> go.Figure:
    """An empty chart in the house style. The titles are escaped here; pass any other text through `plain`."""

    def axis(title: str, width: int) -> dict[str, object]:
        return {
            "title": {"text": plain(title, width), "font": {"size": 14}, "standoff": 12},
            "tickfont": {"size": 13},
            "exponentformat": "power",
            "minexponent": 6,
        }

    return go.Figure(
        layout={
            "template": _TEMPLATE,
            "height": height,
            "colorway": SERIES,
            "font": {"size": 14},
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "xaxis": axis(x_title, 45),
            "yaxis": axis(y_title, height // 12),
            "legend": {
                "orientation": "h",
                "x": 0,
                "xref": "container",
                "y": 0,
                "yref": "container",
                "yanchor": "bottom",
                "font": {"size": 13},
                "traceorder": "normal",
            },
            "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": GREY, "activecolor": BLUE},
            "hoverlabel": {"namelength": -1},
        }
    )


def line(values: pd.Series, name: str, colour: str, dash: str = "solid") -> go.Scatter:
    """`values` against their index. `name` must already be `plain`."""
    return go.Scatter(
        x=values.index,
        y=values.to_numpy(),
        name=name,
        mode="lines",
        line={"color": colour, "dash": dash, "width": LINE_WIDTH},
        yhoverformat=".4~g",
    )
