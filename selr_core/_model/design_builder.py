"""From a table's columns to a `Design`. The data are checked here, once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from selr_core._data.rows import row_numbers, with_row_numbers
from selr_core._data.wording import count, listing
from selr_core._errors import InputError
from selr_core._limits import MAX_CONTROLS, MAX_MODERATOR_LEVELS, MAX_ROWS, MAX_TERMS
from selr_core._model.adjustments import absorbed_terms, bend_columns, informative_rows, label_codes
from selr_core._model.clusters import carriers, cluster_codes
from selr_core._model.columns import (
    FEWEST_VALUES,
    Terms,
    checked_column,
    dummies,
    is_category,
    levels_of,
    numbers,
    outcome,
    positive_column,
)
from selr_core._model.counted import counted_rows, repeats_of
from selr_core._model.design import INTERCEPT, Design, level_codes
from selr_core._model.interactions import interaction_columns
from selr_core._model.spec import Settings, Spec
from selr_core._runtime.blas import ONE_THREAD
from selr_core._smoothing.absorber import not_redundant
from selr_core._types import Array

_LONGEST_PERIOD = 4  # times U's range: a longer one is a slip of units
_MOST_PRODUCTS = 25_000_000  # cells, of which several copies are made
# By what is lost, and whether the term is the intercept.
_ABSORBED = {
    ("level", True): "The baseline is that of the average level of the fixed effects.",
    ("all", True): "The fixed effects absorb the baseline, so it has no curve.",
    ("level", False): "'{}' never changes within a level of the fixed effects, so its curve is known only up "
    "to a constant. It is drawn around zero: read its shape, not its height.",
    ("all", False): "The fixed effects absorb the effect of '{}' and its trend along U, so it has no curve.",
}
_ROWS_A_TERM, _SPARE_ROWS = 6, 4  # three rows for each of a term's two equations, and some for the noise


def used_columns(data: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        raise InputError("The data must be a pandas DataFrame. After read_table, pass its .frame.")
    available = list(data.columns)
    for name in settings.columns:
        if name not in available:
            raise InputError(f"There is no column '{name}'. Choose from: {listing(available, 20)}.")
        if available.count(name) > 1:
            raise InputError(f"Several columns are named '{name}'. Give each its own name.")
    return with_row_numbers(data[settings.columns], row_numbers(data))


@ONE_THREAD
def build_design(data: pd.DataFrame, spec: Spec) -> Design:
    _check_count(len(spec.x), MAX_TERMS, "terms")  # before every column is counted out
    _check_count(len(spec.controls), MAX_CONTROLS, "controls")
    frame = used = counted_rows(used_columns(data, spec), spec).reset_index(drop=True)
    _check_roles(len(frame), spec)
    labels = spec.label_columns
    frame = pd.DataFrame(
        {name: column if name in labels else checked_column(column) for name, column in frame.items()},
        copy=False,
    )
    frame.attrs = used.attrs  # the rows' numbers, for messages
    rows, notes = _usable_rows(frame, spec)
    response, event = outcome(rows[spec.y], spec)
    if event is not None and (spec.family_kind.linked or event != "1"):
        notes.append(f"The event is '{spec.y}' being '{event}'.")
    if spec.fixed_effects:
        kept, note = informative_rows(rows[list(spec.fixed_effects)], response, spec.family_kind)
        rows, response, notes = rows[kept], response[kept], notes + note
        _check_size(len(rows), 1, note)
    if (levels := levels_of(rows[spec.u])) is None:
        axis, origin = _axis(rows[spec.u], spec.period)
    else:
        axis, origin = _level_axis(rows[spec.u], levels, spec), None
        notes.append(
            f"'{spec.u}' has {len(levels)} levels, each with effects of its own. Nothing is smoothed."
        )

    blocks: dict[str, Terms] = {INTERCEPT: {INTERCEPT: partial(np.ones, len(axis))}} if spec.intercept else {}
    blocks |= _blocks(rows, spec.x, not spec.intercept, MAX_TERMS, notes)
    terms, matrix = _stacked(blocks, len(axis), MAX_TERMS, "terms")
    _check_size(len(axis), len(terms), notes)
    _check_rank(matrix, terms, spec.intercept)
    held = _blocks(rows, spec.controls, False, MAX_CONTROLS + 1, notes)
    named = _stacked(held, len(axis), MAX_CONTROLS, "controls")[1]
    controls = np.hstack([named, *_bends(rows, spec, notes)])
    effects = [label_codes(rows[name]) for name in spec.fixed_effects]
    free = len(axis) - controls.shape[1] - sum(int(effects[k].max()) for k in not_redundant(effects))
    _check_size(free, len(terms), ["Each control and each level of a fixed effect uses up a row."])
    clusterings, nesting = cluster_codes(rows, spec.groupings)
    weights = None if spec.sample_weights is None else numbers(rows[spec.sample_weights])
    repeats = counts if (counts := repeats_of(rows, spec).to_numpy()).max() > 1 else None
    if repeats is not None:
        weights = repeats if weights is None else weights * repeats
    offset = None if spec.exposure is None else np.log(numbers(rows[spec.exposure]))

    order = np.argsort(axis, kind="stable")
    if not np.diff(axis[order]).all():
        # One key stands for all the controls, since sorting by hundreds would be slow.
        digests = pd.util.hash_pandas_object(pd.DataFrame(named), index=False).to_numpy() if held else None
        ties = [digests, repeats, weights, offset, *effects, *clusterings, *matrix.T, response, axis]
        order = np.lexsort([key for key in ties if key is not None])
    clusterings = [pd.factorize(codes[order])[0] for codes in clusterings]
    design = Design(
        y=response[order],
        u=axis[order],
        x=matrix[order],
        terms=terms,
        groups={name: tuple(block) for name, block in blocks.items()},
        y_name=str(spec.y),
        u_name=str(spec.u),
        origin=origin,
        levels=levels,
        clusters=next(iter(clusterings), None),
        crossed=tuple(clusterings[1:]),
        positions=rows.index.to_numpy()[order],
        row_numbers=row_numbers(used)[rows.index][order],
        dropped=int(repeats_of(frame, spec).sum() - repeats_of(rows, spec).sum()),
        notes=(*notes, *nesting),
        controls=controls[order],
        control_groups={name: tuple(block) for name, block in held.items()},
        effects=tuple(codes[order] for codes in effects),
        weights=None if weights is None else weights[order] / weights.mean(),
        repeats=None if repeats is None else repeats[order],
        offset=0.0 if offset is None else offset[order],
        period=spec.period,
        event=event,
    )
    if clusterings:
        design = replace(design, carriers=carriers(design))
    if spec.interacting:
        design = _with_interactions(design, spec, free)
    return _with_absorbed(design) if design.adjusted else design


def _usable_rows(frame: pd.DataFrame, spec: Spec) -> tuple[pd.DataFrame, list[str]]:
    incomplete, notes, repeats = frame.isna(), [], repeats_of(frame, spec).to_numpy(dtype=np.int64)
    if counters := [name for name in (spec.trials, spec.frequencies) if name is not None]:
        notes.append(f"The counts in {listing(counters)} stand for {repeats.sum():,} rows.")
    if dropped := repeats[lacking := incomplete.any(axis=1)].sum():
        cells = {name: repeats[empty].sum() for name, empty in incomplete.items()}
        counts = ", ".join(f"{number:,} in '{name}'" for name, number in cells.items() if number)
        notes.append(f"{dropped:,} of {repeats.sum():,} rows were left out for missing values ({counts}).")
        frame = frame[~lacking]
        if frame.empty and not incomplete.all().any():
            notes[-1] += (
                " These columns are never given in the same row. If one is given once for each subject, "
                "fill it down within the subject."
            )
    if spec.sample_weights is not None:
        counted = positive_column(frame[spec.sample_weights], "weight", zero_allowed=True)
        if not counted.all():
            notes.append(
                f"{count(int(repeats_of(frame, spec)[~counted].sum()), 'row')} left out for a weight of zero."
            )
        frame = frame[counted]
    if spec.exposure is not None:
        positive_column(frame[spec.exposure], "exposure", zero_allowed=False)
    _check_size(len(frame), 1, notes)
    return frame, notes


def _blocks(
    rows: pd.DataFrame, names: Sequence[str], every_level: bool, most: int, notes: list[str]
) -> dict[str, Terms]:
    """Each column's terms. With `every_level`, the first category has no reference level."""
    blocks = {}
    for name in names:
        if is_category(rows[name]):
            blocks[str(name)], note = dummies(rows[name], every_level, most)
            notes += note
            every_level = False
        else:
            blocks[str(name)] = {str(name): partial(numbers, rows[name])}
            if pd.api.types.is_datetime64_any_dtype(rows[name]):
                notes.append(f"The date '{name}' enters the model as days since {rows[name].min()}.")
    return blocks


def _check_count(number: int, most: int, kind: str) -> None:
    if number > most:
        raise InputError(
            f"The model has at least {number:,} {kind}, counting each category, and the limit is {most}. "
            "Use fewer columns, merge categories, or make a column of many labels a fixed effect."
        )


def _stacked(blocks: dict[str, Terms], rows: int, most: int, kind: str) -> tuple[tuple[str, ...], Array]:
    names = tuple(term for block in blocks.values() for term in block)
    _check_count(len(names), most, kind)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two {kind} would both be named '{repeated[0]}'. Rename one of their columns.")
    columns = [build() for block in blocks.values() for build in block.values()]
    return names, np.stack(columns, axis=1, dtype=float) if columns else np.empty((rows, 0))


def _bends(rows: pd.DataFrame, spec: Spec, notes: list[str]) -> list[Array]:
    for name in spec.curved:
        if name not in (*spec.x, *spec.controls) or name == spec.u or is_category(rows[name]):
            raise InputError(
                f"'{name}' is listed as curved, but only a number in X or among the controls, other than U, "
                "can have an effect that bends. Take it out of curved."
            )
        notes.append(
            f"The effect of '{name}' may bend, in the same way all along U. Its slope is the average."
        )
    return [bend_columns(numbers(rows[name]), name) for name in dict.fromkeys(spec.curved)]


def _with_interactions(design: Design, spec: Spec, free_rows: int) -> Design:
    for name in spec.interacting:
        if name not in (*spec.x, *spec.controls, *spec.fixed_effects) or name == spec.u:
            raise InputError(
                f"'{name}' is listed as interacting, but is not in X, among the controls or a fixed effect, "
                "or is U itself. Adjust for it too, or take it out of interacting."
            )
    terms = sum(len(design.control_groups.get(str(name), [name])) for name in spec.interacting)
    by_level = 0 if design.levels is None else terms * len(design.levels)  # U's levels each get a product
    if terms * (len(design.terms) + 3) > MAX_CONTROLS or (
        by_level > MAX_CONTROLS and by_level * design.n > _MOST_PRODUCTS
    ):
        raise InputError(
            f"The interactions of {listing(spec.interacting)} would add over {MAX_CONTROLS} controls. Merge "
            "categories, or let fewer columns interact."
        )
    added = interaction_columns(design, spec)
    _check_size(free_rows - added.shape[1], len(design.terms), ["Each interaction uses up a few rows."])
    note = (
        f"The effect of {listing(spec.interacting)} may change along '{spec.u}', and may change the effect "
        "of X. The curves are those of an average row."
    )
    if not added.size:
        note = f"Letting {listing(spec.interacting)} interact adds nothing that the model lacked."
    return replace(design, controls=np.hstack([design.controls, added]), notes=(*design.notes, note))


def _with_absorbed(design: Design) -> Design:
    found = absorbed_terms(
        design.u, design.x, design.controls, design.control_names, design.effects, design.period is not None
    )
    absorbed = {design.terms[column]: loss for column, loss in found.items()}
    notes = [_ABSORBED[loss, term == INTERCEPT].format(term) for term, loss in absorbed.items()]
    return replace(design, absorbed=absorbed, notes=(*design.notes, *notes))


def _check_roles(rows: int, spec: Spec) -> None:
    if spec.y is None or spec.u is None:
        raise InputError("The outcome (Y) and the moderator (U) are not chosen yet. Name a column for each.")
    if rows > MAX_ROWS:
        raise InputError(f"The data have {rows:,} rows. Filter or sample them down to {MAX_ROWS:,}.")
    explaining = [*spec.x, *spec.controls, *spec.fixed_effects]
    if spec.y in (spec.u, spec.exposure, *explaining):
        raise InputError(
            f"'{spec.y}' is the outcome Y, so it cannot also be used to explain Y. Choose another column."
        )
    if repeated := [name for name in explaining if explaining.count(name) > 1]:
        raise InputError(
            f"'{repeated[0]}' is listed twice among X, the controls and the fixed effects. List it once: a "
            "column in X is already adjusted for."
        )
    if spec.intercept and INTERCEPT in spec.x:
        raise InputError(f"A column named '{INTERCEPT}' clashes with the model's own. Rename the column.")
    if not spec.x and not spec.intercept:
        raise InputError("The model has no terms. Keep the intercept, or choose at least one X.")


def _check_size(rows: int, terms: int, notes: list[str]) -> None:
    needed = _ROWS_A_TERM * terms + _SPARE_ROWS
    if rows < needed:
        advice = (
            f"Too few rows: {rows} complete, and a model of {count(terms, 'term')} needs at least {needed}."
        )
        raise InputError(" ".join([advice, *notes[:1], "Add data, or use fewer columns."]))


def _level_axis(column: pd.Series, levels: pd.Index, spec: Spec) -> Array:
    if len(levels) == 1:
        raise InputError(f"'{column.name}' is constant. Choose a column that varies as U.")
    if len(levels) > min(MAX_MODERATOR_LEVELS, len(column) / _ROWS_A_TERM):
        raise InputError(
            f"'{column.name}' has {len(levels):,} levels in {len(column):,} rows, too many for an effect in "
            "each. Merge some, or recode them as numbers if they have an order."
        )
    if spec.u in (*spec.x, *spec.controls):
        raise InputError(
            f"Each level of '{spec.u}' has its own baseline already. Take it out of X and the controls."
        )
    if spec.period is not None or spec.interval is not None:
        raise InputError(
            f"The levels of '{spec.u}' have no scale, so no cycle or range. Remove that, or filter."
        )
    codes, found = pd.factorize(column)
    return level_codes(levels, found)[codes]


def _axis(column: pd.Series, period: float | None) -> tuple[Array, pd.Timestamp | None]:
    values = numbers(column)
    if period is not None:
        if period > _LONGEST_PERIOD * np.ptp(values):
            raise InputError(
                f"'{column.name}' spans {np.ptp(values):g}, a small part of the period {period:g}. Give the "
                "period in the same units (days for a date), or remove it."
            )
        values = values.min() + (values - values.min()) % period
        if (distinct := len(pd.unique(values))) < FEWEST_VALUES:
            raise InputError(
                f"'{column.name}' has only {distinct} distinct values in its cycle, and a curve needs at "
                f"least {FEWEST_VALUES}. Check the period."
            )
    return values, column.min() if pd.api.types.is_datetime64_any_dtype(column) else None


def _check_rank(x: Array, terms: tuple[str, ...], intercept: bool) -> None:
    for term, column in zip(terms, x.T, strict=True):
        if term != INTERCEPT and np.ptp(column) == 0 and (intercept or column[0] == 0):
            raise InputError(
                f"'{term}' is the same in every row used, so it has no effect. Remove it from X."
            )
    scaled = x / np.abs(x).max(axis=0)
    _, singular, directions = np.linalg.svd(np.linalg.qr(scaled, mode="r"))
    if singular[-1] < 1e-9 * singular[0]:
        involved = [f"'{term}'" for term, part in zip(terms, directions[-1], strict=True) if abs(part) > 1e-6]
        raise InputError(
            f"The terms {', '.join(involved)} are collinear: one follows from the others. Remove one from X."
        )
