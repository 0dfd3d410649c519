"""Version 1 of the settings that saved files and links hold.

Files and links that people already have must open for ever. So each name, default and allowed value is
spelled out here, and none is read off a class. To rename a field of Analysis, change only `Setting.field`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from selr_core._analysis.analysis import Analysis
from selr_core._data.sources import Preparation, ReadOptions
from selr_core._data.wording import quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_G_FUNCTIONS, MAX_RESAMPLES, MAX_TERMS, number_between, whole_number
from selr_core._studies.scenario import Scenario

VERSION = 1
# The dashboard's controls use these ranges too, so whatever is saved can be shown, and the reverse.
RANGES: dict[str, tuple[Any, Any]] = {
    "tuning": (0.1, 100.0),
    "tau": (0.01, 0.99),
    "bins": (1, MAX_G_FUNCTIONS),
    "rule_constant": (0.01, 100.0),
    "level": (0.001, 0.2),
    "confidence": (0.5, 0.999),
    "resamples": (19, MAX_RESAMPLES),
    "seed": (0, 2**32 - 1),
    "cap": (0.01, 1000.0),
}
# The keyword arguments of the public Scenario, Preparation and read_table.
PARTS: dict[type, tuple[str, ...]] = {
    Scenario: ("n", "coefficients", "variance", "errors", "u_law", "correlation", "binary"),
    Preparation: ("transforms", "lags", "lag_group", "filters", "reference"),
    ReadOptions: (
        "sheet",
        "encoding",
        "separator",
        "decimal",
        "header_row",
        "row_names",
        "skip_last",
        "date_order",
        "missing",
        "column_missing",
        "types",
    ),
}

Reader = Callable[[Any, str], Any]  # (value, its name for messages) -> the checked value


def _refuse(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name} is {quoted(value)}, but should be {wanted}.")


def text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise _refuse(name, value, "text")
    return value


def finite(value: Any, name: str) -> float:
    return number_between(value, name, -1e300, 1e300)


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise _refuse(name, value, "true or false")
    return value


def one_of(*allowed: str) -> Reader:
    def read(value: Any, name: str) -> str:
        if value not in allowed:
            raise _refuse(name, value, f"one of {', '.join(allowed)}")
        return value

    return read


def _within(field: str) -> Reader:
    low, high = RANGES[field]
    check = whole_number if isinstance(low, int) else number_between
    return lambda value, name: check(value, name, low, high)


def _optional(read: Reader) -> Reader:
    return lambda value, name: None if value is None else read(value, name)


def _list_of(read: Reader, most: int) -> Reader:
    def read_all(value: Any, name: str) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or len(value) > most:
            raise _refuse(name, value, f"a list of at most {most}")
        return tuple(read(item, f"An item of {name}") for item in value)

    return read_all


def _rules(value: Any, name: str) -> dict[str, str]:
    if not isinstance(value, dict):
        raise _refuse(name, value, "a rule for each term")
    return {term: text(rule, f"A rule in {name}") for term, rule in value.items()}


def _positive(value: Any, name: str) -> float:
    return number_between(value, name, 1e-300, 1e300)


def _interval(value: Any, name: str) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise _refuse(name, value, "two numbers or two dates")
    return _list_of(text if isinstance(value[0], str) else finite, 2)(value, name)


@dataclass(frozen=True)
class Setting:
    field: str  # of Analysis
    default: Any
    read: Reader
    is_text: bool = False  # a link holds it as it is, and anything else as JSON


_KERNELS = one_of("triweight", "epanechnikov", "uniform", "biweight", "triangular", "tricube")
_G = one_of("mean", "robust", "median", "quantile", "symmetry", "zero_skew", "formulas")
_METHODS = one_of("automatic", "cv", "rule", "manual", "multiscale")
SETTINGS = {
    "y": Setting("y", None, _optional(text), is_text=True),
    "u": Setting("u", None, _optional(text), is_text=True),
    "x": Setting("x", (), _list_of(text, 10 * MAX_TERMS)),
    "intercept": Setting("intercept", True, _flag),
    "cluster": Setting("cluster", None, _optional(text), is_text=True),
    "dependence": Setting("dependence", None, _optional(one_of("serial")), is_text=True),
    "test": Setting("test", "coefficients", one_of("coefficients", "symmetry", "moments"), is_text=True),
    "null": Setting("null", {}, _rules),
    "g": Setting("g", "mean", _G, is_text=True),
    "g_tuning": Setting("tuning", 1.5, _within("tuning")),
    "g_quantile": Setting("tau", 0.75, _within("tau")),
    "g_bins": Setting("bins", 2, _within("bins")),
    "g_edges": Setting("edges", None, _optional(_list_of(finite, MAX_G_FUNCTIONS - 1))),
    "g_smooth": Setting("smooth", True, _flag),
    "g_formulas": Setting("formulas", ("e", "e^3"), _list_of(text, MAX_G_FUNCTIONS)),
    "kernel": Setting("kernel", "triweight", _KERNELS, is_text=True),
    "bandwidth_method": Setting("bandwidth_method", "automatic", _METHODS, is_text=True),
    "bandwidth": Setting("bandwidth", None, _optional(_positive)),
    "rule_constant": Setting("rule_constant", 1.0, _within("rule_constant")),
    "interval": Setting("interval", None, _optional(_interval)),
    "weighting": Setting("weighting", "variance", one_of("none", "variance"), is_text=True),
    "level": Setting("level", 0.05, _within("level")),
    "confidence": Setting("confidence", 0.95, _within("confidence")),
    "resamples": Setting("resamples", 999, _within("resamples")),
    "seed": Setting("seed", 0, _within("seed")),
    "exact": Setting("exact", False, _flag),
    "cap": Setting("cap", 1.0, _within("cap")),
}


def write_settings(analysis: Analysis) -> dict[str, Any]:
    return {name: getattr(analysis, setting.field) for name, setting in SETTINGS.items()}


def read_settings(values: Any) -> dict[str, Any]:
    """Checked fields for an Analysis, from a value for every setting."""
    values = entries(values, "settings", *SETTINGS)
    fields = {setting.field: setting.read(values[name], f"'{name}'") for name, setting in SETTINGS.items()}
    if fields["bandwidth_method"] == "manual" and fields["bandwidth"] is None:
        raise InputError("'bandwidth_method' is manual, but there is no 'bandwidth'.")
    return fields


def write_part(part: Scenario | Preparation | ReadOptions) -> dict[str, Any]:
    return {name: getattr(part, name) for name in PARTS[type(part)]}


def read_part(kind: type, values: Any, name: str) -> Any:
    """The constructors check the values themselves."""
    return kind(**entries(values, name, *PARTS[kind]))


def entries(value: Any, name: str, *keys: str) -> Mapping[str, Any]:
    """`value`, if it has exactly these keys. One that is ignored or made up could change the verdict."""
    if not isinstance(value, dict):
        raise _refuse(f"'{name}'", value, "a set of named values")
    if missing := [key for key in keys if key not in value]:
        raise InputError(f"'{missing[0]}' is missing from '{name}'.")
    if unknown := [key for key in value if key not in keys]:
        raise InputError(f"'{name}' has the unknown entry {quoted(unknown[0])}.")
    return value
