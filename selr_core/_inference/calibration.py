"""From checked settings to a test's result: the statistic, its bootstrap distribution and its p-values."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from selr_core._inference import diagnostics
from selr_core._inference.bends import bending_columns, curved_checks
from selr_core._inference.bootstrap import Resampled
from selr_core._inference.procedure import Procedure
from selr_core._inference.results import SelrResult
from selr_core._inference.rungs import pvalue
from selr_core._inference.scales import NO_DISCOVERY, Outcome, combined
from selr_core._likelihood.solver import PRECISE, STUDY
from selr_core._model.dependence import Clustered
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.model import Model
from selr_core._model.null_fit import NullFit
from selr_core._model.parameters import ParametricPart
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress

_MANY_ROWS = 200_000  # where memory matters more than time


def calibrate(design: Design, spec: Spec, progress: Progress | None) -> SelrResult:
    procedure = Procedure(design, spec)
    model, hypothesis, null = procedure.model, procedure.hypothesis, procedure.null
    if progress:
        progress(0)
    residual_checks, bending = diagnostics.residual_checks(model), bending_columns(model)
    draws = procedure.draws()
    if design.n > _MANY_ROWS:
        model.release_pilot()
    # The adaptive test's coarse grid has no published value to match, so five digits will do.
    observed = procedure.observe(STUDY if spec.adaptive and not spec.exact else PRECISE)
    runs, pvalues = [], []
    for run in procedure.bootstraps(observed, draws, progress):
        runs.append(run)
        pvalues.append(pvalue(combined(run.outcomes, spec)[1]))
        if pvalues[-1] > NO_DISCOVERY:
            break
    chosen = int(np.argmax(pvalues))  # the more cautious way of resampling decides
    outcome, totals = combined(runs[chosen].outcomes, spec)
    if design.clusters is not None:
        totals = _with_unflipped(totals, Clustered(model, design.clusters).unflipped)

    p, scale, df, steps = pvalue(totals), outcome.rung.scale, outcome.df, None
    asymptotic = float(chdtrc(df, scale * totals[0])) if df else 1.0
    if spec.several_scales:
        asymptotic = float("nan")  # one scale's chi-square does not allow for the search
        rows = [(one.rung.bandwidth, one.totals[0], pvalue(one.totals)) for one in runs[chosen].outcomes]
        steps = pd.DataFrame(rows, columns=["bandwidth", "statistic", "pvalue"])
    if spec.multiscale:
        scale = df = float("nan")

    checks = (
        *diagnostics.window_checks(outcome.rung, outcome.observed),
        *residual_checks,
        *(() if procedure.law else diagnostics.skew_checks(model, outcome.rung.bandwidth, p)),
        *curved_checks(spec, bending),
        *diagnostics.resample_checks(p, spec.resamples),
    )
    estimates, null_curves = _null_summary(model, hypothesis, null)
    return SelrResult(
        bandwidth=outcome.rung.bandwidth,
        weighted=model.weighted,
        rows_used=design.n,
        rows_dropped=design.dropped,
        notes=(
            *diagnostics.model_notes(model),
            *hypothesis.notes,
            *_notes(null, spec, outcome, runs[chosen]),
        ),
        checks=checks,
        statistic=float(totals[0]),
        pvalue=p,
        pvalue_asymptotic=asymptotic,
        scale=scale,
        df=df,
        null_statistics=totals[1:],
        null_hypothesis=model.g._assumption if spec.null is None else hypothesis.describe(),
        hypothesis=hypothesis.labels,
        estimates=estimates,
        null_curves=null_curves,
        local=_local_table(design, outcome),
        ladder=steps,
        event=design.event,
        _draw=chosen,
    )


def _with_unflipped(totals: Array, share: float) -> Array:
    """Resamples whose clusters all keep one sign repeat the data, though refitting can leave them just short.

    So that share of the resamples, the largest, count as ties.
    """
    largest = 1 + np.argsort(-totals[1:])[: int((len(totals) - 1) * share)]
    raised = totals.copy()
    raised[largest] = np.maximum(totals[largest], totals[0])
    return raised


def _notes(null: NullFit, spec: Spec, outcome: Outcome, run: Resampled) -> list[str]:
    notes = []
    if run.shortcuts:
        windows = sum(len(one.rung.weights) for one in run.outcomes)
        notes.append(
            f"In {run.shortcuts} of {windows} windows, rows are so many that resamples used the likelihood "
            "ratio's quadratic form. The data's statistic did not."
        )
    if run.unsolved:
        notes.append(
            f"{run.unsolved:,} of {spec.resamples:,} resamples lay clearly to one side of the data's "
            "statistic. In all but sparse windows, a quadratic approximation stood in for them."
        )
    if null.narrowed:
        notes.append("The free curves bend faster than the bandwidth, and were fitted with a narrower one.")
    if reduced := int(outcome.observed.reduced.sum()):
        notes.append(
            f"{reduced} of {len(outcome.rung.weights)} windows are singular (U is also in X, a category is "
            "absent or all but absent nearby, or U is tied). Each was reduced to what it can identify."
        )
    if bounded := int(outcome.observed.bounded.sum()):
        notes.append(
            f"In {bounded} of {len(outcome.rung.weights)} windows, few events made the likelihood ratio more "
            "than twice the score statistic. It was held to that, in the resamples too."
        )
    if not null.unique and not spec.fixed_effects:
        notes.append(
            "The data do not determine every parameter of the null. The test holds; the estimates do not."
        )
    if spec.bandwidth_rule == "cv":
        notes.append("The bandwidth was cross-validated on these data, which the p-value does not allow for.")
    return notes


def _null_summary(
    model: Model, hypothesis: Hypothesis, null: NullFit
) -> tuple[dict[str, dict[str, float]], pd.DataFrame]:
    design = model.design
    at = np.linspace(*design.ends, 201)
    estimates, curves = {}, {}
    for term, values in zip(hypothesis.restricted, null.parameters, strict=True):
        name = design.terms[term.column]
        curves[name] = term.curve(at, values)
        if name == INTERCEPT and name in design.absorbed:  # the fixed effects hold its height
            fixed = ParametricPart(hypothesis.restricted, model.u, model.x).predict(
                np.hstack(null.parameters)
            )
            left = model.pseudo_response - fixed
            effects = null.smoother.absorbed(left) * model.scale
            if design.controls.size:
                effects -= design.controls @ (null.smoother.control_weights() @ left)
            curves[name] = curves[name] + np.average(effects, weights=model.scale**-2.0)
        elif name in design.absorbed:
            curves[name] = curves[name] - term.curve(design.u, values).mean()
        elif term.parameters:
            estimates[name] = dict(zip(term.parameters, values.tolist(), strict=True))
    return estimates, pd.DataFrame(curves, index=design.from_axis(at))


def _local_table(design: Design, outcome: Outcome) -> pd.DataFrame:
    values, resampled = outcome.observed.values[0], outcome.resampled
    mean = envelope = simultaneous = np.full(len(values), np.nan)
    if len(resampled):
        resampled = np.minimum(resampled, 1e300)
        mean, envelope = resampled.mean(axis=0), np.quantile(resampled, 0.95, axis=0)
        excess = np.divide(resampled, envelope, out=np.zeros_like(resampled), where=envelope > 1e-6)
        simultaneous = np.minimum(
            envelope * max(1, np.quantile(excess.max(axis=1), 0.95)), outcome.rung.sieve.cap
        )
    gap = np.where(outcome.observed.thin, np.nan, 0)
    columns = {
        "contribution": values + gap,
        "weight": outcome.rung.weights,
        "null_mean": mean + gap,
        "envelope": envelope + gap,
        "simultaneous_envelope": simultaneous + gap,
        "capped": values >= outcome.rung.sieve.cap,
        "rows": outcome.rung.rows,
    }
    table = pd.DataFrame(columns, index=design.from_axis(outcome.rung.sieve.centres))
    if outcome.rung.line_df is None:
        return table
    # The straight line's one window speaks for both ends alike.
    ends = table.iloc[[0, 0]].set_axis(design.from_axis(np.array(outcome.rung.extent)))
    return ends.assign(weight=ends["weight"] / 2, rows=ends["rows"] / 2)
