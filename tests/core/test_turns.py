"""The queue for long work, on a clock that the tests move."""

import threading
import time
from contextlib import ExitStack

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selr_core import _turns
from selr_core._cache import RESULTS


class Room(ExitStack):
    def __init__(self, at_once, once=False):
        super().__init__()
        self.now = 0.0
        self.turns = _turns.Turns(at_once, turn=10, clock=lambda: self.now, once=once)

    def ticket(self, delay=0.0):
        return self.enter_context(self.turns.ticket(delay))


@pytest.fixture(autouse=True, scope="module")
def without_waiting():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_turns, "_LOOK_UP_SECONDS", 0)
        yield


def test_work_runs_in_order_of_arrival_and_a_failure_frees_its_place():
    with Room(at_once=2) as room:
        first, third, fourth = room.ticket(), room.ticket(), room.ticket()
        assert first()
        with pytest.raises(KeyboardInterrupt), room.turns.ticket() as second:
            assert [second(), third(), fourth()] == [True, False, False]
            raise KeyboardInterrupt
        assert [fourth(), third(), first()] == [False, True, True]


def test_a_ticket_that_is_never_used_takes_no_place():
    with Room(at_once=1) as room:
        room.ticket()
        assert room.ticket()()


def test_a_long_step_holds_nobody_up_beyond_its_turn():
    with Room(at_once=1) as room:
        long, short = room.ticket(), room.ticket()
        assert [long(), short()] == [True, False]
        room.now = 10
        assert [short(), long()] == [True, False]


def test_work_that_asks_only_once_gets_no_second_turn_to_leave_idle():
    with Room(at_once=1, once=True) as room:
        assert room.ticket()()
        room.now = 10
        with room.turns.ticket() as second:
            assert second()
        assert room.ticket()()


def test_a_slow_thread_does_not_lose_its_one_turn():
    with Room(at_once=1, once=True) as room:
        first, slow, third = room.ticket(), room.ticket(), room.ticket()
        assert [first(), slow(), third()] == [True, False, False]
        for room.now in (10, 20):
            third()
        assert slow() and third()


def test_work_alone_never_waits():
    with Room(at_once=1) as room:
        alone = room.ticket(delay=30)
        for room.now in (0, 9, 10, 500):
            assert alone()


def test_delayed_work_gives_way_at_once_but_not_for_ever():
    with Room(at_once=1) as room:
        unasked, asked = room.ticket(delay=30), room.ticket()
        assert [unasked(), asked(), unasked()] == [True, True, False]
        assert [unasked() for room.now in (10, 20, 31)] == [False, False, True]


@pytest.mark.parametrize(("waiter_s_delay", "goes_next"), [(0, True), (30, False)])
def test_delayed_work_moves_up_when_a_user_waits_for_its_answer(waiter_s_delay, goes_next):
    RESULTS.clear()
    with Room(at_once=1) as room:
        unasked, busy, later, answers = room.ticket(delay=30), room.ticket(), room.ticket(), []

        def ask():
            with room.turns.ticket(waiter_s_delay):
                answers.append(RESULTS.get_or_compute("wanted", lambda: "computed twice"))

        def compute():
            assert [busy(), unasked()] == [True, False]
            waiter.start()
            deadline = time.monotonic() + 60
            while not RESULTS.waiters() and time.monotonic() < deadline:
                time.sleep(0.001)
            assert not unasked()  # it takes nobody's turn away
            room.now = 1
            assert not later()
            room.now = 10
            return unasked()

        waiter = threading.Thread(target=ask)
        assert RESULTS.get_or_compute("wanted", compute) == goes_next
        waiter.join()
        assert answers == [goes_next]


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 3), st.lists(st.sampled_from([0, 30]), min_size=1, max_size=8))
def test_no_place_is_idle_or_shared_and_everyone_gets_a_turn(at_once, delays):
    with Room(at_once) as room:
        tickets, served = [room.ticket(delay) for delay in delays], set()
        for may_run in tickets:
            may_run()
        for room.now in range(0, 30 + 10 * (len(delays) + 1)):
            running = {number for number, may_run in enumerate(tickets) if may_run()}
            assert len(running) == min(at_once, len(tickets))
            served |= running
        assert len(served) == len(tickets)
