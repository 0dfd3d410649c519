import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from selr_core._runtime.cache import RESULTS, Cache, asking, digest

MODEL = {"y": "y", "u": "u", "x": ["x"], "resamples": 19}


def test_one_cell_of_a_large_table_changes_the_key():
    frame = pd.DataFrame({"a": np.arange(200_000.0)})
    assert digest(frame) == digest(frame.copy()) != digest(frame.mask(frame.a == 123_456, -1))
    assert len({digest(value) for value in (1, 1.0, "1", [1], [[1]], None, np.ones(1), b"1")}) == 8


def test_a_repeat_does_no_work_and_cannot_be_spoiled_by_an_earlier_caller(trial):
    first, work = selr.selr_test(trial, **MODEL), []
    expected = first.null_statistics.copy()
    first.null_statistics[:] = 0
    np.testing.assert_array_equal(
        selr.selr_test(trial, **MODEL, progress=work.append).null_statistics, expected
    )
    assert not work
    assert (
        selr.selr_test(trial.assign(y=trial.y.mask(trial.index == 5, 0)), **MODEL).statistic
        != first.statistic
    )


def test_the_cache_is_bounded_in_bytes_and_entries():
    cache = Cache(max_bytes=8000, max_entries=5)
    for key, size, left in [("a", 400, 1), ("b", 400, 2), ("c", 400, 2), ("huge", 2000, 2)]:
        assert len(cache.get_or_compute(key, lambda size=size: np.zeros(size))) == size
        assert len(cache) == left
    for key in range(20):
        cache.get_or_compute(str(key), lambda: 0)
    assert len(cache) == 5


def test_threads_each_get_their_own_answer(trial):
    def statistic(shift):
        return selr.selr_test(trial.assign(y=trial.z + shift), **MODEL, null="zero").statistic

    shifts = [0.01 * (k % 6) for k in range(18)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(statistic, shifts))
    RESULTS.clear()
    assert together == [statistic(shift) for shift in shifts]


@pytest.mark.parametrize(("room", "first_gives_up"), [(10_000, False), (10_000, True), (1, False)])
def test_a_class_shares_one_computation_even_if_its_first_asker_leaves(room, first_gives_up):
    cache, runs, arrived, go_on = Cache(room, 10), [], threading.Semaphore(0), threading.Event()

    class Watched(threading.Event):
        def wait(self, timeout=None):
            arrived.release()
            return super().wait(timeout)

    def compute():
        runs.append(1)
        if len(runs) == 1:
            cache._flights["key"].ended = Watched()
            arrived.release()
            assert go_on.wait(30)
            if first_gives_up:
                raise KeyboardInterrupt  # like Streamlit's, it is no Exception
        return [42]

    with ThreadPoolExecutor(6) as pool:
        askers = []
        for _ in range(6):
            askers.append(pool.submit(cache.get_or_compute, "key", compute))
            assert arrived.acquire(timeout=30)
        assert cache.get_or_compute("another", lambda: 7) == 7
        go_on.set()
    answers = [asker.result() for asker in askers[first_gives_up:]]
    assert answers == [[42]] * len(answers) and len(set(map(id, answers))) == len(answers)
    assert len(runs) == 1 + first_gives_up and not cache._flights


def test_whoever_waits_for_another_s_computation_sees_its_progress_and_may_leave():
    cache, started, go_on = Cache(1000, 10), threading.Event(), threading.Event()

    def first():
        def compute():
            asker.share = 0.4
            started.set()
            return go_on.wait(30)

        with asking(lambda _: None) as asker:
            return cache.get_or_compute("key", compute)

    def leave(share):
        raise InterruptedError(share)

    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(first)
        assert started.wait(30)
        with pytest.raises(InterruptedError, match="0.4"), asking(leave):
            cache.get_or_compute("key", lambda: "its own")
        with asking(lambda _: go_on.set()):
            assert cache.get_or_compute("key", lambda: "its own") is True
        assert answer.result() is True
