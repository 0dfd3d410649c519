"""A function of (data, spec, progress) as a public one, whose keywords and help are the specification's."""

import inspect
import re
from collections.abc import Callable, Collection
from copy import deepcopy
from functools import wraps
from typing import Any, TypeVar

import pandas as pd

from selr_core._model.spec import Settings, Spec
from selr_core._types import Progress

T = TypeVar("T")
FITS_ONLY, TESTS_ONLY = ("at", "confidence"), ("null", "interval", "exact", "cap")
_ENTRIES = dict(re.findall(r"^(\w+)( : .*(?:\n    .*)+)", inspect.getdoc(Settings) or "", re.MULTILINE)) | {
    "data": " : DataFrame\n    A row for each observation.",
    "progress": " : callable or None\n    Called with the share done, from 0 to 1. It may raise to stop.",
}


def takes_spec(
    without: Collection[str], **defaults: Any
) -> Callable[[Callable[[pd.DataFrame, Spec, Progress | None], T]], Callable[..., T]]:
    """It takes every setting but those `without`. Their help replaces {settings} in its docstring."""

    def decorate(function: Callable[[pd.DataFrame, Spec, Progress | None], T]) -> Callable[..., T]:
        own, required = inspect.signature(function), inspect.Parameter.empty
        keywords = [
            item.replace(default=required if name in ("y", "u") else defaults.get(name, item.default))
            for name, item in inspect.signature(Spec).parameters.items()
            if name not in without
        ]
        last = own.parameters["progress"].replace(kind=inspect.Parameter.KEYWORD_ONLY, default=None)
        signature = own.replace(parameters=[own.parameters["data"], *keywords, last])

        @wraps(function)
        def public(*args: Any, **kwargs: Any) -> T:
            given = signature.bind(*args, **kwargs).arguments
            data, progress = given.pop("data"), given.pop("progress", None)
            return function(data, Spec(**defaults | given), progress)

        entries = "\n".join(name + _ENTRIES.get(name, "") for name in signature.parameters)
        public.__doc__ = (inspect.getdoc(function) or "").replace("{settings}", entries)
        public.__dict__["__signature__"] = signature
        return public

    return decorate


def arguments_for(function: Callable[..., Any], spec: Spec) -> dict[str, Any]:
    """The keywords with which `function` runs `spec`."""
    taken = inspect.signature(function).parameters
    arguments = {name: deepcopy(value) for name, value in spec.settings().items() if name in taken}
    return arguments | {"x": list(spec.x)}
