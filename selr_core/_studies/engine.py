"""Replications, spread over joblib's workers. Draw i of the rows always gets child i of the seed, so no
number depends on how many workers there are or on how the work is cut up."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import joblib
import numpy as np
from joblib.parallel import LokyBackend, get_active_backend

from selr_core._errors import InputError
from selr_core._limits import MAX_REPLICATIONS, MAX_SEED, whole_number
from selr_core._model.convergence import convergence_failures
from selr_core._model.spec import Spec
from selr_core._runtime.blas import ONE_THREAD
from selr_core._runtime.cache import RESULTS, digest
from selr_core._runtime.pool import give_way, in_workers
from selr_core._studies.population import Population
from selr_core._test.replicate import CONSTANT, MOST_SCALES, sample_statistics
from selr_core._types import Array

MIN_REPLICATIONS = 20
FIRST_PICTURE = 5  # replications
MAX_STUDY_ROWS = 100_000
MAX_STATISTICS = 2_000_000  # bounds memory
MAX_SIMULATED_ROWS = 4_000_000_000  # bounds time: some hours of one core
MAX_WORKERS = 10_000
MAX_ERROR_SETS = 20

# Short tasks let a cancelled study end soon, and let other studies take turns in the shared pool.
_TASK_SECONDS = 0.25
# Workers take some seconds to import the libraries, so less work than this is over sooner without them.
_POOL_WORTH_SECONDS = 10.0
_STATISTIC = np.dtype(
    [(name, float) for name in ("selr", "f_test", "scale", "df", "bandwidth", "unconverged", "draw")]
    + [("scales", np.float32, MOST_SCALES)]
)


@dataclass(frozen=True)
class Cell:
    """Pairs of a population and an effect size that share each draw of U and X, and so one solver call."""

    variants: tuple[tuple[Population, float], ...]
    method: Spec
    every_scale: bool = True  # of a test over several; or else the widest windows alone

    @property
    def n(self) -> int:
        return self.variants[0][0].n


@dataclass(frozen=True)
class Simulated:
    """For each cell, records (replications, variants) with the fields of _STATISTIC.

    A sample that could not be tested has NaN, and `refusals` holds each cell's first reason.
    """

    cells: tuple[Array, ...]
    refusals: tuple[str, ...]

    @property
    def replications(self) -> int:
        return len(self.cells[0])


@dataclass(frozen=True)
class Plan:
    cells: tuple[Cell, ...]
    replications: int
    seed: int
    error_sets: int = 1  # the replications that share a draw of the rows

    def __post_init__(self) -> None:
        whole_number(self.error_sets, "The number of error sets", 1, MAX_ERROR_SETS)
        whole_number(self.replications, "The number of replications", MIN_REPLICATIONS, MAX_REPLICATIONS)
        whole_number(self.seed, "The seed", 0, MAX_SEED)
        if max(cell.n for cell in self.cells) > MAX_STUDY_ROWS:
            raise InputError(
                f"Each sample would have too many rows: a study allows {MAX_STUDY_ROWS:,}. Use fewer "
                "rows, or study the power over a range of smaller sample sizes."
            )
        samples = self.replications * sum(len(cell.variants) for cell in self.cells)
        rows = self.replications * sum(len(cell.variants) * cell.n for cell in self.cells)
        if samples > MAX_STATISTICS or rows > MAX_SIMULATED_ROWS:
            raise InputError(
                f"This study would test {samples:,} samples with {rows:,} rows in all. The limits are "
                f"{MAX_STATISTICS:,} and {MAX_SIMULATED_ROWS:,}. Use fewer replications, rows or "
                "effect sizes."
            )

    @property
    def draws(self) -> int:
        return -(-self.replications // self.error_sets)

    @property
    def key(self) -> str:
        return digest("study", self)


class Stopped(Exception):
    """The study was no longer wanted. Nothing is cached."""


def simulate(
    plan: Plan,
    *,
    workers: int | None = None,
    report: Callable[[Simulated], None] = lambda _: None,
    wanted: Callable[[], bool] = lambda: True,
    background: bool = False,
) -> Simulated:
    """Run `plan`, or fetch it from the cache. `report` is given the replications so far; it may raise.

    In the `background`, the local workers take only the processor time that others leave.
    """
    if workers is not None:
        whole_number(workers, "The number of workers", 1, MAX_WORKERS)
    return RESULTS.get_or_compute(plan.key, lambda: _simulate(plan, workers, report, wanted, background))


def _simulate(
    plan: Plan,
    workers: int | None,
    report: Callable[[Simulated], None],
    wanted: Callable[[], bool],
    background: bool,
) -> Simulated:
    cells = [np.empty((plan.replications, len(cell.variants)), _STATISTIC) for cell in plan.cells]
    refusals = ("",) * len(cells)
    done = 0
    failure: BaseException | None = None

    def carry_on() -> bool:
        return failure is None and wanted()

    # On an exception, or if its results are abandoned, joblib kills the pool that other studies share.
    # So a study that must stop hands out no more tasks, and waits for the few that are under way.
    for part in _parts(plan, workers, carry_on, background):
        if failure is not None:
            continue
        try:
            if isinstance(part, Exception):
                raise part
            for whole, piece in zip(cells, part.cells, strict=True):
                whole[done : done + len(piece)] = piece
            done += part.replications
            refusals = tuple(old or new for old, new in zip(refusals, part.refusals, strict=True))
            if done >= MIN_REPLICATIONS and all(np.isnan(cell["selr"][:done]).all() for cell in cells):
                raise InputError(refusals[-1])
            report(Simulated(tuple(cell[:done] for cell in cells), refusals))
        except BaseException as error:  # Streamlit stops a page with one that is not an Exception
            failure = error
    if failure is not None:
        raise failure
    if done < plan.replications:
        raise Stopped
    return Simulated(tuple(cells), refusals)


def _parts(
    plan: Plan, workers: int | None, wanted: Callable[[], bool], background: bool
) -> Iterator[Simulated | Exception]:
    """Consecutive runs of draws. The first are computed here, to time them and to show something."""
    backend, configured = get_active_backend()
    jobs = workers or configured or -1
    pool_is_optional = workers is None and isinstance(backend, LokyBackend)
    done, size, pace = 0, 1, math.inf
    while done < plan.draws and wanted():
        started = time.perf_counter()
        stop = min(done + size, plan.draws)
        part = _replicate(plan, done, stop)
        pace = min(pace, (time.perf_counter() - started) / (stop - done))
        yield part
        done, size = stop, math.ceil(_TASK_SECONDS / pace)
        if not pool_is_optional:
            break
        first_picture = done * plan.error_sets >= FIRST_PICTURE or pace * FIRST_PICTURE > _POOL_WORTH_SECONDS
        if first_picture and (plan.draws - done) * pace > _POOL_WORTH_SECONDS:
            break
    if done == plan.draws or not wanted():
        return
    size = min(size, math.ceil((plan.draws - done) / (2 * joblib.effective_n_jobs(jobs))))

    def tasks() -> Iterator[Any]:
        for start in range(done, plan.draws, size):
            if not wanted():
                return
            yield joblib.delayed(_replicate)(plan, start, min(start + size, plan.draws), background)

    yield from in_workers(jobs, tasks())


def _replicate(plan: Plan, start: int, stop: int, background: bool = False) -> Simulated | Exception:
    """Draws `start` to `stop`. An exception is returned, since raising it would end the pool."""
    shape = (stop - start, plan.error_sets)
    cells = [np.full((*shape, len(cell.variants)), np.nan, _STATISTIC) for cell in plan.cells]
    refusals = [""] * len(cells)
    if background:
        give_way()
    seeds = np.random.SeedSequence(plan.seed, n_children_spawned=start).spawn(stop - start)
    try:
        with ONE_THREAD:
            for row, seed in enumerate(seeds):
                for index, cell in enumerate(plan.cells):
                    cells[index][row]["draw"] = start + row
                    refusal = _test_draw(cell, np.random.default_rng(seed), cells[index][row])
                    refusals[index] = refusals[index] or refusal
    except Exception as error:
        return error
    left = plan.replications - start * plan.error_sets
    return Simulated(tuple(cell.reshape(-1, cell.shape[2])[:left] for cell in cells), tuple(refusals))


def _test_draw(cell: Cell, rng: np.random.Generator, records: Array) -> str:
    """Fill `records` (sets of errors, variants), and give the reason if a sample cannot be tested."""
    first, method = cell.variants[0][0], cell.method
    draw = first.draw(rng)
    with_sets = first.with_sets(draw, rng, len(records))
    outcomes = np.hstack(
        [
            population.outcomes(with_sets, [r for _, r in variants])
            for population, variants in groupby(cell.variants, lambda variant: variant[0])
        ]
    )
    try:
        design = first.design_of(draw, method)
        outcomes = outcomes.transpose(1, 0, 2)[..., design.positions]
        with convergence_failures() as failures:
            found = sample_statistics(design, outcomes, method, cell.every_scale)
    except InputError as error:
        return str(error)
    varies = np.ptp(outcomes, axis=2).all(axis=0)
    for name, values in (("selr", found.selr), ("f_test", found.f_type), ("scales", found.scales)):
        records[name][varies] = values.swapaxes(0, 1)[varies]
    records["scale"], records["df"], records["bandwidth"] = found.r_k, found.df, found.bandwidth
    records["unconverged"] = bool(failures)
    return "" if varies.all() else CONSTANT
