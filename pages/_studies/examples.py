"""Ready-made studies. The first of each set is what its page opens on."""

from dataclasses import replace

from selr_core import Scenario
from selr_core._analysis.study_settings import StudySettings
from selr_core._studies.scenario import PAPER_WAVE

_EFFECT = Scenario(coefficients={"Intercept": "sin(2*pi*u)", "x": "1+r*cos(2*pi*u)"})
_TRIAL = Scenario(coefficients={"Intercept": "sin(2*pi*u)", "treated": "1+r*(u-0.5)"}, binary=("treated",))
_EVENTS = Scenario(
    400, {"Intercept": "u-1", "treated": "1+r*(u-0.5)"}, binary=("treated",), family="binomial"
)
_COUNTS = Scenario(coefficients={"Intercept": "1+u", "x": "0.3+r*(u-0.5)"}, family="poisson")
_CONSTANT = StudySettings(scenario=_EFFECT, null={"x": "constant"}, replications=300)

NULL_EXAMPLES = {
    "A steady effect of X, with uneven noise": replace(
        _CONSTANT, compare=("1 + 100*u^2", "0.2 + x^2"), replications=500
    ),
    "A steady odds ratio": replace(_CONSTANT, scenario=_EVENTS, null={"treated": "constant"}),
    "A steady rate ratio, with overdispersed counts": replace(
        _CONSTANT, scenario=_COUNTS, compare=("0.5", "2")
    ),
    "The paper's: one curve, with noise that grows along U": StudySettings(
        compare=("1 + 100*u^2", "exp(12*u)")
    ),
    "One curve, with heavy tails, skew and outliers": StudySettings(compare=("t", "skewed", "contaminated")),
    "Goodness of fit: are the errors symmetric?": StudySettings(
        statistic="fit", g="symmetry", compare=("1 + 100*u^2", "t"), replications=300
    ),
}

POWER_EXAMPLES = {
    "An effect of X that changes along U": replace(_CONSTANT, r=0.6, replications=200),
    "How many rows does a trial need?": StudySettings(
        scenario=_TRIAL, null={"treated": "constant"}, along="n", r=1.5, replications=200
    ),
    "An odds ratio that changes": StudySettings(
        scenario=_EVENTS, null={"treated": "constant"}, r=4.8, replications=100
    ),
    "A rate ratio that changes, with overdispersed counts": replace(
        _CONSTANT, scenario=replace(_COUNTS, dispersion=0.5), r=1.2, replications=100
    ),
    "The paper's line, with growing noise: SELR wins": StudySettings(
        scenario=Scenario(variance="1 + 100*u^2"), r=6.0, replications=500
    ),
    "The paper's waves, with few rows and even noise: the F-type test wins": StudySettings(
        scenario=Scenario(100, {"Intercept": PAPER_WAVE}), bandwidth=0.36, r=1.2, replications=500
    ),
}
