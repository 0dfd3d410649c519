"""Results as tables, for a page, the report or a CSV file."""

import math

import numpy as np
import pandas as pd

from selr_core._fit.result import FitResult
from selr_core._model.counted import repeats_of
from selr_core._model.result import Result
from selr_core._report.names import Names, rows_used
from selr_core._report.text.methods import (
    describe_bandwidth,
    describe_dependence,
    describe_family,
    describe_null,
)
from selr_core._report.text.verdict import line_won
from selr_core._report.wording import number, p_value, percent, sentence, stretch
from selr_core._test.result import SelrResult

_BAND_COLUMNS = {
    "estimate": "curves",
    "lower": "lower",
    "upper": "upper",
    "simultaneous_lower": "simultaneous_lower",
    "simultaneous_upper": "simultaneous_upper",
}


def _with_u(table: pd.DataFrame, names: Names) -> pd.DataFrame:
    return table.rename_axis(names.u).reset_index(allow_duplicates=True)


def curves_table(fit: FitResult, names: Names) -> pd.DataFrame:
    """A row for each term at each value of U: the curve and its rate of change, with their bands."""
    blocks = [
        pd.DataFrame(
            {"term": term}
            | {
                prefix + column: getattr(bands, attribute)[term]
                for prefix, bands in (("", fit), ("rate_", fit.derivative))
                for column, attribute in _BAND_COLUMNS.items()
            }
        )
        for term in fit.curves
    ]
    return _with_u(pd.concat(blocks), names)


def residuals_table(fit: FitResult, names: Names) -> pd.DataFrame:
    return _with_u(fit.residuals.set_index("u"), names)


def local_table(result: SelrResult, names: Names) -> pd.DataFrame:
    return _with_u(result.local, names)


def result_table(result: SelrResult) -> pd.DataFrame:
    """The test in one row, with every digit."""
    columns = (
        "null_hypothesis",
        "statistic",
        "pvalue",
        "pvalue_asymptotic",
        "scale",
        "df",
        "bandwidth",
        "rows_used",
    )
    row = {column: getattr(result, column) for column in columns}
    return pd.DataFrame([{**row, "resamples": len(result.null_statistics)}])


def terms_table(tests: pd.DataFrame, names: Names, level: float, resamples: int) -> pd.DataFrame:
    """`term_tests` in words. The answers rest on the adjusted p-values."""

    def answer(raw: float, p: float) -> str:
        if not p > 0:
            return "Not tested"
        unbeaten = raw * (1 + resamples) < 1.5  # no resample reached the data's statistic
        word = "Yes" if p <= level else "Too few resamples to tell" if unbeaten else "No evidence"
        return f"{word} (p = {p_value(p, level)})"

    def answers(question: str) -> list[str]:
        return list(map(answer, tests[f"p_{question}"], tests[f"p_{question}_adjusted"]))

    return pd.DataFrame(
        {
            "Term": [names.label(term) for term in tests.index],
            "Does it matter?": answers("matters"),
            f"Does it change {names.along}?": answers("varies"),
        }
    )


def numbers(result: SelrResult, names: Names, level: float) -> dict[str, str]:
    found = {
        "Null hypothesis": sentence(describe_null(result, names)),
        "Statistic": number(result.statistic, 5),
    }
    if len(result.null_statistics):
        found["Bootstrap p-value"] = p_value(result.pvalue, level)
    if result._spec.adaptive:
        found["Bandwidth that showed the most"] = (
            "One straight line" if line_won(result) else number(result.bandwidth)
        )
    if math.isfinite(p := result.pvalue_asymptotic):
        found["Asymptotic p-value"] = f"{'below 0.0001' if p < 1e-4 else p_value(p, level)} (often too small)"
    if math.isfinite(result.df):
        found["Scaled chi-square"] = f"scale {number(result.scale)}, degrees of freedom {number(result.df)}"
    return found


def settings(result: Result, names: Names) -> dict[str, str]:
    spec = result._spec
    dropped = f" ({result.rows_dropped:,} left out)" if result.rows_dropped else ""
    found = {
        "Outcome (Y)": names.y,
        "Moderator (U)": names.u,
        "Terms": ", ".join(term.label for term in names.terms.values()),
        **_larger_model(names),
        "Rows used": f"{result.rows_used:,}{dropped}",
        "Rows treated as": sentence(describe_dependence(result, names)),
        "Estimating equations (G)": sentence(spec.g_function._description),
        "Kernel": sentence(spec.kernel),
        "Smoothing": sentence(describe_bandwidth(result, names)),
        "Less weight for noisier rows": "Yes" if result.weighted else "No",
        "Resamples": f"{spec.resamples:,} (seed {spec.seed})",
    }
    if names.levels is not None or (isinstance(result, FitResult) and spec.adaptive):
        del found["Kernel"]  # levels and splines have none
    if isinstance(result, FitResult):
        return {**found, "Confidence": percent(result.confidence)}
    interval = spec.interval
    return {
        **found,
        "Range tested": "All" if interval is None else stretch(interval),
        "Windows": "At every value of U" if spec.exact or names.levels is not None else "On a grid",
        "Cap on each window": f"{spec.cap:g}",
    }


def _larger_model(names: Names) -> dict[str, str]:
    spec = names.spec
    roles = {
        "Adjusted for": spec.controls,
        "Fixed effects": spec.fixed_effects,
        "Effects that may bend": spec.curved,
        "Effects that may interact": spec.interacting,
        "Counted by": [name for name in (spec.trials, spec.frequencies) if name is not None],
        "Sampling weights": [] if spec.sample_weights is None else [spec.sample_weights],
    }
    found = {
        "Model": sentence(describe_family(names)),
        "Cycle of U": f"{spec.period:g}" if spec.period else "",
    }
    found |= {role: ", ".join(map(names.label, columns)) for role, columns in roles.items()}
    return {name: value for name, value in found.items() if value}


def data_summary(result: Result, names: Names) -> pd.DataFrame:
    """Each column that the model uses, over the rows used."""
    spec, complete = result._spec, rows_used(result)
    repeats, every = repeats_of(complete, spec), repeats_of(result._rows, spec)
    rows = [
        (
            names.label(name),
            _describe(complete[name].astype(str) if name in spec.label_columns else complete[name], repeats),
            f"{every[column.isna().to_numpy()].sum():,.0f}",
        )
        for name, column in result._rows.items()
        if name not in (spec.trials, spec.frequencies)
    ]
    return pd.DataFrame(rows, columns=["Column", "In the rows used", "Missing"])


def _describe(column: pd.Series, repeats: pd.Series) -> str:
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=float)
        moments = np.average(values, weights=repeats), np.sqrt(np.cov(values, fweights=repeats))
        low, high, mean, spread = (
            number(float(value), 4) for value in (values.min(), values.max(), *moments)
        )
        return f"{low} to {high}; mean {mean}, standard deviation {spread}"
    if column.dtype.kind in "mM":
        return stretch([column.min(), column.max()])
    counts = (
        repeats.groupby(column.astype(str), sort=False)
        .sum()
        .astype(int)
        .sort_values(ascending=False, kind="stable")
    )
    if len(counts) > 8:
        return f"{len(counts):,} different labels"
    return ", ".join(f"{level} ({count:,})" for level, count in counts.items())


def plain_notes(result: Result) -> list[str]:
    """The result's notes without its checks, which are shown on their own."""
    return [note for note in result.notes if not any(check.message in note for check in result.checks)]
