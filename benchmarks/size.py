"""How often a true null is rejected at the 5% level."""

from dataclasses import replace
from functools import partial

import selr_core as selr
from benchmarks import grouped
from benchmarks import larger_models as larger
from benchmarks.simulation import Case, Design, report

CURVE, LINE = {"x": [], "null": "zero"}, {"x": [], "null": "linear"}
UNWEIGHTED = {"weighting": "none"}
SERIAL = {"dependence": "serial"}
LOGIT, RATES = {"family": "binomial"}, {"family": "poisson", "exposure": "years"}
CLUSTERED, WITHIN = {"cluster": "group"}, {"fixed_effects": ["group"]}
CROSSED = {"cluster": ["subject", "item"]}
MANY, ADAPTIVE = Design(n=10_000), {"bandwidth": "adaptive"}

CASES = {
    "variance 1": Case(),
    "variance 1 + 100 u^2": Case(Design(variance="1+100*u^2")),
    "variance 0.2 + x^2": Case(Design(variance="0.2+x^2")),
    "sd exp(3u)": Case(Design(variance="exp(6*u)")),
    "t3 errors": Case(Design(errors="t3")),
    "exponential errors": Case(Design(errors="exponential")),
    "lognormal errors": Case(Design(errors="lognormal")),
    "unweighted, sd exp(3u)": Case(Design(variance="exp(6*u)"), UNWEIGHTED),
    "x rises with u": Case(Design(drift=4)),
    "small noise, variance 0.01": Case(Design(variance="0.01")),
    "small noise, x rises with u": Case(Design(variance="0.04", drift=4)),
    "lognormal U": Case(Design(u_law="lognormal")),
    "x is a category of 8% of rows": Case(Design(share=0.08)),
    "U is six doses": Case(Design(u_law="doses")),
    "0/1 outcome, about 45% ones": Case(Design(intercept="0.15+0.4*u", slope="0.2", share=0.5, events=True)),
    "G robust": Case(arguments={"g": "robust"}),
    "G median": Case(arguments={"g": "median"}),
    "G quantile 0.8": Case(arguments={"g": selr.Quantile(0.8)}),
    "G symmetry": Case(arguments={"g": "symmetry"}),
    "G zero skew": Case(arguments={"g": "zero_skew"}),
    "multi-scale": Case(arguments={"bandwidth": "multiscale"}),
    "null a*exp(b*u)": Case(Design(slope="0.5*exp(1.5*u)"), {"null": {"x": "a*exp(b*u)"}}),
    "moment test, n = 300": Case(Design(n=300), moments=True),
    "50 clusters, n = 300": Case(Design(n=300, clusters=50), {"cluster": "group"}),
    "AR(1) at 0.5, U is time, n = 300": Case(Design(n=300, u_law="time", autocorrelation=0.5), SERIAL),
    "AR(1) at 0.5, U random, n = 300": Case(Design(n=300, autocorrelation=0.5), SERIAL),
    "hard: AR(1) at 0.5 ignored": Case(Design(n=300, u_law="time", autocorrelation=0.5)),
    "AR(1) at 0.9, U is time": Case(Design(n=300, u_law="time", autocorrelation=0.9), SERIAL),
    "hard: 8 clusters": Case(Design(n=300, clusters=8), {"cluster": "group"}),
    "hard: n = 50": Case(Design(n=50)),
    "hard: 0/1 outcome, about 12% ones, n = 400": Case(
        Design(n=400, intercept="0.05+0.1*u", slope="0.05", share=0.5, events=True)
    ),
    "hard: intercept constant, lognormal errors": Case(
        Design(intercept="0", errors="lognormal"), {"null": {"Intercept": "constant"}}
    ),
    "hard: intercept zero, lognormal errors": Case(
        Design(intercept="0", slope="0", errors="lognormal"), CURVE
    ),
    "model: 20 controls": Case(larger.controlled, {"controls": larger.CONTROLS}),
    "model: fixed effects, 4 rows a unit": Case(larger.panel, WITHIN),
    "model: fixed effects, clustered": Case(partial(larger.panel, memory=0.7), WITHIN | CLUSTERED),
    "model: fixed effects, G robust": Case(larger.panel, WITHIN | {"g": "robust"}),
    "model: weights that depend on y": Case(larger.surveyed, {"sample_weights": "w"}),
    "model: constant odds ratio": Case(larger.odds, LOGIT),
    "model: overdispersed counts": Case(larger.counts, RATES),
    "model: sparse overdispersed counts": Case(partial(larger.counts, level=-2.5), RATES),
    "rare: small group, logit": Case(larger.rare, LOGIT),
    "rare: small group, difference": Case(larger.rare),
    "rare: small group, clustered, logit": Case(partial(larger.rare, correlation=0.3), LOGIT | CLUSTERED),
    "rare: small group, clustered, difference": Case(partial(larger.rare, correlation=0.3), CLUSTERED),
    "rare: logit -2.8 + 0.5u + x": Case(partial(larger.odds, start=-2.8, rise=0.5), LOGIT),
    "hard: quick baseline, x rises with u": Case(larger.quick_baseline),
    "hard: 30 unequal clusters": Case(larger.unequal_clusters, CLUSTERED),
    "groups: U and x belong to 30 schools": Case(grouped.schools, ADAPTIVE | CLUSTERED),
    "groups: U and a slope belong to 25 countries": Case(grouped.countries, ADAPTIVE | CLUSTERED),
    "groups: 30 of lognormal size": Case(larger.unequal_clusters, ADAPTIVE | CLUSTERED),
    "groups: 36 people's own curves": Case(partial(grouped.own_curves, times=11), ADAPTIVE | CLUSTERED),
    "groups: 30 subjects by 25 items": Case(partial(grouped.subjects_by_items, items=25), ADAPTIVE | CROSSED),
    "groups: the same, with subjects' trends": Case(
        partial(grouped.subjects_by_items, items=25, trends=2), ADAPTIVE | CROSSED
    ),
    "hard: a line in Engel's incomes": Case(larger.budgets, ADAPTIVE | LINE),
    "hard: a line in Engel's incomes, unweighted": Case(larger.budgets, ADAPTIVE | LINE | UNWEIGHTED),
    "shortcut: normal noise": Case(MANY, ADAPTIVE),
    "shortcut: exponential noise, two groups": Case(replace(MANY, errors="exponential", share=0.3), ADAPTIVE),
    "shortcut: 500 clusters": Case(replace(MANY, clusters=500), CLUSTERED),
    "shortcut: bending baseline, x rises with u": Case(replace(MANY, intercept="sin(6*pi*u)", drift=3)),
    "sorted: exponential noise": Case(Design(n=400, errors="exponential"), ADAPTIVE | {"resamples": 999}),
    "sorted: G median": Case(Design(n=400), {"g": "median", "resamples": 999}),
    "bend: square, curved": Case(larger.bent, {"curved": ["x"]}),
    "bend: logarithm, curved": Case(partial(larger.bent, logarithm=True), {"curved": ["x"]}),
}

if __name__ == "__main__":
    report(CASES, ["Bootstrap", "Asymptotic"])
