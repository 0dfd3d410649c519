"""A column as a category: which spellings are one level, which are missing, and the levels' order."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from selr_core._data.reading.column import Column
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import Strings, among, matches, normalised, shown, strings
from selr_core._data.reading.markers import CERTAIN, DOUBTFUL, is_among
from selr_core._data.wording import count, listing, quoted
from selr_core._types import Array

_LOOKALIKES = (("[‘’]", "'"), ("[“”]", '"'), ("[‐–—]", "-"), (r"([a-z])\.$", r"\1"))


def missing_levels(column: Column, markers_in_use: set[str], findings: Findings) -> Array:
    """`markers_in_use` are the spellings that mean missing among the file's numbers and dates."""
    if column.wanted == "text":
        return column.declared | column.each(among, ("",))
    if column.content != "words":
        return ~column.present
    missing = column.declared | column.each(is_among, CERTAIN)
    doubtful = column.each(is_among, DOUBTFUL) & ~missing
    if column.name in findings.options.column_missing or not doubtful.any():
        return missing
    if column.each(among, ("+",))[column.present].any():
        doubtful &= ~column.each(among, ("-", "−"))
    # Beside EU and APAC, or K and Ca, NA is a code like the others, whatever it means among numbers.
    are_codes = column.each(matches, "[A-Z][A-Za-z]|[A-Z]{3,5}")
    are_codes = are_codes & ~column.each(is_among, ("yes", "no", "true", "false"))
    evident = doubtful & column.each(among, tuple(markers_in_use))
    if are_codes[column.present].mean() >= 0.5:
        evident &= ~column.each(is_among, ("na",))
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
    text, keys = _text_and_keys(column, numbers)
    ranks = pc.rank(keys, tiebreaker="dense").to_numpy().astype(int)
    kept = np.flatnonzero(~missing)
    kept = kept[np.argsort(-column.counts[kept], kind="stable")]
    chosen = kept[np.unique(ranks[kept], return_index=True)[1]]
    if numbers is not None:
        chosen = chosen[np.argsort(numbers[chosen], kind="stable")]
    if len(chosen) < len(kept):
        _note_merged(column, text.take(kept), ranks[kept], findings)
    places = np.full(len(ranks) + 1, -1)
    places[ranks[chosen]] = np.arange(len(chosen))
    codes = np.where(missing, -1, places[ranks])
    return pd.Categorical.from_codes(codes[column.codes], pd.Index(pd.array(text.take(chosen), dtype="str")))


def _text_and_keys(column: Column, numbers: Array | None) -> tuple[Strings, Strings]:
    """How each cell is shown, and a key that the spellings of one level share."""
    forms = column.each(_forms)
    text, keys = (forms["exact"],) * 2 if column.wanted == "text" else (forms["tidy"], forms["key"])
    if numbers is None:
        return text, keys
    if labels := column.source.labels:
        uses = Counter(labels.values())
        named = {code: f"{label} ({code:g})" if uses[label] > 1 else label for code, label in labels.items()}
        # Saved analyses name levels in that short form, so only those that it would merge get every digit.
        uses = Counter(named.values())
        named |= {code: f"{labels[code]} ({code:.17g})" for code, name in named.items() if uses[name] > 1}
        text = keys = pc.coalesce(strings([named.get(number) for number in numbers]), text)
    elif column.wanted == "category" and not column.has_long_codes:  # 1 and 1.0 are one level
        keys = pc.if_else(np.isnan(numbers), keys, strings(numbers.astype(str)))
    return text, keys


def _forms(cells: Strings) -> dict[str, Strings]:
    exact = shown(cells)
    tidy = pc.replace_substring_regex(normalised(exact, "NFC"), r"[\s\p{Zs}]+", " ")
    key = pc.utf8_lower(normalised(tidy, "NFKC"))
    for pattern, replacement in _LOOKALIKES:
        key = pc.replace_substring_regex(key, pattern, replacement)
    return {"exact": exact, "tidy": tidy, "key": key}


def _note_merged(column: Column, text: Strings, ranks: Array, findings: Findings) -> None:
    distinct = pd.DataFrame({"text": text.to_pandas(), "key": ranks}).drop_duplicates("text")
    repeated = distinct["key"][distinct["key"].duplicated()]
    if len(repeated):
        example = distinct["text"][distinct["key"] == repeated.iloc[0]]
        findings.note(
            f"In {quoted(column.name)}, spellings that differ only in case or punctuation are one level: "
            f"{listing(example)}. Set its type to text to keep them apart."
        )
