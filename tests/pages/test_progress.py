import threading

from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.testing.v1 import AppTest

from pages._common import progress as _progress
from selr_core._runtime.queue import Turns


def test_outdated_work_ends_at_its_next_step_and_gives_up_its_place(monkeypatch):
    def page(outdate, steps):
        from pages._common.progress import progress_bar

        with progress_bar("Working") as progress:
            for step in range(5):
                progress(step / 5)
                steps.append(step)
                if step == 1:
                    outdate()

    turns, steps = Turns(at_once=1, turn=1e9), []
    monkeypatch.setattr(_progress, "_TURNS", turns)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 1e9)
    AppTest.from_function(
        page, args=(lambda: get_script_run_ctx().script_requests.request_stop(), steps), default_timeout=60
    ).run()
    assert steps == [0, 1]
    with turns.ticket() as may_run:
        assert may_run()


def test_work_that_must_wait_says_so_and_then_goes_on(monkeypatch):
    said, told = [], threading.Event()

    class Place:
        def progress(self, _, text):
            said.append(text)
            told.set()

        def empty(self):
            said.append("")

    def work():
        with _progress.progress_bar("Resampling") as progress:
            progress(0)

    turns = Turns(at_once=1, turn=1e9)
    monkeypatch.setattr(_progress, "_TURNS", turns)
    monkeypatch.setattr(_progress, "_REDRAW_SECONDS", 0)
    monkeypatch.setattr(_progress.st, "empty", Place)
    waiting = threading.Thread(target=work, daemon=True)
    with turns.ticket() as may_run:
        assert may_run()
        waiting.start()
        assert told.wait(60)
    waiting.join(60)
    assert said == ["Resampling: waiting for other users' work", "Resampling", ""]
