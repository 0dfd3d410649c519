"""The one pool of worker processes is joblib's. Its local workers give way to the pages, and end with us."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from joblib.parallel import LokyBackend, Parallel, get_active_backend

_POLL_SECONDS = 0.5
_NICENESS = 10


def in_workers(jobs: int, tasks: Iterable[Any]) -> Iterator[Any]:
    """The results of joblib's delayed `tasks`, in order. Tasks are taken only as workers come free."""
    backend = get_active_backend()[0]
    return Parallel(jobs, batch_size=1, return_as="generator", max_nbytes=None, **_watching(backend))(tasks)


@cache
def give_way() -> None:
    """From now on, if this is a local worker, it takes the processor time that others leave."""
    if multiprocessing.current_process().name.startswith("LokyProcess"):
        with suppress(AttributeError, OSError):  # Windows has no nice, and a sandbox may refuse it
            os.nice(_NICENESS)


def _watching(backend: Any) -> dict[str, Any]:
    """Keywords for `joblib.Parallel`. A cluster's workers have parents of their own."""
    if not isinstance(backend, LokyBackend) or "initializer" in backend.backend_kwargs:
        return {}
    # The parent names itself: a worker that asked later, after its imports, might be an orphan already.
    return {"initializer": _start_watch, "initargs": (os.getpid(),)}


def _start_watch(parent: int) -> None:
    threading.Thread(target=_end_after, args=(parent,), daemon=True).start()


def _end_after(parent: int) -> None:
    # Windows never gives an orphan another parent, but there loky hands over a handle to wait on.
    if sys.platform == "win32":
        if (process := multiprocessing.parent_process()) is None:
            return
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
    os._exit(0)
