"""Type names that every layer shares."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# Called with the share of the work that is done, from 0 to 1. It may raise to cancel the work.
Progress = Callable[[float], None]
