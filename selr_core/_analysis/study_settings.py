"""What the Null distribution and Power pages are set to, and how their links say it."""

from dataclasses import dataclass, field, replace
from typing import Any

from selr_core._analysis.formats import codec
from selr_core._analysis.formats.codec import EACH, NUMBER, PAIRS, TEXT, Query, Setting, one_of, within
from selr_core._analysis.formats.settings_format import SETTINGS, VERSION
from selr_core._errors import InputError
from selr_core._likelihood.g_choice import make_g
from selr_core._limits import MAX_REPLICATIONS, MAX_ROWS, MAX_TERMS
from selr_core._model.spec import Settings, Spec
from selr_core._studies.engine import MAX_STUDY_ROWS, MIN_REPLICATIONS
from selr_core._studies.inputs import study_spec
from selr_core._studies.laws import is_error_law
from selr_core._studies.scenario import Scenario

RANGES: dict[str, tuple[Any, Any]] = {
    "level": (0.001, 0.5),
    "replications": (MIN_REPLICATIONS, MAX_REPLICATIONS),
    "seed": (0, 2**53 - 1),  # a browser's numbers hold no more
    "max_n": (80, MAX_STUDY_ROWS),
    "power": (0.1, 0.99),
}
# The G functions that have a setting: its name for `make_g`, how to read it, and what no text means.
G_SETTINGS: dict[str, tuple[str, Any, str]] = {
    "robust": ("tuning", float, "1.5"),
    "quantile": ("tau", float, "0.75"),
    "symmetry": ("bins", int, "2"),
    "formulas": ("formulas", lambda text: list(filter(str.strip, text.split(";"))), "e; e^3"),
}


@dataclass(frozen=True, kw_only=True)
class StudySettings(Settings):
    scenario: Scenario = field(default_factory=Scenario)
    null: dict[str, str] = field(default_factory=lambda: {"Intercept": "zero"})
    statistic: str = "curves"
    g: str = "mean"
    g_setting: str = ""
    weighting: str = "none"
    level: float = 0.05
    replications: int = 1000
    compare: tuple[str, ...] = ()
    along: str = "r"
    r: float = 1.0
    max_n: int = 800
    power: float = 0.8
    critical: str = ""

    def spec(self) -> Spec:
        """How each sample is tested."""
        name, read, default = G_SETTINGS.get(self.g, ("nothing", str, ""))
        try:
            value = read(self.g_setting.strip() or default)
        except ValueError:
            raise InputError(f"G's setting is '{self.g_setting}'. Give a number such as {default}.") from None
        chosen = self.settings()
        chosen.update(null=None if self.statistic == "fit" else self.null, g=make_g(self.g, **{name: value}))
        if self.scenario.family != "gaussian":  # the page offers no G then, and keeps the one that it had
            chosen.update(family=self.scenario.family, null=self.null, g="mean")
        return study_spec(**chosen)

    def other_laws(self) -> dict[str, Any]:
        """`compare`, as the keywords of a null study."""
        if self.scenario.family == "binomial":
            return {}
        if self.scenario.family == "gaussian":
            errors = [choice for choice in self.compare if is_error_law(choice)]
            return {
                "errors": errors,
                "variances": [choice for choice in self.compare if choice not in errors],
            }
        try:
            return {"dispersions": [float(choice) for choice in self.compare]}
        except ValueError:
            raise InputError("Counts are compared by their dispersion. Give numbers, such as 0.5.") from None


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
    "level": Setting(0.05, within(*RANGES["level"]), NUMBER),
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
    "null_study": _DEFAULTS | {"compare": ("1 + 100*u^2", "exp(12*u)")},
    "power_study": _DEFAULTS | {"variance": "1 + 100*u^2", "r": 6.0, "replications": 500},
}


def to_link(settings: StudySettings, page: str) -> Query:
    values = {name: getattr(settings.scenario, item.field or name) for name, item in _SCENARIO.items()}
    values |= {name: getattr(settings, name) for name in _STUDY}
    return {"v": str(VERSION), **codec.write_link(_LINK, values, _IMPLIED[page])}


def from_link(query: Query, page: str) -> StudySettings | None:
    """None if the query holds no study. An older link is upgraded by filling in the later defaults."""
    if not any(name in query for name in ("v", *_LINK)):
        return None
    codec.link_version(query, VERSION)
    values = _IMPLIED[page] | codec.read_link(_LINK, query)
    if page == "power_study":
        values["statistic"] = "curves"  # it has no other
    scenario = Scenario(**{item.field or name: values.pop(name) for name, item in _SCENARIO.items()})
    return StudySettings(scenario=scenario, **values)
