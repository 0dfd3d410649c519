"""An analysis of an example or a simulation as a URL's query. docs/formats.md describes the format."""

from functools import partial
from typing import Any

from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, Source
from selr_core._analysis.formats import codec
from selr_core._analysis.formats import settings_format as stored
from selr_core._analysis.formats.codec import Query, Setting
from selr_core._analysis.notebook import Notebook
from selr_core._data.examples import EXAMPLES
from selr_core._data.preparation import Preparation
from selr_core._errors import InputError
from selr_core._limits import MAX_SEED
from selr_core._studies.scenario import Scenario

_DATA = {
    "example": Setting(None, codec.one_of(*EXAMPLES), codec.TEXT),
    "scenario": Setting(None, partial(stored.read_part, Scenario)),
    "sample_seed": Setting(0, codec.within(0, MAX_SEED)),
    "r": Setting(1.0, codec.finite),
    "change": Setting(1.0, codec.finite, since=3),
    "noise": Setting(1.0, codec.positive, since=3),
    "preparation": Setting(Preparation(), partial(stored.read_part, Preparation)),
}
_TABLE = _DATA | stored.SETTINGS
PARAMETERS = ("v", *_TABLE)
# Always written, so that a link does not depend on the model that its example happens to suggest.
_MODEL = ("y", "u", "x", "intercept", "null", "dependence")
_LAGS = ("Activity lag 1", "Activity lag 2")
# The models that the examples suggested in version 1, in the order of _MODEL.
_VERSION_1 = {
    "seattle": ("Top temperature", "Day of year", ("Rain",), True, {"Rain": "constant"}, "serial"),
    "penguins": ("Body mass", "Flipper length", ("Sex", "Species"), True, {"Sex": "constant"}, None),
    "engel": ("Food spending", "Income", (), True, {"Intercept": "linear"}, None),
    "sunspots": ("Activity", "Activity lag 3", _LAGS, True, dict.fromkeys(_LAGS, "constant"), None),
    "us_macro": (
        "Change in unemployment",
        "Date",
        ("GDP growth",),
        True,
        {"GDP growth": "constant"},
        "serial",
    ),
}


def to_query(analysis: Analysis) -> Query | None:
    """None for an upload: a link never holds anyone's data."""
    match analysis.source:
        case ExampleSource(key=key):
            values: dict[str, Any] = {"example": key}
        case SimulationSource(scenario=scenario, seed=seed, r=r, change=change, noise=noise):
            values = {"scenario": scenario, "sample_seed": seed, "r": r, "change": change, "noise": noise}
        case _:
            return None
    values |= {"preparation": analysis.preparation, **stored.write_settings(analysis)}
    if len(analysis.notebook.entries) < 2 and len(analysis.notebook.asked) < 2:
        values["notebook"] = Notebook()  # it would only repeat the link
    implied = _implied(analysis.source, stored.VERSION, values)
    implied |= {name: _DATA[name].default for name in ("preparation", "change", "noise")}
    # What differs from the table's default is written too, in case an example's suggestion ever changes.
    implied = {
        name: value for name, value in implied.items() if name not in _MODEL and value == _TABLE[name].default
    }
    return {"v": str(stored.VERSION), **codec.write_link(_TABLE, values, implied)}


def from_query(query: Query) -> Analysis | None:
    """None if the query holds no analysis."""
    if not any(name in query for name in PARAMETERS):
        return None
    version = codec.link_version(query, stored.VERSION)
    try:
        return _read(query, version)
    except InputError as error:
        raise InputError(f"This link is damaged. {error} Ask for it again, and copy all of it.") from None


def _read(query: Query, version: int) -> Analysis:
    if ("example" in query) == ("scenario" in query):
        raise InputError("It should name either an example or a scenario.")
    data = {name: setting.default for name, setting in _DATA.items()} | codec.read_link(_DATA, query)
    key, *simulation, preparation = data.values()
    source = ExampleSource(key) if key else SimulationSource(*simulation)
    given = codec.read_link(stored.SETTINGS, query)
    analysis = Analysis(source, preparation, **stored.upgraded(_implied(source, version, given) | given))
    return analysis if "null" in given else analysis.without_stale_terms()


def _implied(source: Source, version: int, given: dict[str, Any]) -> dict[str, Any]:
    """What a link of this version means by the settings that it leaves out."""
    values = stored.write_settings(Analysis.start(source))
    if version == 1 and isinstance(source, SimulationSource):
        values = stored.DEFAULTS | {name: values[name] for name in (*_MODEL, "family")}
    elif version == 1 and isinstance(source, ExampleSource) and source.key in _VERSION_1:
        values = stored.DEFAULTS | dict(zip(_MODEL, _VERSION_1[source.key], strict=True))
    return values if given.get("bandwidth") is None else values | {"bandwidth_method": "manual"}
