"""Read the distinct cells of many short columns in one pass.

A pattern takes longer to compile than to match against a few dozen cells, so a wide table would otherwise
spend its time compiling.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

import pyarrow as pa

from selr_core._data.reading.grid import Strings

T = TypeVar("T")
_BATCH_CELLS = 20_000


@dataclass(frozen=True)
class Share:
    """One column's part of a batch of cells."""

    batch: Strings
    part: slice = field(default_factory=lambda: slice(None))
    answers: dict[Hashable, Any] = field(default_factory=dict)

    def each(self, read: Callable[..., T], *arguments: Hashable) -> T:
        """`read(cells, *arguments)` for this column. `read` must treat each cell by itself."""
        key = (read, *arguments)
        if key not in self.answers:
            self.answers[key] = read(self.batch, *arguments)
        return _cut(self.answers[key], self.part)


def in_batches(columns: list[Strings]) -> Iterator[list[Share]]:
    """A share for each column, in order."""
    start, size = 0, 0
    for stop, column in enumerate(columns, 1):
        size += len(column)
        if stop == len(columns) or size + len(columns[stop]) > _BATCH_CELLS:
            yield list(_shares(columns[start:stop]))
            start, size = stop, 0


def _shares(columns: list[Strings]) -> Iterator[Share]:
    whole, start = Share(pa.concat_arrays(columns) if len(columns) > 1 else columns[0]), 0
    for column in columns:
        yield Share(whole.batch, slice(start, start + len(column)), whole.answers)
        start += len(column)


def _cut(answer: Any, part: slice) -> Any:
    if isinstance(answer, dict):
        return {key: _cut(item, part) for key, item in answer.items()}
    if is_dataclass(answer) and not isinstance(answer, type):
        parts = {item.name: _cut(getattr(answer, item.name), part) for item in fields(answer)}
        return replace(answer, **parts)
    return answer[part]
