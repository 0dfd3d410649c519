"""Checks that speak up only when something weakens a result."""

import numpy as np

from selr_core._data.wording import count
from selr_core._inference.aids import BandwidthGuide
from selr_core._inference.dependence_checks import dependence_checks
from selr_core._inference.results import Check, SelrResult
from selr_core._inference.rungs import Rung
from selr_core._likelihood.statistic import Contributions
from selr_core._model.dependence import dependence_of
from selr_core._model.design import Design
from selr_core._model.lopsided import error_skewness, window_rows
from selr_core._model.model import Model

_LEVEL = 0.05
# Squared skewness over a window's rows for each term. The skewed designs that reject too often lie above it.
_SKEW_LIMIT = 0.03
# An outlier lies this many standard deviations out, and this far past the largest of n normal errors.
_FAR, _PAST_LARGEST = 5, 1.5


def no_window(design: Design, bandwidth: float, guide: BandwidthGuide) -> str:
    remedy = (
        f"Widen it to about {guide.automatic:.3g}, or leave it automatic."
        if bandwidth < 0.99 * guide.automatic
        else "Add rows, use fewer terms or a simpler G, widen the bandwidth, or move to where the data lie."
    )
    return (
        f"At the bandwidth {bandwidth:.3g}, no window along '{design.u_name}' holds enough rows for "
        f"{count(len(design.terms), 'term')}. {remedy}"
    )


def model_notes(model: Model) -> list[str]:
    design, notes = model.design, list(model.design.notes)
    if model.weighted:
        notes.append(f"The noise changes along '{design.u_name}', so noisier rows were given less weight.")
    elif model.spec.weighting == "variance" and model.g._raw:
        notes.append("Rows were not weighted by their noise, since your own G is written for raw residuals.")
    if design.weights is not None:
        effective = design.n**2 / np.square(design.weights).sum()
        notes.append(f"With their sampling weights, the rows count as about {effective:,.0f} equal ones.")
    return notes + dependence_of(model).notes()


def window_checks(rung: Rung, found: Contributions) -> list[Check]:
    checks, total = [], len(rung.weights)
    if found.thin.any():
        share = rung.rows[found.thin].sum() / rung.rows.sum()
        checks.append(
            Check(
                "thin",
                f"{found.thin.sum()} of {total} windows, with {_percent(share)} of the rows, were too "
                "thin and were left out. The test says nothing about those stretches.",
                "Widen the bandwidth to include them.",
            )
        )
    if capped := int((found.values[0] >= rung.sieve.cap).sum()):
        checks.append(
            Check(
                "capped",
                f"{capped} of {total} windows were capped at {rung.sieve.cap:g}: the null lies outside their "
                "convex hull, or nearly so. That happens with a strong effect or with sparse data.",
                "The bootstrap p-value allows for the cap; ignore the asymptotic one. A wider bandwidth "
                "helps with sparse data.",
            )
        )
    if unconverged := int(found.unconverged.sum()):
        checks.append(
            unconverged_check(f"{unconverged} of {total} windows", "which may overstate the statistic")
        )
    return checks


def unconverged_check(where: str, consequence: str) -> Check:
    message = f"The solver did not converge in {where}, {consequence}."
    return Check("unconverged", message, "Widen the bandwidth, or use a smoother G with fewer parts.")


def residual_checks(model: Model) -> list[Check]:
    design, checks = model.design, []
    errors = model.pilot.errors
    scores = errors / model.spread(errors)
    far = np.flatnonzero(np.abs(scores) > max(_FAR, np.sqrt(2 * np.log(design.n)) + _PAST_LARGEST))
    # A rare event, or a large count, lies far out without being an error.
    if len(far) and not (model.g._bounded or model.family.linked or design.event):
        worst = far[np.argmax(np.abs(scores[far]))]
        others = f", the farthest of {len(far):,} that lie far out" if len(far) > 1 else ""
        checks.append(
            Check(
                "outliers",
                f"Row {design.row_numbers[worst]:,} lies {abs(scores[worst]):.0f} standard deviations from "
                f"the fit{others}.",
                "Check for typing errors and missing-value codes, or use the robust fit.",
            )
        )
    return [*checks, *dependence_checks(model, scores)]


def skew_checks(model: Model, bandwidth: float, pvalue: float) -> list[Check]:
    """A sample understates lopsided noise, which matters when a rejection is not overwhelming."""
    if not model.g._linear or not _LEVEL / 10 < pvalue <= _LEVEL:
        return []
    design, skewness = model.design, error_skewness(model)
    if skewness**2 < _SKEW_LIMIT * window_rows(model, bandwidth):
        return []
    remedy = f"analyse the logarithm of '{design.y_name}'" if design.y.min() > 0 else "collect more rows"
    return [
        Check(
            "skewed",
            f"The noise is very lopsided (skewness {skewness:.1f}), as with costs. In a sample of this "
            "size, the p-value can then be somewhat too small.",
            f"Treat the evidence as weaker than stated, or {remedy}.",
        )
    ]


def resample_checks(pvalue: float, resamples: int, level: float = _LEVEL) -> list[Check]:
    if not resamples:
        return []
    if 1 / (1 + resamples) <= level and abs(pvalue - level) > 2 * np.sqrt(level * (1 - level) / resamples):
        return []
    return [
        Check(
            "near_level",
            f"With {resamples:,} resamples, the p-value {pvalue:.3g} could fall on either side of {level:g}.",
            "Use more resamples.",
        )
    ]


def bandwidth_check(multiscale: SelrResult, level: float = _LEVEL) -> Check | None:
    """Whether the rungs of a multi-scale test disagree about the verdict."""
    assert multiscale.ladder is not None
    pvalues = multiscale.ladder["pvalue"]
    if not pvalues.min() <= level < pvalues.max():
        return None
    return Check(
        "bandwidth",
        f"The verdict depends on the bandwidth: the p-value runs from {pvalues.min():.3g} to "
        f"{pvalues.max():.3g}.",
        f"Picking the smallest is not a test. The multi-scale test allows for trying them all, and gives "
        f"{multiscale.pvalue:.3g}.",
    )


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"
