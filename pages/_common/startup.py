"""What the server does for as long as it runs: share out the cores, and work ahead of its users."""

import os
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from pages._common.progress import AHEAD, unasked_turns
from pages._common.state import FIRST_EXAMPLE
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._data.examples import EXAMPLES
from selr_core._threads import every_core
from selr_core._workers import with_workers


class _Closing(Exception):
    """The server is stopping."""


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    closing = threading.Event()
    worker = threading.Thread(target=_work_ahead, args=(closing,), name="selr-ahead", daemon=True)
    if os.environ.get("_SELR_COLD"):  # for tests' short-lived servers, and to time uncached answers
        closing.set()
    with every_core(), with_workers():
        worker.start()
        try:
            yield
        finally:
            closing.set()
            worker.join()


def _work_ahead(closing: threading.Event) -> None:
    answer_examples(closing)
    AHEAD.serve(closing)


def answer_examples(closing: threading.Event) -> None:
    """Fills the cache, so that each opens at once."""
    with suppress(_Closing):
        for key in dict.fromkeys([FIRST_EXAMPLE, *EXAMPLES]):
            _answer(Analysis.start(ExampleSource(key)), closing)


def _answer(analysis: Analysis, closing: threading.Event) -> None:
    with unasked_turns() as may_run:

        def report(_: float) -> None:
            while not (may_run() or closing.is_set()):
                pass
            if closing.is_set():
                raise _Closing

        report(0)
        runs.run_test(analysis, report)
        runs.run_fit(analysis, report)
