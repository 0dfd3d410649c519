"""Effects with their intervals, in sentences and in tables rounded as journals want them."""

from dataclasses import replace

import pandas as pd

from selr_core._inference.results import FitResult
from selr_core._report.wording import Names, name_terms, percent, rows_used, sentence

NO_ESTIMATE = "–"


def _cells(names: Names, term: str, row: pd.Series) -> tuple[str, str]:
    """The estimate and its interval."""
    if pd.isna(row["estimate"]):
        return NO_ESTIMATE, NO_ESTIMATE
    estimate, *ends = names.figures(term, row[["estimate", "lower", "upper"]].dropna())
    return estimate, " to ".join(ends) or NO_ESTIMATE


def _columns(fit: FitResult, names: Names) -> list[str]:
    return [sentence(names.family.ratio or "estimate"), f"{percent(fit.confidence)} CI"]


def controls_table(fit: FitResult, names: Names) -> pd.DataFrame:
    terms = name_terms(rows_used(fit), fit._spec.controls, fit.controls.index)
    names = replace(names, terms=terms).labelled(names.labels)
    rows = [(names.terms[term].label, *_cells(names, term, row)) for term, row in fit.controls.iterrows()]
    return pd.DataFrame(rows, columns=["Control", *_columns(fit, names)])
