"""Collects what the stages of reading infer, and what they cannot tell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from selr_core._data.read_options import ReadOptions
from selr_core._data.table import Choice, Question


@dataclass
class Findings:
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    notations: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str | None] = field(default_factory=dict)
    tables: tuple[str, ...] = ()
    counts_from_1960: bool = False  # as Stata and SAS count days

    def follows(self, rules: int) -> bool:
        """False when the file must be read as it was before those rules, for an analysis saved then."""
        return self.options.rules >= rules

    def note(self, text: str, **settings: Any) -> None:
        self.notes.append(text)
        self.settings.update(settings)

    def ask(self, text: str, answers: Mapping[str, Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
        """`answers` maps a label to overrides. Those that are dictionaries add to the ones already given."""
        choices = []
        for label, overrides in answers.items():
            merged = {
                name: getattr(self.options, name) | value if isinstance(value, dict) else value
                for name, value in overrides.items()
            }
            choices.append(Choice(label, replace(self.options, **merged)))
        self.notes.append(text)
        self.questions.append(Question(text, tuple(choices), tuple(columns)))
