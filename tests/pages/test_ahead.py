"""Work ahead of the slider fills the cache, and never keeps anybody waiting."""

import pytest

import selr_core as selr
from selr_core._analysis import ahead, runs
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._cache import RESULTS
from selr_core._turns import Turns

CONTENT = (
    selr.Scenario(n=150, coefficients={"Intercept": "u", "x": "1"}).sample().to_csv(index=False).encode()
)


class Bench:
    def __init__(self):
        self.now, self.turns = 0.0, Turns(2, 10)
        self.ahead = ahead.LookAhead(self.turns.is_idle, lambda: self.now)

    def ask(self, *work):
        self.ahead.ask(work)
        self.now += 1

    def finish(self):
        while self.ahead.step():
            pass


@pytest.fixture
def bench():
    RESULTS.clear()
    return Bench()


@pytest.fixture
def analysis():
    return Analysis.start(UploadSource("mine.csv", CONTENT)).changed(y="y", u="u", x=["x"], resamples=19)


def costs_work(run, analysis, width):
    steps = []
    run(analysis.changed(bandwidth_method="manual", bandwidth=width, top_up=False), steps.append)
    return bool(steps)


@pytest.mark.parametrize("test", ["coefficients", "symmetry"])
def test_the_nearest_stops_are_answered_and_the_page_keeps_its_own(bench, analysis, monkeypatch, test):
    monkeypatch.setattr(ahead, "_STOPS", 2)
    analysis = analysis.changed(test=test, top_up=False)
    shown = runs.run_test(analysis)
    bench.ask(*ahead.nearby_work(analysis, 0.4, [0.19, 0.3, 0.4, 0.7], testing=True))
    bench.finish()
    assert runs.run_test(analysis) is shown
    for run in (runs.run_test, runs.run_fit):
        assert [costs_work(run, analysis, width) for width in (0.19, 0.3, 0.7)] == [True, False, False]


def test_a_page_of_curves_gets_no_tests_and_slow_work_gets_nothing(bench, analysis):
    bench.ask(*ahead.nearby_work(analysis, 0.4, [0.3], testing=False))
    bench.finish()
    assert not costs_work(runs.run_fit, analysis, 0.3) and costs_work(runs.run_test, analysis, 0.3)
    assert not ahead.nearby_work(analysis.changed(exact=True), 0.4, [0.3], testing=True)


def test_a_stop_that_is_refused_is_passed_over(bench, analysis, caplog):
    bench.ask(*ahead.nearby_work(analysis, 0.002, [0.001, 0.3], testing=True))
    bench.finish()
    assert not costs_work(runs.run_test, analysis, 0.3) and not caplog.records


def test_it_gives_way_to_anyone_s_question_and_then_begins_again(bench):
    events = []
    with bench.turns.ticket() as may_run:

        def work(progress):
            events.append("begun")
            if len(events) == 1:
                may_run()
            progress(0.5)
            events.append("done")

        bench.ask(work)
        assert not bench.ahead.step() and not bench.ahead.step()
    bench.finish()
    assert events == ["begun", "begun", "done"]


def test_only_the_latest_wish_counts_and_not_for_long(bench):
    done = []
    bench.ask(lambda _: done.append("replaced"))
    bench.ask(lambda _: done.append("wanted"), lambda _: done.append("too late"))
    assert bench.ahead.step()
    bench.now += 60
    bench.finish()
    assert done == ["wanted"]


def test_one_slow_answer_ends_the_rest(bench):
    done = []

    def slow(progress):
        bench.now += 5
        progress(0.5)
        done.append("slow")

    bench.ask(slow, lambda _: done.append("next"))
    assert not bench.ahead.step() and not bench.ahead.step() and not done
