"""Studies that run in the background while a page looks on."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from selr_core._errors import InputError
from selr_core._studies.engine import FIRST_PICTURE, Plan, Simulated, Stopped, simulate
from selr_core._types import Progress

R = TypeVar("R")
State = Literal["running", "finished", "cancelled", "abandoned", "failed"]

# Long enough for a browser to reconnect after a hiccup in the network.
_GRACE_SECONDS = 15.0


@dataclass(frozen=True)
class Study(Generic[R]):
    """What to simulate, how to read any number of its replications, and what to warn of beforehand."""

    plan: Plan
    summarise: Callable[[Simulated], R]
    warnings: tuple[str, ...] = ()

    def run(self, workers: int | None = None, progress: Progress | None = None) -> R:
        def report(simulated: Simulated) -> None:
            if progress is not None:
                progress(simulated.replications / self.plan.replications)

        return self.summarise(simulate(self.plan, workers=workers, report=report))


class Job(Generic[R]):
    """One viewer's handle on a study, which starts at once.

    `present` is the heartbeat: when it has been false for `grace` seconds, the job is abandoned. Viewers
    who ask for the same plan, as a class does, share one run, which goes on while any of them wants it.
    """

    def __init__(
        self, study: Study[R], present: Callable[[], bool] = lambda: True, grace: float = _GRACE_SECONDS
    ) -> None:
        self.study = study
        self._present, self._grace, self._last_seen = present, grace, time.monotonic()
        self._left: tuple[State, Simulated | None] | None = None
        self._run = _Run.join(study.plan, self._is_watching)

    @property
    def state(self) -> State:
        return self._left[0] if self._left else self._run.state

    @property
    def error(self) -> str:
        return self._run.error

    @property
    def done(self) -> int:
        """Replications so far."""
        simulated = self._simulated
        return simulated.replications if simulated else 0

    @property
    def seconds_left(self) -> float | None:
        return self._run.seconds_left()

    def result(self) -> R | None:
        """The study's result from the replications so far, once there are enough to show."""
        simulated = self._simulated
        if simulated is None or simulated.replications < FIRST_PICTURE or self.state == "failed":
            return None
        return self.study.summarise(simulated)

    def cancel(self) -> None:
        self._leave("cancelled")

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the run's thread ended in that time."""
        self._run.thread.join(seconds)
        return not self._run.thread.is_alive()

    @property
    def _simulated(self) -> Simulated | None:
        return self._left[1] if self._left else self._run.simulated

    def _leave(self, state: State) -> None:
        if self.state == "running":
            self._left = (state, self._run.simulated)

    def _is_watching(self) -> bool:
        if self._present():
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._grace:
            # The run may ask before __init__ has returned, so this cannot go through self._run.
            self._left = self._left or ("abandoned", None)
        return self._left is None


class _Run:
    _lock = threading.Lock()
    _open: dict[str, "_Run"] = {}

    def __init__(self, plan: Plan, key: str) -> None:
        self.state: State = "running"
        self.error = ""
        self.simulated: Simulated | None = None
        self.thread = threading.Thread(target=self._work, name="selr-study", daemon=True)
        self._plan, self._key = plan, key
        self._viewers: list[Callable[[], bool]] = []
        self._marks: list[tuple[float, int]] = []

    @classmethod
    def join(cls, plan: Plan, is_watching: Callable[[], bool]) -> "_Run":
        key = plan.key
        with cls._lock:
            if key not in cls._open:
                cls._open[key] = cls(plan, key)
                cls._open[key].thread.start()
            cls._open[key]._viewers.append(is_watching)
            return cls._open[key]

    def seconds_left(self) -> float | None:
        # From the later half of the run: the pace changes as workers start and other studies come and go.
        marks = self._marks[len(self._marks) // 2 :]
        if len(marks) < 2 or marks[-1][0] - marks[0][0] < 0.5:
            return None
        (start, done_then), (end, done) = marks[0], marks[-1]
        return (self._plan.replications - done) * (end - start) / (done - done_then)

    def _report(self, simulated: Simulated) -> None:
        self.simulated = simulated
        self._marks.append((time.monotonic(), simulated.replications))

    def _is_wanted(self) -> bool:
        with self._lock:
            self._viewers = [is_watching for is_watching in self._viewers if is_watching()]
            if not self._viewers:
                self._close()
            return bool(self._viewers)

    def _close(self) -> None:
        if self._open.get(self._key) is self:
            del self._open[self._key]

    def _work(self) -> None:
        try:
            self.simulated = simulate(
                self._plan, report=self._report, wanted=self._is_wanted, background=True
            )
            state: State = "finished"
        except Stopped:
            state = "cancelled"
        except InputError as error:
            self.error, state = str(error), "failed"
        except Exception:
            logging.getLogger(__name__).exception("A study failed")
            self.error = "The study stopped unexpectedly. Run it again; if memory is short, use fewer rows."
            state = "failed"
        with self._lock:
            self._close()
            self._viewers = []
            self.state = state
