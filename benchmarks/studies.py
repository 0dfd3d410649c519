"""How soon the study pages draw and finish, what a second core gains, and who wins in two power studies.

Run as `python -m benchmarks.studies`. Times are to a built figure, without the browser. Each default study
starts with no workers, as on a new server.
"""

import time
from collections.abc import Callable
from typing import Any

from joblib.externals.loky import get_reusable_executor

import selr_core as selr
from pages._studies.paper import ITEMS
from selr_core._analysis.presets import PRESETS, preset
from selr_core._analysis.study_plans import null_plan, power_plan, study_model
from selr_core._report.charts import study_figures as figures
from selr_core._runtime.cache import RESULTS
from selr_core._studies import paper, published
from selr_core._studies.jobs import Job, Study
from selr_core._studies.scenario import PAPER_LINE, PAPER_WAVE


def default_null_study() -> Study[Any]:
    analysis = preset(next(iter(PRESETS)))
    return null_plan(analysis, study_model(analysis))


def default_power_study() -> Study[Any]:
    analysis = preset(next(iter(PRESETS)))
    return power_plan(analysis, study_model(analysis))


def start_cold() -> float:
    RESULTS.clear()
    get_reusable_executor(reuse=True).shutdown()
    return time.perf_counter()


def finish(job: Job[Any]) -> None:
    job.wait()
    if job.state != "finished":
        raise RuntimeError(job.error)
    job.result()


def time_page(name: str, plan: Callable[[], Study[Any]], draw: Callable[[Any], object]) -> None:
    started = start_cold()
    job = Job(plan())
    while job.result() is None and not job.wait(0.02):
        pass
    draw(job.result())
    first = time.perf_counter() - started
    finish(job)
    end = time.perf_counter() - started
    finish(Job(plan()))
    print(f"| {name} | {first:.1f} | {end:.1f} | {time.perf_counter() - started - end:.2f} |")


def time_paper() -> None:
    started = start_cold()
    for job in [Job(item.plan(published.REPLICATIONS, 0)) for item in ITEMS.values()]:
        finish(job)
    print(f"| The whole paper, 100 replications | | {time.perf_counter() - started:.1f} | |")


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
    print("| Study | First picture (s) | End (s) | Repeat (s) |\n|---|---|---|---|")
    time_page("Null distribution page", default_null_study, figures.histogram_figure)
    time_page("Power page", default_power_study, lambda study: figures.power_figure(study.table, "r", 0.05))
    time_page("The paper's Table 1", paper.table_1, figures.means_figure)
    time_paper()
    two, one = time_workers(2), time_workers(1)
    print(f"\n3,000 samples take {one:.1f} s on one core and {two:.1f} s on two: a ratio of {one / two:.2f}.")
    compare_power()


if __name__ == "__main__":
    main()
