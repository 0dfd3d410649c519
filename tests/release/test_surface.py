"""Programs written against the first release keep working: names, parameters and fields may only be added."""

import json
from pathlib import Path

import pytest

import selr_core as selr
from tests.release import surface

RELEASED = json.loads((Path(__file__).parent / "surface.json").read_text())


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
    return surface.objects()


@pytest.mark.parametrize("name", [name[:-2] for name in RELEASED if name.endswith("()")])
def test_parameters_keep_their_order_and_defaults(name):
    assert name in selr.__all__
    released = RELEASED[f"{name}()"]
    if name == "term_tests":  # its **arguments stood for these
        released = [parameter for parameter in RELEASED["selr_test()"] if parameter[0] != "null"]
    assert_accepts_the_same_calls(surface.parameters(getattr(selr, name)), released)


@pytest.mark.parametrize("name", [name for name in RELEASED if not name.endswith("()")])
def test_results_keep_their_fields(name, objects):
    now = surface.members(objects[name])
    for member, released in RELEASED[name].items():
        assert member in now
        if "parameters" in released:
            assert_accepts_the_same_calls(now[member]["parameters"], released["parameters"])
        for part in ("columns", "keys"):
            assert set(released.get(part, [])) <= set(now[member].get(part, [])), member


def test_input_errors_are_value_errors():
    assert "InputError" in selr.__all__
    assert issubclass(selr.InputError, ValueError)
