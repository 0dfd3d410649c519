"""The dashboard's current analysis, as the scenario of a power study."""

from typing import Any

from selr_core._analysis.analysis import Analysis
from selr_core._analysis.runs import arguments
from selr_core._api.curves import fit
from selr_core._errors import InputError
from selr_core._model.spec import Spec
from selr_core._report.wording import joined
from selr_core._studies.fitted import FittedScenario, scenario_from_fit
from selr_core._studies.inputs import study_spec
from selr_core._types import Progress

_KEPT = {
    "controls": "adjustments",
    "curved": "bends",
    "fixed_effects": "fixed effects",
    "sample_weights": "sampling weights",
    "exposure": "exposure",
    "period": "cycle",
}


def fitted_population(analysis: Analysis, progress: Progress) -> tuple[FittedScenario, Spec, str]:
    """The scenario, the way to test its samples, and one line of plain text that describes both."""
    if analysis.test != "coefficients":
        raise InputError("Power needs a question about the curves. Choose one on the Test page.")
    keywords: dict[str, Any] = arguments(fit, analysis) | {"resamples": 0}
    fitted = fit(analysis.frame(), **keywords, progress=progress)
    scenario, spec = scenario_from_fit(fitted, analysis.hypothesis), fitted._spec
    width = (
        spec.bandwidth if spec.bandwidth_rule == "adaptive" or spec.bandwidth is None else fitted.bandwidth
    )
    shared = {name: getattr(spec, name) for name in ("g", "kernel", "family")}
    method = study_spec(analysis.hypothesis, bandwidth=width, weighting=analysis.weighting, **shared)
    null = ", ".join(
        f"the curve of {term} is {rule}" for term, rule in analysis.hypothesis.items() if rule != "free"
    )
    bandwidths: dict[object, str] = {
        None: "its automatic bandwidth",
        "adaptive": "the scale where the change stands out most",
    }
    kept = [words for name, words in _KEPT.items() if getattr(spec, name)]
    description = (
        f"Samples like '{analysis.source.title}' ({scenario.n:,} rows): {analysis.y} along {analysis.u}. "
        f"Null hypothesis: {null}. It holds at effect size 0, and 1 is the change as fitted. Each sample "
        f"is tested over all of {analysis.u}, at {bandwidths.get(width) or f'bandwidth {width:.4g}'}"
        f"{f', with your {joined(kept)}' if kept else ''}."
    )
    if ratio := spec.family_kind.ratio:
        description += f" Outcomes are drawn anew, and the question is about the {ratio}."
    return scenario, method, description
