"""A bounded, thread-safe cache of results, keyed on a digest of all the data and settings."""

import copy
import dataclasses
import hashlib
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from selr_core._runtime.blas import ONE_THREAD

T = TypeVar("T")
_LOOK_UP_SECONDS = 0.25


def digest(*parts: object) -> str:
    """A hash of every byte of `parts`: scalars, arrays, frames, and dataclasses or collections of them."""
    hasher = hashlib.sha256()
    _feed(hasher, parts)
    return hasher.hexdigest()


def _feed(hasher: Any, value: object) -> None:
    def tag(label: object) -> None:
        hasher.update(f"<{type(value).__qualname__} {label!r}>".encode())

    if value is None or isinstance(value, str | int | float):  # the commonest, and quick to tell
        tag(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        tag((value.dtype.str, value.shape))
        hasher.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
    elif isinstance(value, bytes):
        tag(len(value))
        hasher.update(value)
    elif isinstance(value, pd.DataFrame):
        _feed(hasher, (list(value.columns), value.index, [column for _, column in value.items()]))
    elif isinstance(value, pd.Series | pd.Index):
        tag(str(value.dtype))
        if isinstance(value.dtype, pd.CategoricalDtype):
            _feed(hasher, list(value.dtype.categories))
        _feed(hasher, pd.util.hash_pandas_object(value, index=False).to_numpy())
    elif dataclasses.is_dataclass(value):
        tag("")
        _feed(hasher, [getattr(value, item.name) for item in dataclasses.fields(value) if item.compare])
    elif isinstance(value, Mapping):
        _feed(hasher, list(value.items()))
    elif isinstance(value, Collection):
        tag(len(value))
        for item in value:
            _feed(hasher, item)
    else:  # dates and the like, which their repr spells out
        tag(value)


def _size(value: object) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, pd.DataFrame):
        return 8 * (value.size + len(value))  # results hold only numbers and dates
    if dataclasses.is_dataclass(value):
        return sum(_size(getattr(value, item.name)) for item in dataclasses.fields(value))
    if isinstance(value, Mapping):
        return _size(list(value.values()))
    if isinstance(value, list | tuple):
        return sys.getsizeof(value) + sum(_size(item) for item in value)
    return sys.getsizeof(value)


@dataclasses.dataclass
class Asker:
    """Keeps `share` up to date as it computes. While it waits for another's work, it is shown theirs."""

    show: Callable[[float], None]  # may raise to stop waiting
    share: float = 0.0


_ASKER: ContextVar[Asker | None] = ContextVar("asker", default=None)


@contextmanager
def asking(show: Callable[[float], None]) -> Iterator[Asker]:
    token = _ASKER.set(asker := Asker(show))
    try:
        yield asker
    finally:
        _ASKER.reset(token)


@dataclasses.dataclass
class _Flight:
    """A computation under way. If it ends with no answer, it failed or its asker gave up."""

    ended: threading.Event = dataclasses.field(default_factory=threading.Event)
    answer: tuple[Any, int] | None = None
    asker: Asker | None = dataclasses.field(default_factory=_ASKER.get)

    def wait(self) -> None:
        waiter = _ASKER.get()
        while not self.ended.wait(_LOOK_UP_SECONDS if waiter else None) and waiter:
            waiter.show(self.asker.share if self.asker else 0.0)


class Cache:
    """Least recently used entries leave first. Callers get copies, unless they ask to share."""

    def __init__(self, max_bytes: int, max_entries: int) -> None:
        self._max_bytes = max_bytes
        self._max_entries = max_entries
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._flights: dict[str, _Flight] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def get_or_compute(self, key: str, compute: Callable[[], T], *, shared: bool = False) -> T:
        """Those who ask at the same time share one computation. If it stops, one of them starts its own.

        A `shared` answer is not copied, so nobody may alter it.
        """
        while True:
            with self._lock:
                entry, flight = self._entries.get(key), self._flights.get(key)
                if entry is not None:
                    self._entries.move_to_end(key)
                elif flight is None:
                    self._flights[key] = own = _Flight()
            if entry is None and flight is not None:
                flight.wait()
                entry = flight.answer
            elif entry is None:
                entry = self._compute(key, own, compute)
            if entry is not None:
                return entry[0] if shared else copy.deepcopy(entry[0])

    def _compute(self, key: str, flight: _Flight, compute: Callable[[], Any]) -> tuple[Any, int]:
        """Outside the lock: one user's long test must not hold up another's."""
        try:
            with ONE_THREAD:
                value = compute()
            flight.answer = (value, _size(value))
            self._store(key, flight.answer)
            return flight.answer
        finally:
            with self._lock:
                del self._flights[key]
            flight.ended.set()

    def _store(self, key: str, entry: tuple[Any, int]) -> None:
        if entry[1] > self._max_bytes:
            return
        with self._lock:
            self._entries[key] = entry
            while (
                len(self._entries) > self._max_entries
                or sum(size for _, size in self._entries.values()) > self._max_bytes
            ):
                self._entries.popitem(last=False)

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()


RESULTS = Cache(max_bytes=512 * 2**20, max_entries=512)
