"""A scale score from a questionnaire's items, with its reliability."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from selr_core._data.plain_values import as_list, as_text, one_of
from selr_core._data.table import column_type
from selr_core._data.wording import count, listing
from selr_core._errors import InputError
from selr_core._limits import whole_number
from selr_core._types import Array


@dataclass(frozen=True)
class Scale:
    name: str
    items: tuple[str, ...]
    reversed: tuple[str, ...]
    score: str
    minimum: int

    @classmethod
    def checked(cls, name: str, items: Any, flipped: Any, score: Any, minimum: Any) -> Self:
        items, flipped = (
            tuple(dict.fromkeys(as_text(item, "An item") for item in as_list(some, f"The items of '{name}'")))
            for some in (items, flipped)
        )
        if len(items) < 2 or not set(flipped) <= set(items):
            raise InputError(
                f"The scale '{name}' needs two items or more, and can reverse only those. Pick them."
            )
        least = whole_number(minimum, f"The fewest answers for '{name}'", 1, len(items))
        return cls(name, items, flipped, one_of(score, "A scale's score", ("mean", "sum")), least)

    @property
    def meaning(self) -> str:
        flipped = f", with {listing(self.reversed, 20)} reversed" * bool(self.reversed)
        return (
            f"the {self.score} of {listing(self.items, 20)}{flipped}, where at least {self.minimum} are "
            "answered"
        )

    def scores(self, columns: list[pd.Series], kept: Array, rows: Array) -> pd.Series:
        answers = self._answers(columns)[0]
        return answers.agg(self.score, axis=1).where(answers.count(axis=1) >= self.minimum)

    def report(self, columns: list[pd.Series], kept: Array | slice = slice(None)) -> str:
        """Cronbach's alpha, and whatever casts doubt on the score."""
        answers, low, high = self._answers(columns)
        answers = answers[kept]
        complete, given = answers.dropna(), answers.count(axis=1)
        said = [
            f"A reversed answer is {low + high:g} minus the answer, as answers run from {low:g} to {high:g}."
        ]
        said = said if self.reversed else []
        if (total := complete.sum(axis=1)).var() > 0:
            alpha = len(self.items) / (len(self.items) - 1) * (1 - complete.var().sum() / total.var())
            said.append(
                f"Cronbach's alpha is {alpha:.2f}, on the {count(len(complete), 'row')} with every item."
            )
            if against := [item for item in self.items if complete[item].cov(total - complete[item]) < 0]:
                said.append(f"The other items disagree with {listing(against)}: check what is reversed.")
        if short := int((given < self.minimum).sum()):
            said.append(f"Too few answers leave {count(short, 'row')} without a score.")
        if self.score == "sum" and (partial := int(given.between(self.minimum, len(self.items) - 1).sum())):
            said.append(
                f"A missing answer makes the sum smaller in {count(partial, 'row')}; a mean would not be."
            )
        return " ".join(said)

    def _answers(self, columns: list[pd.Series]) -> tuple[pd.DataFrame, float, float]:
        for column in columns:
            if column_type(column) != "number":
                raise InputError(
                    f"The item '{column.name}' does not hold numbers. Set its type to number, or recode its "
                    "answers as numbers and use the recoded column."
                )
        answers = pd.concat(columns, axis=1, keys=self.items).astype(float)
        low, high = np.min(answers.min()), np.max(answers.max())
        answers[list(self.reversed)] = low + high - answers[list(self.reversed)]
        return answers, low, high
