from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource

SHELL = Path(__file__).parents[2] / "pages" / "_shell.py"


@pytest.fixture
def quick(monkeypatch):
    """Skips two slow steps that most tests do not look at. `quick.undo()` brings them back."""
    monkeypatch.setattr(runs, "run_bandwidth_check", lambda *_: None)
    monkeypatch.setattr(
        "streamlit.components.v2.manifest_scanner.scan_component_manifests", lambda *_, **__: []
    )
    return monkeypatch


@pytest.fixture
def open_page(quick, caplog):
    """Opens a page on an analysis, or on an example with few resamples. No page may fail unexpectedly."""

    def open_(script, analysis="engel", state=(), **changes):
        if isinstance(analysis, str):
            analysis = Analysis.start(ExampleSource(analysis)).changed(resamples=39)
        app = AppTest.from_file(SHELL, default_timeout=120)
        # With no columns chosen, the first run only registers the pages.
        app.session_state["analysis"] = Analysis(analysis.source)
        app.run().switch_page(script)
        for key, value in {
            "analysis": analysis.changed(**{"top_up": False} | changes),
            **dict(state),
        }.items():
            app.session_state[key] = value
        assert not app.run().exception
        return app

    yield open_
    assert not [record.exc_info for record in caplog.get_records("call") if record.name == "selr"]
