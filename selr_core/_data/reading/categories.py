"""A column as a category: which spellings are one level, which are missing, and the levels' order."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from selr_core._data.reading.column import Column
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import among, matches, shown
from selr_core._data.reading.markers import CERTAIN, DOUBTFUL
from selr_core._data.wording import count, listing, quoted
from selr_core._types import Array

_LOOKALIKES = (("[‘’]", "'"), ("[“”]", '"'), ("[‐–—]", "-"), (r"([a-z])\.$", r"\1"))


def missing_levels(column: Column, markers_in_use: set[str], findings: Findings) -> Array:
    """`markers_in_use` are the spellings that mean missing among the file's numbers and dates."""
    if column.wanted == "text":
        return column.declared | among(column.levels, [""])
    if column.content != "words":
        return ~column.present
    lowered = pc.utf8_lower(column.levels)
    missing = column.declared | among(lowered, CERTAIN)
    if column.name in findings.options.column_missing:
        return missing
    doubtful = among(lowered, DOUBTFUL) & ~missing
    others = column.levels.filter(column.present)
    if among(others, ["+"]).any():
        doubtful &= ~among(column.levels, ["-", "−"])
    # Beside EU and APAC, or K and Ca, NA is a code like the others, whatever it means among numbers.
    are_codes = matches(others, "[A-Z][A-Za-z]|[A-Z]{3,5}") & ~matches(others, "(?i)yes|no|true|false")
    evident = doubtful & among(column.levels, list(markers_in_use))
    if are_codes.mean() >= 0.5:
        evident &= ~among(lowered, ["na"])
    if (unsure := doubtful & ~evident).any():
        spellings = column.spellings(unsure)
        findings.ask(
            f"In {quoted(column.name)}, {listing(spellings)} ({count(column.cells(unsure), 'cell')}) may be "
            "a level or a missing value. For now it is a level.",
            {
                "Treat as missing": {"column_missing": {column.name: spellings}},
                "Keep as a level": {"column_missing": {column.name: ()}},
            },
            [column.name],
        )
    return missing | evident


def as_category(column: Column, missing: Array, numbers: Array | None, findings: Findings) -> pd.Categorical:
    """Each level takes its most frequent spelling. `numbers`, where given, put the levels in order."""
    text = shown(column.levels)
    keys = text
    if column.wanted != "text":
        text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFC"), r"[\s\p{Zs}]+", " ")
        keys = pc.utf8_lower(pc.utf8_normalize(text, "NFKC"))
        for pattern, replacement in _LOOKALIKES:
            keys = pc.replace_substring_regex(keys, pattern, replacement)
    levels = pd.DataFrame({"text": text.to_pandas(), "key": keys.to_pandas(), "count": column.counts})
    levels["number"] = np.nan if numbers is None else numbers
    if column.labels and numbers is not None:
        uses = Counter(column.labels.values())
        labels = {
            code: f"{label} ({code:g})" if uses[label] > 1 else label for code, label in column.labels.items()
        }
        levels["text"] = levels["number"].map(labels).fillna(levels["text"]).astype("str")
        levels["key"] = levels["text"]
    elif column.wanted == "category" and numbers is not None and not column.has_long_codes:
        levels["key"] = levels["number"].astype("str").fillna(levels["key"])  # 1 and 1.0 are one level
    levels = levels[~missing].sort_values("count", ascending=False, kind="stable")
    chosen = levels.drop_duplicates("key").sort_values(["number", "key"])
    if len(chosen) < len(levels):
        _note_merged(column, levels, findings)
    codes = np.full(len(missing), -1)
    codes[levels.index] = pd.Index(chosen["key"]).get_indexer(pd.Index(levels["key"]))
    return pd.Categorical.from_codes(codes[column.codes], pd.Index(chosen["text"], dtype="str").rename(None))


def _note_merged(column: Column, levels: pd.DataFrame, findings: Findings) -> None:
    distinct = levels.drop_duplicates("text")
    repeated = distinct["key"][distinct["key"].duplicated()]
    if len(repeated):
        example = distinct["text"][distinct["key"] == repeated.iloc[0]]
        findings.note(
            f"In {quoted(column.name)}, spellings that differ only in case or punctuation are one level: "
            f"{listing(example)}. Set its type to text to keep them apart."
        )
