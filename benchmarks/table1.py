"""The 42 means of the paper's Table 1 against an independent simulation of 4,000 samples a cell.

Run as `python -m benchmarks.table1 [replications]`. It fails if any mean is more than 5% off.
"""

import sys
from pathlib import Path

import pandas as pd

from selr_core._studies import paper

REFERENCE = Path(__file__).parents[1] / "tests" / "studies" / "table1_reference.csv"
TOLERANCE = 0.05


def main(replications: int = 6000) -> int:
    table = paper.table_1(replications).run().assign(h=lambda table: table["bandwidth"].round(5))
    table = table.merge(pd.read_csv(REFERENCE), on=["n", "h", "c1"], suffixes=("", "_reference"))
    table["gap"] = table["mean"] / table["mean_reference"] - 1
    print("| n | h | c1 | Mean | Standard error | Reference | Gap | Published |")
    print("|---|---|---|---|---|---|---|---|")
    for row in table.itertuples():
        print(
            f"| {row.n} | {row.h:.5f} | {row.c1} | {row.mean:.3f} | {row.mean_error:.3f} "
            f"| {row.mean_reference:.2f} | {row.gap:+.1%} | {row.published_mean:.3f} |"
        )
    close = int((table["gap"].abs() <= TOLERANCE).sum())
    published = table["published_mean"] / table["mean"] - 1
    print(
        f"\n{close} of {len(table)} means from {replications:,} replications are within {TOLERANCE:.0%} of "
        f"the reference; the largest gap is {table['gap'].abs().max():.1%}. The published means differ from "
        f"ours by {published.mean():+.1%} on average, from {published.min():+.1%} to {published.max():+.1%}."
    )
    return 0 if close == len(pd.read_csv(REFERENCE)) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
