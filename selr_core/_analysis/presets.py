"""Ready-made simulations, each with its question and its studies. The first is what Simulate opens on."""

from dataclasses import replace
from typing import Any, cast

from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.study_options import StudyOptions
from selr_core._studies.scenario import PAPER_WAVE, Scenario

_WAVE = Scenario(300, {"Intercept": "sin(2*pi*u)", "x": "1+r*cos(2*pi*u)"})
_TRIAL = Scenario(200, {"Intercept": "sin(2*pi*u)", "treated": "1+r*(u-0.5)"}, binary=("treated",))
_EVENTS = replace(
    _TRIAL, n=400, coefficients={"Intercept": "u-1", "treated": "1+r*(u-0.5)"}, family="binomial"
)
_COUNTS = Scenario(200, {"Intercept": "1+u", "x": "0.3+r*(u-0.5)"}, family="poisson", dispersion=0.5)
_THE_PAPERS: dict[str, Any] = {
    "null": {"Intercept": "zero"},
    "bandwidth_method": "automatic",
    "weighting": "none",
}


def _preset(
    scenario: Scenario, r: float, compare: tuple[str, ...] = (), along: str | None = None, **settings: Any
) -> Analysis:
    study = StudyOptions(compare=compare, along=along)
    return replace(Analysis.start(SimulationSource(scenario, r=r)), study=study, **settings)


PRESETS = {
    "An effect that changes": _preset(_WAVE, 0.4),
    "The same, with uneven noise": _preset(replace(_WAVE, variance="0.2 + x^2"), 0.5, ("1", "1 + 100*u^2")),
    "A trial: how many rows?": _preset(_TRIAL, 1.5, along="n"),
    "An odds ratio that changes": _preset(_EVENTS, 3.0),
    "A rate ratio that changes": _preset(_COUNTS, 0.75, ("0", "2")),
    "The paper's line: SELR wins": _preset(
        Scenario(variance="1 + 100*u^2"), 4.0, ("1", "exp(12*u)"), **_THE_PAPERS
    ),
    "The paper's waves: the F-type test wins": _preset(
        Scenario(100, {"Intercept": PAPER_WAVE}),
        0.75,
        **_THE_PAPERS,
    ).changed(bandwidth_method="manual", bandwidth=0.36),
    "Heavy tails, skew and outliers": _preset(
        Scenario(errors="t"), 1.0, ("normal", "skewed", "contaminated"), **_THE_PAPERS
    ),
    "Are the errors symmetric?": _preset(
        Scenario(), 1.0, ("1 + 100*u^2", "t"), test="symmetry", bandwidth_method="automatic"
    ),
}


def preset(name: str) -> Analysis:
    """A copy, since a source holds what its session has computed."""
    return replace(PRESETS[name], source=replace(cast(SimulationSource, PRESETS[name].source)))
