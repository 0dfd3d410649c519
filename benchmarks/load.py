"""Waves of simultaneous browser sessions, each with its own upload, while a few studies run.

Every session's numbers are checked against the public API, and all that the server sends it is searched for
other sessions' labels. Ends with an error if any check fails.
"""

import argparse
import asyncio
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import psutil
from playwright.async_api import Browser, Page, async_playwright

import selr_core as selr
from benchmarks.dashboard import VERDICT, Server, launch, new_session, serve, settled
from selr_core._report.wording import number, p_value

# Every upload has the same shape and the same model, so that a cache that confused them would show.
MODEL = {"Outcome (Y)": "y", "Moderator (U)": "u", "Effects that may change (X)": "x"}
SCENARIO = selr.Scenario(coefficients={"Intercept": "sin(2*pi*u)", "x": "1 + r*u"})
NO_ANIMATION = """
const sheet = new CSSStyleSheet();
sheet.replaceSync("* { animation-duration: 0s !important; transition-duration: 0s !important }");
document.adoptedStyleSheets = [sheet];
"""
LABEL = re.compile(rb"visitor-\d{5}")


@dataclass
class Visit:
    """The label is in the file's name, in a column's name and in that column's cells."""

    seed: int
    rows: int
    labels_sent: set[bytes] = field(default_factory=set)
    shown: dict[str, str] = field(default_factory=dict)
    seconds: float = np.nan  # from asking for the verdict to seeing it

    @property
    def label(self) -> str:
        return f"visitor-{self.seed:05}"

    @property
    def csv(self) -> bytes:
        frame = SCENARIO.with_rows(self.rows).sample(self.seed, r=6 / self.rows**0.5).round(4)
        return frame.assign(**{self.label: self.label}).to_csv(index=False).encode()

    def overhear(self, message: bytes | str) -> None:
        self.labels_sent.update(LABEL.findall(message.encode() if isinstance(message, str) else message))

    def is_private(self) -> bool:
        """Its own label must have come through, or the search would prove nothing."""
        return self.labels_sent == {self.label.encode()}

    def is_right(self) -> bool:
        data = selr.read_table(self.csv, name="data.csv").frame
        result = selr.selr_test(data, y="y", u="u", x=["x"], null={"x": "constant"}, weighting="variance")
        return self.shown == {
            "Statistic": number(result.statistic, 5),
            "Bootstrap p-value": p_value(result.pvalue),
        }


async def still_session(browser: Browser, server: Server) -> Page:
    """Twenty tabs of spinners, drawn without a graphics card, would take the cores from the server."""
    page = await new_session(browser, server)
    await page.add_init_script(NO_ANIMATION)
    return page


async def upload(page: Page, visit: Visit) -> None:
    page.on("websocket", lambda connection: connection.on("framereceived", visit.overhear))
    await page.goto("/data")
    await page.get_by_text("Upload a file", exact=True).click()
    await page.locator("input[type=file]").set_input_files(
        {"name": f"{visit.label}.csv", "mimeType": "text/csv", "buffer": visit.csv}
    )
    await page.get_by_text("Choose the outcome (Y) and the moderator (U) to go on.").wait_for()
    for role, column in MODEL.items():
        await page.get_by_role("combobox", name=role).click()
        await page.get_by_role("option", name=column, exact=True).click()
    # A busy browser may never draw the "running" state, so the outcome is what to wait for.
    await page.get_by_text("whether the effect of 'x' on 'y' changes with 'u'").wait_for()
    await page.get_by_text("3. Choose the columns").click()  # closes the list of effects


async def ask(page: Page, visit: Visit) -> None:
    start = time.perf_counter()
    await page.get_by_role("button", name="Get the verdict").click()
    await page.locator(VERDICT).wait_for()
    visit.seconds = time.perf_counter() - start
    await page.get_by_role("tab", name="Numbers").click()
    for name in ("Statistic", "Bootstrap p-value"):
        row = page.get_by_role("row").filter(has=page.get_by_text(name, exact=True))
        visit.shown[name] = (await row.locator("td").last.inner_text()).strip()
    await settled(page)


async def start_study(page: Page, seed: int) -> None:
    """One too long to finish. Its own seed keeps it from sharing another's run."""
    await page.goto(f"/power?replications=90000&seed={seed}")
    await page.get_by_role("button", name="Cancel").wait_for()


async def stop_study(page: Page) -> int:
    await page.get_by_role("button", name="Cancel").click()
    said = await page.get_by_text("Cancelled after").inner_text()
    return int(said.split()[2].replace(",", ""))


def memory(server: Server) -> tuple[float, float]:
    """Resident MiB of the server, and of its workers together."""
    workers = 0
    for child in server.process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            workers += child.memory_info().rss
    return server.process.memory_info().rss / 2**20, workers / 2**20


def processor_seconds(server: Server) -> np.ndarray:
    """Used so far by the server with its workers, and by the browser."""
    serving, used = {server.process.pid, *(child.pid for child in server.process.children())}, np.zeros(2)
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            used[int(process.pid not in serving)] += sum(process.cpu_times()[:2])
    return used


async def watch_memory(server: Server, totals: list[float]) -> None:
    while True:
        totals.append(sum(memory(server)))
        await asyncio.sleep(0.5)


async def run_wave(browser: Browser, server: Server, wave: int, options: argparse.Namespace) -> bool:
    visits = [Visit(wave * options.sessions + place, options.rows) for place in range(options.sessions)]
    totals: list[float] = []
    watcher = asyncio.create_task(watch_memory(server, totals))
    pages = [await still_session(browser, server) for _ in visits]
    studies = [await still_session(browser, server) for _ in range(options.studies)]
    await asyncio.gather(*map(upload, pages, visits))
    await asyncio.gather(
        *(start_study(page, wave * len(studies) + place) for place, page in enumerate(studies))
    )
    before = processor_seconds(server)
    await asyncio.gather(*map(ask, pages, visits))  # all at the same moment
    used = processor_seconds(server) - before
    replications = await asyncio.gather(*map(stop_study, studies))
    await asyncio.gather(*(page.close() for page in [*pages, *studies]))
    watcher.cancel()

    right, private = sum(visit.is_right() for visit in visits), sum(visit.is_private() for visit in visits)
    seconds, (own, workers) = [visit.seconds for visit in visits], memory(server)
    print(
        f"| {wave} | {right} of {len(visits)} | {private} of {len(visits)} | {np.median(seconds):.1f} "
        f"| {max(seconds):.1f} | {used[1] / used.sum():.0%} | {sum(replications):,} "
        f"| {own:,.0f} | {workers:,.0f} | {max(totals):,.0f} |",
        flush=True,
    )
    return right == private == len(visits) and all(replications)


async def run(server: Server, options: argparse.Namespace) -> bool:
    print(
        "| Wave | Right answer | Saw only its own data | Verdict, median s | Slowest, s "
        "| Browser's share of the cores | Study replications "
        f"| Server after, MiB | Workers after, MiB | Peak of both, MiB |\n{'|---' * 10}|"
    )
    async with async_playwright() as playwright:
        browser = await launch(playwright, "--disable-gpu")
        return all([await run_wave(browser, server, wave, options) for wave in range(1, options.waves + 1)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=20)
    parser.add_argument("--studies", type=int, default=3, help="in tabs of their own, beside the sessions")
    parser.add_argument("--waves", type=int, default=5)
    parser.add_argument("--rows", type=int, default=500, help="in each upload")
    parser.add_argument(
        "--linger", type=int, default=120, help="seconds that the server keeps a closed tab's session"
    )
    options = parser.parse_args()
    with serve(f"--server.disconnectedSessionTTL={options.linger}") as server:
        passed = asyncio.run(run(server, options))
    if not passed:
        sys.exit("A session got a wrong answer or another's data, or a study made no progress.")


if __name__ == "__main__":
    main()
