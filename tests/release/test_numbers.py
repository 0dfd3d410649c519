"""The releases' numbers, and today's.

A released statistic, estimate or curve may change only to correct a wrong result. What is resampled or
adaptive follows the method as it improves, and is pinned so that it never moves unnoticed. To pin it again:

    python -m tests.release.test_numbers
"""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.release.calls import EVERY_CALL, RECORDS, numbers

FOLDER = Path(__file__).parent
RELEASED = {
    name: found
    for record, _ in RECORDS.values()
    for name, found in json.loads((FOLDER / record).read_text()).items()
}
RESAMPLED = ("pvalue", "null_statistics", "bands", "derivative_bands")


def is_promised(name, quantity):
    """The multi-scale statistic is standardised by its resamples."""
    is_resampled = quantity in RESAMPLED or ("multiscale" in name and quantity == "statistic")
    return name in RELEASED and not is_resampled


def assert_close(name, quantity, expected):
    # Resamples are solved to about three digits, in single precision.
    rough = quantity in RESAMPLED or "multiscale" in name or "adaptive" in name
    tolerance = 1e-3 if rough else 1e-5
    np.testing.assert_allclose(
        np.array(numbers(name)[quantity], float),
        np.array(expected, float),
        rtol=tolerance,
        atol=tolerance / 10,
        err_msg=quantity,
    )


@pytest.mark.parametrize("name", EVERY_CALL)
def test_numbers_are_as_released_or_as_pinned(name):
    pinned = json.loads((FOLDER / "pinned.json").read_text())
    for quantity in numbers(name):
        assert_close(name, quantity, (RELEASED if is_promised(name, quantity) else pinned)[name][quantity])


if __name__ == "__main__":
    today = {
        name: {
            quantity: values for quantity, values in numbers(name).items() if not is_promised(name, quantity)
        }
        for name in EVERY_CALL
    }
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(found)}" for name, found in today.items() if found)
    (FOLDER / "pinned.json").write_text(f"{{\n{lines}\n}}\n")
