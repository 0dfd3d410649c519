"""Sieve empirical likelihood ratio tests for varying-coefficient models (Fan and Zhang, 2004).

The names in `__all__` are the public API. Everything that starts with an underscore may change.
"""

from selr_core._errors import InputError

__all__ = [
    "InputError",
]
