import datetime
import os
import subprocess
import sys
import threading
import time
import types
from contextlib import suppress
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_info, threadpool_limits

import selr_core as selr
from selr_core._runtime.cache import RESULTS
from selr_core._studies import engine
from selr_core._studies.inputs import study_spec
from selr_core._studies.jobs import Job
from selr_core._studies.null import plan_null_study

SCENARIO = selr.Scenario(60)
PATIENCE = 120
ENDLESS = 100_000


@pytest.fixture(autouse=True)
def empty_cache():
    RESULTS.clear()


def statistics(replications=40, **arguments):
    RESULTS.clear()
    return selr.null_study(SCENARIO, null="zero", replications=replications, **arguments).statistics


def job(replications, seed=0, **arguments):
    study = plan_null_study(SCENARIO, study_spec("zero"), replications=replications, seed=seed)
    return Job(study, **arguments)


def wait_for(running, replications):
    for _ in range(PATIENCE * 20):
        if running.done >= replications or running.wait(0.05):
            break
    assert running.done >= replications


def interrupt_once_workers_report(share):
    if share > 1 / ENDLESS:
        raise KeyboardInterrupt


def test_numbers_do_not_depend_on_the_workers_or_on_later_replications():
    alone = statistics(workers=1)
    assert len(set(alone)) == 40
    np.testing.assert_array_equal(statistics(workers=2), alone)
    np.testing.assert_array_equal(statistics(20), alone[:20])
    assert not set(statistics(seed=1)) & set(alone)


def fitted_scenario(zone):
    rows = SCENARIO.sample(r=1).assign(when=pd.date_range("2021-03-01", periods=60, tz=zone))
    return selr.scenario_from_fit(selr.fit(rows.rename(columns={"y": "Pulse"}), y="Pulse", u="when"))


@pytest.mark.parametrize("zone", ["Europe/Paris", datetime.timezone(datetime.timedelta(hours=2), "Ship")])
def test_fitted_data_give_the_same_numbers_in_workers(zone):
    scenario = fitted_scenario(zone)
    alone = selr.null_study(scenario, null="constant", replications=20, workers=1).statistics
    RESULTS.clear()
    shared = selr.null_study(scenario, null="constant", replications=20, workers=2).statistics
    assert len(set(alone)) == 20
    np.testing.assert_array_equal(shared, alone)


def test_a_task_computes_with_one_blas_thread(monkeypatch):
    threads, solve = set(), engine.sample_statistics

    def watched(*arguments, **keywords):
        threads.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return solve(*arguments, **keywords)

    monkeypatch.setattr(engine, "sample_statistics", watched)
    with threadpool_limits(2):
        statistics(20, workers=1)
    assert threads <= {1}  # Apple's Accelerate reports no pool


@pytest.mark.skipif(not hasattr(os, "nice"), reason="this system has no process priorities")
def test_only_a_background_study_lowers_its_workers_priority():
    def priorities():
        return {
            child.nice() for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE
        }

    own, plan = os.nice(0), plan_null_study(SCENARIO, study_spec("zero"), replications=40, seed=0).plan
    get_reusable_executor().shutdown()  # earlier studies have used its workers
    engine.simulate(plan, workers=2)
    assert priorities() == {own}
    RESULTS.clear()
    engine.simulate(plan, workers=2, background=True)
    assert min(own + 10, 19) in priorities() and os.nice(0) == own


def test_a_dask_cluster_gives_the_same_numbers(monkeypatch):
    # A new worker imports the main module, which an earlier AppTest may have set to a page.
    monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
    distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")
    alone = statistics(workers=1)
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )
    with cluster, distributed.Client(cluster.scheduler_address) as client:
        with joblib.parallel_config(backend="dask"):
            np.testing.assert_array_equal(statistics(), alone)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
        processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
        listening = {c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    assert len(executed) == 2 and all(executed.values())


DYING_PARENT = """
import os, joblib, psutil
from selr_core._runtime.pool import in_workers
results = in_workers(2, (joblib.delayed(abs)(n) for n in range(2)))
from joblib.externals.loky import reusable_executor
print(*reusable_executor._executor._processes, flush=True)
os._exit(0)
"""


def test_workers_end_with_a_parent_that_dies_while_they_start():
    root = Path(selr.__file__).parents[1]
    with subprocess.Popen(
        [sys.executable, "-c", DYING_PARENT], cwd=root, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        workers = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]

    def is_running(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + PATIENCE
    while (left := list(filter(is_running, workers))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for worker in left:
        worker.kill()
    assert len(workers) == 2 and not left


def test_progress_rises_to_one_and_may_stop_the_study():
    shares = []
    statistics(progress=shares.append)
    assert shares == sorted(shares) and shares[0] < shares[-1] == 1

    def refuse(_):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        statistics(ENDLESS, progress=refuse)


def test_a_repeat_comes_from_the_cache(monkeypatch):
    first = statistics()
    monkeypatch.delattr(engine, "sample_statistics")
    repeat = job(40)
    assert repeat.wait(PATIENCE) and repeat.state == "finished"
    np.testing.assert_array_equal(repeat.result().statistics, first)


def test_studies_take_turns_and_cancelling_one_leaves_the_other_running(monkeypatch):
    monkeypatch.setattr(engine, "_POOL_WORTH_SECONDS", 0)
    monkeypatch.setattr(engine, "_TASK_SECONDS", 0.01)  # each turn waits for the others' tasks
    first, second = job(ENDLESS, seed=1), job(ENDLESS, seed=2)
    try:
        wait_for(first, 20)
        short = job(20)
        assert short.wait(PATIENCE) and short.state == "finished"
        with pytest.raises(KeyboardInterrupt):
            statistics(ENDLESS, workers=joblib.cpu_count(), progress=interrupt_once_workers_report)
        first.cancel()
        assert first.wait(PATIENCE) and first.state == "cancelled"
        assert first.result().replications == first.done < ENDLESS
        wait_for(second, second.done + 1)
        assert second.state == "running"
    finally:
        first.cancel()
        second.cancel()
    assert second.wait(PATIENCE)
    np.testing.assert_array_equal(short.result().statistics, statistics(20, workers=1))


def test_viewers_share_a_run_until_the_last_tab_is_gone():
    gone = threading.Event()
    leaver, stayer = job(ENDLESS), job(ENDLESS, present=lambda: not gone.is_set(), grace=0)
    try:
        assert sum(thread.name == "selr-study" for thread in threading.enumerate()) == 1
        wait_for(leaver, 5)
        leaver.cancel()
        kept = leaver.done
        wait_for(stayer, kept + 1)
        assert (leaver.done, stayer.state) == (kept, "running")
    finally:
        gone.set()
    assert stayer.wait(PATIENCE) and stayer.state == "abandoned"


def test_a_failed_job_gives_its_reason():
    failing = Job(plan_null_study(SCENARIO, study_spec("zero", bandwidth=0.001)))
    assert failing.wait(PATIENCE) and failing.state == "failed"
    assert "bandwidth" in failing.error and failing.result() is None
