"""A study page's settings, kept for the session and mirrored in the URL so that a link repeats the study."""

import dataclasses
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages._common.state import control
from pages._common.text import show_error
from pages._studies.runner import forget_study
from pages._studies.scenario_form import fill_form
from selr_core import InputError, Scenario
from selr_core._likelihood.kernels import KERNELS
from selr_core._limits import MAX_REPLICATIONS
from selr_core._studies.engine import MAX_STUDY_ROWS, MIN_REPLICATIONS

G_NAMES = {
    "mean": "Mean",
    "robust": "Robust to outliers",
    "median": "Median",
    "quantile": "Another quantile",
    "symmetry": "Symmetric errors",
    "zero_skew": "Mean, with no skew",
    "formulas": "Your own formulas",
}
CHOICES: dict[str, Collection[str]] = {
    "statistic": ("curves", "fit"),
    "g": G_NAMES,
    "kernel": KERNELS,
    "weighting": ("none", "variance"),
    "along": ("r", "n"),
}
RANGES: dict[str, tuple[Any, Any]] = {
    "level": (0.001, 0.5),
    "replications": (MIN_REPLICATIONS, MAX_REPLICATIONS),
    "seed": (0, 2**53 - 1),  # a browser's numbers hold no more
    "max_n": (80, MAX_STUDY_ROWS),
    "power": (0.1, 0.99),
}
_SCENARIO_PARAMETERS = ("n", "variance", "errors", "u_law", "correlation", "binary")

Link = dict[str, list[str]]


@dataclass(frozen=True)
class StudySettings:
    """The fields' names are URL parameters, which people keep in links: do not rename them."""

    scenario: Scenario = field(default_factory=Scenario)
    null: dict[str, str] = field(default_factory=lambda: {"Intercept": "zero"})
    statistic: str = "curves"
    g: str = "mean"
    g_setting: str = ""
    kernel: str = "triweight"
    bandwidth: float | None = None
    weighting: str = "none"
    level: float = 0.05
    replications: int = 1000
    seed: int = 0
    compare: tuple[str, ...] = ()
    along: str = "r"
    r: float = 1.0
    max_n: int = 800
    power: float = 0.8
    critical: str = ""


def to_link(settings: StudySettings, default: StudySettings) -> Link:
    unchanged = _spelled(default)
    return {name: texts for name, texts in _spelled(settings).items() if texts != unchanged[name]}


def from_link(link: Link, default: StudySettings) -> StudySettings:
    texts = _spelled(default) | link
    scenario = {
        name: _read(name, texts[name], getattr(default.scenario, name)) for name in _SCENARIO_PARAMETERS
    }
    fields = {name: _read(name, texts[name], getattr(default, name)) for name in _own_fields()}
    return StudySettings(Scenario(coefficients=_read("curve", texts["curve"], {}), **scenario), **fields)


def _own_fields() -> list[str]:
    return [item.name for item in dataclasses.fields(StudySettings) if item.name != "scenario"]


def _spelled(settings: StudySettings) -> Link:
    def spell(value: object) -> list[str]:
        if isinstance(value, dict):
            return [f"{term}:{text}" for term, text in value.items()] or [""]
        if isinstance(value, tuple):
            return list(value) or [""]
        return ["" if value is None else str(value)]

    return {
        "curve": spell(settings.scenario.coefficients),
        **{name: spell(getattr(settings.scenario, name)) for name in _SCENARIO_PARAMETERS},
        **{name: spell(getattr(settings, name)) for name in _own_fields()},
    }


def _read(name: str, texts: list[str], like: object) -> Any:
    """`texts` as a value of the same type as `like`."""
    if isinstance(like, tuple):
        return tuple(dict.fromkeys(text for text in texts if text))
    if isinstance(like, dict):
        pairs = [text.rpartition(":") for text in texts if text]
        if not all(term and value for term, _, value in pairs):
            raise InputError(f"Each '{name}' needs a term, a colon and a value, as in Intercept:0.")
        return {term: value for term, _, value in pairs}
    text = texts[-1]
    if isinstance(like, str):
        if name in CHOICES and text not in CHOICES[name]:
            raise InputError(f"Its '{name}' is '{text}'. Use one of: {', '.join(CHOICES[name])}.")
        return text
    if name == "bandwidth" and not text:
        return None
    low, high = RANGES.get(name, (-1e300, 1e300))
    try:
        number = int(text) if isinstance(like, int) else float(text)
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        kind = "a whole number" if isinstance(like, int) else "a number"
        limits = f" from {low:,} to {high:,}" if name in RANGES else ""
        raise InputError(f"Its '{name}' is '{text}'. Use {kind}{limits}.")
    return number


class PageSettings:
    """One page's StudySettings. The URL is read on the first visit, and only written after that."""

    def __init__(self, key: str, default: StudySettings) -> None:
        self.key, self._default = key, default
        self.form_key = f"{key}.scenario"
        state = st.session_state
        # Later, the browser may still be sending the URL of a moment ago.
        first_visit = f"{key}.settings" not in state
        state.setdefault(f"{key}.settings", default)
        link = {name: st.query_params.get_all(name) for name in _spelled(default) if name in st.query_params}
        place = st.empty()
        if link and first_visit:
            try:
                self.restart(from_link(link, default))
            except InputError as error:
                state[f"{key}.link_error"] = f"The link's settings were not used. {error}"
        if f"{key}.link_error" in state:
            with place:
                show_error(state[f"{key}.link_error"])

    @property
    def now(self) -> StudySettings:
        return st.session_state[f"{self.key}.settings"]

    def update(self, **changes: Any) -> None:
        changed = dataclasses.replace(self.now, **changes)
        if changed != self.now:
            st.session_state.pop(f"{self.key}.link_error", None)
        st.session_state[f"{self.key}.settings"] = changed

    def restart(self, settings: StudySettings) -> None:
        """Replace every setting, and let the page run the new study as on a first visit."""
        st.session_state[f"{self.key}.settings"] = settings
        st.session_state.pop(f"{self.key}.link_error", None)
        fill_form(settings.scenario, self.form_key)
        forget_study(self.key)

    def control(self, widget: Callable[..., Any], label: str, name: str, **options: Any) -> Any:
        """A widget for the field `name`."""
        value = getattr(self.now, name)
        if name in RANGES:
            options["min_value"], options["max_value"] = RANGES[name]
        if name in CHOICES:
            options["options"] = list(CHOICES[name])
        return control(
            widget,
            label,
            key=f"{self.key}.{name}",
            value=list(value) if isinstance(value, tuple) else value,
            on_change=lambda new: self.update(**{name: tuple(new) if isinstance(new, list) else new}),
            **options,
        )

    def write_link(self, shareable: bool = True) -> None:
        link = to_link(self.now, self._default) if shareable else {}
        if link != {name: st.query_params.get_all(name) for name in st.query_params}:
            st.query_params.from_dict(link)
