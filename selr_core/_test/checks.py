"""Checks on a test's own windows, resamples and scales."""

import numpy as np

from selr_core._likelihood.statistic import Contributions
from selr_core._model.result import Check, unconverged_check
from selr_core._test.result import SelrResult
from selr_core._test.scales import Scale

_LEVEL = 0.05


def window_checks(scale: Scale, found: Contributions, several_scales: bool) -> list[Check]:
    checks, total = [], len(scale.rows)
    if found.thin.any():
        share = scale.rows[found.thin].sum() / scale.rows.sum()
        remedy = "Claim nothing about them." if several_scales else "Widen the bandwidth to include them."
        checks.append(
            Check(
                "thin",
                f"{found.thin.sum()} of {total} windows, with {_percent(share)} of the rows, were too "
                "thin and were left out. The test says nothing about those stretches.",
                remedy if scale.level_parameters is None else "Merge small levels.",
            )
        )
    if capped := int((found.values[0] >= scale.sieve.cap).sum()):
        checks.append(
            Check(
                "capped",
                f"{capped} of {total} windows were capped at {scale.sieve.cap:g}: the null lies outside "
                "their convex hull, or nearly so. That happens with a strong effect or with sparse data.",
                "The bootstrap p-value allows for the cap; ignore the asymptotic one. A wider bandwidth "
                "helps with sparse data.",
            )
        )
    if unconverged := int(found.unconverged.sum()):
        checks.append(
            unconverged_check(f"{unconverged} of {total} windows", "which may overstate the statistic")
        )
    return checks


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
            decisive=True,
        )
    ]


def bandwidth_check(multiscale: SelrResult, level: float = _LEVEL) -> Check | None:
    """Whether the scales of a multi-scale test disagree about the verdict."""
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
        decisive=True,
    )


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"
