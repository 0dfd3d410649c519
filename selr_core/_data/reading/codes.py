"""Numbers that may stand for no answer: usual missing codes, labels such as "Refused", and wild values."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from selr_core._data.reading.column import Column
from selr_core._data.reading.findings import Findings
from selr_core._data.wording import count, listing
from selr_core._types import Array

NO_ANSWER = re.compile(
    r"missing|refus|declin\w* to|(n.?t|not) (know|applic|answer|stated|asked|ascert|to (say|answer))|"
    r"no (answer|response)|inapplic|unknown|^(dk|n/?a|iap)$",
    re.IGNORECASE,
)
# 9, 98, 997, 7777, 999.9 and their negatives; any small negative; and a program's own lowest integer.
_USUAL = re.compile(r"-?(?:[789]|9+[4-9]|6{2,}|7{2,}|8{2,})(?:\.9+)?|-[1-9]|-200|-32768|-2147483648")
_UNMISTAKABLE = -99  # a usual code this low is suspect in every column, once it is in one
_FEWEST_VALUES = 5
_MOST_CODES = 9  # at either end
# Any value is wild beyond a gap of this many times the range of the rest, if few are out there.
_WILD_GAP = 5
_WILD_SHARE = 0.1
_FEWEST_FOR_WILD = 20
# A code that several rows share needs only a gap of this share of the range, and of some ordinary steps.
_SHARED_ROWS, _SHARED_GAP, _SHARED_STEPS = 3, 0.25, 3


@dataclass(frozen=True)
class Numeric:
    """A column's numbers: one for each level that is not missing, and how many cells hold it."""

    column: Column
    values: Array
    counts: Array
    is_scale: bool  # False for the codes of a category, whose distances mean nothing


def question_codes(columns: list[Numeric], findings: Findings) -> None:
    """One question for all columns that share their suspects."""
    far = [set(_far_values(item.values, item.counts) if item.is_scale else ()) for item in columns]
    everywhere = {code for codes in far for code in codes if code <= _UNMISTAKABLE and _is_usual(code)}
    groups = defaultdict(list)
    for item, codes in zip(columns, far, strict=True):
        labels = item.column.labels
        evasive = {code for code, label in labels.items() if NO_ANSWER.search(label)}
        if suspects := sorted(code for code in codes | everywhere | evasive if code in item.values):
            given = findings.options.column_missing.get(item.column.name)
            if given != ():
                groups[tuple((code, labels.get(code)) for code in suspects), given is None].append(item)
    for (labelled, is_open), members in groups.items():
        _ask(dict(labelled), members, is_open, findings)


def _ask(labels: dict[float, str | None], members: list[Numeric], is_open: bool, findings: Findings) -> None:
    names = [item.column.name for item in members]
    codes = tuple(f"{code:.15g}" for code in labels)
    pairs = list(zip(codes, labels.values(), strict=True))
    *others, last = (f"{code} = {label[:60]}" if label else code for code, label in pairs)
    spelled = " and ".join(filter(None, [", ".join(others), last]))
    cells = sum(int(item.counts[np.isin(item.values, list(labels))].sum()) for item in members)
    verb, counted = (
        ("lies", "it counts as a real value") if len(codes) == 1 else ("lie", "they count as real values")
    )
    if any(labels.values()):
        doubt = "may stand for no answer"
    elif all(map(_is_usual, labels)):
        doubt = f"{verb} far from the other values, as codes for a missing value do"
    else:
        doubt = f"{verb} very far from the other values. A code or typing error like that can decide a result"
    text = f"In {listing(names)}, {spelled} ({count(cells, 'cell')}) {doubt}. For now {counted}."
    if not is_open:  # the user has named this column's codes, and left these out
        findings.note(text)
        return
    findings.ask(
        text,
        {
            f"Treat {', '.join(codes)} as missing": {"column_missing": dict.fromkeys(names, codes)},
            "It is a real value" if len(codes) == 1 else "They are real values": {
                "column_missing": dict.fromkeys(names, ())
            },
        },
        names,
    )


def _is_usual(value: float) -> bool:
    return bool(_USUAL.fullmatch(f"{value:.15g}"))


def _far_values(values: Array, counts: Array) -> list[float]:
    finite = np.isfinite(values)
    distinct, places = np.unique(values[finite], return_inverse=True)
    if len(distinct) < 2:
        return []
    cells = np.bincount(places, counts[finite])
    with np.errstate(over="ignore"):
        low, high = _far_end(distinct[::-1], cells[::-1]), _far_end(distinct, cells)
    return [*distinct[:low].tolist(), *distinct[len(distinct) - high :].tolist()]


def _far_end(values: Array, cells: Array) -> int:
    """How many of the last values lie apart. They are judged together, so that 98 does not hide 99."""
    reached, last = cells.cumsum(), len(values) - 1
    total = float(reached[-1])
    # The other end may hold codes too, which must not widen the range.
    bulk_start = int(reached.searchsorted(_WILD_SHARE * total))
    start = next((place for place in range(min(last, _MOST_CODES)) if not _is_usual(values[place])), 0)
    found, are_usual = 0, True
    for size in range(1, min(last, _MOST_CODES) + 1):
        edge, beyond = last - size, total - float(reached[last - size])
        code, are_usual = values[edge + 1], are_usual and _is_usual(values[edge + 1])
        if total - beyond < _FEWEST_VALUES or (not are_usual and beyond > _WILD_SHARE * total):
            break
        gap = abs(code - values[edge])
        if are_usual and _stands_apart(code, gap, values[min(start, edge) : edge + 1], beyond):
            found = size
        elif total >= _FEWEST_FOR_WILD and beyond <= _WILD_SHARE * total and edge > bulk_start:
            found = size if gap > _WILD_GAP * abs(values[edge] - values[bulk_start]) else found
    return found


def _stands_apart(code: float, gap: float, rest: Array, cells: float) -> bool:
    """Whether a usual code is too far from the `rest`, which run towards it, to be one of them."""
    width = abs(rest[-1] - rest[0])
    step = np.abs(np.diff(rest[-_FEWEST_VALUES:])).max(initial=0)
    if abs(code) < 10 and not width:  # a column of two values, such as -1 and 1
        return False
    if code < 0 <= rest[-1] <= rest[0]:  # among amounts, the sign gives it away
        return code <= _UNMISTAKABLE or gap >= 2 * step or (cells > 1 and width > 100 * -code)
    if abs(code) < 10 and (cells < _SHARED_ROWS or abs(code) < abs(rest[-1])):
        return False
    return gap > width or (
        cells >= _SHARED_ROWS and gap > _SHARED_GAP * width and gap >= _SHARED_STEPS * step
    )
