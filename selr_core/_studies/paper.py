"""The paper's section 4, as studies: Y = a(U) + e, U uniform, the null a = 0 and the triweight kernel."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from selr_core._model.design import INTERCEPT
from selr_core._model.spec import Spec
from selr_core._studies import published
from selr_core._studies.engine import Cell, Plan, Simulated
from selr_core._studies.inputs import study_spec
from selr_core._studies.jobs import Study
from selr_core._studies.null import NullStudy, plan_null_study
from selr_core._studies.power import TESTS, rejection_columns
from selr_core._studies.scenario import PAPER_LINE, PAPER_WAVE, Scenario

LEVEL = 0.05
# Figure to its n, its alternative, and for each c1 an r at which the better test's power is near 1.
POWER_FIGURES = {
    3: (200, PAPER_LINE, (1.6, 1.6, 3.2, 8.0)),
    4: (200, PAPER_WAVE, (1.0, 1.2, 2.0, 4.0)),
    5: (800, PAPER_LINE, (0.8, 0.8, 1.6, 4.0)),
}
_EFFECT_SIZES = 9


def paper_bandwidth(n: int, c0: float) -> float:
    return c0 * n ** (-2 / 9)


def variance_formula(c1: int) -> str:
    return {0: "1", 1: "1 + u^2"}.get(c1, f"1 + {c1}*u^2")


def table_1(replications: int = published.REPLICATIONS, seed: int = 0) -> Study[pd.DataFrame]:
    """A row a cell: the statistic's mean and sd with their standard errors, and the published ones.

    `differs` marks a published mean more than two standard errors of the difference from the simulated one.
    """
    return Study(Plan(_table_1_cells(published.TABLE_1), replications, seed), _read_table_1)


def table_2(replications: int = published.REPLICATIONS, seed: int = 0) -> Study[pd.DataFrame]:
    """A row a cell: the size at the published critical value, its standard error, and the published size."""
    cells = tuple(_null_cell(n, c0, published.POWER_C1) for n, c0 in published.POWER_C0.items())
    return Study(Plan(cells, replications, seed), _read_table_2)


def figure_1(replications: int = published.REPLICATIONS, seed: int = 0) -> Study[pd.DataFrame]:
    """The null statistics at n = 400 and 800: n, bandwidth, variance, selr."""
    designs = [(n, c0) for n, c0 in published.TABLE_1 if n >= 400]
    return Study(Plan(_table_1_cells(designs), replications, seed), partial(_read_figure_1, designs))


def figure_2(replications: int = published.REPLICATIONS, seed: int = 0) -> Study[NullStudy]:
    return plan_null_study(_scenario(800, 1), _method(800, 1.5), replications=replications, seed=seed)


def power_figure(
    number: int, replications: int = published.REPLICATIONS, seed: int = 0
) -> Study[dict[tuple[float, ...] | None, pd.DataFrame]]:
    """Figure 3, 4 or 5: a power table for each of Table 2's pairs of critical values, and under None one
    with both tests calibrated to size 5%."""
    n, curve, largest_effects = POWER_FIGURES[number]
    variants = tuple(
        (scenario, float(r))
        for scenario, largest in zip(
            [_scenario(n, c1, curve) for c1 in published.POWER_C1], largest_effects, strict=True
        )
        for r in np.linspace(0, largest, _EFFECT_SIZES).round(6)
    )
    cell = Cell(variants, _method(n, published.POWER_C0[n]))
    return Study(Plan((cell,), replications, seed), partial(_read_power, cell))


def critical_values(n: int) -> list[tuple[float, float]]:
    return [pair for size, pair, _ in published.TABLE_2 if size == n]


def _scenario(n: int, c1: int, curve: str = PAPER_LINE) -> Scenario:
    return Scenario(n=n, coefficients={INTERCEPT: curve}, variance=variance_formula(c1))


def _method(n: int, c0: float) -> Spec:
    return study_spec("zero", bandwidth=paper_bandwidth(n, c0))


def _null_cell(n: int, c0: float, c1s: Iterable[int]) -> Cell:
    return Cell(tuple((_scenario(n, c1), 0.0) for c1 in c1s), _method(n, c0))


def _table_1_cells(designs: Iterable[tuple[int, float]]) -> tuple[Cell, ...]:
    return tuple(_null_cell(n, c0, published.TABLE_1[n, c0]) for n, c0 in designs)


def _read_table_1(simulated: Simulated) -> pd.DataFrame:
    rows = []
    for ((n, c0), printed), records in zip(published.TABLE_1.items(), simulated.cells, strict=True):
        for (c1, (published_mean, published_sd)), values in zip(
            printed.items(), records["selr"].T, strict=True
        ):
            mean, sd, root = values.mean(), values.std(ddof=1), math.sqrt(len(values))
            gap_error = math.hypot(sd / root, published_sd / math.sqrt(published.REPLICATIONS))
            rows.append(
                {
                    "n": n,
                    "bandwidth": paper_bandwidth(n, c0),
                    "c1": c1,
                    "mean": mean,
                    "mean_error": sd / root,
                    "published_mean": published_mean,
                    "sd": sd,
                    # By the delta method: the statistic is too skewed for the normal theory's formula.
                    "sd_error": np.square(values - mean).std(ddof=1) / (2 * sd * root),
                    "published_sd": published_sd,
                    "differs": abs(mean - published_mean) > 2 * gap_error,
                }
            )
    return pd.DataFrame(rows)


def _read_table_2(simulated: Simulated) -> pd.DataFrame:
    records, count = dict(zip(published.POWER_C0, simulated.cells, strict=True)), simulated.replications
    rows = []
    for n, pair, sizes in published.TABLE_2:
        for test, critical, printed in zip(TESTS, pair, sizes, strict=True):
            rates = (records[n][test] > critical).mean(axis=0)
            for c1, size, published_size in zip(published.POWER_C1, rates, printed, strict=True):
                pooled = np.average([size, published_size], weights=[count, published.REPLICATIONS])
                gap_error = math.sqrt(pooled * (1 - pooled) * (1 / count + 1 / published.REPLICATIONS))
                rows.append(
                    {
                        "test": test,
                        "n": n,
                        "critical_value": critical,
                        "c1": c1,
                        "size": size,
                        "size_error": math.sqrt(size * (1 - size) / count),
                        "published_size": published_size,
                        "differs": abs(size - published_size) > 2 * gap_error,
                    }
                )
    return pd.DataFrame(rows)


def _read_figure_1(designs: list[tuple[int, float]], simulated: Simulated) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {"n": n, "bandwidth": paper_bandwidth(n, c0), "variance": variance_formula(c1), "selr": values}
        )
        for (n, c0), records in zip(designs, simulated.cells, strict=True)
        for c1, values in zip(published.TABLE_1[n, c0], records["selr"].T, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def _read_power(cell: Cell, simulated: Simulated) -> dict[tuple[float, ...] | None, pd.DataFrame]:
    records = simulated.cells[0]

    def table(fixed: tuple[float, ...] | None) -> pd.DataFrame:
        rows = []
        for column, (_, r) in enumerate(cell.variants):
            panel = column // _EFFECT_SIZES
            rates = rejection_columns(records[:, column], records[:, panel * _EFFECT_SIZES], LEVEL, fixed)
            rows.append({"variance": variance_formula(published.POWER_C1[panel]), "r": r, **rates})
        return pd.DataFrame(rows)

    return {fixed: table(fixed) for fixed in (*critical_values(cell.n), None)}
