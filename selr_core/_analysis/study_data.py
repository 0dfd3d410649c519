"""The dashboard's current analysis, as the scenario of a power study."""

from selr_core._analysis.analysis import Analysis
from selr_core._analysis.runs import arguments
from selr_core._errors import InputError
from selr_core._inference.curves import fit
from selr_core._model.spec import Spec
from selr_core._studies.fitted import FittedScenario, scenario_from_fit
from selr_core._studies.inputs import study_spec
from selr_core._types import Progress


def fitted_population(analysis: Analysis, progress: Progress) -> tuple[FittedScenario, Spec, str]:
    """The scenario, the way to test its samples, and one line of plain text that describes both."""
    if analysis.test != "coefficients":
        raise InputError("Power needs a question about the curves. Choose one on the Test page.")
    fitted = fit(analysis.frame(), **arguments(fit, analysis) | {"resamples": 0}, progress=progress)
    scenario, automatic = scenario_from_fit(fitted, analysis.hypothesis), fitted._spec.bandwidth is None
    smoothing = {"kernel": analysis.kernel, "bandwidth": None if automatic else fitted.bandwidth}
    method = study_spec(analysis.hypothesis, g=fitted._spec.g, weighting=analysis.weighting, **smoothing)
    null = ", ".join(f"{term} is {rule}" for term, rule in analysis.hypothesis.items() if rule != "free")
    bandwidth = "its automatic bandwidth" if automatic else f"bandwidth {fitted.bandwidth:.4g}"
    description = (
        f"Samples like '{analysis.source.title}' ({scenario.n:,} rows): {analysis.y} along {analysis.u}. "
        f"Null hypothesis: {null}. It holds at effect size 0, and 1 is the effect as fitted. Each sample "
        f"is tested over all of {analysis.u}, at {bandwidth}."
    )
    return scenario, method, description
