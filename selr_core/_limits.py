"""Limits set above real use, so that a mistake is refused at once instead of running for hours."""

from numbers import Integral, Real

from selr_core._errors import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_ROWS = 1_000_000
MAX_CELLS = 100_000_000
MAX_COUNTED = 10_000_000_000  # the rows that a table of counts may stand for
MAX_TERMS = 30
MAX_MODERATOR_LEVELS = 50
MAX_CONTROLS = 200
MAX_LEVELS = 100_000
MAX_G_FUNCTIONS = 8
MAX_FORMULA_LENGTH = 500
MAX_FORMULA_DEPTH = 40
MAX_CURVE_POINTS = 20_000
MAX_CHOSEN_VALUES = 30
MAX_RESAMPLES = 99_999
MAX_REPLICATIONS = 100_000
MAX_SEED = 2**63 - 1


def whole_number(value: object, name: str, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it in words that give the allowed range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a whole number from {low:,} to {high:,}.")
    return int(value)


def number_between(value: object, name: str, low: float, high: float) -> float:
    """Return `value` as a float, or refuse it in words that give the allowed range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")
    return float(value)
