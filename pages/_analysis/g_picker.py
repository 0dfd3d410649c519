"""Choosing what is assumed about the errors: the paper's G."""

import re

import streamlit as st

from pages._common.charts import show_titled
from pages._common.state import bound, current, number_field, typed
from pages._common.text import escape
from selr_core._analysis.proposals import two_values
from selr_core._analysis.runs import run_g_profile
from selr_core._errors import InputError
from selr_core._likelihood.g_choice import find_g
from selr_core._likelihood.g_functions import Symmetry
from selr_core._report.charts.evidence_charts import g_chart
from selr_core._report.names import Names
from selr_core._report.wording import number

CHOICES = {
    "mean": "Mean: errors average zero",
    "robust": "Robust: outliers count for less",
    "median": "Median",
    "quantile": "Another quantile",
    "symmetry": "Symmetric errors",
    "zero_skew": "Mean, with no skew",
    "formulas": "My own formulas",
}


def g_picker() -> None:
    analysis = current()
    # The mean says all there is to say of a yes/no outcome, and a rate ratio compares means.
    mean_only = analysis.family != "gaussian" or two_values(analysis, str(analysis.y))
    g = bound(
        st.selectbox,
        "Errors (G)",
        "g",
        options=dict.fromkeys(["mean", analysis.g]) if mean_only else CHOICES,
        format_func=CHOICES.get,
        filter_mode=None,
        help="What is assumed about the errors, which are what the curves leave unexplained. No choice here "
        "assumes normal errors. The Errors tab shows your choice over your residuals.",
    )
    if g == "robust":
        number_field(
            "Tuning constant", "tuning", 0.25, "In standard deviations. Smaller resists outliers more."
        )
    elif g == "quantile":
        number_field("Quantile", "tau", 0.05, "At 0.9, nine tenths of the outcomes lie below the fit.")
    elif g == "formulas":
        _formulas()
    if g == "symmetry" or current().test == "symmetry":
        _bins()


def show_g(names: Names) -> None:
    profile = run_g_profile(current())
    words, picture = st.columns([2, 3], gap="medium")
    words.markdown(escape(profile.assumption))
    if current().g != "mean":
        words.metric(
            "Efficiency against the mean",
            f"{number(profile.efficiency)} ×",
            help=(
                "D′V⁻¹D on your residuals, as a ratio to the mean's. At 2, this choice is as precise as the "
                "mean would be with twice the rows, provided that its assumption holds."
            ),
        )
    with picture:
        show_titled(g_chart(profile, names))


def _bins() -> None:
    edges = current().edges
    if edges is None:
        number_field("Bins for symmetry", "bins", 1, "Errors are sorted by size into this many ranges.")
    typed(
        "Edges between the bins",
        "edges",
        "; ".join(f"{edge:g}" for edge in edges or ()),
        _read_edges,
        placeholder="Automatic, or such as 0.5; 1.5",
        help="In standard deviations, separated by semicolons. The last bin has no end.",
    )
    bound(
        st.toggle,
        "Smooth the bins",
        "smooth",
        help="Off gives the paper's exact indicators, which fit less steadily.",
    )


def _formulas() -> None:
    typed(
        "Formulas in e",
        "formulas",
        "; ".join(current().formulas),
        _read_formulas,
        help="Each should average zero; e is the error, in the units of Y. Put semicolons between them.",
    )


def _read_edges(text: str) -> tuple[float, ...] | None:
    try:
        edges = tuple(float(edge.replace(",", ".")) for edge in re.split(r",?\s+|;", text) if edge)
    except ValueError:
        raise InputError(
            "The edges cannot be read. Give numbers with semicolons between, as in 0.5; 1.5."
        ) from None
    Symmetry(edges=edges)
    return edges or None


def _read_formulas(text: str) -> tuple[str, ...]:
    formulas = tuple(filter(None, map(str.strip, text.split(";"))))
    find_g(formulas)
    return formulas
