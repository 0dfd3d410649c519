"""What a study found, in sentences and in tables for reading. All of it is plain text."""

import math

import numpy as np
import pandas as pd

from selr_core._report.wording import percent, sentence
from selr_core._studies.null import NullStudy
from selr_core._studies.power import PowerStudy

TEST_NAMES = {"selr": "SELR", "f_test": "F-type test"}
_SUBJECTS = {"selr": "SELR", "f_test": "the F-type test"}
_USUAL_POWER = 0.8


def _interval(row: pd.Series, name: str, digits: int = 1) -> str:
    value, low, high = (100 * row[name + end] for end in ("", "_low", "_high"))
    return f"{value:.{digits}f}% ({low:.{digits}f} to {high:.{digits}f})"


def size_verdict(study: NullStudy, *, null_holds: bool = True) -> str:
    own = study.table.iloc[0]
    found = f"The chi-square's p-value rejects {_interval(own, 'size')} of these samples"
    if not null_holds:
        return f"{found}. See the warning below before calling those false alarms."
    if own["size_low"] > study.level:
        judgement = "too many, which is why the verdict comes from resamples."
    elif own["size_high"] < study.level:
        judgement = "too few, so it would miss real changes."
    else:
        judgement = "close enough to be chance."
    return f"{found}, where it should reject {percent(study.level)}: {judgement}"


def laws_verdict(study: NullStudy) -> str:
    parts = [
        f"{name} rejects from {rates.min():.1%} to {rates.max():.1%} of samples"
        for test, name in _SUBJECTS.items()
        if (rates := study.table.get(f"{test}_rate")) is not None
    ]
    return (
        f"With the {percent(study.level)} critical value of the first law used for all of them, "
        f"{', and '.join(parts)}."
    )


def laws_table(study: NullStudy) -> pd.DataFrame:
    table = study.table
    shown = (
        table[["mean", "sd", "r0", "d0"]].map("{:.2f}".format).rename(columns={"mean": "Mean", "sd": "SD"})
    )
    rates = {"size": "Chi-square rejects"}
    if len(table) > 1:
        rates |= {"selr_rate": "SELR rejects", "f_test_rate": "F-type rejects"}
    for name, heading in rates.items():
        if name in table:
            shown[heading] = [_interval(row, name) for _, row in table.iterrows()]
    return shown.rename_axis("Law")


def power_verdict(table: pd.DataFrame) -> list[str]:
    """Where each test's lead is largest, if the Monte Carlo intervals are apart anywhere."""
    sentences = []
    table = table[table["r"] != 0]
    for winner, loser in (("selr", "f_test"), ("f_test", "selr")):
        ahead = table[table[f"{winner}_low"] > table[f"{loser}_high"]]
        if len(ahead):
            row = ahead.iloc[int((ahead[winner] - ahead[loser]).argmax())]
            rows = f" with {row['n']:,.0f} rows" if "n" in row else ""
            sentences.append(
                f"{sentence(_SUBJECTS[winner])} is ahead. At effect size {row['r']:.3g}{rows} it detects the "
                f"effect in {row[winner]:.0%} of samples, against {row[loser]:.0%} for {_SUBJECTS[loser]}."
            )
    return sentences or ["With this many replications, neither test is clearly ahead."]


def rows_verdict(study: PowerStudy, power: float) -> list[str]:
    """How many rows each test needs, for a study of one effect size over several sample sizes."""
    needed = study.rows_needed(power).iloc[0]
    smallest, largest = study.table["n"].min(), study.table["n"].max()

    def rows(count: float) -> str:
        if math.isinf(count):
            return f"over {largest:,}"
        return f"{smallest:,} or fewer" if count <= smallest else f"{float(f'{count:.2g}'):,.0f}"

    sentences = []
    for test, subject in _SUBJECTS.items():
        if math.isinf(needed[test]):
            reached = study.table[test].iloc[-1]
            answer = f"more than {largest:,} rows, where it reaches {reached:.0%}. Raise the most rows to try"
        elif needed[test] <= smallest:
            answer = f"at most {smallest:,} rows, the fewest tried"
        else:
            answer = (
                f"about {rows(needed[test])} rows (Monte Carlo interval {rows(needed[f'{test}_low'])} to "
                f"{rows(needed[f'{test}_high'])})"
            )
        if (size := study._rows_a_cluster) and math.isfinite(needed[test]):
            answer += f", which is {math.ceil(needed[test] / size):,} clusters"
        sentences.append(f"For {percent(power)} power, {subject} needs {answer}.")
    return sentences


def power_table(study: PowerStudy) -> pd.DataFrame:
    table = study.table
    return pd.DataFrame(
        {
            "Rows": table["n"].map("{:,}".format),
            "Effect size": table["r"].map("{:.3g}".format),
            **{
                name: [_interval(row, test, 0) for _, row in table.iterrows()]
                for test, name in TEST_NAMES.items()
            },
            "Theorem 5": table["theorem5"].map("{:.0%}".format, na_action="ignore"),
        }
    ).dropna(axis=1)


def reach_verdict(table: pd.DataFrame) -> str:
    """The power at effect size 1, and the smallest of the sizes studied from which it is the usual."""
    table = table.iloc[np.argsort(table["r"].abs().to_numpy())]
    enough = table[(table["selr"] >= _USUAL_POWER)[::-1].cummin()[::-1]]
    row = enough.iloc[0] if len(enough) else table.iloc[-1]
    rows = pd.concat([table[(table["r"] == 1) & (row["r"] != 1)], row.to_frame().T])
    first, *other = (f"size {r:.3g} in {power:.0%}" for r, power in zip(rows["r"], rows["selr"], strict=True))
    found = f"SELR detects an effect of {first} of samples{''.join(f', and of {text}' for text in other)}"
    short = "" if len(enough) else f", short of the usual {_USUAL_POWER:.0%}"
    return f"With {row['n']:,.0f} rows, {found}{short}."


def means_verdict(table: pd.DataFrame) -> str:
    means = table.groupby(["n", "bandwidth"])["mean"]
    return (
        f"The mean runs from {means.mean().min():.1f} to {means.mean().max():.1f} with the bandwidth. "
        f"Uneven noise moves it by at most {(means.max() / means.min() - 1).max():.0%}."
    )


def table_1_verdict(table: pd.DataFrame) -> str:
    gaps = table["published_mean"] / table["mean"] - 1
    side = "below" if gaps.mean() < 0 else "above"
    return (
        f"On average the published means are {abs(gaps.mean()):.0%} {side} ours. "
        f"The gaps run from {gaps.min():+.0%} to {gaps.max():+.0%}. {_differing(table)}"
    )


def false_alarms_verdict(table: pd.DataFrame) -> str:
    sizes = table.groupby(["test", "c1"])["size"].mean()
    moves = {test: f"from {sizes[test].iloc[0]:.0%} to {sizes[test].iloc[-1]:.0%}" for test in TEST_NAMES}
    return (
        f"As the noise grows uneven, SELR's false alarms go {moves['selr']}, and the F-type test's "
        f"{moves['f_test']}."
    )


def table_2_verdict(table: pd.DataFrame) -> str:
    parts = []
    for test, name in TEST_NAMES.items():
        part = table[table["test"] == test]
        by_variance = part.groupby("c1")[["size", "published_size"]].mean()
        even, steep = by_variance.iloc[0], by_variance.iloc[-1]
        parts.append(
            f"{name}: from even noise to the steepest, the average size goes from {even['size']:.1%} to "
            f"{steep['size']:.1%} (published: {even['published_size']:.1%} to {steep['published_size']:.1%})."
        )
    return " ".join([*parts, _differing(table)])


def _differing(table: pd.DataFrame) -> str:
    return (
        f"{table['differs'].sum()} of {len(table)} cells differ by more than twice the Monte Carlo error of "
        f"the difference; chance alone would give about {0.05 * len(table):.0f}."
    )


def table_1_display(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "n": table["n"],
            "h": table["bandwidth"].map("{:.5f}".format),
            "c1": table["c1"],
            "Our mean": _with_error(table, "mean"),
            "Published mean": table["published_mean"].map("{:.3f}".format),
            "Means differ": table["differs"].map({True: "yes", False: ""}),
            "Our SD": _with_error(table, "sd"),
            "Published SD": table["published_sd"].map("{:.3f}".format),
        }
    )


def table_2_display(table: pd.DataFrame) -> pd.DataFrame:
    table = table.sort_values("test", ascending=False, kind="stable")
    return pd.DataFrame(
        {
            "Test": table["test"].map(TEST_NAMES),
            "n": table["n"],
            "Critical value": table["critical_value"].map("{:g}".format),
            "c1": table["c1"],
            "Our size": _with_error(table, "size"),
            "Published size": table["published_size"].map("{:.2f}".format),
            "Sizes differ": table["differs"].map({True: "yes", False: ""}),
        }
    )


def _with_error(table: pd.DataFrame, name: str) -> list[str]:
    return [f"{value:.3f} ± {error:.3f}" for value, error in table[[name, f"{name}_error"]].to_numpy()]
