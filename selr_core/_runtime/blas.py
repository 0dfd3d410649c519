"""Linear algebra runs on one thread.

A threaded BLAS cuts a product up by its number of threads, which changes the last bits. The solver then stops
a step sooner or later, and a resample's statistic moves in its third digit. Our matrices are too thin to gain
from threads in any case.
"""

import os
import threading
from contextlib import ContextDecorator, ExitStack
from functools import cached_property

from threadpoolctl import ThreadpoolController

# threadpoolctl cannot limit Apple's Accelerate, which reads this once, when NumPy loads it.
os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")


class _OneThread(ContextDecorator):
    """The limit is the whole process's, so it holds until the last of our threads has left."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


ONE_THREAD = _OneThread()
