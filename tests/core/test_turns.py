"""The queue for long work, on a clock that the tests move."""

from contextlib import ExitStack

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selr_core._runtime import queue


class Room(ExitStack):
    def __init__(self, at_once):
        super().__init__()
        self.now = 0.0
        self.turns = queue.Turns(at_once, turn=10, clock=lambda: self.now)

    def ticket(self):
        return self.enter_context(self.turns.ticket())


@pytest.fixture(autouse=True, scope="module")
def without_waiting():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(queue, "_LOOK_UP_SECONDS", 0)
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


def test_work_alone_never_waits():
    with Room(at_once=1) as room:
        alone = room.ticket()
        for room.now in (0, 9, 10, 500):
            assert alone()


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 3), st.integers(1, 8))
def test_no_place_is_idle_or_shared_and_everyone_gets_a_turn(at_once, users):
    with Room(at_once) as room:
        tickets, served = [room.ticket() for _ in range(users)], set()
        for may_run in tickets:
            may_run()
        for room.now in range(10 * (users + 1)):
            running = {number for number, may_run in enumerate(tickets) if may_run()}
            assert len(running) == min(at_once, len(tickets))
            served |= running
        assert len(served) == len(tickets)
