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
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.hypothesis import Hypothesis
from selr_core._model.model import Model
from selr_core._model.null_fit import NullFit
from selr_core._model.parameters import ParametricPart
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress, part_of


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
    rungs, scale = [rung for rung, _ in observed], kernel_constants(spec.kernel).r_k
    draws, verdicts = procedure.draws() if spec.resamples else [], []
    for number, draw in enumerate(draws or [None]):
        resampled = [np.zeros((0, len(rung.weights))) for rung in rungs]
        if draw:
            resampled = procedure.bootstrap(rungs, *draw, part_of(progress, number, len(draws)))
        outcomes = [_Outcome(*pair, values) for pair, values in zip(observed, resampled, strict=True)]
        verdicts.append((outcomes, *_combined(outcomes, spec)))
    # The more cautious way of resampling decides.
    pvalues = [pvalue(totals[0], totals[1:]) for _, _, totals in verdicts]
    chosen = int(np.argmax(pvalues))
    (outcomes, outcome, totals), p = verdicts[chosen], pvalues[chosen]

    df, steps = outcome.df, None
    asymptotic = float(chdtrc(df, scale * totals[0])) if df else 1.0
    if spec.multiscale:
        scale = df = asymptotic = float("nan")
        steps = pd.DataFrame(
            [(o.rung.sieve.bandwidth, o.totals[0], pvalue(o.totals[0], o.totals[1:])) for o in outcomes],
            columns=["bandwidth", "statistic", "pvalue"],
        )

    checks = (
        *diagnostics.window_checks(outcome.rung, outcome.observed),
        *diagnostics.residual_checks(model),
        *(() if procedure.law else diagnostics.skew_checks(model, outcome.rung.sieve.bandwidth, p)),
        *diagnostics.resample_checks(p, spec.resamples),
    )
    estimates, null_curves = _null_summary(model, hypothesis, null)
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
        event=design.event,
        _draw=chosen,
    )


def _combined(outcomes: list[_Outcome], spec: Spec) -> tuple[_Outcome, Array]:
    """The rung that stands out most, and the test's statistic for the data and then each resample."""
    if not spec.multiscale:
        return outcomes[0], outcomes[0].totals
    standardised = np.array([_standardise(one, kernel_constants(spec.kernel).r_k) for one in outcomes])
    return outcomes[np.argmax(standardised[:, 0])], standardised.max(axis=0)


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
