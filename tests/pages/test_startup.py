"""What sessions share: the examples' answers, and the work behind one link."""

import threading

import pytest

import selr_core as selr
from pages._common import startup
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, UploadSource
from selr_core._cache import RESULTS


@pytest.fixture
def only_engel(monkeypatch):
    RESULTS.clear()
    monkeypatch.setattr(startup, "FIRST_EXAMPLE", "engel")
    monkeypatch.setattr(startup, "EXAMPLES", ["engel"])


def work_behind(analysis):
    steps = []
    runs.run_test(analysis, steps.append), runs.run_fit(analysis, steps.append)
    return steps


def test_an_example_is_answered_before_anyone_asks(only_engel):
    startup.answer_examples(threading.Event())
    assert not work_behind(Analysis.start(ExampleSource("engel")))


def test_a_server_that_is_stopping_leaves_the_examples(only_engel):
    (closing := threading.Event()).set()
    startup.answer_examples(closing)
    assert work_behind(Analysis.start(ExampleSource("engel")))


def test_a_link_s_table_is_shared_and_an_upload_s_is_not():
    first, same, other = (SimulationSource(selr.Scenario(), seed).table() for seed in (1, 1, 2))
    assert first is same and not first.frame.equals(other.frame)
    content = first.frame.to_csv(index=False).encode()
    assert UploadSource("mine.csv", content).table() is not UploadSource("mine.csv", content).table()
