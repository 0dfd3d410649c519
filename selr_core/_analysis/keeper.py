"""Uploads and their choices, held in memory so that they outlive a browser's connection."""

import copy
import dataclasses
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable

from selr_core._analysis.analysis import KEPT_HOURS, Analysis, UploadSource


class Keeper:
    """What has gone unused for longest leaves first. Only the file is held, not what was computed from it."""

    def __init__(self, max_bytes: int, max_entries: int, clock: Callable[[], float] = time.time) -> None:
        self._max_bytes, self._max_entries, self._clock = max_bytes, max_entries, clock
        self._entries: OrderedDict[Hashable, tuple[float, Analysis, bytes]] = OrderedDict()
        self._lock = threading.Lock()

    def keep(self, key: Hashable, analysis: Analysis) -> None:
        assert isinstance(analysis.source, UploadSource)
        with self._lock:
            self._entries[key] = (self._clock(), _bare(analysis), analysis.source.content)
            self._entries.move_to_end(key)
            self._trim()

    def find(self, key: Hashable) -> Analysis | None:
        with self._lock:
            self._trim()
            return _bare(self._entries[key][1]) if key in self._entries else None

    def _trim(self) -> None:
        while self._entries and (
            self._clock() - next(iter(self._entries.values()))[0] > KEPT_HOURS * 3600
            or len(self._entries) > self._max_entries
            # Copies of a tab share one file.
            or sum({id(file): len(file) for *_, file in self._entries.values()}.values()) > self._max_bytes
        ):
            self._entries.popitem(last=False)


def _bare(analysis: Analysis) -> Analysis:
    source = copy.copy(analysis.source)
    vars(source).pop("_latest", None)
    return dataclasses.replace(analysis, source=source)


UPLOADS = Keeper(max_bytes=512 * 2**20, max_entries=2000)
