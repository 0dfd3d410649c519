"""Sieve empirical likelihood ratio tests for varying-coefficient models (Fan and Zhang, 2004).

The names in `__all__` are the public API. Everything that starts with an underscore may change.
"""

from selr_core._runtime import blas as _blas  # noqa: F401  (it must come before NumPy)

# isort: split
from selr_core._analysis.reports import html_report, word_report
from selr_core._api.bandwidth import cross_validate
from selr_core._api.curves import fit
from selr_core._api.hypothesis_tests import moment_test, selr_test, term_tests
from selr_core._api.screening import screen
from selr_core._data.examples import load_example
from selr_core._data.preparation import Preparation
from selr_core._data.prepare import prepare
from selr_core._data.reader import read_table
from selr_core._errors import InputError
from selr_core._fit.result import FitResult
from selr_core._likelihood.g_functions import Quantile, Robust, Symmetry
from selr_core._smoothing.kernels import kernel_constants
from selr_core._studies.fitted import scenario_from_fit
from selr_core._studies.null import NullStudy, null_study
from selr_core._studies.power import PowerStudy, power_study
from selr_core._studies.scenario import Scenario
from selr_core._test.result import SelrResult
from selr_core._version import __version__ as __version__

__all__ = [
    "FitResult",
    "InputError",
    "NullStudy",
    "PowerStudy",
    "Preparation",
    "Quantile",
    "Robust",
    "Scenario",
    "SelrResult",
    "Symmetry",
    "cross_validate",
    "fit",
    "html_report",
    "kernel_constants",
    "load_example",
    "moment_test",
    "null_study",
    "power_study",
    "prepare",
    "read_table",
    "scenario_from_fit",
    "screen",
    "selr_test",
    "term_tests",
    "word_report",
]
