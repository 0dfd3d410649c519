"""A result's way through the cache, and what is settled only after the look-up."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from selr_core._api.calls import arguments_for
from selr_core._model.bandwidth import spec_for
from selr_core._model.convergence import convergence_failures
from selr_core._model.counted import counted_rows
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design, used_columns
from selr_core._model.result import Check, Result
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._types import Progress

R = TypeVar("R", bound=Result)


def cached_result(
    function: Callable[..., R],
    data: pd.DataFrame,
    spec: Spec,
    run: Callable[[Design, Spec, Progress | None], R],
    progress: Progress | None,
) -> R:
    """What `run` makes of the design, with the call of `function` that repeats it and its checks' text."""
    design = build_design(data, spec)
    spec, rows = spec_for(design, spec), counted_rows(data, spec)
    arguments = arguments_for(function, spec)

    def compute() -> R:
        if progress:
            progress(0)  # where a page waits for its turn
        with convergence_failures() as failures:
            result = run(design, spec, progress)
        return replace(result, checks=(*result.checks, *map(_unconverged, failures)))

    result = RESULTS.get_or_compute(digest(function.__name__, design, arguments), compute)
    result = result._with_checks(found for check in result.checks for found in check._in_view_of(rows, spec))
    return replace(result, arguments=arguments, _spec=spec, _data=used_columns(data, spec))


def _unconverged(what: str) -> Check:
    message = f"{what[0].upper()}{what[1:]} did not converge, so the result may be inexact."
    return Check("unconverged", message, "Widen the bandwidth, or simplify the model or G.", decisive=True)
