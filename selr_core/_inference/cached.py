"""A result's way through the cache and the workers, and what is settled only after the look-up."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from selr_core._cache import RESULTS, digest
from selr_core._inference.results import Result
from selr_core._model.calls import arguments_for
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design, used_columns
from selr_core._model.spec import Spec
from selr_core._types import Progress
from selr_core._workers import in_a_worker

R = TypeVar("R", bound=Result)
_MOST_ROWS_SENT = 20_000  # with more, the solver's threads share out one test


def cached_result(
    function: Callable[..., R], data: pd.DataFrame, spec: Spec, run: Callable[[Design], R]
) -> R:
    """What `run` makes of the design, with the call of `function` that repeats it and its checks' text."""
    design, arguments = build_design(data, spec), arguments_for(function, spec)
    result = RESULTS.get_or_compute(digest(function.__name__, design, arguments), lambda: run(design))
    checks = tuple(found for check in result.checks for found in check._in_view_of(data, spec))
    notes = (*result.notes, *(f"{check.message} {check.remedy}" for check in checks))
    used = used_columns(data, spec)
    return replace(result, checks=checks, notes=notes, arguments=arguments, _spec=spec, _data=used)


def computed(
    compute: Callable[[Design, Spec, Progress | None], R],
    design: Design,
    spec: Spec,
    progress: Progress | None,
) -> R:
    # A cross-validated bandwidth is in this process's cache.
    if design.n > _MOST_ROWS_SENT or spec.bandwidth_rule == "cv":
        return compute(design, spec, progress)
    return in_a_worker(compute, design, spec, progress=progress)
