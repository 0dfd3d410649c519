"""Rows to predict for, coded as the fitted ones were."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._model.adjustments import bend_columns
from selr_core._model.columns import checked_column, is_category, numbers, positive_column
from selr_core._model.design import INTERCEPT, Design
from selr_core._model.interactions import Rows, interaction_columns
from selr_core._model.spec import Spec
from selr_core._types import Array


@dataclass(frozen=True)
class NewRows:
    """An `incomplete` row holds stand-ins for what it lacks."""

    u: Array
    x: Array
    controls: Array
    levels: tuple[Array | None, ...]  # None for a fixed effect that is not given
    offset: Array | float
    incomplete: Array


def new_rows(frame: pd.DataFrame, data: pd.DataFrame, design: Design, spec: Spec) -> NewRows:
    """`design` was built from `data`."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "The rows to predict for must be a pandas DataFrame, with the columns that the fit used."
        )
    needed = list(dict.fromkeys([spec.u, *spec.x, *spec.controls]))
    used = list(
        dict.fromkeys(
            [
                *needed,
                *(
                    name
                    for name in (*spec.fixed_effects, spec.exposure)
                    if name is not None and name in frame
                ),
            ]
        )
    )
    if wrong := [name for name in used if list(frame.columns).count(name) != 1]:
        raise InputError(
            f"The rows to predict for need one column each for {listing(wrong)}. Add what is missing."
        )
    frame, fitted = frame[used].reset_index(drop=True), data.iloc[design.positions].reset_index(drop=True)

    def amounts(name: str) -> Array:
        """On the scale of `numbers`, which counts a date from the first fitted one."""
        known, given = checked_column(fitted[name]), checked_column(frame[name].dropna())
        values = np.full(len(frame), numbers(known)[0])
        if len(given) and pd.api.types.is_datetime64_any_dtype(known):
            axis = Design(design.y, design.u, design.x, (), {}, u_name=name, origin=known.min())
            values[given.index] = axis.to_axis(given, "The rows to predict for")
        elif len(given) and not pd.api.types.is_numeric_dtype(given):
            raise InputError(
                f"'{name}' held numbers in the fit. Give numbers in the rows to predict for too."
            )
        elif len(given):
            values[given.index] = numbers(given)
        return values

    def coded(name: str, columns: Array) -> Array:
        return (
            columns[_twins(frame[name], fitted[name])]
            if is_category(checked_column(fitted[name]))
            else amounts(name)[:, None]
        )

    def blocks(groups: dict[str, tuple[str, ...]], matrix: Array, names: list[str]) -> list[Array]:
        stops = np.cumsum([len(terms) for terms in groups.values()], dtype=int)
        parts = dict(zip(groups, np.split(matrix, stops, axis=1), strict=False))
        return [coded(name, parts[str(name)]) for name in names]

    ones = np.ones((len(frame), 1))
    bends = [
        bend_columns(numbers(checked_column(fitted[name])), name, amounts(name))
        for name in dict.fromkeys(spec.curved)
    ]
    if spec.exposure in used:
        positive_column(frame[spec.exposure].dropna(), "exposure", zero_allowed=False)
    rows = Rows(
        amounts(spec.u) if design.levels is None else design.u[_twins(frame[spec.u], fitted[spec.u])],
        np.hstack([ones[:, : INTERCEPT in design.groups], *blocks(design.groups, design.x, list(spec.x))]),
        np.hstack(
            [ones[:, :0], *blocks(design.control_groups, design.controls, list(spec.controls)), *bends]
        ),
        [
            codes[_twins(frame[name], fitted[name])] if name in used else None
            for name, codes in zip(spec.fixed_effects, design.effects, strict=True)
        ],
    )
    added = [interaction_columns(design, spec, rows)] if spec.interacting else []
    return NewRows(
        u=rows.u,
        x=rows.x,
        controls=np.hstack([rows.controls, *added]),
        levels=tuple(rows.effects),
        offset=np.log(amounts(spec.exposure)) if spec.exposure is not None and spec.exposure in used else 0.0,
        incomplete=frame.isna().any(axis=1).to_numpy(),
    )


def _twins(given: pd.Series, fitted: pd.Series) -> Array:
    """For each given label, a fitted row that has it. Equal values match, and so does equal text."""
    firsts = fitted.drop_duplicates()
    rows = {str(label): row for row, label in firsts.items()} | dict(zip(firsts, firsts.index, strict=True))
    codes, labels = pd.factorize(given)
    found = [rows.get(label, rows.get(str(label))) for label in labels]
    if None in found:
        raise InputError(
            f"No fitted row has '{labels[found.index(None)]}' in '{given.name}'. "
            f"Choose from: {listing(sorted(map(str, firsts)), 10)}."
        )
    return np.array([*found, 0])[codes]
