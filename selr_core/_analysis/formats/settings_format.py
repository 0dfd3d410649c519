"""The settings that saved files and links hold, in every version.

Files and links that people already have must open for ever. So each name, default and allowed value is
spelled out here, and none is read off a class. A new setting is one row with its `since`, and with a default
that leaves older analyses as they were: upgrading them is filling in those defaults.
"""

from functools import partial
from typing import Any

from selr_core._analysis.analysis import Analysis
from selr_core._analysis.formats import codec
from selr_core._analysis.formats.codec import NAME, Setting, list_of, one_of, optional, within
from selr_core._analysis.notebook import MOST_ENTRIES, Entry, Notebook
from selr_core._analysis.study_options import StudyOptions
from selr_core._data.preparation import Preparation
from selr_core._data.read_options import ReadOptions
from selr_core._errors import InputError
from selr_core._limits import MAX_CHOSEN_VALUES, MAX_G_FUNCTIONS, MAX_RESAMPLES, MAX_TERMS
from selr_core._model.spec import Settings, as_cluster
from selr_core._report.charts.sketch import PATTERN
from selr_core._report.presentation import Presentation
from selr_core._studies.scenario import Scenario

VERSION = 4
# The dashboard's controls use these ranges too, so whatever is saved can be shown, and the reverse.
RANGES: dict[str, tuple[Any, Any]] = {
    "tuning": (0.1, 100.0),
    "tau": (0.01, 0.99),
    "bins": (1, MAX_G_FUNCTIONS),
    "rule_constant": (0.01, 100.0),
    "level": (0.001, 0.5),
    "confidence": (0.5, 0.999),
    "resamples": (19, MAX_RESAMPLES),
    "seed": (0, 2**32 - 1),
    "cap": (0.01, 1000.0),
}
# The keyword arguments of the public Scenario, Preparation and read_table in version 1. Later ones may be
# left out, and then take the class's defaults, which keep released calls as they were.
PARTS = {
    Scenario: "n coefficients variance errors u_law correlation binary",
    Preparation: "transforms lags lag_group filters reference",
    ReadOptions: "sheet encoding separator decimal header_row row_names skip_last date_order missing "
    "column_missing types",
}


def _is_label(value: Any) -> bool:
    return isinstance(value, str | int | float | None)


def _interval(value: Any, name: str) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise codec.refusal(name, value, "two numbers or two dates")
    return _values_of_u(value, name)


def _values_of_u(values: Any, name: str) -> tuple[Any, ...]:
    are_dates = isinstance(values, list | tuple) and any(isinstance(value, str) for value in values)
    return list_of(codec.text if are_dates else codec.finite, MAX_CHOSEN_VALUES)(values, name)


def _screened(value: Any, name: str) -> tuple[int, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise codec.refusal(name, value, "a count and a p-value")
    return within(1, 10**6)(value[0], name), within(0.0, 1.0)(value[1], name)


def _entry(values: Any, name: str) -> Entry:
    given = codec.entries(values, name, ["key", "query", "title", "verdict", "sketch"])
    entry = Entry(
        **{
            key: (codec.named_texts if key == "query" else codec.text)(item, name)
            for key, item in given.items()
        }
    )
    if not PATTERN.fullmatch(entry.sketch):
        raise codec.refusal(f"{name}'s sketch", entry.sketch, "a letter and digits")
    entry_fields(entry.query)
    return entry


def _notebook(values: Any, name: str) -> Notebook:
    given = codec.entries(values, name, ["entries", "asked", "reported"])
    return Notebook(
        list_of(_entry, MOST_ENTRIES)(given["entries"], name),
        list_of(codec.text, 10**6)(given["asked"], name),
        codec.flag(given["reported"], name),
    )


_COLUMN, _COLUMNS = optional(codec.text), list_of(codec.text, 10 * MAX_TERMS)
_KERNELS = one_of("triweight", "epanechnikov", "uniform", "biweight", "triangular", "tricube")
_G = one_of("mean", "robust", "median", "quantile", "symmetry", "zero_skew", "formulas")
_METHODS = one_of("adaptive", "automatic", "cv", "rule", "manual", "multiscale")
SETTINGS = {
    "y": Setting(None, _COLUMN, NAME),
    "u": Setting(None, _COLUMN, NAME),
    "x": Setting((), _COLUMNS),
    "intercept": Setting(True, codec.flag),
    "cluster": Setting(None, _COLUMN, NAME),
    "dependence": Setting(None, optional(one_of("serial")), NAME),
    "test": Setting("coefficients", one_of("coefficients", "symmetry", "moments"), NAME),
    "null": Setting({}, codec.named_texts),
    "g": Setting("mean", _G, NAME),
    "g_tuning": Setting(1.5, within(*RANGES["tuning"]), field="tuning"),
    "g_quantile": Setting(0.75, within(*RANGES["tau"]), field="tau"),
    "g_bins": Setting(2, within(*RANGES["bins"]), field="bins"),
    "g_edges": Setting(None, optional(list_of(codec.finite, MAX_G_FUNCTIONS - 1)), field="edges"),
    "g_smooth": Setting(True, codec.flag, field="smooth"),
    "g_formulas": Setting(("e", "e^3"), list_of(codec.text, MAX_G_FUNCTIONS), field="formulas"),
    "kernel": Setting("triweight", _KERNELS, NAME),
    "bandwidth_method": Setting("automatic", _METHODS, NAME),
    "bandwidth": Setting(None, optional(codec.positive)),
    "rule_constant": Setting(1.0, within(*RANGES["rule_constant"])),
    "interval": Setting(None, optional(_interval)),
    "weighting": Setting("variance", one_of("none", "variance"), NAME),
    "level": Setting(0.05, within(*RANGES["level"])),
    "confidence": Setting(0.95, within(*RANGES["confidence"])),
    "resamples": Setting(999, within(*RANGES["resamples"])),
    "seed": Setting(0, within(*RANGES["seed"])),
    "exact": Setting(False, codec.flag),
    "cap": Setting(1.0, within(*RANGES["cap"])),
    "controls": Setting((), _COLUMNS, since=2),
    "fixed_effects": Setting((), _COLUMNS, since=2),
    "sample_weights": Setting(None, _COLUMN, NAME, since=2),
    "family": Setting("gaussian", one_of("gaussian", "binomial", "poisson"), NAME, since=2),
    "event": Setting(None, codec.satisfying(_is_label, "a label or a number"), since=2),
    "exposure": Setting(None, _COLUMN, NAME, since=2),
    "curved": Setting((), _COLUMNS, since=2),
    "period": Setting(None, optional(within(0.0, 1e300)), since=2),
    "at": Setting(None, optional(_values_of_u), since=2),
    "top_up": Setting(False, codec.flag, since=2),
    "presentation": Setting(
        Presentation(), lambda values, name: read_part(Presentation, values, name), since=2
    ),
    "remedies": Setting((), list_of(codec.text, 20), since=2),
    "study": Setting(StudyOptions(), lambda values, name: read_part(StudyOptions, values, name), since=3),
    # In place of "cluster", where one column's name will not do.
    "clusters": Setting((), list_of(_COLUMNS, MAX_TERMS), field="groupings", since=4),
    "trials": Setting(None, _COLUMN, NAME, since=4),
    "frequencies": Setting(None, _COLUMN, NAME, since=4),
    "interacting": Setting((), _COLUMNS, since=4),
    "screened": Setting(None, optional(_screened), since=4),
    "notebook": Setting(Notebook(), _notebook, since=4),
}
_SHARED = ("notebook", "presentation", "study")
DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}


def settings_of(version: int) -> dict[str, Setting]:
    return {name: setting for name, setting in SETTINGS.items() if setting.since <= version}


def write_settings(analysis: Analysis) -> dict[str, Any]:
    values = {name: getattr(analysis, setting.field or name) for name, setting in SETTINGS.items()}
    several = isinstance(analysis.cluster, tuple)
    return values | (
        {"cluster": None, "clusters": tuple(analysis.groupings)} if several else {"clusters": ()}
    )


def _entry_table() -> dict[str, Setting]:
    """What an entry in the list holds. The rest is shared by all."""
    own = {name: setting for name, setting in SETTINGS.items() if name not in _SHARED}
    return own | {"preparation": Setting(Preparation(), partial(read_part, Preparation))}


def entry_query(analysis: Analysis) -> dict[str, str]:
    table, values = _entry_table(), write_settings(analysis) | {"preparation": analysis.preparation}
    defaults = {name: setting.default for name, setting in table.items()}
    written = codec.write_link(table, {name: values[name] for name in table}, defaults)
    return {name: str(text) for name, text in written.items()}


def entry_fields(query: dict[str, str]) -> dict[str, Any]:
    values = codec.read_link(_entry_table(), query)
    preparation = values.pop("preparation", Preparation())
    return {name: value for name, value in upgraded(values).items() if name not in _SHARED} | {
        "preparation": preparation
    }


def read_settings(values: Any, version: int) -> dict[str, Any]:
    """Checked fields for an Analysis, from a file's settings. Only those of version 1 must be there."""
    values = codec.entries(values, "settings", list(settings_of(1)), settings_of(version))
    return upgraded({name: SETTINGS[name].read(value, f"'{name}'") for name, value in values.items()})


def upgraded(values: dict[str, Any]) -> dict[str, Any]:
    """Every field of today's Analysis, from the checked settings of any version."""
    fields = {SETTINGS[name].field or name: value for name, value in (DEFAULTS | values).items()}
    if groupings := fields.pop("groupings"):
        fields["cluster"] = as_cluster(Settings(cluster=[fields["cluster"], *groupings]).groupings)
    if fields["bandwidth_method"] == "manual" and fields["bandwidth"] is None:
        raise InputError("'bandwidth_method' is manual, but there is no 'bandwidth'.")
    return fields


# What a field that version 1 lacks was worth then, where that is not today's default.
_FIRST_DEFAULTS: dict[Any, dict[str, Any]] = {ReadOptions: {"rules": 1}}


def read_part(kind: Any, values: Any, name: str) -> Any:
    """A Scenario, Preparation or set of options. Their constructors check the values."""
    given = codec.entries(values, name, PARTS.get(kind, "").split(), kind.__dataclass_fields__)
    return kind(**{**_FIRST_DEFAULTS.get(kind, {}), **given})
