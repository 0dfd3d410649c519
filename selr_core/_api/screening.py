"""One question asked of many moderators, with p-values that allow for having asked so many."""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from selr_core._api.hypothesis_tests import selr_test
from selr_core._data.wording import listing
from selr_core._diagnostics.answerable import unanswerable_checks
from selr_core._diagnostics.moderators import objection
from selr_core._errors import InputError
from selr_core._model.adjustments import label_codes
from selr_core._model.clusters import combined
from selr_core._model.convergence import convergence_failures
from selr_core._model.counted import counted_rows
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.design_builder import build_design, used_columns
from selr_core._model.spec import Settings, Spec
from selr_core._runtime.cache import RESULTS, digest
from selr_core._test.procedure import Procedure
from selr_core._test.summary import summarise
from selr_core._types import Array, Progress, part_of

_OF_ONE_MODERATOR = ("u", "interval", "period")
_WORD = 32  # bits. A resample then starts on a new word, however the resamples are cut into chunks


@dataclass(frozen=True)
class Screened:
    """One moderator's test. `scores` are the data's and then each resample's, on a scale that all share."""

    moderator: str
    note: str = ""  # why it was left out, if it has no scores
    pvalue: float = np.nan
    rows: int = 0
    scores: Array | None = None


def screen(
    data: pd.DataFrame,
    *,
    y: str,
    x: Sequence[str] = (),
    moderators: Sequence[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Which of many columns does an effect depend on?

    Parameters
    ----------
    data : DataFrame
        A row for each observation. Each test uses the rows that are complete for it.
    y : str
        The outcome's column.
    x : sequence of str
        The columns whose effects may change.
    moderators : sequence of str or None
        Numbers, dates or categories, each tried as U. None tries every other column. One that is also a
        control is not adjusted for in its own test, where it has a whole curve.
    progress : callable or None
        Called with the share done, from 0 to 1. It may raise to stop.
    **settings
        The other keywords of `selr_test`, but for `interval` and `period`. Here `bandwidth` is
        ``"adaptive"`` by default, and `null` is that every column of `x` has a constant effect.

    Returns
    -------
    DataFrame
        A row a moderator, the strongest evidence first: `pvalue`, `pvalue_adjusted`, `rows_used` and `note`.
        Identifiers, copies of the outcome and whatever cannot be tested come last, with NaN and the reason.

    Notes
    -----
    The tests share their resamples' multipliers, and the adjustment is Westfall and Young's step-down
    maximum of the standardised statistics. It limits the chance of any false finding. No rival explanation
    is tried: follow a finding up with `selr_test`, whose p-value differs by Monte Carlo error.

    Examples
    --------
    >>> import selr_core as selr
    >>> data = selr.load_example("penguins")
    >>> found = selr.screen(data, y="Body mass", x=["Sex"], moderators=["Species", "Year"], resamples=199)
    >>> found.index[0], bool(found["pvalue_adjusted"].iloc[0] < 0.05)
    ('Species', True)
    """
    taken = inspect.signature(selr_test).parameters.keys() - {*_OF_ONE_MODERATOR}
    if strangers := sorted(settings.keys() - taken):
        raise InputError(f"screen does not take {listing(strangers)}. Name the columns to try in moderators.")
    settings.setdefault("bandwidth", "adaptive")
    spec = Spec(y=y, x=x, **settings)
    if "null" not in settings:
        spec = replace(spec, null=dict.fromkeys(spec.x or [INTERCEPT], "constant"))
    return ranking(list(screening(data, spec, moderators, progress)))


def with_moderator(settings: Settings, name: str) -> dict[str, Any]:
    """The changes that make this column U."""
    roles = ("controls", "curved", "interacting")
    return {"u": name} | {
        role: tuple(one for one in getattr(settings, role) if one != name) for role in roles
    }


def screening(
    data: pd.DataFrame, spec: Spec, moderators: Sequence[str] | None, progress: Progress | None
) -> Iterator[Screened]:
    """Each moderator's test, as it is finished. `spec.u` is not used."""
    model = replace(spec, u=spec.y)
    used_columns(data, model)
    if moderators is None:
        moderators = [name for name in data.columns if name in spec.controls or name not in model.columns]
    names = list(dict.fromkeys([moderators] if isinstance(moderators, str) else moderators))
    if not names or not spec.resamples or not isinstance(spec.bandwidth, str | None):
        raise InputError(
            "A screen needs some moderators, some resamples, and a bandwidth that suits any units, such as "
            "'adaptive'. Give those."
        )
    used_columns(data, replace(model, controls=tuple(names)))
    data = data[list(dict.fromkeys([*model.columns, *names]))]
    rows = counted_rows(data, model)
    for number, name in enumerate(names):
        yield _screened(data, rows, spec, name, part_of(progress, number, len(names)))


def _screened(
    data: pd.DataFrame, rows: pd.DataFrame, spec: Spec, name: str, progress: Progress | None
) -> Screened:
    if reason := objection(rows, spec, name):
        return Screened(name, reason)
    try:
        spec = replace(spec, **with_moderator(spec, name))
        design = _sharing_draws(build_design(data, spec), rows, spec)

        def compute() -> Screened:
            if progress:
                progress(0)
            with convergence_failures() as failures:
                procedure = Procedure(design, spec, with_change=False)
                tested = [term.column for term in procedure.hypothesis.restricted]
                if checks := unanswerable_checks(procedure.model, tested, testing=True):
                    return Screened(name, checks[0].message)
                result = summarise(procedure, progress)
            totals = np.append(result.statistic, result.null_statistics)
            roots = totals if procedure.spec.multiscale else np.cbrt(totals)
            note = "A search did not converge, so this may be inexact." * bool(failures)
            return Screened(
                name, note, result.pvalue, design.total, (roots - roots.mean()) / (roots.std() or 1)
            )

        return RESULTS.get_or_compute(digest("screened", design, spec), compute)
    except InputError as error:
        return Screened(name, str(error))


def _sharing_draws(design: Design, data: pd.DataFrame, spec: Spec) -> Design:
    """A row or a cluster gets the same multiplier, whichever rows a test uses and however it sorts them."""
    if spec.dependence or len(spec.groupings) > 1:
        # Their tests are then taken as independent, which is cautious.
        return design
    units = np.arange(len(data))
    for columns in spec.groupings:
        units = combined(*(label_codes(data[name].astype(str)) for name in columns))
    return replace(design, shared_draws=(units[design.positions], _WORD * (int(units.max()) // _WORD + 1)))


def ranking(tests: Sequence[Screened]) -> pd.DataFrame:
    table = pd.DataFrame(
        [(one.pvalue, np.nan, one.rows, one.note) for one in tests],
        index=pd.Index([one.moderator for one in tests], name="moderator"),
        columns=["pvalue", "pvalue_adjusted", "rows_used", "note"],
    )
    places = [place for place, one in enumerate(tests) if one.scores is not None]
    if not places:
        return table
    scores = np.array([tests[place].scores for place in places])
    order = np.argsort(-scores[:, 0], kind="stable")
    # Each is set against the largest of itself and those with less evidence.
    largest = np.maximum.accumulate(scores[order][::-1])[::-1]
    adjusted = np.maximum.accumulate((largest >= scores[order, :1]).mean(axis=1))
    tested = table.iloc[np.array(places)[order]].assign(pvalue_adjusted=adjusted)
    return pd.concat([tested, table.drop(index=tested.index)])
