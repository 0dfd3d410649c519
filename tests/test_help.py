"""`help()` on a public name is enough to use it, and its examples run."""

import doctest
import inspect
import re
from dataclasses import fields

import pytest

import selr_core as selr
from selr_core._data.read_options import Overrides, ReadOptions
from selr_core._model.spec import Settings
from selr_core._report.presentation import Look, Presentation


@pytest.mark.parametrize("name", selr.__all__)
def test_the_examples_in_the_help_run(name):
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(selr, name)), {}, name, None, 0)
    assert examples.examples
    assert not doctest.DocTestRunner().run(examples).failed


@pytest.mark.parametrize(
    "name", [name for name in selr.__all__ if not name.endswith(("Result", "Study", "Error"))]
)
def test_the_help_explains_every_parameter(name):
    public = getattr(selr, name)
    entries = re.findall(r"^([\w, *]+) : .*\n    \S", inspect.getdoc(public), re.MULTILINE)
    explained = {part.strip(" *") for entry in entries for part in entry.split(",")}
    parameters = inspect.signature(public).parameters.values()
    assert {item.name for item in parameters if item.kind != item.VAR_KEYWORD} <= explained


@pytest.mark.parametrize("name", ["fit", "selr_test", "moment_test", "term_tests", "cross_validate"])
def test_the_keywords_are_the_settings_with_their_defaults(name):
    own = {"fit": {"weighting": "none"}, "moment_test": {"g": "symmetry"}}.get(name, {})
    defaults = Settings().settings() | own | dict.fromkeys(["data", "y", "u"], inspect.Parameter.empty)
    function = getattr(selr, name)
    assert "__signature__" not in vars(function)  # which an editor could not see
    for item in inspect.signature(function).parameters.values():
        assert item.default == (defaults | {"progress": None})[item.name]


def test_the_typed_keywords_are_the_real_ones():
    for keywords, real in ((Look, Presentation), (Overrides, ReadOptions)):
        assert list(keywords.__annotations__) == [item.name for item in fields(real)]
