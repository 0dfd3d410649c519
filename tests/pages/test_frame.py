import logging
import tomllib
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from selr_core._analysis import runs

pytestmark = pytest.mark.usefixtures("quick")
ROOT = Path(__file__).parents[2]


def opened_cold(**query):
    app = AppTest.from_file(ROOT / "pages" / "_shell.py", default_timeout=120)
    app.query_params.update(query)
    return app.run()


def test_the_address_is_read_once_and_then_follows_the_settings():
    app = opened_cold(example="engel", resamples="39", kernel="uniform")
    assert "Food spending" in app.subheader[0].value
    app.selectbox("bandwidth_method").select("rule").run()
    assert (app.query_params["bandwidth_method"], app.query_params["kernel"]) == ("rule", "uniform")


def test_a_damaged_link_says_so_and_shows_the_opening_example():
    app = opened_cold(example="engel", resamples="many")
    assert "link is damaged" in app.error[0].value and "Rain" in app.subheader[0].value


def test_an_unexpected_failure_is_a_plain_message_and_only_the_log_has_the_details(monkeypatch, caplog):
    monkeypatch.setattr(runs, "model_names", lambda _: {}["secret"])
    with caplog.at_level(logging.ERROR):
        app = opened_cold()
    assert not app.exception and "Something went wrong" in app.error[0].value
    assert "secret" not in app.error[0].value and "secret" in caplog.text


def test_by_default_the_dashboard_stays_on_this_computer_and_sends_nothing():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert config["server"]["address"] == "127.0.0.1" and not config["server"]["showEmailPrompt"]
    assert not config["browser"]["gatherUsageStats"] and config["client"]["showErrorDetails"] == "none"
