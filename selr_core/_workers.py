"""The dashboard's worker processes. Small tests hold the interpreter, so threads cannot share them out.

A worker only saves time. If none is free, or anything goes wrong in one, the work is done here instead.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any, TypeVar

from joblib import cpu_count
from threadpoolctl import threadpool_limits

from selr_core._cache import RESULTS
from selr_core._errors import InputError
from selr_core._types import Progress
from selr_core._wire import named, pack, unpack

T = TypeVar("T")
MOST_WORKERS = min(cpu_count(), 4)  # each takes about 200 MiB, and the server could not keep more of them fed
_REPORT_SECONDS = 0.1
_NICENESS = 6  # behind the server and the browser, and ahead of a study
_MOST_LOSSES = 10  # then something keeps ending them, and new ones would only waste time
_LOG = logging.getLogger(__name__)


class _Undone(Exception):
    """The worker gave no answer."""


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        assert self._process.stdin and self._process.stdout
        self._line = _Line(self._process.stdout, self._process.stdin)
        self.is_idle = False

    def wait_until_idle(self) -> Any:
        """Gives what it said last."""
        message = self._line.receive()
        try:
            kind, said = unpack(message)
        except Exception as error:
            _LOG.exception("A worker's answer could not be read")
            raise _Undone from error
        self.is_idle = kind != "progress"
        return kind, said

    def run(self, job: bytes, progress: Progress | None) -> Any:
        self.is_idle = False
        self._line.send(job)
        while (message := self.wait_until_idle())[0] == "progress":
            try:
                if progress:
                    progress(message[1])
            except BaseException:  # Streamlit stops a page with one that is not an Exception
                with suppress(_Undone):
                    self._line.send(pack(False))
                    self.wait_until_idle()
                raise
            self._line.send(pack(True))
        if message[0] != "answer":
            raise _Undone
        return message[1]

    def end(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError):
            self._process.communicate()


class _Line:
    """Messages over a pair of pipes."""

    def __init__(self, inward: IO[bytes], outward: IO[bytes]) -> None:
        self._inward, self._outward = inward, outward

    def send(self, message: bytes) -> None:
        try:
            self._outward.write(len(message).to_bytes(8) + message)
            self._outward.flush()
        except (OSError, ValueError) as error:
            raise _Undone from error

    def receive(self) -> bytes:
        return self._read(int.from_bytes(self._read(8)))

    def _read(self, size: int) -> bytes:
        with suppress(OSError, ValueError):
            if len(found := self._inward.read(size)) == size:
                return found
        raise _Undone


class Pool:
    """It grows by one whenever work finds no free worker."""

    def __init__(self, size: int) -> None:
        self._size, self._losses = size, 0
        self._all: list[_Worker] = []
        self._free: list[_Worker] = []
        self._lock = threading.Lock()

    @property
    def free(self) -> int:
        return len(self._free)

    def run(self, job: bytes, progress: Progress | None) -> Any:
        with self._lock:
            if not self._free:
                self._grow()
                raise _Undone
            worker = self._free.pop()
        try:
            return worker.run(job, progress)
        finally:
            self._take_back(worker)

    def close(self) -> None:
        with self._lock:
            self._size, ending, self._free = 0, list(self._all), []
        for worker in ending:
            worker.end()

    def _grow(self) -> None:
        if len(self._all) < self._size and self._losses < _MOST_LOSSES:
            try:
                self._all.append(worker := _Worker())
            except OSError:
                self._losses += 1
                _LOG.exception("A worker could not start")
            else:
                threading.Thread(target=self._greet, args=(worker,), name="selr-worker", daemon=True).start()

    def _greet(self, worker: _Worker) -> None:
        with suppress(_Undone):
            worker.wait_until_idle()
        self._take_back(worker)

    def _take_back(self, worker: _Worker) -> None:
        with self._lock:
            if not self._size:
                return
            if worker.is_idle:
                self._free.append(worker)
                return
            self._all.remove(worker)
            self._losses += 1
        _LOG.warning("A worker was lost")
        worker.end()


_pool: Pool | None = None


@contextmanager
def with_workers(size: int = MOST_WORKERS) -> Iterator[Pool]:
    global _pool
    _pool = pool = Pool(size)
    try:
        yield pool
    finally:
        _pool = None
        pool.close()


def in_a_worker(function: Callable[..., T], *arguments: object, progress: Progress | None) -> T:
    """`function(*arguments, progress)`, for a function at the top level of one of this package's modules."""
    if (pool := _pool) is not None:
        if progress:
            progress(0)  # where a page waits for its turn, before it takes up a worker
        try:
            job = pack((function.__module__, function.__name__, arguments))
        except TypeError:
            _LOG.exception("Work could not be sent to a worker")
        else:
            with suppress(_Undone):
                return pool.run(job, progress)
    return function(*arguments, progress)


def _answer(job: bytes, line: _Line) -> bytes:
    next_report = time.monotonic() + _REPORT_SECONDS

    def progress(share: float) -> None:
        """Waits for the reply, so that the asker can pause the work or stop it."""
        nonlocal next_report
        if time.monotonic() >= next_report:
            line.send(pack(("progress", float(share))))
            if not unpack(line.receive()):
                raise _Undone
            next_report = time.monotonic() + _REPORT_SECONDS

    try:
        module, name, arguments = unpack(job)
        return pack(("answer", named(module, name)(*arguments, progress)))
    except (InputError, _Undone):
        pass
    except Exception:
        _LOG.exception("A worker failed")
    finally:
        RESULTS.clear()  # nothing of one user's stays behind
    return pack(("idle", None))


@cache
def give_way(niceness: int) -> None:
    """From now on this process takes the processor time that others leave."""
    with suppress(AttributeError, OSError):  # Windows has no nice, and a sandbox may refuse it
        os.nice(niceness)


def _serve() -> None:
    """Ends when its pipes close, and so with the server."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    give_way(_NICENESS)
    line, sys.stdout = _Line(sys.stdin.buffer, sys.stdout.buffer), sys.stderr
    with threadpool_limits(1), suppress(_Undone):
        line.send(pack(("idle", None)))
        while True:
            line.send(_answer(line.receive(), line))
