"""In Chromium, the time from moving the bandwidth slider to the new verdict, at bandwidths not yet cached."""

import argparse
import asyncio
import sys
import time
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from playwright.async_api import Page, async_playwright

from benchmarks.dashboard import PATIENCE_SECONDS, VERDICT, launch, new_session, settled
from benchmarks.server import Server, refuse_failures, seconds_until_idle, serve
from selr_core._analysis import runs
from selr_core._analysis.links import from_query
from selr_core._data.examples import EXAMPLES
from selr_core._report.verdict import verdict

PAGES = {"overview": "/", "test": "/test"}

# Two bandwidths can give the same words. So this watches Streamlit mark the verdict stale, and then fresh.
_WATCH = """selector => {
    const part = () => document.querySelector(`${selector} [data-testid=stMarkdown]`);
    const isStale = () => !part() || part().closest("[data-stale=true]");
    const isIdle = () => document.querySelector("[data-test-script-state=notRunning]");
    window.timed = new Promise(resolve => {
        const marks = {};
        let start, wasStale = false;
        const press = event => start = event.timeStamp;
        document.addEventListener("keydown", press, {capture: true});
        const observer = new MutationObserver(() => {
            const now = (performance.now() - start) / 1000;
            if (isStale()) wasStale = true;
            else if (wasStale && !marks.text) Object.assign(marks, {verdict: now, text: part().innerText});
            if (marks.text && isIdle()) {
                observer.disconnect();
                document.removeEventListener("keydown", press, {capture: true});
                resolve({...marks, page: now});
            }
        });
        observer.observe(document.body, {subtree: true, childList: true, attributes: true});
    });
}"""


@dataclass(frozen=True)
class Move:
    verdict: float  # seconds until the verdict is in the page
    page: float  # and until everything else is
    text: str
    address: str


async def move(page: Page, key: str) -> Move:
    await page.evaluate(_WATCH, VERDICT)
    await page.get_by_role("slider").first.press(key)
    marks = await asyncio.wait_for(page.evaluate("window.timed"), PATIENCE_SECONDS)
    await page.wait_for_timeout(500)  # the charts finish drawing, and are not charged to the next move
    return Move(**marks, address=page.url)


async def measure(
    server: Server, route: str, examples: list[str], moves: int
) -> dict[str, tuple[float, list[Move]]]:
    """For each example, the seconds to its first verdict, and moves to either side of its own bandwidth."""
    found = {}
    async with async_playwright() as playwright:
        browser = await launch(playwright)
        for example in examples:
            openings, made = [], []
            for key in ("ArrowLeft", "ArrowRight"):
                page, start = await new_session(browser, server), time.perf_counter()
                await page.goto(f"{route}?v=2&example={example}")
                await page.locator(VERDICT).wait_for()
                openings.append(time.perf_counter() - start)
                await settled(page)
                await page.wait_for_timeout(1000)
                made += [await move(page, key) for _ in range(moves)]
                await page.close()
            found[example] = openings[0], made
    return found


def checked_bandwidth(move: Move) -> float:
    """The verdict that was timed must be the one for the new bandwidth."""
    analysis = from_query(dict(parse_qsl(urlsplit(move.address).query, keep_blank_values=True)))
    assert analysis is not None and analysis.bandwidth is not None, move.address
    expected = verdict(runs.run_test(analysis), runs.model_names(analysis)).evidence
    if not move.text.strip().startswith(expected):
        sys.exit(f"At {move.address} the page said {move.text!r}, and not {expected!r}.")
    return analysis.bandwidth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", nargs="+", choices=list(EXAMPLES), default=list(EXAMPLES))
    parser.add_argument("--moves", type=int, choices=range(1, 9), default=4, help="to each side")
    parser.add_argument("--page", choices=list(PAGES), default="overview")
    options = parser.parse_args()
    with serve() as server:
        print(f"The server was busy for {seconds_until_idle(server):.0f} s after it started.")
        found = asyncio.run(measure(server, PAGES[options.page], options.examples, options.moves))
        refuse_failures(server)
    print("| Example | Opening, s | Bandwidths | Verdict, median s | Slowest, s | Whole page, median s |")
    print("|---|---|---|---|---|---|")
    for example, (opening, moves) in found.items():
        widths, seconds = [checked_bandwidth(move) for move in moves], [move.verdict for move in moves]
        if len(set(widths)) < len(widths):
            sys.exit(f"A bandwidth of {example} came twice, and so from the cache. Use fewer moves.")
        print(
            f"| {EXAMPLES[example].title} | {opening:.1f} | {len(widths)}, from {min(widths):g} to "
            f"{max(widths):g} | {np.median(seconds):.2f} | {max(seconds):.2f} | "
            f"{np.median([move.page for move in moves]):.2f} |"
        )


if __name__ == "__main__":
    main()
