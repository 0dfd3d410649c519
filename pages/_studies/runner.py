"""A study on a page: the buttons, the progress bar and a picture that fills in."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages._common.text import escape, guarded, show_error
from selr_core._report.text.study_formula import with_size
from selr_core._studies.jobs import Job, Study

R = TypeVar("R")
TOO_EARLY = "A conclusion needs all the replications."
# Each poll draws the charts anew. Once the picture has settled, that is worth doing less often.
_POLL_SECONDS, _SLOW_POLL_SECONDS, _SETTLED_SECONDS = 1.0, 4.0, 15.0
_FIRST_WAIT_SECONDS = 0.7  # so that the first drawing already has a picture, or the cached result
_UNFINISHED = "study_being_drawn_is_unfinished"


@dataclass(frozen=True)
class _Shown:
    job: Job[Any]
    draw: Callable[[Any], None]
    settings: object
    started: float = field(default_factory=time.monotonic)

    @property
    def poll_seconds(self) -> float | None:
        if self.job.state != "running":
            return None
        return _POLL_SECONDS if time.monotonic() - self.started < _SETTLED_SECONDS else _SLOW_POLL_SECONDS


def start_study(key: str, study: Study[R], draw: Callable[[R], None], settings: object = None) -> None:
    """Run `study` in the background, in place of this session's earlier study under `key`."""
    earlier = _shown(key)
    st.session_state[f"study.{key}"] = _Shown(Job(study, _tab_is_open()), draw, settings)
    if earlier:
        earlier.job.cancel()


def study_panel(key: str, study: Study[R] | None, draw: Callable[[R], None], settings: object = None) -> None:
    """A Run button, and the latest study under `key`, drawn by the `draw` that it was started with.

    `study` is None while the settings are faulty. `settings` is anything that compares equal for as long as
    `study` and `draw` mean the same. The first visit runs the study without a click.
    """
    start = None if study is None else partial(start_study, key, study, draw, settings)
    with st.container():
        for warning in study.warnings if study else ():
            st.warning(escape(with_size(warning)), icon=":material/warning:")
    if start and _shown(key) is None:
        start()
    shown = _shown(key)
    if shown and shown.job.done == 0:
        shown.job.wait(_FIRST_WAIT_SECONDS)
    outdated = shown is not None and (study is None or shown.settings != settings)
    poll = shown.poll_seconds if shown else None
    st.fragment(_watch, run_every=poll)(key, start, poll, outdated)


def forget_study(key: str) -> None:
    if shown := st.session_state.pop(f"study.{key}", None):
        shown.job.cancel()


def _shown(key: str) -> _Shown | None:
    return st.session_state.get(f"study.{key}")


def _tab_is_open() -> Callable[[], bool]:
    """The heartbeat is the tab's connection, which outlasts a page switch and a browser's paused timers."""
    context = get_script_run_ctx()
    if context is None or not Runtime.exists():
        return lambda: True
    runtime, session = Runtime.instance(), context.session_id
    return lambda: runtime.is_active_session(session)


def _watch(key: str, start: Callable[[], None] | None, poll: float | None, outdated: bool) -> None:
    shown = _shown(key)
    state = shown.job.state if shown else None
    with st.container(horizontal=True, vertical_alignment="center"):
        clicked = st.button(
            "Run the study",
            type="primary" if outdated or state not in ("running", "finished") else "secondary",
            icon=":material/play_arrow:",
            key=f"run_{key}",
            disabled=start is None,
            help="It runs in the background, so you can look at other pages meanwhile.",
        )
        if clicked and start:
            start()
        if clicked or (shown and shown.poll_seconds != poll):
            st.rerun()  # only a run of the whole page changes the polling
        if shown is None or state is None:
            return
        _status(key, shown.job, state)
    with st.container():
        if outdated:
            st.info("The settings have changed. Run the study to bring what is below up to date.")
    # A fragment reruns outside the shell's guard.
    with st.container(), guarded():
        # Asked first, since the study may finish while its partial result is being read.
        st.session_state[_UNFINISHED] = shown.job.done < shown.job.study.plan.replications
        result = shown.job.result()
        if result is not None:
            with st.container():
                for note in getattr(result, "notes", ()):
                    if outdated or note not in shown.job.study.warnings:
                        st.warning(escape(with_size(note)), icon=":material/warning:")
            shown.draw(result)


def is_finished() -> bool:
    """For a study's `draw`. A picture may fill in, but words from part of a study could later be reversed."""
    return not st.session_state.get(_UNFINISHED)


def show_conclusion(sentences: str) -> None:
    if not is_finished():
        st.caption(TOO_EARLY)
    else:
        st.markdown("  \n".join(f"**{escape(line)}**" for line in sentences.splitlines()))


def _status(key: str, job: Job[Any], state: str) -> None:
    total = job.study.plan.replications
    count = f"{job.done:,} of {total:,} replications"
    if state == "running":
        st.progress(job.done / total, text=f"{count}, {_time_left(job.seconds_left)}")
        st.button(
            "Cancel", key=f"cancel_{key}", on_click=job.cancel, help="Stop, and keep the picture so far."
        )
    elif state == "finished":
        st.caption(f"Finished: {total:,} replications with seed {job.study.plan.seed}.")
    elif state == "cancelled":
        st.info(
            f"Cancelled after {count}. Anything below rests on those alone.", icon=":material/stop_circle:"
        )
    elif state == "abandoned":
        st.info(
            "The study stopped while this tab was disconnected. Run it again.", icon=":material/link_off:"
        )
    else:
        show_error(job.error)


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return "estimating the time left"
    if seconds < 90:
        return f"about {math.ceil(seconds)} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"
