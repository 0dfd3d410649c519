"""While nobody waits for anything, the answers at the slider's nearest stops go into the cache."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from math import log
from typing import Any

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis
from selr_core._errors import InputError
from selr_core._inference.curves import fit
from selr_core._types import Progress

Work = Callable[[Progress], object]
_STOPS = 16
_PAUSE_SECONDS = 0.2  # a page that is still being drawn may have more to compute
_WORTH_SECONDS = 20.0  # then the rest is dropped, and with it the hold on a user's data
_LONGEST_SECONDS = 3.0  # for one answer. A page that shared a longer wait would show no progress


class _Interrupted(Exception):
    """Somebody is waiting for other work."""


def nearby_work(analysis: Analysis, width: float, stops: Iterable[float], *, testing: bool) -> list[Work]:
    """Nearest to `width` first, and verdicts before curves."""
    if not runs.is_quick(analysis):
        return []
    nearest = sorted((stop for stop in stops if stop != width), key=lambda stop: abs(log(stop / width)))
    jobs = [_test, _fit] if testing else [_fit]
    return [partial(_at, job, analysis, stop) for job in jobs for stop in nearest[:_STOPS]]


def _at(
    job: Callable[[Analysis, Progress], object], analysis: Analysis, stop: float, progress: Progress
) -> None:
    job(analysis.changed(bandwidth_method="manual", bandwidth=stop), progress)


def _test(analysis: Analysis, progress: Progress) -> None:
    _call(runs.chosen_test(analysis), runs.as_tested(analysis), progress)


def _fit(analysis: Analysis, progress: Progress) -> None:
    _call(fit, analysis, progress)


def _call(function: Callable[..., Any], analysis: Analysis, progress: Progress) -> None:
    # Not through `Source.remember`, which would forget the answer that is on the page.
    function(analysis.frame(), **runs.arguments(function, analysis), progress=progress)


class LookAhead:
    """Does the work that was last asked for, and gives way at once whenever `is_idle` turns false."""

    def __init__(self, is_idle: Callable[[], bool], clock: Callable[[], float] = time.monotonic) -> None:
        self._is_idle, self._clock = is_idle, clock
        self._asked: tuple[deque[Work], float] = deque(), 0.0

    def ask(self, work: Iterable[Work]) -> None:
        self._asked = deque(work), self._clock()

    def serve(self, closing: threading.Event) -> None:
        while not closing.wait(_PAUSE_SECONDS):
            while not closing.is_set() and self.step():
                pass

    def step(self) -> bool:
        """Does one piece of work, if it may. Says whether it did."""
        (work, asked_at), started = self._asked, self._clock()

        def progress(_: float) -> None:
            if self._clock() - started > _LONGEST_SECONDS:
                work.clear()
            if not (work and self._is_idle()):
                raise _Interrupted

        if started - asked_at > _WORTH_SECONDS:
            work.clear()
        if started - asked_at < _PAUSE_SECONDS:
            return False
        try:
            progress(0)
            work[0](progress)
        except _Interrupted:
            return False
        except InputError:  # the page will say so, if the user goes there
            pass
        except Exception:
            logging.getLogger(__name__).exception("Work ahead of the slider failed")
        work.popleft()
        return True
