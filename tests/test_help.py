"""`help()` on a public name is enough to use it, and its examples run."""

import doctest
import inspect
import re

import pytest

import selr_core as selr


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
