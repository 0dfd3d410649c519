"""From checked settings to a test's result: the statistic, its bootstrap distribution and its p-values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from selr_core._inference import diagnostics
from selr_core._inference.procedure import Procedure
from selr_core._inference.results import SelrResult
from selr_core._inference.rungs import Rung, pvalue
from selr_core._likelihood.kernels import kernel_constants
from selr_core._likelihood.statistic import Contributions
from selr_core._model.design import Design
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.null_fit import NullFit
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress


@dataclass(frozen=True)
class _Outcome:
    rung: Rung
    observed: Contributions
    resampled: Array

    @property
    def totals(self) -> Array:
        """The data's statistic, and then each resample's."""
        totals = np.concatenate([self.observed.values, self.resampled]) @ self.rung.weights
        # Resamples are solved less precisely, which must not break a tie such as one with unflipped signs.
        return np.where(np.isclose(totals, totals[0], rtol=1e-3, atol=1e-9), totals[0], totals)

    @property
    def df(self) -> float:
        return self.rung.asymptotic_df(self.observed.thin)


def calibrate(design: Design, spec: Spec, progress: Progress | None) -> SelrResult:
    procedure = Procedure(design, spec)
    model, hypothesis, null = procedure.model, procedure.hypothesis, procedure.null
    if progress:
        progress(0)
    observed = procedure.observe()
    resampled = procedure.bootstrap([rung for rung, _ in observed], progress)
    outcomes = [
        _Outcome(rung, found, values) for (rung, found), values in zip(observed, resampled, strict=True)
    ]

    scale, steps = kernel_constants(spec.kernel).r_k, None
    if spec.multiscale:
        standardised = np.array([_standardise(outcome, scale) for outcome in outcomes])
        outcome, totals = outcomes[np.argmax(standardised[:, 0])], standardised.max(axis=0)
        scale = df = asymptotic = float("nan")
        steps = pd.DataFrame(
            [(o.rung.sieve.bandwidth, o.totals[0], pvalue(o.totals[0], o.totals[1:])) for o in outcomes],
            columns=["bandwidth", "statistic", "pvalue"],
        )
    else:
        outcome = outcomes[0]
        totals, df = outcome.totals, outcome.df
        asymptotic = float(chdtrc(df, scale * totals[0])) if df else 1.0
    p = pvalue(totals[0], totals[1:])

    checks = (
        *diagnostics.window_checks(outcome.rung, outcome.observed),
        *diagnostics.residual_checks(model),
        *diagnostics.skew_checks(model, outcome.rung.sieve.bandwidth, p),
        *diagnostics.resample_checks(p, spec.resamples),
    )
    estimates, null_curves = _null_summary(design, hypothesis, null)
    return SelrResult(
        bandwidth=outcome.rung.sieve.bandwidth,
        weighted=model.weighted,
        rows_used=design.n,
        rows_dropped=design.dropped,
        notes=(*diagnostics.model_notes(model), *hypothesis.notes, *_notes(null, spec, outcome)),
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
    )


def _standardise(outcome: _Outcome, scale: float) -> Array:
    """Section 3.4's standardised statistic. The data join the resamples, so that all are treated alike."""
    totals = outcome.totals
    if len(totals) == 1:
        return (scale * totals - outcome.df) / np.sqrt(2 * outcome.df or 1)
    # On the cube-root scale a chi-square is close to normal, so no rung wins by its longer tail.
    roots = np.cbrt(totals)
    return (roots - roots.mean()) / (roots.std() or 1)


def _notes(null: NullFit, spec: Spec, outcome: _Outcome) -> list[str]:
    notes = []
    if reduced := int(outcome.observed.reduced.sum()):
        notes.append(
            f"{reduced} of {len(outcome.rung.weights)} windows are singular (U is also in X, a category is "
            "absent or all but absent nearby, or U is tied). Each was reduced to what it can identify."
        )
    if not null.unique:
        notes.append(
            "The data do not determine every parameter of the null. The test holds; the estimates do not."
        )
    if spec.bandwidth_rule == "cv":
        notes.append("The bandwidth was cross-validated on these data, which the p-value does not allow for.")
    return notes


def _null_summary(
    design: Design, hypothesis: Hypothesis, null: NullFit
) -> tuple[dict[str, dict[str, float]], pd.DataFrame]:
    at = np.linspace(design.u[0], design.u[-1], 201)
    estimates, curves = {}, {}
    for term, values in zip(hypothesis.restricted, null.parameters, strict=True):
        name = design.terms[term.column]
        curves[name] = term.curve(at, values)
        if term.parameters:
            estimates[name] = dict(zip(term.parameters, values.tolist(), strict=True))
    return estimates, pd.DataFrame(curves, index=design.from_axis(at))


def _local_table(design: Design, outcome: _Outcome) -> pd.DataFrame:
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
    }
    return pd.DataFrame(columns, index=design.from_axis(outcome.rung.sieve.centres))
