"""The statistic's distribution when the effect size r is 0."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from selr_core._errors import InputError
from selr_core._likelihood.g_choice import GChoice
from selr_core._model.spec import Spec
from selr_core._studies.engine import Cell, Plan, Simulated
from selr_core._studies.inputs import checked_level, checked_population, listed, study_spec
from selr_core._studies.jobs import Study
from selr_core._studies.population import Population
from selr_core._studies.rates import calibrated_rate, refusal_notes, share
from selr_core._studies.scenario import Scenario
from selr_core._studies.truth import false_null_warnings
from selr_core._types import Array, Progress

MAX_LAWS = 8


@dataclass(frozen=True, eq=False, repr=False)
class NullStudy:
    """What `null_study` found. The plain fields describe the scenario's own errors.

    Attributes
    ----------
    statistics : ndarray
        The statistic in each replication.
    scale, df : float
        Asymptotically, ``scale * statistic`` is chi-square with `df` degrees of freedom.
    r0, d0 : float
        The scale and degrees of freedom that match the simulated mean and variance (the paper's section 4).
    size, level : float
        How often the asymptotic test rejects, and how often it should.
    bandwidth : float
        The mean over samples, when automatic.
    replications : int
        The samples drawn. Any that could not be tested are left out, and counted in `notes`.
    samples : DataFrame
        A row for each law and replication: law, selr, f_test, pvalue_asymptotic.
    table : DataFrame
        A row for each law: mean, sd, r0, d0, size, and selr_rate and f_test_rate, which are how often each
        statistic exceeds the first law's critical value. Columns ending in _low and _high are 95% Monte Carlo
        limits.
    notes : tuple of str
        What weakens the study, if anything does.

    Examples
    --------
    >>> import selr_core as selr
    >>> study = selr.null_study(selr.Scenario(n=100), null="zero", bandwidth=0.25, replications=20)
    >>> len(study.statistics), round(study.scale, 2)
    (20, 2.46)
    """

    statistics: Array
    scale: float
    df: float
    r0: float
    d0: float
    size: float
    level: float
    bandwidth: float
    replications: int
    samples: pd.DataFrame
    table: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> str:
        head = (
            f"Null distribution from {self.replications:,} replications at bandwidth {self.bandwidth:.4g} "
            f"(asymptotic scale {self.scale:.3g}, degrees of freedom {self.df:.3g})"
        )
        table = self.table[["mean", "sd", "r0", "d0", "size"]].round(3).to_string()
        return "\n".join([head, table, *self.notes])

    def __repr__(self) -> str:
        return self.summary()


def null_study(
    scenario: Population,
    *,
    null: str | Mapping[str, str] | None = "constant",
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: float | str | None = None,
    weighting: str = "none",
    variances: Sequence[str] = (),
    errors: Sequence[str] = (),
    level: float = 0.05,
    replications: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
    family: str | None = None,
    controls: Sequence[str] = (),
    curved: Sequence[str] = (),
    period: float | None = None,
    dispersions: Sequence[float] = (),
    error_sets: int = 1,
) -> NullStudy:
    """Simulate the statistic where there is nothing to find: at r = 0, with a new U and X in each sample.

    Parameters
    ----------
    scenario : Scenario
        Or what `scenario_from_fit` returned.
    null : str, mapping or None, default "constant"
        The hypothesis, as in `selr_test`. None studies the goodness-of-fit statistic of `moment_test`.
    g : str, G function or sequence of formulas, default "mean"
        What is assumed of the errors, as in `selr_test`.
    kernel : str, default "triweight"
        As in `selr_test`.
    bandwidth : float or "adaptive", optional
        A window's half-width, in U's units. By default each sample gets its automatic one. With "adaptive",
        the statistic is that of the adaptive test's widest windows.
    weighting : {"none", "variance"}, default "none"
        "none" is the paper's statistic. "variance" gives noisier rows less weight.
    variances, errors : sequence of str, default ()
        Each adds a law that differs from the scenario in that alone, on the same random numbers.
    level : float, default 0.05
        The level at which rejections are counted.
    replications : int, default 1000
        How many samples to simulate, at least 20.
    seed : int, default 0
        The same seed gives the same samples, and a longer study begins with a shorter one's.
    workers : int, optional
        By default every core, or joblib's configured backend. The result does not depend on it.
    progress : callable, optional
        Called with the share done. It may raise to stop the study.
    family : str, optional
        By default the scenario's. "gaussian" tests a yes/no outcome or a count for differences in its mean.
    controls, curved : sequence of str, default ()
        Covariates to fit with a constant effect, and with one that may bend, as in `selr_test`.
    period : float, optional
        As in `selr_test`. A scenario from a fit brings these four, and its fixed effects and weights.
    dispersions : sequence of float, default ()
        For counts, each adds a law with that dispersion.
    error_sets : int, default 1
        Up to 20 replications share each draw of U and X, and the weights that the first of them estimates.
        That is several times as fast, and the intervals allow for it.

    Returns
    -------
    NullStudy
        Its `notes` warn if the null is false at r = 0, or if the errors break G.

    Examples
    --------
    >>> import selr_core as selr
    >>> study = selr.null_study(selr.Scenario(n=100), null="zero", errors=["t"], replications=20)
    >>> study.table.index.tolist()
    ['variance 1, normal errors', 'variance 1, t errors']
    """
    family = checked_population(scenario).family if family is None else family
    model = {"family": family, "controls": controls, "curved": curved, "period": period}
    method = study_spec(null, g, bandwidth=bandwidth, weighting=weighting, kernel=kernel, **model)
    study = plan_null_study(
        scenario, method, variances, errors, level, replications, seed, dispersions, error_sets
    )
    return study.run(workers, progress)


def plan_null_study(
    scenario: Population,
    method: Spec,
    variances: Sequence[str] = (),
    errors: Sequence[str] = (),
    level: float = 0.05,
    replications: int = 1000,
    seed: int = 0,
    dispersions: Sequence[float] = (),
    error_sets: int = 1,
) -> Study[NullStudy]:
    laws = _laws(checked_population(scenario), listed(variances), listed(errors), listed(dispersions))
    method = scenario.testing(method)
    cell = Cell(tuple((law, 0.0) for law in laws.values()), method, every_scale=False)
    plan = Plan((cell,), replications, seed, error_sets)
    found = [text for law in laws.values() for text in (*law.warnings, *false_null_warnings(law, method))]
    warnings = tuple(dict.fromkeys(found))
    return Study(plan, partial(_summarise, list(laws), scenario.n, checked_level(level), warnings), warnings)


def _laws(
    scenario: Population, variances: list[str], errors: list[str], dispersions: list[float]
) -> dict[str, Population]:
    if not isinstance(scenario, Scenario):
        if variances or errors or dispersions:
            raise InputError("A fitted data set brings its own errors. Compare laws on a typed scenario.")
        return {"the data's own errors": scenario}
    laws = [
        scenario,
        *(dataclasses.replace(scenario, variance=variance) for variance in variances),
        *(dataclasses.replace(scenario, errors=name) for name in errors),
        *(dataclasses.replace(scenario, dispersion=dispersion) for dispersion in dispersions),
    ]
    if len(laws) > MAX_LAWS:
        raise InputError(f"There are {len(laws)} laws to compare. Keep at most {MAX_LAWS}.")
    return {law.noise_name: law for law in laws}


def _summarise(
    labels: list[str], n: int, level: float, warnings: tuple[str, ...], simulated: Simulated
) -> NullStudy:
    records = simulated.cells[0]
    records = records[~np.isnan(records["selr"]).any(axis=1)]
    if len(records) < 2 or not np.ptp(records["selr"], axis=0).all():
        raise InputError(
            "The statistic does not vary from sample to sample, so it has no distribution to draw. "
            + (simulated.refusals[0] or "Check that the null holds, or use a wider bandwidth.")
        )
    pvalues = chdtrc(records["df"], records["scale"] * records["selr"])
    rows = []
    for law, law_pvalues in zip(records.T, pvalues.T, strict=True):
        mean, sd = law["selr"].mean(), law["selr"].std(ddof=1)
        row = {"mean": mean, "sd": sd, "r0": 2 * mean / sd**2, "d0": 2 * mean**2 / sd**2}
        row |= share(law_pvalues <= level, law["draw"]).columns("size")
        for name in ("selr", "f_test"):
            if not np.isnan(law[name]).all():
                row |= calibrated_rate(law[name], records[name][:, 0], level, law["draw"]).columns(
                    f"{name}_rate"
                )
        rows.append(row)
    samples = {
        "law": np.repeat(labels, len(records)),
        "selr": records["selr"].T.ravel(),
        "f_test": records["f_test"].T.ravel(),
        "pvalue_asymptotic": pvalues.T.ravel(),
    }
    own = records[:, 0]
    return NullStudy(
        statistics=own["selr"].copy(),
        scale=float(own["scale"].mean()),
        df=float(own["df"].mean()),
        r0=float(rows[0]["r0"]),
        d0=float(rows[0]["d0"]),
        size=rows[0]["size"],
        level=level,
        bandwidth=float(own["bandwidth"].mean()),
        replications=simulated.replications,
        samples=pd.DataFrame(samples),
        table=pd.DataFrame(rows, index=pd.Index(labels, name="law")),
        notes=(*warnings, *refusal_notes(simulated, [n], "are left out")),
    )
