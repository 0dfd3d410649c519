"""The dashboard spreads one test over every core. A call from Python keeps to its own thread."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 4  # with more, they would queue for the interpreter
_pool: ThreadPoolExecutor | None = None


@contextmanager
def every_core() -> Iterator[None]:
    """The solver's matrices are too thin for the linear algebra's own threads, which would only spin."""
    global _pool
    with threadpool_limits(1), ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS), "selr-solver") as _pool:
        try:
            yield
        finally:
            _pool = None


def in_order(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like `map`. Only a few items are taken ahead, so memory is bounded and the work can be dropped."""
    if (pool := _pool) is None:
        yield from map(function, items)
        return
    pending = deque[Future[R]]()
    for item in items:
        pending.append(pool.submit(function, item))
        if len(pending) > _MOST_THREADS:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
