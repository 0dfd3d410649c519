"""What the residuals show: outliers, skewness and dependence."""

import numpy as np

from selr_core._bootstrap.chooser import skewness, window_rows
from selr_core._diagnostics.dependence import dependence_checks, dependence_notes
from selr_core._diagnostics.residual_pattern import term_loads
from selr_core._model.model import Model
from selr_core._model.result import Check

_LEVEL = 0.05
# Squared skewness over a window's rows for each term. The skewed designs that reject too often lie above it.
_SKEW_LIMIT = 0.03
# An outlier lies this many standard deviations out, and this far past the largest of n normal errors.
_FAR, _PAST_LARGEST = 5, 1.5
_MOST = 0.5  # of an estimate's variance. Outliers with more could hide a change, or make one
_IMBALANCE = 2  # standard errors between the numbers of positive and negative residuals


def model_notes(model: Model) -> list[str]:
    design, notes = model.design, list(model.design.notes)
    if model.weighted:
        notes.append(f"The noise changes along '{design.u_name}', so noisier rows were given less weight.")
    elif model.spec.weighting == "variance" and model.g._raw:
        notes.append("Rows were not weighted by their noise, since your own G is written for raw residuals.")
    if design.weights is not None and model.spec.sample_weights is not None:
        effective = design.n**2 / np.square(design.weights * design.dilution).sum()
        notes.append(f"With their sampling weights, the rows count as about {effective:,.0f} equal ones.")
    return notes + dependence_notes(model)


def residual_checks(model: Model, columns: list[int]) -> list[Check]:
    """A check is decisive if it bears on the terms in these `columns` of X."""
    design, checks = model.design, []
    errors, loads = model.pilot.errors, term_loads(model, columns)
    scores = errors / model.spread(errors)
    far = np.flatnonzero(np.abs(scores) > max(_FAR, np.sqrt(2 * np.log(design.total)) + _PAST_LARGEST))
    # A rare event, or a large count, lies far out without being an error.
    if len(far) and not (model.g._bounded or model.family.linked or design.event):
        worst = far[np.argmax(np.abs(scores[far]))]
        others = f", the farthest of {len(far):,} that lie far out" if len(far) > 1 else ""
        parts = np.square(loads * errors * design.dilution)
        checks.append(
            Check(
                "outliers",
                f"In row {design.row_numbers[worst]:,}, '{design.y_name}' is {design.y[worst]:g}, which lies "
                f"{abs(scores[worst]):.0f} standard deviations from the fit{others}.",
                "Check for typing errors and missing-value codes, or use the robust fit.",
                decisive=bool((parts[:, far].sum(axis=1) > _MOST * parts.sum(axis=1)).any()),
                _rival=model.spec.null is not None,
            )
        )
    return [*checks, *dependence_checks(model, scores, loads)]


def error_skewness(model: Model) -> float:
    """0 unless the errors are clearly skewed."""
    errors = model.pilot.errors
    scores = errors / model.spread(errors)
    # One outlier makes skewness too, but only a skewed law puts most rows on the other side.
    imbalance = -np.sign(skewness(scores)) * np.sign(scores).sum() / np.sqrt(len(scores))
    return skewness(scores) if imbalance >= _IMBALANCE else 0.0


def skew_checks(model: Model, skewness: float, bandwidth: float, pvalue: float) -> list[Check]:
    """A sample understates skewness, which matters when a rejection is not overwhelming."""
    design = model.design
    if not _LEVEL / 10 < pvalue <= _LEVEL or skewness**2 < _SKEW_LIMIT * window_rows(model, bandwidth):
        return []
    remedy = f"analyse the logarithm of '{design.y_name}'" if design.y.min() > 0 else "collect more rows"
    return [
        Check(
            "skewed",
            f"The noise is very lopsided (skewness {skewness:.1f}), as with costs. In a sample of this "
            "size, the p-value can then be somewhat too small.",
            f"Treat the evidence as weaker than stated, or {remedy}.",
            decisive=pvalue > _LEVEL / 2,  # no design that was tried rejects twice as often as it should
        )
    ]
