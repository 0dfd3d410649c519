"""The analyses that have been run on one table. `history` adds to it and restores from it."""

from dataclasses import dataclass

MOST_ENTRIES = 25  # they must fit in an example's address


@dataclass(frozen=True)
class Entry:
    key: str  # of the question and the model. Another method of answering it takes the same place
    query: dict[str, str]  # its settings and preparation, as a link has them
    title: str
    verdict: str
    sketch: str


@dataclass(frozen=True)
class Notebook:
    entries: tuple[Entry, ...] = ()
    asked: tuple[str, ...] = ()  # a digest of each question, whether it is still listed, removed or screened
    reported: bool = False  # whether the reports hold them all
