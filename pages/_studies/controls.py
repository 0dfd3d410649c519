"""The controls that the Null distribution and Power pages share."""

import dataclasses
from collections.abc import Callable
from typing import Any

import streamlit as st

from pages._analysis.settings import statistic_settings
from pages._common.progress import progress_bar
from pages._common.state import control, current, update
from pages._data.simulation import preset_picker
from selr_core._analysis.analysis import UploadSource
from selr_core._analysis.study_options import RANGES
from selr_core._analysis.study_plans import REPLICATIONS, StudyModel, study_model


def option(widget: Callable[..., Any], label: str, name: str, value: Any, **options: Any) -> None:
    """A widget for a field of the study's options. Its `options` may map each choice to its label."""
    if name in RANGES and name != "size":
        options["min_value"], options["max_value"] = RANGES[name]
    if isinstance(labels := options.get("options"), dict):
        options["format_func"] = labels.get
    # A size means something else along the rows.
    reset: dict[str, Any] = {"size": None} if name == "along" and not current().study.as_typed else {}
    control(
        widget,
        label,
        key=f"study.{name}",
        value=value,
        on_change=lambda new: update(study=dataclasses.replace(current().study, **{name: new}, **reset)),
        **options,
    )


def study_settings(kind: str) -> None:
    statistic_settings()
    study = current().study
    option(
        st.number_input,
        "Replications",
        "replications",
        study.replications or REPLICATIONS[kind],
        step=100,
        help="How many samples to simulate. Four times as many halves the Monte Carlo error.",
    )
    option(st.number_input, "Seed", "seed", study.seed, help="The same seed gives the same samples.")
    if not isinstance(current().source, UploadSource):
        preset_picker()


def current_study_model() -> StudyModel:
    with progress_bar("Fitting your data") as progress:
        return study_model(current(), progress)
