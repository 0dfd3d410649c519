"""In Chromium, the time to each example's verdict, and from a move of the slider to the next."""

import argparse
import asyncio
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from playwright.async_api import Page, async_playwright

from benchmarks.dashboard import PATIENCE_SECONDS, VERDICT, launch, new_session, settled
from benchmarks.server import Server, refuse_failures, serve
from selr_core._analysis import runs
from selr_core._analysis.formats.links import from_query
from selr_core._data.examples import EXAMPLES
from selr_core._report.wording import p_value

PAGES = {"overview": "/", "test": "/test"}
_READING_MS = 2000  # between a finished page and the next move

# Two bandwidths can give the same words. So this watches Streamlit mark the verdict stale, and then fresh.
# A busy browser can skip the stale frame: then new words, or the end of the run, show the verdict.
_WATCH = """selector => {
    const part = () => document.querySelector(`${selector} [data-testid=stMarkdown]`);
    const isStale = () => !part() || part().closest("[data-stale=true]");
    const isIdle = () => document.querySelector("[data-test-script-state=notRunning]");
    window.timed = new Promise(resolve => {
        const marks = {}, before = part().innerText, address = location.href;
        let start, wasStale = false;
        const press = event => start = event.timeStamp;
        document.addEventListener("keydown", press, {capture: true});
        const observer = new MutationObserver(() => {
            const now = (performance.now() - start) / 1000;
            if (isStale()) wasStale = true;
            else if (!marks.text) {
                const text = part().innerText, isDone = location.href != address && isIdle();
                if (wasStale || text != before || isDone) Object.assign(marks, {verdict: now, text});
            }
            if (marks.text && isIdle()) {
                observer.disconnect();
                document.removeEventListener("keydown", press, {capture: true});
                resolve({...marks, page: now});
            }
        });
        observer.observe(document.body, {subtree: true, childList: true, attributes: true});
    });
}"""
_APPEARANCE = """selector => window.appeared = new Promise(resolve => new MutationObserver(
    () => document.querySelector(selector) && resolve(performance.now() / 1000)
).observe(document, {subtree: true, childList: true}))"""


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
    await page.wait_for_timeout(_READING_MS)
    return Move(**marks, address=page.url)


async def opening(page: Page, address: str, selector: str) -> float:
    """Seconds by the page's own clock, in a tab that has nothing in its cache."""
    await page.add_init_script(f"({_APPEARANCE})({selector!r})")
    await page.goto(address)
    return await asyncio.wait_for(page.evaluate("window.appeared"), PATIENCE_SECONDS)


async def bare_opening() -> float:
    """Of a Streamlit page with one heading, which no page can beat."""
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "bare.py").write_text("import streamlit as st; st.title('Bare')")
        flags = "--server.address=127.0.0.1", "--browser.gatherUsageStats=false"
        with serve(*flags, command=[sys.executable, "-m", "streamlit", "run", str(script)]) as server:
            async with async_playwright() as playwright:
                browser = await launch(playwright)
                times = [await opening(await new_session(browser, server), "/", "h1") for _ in range(3)]
    return float(np.median(times))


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
                page = await new_session(browser, server)
                openings.append(await opening(page, f"{route}?v=2&example={example}", f"{VERDICT} h3"))
                await settled(page)
                await page.wait_for_timeout(_READING_MS)
                made += [await move(page, key) for _ in range(moves)]
                await page.close()
            found[example] = float(np.mean(openings)), made
    return found


def checked_bandwidth(move: Move) -> float:
    """The verdict that was timed must be the one for the new bandwidth."""
    analysis = from_query(dict(parse_qsl(urlsplit(move.address).query, keep_blank_values=True)))
    assert analysis is not None and analysis.bandwidth is not None, move.address
    result = runs.run_test(analysis)
    expected = f"p = {p_value(result.pvalue)}, on"
    if expected not in move.text:
        sys.exit(f"At {move.address} the page said {move.text!r}, and not {expected!r}.")
    return analysis.bandwidth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", nargs="+", choices=list(EXAMPLES), default=list(EXAMPLES))
    parser.add_argument("--moves", type=int, choices=range(1, 9), default=4, help="to each side")
    parser.add_argument("--page", choices=list(PAGES), default="overview")
    options = parser.parse_args()
    print(f"A bare Streamlit page opens in {asyncio.run(bare_opening()):.1f} s.")
    with serve() as server:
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
