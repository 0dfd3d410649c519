"""A Python script that repeats an analysis through the public API. Users' text enters only through repr."""

import dataclasses
import inspect
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, UploadSource
from selr_core._api.curves import fit
from selr_core._data.preparation import Preparation


def python_script(analysis: Analysis) -> str:
    test = runs.chosen_test(analysis)
    tested = runs.as_tested(analysis).changed(resamples=runs.run_test(analysis).arguments["resamples"])
    for_test, for_fit = _without_defaults(test, tested), _without_defaults(fit, analysis)
    shared = {name: value for name, value in for_test.items() if name in for_fit and for_fit[name] == value}

    def call(function: Callable[..., Any], arguments: dict[str, Any]) -> str:
        own = _keywords({name: value for name, value in arguments.items() if name not in shared})
        return f"selr.{function.__name__}({', '.join(['data', '**model', *own])})"

    lines = [
        "import selr_core as selr",
        "",
        *_loading(analysis),
        "",
        "model = dict(",
        *(f"    {keyword}," for keyword in _keywords(shared)),
        ")",
        f"result = {call(test, for_test)}",
        f"curves = {call(fit, for_fit)}",
        "",
        "print(result.summary())",
        "print(curves.summary())",
    ]
    return "\n".join(lines) + "\n"


def data_file_name(source: UploadSource) -> str:
    """Pasted cells have no file of their own, and a browser would add a suffix of its choosing."""
    name = PureWindowsPath(source.name).name  # this flavour knows both kinds of slash
    return name if "." in name else f"{name}.txt"


def _loading(analysis: Analysis) -> list[str]:
    match analysis.source:
        case ExampleSource(key=key):
            lines = [f"data = selr.load_example({key!r})"]
        case SimulationSource(model=scenario, seed=seed, r=r):
            lines = [f"scenario = {_literal(scenario)}", f"data = scenario.sample(seed={seed!r}, r={r!r})"]
        case UploadSource() as source:
            options = dataclasses.replace(source.options, table=source.table().settings.table)
            arguments = ", ".join([repr(data_file_name(source)), *_keywords(_changed_fields(options))])
            lines = [
                "# Run this in the folder that holds the data file.",
                f"data = selr.read_table({arguments}).frame",
            ]
    if analysis.preparation != Preparation():
        lines.append(f"data, notes = selr.prepare(data, {_literal(analysis.preparation)})")
    return lines


def _without_defaults(function: Callable[..., Any], analysis: Analysis) -> dict[str, Any]:
    parameters, arguments = inspect.signature(function).parameters, runs.arguments(function, analysis)
    return {name: value for name, value in arguments.items() if value != parameters[name].default}


def _changed_fields(value: Any) -> dict[str, Any]:
    default = type(value)()
    given = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return {name: item for name, item in given.items() if repr(item) != repr(getattr(default, name))}


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in arguments.items()]


def _literal(value: object) -> str:
    if dataclasses.is_dataclass(value):
        return f"selr.{type(value).__name__}({', '.join(_keywords(_changed_fields(value)))})"
    return repr(float(value) if isinstance(value, float) else value)  # a NumPy float has its own repr
