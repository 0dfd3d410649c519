"""What one click can do about a check."""

from typing import Any

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis
from selr_core._analysis.proposals import is_yes_no
from selr_core._diagnostics.rivals import variant
from selr_core._model.result import Check
from selr_core._report.text.rivals import adoption

_BANDWIDTH_STEP = 1.5  # enough to see, and a second click is cheap


def remedy(analysis: Analysis, check: Check) -> tuple[str, dict[str, Any]] | None:
    """A button's label and the changes that it makes, if any would help."""
    one_width = not analysis.spec().several_scales
    match check.code:
        case "thin" | "unidentified" | "unconverged" | "separation" if one_width:
            if (width := runs.run_width(analysis)) < runs.run_guide(analysis).largest:
                return "Widen the bandwidth", _by_hand(width * _BANDWIDTH_STEP)
        case "oversmoothed" if one_width:
            if (width := runs.run_width(analysis) / _BANDWIDTH_STEP) >= runs.run_guide(analysis).smallest:
                return "Narrow the bandwidth", _by_hand(width)
        case "outliers" if analysis.test == "moments" or analysis.family != "gaussian":
            return None
        case "near_level":
            used = len(runs.run_test(analysis).null_statistics)
            if (more := runs.more_resamples(used)) > used:
                return f"Use {more:,} resamples", {"resamples": more}
        case "bandwidth":
            return "Use multi-scale", {"bandwidth_method": "multiscale", "bandwidth": None}
    changes = variant(check, analysis, is_yes_no(analysis))
    return None if changes is None else (adoption(check, runs.model_names(analysis)), changes)


def _by_hand(width: float) -> dict[str, Any]:
    return {"bandwidth_method": "manual", "bandwidth": float(f"{width:.2g}")}
