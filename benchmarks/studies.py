"""How soon studies draw and finish, beside an earlier commit; and who wins in three of the paper's.

Pages are timed in Chromium, from a click in the menu of a new server to the finished drawing.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

import selr_core as selr
from benchmarks.earlier import RELEASE, ROOT, checked_out
from benchmarks.server import CHROMIUM_FLAGS, chromium_on_path, refuse_failures, serve
from selr_core._runtime.cache import RESULTS
from selr_core._studies import paper
from selr_core._studies.scenario import PAPER_LINE, PAPER_WAVE

PAGES = ("Null distribution", "Power")
CHANGES = {"Kernel": "Epanechnikov", "Errors (G)": "Robust: outliers count for less"}
WAVE = "selr.Scenario(200, {'Intercept': 'sin(2*pi*u)', 'x': '1+r*u'}), null={'x': 'constant'}, r=SIZES"
IN_PYTHON = {
    "A constant effect, seven sizes": WAVE,
    "The same, G robust": f"{WAVE}, g='robust'",
    "The paper's null, seven sizes": "selr.Scenario(), null='zero', r=SIZES",
}
TIMED = """
import time, selr_core as selr
SIZES = [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5]
start = time.perf_counter()
selr.power_study({}, replications=200, workers=1)
print(time.perf_counter() - start)
"""


def time_python(earlier: Path) -> None:
    def seconds(tree: Path, arguments: str) -> float:
        return float(subprocess.check_output([sys.executable, "-c", TIMED.format(arguments)], cwd=tree))

    print("| Power study | Earlier, s | Times as fast | With error_sets=10 |\n|---|---|---|---|")
    for name, arguments in IN_PYTHON.items():
        before = seconds(earlier, arguments)
        now, shared = (seconds(ROOT, arguments + more) for more in ("", ", error_sets=10"))
        print(f"| {name} | {before:.1f} | {before / now:.1f} | {before / shared:.1f} |", flush=True)


def watch(page: Page, act: Callable[[], None]) -> tuple[float, float]:
    """Seconds from the `act` to the first new chart, and to the end."""
    charts, start = page.locator(".js-plotly-plot:not([data-stale=true] *)"), time.perf_counter()
    act()
    page.locator("[data-test-script-state=running]").wait_for(state="attached")
    page.get_by_text("replications", exact=False).locator("visible=true").and_(
        page.locator(":not([data-stale=true] *)")
    ).first.wait_for()
    charts.first.wait_for()
    first = time.perf_counter() - start
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0, timeout=300_000)
    page.locator("[data-test-script-state=notRunning]").wait_for(state="attached")
    return first, time.perf_counter() - start


def time_page(tree: Path, title: str, changes: dict[str, str]) -> dict[str, tuple[float, float]]:
    command = [sys.executable, "-m", "streamlit", "run", "app.py"]
    with serve(command=command, cwd=tree) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_on_path(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto(server.address)
        page.locator(".js-plotly-plot").first.wait_for()
        page.wait_for_timeout(5000)  # a visitor reads the first page
        found = {
            "Opening": watch(page, page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click)
        }
        for label, option in changes.items():
            page.get_by_role("combobox", name=label).click()
            found[option] = watch(page, page.get_by_role("option", name=option, exact=True).click)
        refuse_failures(server)
    return found


def time_pages(earlier: Path) -> None:
    print("\n| Page | Step | First picture, s | Finished, s | Earlier, s |\n|---|---|---|---|---|")
    for title in PAGES:
        before = f"{time_page(earlier, title, {})['Opening'][1]:.1f}"
        for step, (first, end) in time_page(ROOT, title, CHANGES).items():
            print(
                f"| {title} | {step} | {first:.1f} | {end:.1f} | {before * (step == 'Opening')} |", flush=True
            )


def time_workers(workers: int) -> float:
    RESULTS.clear()
    started = time.perf_counter()
    selr.null_study(selr.Scenario(), null="zero", replications=3000, workers=workers)
    return time.perf_counter() - started


def compare_power() -> None:
    print("\n| Alternative | Variance | n | r | SELR | F-type test |\n|---|---|---|---|---|---|")
    for name, curve, variance, n, r in (
        ("(4.1)", PAPER_LINE, "1 + 100*u^2", 200, 3.0),
        ("(4.2)", PAPER_WAVE, "1", 200, 0.3),
        ("(4.2)", PAPER_WAVE, "1", 100, 0.6),
    ):
        scenario, bandwidth = selr.Scenario(n, {"Intercept": curve}, variance), paper.paper_bandwidth(n, 1)
        row = selr.power_study(scenario, null="zero", r=r, bandwidth=bandwidth, replications=2000).table.iloc[
            0
        ]
        rates = [
            f"{row[t]:.2f} ({row[f'{t}_low']:.2f} to {row[f'{t}_high']:.2f})" for t in ("selr", "f_test")
        ]
        print(f"| {name} | {variance} | {n} | {r:g} | {' | '.join(rates)} |")
    print("\nBoth tests at size 5%, h = n^(-2/9), 2,000 samples, with 95% Monte Carlo intervals.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE)
    with checked_out(parser.parse_args().against) as earlier:
        time_python(earlier)
        time_pages(earlier)
    two, one = time_workers(2), time_workers(1)
    print(f"\n3,000 samples take {one:.1f} s on one core and {two:.1f} s on two: a ratio of {one / two:.2f}.")
    compare_power()


if __name__ == "__main__":
    main()
