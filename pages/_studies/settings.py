"""A study page's settings, kept for the session and mirrored in the URL so that a link repeats the study."""

import dataclasses
from collections.abc import Callable
from typing import Any

import streamlit as st

from pages._common.address import read_address, write_address
from pages._common.state import control
from pages._common.text import show_error
from pages._studies.runner import forget_study
from pages._studies.scenario_form import fill_form
from selr_core import InputError
from selr_core._analysis.study_settings import RANGES, StudySettings, from_link, to_link


class PageSettings:
    """One page's StudySettings. The URL is read on the first visit, and only written after that."""

    def __init__(self, key: str, opening: StudySettings) -> None:
        self.key, self.form_key, self._opening = key, f"{key}.scenario", opening
        state, place = st.session_state, st.empty()
        # Later, the browser may still be sending the URL of a moment ago.
        if f"{key}.settings" not in state:
            self.restart(opening)
            try:
                self.restart(from_link(read_address(), key) or opening)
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
        """A widget for the field `name`. Its `options` may map each choice to its label."""
        value = getattr(self.now, name)
        if name in RANGES:
            options["min_value"], options["max_value"] = RANGES[name]
        if isinstance(labels := options.get("options"), dict):
            options["format_func"] = labels.get
        return control(
            widget,
            label,
            key=f"{self.key}.{name}",
            value=list(value) if isinstance(value, tuple) else value,
            on_change=lambda new: self.update(**{name: tuple(new) if isinstance(new, list) else new}),
            **options,
        )

    def write_link(self, shareable: bool = True) -> None:
        write_address(to_link(self.now, self.key) if shareable and self.now != self._opening else {})
