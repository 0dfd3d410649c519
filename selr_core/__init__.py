"""Sieve empirical likelihood ratio tests for varying-coefficient models (Fan and Zhang, 2004).

The names in `__all__` are the public API. Everything that starts with an underscore may change.
"""

from selr_core._data.examples import load_example
from selr_core._data.prepare import prepare
from selr_core._data.reader import read_table
from selr_core._data.sources import Preparation
from selr_core._errors import InputError
from selr_core._studies.scenario import Scenario

__all__ = [
    "InputError",
    "Preparation",
    "Scenario",
    "load_example",
    "prepare",
    "read_table",
]
