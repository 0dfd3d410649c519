"""How often SELR and the F-type test detect an effect, over its size r and the number of rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtri, chndtr, ndtri

from selr_core._errors import InputError
from selr_core._likelihood.g_choice import GChoice
from selr_core._limits import number_between
from selr_core._model.spec import Spec
from selr_core._studies.engine import Cell, Plan, Simulated
from selr_core._studies.inputs import checked_level, checked_population, listed, study_spec
from selr_core._studies.jobs import Study
from selr_core._studies.population import MIN_ROWS, Population, finite_number
from selr_core._studies.rates import calibrated_rate, critical_value, refusal_notes, share
from selr_core._studies.truth import false_null_warnings, no_effect_warnings, signals_per_row
from selr_core._test.maximum import standardised_roots
from selr_core._types import Array, Progress

MAX_EFFECT_SIZES = 50
MAX_SAMPLE_SIZES = 20
_SURE_DETECTION = 1e6  # a noncentrality at which the power is 1
TESTS = ("selr", "f_test")


@dataclass(frozen=True, eq=False, repr=False)
class PowerStudy:
    """What `power_study` found.

    Attributes
    ----------
    table : DataFrame
        A row for each n and r. selr and f_test are the shares of the same samples that each test rejects,
        with 95% Monte Carlo limits in the columns ending in _low and _high, and their critical values in
        those ending in _critical. theorem5 is the paper's large-sample approximation to SELR's power
        (NaN with clusters, fixed effects, weights or the adaptive test). bandwidth is the mean over samples.
    level : float
        The size that simulated critical values give both tests.
    calibrated : bool
        Whether the critical values were simulated at r = 0, or else given.
    replications : int
        The samples drawn at each n. Any that could not be tested count as not rejecting.
    notes : tuple of str
        What weakens the study, if anything does.

    Examples
    --------
    >>> import selr_core as selr
    >>> study = selr.power_study(selr.Scenario(), null="zero", r=2, n=[25, 400], replications=20)
    >>> bool(25 < study.rows_needed(0.8).loc[2, "selr"] < 400)
    True
    """

    table: pd.DataFrame
    level: float
    calibrated: bool
    replications: int
    notes: tuple[str, ...]
    _rows_a_cluster: float | None = None

    def rows_needed(self, power: float = 0.8) -> pd.DataFrame:
        """The rows at which each test reaches `power`, for each r other than 0, with Monte Carlo limits.

        It interpolates between the sizes studied and never beyond them: inf means that the largest falls
        short, and the smallest size means that it is already enough.
        """
        target = number_between(power, "The power to reach", 0.01, 0.99)
        if self.table["n"].nunique() < 2:
            raise InputError("The study has one sample size. Run it over several, such as n=[100, 200, 400].")
        # The fewest rows that could do go with the most power that there could be.
        limits = {"": "", "_low": "_high", "_high": "_low"}
        rows = {
            r: {
                test + ours: _crossing(part["n"].to_numpy(), part[test + theirs].to_numpy(), target)
                for test in TESTS
                for ours, theirs in limits.items()
            }
            for r, part in self.table[self.table["r"] != 0].groupby("r")
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("r")

    def summary(self) -> str:
        basis = (
            f"both tests calibrated to size {self.level:g}" if self.calibrated else "fixed critical values"
        )
        table = self.table[["n", "r", *TESTS, "theorem5"]].round(3).to_string(index=False)
        return "\n".join([f"Power from {self.replications:,} replications, {basis}", table, *self.notes])

    def __repr__(self) -> str:
        return self.summary()


def power_study(
    scenario: Population,
    *,
    null: str | Mapping[str, str] = "constant",
    r: float | Sequence[float] = (0, 0.5, 1),
    n: int | Sequence[int] | None = None,
    g: GChoice = "mean",
    kernel: str = "triweight",
    bandwidth: float | str | None = None,
    weighting: str = "none",
    level: float = 0.05,
    critical_values: Sequence[float] | None = None,
    replications: int = 500,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
    family: str | None = None,
    controls: Sequence[str] = (),
    curved: Sequence[str] = (),
    period: float | None = None,
    error_sets: int = 1,
) -> PowerStudy:
    """Simulate how often SELR and the F-type test detect an effect, both on the same samples.

    Parameters
    ----------
    scenario : Scenario
        Or what `scenario_from_fit` returned.
    null : str or mapping, default "constant"
        The hypothesis, as in `selr_test`. It should hold at r = 0.
    r : float or sequence of float, default (0, 0.5, 1)
        The effect sizes: values of ``r`` in the scenario's curves.
    n : int or sequence of int, optional
        The rows in a sample; by default the scenario's. `PowerStudy.rows_needed` needs several.
    g : str, G function or sequence of formulas, default "mean"
        What is assumed of the errors, as in `selr_test`.
    kernel : str, default "triweight"
        As in `selr_test`.
    bandwidth : float or "adaptive", optional
        A window's half-width, in U's units. By default each sample gets its automatic one. With "adaptive",
        SELR takes the strongest of its scales, and the F-type test keeps the automatic bandwidth.
    weighting : {"none", "variance"}, default "none"
        "none" is the paper's statistic. "variance" gives noisier rows less weight.
    level : float, default 0.05
        Each test's critical value is simulated at r = 0, so that this is its size.
    critical_values : pair of float, optional
        SELR's and the F-type test's, in place of simulated ones.
    replications : int, default 500
        How many samples to simulate at each n, at least 20.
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
    error_sets : int, default 1
        As in `null_study`.

    Returns
    -------
    PowerStudy
        Its `notes` warn if the null is false at r = 0, or true at every r.

    Notes
    -----
    A simulated critical value compares the statistics fairly, but uses knowledge of the errors that a real
    analysis lacks. The bootstrap of `selr_test` can have a little more or less power.

    Examples
    --------
    >>> import selr_core as selr
    >>> study = selr.power_study(selr.Scenario(n=100), null="zero", r=[0, 5], replications=20)
    >>> study.table["selr"].tolist()
    [0.05, 1.0]
    """
    if null is None:
        raise InputError(
            "Power over r needs a hypothesis about the curves. For the goodness-of-fit test, run a null "
            "study with skewed errors: its rejection rate is the power."
        )
    family = checked_population(scenario).family if family is None else family
    model = {"family": family, "controls": controls, "curved": curved, "period": period}
    method = study_spec(null, g, bandwidth=bandwidth, weighting=weighting, kernel=kernel, **model)
    study = plan_power_study(scenario, method, r, n, level, critical_values, replications, seed, error_sets)
    return study.run(workers, progress)


def plan_power_study(
    scenario: Population,
    method: Spec,
    r: float | Sequence[float],
    n: int | Sequence[int] | None = None,
    level: float = 0.05,
    critical_values: Sequence[float] | None = None,
    replications: int = 500,
    seed: int = 0,
    error_sets: int = 1,
) -> Study[PowerStudy]:
    scenario, level = checked_population(scenario), checked_level(level)
    method = scenario.testing(method)
    effects = list(dict.fromkeys(finite_number(value, "An effect size") for value in listed(r)))
    sizes = [scenario.n] if n is None else listed(n)
    for values, name, most in ((effects, "effect", MAX_EFFECT_SIZES), (sizes, "sample", MAX_SAMPLE_SIZES)):
        if not 1 <= len(values) <= most:
            raise InputError(f"There are {len(values)} {name} sizes. Give from 1 to {most}.")
    populations = {population.n: population for population in map(scenario.with_rows, sizes)}
    simulated_effects = [0.0, *(effect for effect in effects if effect != 0)]
    cells = (Cell(tuple((populations[n], r) for r in simulated_effects), method) for n in sorted(populations))
    plan = Plan(tuple(cells), replications, seed, error_sets)
    fixed = _checked_critical_values(critical_values)
    if fixed is None and replications * level < 1:
        raise InputError(
            f"{replications:,} replications cannot set a critical value at level {level:g}. Use at least "
            f"{math.ceil(1 / level):,}, and better {math.ceil(25 / level):,}."
        )
    signals = signals_per_row(scenario, method, effects)
    design = scenario.design_of(scenario.draw(np.random.default_rng(0)), method)
    if design.effects or design.clusterings or design.weights is not None or method.family != scenario.family:
        signals = dict.fromkeys(signals, math.nan)  # Theorem 5 knows nothing of these
    if fixed is not None and method.bandwidth_rule is not None:
        raise InputError("Fixed critical values belong to one bandwidth. Give a number, or simulate them.")
    warnings = (
        *scenario.warnings,
        *false_null_warnings(scenario, method),
        *no_effect_warnings(scenario, method, effects),
    )
    return Study(plan, partial(_summarise, plan, signals, level, fixed, warnings), warnings)


def effect_ladder(largest: float) -> list[float]:
    return [float(f"{largest * step / 6:.6g}") for step in range(7)]


def size_ladder(largest: int) -> list[int]:
    """Sample sizes that double up to `largest`."""
    return [n for halvings in range(4, -1, -1) if (n := round(largest / 2**halvings)) >= 2 * MIN_ROWS]


def _checked_critical_values(values: object) -> tuple[float, ...] | None:
    if values is None:
        return None
    if len(listed(values)) != len(TESTS):
        raise InputError("Give two critical values, SELR's and the F-type test's, such as (5.20, 0.0705).")
    return tuple(finite_number(value, "A critical value") for value in listed(values))


def rejection_columns(
    records: Array, at_zero: Array, level: float, fixed: tuple[float, ...] | None
) -> dict[str, float]:
    """Both tests' rates among `records`, above `fixed` critical values or those that `at_zero` sets."""
    row: dict[str, float] = {}
    for index, test in enumerate(TESTS):
        if fixed is None:
            row |= calibrated_rate(records[test], at_zero[test], level, records["draw"]).columns(test)
            row[f"{test}_critical"] = critical_value(at_zero[test], level)
        else:
            row |= share(records[test] > fixed[index], records["draw"]).columns(test)
            row[f"{test}_critical"] = fixed[index]
    return row


def _summarise(
    plan: Plan,
    signals: dict[float, float],
    level: float,
    fixed: tuple[float, ...] | None,
    warnings: tuple[str, ...],
    simulated: Simulated,
) -> PowerStudy:
    rows = []
    for cell, records in zip(plan.cells, simulated.cells, strict=True):
        records = _largest_of_scales(records) if cell.method.several_scales else records
        column = {r: index for index, (_, r) in enumerate(cell.variants)}
        for r, signal in signals.items():
            own = records[:, column[r]]
            scale, df, bandwidth = (pd.Series(own[name]).mean() for name in ("scale", "df", "bandwidth"))
            threshold = chdtri(df, level) if fixed is None else scale * fixed[0]
            # Theorem 5 adds n * signal to the mean of twice the statistic.
            theorem5 = 1 - chndtr(threshold, df, min(scale * cell.n * signal / 2, _SURE_DETECTION))
            rates = rejection_columns(own, records[:, 0], level, fixed)
            rows.append({"n": cell.n, "r": r, **rates, "theorem5": theorem5, "bandwidth": bandwidth})
    sizes = [cell.n for cell in plan.cells]
    notes = (*warnings, *refusal_notes(simulated, sizes, "count as not rejecting"))
    return PowerStudy(
        pd.DataFrame(rows),
        level,
        fixed is None,
        simulated.replications,
        notes,
        plan.cells[0].variants[0][0].rows_a_cluster,
    )


def _largest_of_scales(records: Array) -> Array:
    """The test's own maximum, with the samples at r = 0 in the place of its resamples."""
    combined = records.copy()
    combined["selr"] = combined["df"] = np.nan
    for statistics in np.moveaxis(records["scales"], 2, 0):
        if len(under_null := statistics[np.isfinite(statistics[:, 0]), 0]) > 1:
            combined["selr"] = np.fmax(combined["selr"], standardised_roots(statistics, under_null))
    return combined


def _crossing(sizes: Array, powers: Array, target: float) -> float:
    """Where power last rises through `target`. Its probit is close to a line in the square root of n."""
    short = np.flatnonzero(powers < target)
    if not len(short):
        return float(sizes[0])
    if short[-1] == len(sizes) - 1:
        return math.inf
    pair = slice(short[-1], short[-1] + 2)
    root = np.interp(ndtri(target), ndtri(np.clip(powers[pair], 0.001, 0.999)), np.sqrt(sizes[pair]))
    return float(math.ceil(root**2 - 1e-9))
