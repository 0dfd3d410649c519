"""A test in two stages: its verdict, and then whether a finding survives its rival explanations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from selr_core._api.cached import cached_result
from selr_core._diagnostics.answerable import heaped_checks, unanswerable_checks
from selr_core._diagnostics.residuals import error_skewness, model_notes, residual_checks, skew_checks
from selr_core._diagnostics.rivals import bend_checks, finding_checks, variant
from selr_core._errors import InputError
from selr_core._model.bandwidth import guide, model_for
from selr_core._model.convergence import convergence_failures
from selr_core._model.design import Design
from selr_core._model.design_builder import build_design
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._test.checks import resample_checks
from selr_core._test.procedure import Procedure
from selr_core._test.result import SelrResult
from selr_core._test.summary import summarise
from selr_core._types import Progress, part_of

_ROUGH = 3  # with few clusters, a p-value within this factor of the level could lie on its other side


def first_verdict(
    function: Callable[..., SelrResult], data: pd.DataFrame, spec: Spec, progress: Progress | None
) -> SelrResult:
    """What the public `function` gives, before any rival is tried."""
    result = cached_result(function, data, spec, _checked, progress)
    named = dict.fromkeys([*spec.columns, *(name for check in result.checks for name in check.columns)])
    return replace(result, _first_checks=result.checks, _table=data[list(named)])


def _checked(design: Design, spec: Spec, progress: Progress | None) -> SelrResult:
    """The test, with what its residuals show. They are read first, since a large pilot is then released."""
    procedure = Procedure(design, spec)
    model, tested = procedure.model, [term.column for term in procedure.hypothesis.restricted]
    columns = tested or list(range(len(design.terms)))
    notes, found = model_notes(model), unanswerable_checks(model, columns, testing=True)
    found += [*residual_checks(model, columns), *bend_checks(model)]
    skewness = 0.0 if procedure.law or not model.g._linear else error_skewness(model)
    result = summarise(procedure, progress)
    found += heaped_checks(design, result.pvalue) if tested else []
    found += skew_checks(model, skewness, result.bandwidth, result.pvalue)
    checks = (*result.checks, *found, *resample_checks(result.pvalue, spec.resamples))
    return replace(result, notes=(*notes, *result.notes), checks=checks)


def challenged(result: SelrResult, level: float = 0.05, progress: Progress | None = None) -> SelrResult:
    """With its checks judged at this level. Only a test that rejects is run again, once for each rival."""
    checks = [
        replace(check, decisive=level / _ROUGH < result.pvalue <= level)
        if check.code == "few_clusters"
        else check
        for check in result._first_checks
    ]
    if result.pvalue <= level:
        # This work could not be foreseen, so a bar that has reached its end stands still for it.
        still = part_of(progress, 1, 1, 0)
        checks += _finding_checks(result, still)
        checks = [_tried(check, result, level, still) if check._rival else check for check in checks]
    return result._with_checks(checks)


def _finding_checks(result: SelrResult, progress: Progress | None) -> list[Check]:
    spec = result._spec
    design = build_design(result._data, spec)

    def compute() -> list[Check]:
        if progress:
            progress(0)
        with convergence_failures():  # the test has reported those of this model
            return finding_checks(model_for(design, spec, guide(design, spec).automatic))

    return RESULTS.get_or_compute(digest("finding", design, spec), compute)


def _tried(check: Check, result: SelrResult, level: float, progress: Progress | None) -> Check:
    try:
        spec = replace(result._spec, **variant(check, result._spec, result.event is not None) or {})
        design = build_design(result._table, spec)

        def compute() -> tuple[float, bool]:
            with convergence_failures() as failures:
                return summarise(Procedure(design, spec, with_change=False), progress).pvalue, bool(failures)

        pvalue, inexact = RESULTS.get_or_compute(digest("rival", design, spec), compute)
    except InputError as error:
        message = f"{check.message} The test that allows for it cannot be run. {error}"
        return replace(check, message=message, pvalue=np.nan, decisive=True)
    rows = f", on the {design.total:,} rows that can be used" * (design.total != result.rows_used)
    message = f"{check.message} Allowing for it, the p-value is {'about ' * inexact}{pvalue:.3g}{rows}."
    return replace(check, message=message, pvalue=pvalue, decisive=check.decisive or pvalue > level)
