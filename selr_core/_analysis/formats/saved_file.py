"""An analysis as one JSON file. docs/formats.md describes the format."""

import base64
import json
import math
from dataclasses import asdict, dataclass, field
from typing import Any

from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, Source, UploadSource
from selr_core._analysis.formats.codec import entries, finite, one_of, optional, positive, text, within
from selr_core._analysis.formats.settings_format import VERSION, read_part, read_settings, write_settings
from selr_core._analysis.formats.strict_json import load_json
from selr_core._data.examples import EXAMPLES
from selr_core._data.preparation import Preparation
from selr_core._data.read_options import ReadOptions
from selr_core._errors import InputError
from selr_core._limits import MAX_FILE_BYTES, MAX_SEED, whole_number
from selr_core._studies.scenario import Scenario
from selr_core._version import __version__

FORMAT = "selr-analysis"
# Base64 adds a third, and the saved file must itself be small enough to upload.
MAX_INCLUDED_BYTES = MAX_FILE_BYTES * 7 // 10


@dataclass(frozen=True)
class AbsentFile:
    """A data file that was left out of the saved analysis."""

    name: str
    sha256: str
    options: ReadOptions


@dataclass(frozen=True)
class SavedAnalysis:
    data: Source | AbsentFile
    fields: dict[str, Any]
    # The SELR that saved it, and the p-value that it gave.
    release: str | None = field(default=None, compare=False)
    pvalue: float | None = field(default=None, compare=False)

    def on(self, source: Source) -> Analysis:
        """The analysis, once `source` is known to be readable and to have the columns that it needs."""
        analysis = Analysis(source, **self.fields)
        columns = analysis.frame().columns
        for column in analysis.columns:
            if column not in columns:
                raise InputError(f"The analysis uses the column '{column}', which is not in {source.title}.")
        return analysis

    def difference_from(self, pvalue: float) -> str | None:
        """What to say if today's `pvalue` is not the one that was saved."""
        if self.pvalue is None or math.isclose(pvalue, self.pvalue):
            return None
        cause = (
            "The data, or this computer's rounding, differ."
            if self.release == __version__
            else "The method has changed between those releases, or the data differ."
        )
        return (
            f"When this analysis was saved, SELR {self.release} gave p = {self.pvalue:.4g}. Today SELR "
            f"{__version__} gives p = {pvalue:.4g}. {cause}"
        )


def save(analysis: Analysis, *, include_data: bool, pvalue: float | None = None) -> bytes:
    """`include_data` matters only for an upload: an example or a simulation can be made again."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "release": __version__,
        "pvalue": pvalue,
        "settings": write_settings(analysis),
        "preparation": asdict(analysis.preparation),
        "data": _write_source(analysis.source, include_data),
    }
    return (
        json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False, default=asdict) + "\n"
    ).encode()


def reopen(content: bytes) -> SavedAnalysis:
    try:
        document = load_json(content)
    except InputError as error:
        raise InputError(
            f"This file cannot be opened. {error} Choose a .json file that SELR saved."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("This is not an analysis saved by SELR. A file of data belongs on the Data page.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"This analysis was saved by a newer SELR (file version {version}; this one reads up to "
            f"{VERSION}). Update SELR to open it."
        )
    try:
        entries(
            document,
            "the file",
            ("format", "version", "settings", "preparation", "data"),
            ("release", "pvalue"),
        )
        version = whole_number(version, "'version'", 1, VERSION)
        release = optional(text)(document.get("release"), "'release'")
        pvalue = optional(within(0.0, 1.0))(document.get("pvalue"), "'pvalue'")
        preparation = read_part(Preparation, document["preparation"], "preparation")
        fields = {"preparation": preparation, **read_settings(document["settings"], version)}
        return SavedAnalysis(_read_source(document["data"]), fields, release, pvalue)
    except InputError as error:
        raise InputError(
            f"This saved analysis is damaged. {error} Use another copy, or save it again."
        ) from None


def _write_source(source: Source, include_data: bool) -> dict[str, Any]:
    if isinstance(source, ExampleSource):
        return {"kind": "example", "example": source.key}
    if isinstance(source, SimulationSource):
        return {"kind": "simulation", **asdict(source)}
    assert isinstance(source, UploadSource)
    return {
        "kind": "file",
        "name": source.name,
        "sha256": source.sha256,
        "reading": asdict(source.options),
        "base64": base64.b64encode(source.content).decode() if include_data else None,
    }


def _read_source(data: Any) -> Source | AbsentFile:
    kind = data.get("kind") if isinstance(data, dict) else None
    one_of("example", "simulation", "file")(kind, "The kind of 'data'")
    if kind == "example":
        entries(data, "data", ("kind", "example"))
        return ExampleSource(one_of(*EXAMPLES)(data["example"], "'example'"))
    if kind == "simulation":
        entries(data, "data", ("kind", "scenario", "seed", "r"), ("change", "noise"))
        seed = whole_number(data["seed"], "The simulation's seed", 0, MAX_SEED)
        return SimulationSource(
            read_part(Scenario, data["scenario"], "scenario"),
            seed,
            finite(data["r"], "'r'"),
            finite(data.get("change", 1), "'change'"),
            positive(data.get("noise", 1), "'noise'"),
        )
    entries(data, "data", ("kind", "name", "sha256", "reading", "base64"))
    name, sha256 = text(data["name"], "'name'"), text(data["sha256"], "'sha256'")
    options = read_part(ReadOptions, data["reading"], "reading")
    if data["base64"] is None:
        return AbsentFile(name, sha256, options)
    try:
        source = UploadSource(name, base64.b64decode(data["base64"], validate=True), options)
    except (ValueError, TypeError):
        raise InputError("The data in it cannot be decoded.") from None
    if source.sha256 != sha256:
        raise InputError("The data in it do not match their checksum.")
    return source
