"""Type names that every layer shares."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# Called with the share of the work that is done, from 0 to 1. It may raise to cancel the work.
Progress = Callable[[float], None]


def part_of(progress: Progress | None, part: float, parts: float, length: float = 1) -> Progress | None:
    """Progress for the stretch that starts at `part` of work that is `parts` long."""
    if progress is None:
        return None
    return lambda share: progress((part + share * length) / parts)
