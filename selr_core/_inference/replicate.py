"""Statistics of simulated samples, without the tables, notes and cache that a study has no use for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from selr_core._errors import InputError
from selr_core._inference.bandwidth import choose_bandwidth, guide, model_for
from selr_core._inference.diagnostics import no_window
from selr_core._inference.rungs import build_rung, observed_responses
from selr_core._likelihood.g_functions import GChoice, Mean, find_g
from selr_core._likelihood.kernels import find_kernel, kernel_constants
from selr_core._likelihood.smoother import Smoother
from selr_core._likelihood.solver import STUDY
from selr_core._likelihood.statistic import Responses, contributions
from selr_core._model.design import Design
from selr_core._model.hypothesis import Hypothesis, NullChoice, parse_null
from selr_core._model.null_fit import fit_null
from selr_core._types import Array


@dataclass(frozen=True)
class SampleStatistics:
    selr: Array
    f_type: Array  # (RSS0 - RSS1) / RSS1 of section 4; NaN for goodness of fit
    scale: float
    df: float
    bandwidth: float


def sample_statistics(
    u: Array,
    x: Array,
    responses: Array,
    *,
    terms: Sequence[str],
    null: NullChoice | None,
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: float | None = None,
    weighting: str = "none",
) -> SampleStatistics:
    """A statistic for each row of `responses`, which share `u` and `x`. No null means goodness of fit."""
    order = np.argsort(u)
    responses = responses[:, order]
    design = Design(responses[0], u[order], x[order], tuple(terms), {term: (term,) for term in terms})
    chosen_g, chosen_kernel = find_g(g), find_kernel(kernel)
    if null is None and chosen_g._size == 1:
        raise InputError("With a single G function there is no fit to test. Choose symmetry or zero skew.")
    width = choose_bandwidth(bandwidth, design, chosen_g, chosen_kernel)
    hypothesis = None if null is None else parse_null(null, design)
    restrictions = hypothesis or Hypothesis(design.terms, ())

    def statistic(y: Array, batch: Responses | None) -> tuple[Array, float, Array]:
        model = model_for(replace(design, y=y), chosen_g, chosen_kernel, width, weighting)
        rung = build_rung(model, hypothesis, chosen_kernel, width)
        batch = batch or observed_responses(model, fit_null(model, restrictions))
        found = contributions(rung.sieve, batch, STUDY)
        if found.thin.all():
            raise InputError(no_window(design, width, guide(design, chosen_g, chosen_kernel)))
        remainders = (batch.common + batch.varying) * model.scale
        return found.values @ rung.weights, rung.asymptotic_df(found.thin), remainders

    known = not any(term.parameters for term in restrictions.restricted)
    if isinstance(chosen_g, Mean) and weighting == "none" and known:
        # Nothing is estimated and the windows are the same for all, so the responses form one batch.
        fixed = sum(t.curve(design.u, np.empty(0)) * design.x[:, t.column] for t in restrictions.restricted)
        runs = [
            statistic(responses[0], Responses(np.zeros(len(u)), (responses - fixed) / responses[0].std()))
        ]
    else:
        runs = [statistic(y, None) for y in responses]

    f_type = np.full(len(responses), np.nan)
    if hypothesis is not None:
        remainders = np.concatenate([run[2] for run in runs])
        restricted, unrestricted = (
            np.square(remainders - Smoother(design.u, columns, width, chosen_kernel)(remainders)).sum(axis=1)
            for columns in (design.x[:, hypothesis.free], design.x)
        )
        f_type = restricted / unrestricted - 1
    selr = np.concatenate([run[0] for run in runs])
    return SampleStatistics(selr, f_type, kernel_constants(kernel).r_k, runs[0][1], width)
