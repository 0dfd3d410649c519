"""Programs written against any release keep working: names, parameters and fields may only be added."""

import json
from pathlib import Path

import pytest

import selr_core as selr
from tests.release import surface

RELEASED = {
    commit: json.loads((Path(__file__).parent / record).read_text())
    for commit, (record, _) in surface.RELEASES.items()
}
ENTRIES = [(commit, name) for commit, entries in RELEASED.items() for name in entries]


def assert_accepts_the_same_calls(now, released):
    names = [name for name, _, _ in released]
    assert [parameter for parameter in now if parameter[0] in names] == released
    positional = [parameter for parameter in released if parameter[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert not [
        name for name, kind, default in now if name not in names and not default and "VAR" not in kind
    ]


@pytest.fixture(scope="module")
def objects():
    *_, (_, newest) = surface.RELEASES.values()  # its objects include those of the earlier releases
    return newest()


@pytest.mark.parametrize(("commit", "name"), [(c, name[:-2]) for c, name in ENTRIES if name.endswith("()")])
def test_parameters_keep_their_order_and_defaults(commit, name):
    assert name in selr.__all__
    released = RELEASED[commit][f"{name}()"]
    if (commit, name) == ("aeaa107", "term_tests"):  # its **arguments stood for these
        released = [parameter for parameter in RELEASED[commit]["selr_test()"] if parameter[0] != "null"]
    assert_accepts_the_same_calls(surface.parameters(getattr(selr, name)), released)


@pytest.mark.parametrize(("commit", "name"), [(c, name) for c, name in ENTRIES if not name.endswith("()")])
def test_results_keep_their_fields(commit, name, objects):
    now = surface.members(objects[name])
    for member, released in RELEASED[commit][name].items():
        assert member in now
        if "parameters" in released:
            assert_accepts_the_same_calls(now[member]["parameters"], released["parameters"])
        for part in ("columns", "keys"):
            assert set(released.get(part, [])) <= set(now[member].get(part, [])), member


@pytest.mark.parametrize("report", [selr.html_report, selr.word_report])
def test_reports_keep_the_keywords_that_their_signatures_hide(report, objects):
    texts = dict.fromkeys(["title", "figure_title", "x_label", "y_label"], "Text")
    assert report(objects["fit"], **texts, labels={"x": "dose"}, size="column", greyscale=True)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("FitResult", "fit"),
        ("SelrResult", "test"),
        ("NullStudy", "null_study"),
        ("PowerStudy", "power_study"),
    ],
)
def test_results_keep_their_types(kind, name, objects):
    assert kind in selr.__all__
    assert isinstance(objects[name], getattr(selr, kind))


def test_input_errors_are_value_errors():
    assert "InputError" in selr.__all__
    assert issubclass(selr.InputError, ValueError)
