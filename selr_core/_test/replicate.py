"""Statistics of simulated samples, without the tables, notes and cache that a study has no use for."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.solver import STUDY
from selr_core._likelihood.statistic import Responses
from selr_core._model.bandwidth import guide
from selr_core._model.convergence import not_converged
from selr_core._model.design import Design
from selr_core._model.spec import Spec
from selr_core._test.procedure import Procedure
from selr_core._types import Array

MOST_SCALES = 6


@dataclass(frozen=True)
class SampleStatistics:
    selr: Array  # of the one scale, or of the widest windows among several
    scales: Array  # (responses, MOST_SCALES): every scale's, from the widest down, and then NaN
    f_type: Array  # (RSS0 - RSS1) / RSS1 of section 4; NaN for goodness of fit
    r_k: float
    df: float
    bandwidth: float


def sample_statistics(
    design: Design, responses: Array, spec: Spec, every_scale: bool = True
) -> SampleStatistics:
    """A statistic for each row of `responses`, which take the place of the design's Y in turn."""
    if not np.ptp(responses, axis=1).all():
        raise InputError("The outcome was the same in every row. Use more rows, or a commoner event.")
    first = Procedure(replace(design, y=responses[0]), spec)
    procedures, hypothesis = [first], first.hypothesis
    alike = first.model.g._linear and spec.weighting == "none" and not first.model.family.linked
    known = not (design.adjusted or hypothesis.free or any(t.parameters for t in hypothesis.restricted))
    if alike and known:
        left = responses - sum(
            t.curve(design.u, np.empty(0)) * design.x[:, t.column] for t in hypothesis.restricted
        )
    else:
        procedures += [Procedure(replace(design, y=y), spec) for y in responses[1:]]
        left = np.array([one.responses.common * one.model.scale for one in procedures])
    if alike:  # the windows are the same for all, so the responses form one batch
        procedures, first.responses = [first], Responses(np.zeros(design.n), left / first.model.scale)
    widest = len(first.bandwidths) - 1
    for procedure in procedures if not every_scale else ():
        procedure.scales = [procedure.scales[widest]]
    observed = [procedure.observe(STUDY)[::-1] for procedure in procedures]
    if any(found.unconverged.any() for scales in observed for _, found in scales):
        not_converged("the solver")
    totals = np.vstack(
        [np.transpose([found.values @ scale.rows for scale, found in one]) for one in observed]
    )
    place = next((k for k, (scale, _) in enumerate(observed[0]) if scale.line_df is None), 0)
    scale, found = observed[0][place]
    # The F-type test has one bandwidth.
    width = guide(design, spec).automatic if spec.several_scales else scale.sieve.bandwidth
    f_type = np.full(len(responses), np.nan)
    if spec.null is not None and first.model.family.linked:
        f_type = np.array([_f_type(one, values, width) for one, values in zip(procedures, left, strict=True)])
    elif spec.null is not None:
        f_type = _f_type(first, left, width)
    scales = np.pad(totals, [(0, 0), (0, MOST_SCALES - totals.shape[1])], constant_values=np.nan)
    df = scale.asymptotic_df(found.thin)
    return SampleStatistics(totals[:, place], scales, f_type, scale.r_k, df, scale.sieve.bandwidth)


def _f_type(procedure: Procedure, left: Array, width: float) -> Array:
    """Of what the null leaves. Rows count equally, but for their sampling weights and a link's own."""
    model, free = procedure.model, procedure.hypothesis.free
    factor = 1 / model.scale if model.family.linked else model.root
    left, x = left * factor, model.design.x * factor[:, None]
    smoothers = (
        model.smoother(columns, width, model.spec.kernel_function, factor=factor)
        for columns in (x[:, free], x)
    )
    restricted, unrestricted = (np.square(left - smoother(left)).sum(axis=-1) for smoother in smoothers)
    return restricted / unrestricted - 1
