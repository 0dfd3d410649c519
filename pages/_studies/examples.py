"""Ready-made studies. The first of each set is what its page opens on."""

from dataclasses import replace

from selr_core import Scenario
from selr_core._analysis.study_settings import StudySettings
from selr_core._studies.scenario import PAPER_WAVE

_TREATMENT = Scenario(coefficients={"Intercept": "sin(2*pi*u)", "x": "1+r*cos(2*pi*u)"})
_TRIAL = replace(_TREATMENT, binary=("x",))

NULL_EXAMPLES = {
    "Noise that grows along U": StudySettings(compare=("1 + 100*u^2", "exp(12*u)")),
    "Heavy tails, skew and outliers": StudySettings(compare=("t", "skewed", "contaminated")),
    "A constant effect, with noise that depends on X": StudySettings(
        scenario=_TREATMENT, null={"x": "constant"}, compare=("0.2 + x^2",), replications=500
    ),
    "Goodness of fit: are the errors symmetric?": StudySettings(
        statistic="fit", g="symmetry", compare=("1 + 100*u^2", "t"), replications=300
    ),
}

POWER_EXAMPLES = {
    "Noise that grows along U, where SELR wins": StudySettings(
        scenario=Scenario(variance="1 + 100*u^2"), r=6.0, replications=500
    ),
    "Few rows, even noise and a wavy effect, where the F-type test wins": StudySettings(
        scenario=Scenario(100, {"Intercept": PAPER_WAVE}), bandwidth=0.36, r=1.2, replications=500
    ),
    "An effect of X that changes along U": StudySettings(
        scenario=_TREATMENT, null={"x": "constant"}, r=0.6, replications=300
    ),
    "How many rows does a trial with a yes-or-no treatment need?": StudySettings(
        scenario=_TRIAL,
        null={"x": "constant"},
        along="n",
        r=0.6,
        replications=200,
    ),
}
