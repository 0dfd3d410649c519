"""The releases' numbers. One may change only to correct a wrong result, and is then listed here."""

import json
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest

from tests.release.calls import RECORDS, numbers

RELEASED = {
    name: found
    for record, _ in RECORDS.values()
    for name, found in json.loads((Path(__file__).parent / record).read_text()).items()
}
# Resamples are solved to about three digits, in single precision.
RESAMPLED = ("null_statistics", "bands", "derivative_bands")
# (pattern of calls, quantities, what was wrong)
CORRECTED = [
    (f"fit, {g}", ("bands", "derivative_bands"), "too narrow without Huber's correction")
    for g in ("median", "zero skew")
]


@pytest.mark.parametrize("name", RELEASED)
def test_released_numbers(name):
    found = numbers(name)
    corrected = {q for pattern, quantities, _ in CORRECTED if fnmatch(name, pattern) for q in quantities}
    for quantity, released in RELEASED[name].items():
        if quantity not in corrected:
            tolerance = 1e-3 if quantity in RESAMPLED or "multiscale" in name else 1e-5
            np.testing.assert_allclose(
                np.array(found[quantity], float),
                np.array(released, float),
                rtol=tolerance,
                atol=tolerance / 10,
                err_msg=quantity,
            )
