"""A formula in a table's columns. A name that is not one word stands in square brackets."""

import re
from dataclasses import dataclass
from typing import Self

from selr_core._errors import InputError
from selr_core._formulas import Formula, parse_formula
from selr_core._limits import MAX_FORMULA_LENGTH
from selr_core._types import Array

_BRACKETED = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])+)\]")  # a name may hold brackets itself


@dataclass(frozen=True)
class ColumnFormula:
    text: str
    columns: tuple[str, ...]
    _formula: Formula

    @classmethod
    def parse(cls, text: str) -> Self:
        if not isinstance(text, str) or len(text) > MAX_FORMULA_LENGTH:
            raise InputError(f"A formula must be text of at most {MAX_FORMULA_LENGTH} characters.")
        if re.search(r"\bpi\b", _BRACKETED.sub("", text)):
            raise InputError(f"In the formula '{text}', write [pi] for a column, or π for the number.")
        stand_ins: dict[str, str] = {}
        prefix = "_" * (1 + max(map(len, re.findall("_+", text)), default=0))  # so that no name is taken

        def stand_in(match: re.Match[str]) -> str:
            name = f"{prefix}{len(stand_ins)}"
            stand_ins[name] = match[1]
            return f" {name} "

        plain = _BRACKETED.sub(stand_in, text)
        try:
            formula = parse_formula(plain)
        except InputError as error:
            message = str(error).replace(f"'{plain}'", f"'{text}'")
            raise InputError(f"{message} Put a column's name in square brackets: [Body mass].") from None
        if not formula.names:
            raise InputError(
                f"The formula '{text}' uses no column. Put a column's name in square brackets: [2020]."
            )
        return cls(text.strip(), tuple(stand_ins.get(name, name) for name in formula.names), formula)

    def __call__(self, columns: list[Array]) -> Array:
        """Infinite or NaN where it is undefined."""
        return self._formula.unchecked(dict(zip(self._formula.names, columns, strict=True)))
