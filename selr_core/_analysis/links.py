"""An analysis of an example or a simulation as a URL's query. docs/guide.md describes the format."""

import json
from collections.abc import Mapping
from typing import Any

from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, Source
from selr_core._analysis.saved_file import read_source
from selr_core._analysis.settings_format import (
    SETTINGS,
    VERSION,
    read_part,
    read_settings,
    write_part,
    write_settings,
)
from selr_core._analysis.strict_json import load_json
from selr_core._data.sources import Preparation
from selr_core._errors import InputError

PARAMETERS = ("v", "example", "scenario", "sample_seed", "r", "preparation", *SETTINGS)
# Always written, so that a link does not depend on the model that its example happens to suggest.
_MODEL = ("y", "u", "x", "intercept", "null", "dependence")


def to_query(analysis: Analysis) -> dict[str, str] | None:
    """None for an upload: a link never holds anyone's data."""
    query = {"v": str(VERSION)}
    match analysis.source:
        case ExampleSource(key=key):
            query["example"] = key
        case SimulationSource(scenario=scenario, seed=seed, r=r):
            query |= {"scenario": _json(write_part(scenario)), "sample_seed": _json(seed), "r": _json(r)}
        case _:
            return None
    if analysis.preparation != Preparation():
        query["preparation"] = _json(write_part(analysis.preparation))
    for name, value in write_settings(analysis).items():
        if name in _MODEL or value != SETTINGS[name].default:
            query[name] = (value or "") if SETTINGS[name].is_text else _json(value)
    if "bandwidth" in query:
        query["bandwidth_method"] = analysis.bandwidth_method
    return query


def from_query(query: Mapping[str, str]) -> Analysis | None:
    """None if the query holds no analysis. Parameters that others add, such as for tracking, are ignored."""
    if not any(name in query for name in PARAMETERS):
        return None
    version = query.get("v", "1")
    if version != "1" and version.isascii() and version.isdigit() and not version.startswith("0"):
        raise InputError("This link was made by a newer SELR. Update SELR to open it.")
    try:
        if version != "1":
            raise InputError("Its version is not 1.")
        return _read(query)
    except InputError as error:
        raise InputError(
            f"This link is damaged. {error} Ask for the link again, and copy all of it."
        ) from None


def _read(query: Mapping[str, str]) -> Analysis:
    source = _source(query)
    given = {
        name: (query[name] or None) if setting.is_text else _parsed(query, name)
        for name, setting in SETTINGS.items()
        if name in query
    }
    if given.get("bandwidth") is not None:
        given.setdefault("bandwidth_method", "manual")
    suggested = Analysis.start(source)
    defaults = {name: setting.default for name, setting in SETTINGS.items()}
    model = {name: value for name, value in write_settings(suggested).items() if name in _MODEL}
    fields = read_settings(defaults | model | given)
    if "null" not in given:
        fields["null"] = suggested.changed(x=fields["x"], intercept=fields["intercept"]).null
    if "preparation" in query:
        fields["preparation"] = read_part(Preparation, _parsed(query, "preparation"), "preparation")
    return Analysis(source, **fields)


def _source(query: Mapping[str, str]) -> Source:
    if ("example" in query) == ("scenario" in query):
        raise InputError("It should name either an example or a scenario.")
    if "example" in query:
        source = read_source({"kind": "example", "example": query["example"]})
    else:
        query = {"sample_seed": "0", "r": "1", **query}
        scenario, seed, r = (_parsed(query, name) for name in ("scenario", "sample_seed", "r"))
        source = read_source({"kind": "simulation", "scenario": scenario, "seed": seed, "r": r})
    assert isinstance(source, Source)
    return source


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _parsed(query: Mapping[str, str], name: str) -> Any:
    try:
        return load_json(query[name])
    except InputError:
        raise InputError(f"Its '{name}' is cut short or cannot be read.") from None
