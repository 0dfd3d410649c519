"""When the data cannot speak about a term at all, which is not the same as finding nothing."""

import numpy as np

from selr_core._data.wording import count, listing
from selr_core._model.clusters import TOO_FEW
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.model import Model
from selr_core._model.result import Check
from selr_core._types import Array

_FEWEST_OTHERS = 30


def unanswerable_checks(model: Model, columns: list[int], *, testing: bool) -> list[Check]:
    """For a test, only if none of the terms in `columns` can give evidence."""
    design, checks = model.design, []
    terms = [design.terms[column] for column in columns]
    few = [
        term
        for term, column in zip(terms, columns, strict=True)
        if (design.carriers.get(term, np.inf) <= TOO_FEW if testing else design.unmeasured[column])
    ]
    separated = [
        term for term in terms if model.family.linked and _separates(design, term, model.family.name)
    ]
    if testing and {*few, *separated} != set(terms):
        return []
    if few:
        subject = "the baseline" if few == [INTERCEPT] else f"the effect of {listing(few)}"
        checks.append(
            Check(
                "unanswerable",
                f"Nearly all that these data say of {subject} comes from "
                f"{count(max(design.carriers[term] for term in few), 'cluster')}. With so few, an effect "
                "cannot be told from their own peculiarities, however large it looks.",
                "It takes more clusters of each kind, and not more rows.",
                decisive=True,
            )
        )
    if separated:
        checks.append(
            Check(
                "unanswerable",
                f"{listing(separated)} separates the outcome: on one side of it, '{design.y_name}' never "
                f"varies. The {model.family.ratio} is then 0 or infinite, and has no curve.",
                "Ask for differences in place of ratios, or merge rare categories.",
                decisive=True,
            )
        )
    return checks


def heaped_checks(design: Design, pvalue: float) -> list[Check]:
    """Finding nothing says little where nearly all rows share one U: the windows elsewhere are too thin."""
    values, counts = np.unique(design.u, return_counts=True)
    others = design.n - counts.max()
    if not pvalue > 0.05 or design.levels is not None or others > min(_FEWEST_OTHERS, design.n / 10):
        return []
    heap = design.from_axis(values[[counts.argmax()]])[0]
    message = (
        f"'{design.u_name}' is {heap if design.origin else f'{heap:g}'} in all but "
        f"{count(others, 'row')}, too few for this test's windows to show a change."
    )
    return [Check("unanswerable", message, "Compare those rows with the rest, as two levels.", decisive=True)]


def _separates(design: Design, term: str, family: str) -> bool:
    """Whether the term's column does, or else being outside its category's reference level."""

    def apart(x: Array) -> bool:
        events, rest = x[design.y > 0], x[design.y == 0]
        if not (np.ptp(x) and len(rest)):
            return False
        if family == "poisson":  # its events would have to lie at one end
            rest = x
        return bool(events.min() >= rest.max() or events.max() <= rest.min())

    group = next(name for name, terms in design.groups.items() if term in terms)
    members = design.columns_of(group, design.x, design.controls).sum(axis=1)
    return apart(design.x[:, design.terms.index(term)]) or apart(members)
