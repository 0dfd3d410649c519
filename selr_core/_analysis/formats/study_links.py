"""Links of versions 1 and 2 to the Null distribution and Power pages, which held a model of their own."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.formats import codec
from selr_core._analysis.formats.codec import EACH, NUMBER, PAIRS, TEXT, Query, Setting, one_of, within
from selr_core._analysis.formats.links import from_query
from selr_core._analysis.formats.settings_format import SETTINGS
from selr_core._analysis.study_options import RANGES, StudyOptions
from selr_core._data.wording import quoted
from selr_core._errors import InputError
from selr_core._limits import MAX_ROWS, MAX_TERMS
from selr_core._studies.scenario import Scenario

_TEXTS = codec.list_of(codec.text, MAX_TERMS)
# People keep these names and defaults in links, so neither ever changes.
_SCENARIO = {
    "curve": Setting({"Intercept": "r*(u-0.5)"}, codec.named_texts, PAIRS, field="coefficients"),
    "n": Setting(200, within(1, MAX_ROWS), NUMBER),
    "variance": Setting("1", codec.text, TEXT),
    "errors": Setting("normal", codec.text, TEXT),
    "u_law": Setting("uniform", codec.text, TEXT),
    "correlation": Setting(0.0, codec.finite, NUMBER),
    "binary": Setting((), _TEXTS, EACH),
    "family": Setting("gaussian", codec.text, TEXT, since=2),
    "dispersion": Setting(0.0, codec.finite, NUMBER, since=2),
}
_STUDY = {
    "null": Setting({"Intercept": "zero"}, codec.named_texts, PAIRS),
    "statistic": Setting("curves", one_of("curves", "fit"), TEXT),
    "g": SETTINGS["g"],
    "g_setting": Setting("", codec.text, TEXT),
    "kernel": SETTINGS["kernel"],
    "bandwidth": Setting(None, codec.optional(codec.finite), NUMBER),
    "weighting": replace(SETTINGS["weighting"], default="none"),
    "level": Setting(0.05, within(0.001, 0.5), NUMBER),
    "replications": Setting(1000, within(*RANGES["replications"]), NUMBER),
    "seed": Setting(0, within(*RANGES["seed"]), NUMBER),
    "compare": Setting((), _TEXTS, EACH),
    "along": Setting("r", one_of("r", "n"), TEXT),
    "r": Setting(1.0, codec.finite, NUMBER),
    "max_n": Setting(800, within(*RANGES["max_n"]), NUMBER),
    "power": Setting(0.8, within(*RANGES["power"]), NUMBER),
    "critical": Setting("", codec.text, TEXT),
}
_LINK = _SCENARIO | _STUDY
_DEFAULTS = {name: setting.default for name, setting in _LINK.items()}
# What each page opened on in version 1. Its links leave that unsaid, whatever the page opens on today.
_IMPLIED: dict[str, dict[str, Any]] = {
    "null_distribution": _DEFAULTS | {"compare": ("1 + 100*u^2", "exp(12*u)")},
    "power": _DEFAULTS | {"variance": "1 + 100*u^2", "r": 6.0, "replications": 500},
}


# The G functions that have a setting: its field, and how to read it.
_G_SETTINGS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "robust": ("tuning", float),
    "quantile": ("tau", float),
    "symmetry": ("bins", int),
    "formulas": ("formulas", lambda text: tuple(filter(None, map(str.strip, text.split(";"))))),
}
_NEWEST = 2


def from_page_link(query: Query, route: str) -> Analysis | None:
    """The analysis in the address of the page at `route`. None if it holds none."""
    if route not in _IMPLIED or "example" in query or "scenario" in query:
        return from_query(query)
    if not any(name in query for name in ("v", *_LINK)):
        return None
    codec.link_version(query, _NEWEST)
    values = _IMPLIED[route] | codec.read_link(_LINK, query)
    scenario = Scenario(**{item.field or name: values[name] for name, item in _SCENARIO.items()})
    study = {
        name: values[name]
        for name in ("replications", "seed", "compare", "along", "max_n", "power", "critical")
    }
    changes = {name: values[name] for name in ("null", "kernel", "bandwidth", "weighting", "level")}
    changes["bandwidth_method"] = "automatic" if values["bandwidth"] is None else "manual"
    if scenario.family == "gaussian":
        changes |= {"g": values["g"], **_g_setting(values["g"], values["g_setting"].strip())}
        changes["test"] = "moments" if values["statistic"] == "fit" and route != "power" else "coefficients"
    return replace(
        Analysis.start(SimulationSource(scenario, r=values["r"])),
        **changes,
        study=StudyOptions(**study, size=values["r"], as_typed=True),
    )


def _g_setting(g: str, text: str) -> dict[str, Any]:
    if g not in _G_SETTINGS or not text:
        return {}
    name, read = _G_SETTINGS[g]
    (setting,) = [setting for setting in SETTINGS.values() if setting.field == name]
    try:
        return {name: setting.read(read(text), "Its 'g_setting'")}
    except ValueError:
        raise InputError(f"Its 'g_setting' is {quoted(text)}, which this G cannot take.") from None
