"""From checked settings to a test's result: the statistic, its bootstrap distribution and its p-values."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from selr_core._bootstrap.resampling import unflipped_share
from selr_core._likelihood.solver import PRECISE, STUDY
from selr_core._model.clusters import tested_carriers
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.model import Model
from selr_core._model.spec import Spec
from selr_core._test.change import COLUMNS, LEVEL
from selr_core._test.checks import window_checks
from selr_core._test.crossed import crossed_run
from selr_core._test.maximum import ScaleStatistics, combined, pvalue
from selr_core._test.null_fit import NullFit
from selr_core._test.parameters import ParametricPart
from selr_core._test.procedure import Procedure
from selr_core._test.result import SelrResult
from selr_core._test.shortcut import Resampled
from selr_core._types import Array, Progress, part_of

_MANY_ROWS = 200_000  # where memory matters more than time


def summarise(procedure: Procedure, progress: Progress | None) -> SelrResult:
    design, spec = procedure.design, procedure.spec
    model, hypothesis, null = procedure.model, procedure.hypothesis, procedure.null
    schemes = procedure.schemes
    if design.n > _MANY_ROWS:
        model.release_pilot()
    # The adaptive test's coarse grid has no published value to match, so five digits will do.
    observed = procedure.observe(STUDY if spec.adaptive and not spec.exact else PRECISE)
    if null.clustered and schemes:
        runs = [crossed_run(procedure, observed, progress)]
    else:
        runs = [
            (scheme.name, procedure.bootstrap(observed, scheme, part_of(progress, number, len(schemes))))
            for number, scheme in enumerate(schemes)
        ]
    unresampled = Resampled([ScaleStatistics(scale, seen, seen.values[:0]) for scale, seen in observed])
    # Of two schemes, the more cautious decides.
    chosen, run = max(
        runs, key=lambda one: pvalue(combined(one[1].outcomes, spec)[1]), default=(None, unresampled)
    )
    outcome, totals = combined(run.outcomes, spec)
    if carriers := tested_carriers(design, hypothesis):
        totals = _with_unflipped(totals, unflipped_share(carriers))

    p, r_k, df, steps = pvalue(totals), outcome.scale.r_k, outcome.df, None
    asymptotic = float(chdtrc(df, r_k * totals[0])) if df else 1.0
    if spec.several_scales:
        asymptotic = float("nan")  # one scale's chi-square does not allow for the search
        rows = [(one.scale.bandwidth, one.totals[0], pvalue(one.totals)) for one in run.outcomes]
        steps = pd.DataFrame(rows, columns=["bandwidth", "statistic", "pvalue"])
    if spec.multiscale:
        r_k = df = float("nan")

    change = pd.DataFrame(columns=COLUMNS).rename_axis("term")
    if procedure.contrasts and run.scores is not None:
        change = procedure.contrasts.table(run.scores, run.covariance, rejected=p <= LEVEL)
    estimates, null_curves = _null_summary(model, hypothesis, null)
    return SelrResult(
        bandwidth=outcome.scale.bandwidth,
        weighted=model.weighted,
        rows_used=design.total,
        rows_dropped=design.dropped,
        notes=(
            *hypothesis.notes,
            *_notes(null, spec, outcome, run),
        ),
        checks=tuple(window_checks(outcome.scale, outcome.observed, spec.several_scales)),
        statistic=float(totals[0]),
        pvalue=p,
        pvalue_asymptotic=asymptotic,
        scale=r_k,
        df=df,
        null_statistics=totals[1:],
        null_hypothesis=model.g._assumption if spec.null is None else hypothesis.describe(),
        hypothesis=hypothesis.labels,
        estimates=estimates,
        null_curves=null_curves,
        local=_local_table(design, outcome),
        ladder=steps,
        change=change,
        event=design.event,
        bootstrap=chosen,
        _other_schemes=tuple(dict.fromkeys(name for name, _ in runs if name != chosen)),
        _crossed=bool(design.crossed),
        _subtracted=null.subtracted,
        _score_bound=outcome.scale.sieve.variances is not None,
        _approximated=bool(run.shortcuts or run.unsolved),
    )


def _with_unflipped(totals: Array, share: float) -> Array:
    """Resamples whose clusters all keep one sign repeat the data, though refitting can leave them just short.

    So that share of the resamples, the largest, count as ties.
    """
    largest = 1 + np.argsort(-totals[1:])[: int((len(totals) - 1) * share)]
    raised = totals.copy()
    raised[largest] = np.maximum(totals[largest], totals[0])
    return raised


def _notes(null: NullFit, spec: Spec, outcome: ScaleStatistics, run: Resampled) -> list[str]:
    notes = []
    if run.shortcuts:
        windows = sum(len(one.scale.rows) for one in run.outcomes)
        notes.append(
            f"In {run.shortcuts} of {windows} windows, rows are so many that resamples used the likelihood "
            "ratio's quadratic form. The data's statistic did not."
        )
    if run.unsolved:
        notes.append(
            f"In {run.unsolved:,} of {spec.resamples:,} resamples a quadratic approximation stood in for the "
            "likelihood ratio, where its measured error was too small to matter."
        )
    if run.unconverged:
        notes.append(
            f"In {run.unconverged:,} of {spec.resamples:,} resamples, the solver did not converge in some "
            "window. That can only raise the p-value."
        )
    if null.narrowed:
        notes.append("The free curves bend faster than the bandwidth, and were fitted with a narrower one.")
    if outcome.scale.level_parameters is None and (reduced := int(outcome.observed.reduced.sum())):
        notes.append(
            f"{reduced} of {len(outcome.scale.rows)} windows are singular (U is also in X, a category is "
            "absent or all but absent nearby, or U is tied). Each was reduced to what it can identify."
        )
    if bounded := int(outcome.observed.bounded.sum()):
        notes.append(
            f"In {bounded} of {len(outcome.scale.rows)} windows, few events made the likelihood ratio "
            "more than twice the score statistic. It was held to that, in the resamples too."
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
    at = design.grid(201)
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


def _local_table(design: Design, outcome: ScaleStatistics) -> pd.DataFrame:
    values, resampled = outcome.observed.values[0], outcome.resampled
    mean = envelope = simultaneous = np.full(len(values), np.nan)
    if len(resampled):
        resampled = np.minimum(resampled, 1e300)
        mean, envelope = resampled.mean(axis=0), np.quantile(resampled, 0.95, axis=0)
        excess = np.divide(
            resampled, envelope, out=np.zeros_like(resampled), where=envelope > 1e-3 / design.total
        )
        simultaneous = np.minimum(
            envelope * max(1, np.quantile(excess.max(axis=1), 0.95)), outcome.scale.sieve.cap
        )
    gap = np.where(outcome.observed.thin, np.nan, 0)
    columns = {
        "contribution": values + gap,
        "weight": outcome.scale.rows,
        "null_mean": mean + gap,
        "envelope": envelope + gap,
        "simultaneous_envelope": simultaneous + gap,
        "capped": values >= outcome.scale.sieve.cap,
        "rows": outcome.scale.rows,
    }
    table = pd.DataFrame(columns, index=design.from_axis(outcome.scale.sieve.centres))
    if outcome.scale.line_df is None:
        return table
    # The straight line's one window speaks for both ends alike.
    ends = table.iloc[[0, 0]].set_axis(design.from_axis(np.array(outcome.scale.extent)))
    return ends.assign(weight=ends["weight"] / 2, rows=ends["rows"] / 2)
