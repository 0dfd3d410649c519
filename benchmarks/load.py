"""A class asks for its verdicts at the same moment: from one shared link, and then each from its own upload.

Every verdict is checked against the same analysis run here, and all that the server sends a session is
searched for other sessions' labels. Ends with an error if any check fails.
"""

import argparse
import asyncio
import re
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

import numpy as np

import selr_core as selr
from benchmarks.client import Tab
from benchmarks.server import Server, refuse_failures, serve
from pages._common.text import escape
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource, UploadSource
from selr_core._analysis.formats.links import to_query
from selr_core._report.text.verdict import verdict

# Every upload has the same shape and the same model, so that a cache that confused them would show.
SCENARIO = selr.Scenario(coefficients={"Intercept": "sin(2*pi*u)", "x": "1 + r*u"})
MODEL: dict[str, str | list[str]] = {
    "Outcome (Y)": "y",
    "Moderator (U)": "u",
    "Effects that may change (X)": ["x"],
}
LABEL = re.compile(rb"visitor-\d{5}")
COLUMNS = (
    "Sessions | Right | Verdict, median s | Slowest, s | Slowest over one session's | With the sizes, s "
    "| Server's cores in use | Client's | Server, MiB"
)


def simulated(seed: int, rows: int) -> SimulationSource:
    return SimulationSource(SCENARIO.with_rows(rows), seed, 6 / rows**0.5)


def uploaded(seed: int, rows: int) -> Analysis:
    """The label is in the file's name, in a column's name and in that column's cells."""
    label, frame = f"visitor-{seed:05}", simulated(seed, rows).table().frame.round(4)
    content = frame.assign(**{label: label}).to_csv(index=False).encode()
    return Analysis.start(UploadSource(f"{label}.csv", content)).changed(y="y", u="u", x=("x",))


def is_right(tab: Tab, analysis: Analysis) -> bool:
    """The verdict's own words, with or without what its curves and its rivals add."""
    names, curves = runs.model_names(analysis), runs.run_fit(analysis)
    stages = (
        (runs.run_test(analysis), None),
        (runs.run_test(analysis), curves),
        (runs.run_rivals(analysis), curves),
    )
    wordings = [
        escape(verdict(result, names, analysis.level, fit).evidence).split() for result, fit in stages
    ]
    return tab.answered.is_set() and tab.verdict.split() in wordings


def is_private(tab: Tab, analysis: Analysis) -> bool:
    """An upload's own label must have come through, or the search would prove nothing."""
    seen = {label for message in tab.received for label in LABEL.findall(message)}
    return seen == set(LABEL.findall(analysis.source.title.encode()))


async def ready(server: Server, analysis: Analysis) -> Tab:
    """A tab that is one click from its verdict."""
    tab, source = await Tab.open(server), analysis.source
    if not isinstance(source, UploadSource):
        tab.query = urlencode(to_query(analysis) or {})
        return tab
    await tab.go("data")
    await tab.choose("Where are your data?", ["Upload a file"])
    await tab.upload(source.name, source.content)
    for label, choice in MODEL.items():
        await tab.choose(label, choice)
    return tab


def processor_seconds(server: Server) -> np.ndarray:
    return np.array([server.processor_seconds, time.process_time()])


async def wave(server: Server, name: str, analyses: Sequence[Analysis], alone: float | None) -> float:
    """Prints a row, unless it has no `name`, and gives the longest wait for a verdict."""
    tabs = await asyncio.gather(*(ready(server, analysis) for analysis in analyses))
    before, start = processor_seconds(server), time.perf_counter()
    pages: asyncio.Future[Any] = asyncio.gather(*(tab.go("test") for tab in tabs))
    answers: asyncio.Future[Any] = asyncio.gather(*(tab.answered.wait() for tab in tabs))
    # What a page goes on to compute unasked competes with the others' verdicts, but is not waited for.
    await asyncio.wait([pages, answers], return_when=asyncio.FIRST_COMPLETED)
    pages.cancel()
    await asyncio.gather(pages, return_exceptions=True)
    whole = time.perf_counter() - start
    serving, asking = (processor_seconds(server) - before) / whole
    waits, memory = [tab.verdict_at - start for tab in tabs], server.mebibytes
    await asyncio.gather(*(tab.close() for tab in tabs))
    refuse_failures(server)
    right = sum(
        is_right(tab, analysis) and is_private(tab, analysis)
        for tab, analysis in zip(tabs, analyses, strict=True)
    )
    if name:
        print(
            f"| {name} | {len(tabs)} | {right} | {np.median(waits):.2f} | {max(waits):.2f} "
            f"| {max(waits) / (alone or max(waits)):.1f} | {whole:.1f} | {serving:.2f} | {asking:.2f} "
            f"| {memory:,.0f} |",
            flush=True,
        )
    if right < len(tabs):
        raise RuntimeError("A session got a wrong answer, or another's data.")
    return max(waits)


async def run(server: Server, sessions: int, waves: int, rows: int) -> None:
    print(f"| Case | {COLUMNS} |\n{'|---' * 10}|")
    links = [Analysis.start(simulated(seed, rows)) for seed in range(3)]
    await wave(server, "", links[:1], None)  # a server's first visitor also waits for its imports
    alone = await wave(server, "One link", links[1:2], None)
    await wave(server, "One link, shared", links[2:] * sessions, alone)
    for number in range(1, waves + 1):
        files = [uploaded(number * sessions + place, rows) for place in range(sessions)]
        await wave(server, f"Own uploads, wave {number}", files, alone)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=50)
    parser.add_argument("--waves", type=int, default=2, help="of uploads")
    parser.add_argument("--rows", type=int, default=500)
    parser.add_argument("--linger", type=int, default=5, help="seconds that the server keeps a closed tab")
    options = parser.parse_args()
    with serve(f"--server.disconnectedSessionTTL={options.linger}") as server:
        asyncio.run(run(server, options.sessions, options.waves, options.rows))


if __name__ == "__main__":
    main()
