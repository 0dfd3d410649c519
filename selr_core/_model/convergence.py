"""An iteration that runs out of steps says so here, and the result that it is part of passes that on."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_FAILURES = ContextVar[list[str] | None]("failures", default=None)


def not_converged(what: str) -> None:
    """`what` is the subject of "did not converge", in a user's words."""
    if (failures := _FAILURES.get()) is None:
        warnings.warn(f"In SELR, {what} did not converge.", RuntimeWarning, stacklevel=2)
    elif what not in failures:
        failures.append(what)


@contextmanager
def convergence_failures() -> Iterator[list[str]]:
    """Collects what fails to converge inside the block."""
    token = _FAILURES.set(failures := list[str]())
    try:
        yield failures
    finally:
        _FAILURES.reset(token)
