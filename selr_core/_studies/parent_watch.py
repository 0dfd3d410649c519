"""Local workers end with the process that started them, instead of holding their memory for minutes."""

import multiprocessing
import os
import sys
import threading
import time
from typing import Any

from joblib.parallel import LokyBackend

_POLL_SECONDS = 0.5


def watching(backend: Any) -> dict[str, Any]:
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
