"""A study on a page: the buttons, the progress bar and a picture that fills in."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from pages._common.address import tab_is_open
from pages._common.text import escape, guarded, show_error
from selr_core._report.text.study_formula import with_size
from selr_core._studies.jobs import Job, Study

R = TypeVar("R")
TOO_EARLY = "A conclusion needs all the replications."
# Each poll draws the charts anew. Once the picture has settled, that is worth doing less often.
_POLL_SECONDS, _SLOW_POLL_SECONDS, _SETTLED_SECONDS = 0.7, 4.0, 15.0
_FIRST_WAIT_SECONDS = 1.0  # so that the first drawing already has a picture, or the cached result
_CAUTIONS = "study_cautions"
_UNFINISHED, _RUNNING = "study_being_drawn_is_unfinished", "study_being_drawn_is_running"


@dataclass(frozen=True)
class _Shown:
    job: Job[Any]
    started: float = field(default_factory=time.monotonic)

    @property
    def poll_seconds(self) -> float | None:
        if self.job.state != "running":
            return None
        return _POLL_SECONDS if time.monotonic() - self.started < _SETTLED_SECONDS else _SLOW_POLL_SECONDS


def study_panel(key: str, study: Study[R], draw: Callable[[R], None]) -> None:
    """Runs `study` in the background, in place of the session's last under `key`, and draws it so far."""
    shown = _shown(key)
    if shown is None or shown.job.study.plan.key != study.plan.key:
        shown = _start(key, study)
    shown.job.study = study  # the same samples may be read at another level
    if shown.job.done == 0:
        shown.job.wait(_FIRST_WAIT_SECONDS)
    poll = shown.poll_seconds
    st.fragment(_watch, run_every=poll)(key, draw, poll)


def _start(key: str, study: Study[Any]) -> _Shown:
    earlier = _shown(key)
    st.session_state[f"study.{key}"] = shown = _Shown(Job(study, tab_is_open()))
    if earlier:
        earlier.job.cancel()
    return shown


def _shown(key: str) -> _Shown | None:
    return st.session_state.get(f"study.{key}")


def _watch(key: str, draw: Callable[[Any], None], poll: float | None) -> None:
    if (shown := _shown(key)) is None:
        return
    job = shown.job
    if shown.poll_seconds != poll:
        st.rerun()  # only a run of the whole page changes the polling
    with st.container(horizontal=True, vertical_alignment="center"):
        _status(key, job)
    # A fragment reruns outside the shell's guard.
    with st.container(gap="xsmall"), guarded():
        st.session_state[_RUNNING] = poll is not None
        st.session_state[_UNFINISHED] = poll is not None or job.done < job.study.plan.replications
        result = job.result()
        st.session_state[_CAUTIONS] = getattr(result, "notes", job.study.warnings)
        if result is not None:
            draw(result)
        show_cautions()


def show_cautions() -> None:
    """What weakens the study. Its `draw` may call this under its picture; otherwise they come last."""
    for note in st.session_state.pop(_CAUTIONS, ()):
        st.warning(escape(with_size(note)), icon=":material/warning:")


def is_finished() -> bool:
    """For a study's `draw`. A picture may fill in, but words from part of a study could later be reversed."""
    return not st.session_state.get(_UNFINISHED)


def is_running() -> bool:
    """For a study's `draw`. It will be drawn again, which would waste any details and void a download."""
    return bool(st.session_state.get(_RUNNING))


def show_conclusion(sentences: str) -> None:
    """While the study runs, its progress bar stands in this place."""
    if is_finished():
        st.markdown("  \n".join(f"**{escape(line)}**" for line in sentences.splitlines()))


def _status(key: str, job: Job[Any]) -> None:
    """A finished study needs none."""
    total, state = job.study.plan.replications, job.state
    count = f"{job.done:,} of {total:,} replications"
    if state == "running":
        st.progress(job.done / total, text=f"{count}, {_time_left(job.seconds_left)}")
        st.button(
            "Cancel", key=f"cancel_{key}", on_click=job.cancel, help="Stop, and keep the picture so far."
        )
    elif state != "finished":
        if state == "failed":
            show_error(job.error)
        elif state == "cancelled":
            st.info(
                f"Cancelled after {count}. Anything below rests on those alone.",
                icon=":material/stop_circle:",
            )
        else:
            st.info("The study stopped while this tab was disconnected.", icon=":material/link_off:")
        if st.button("Run it again", key=f"run_{key}", help="It goes on while you look at other pages."):
            _start(key, job.study)
            st.rerun()


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return "estimating the time left"
    if seconds < 90:
        return f"about {math.ceil(seconds)} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"
