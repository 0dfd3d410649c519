"""A chart of two panels with its own slider and Play button.

Every frame is sent at once, so the picture follows the slider as it is dragged, at no cost to the server.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import plotly.graph_objects as go

from selr_core._report.charts.style import BLUE, GREY, faded, new_figure, plain

Trace = dict[str, Any]
_CLEAR = "rgba(0,0,0,0)"
_SUBTITLE_HEIGHT = 46


@dataclass(frozen=True)
class Frame:
    """`changes` has, for each moving trace, what differs from frame to frame. `lines` fit a phone."""

    lines: tuple[str, str]
    changes: Sequence[Trace]
    layout: dict[str, Any] = field(default_factory=dict)
    milliseconds: int = 130


class Film(go.Figure):
    """Keeps its frames as plain lists and dicts. Plotly would take a second to check and copy them."""

    _plain_frames: Sequence[dict[str, Any]] = ()

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "frames": list(self._plain_frames)}


def two_panels(x_title: str, upper: str, lower: str, *, lower_x_title: str | None = None) -> go.Figure:
    """Traces with yaxis="y2" go below. With `lower_x_title` that panel has an axis of its own, "x2"."""
    figure = new_figure(x_title, upper, height=540)
    below = new_figure(lower_x_title or "", lower, height=200).layout
    guides = {"automargin": True, "zeroline": False, "gridcolor": faded(GREY, 0.2), "fixedrange": True}
    figure.update_layout(
        xaxis={**guides, "showgrid": False},
        yaxis={**guides, "domain": [0.56 if lower_x_title else 0.38, 1]},
        yaxis2={**below.yaxis.to_plotly_json(), **guides, "domain": [0, 0.37 if lower_x_title else 0.31]},
        hovermode=False,
        margin_l=62,  # room for the ticks to grow, so that the picture holds still
        dragmode=False,
    )
    if lower_x_title is None:
        return figure.update_layout(xaxis_anchor="y2")
    own = {**below.xaxis.to_plotly_json(), **guides, "showgrid": False, "anchor": "y2"}
    return figure.update_layout(xaxis2=own, yaxis2_anchor="x2")


def film(
    panels: go.Figure, moving: Sequence[Trace], frames: Sequence[Frame], start: int, still: Sequence[Trace]
) -> Film:
    """`moving` holds the look of the traces that `frames` change. `still` ones are drawn beneath them."""
    figure = Film([*still, *moving], panels.layout)
    for trace, change in zip(figure.data[len(still) :], frames[start].changes, strict=True):
        trace.update(_listed(change))
    figure._plain_frames = [
        {
            "name": str(number),
            "data": [_listed(change) for change in frame.changes],
            "traces": list(range(len(still), len(figure.data))),
            "layout": _layout(frame),
        }
        for number, frame in enumerate(frames)
    ]
    figure.update_layout(_layout(frames[start]))
    return figure.update_layout(
        margin_t=_SUBTITLE_HEIGHT + 72,
        legend={"itemclick": False, "itemdoubleclick": False, "itemsizing": "trace"},
        sliders=[_slider(len(frames), start)],
        updatemenus=[_buttons(frames)],
    )


def _listed(value: Any) -> Any:
    """Arrays as lists, with no more digits than a screen can show."""
    if isinstance(value, dict):
        return {name: _listed(part) for name, part in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind == "M":
        return np.datetime_as_string(value, "auto").tolist()
    known = value[np.isfinite(value)]
    if len(known) and (spread := np.ptp(known)) > 0:
        value = value.round(4 - int(np.floor(np.log10(spread))))
    return np.where(np.isfinite(value), value, np.array(None)).tolist()


def _layout(frame: Frame) -> dict[str, Any]:
    first, second = map(plain, frame.lines)
    place = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom"}
    subtitle = {"text": f"<b>{first}</b><br>{second}", "align": "left", "showarrow": False, "yshift": 4}
    return {"annotations": [{**subtitle, **place, "font": {"size": 14}}], **frame.layout}


def _timing(milliseconds: int | list[int]) -> dict[str, Any]:
    def held(duration: int) -> dict[str, Any]:
        return {"duration": duration, "redraw": True}

    frame = held(milliseconds) if isinstance(milliseconds, int) else list(map(held, milliseconds))
    return {"mode": "immediate", "frame": frame, "transition": {"duration": 0}}


def _slider(count: int, start: int) -> dict[str, Any]:
    return {
        "active": start,
        "steps": [
            {"method": "animate", "label": "", "value": str(number), "args": [[str(number)], _timing(0)]}
            for number in range(count)
        ],
        "y": 1,
        "yanchor": "bottom",
        "pad": {"l": 128, "t": 0, "b": _SUBTITLE_HEIGHT + 6},
        "currentvalue": {"visible": False},
        "transition": {"duration": 0},
        "bgcolor": BLUE,
        "activebgcolor": BLUE,
        "borderwidth": 0,
        "ticklen": 0,
        "minorticklen": 0,
        "tickcolor": _CLEAR,
    }


def _buttons(frames: Sequence[Frame]) -> dict[str, Any]:
    play = {**_timing([frame.milliseconds for frame in frames]), "fromcurrent": True}
    return {
        "type": "buttons",
        "direction": "right",
        "showactive": False,
        "buttons": [
            {"label": "Play", "method": "animate", "args": [None, play]},
            {"label": "Pause", "method": "animate", "args": [[None], _timing(0)]},
        ],
        "x": 0,
        "xanchor": "left",
        "y": 1,
        "yanchor": "bottom",
        "pad": {"b": _SUBTITLE_HEIGHT + 6},
        "bgcolor": _CLEAR,
        "bordercolor": BLUE,
        "font": {"color": BLUE, "size": 14},
    }
