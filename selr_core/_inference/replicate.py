"""Statistics of simulated samples, without the tables, notes and cache that a study has no use for."""

from dataclasses import dataclass, replace

import numpy as np

from selr_core._inference.procedure import Procedure
from selr_core._likelihood.kernels import kernel_constants
from selr_core._likelihood.smoother import Smoother
from selr_core._likelihood.solver import STUDY
from selr_core._likelihood.statistic import Responses
from selr_core._model.design import Design
from selr_core._model.spec import Spec
from selr_core._types import Array


@dataclass(frozen=True)
class SampleStatistics:
    selr: Array
    f_type: Array  # (RSS0 - RSS1) / RSS1 of section 4; NaN for goodness of fit
    scale: float
    df: float
    bandwidth: float


def sample_statistics(
    u: Array, x: Array, responses: Array, terms: tuple[str, ...], spec: Spec
) -> SampleStatistics:
    """A statistic for each row of `responses`, which share `u` and `x`."""
    order = np.argsort(u)
    responses = responses[:, order]
    design = Design(responses[0], u[order], x[order], terms, {term: (term,) for term in terms})
    first = Procedure(design, spec)
    hypothesis, width, procedures = first.hypothesis, first.rungs[0].sieve.bandwidth, [first]
    if (
        first.model.g._linear
        and spec.weighting == "none"
        and not any(t.parameters for t in hypothesis.restricted)
    ):
        # Nothing is estimated and the windows are the same for all, so the responses form one batch.
        fixed = sum(t.curve(design.u, np.empty(0)) * design.x[:, t.column] for t in hypothesis.restricted)
        first.responses = Responses(np.zeros(len(u)), (responses - fixed) / first.model.scale)
    else:
        procedures += [Procedure(replace(design, y=y), spec) for y in responses[1:]]
    observed = [procedure.observe(STUDY)[0] for procedure in procedures]

    f_type = np.full(len(responses), np.nan)
    if spec.null is not None:
        left = np.concatenate(
            [(p.responses.common + p.responses.varying) * p.model.scale for p in procedures]
        )
        restricted, unrestricted = (
            np.square(left - Smoother(design.u, columns, width, spec.kernel_function)(left)).sum(axis=1)
            for columns in (design.x[:, hypothesis.free], design.x)
        )
        f_type = restricted / unrestricted - 1
    selr = np.concatenate([found.values @ rung.weights for rung, found in observed])
    df = first.rungs[0].asymptotic_df(observed[0][1].thin)
    return SampleStatistics(selr, f_type, kernel_constants(spec.kernel).r_k, df, width)
