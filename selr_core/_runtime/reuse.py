"""Work that the outcomes of one simulated draw share, since they have the same U and X."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
_KEPT: ContextVar[dict[Hashable, Any] | None] = ContextVar("kept", default=None)


@contextmanager
def same_rows() -> Iterator[None]:
    """Within it, every design must differ from the others in Y alone."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def reused(key: Callable[[], Hashable], compute: Callable[[], T]) -> T:
    """Under `same_rows`, what was computed before for this key. Nobody may alter it."""
    if (kept := _KEPT.get()) is None:
        return compute()
    if (own := key()) not in kept:
        kept[own] = compute()
    return kept[own]
