"""Statistics of simulated samples, without the tables, notes and cache that a study has no use for."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._errors import InputError
from selr_core._likelihood.solver import QUICK, STUDY, Tolerance
from selr_core._likelihood.statistic import Responses, Sieve, contributions
from selr_core._model.bandwidth import guide, no_window
from selr_core._model.convergence import not_converged
from selr_core._model.design import Design
from selr_core._model.spec import Spec
from selr_core._runtime.reuse import same_rows
from selr_core._test.procedure import Procedure
from selr_core._test.scales import Scale
from selr_core._types import Array

MOST_SCALES = 6
CONSTANT = "The outcome was the same in every row. Use more rows, or a commoner event."


@dataclass(frozen=True)
class SampleStatistics:
    """Arrays are (variants, sets)."""

    selr: Array  # of the one scale, or of the widest windows among several
    scales: Array  # with a last axis of MOST_SCALES: every scale's, from the widest down, and then NaN
    f_type: Array  # (RSS0 - RSS1) / RSS1 of section 4; NaN for goodness of fit
    r_k: float
    df: float
    bandwidth: float


@same_rows()
def sample_statistics(
    design: Design, outcomes: Array, spec: Spec, every_scale: bool = True
) -> SampleStatistics:
    """A statistic for each of `outcomes` (variants, sets of errors, n), in the place of the design's Y.

    A variant's first set is tested in full, and its others as that one's resamples. One call of the solver
    serves a scale.
    """
    if not np.ptp(outcomes[:, 0], axis=1).all():
        raise InputError(CONSTANT)
    shape, first = outcomes.shape[:2], Procedure(replace(design, y=outcomes[0, 0]), spec)
    if _learns_nothing(first):
        outcomes = outcomes.reshape(1, -1, design.n)
    procedures = [first, *(Procedure(replace(design, y=own[0]), spec) for own in outcomes[1:])]
    batches = [one.responses_for(own) for one, own in zip(procedures, outcomes, strict=True)]
    places = range(len(first.scales))[::-1] if every_scale else [len(first.bandwidths) - 1]
    seen = _observe(procedures, batches, list(places), STUDY if shape[1] == 1 else QUICK)
    scale, selr, thin = next((one for one in seen if one[0].line_df is None), seen[0])
    scales = np.full((*shape, MOST_SCALES), np.nan)
    scales[..., : len(seen)] = np.stack([totals.reshape(shape) for _, totals, _ in seen], axis=-1)
    f_type = np.full(shape, np.nan)
    if spec.null is not None:  # that test has one bandwidth
        width = guide(design, spec).automatic if spec.several_scales else scale.sieve.bandwidth
        pairs = zip(procedures, batches, strict=True)
        left = [(batch.common + batch.varying) * one.model.scale for one, batch in pairs]
        alike = (
            zip(procedures, left, strict=True) if first.model.family.linked else [(first, np.vstack(left))]
        )
        f_type = np.reshape([_f_type(one, own, width) for one, own in alike], shape)
    df = scale.asymptotic_df(thin)
    return SampleStatistics(selr.reshape(shape), scales, f_type, scale.r_k, df, scale.sieve.bandwidth)


def _learns_nothing(procedure: Procedure) -> bool:
    """Whether Y has no say in the weights or the null, so that any other Y is exactly a resample."""
    model, hypothesis = procedure.model, procedure.hypothesis
    estimates = model.design.adjusted or hypothesis.free or any(t.parameters for t in hypothesis.restricted)
    return model.g._linear and model.spec.weighting == "none" and not (model.family.linked or estimates)


def _observe(
    procedures: list[Procedure], batches: list[Responses], places: list[int], tolerance: Tolerance
) -> list[tuple[Scale, Array, Array]]:
    """For each scale that has a window to show: its statistics (procedures, responses) and thin windows."""
    first, seen = procedures[0], []
    guesses = [batch.guess for batch in batches if batch.guess is not None]
    responses = Responses(
        np.hstack([batch.common for batch in batches]),
        np.hstack([batch.varying for batch in batches]),
        np.hstack(guesses) if guesses else None,
    )
    for place in places:
        scale = first.scales[place]
        found = contributions(
            Sieve.joined([one.scales[place].sieve for one in procedures]), responses, tolerance
        )
        if found.unconverged.any():
            not_converged("the solver")
        if not (thin := found.thin[: len(scale.rows)]).all():
            seen.append((scale, (found.values.reshape(-1, len(procedures), len(thin)) @ scale.rows).T, thin))
    if not seen:
        raise InputError(no_window(first.design, first.bandwidths[-1], guide(first.design, first.spec)))
    return seen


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
