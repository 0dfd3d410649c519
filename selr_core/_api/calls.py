"""What the public functions share: their keywords and their help are the specification's."""

import inspect
import re
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, TypeVar

from selr_core._model.spec import Settings, Spec

F = TypeVar("F", bound=Callable[..., Any])
_ENTRIES = dict(re.findall(r"^(\w+)( : .*(?:\n    .*)+)", inspect.getdoc(Settings) or "", re.MULTILINE)) | {
    "data": " : DataFrame\n    A row for each observation.",
    "progress": " : callable or None\n    Called with the share done, from 0 to 1. It may raise to stop.",
}


def with_settings_help(function: F) -> F:
    """Its parameters' entries replace {settings} in its docstring."""
    entries = "\n".join(
        name + _ENTRIES[name] for name in inspect.signature(function).parameters if _ENTRIES.get(name)
    )
    function.__doc__ = (inspect.getdoc(function) or "").replace("{settings}", entries)
    return function


def spec_of(parameters: Mapping[str, Any], **fixed: Any) -> Spec:
    """From a public function's `locals()`, before it has any others."""
    return Spec(**{name: parameters[name] for name in parameters.keys() - {"data", "progress"}}, **fixed)


def arguments_for(function: Callable[..., Any], spec: Spec) -> dict[str, Any]:
    """The keywords with which `function` runs `spec`."""
    taken = inspect.signature(function).parameters
    arguments = {name: deepcopy(value) for name, value in spec.settings().items() if name in taken}
    return arguments | {"x": list(spec.x)}
