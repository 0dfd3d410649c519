"""Ways to write a number or a date that only a whole column gives away: 2011-12 is a month, a week or a
school year.

A notation respells the cells that fit it, and the usual readers take over from there.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from selr_core._data.reading.column import Column
from selr_core._data.reading.findings import Findings
from selr_core._data.reading.grid import STORED, Strings, among, filled, flags, matches, shown, strings
from selr_core._data.reading.numerals import extract, optional_floats, read_numbers
from selr_core._data.wording import count, listing
from selr_core._types import Array

_NUMBER = r"(?P<number>[-−]?\d+(?:[.,]\d+)*)"
_WORDS = r"(?P<words>\pL\D*)"
# 7 - Completely, 7 (Completely), (7) Completely, Completely (7)
_LABELLED = (
    rf"{_NUMBER}(?:\s*[=:]\s*|\s+[-–—]\s*|[-–—.)]\s+){_WORDS}",
    rf"{_NUMBER}\s*\((?P<words>\pL\D+)\)",
    rf"[(\[]{_NUMBER}[)\]]\s*{_WORDS}",
    rf"(?P<words>\pL\D*?)\s*(?:\(|[=:]\s*|[-–—]\s+){_NUMBER}\)?",
)
# Footnote marks, and the status letters of statistical offices: p is provisional, e estimated.
_FLAG = r"(?: ?[*†‡]+| ?[(\[][a-zA-Z][)\]]| [bcdefnprsuz]{1,3}| [EPR])"
# These may be labels too, but also "6 months" among years.
_WORDED = (rf"{_NUMBER}\s+{_WORDS}", rf"(?P<words>\pL\D*?)\s+{_NUMBER}")
_WEEK = r"(?P<year>[12]\d{3})(?:[-/ ]?[Ww]|[-/])(?P<week>\d\d?)(?:-(?P<day>[1-7]))?"
_WEEK_NAME = re.compile(r"week|woche|semaine|semana|settimana|\b(wk|kw)\b", re.IGNORECASE)
_YEARS = (
    r"(?i:[fas]y ?)?(?P<year>[12]\d{3}) ?[-–/] ?(?P<next>\d\d|\d{4})",
    r"(?:(?i:y|yr|year|fy|ay)[ _]?|X)(?P<year>(?:1[89]|20)\d\d)",
    r"(?P<year>\d{4}) \[YR\d{4}\]",
)
_ZONED = r"(?P<local>.*\d:\d\d(?:\.\d+)?(?i: ?[ap]m)?)(?: ?(?:Z|UTC|GMT)?[-+]\d\d?:?(?:\d\d)?| [A-Z]{1,3}T)"
# A list of one number or of none, as Python prints it. A comma there parts two numbers.
_BRACKETED = r"\[ ?(?:np\.\w+\()?(?P<number>-?\d+\.?\d*(?:e[-+]?\d{1,3})?|None|nan|)\)? ?\]"
_FEWEST_LATE_WEEKS = 3  # one or two "months" above 12 are more likely typing errors


class Belief(Enum):
    SURE = "applied, with a note"
    LIKELY = "applied, with a question"
    POSSIBLE = "offered"


@dataclass(frozen=True)
class Notation:
    title: str
    meaning: str  # what such a cell is, for messages
    respell: Callable[[Strings], dict[str, Strings]]  # "text", empty where a cell does not fit, and "words"
    judge: Callable[[Column, Array], Belief | None]  # given which of the column's levels fit
    kin: Callable[[Column], Array] = lambda column: column.dates.valid  # the levels that need no respelling
    since: int = 2  # earlier rules only offer it


def _first_match(text: Strings, *patterns: str) -> dict[str, Strings]:
    """The named groups of the first pattern that each cell matches."""
    parts: dict[str, Strings] = {}
    for pattern in reversed(patterns):
        hit = matches(text, pattern)
        for name, part in extract(text if hit.any() else text[:0], f"^{pattern}$").items():
            old = parts[name] if name in parts else pc.utf8_slice_codeunits(text, 0, 0)
            parts[name] = pc.if_else(hit, part, old) if hit.any() else old
    return parts


def _numbers_among_words(text: Strings) -> dict[str, Strings]:
    text = pc.replace_substring_regex(text, r"[\s\p{Zs}]+", " ")
    parts = _first_match(text, f"{_NUMBER}{_FLAG}(?P<words>)", f"(?P<number>:){_FLAG}", *_LABELLED, *_WORDED)
    is_label = matches(text, "|".join(re.sub(r"\?P<\w+>", "?:", pattern) for pattern in _LABELLED))
    return {"text": parts["number"], "words": parts["words"], "is_label": pa.array(is_label)}


def _judge_words(column: Column, fits: Array) -> Belief | None:
    has_bare = (column.present & column.numbers.valid).any()
    if not has_bare and column.wanted != "number":
        return None
    parts = column.each(_numbers_among_words)
    if flags(parts["is_label"])[fits].all():
        numbers = read_numbers(parts["text"].filter(fits)).preferring(".")
        # A point of a scale has one spelling. "5 (left)" beside a bare 5 is a remark.
        is_scale = not np.isin(numbers, column.numbers.preferring(".")).any()
        return Belief.SURE if is_scale else Belief.LIKELY
    is_vague = filled(parts["words"]) & ~flags(parts["is_label"])
    return Belief.POSSIBLE if is_vague[fits].any() else Belief.LIKELY


def _years(text: Strings) -> dict[str, Strings]:
    parts = _first_match(text, *_YEARS)
    following = optional_floats(parts["year"]) + 1
    written = optional_floats(parts["next"], np.nan)
    fits = np.isnan(written) | (written == following) | (written == following % 100)
    return {"text": pc.if_else(fits, parts["year"], "")}


def _judge_years(column: Column, fits: Array) -> Belief | None:
    are_months = column.present & column.dates.valid
    if (are_months & ~fits).any():
        return None
    if (are_months == column.present).all():
        return Belief.LIKELY if fits.sum() > 1 else Belief.POSSIBLE
    return Belief.SURE


def _weeks(text: Strings) -> dict[str, Strings]:
    def monday(year: str, week: str, day: str) -> str:
        try:
            return datetime.date.fromisocalendar(int(year), int(week), int(day or 1)).isoformat()
        except ValueError:
            return ""

    # With a day, the W is needed: 2020-03-05 is an ordinary date.
    fits = matches(text, _WEEK) & ~matches(text, r"\d+[-/]\d+-\d")
    days = np.full(len(text), "", dtype=object)
    parts = extract(text.filter(fits), f"^{_WEEK}$")
    days[fits] = list(map(monday, *(part.to_pylist() for part in parts.values())))
    return {"text": strings(days)}


def _judge_weeks(column: Column, fits: Array) -> Belief | None:
    if column.each(matches, ".*[Ww].*")[fits].all():
        return Belief.SURE
    late = (fits & ~column.dates.valid).sum()
    if late >= _FEWEST_LATE_WEEKS or _WEEK_NAME.search(column.name):
        return Belief.LIKELY
    return Belief.POSSIBLE if late else None


def _clock(text: Strings) -> dict[str, Strings]:
    fits = matches(text, r"(?:[01]?\d|2[0-4])(?:\.[0-5]\d\.| ?h ?)[0-5]\d")
    return {"text": pc.if_else(fits, pc.replace_substring_regex(text, r"\.| ?h ?", ":"), "")}


def _judge_clock(column: Column, fits: Array) -> Belief | None:
    if column.content != "date":
        return Belief.SURE
    return Belief.POSSIBLE if (fits == column.present).all() and not column.dates.valid[fits].all() else None


def _local(text: Strings) -> dict[str, Strings]:
    return {"text": _first_match(text, _ZONED)["local"]}


def _judge_local(column: Column, fits: Array) -> Belief | None:
    # An offset converts to UTC exactly, but a name cannot: CST is in America and in China.
    return None if column.dates.valid[fits].all() else Belief.SURE


def _swapped(text: Strings) -> dict[str, Strings]:
    fits = matches(text, r"\d{4}-\d\d-(?:0[1-9]|1[0-2])(?: .*)?")
    pieces = [pc.utf8_slice_codeunits(text, *span) for span in ((0, 4), (7, 10), (4, 7), (10, 99))]
    return {"text": pc.if_else(fits, pc.binary_join_element_wise(*pieces, ""), "")}


def _judge_swapped(column: Column, fits: Array) -> Belief | None:
    """A spreadsheet that expects the other order converts the dates that it can, and leaves the rest."""
    dates, rest = column.dates, column.present & column.dates.valid & ~fits
    one_way = np.isnat(dates.readings["dmy"]) != np.isnat(dates.readings["mdy"])
    return Belief.POSSIBLE if rest.any() and (dates.order_matters & one_way)[rest].all() else None


def _unbracketed(text: Strings) -> dict[str, Strings]:
    number = _first_match(text, _BRACKETED)["number"]
    value = pc.if_else(matches(number, r"-?\d.*"), pc.binary_join_element_wise(STORED, number, ""), "NaN")
    return {"text": pc.if_else(matches(text, _BRACKETED), value, "")}


def _judge_brackets(column: Column, fits: Array) -> Belief | None:
    empty = among(column.each(_unbracketed)["text"], ["NaN"])
    listed, bare = column.cells(fits & ~empty), column.cells(column.present & column.numbers.valid)
    if 2 * (listed + bare) < max(column.cells(column.present & ~empty), 1):
        return None
    # Among bare numbers, brackets may mark a doubtful value or a footnote.
    return Belief.POSSIBLE if listed and bare else Belief.SURE


# The first that a column is believed to have is used.
NOTATIONS = {
    "years": Notation(
        "school years",
        "a school, financial or calendar year",
        _years,
        _judge_years,
        lambda column: column.each(matches, r"\x00?[12]\d{3}"),
    ),
    "weeks": Notation("weeks", "an ISO week, dated by its Monday", _weeks, _judge_weeks),
    "clock": Notation(
        "dotted times", "a time of day", _clock, _judge_clock, lambda column: ~np.isnan(column.hours)
    ),
    "local": Notation("local times", "a local time", _local, _judge_local),
    "swapped": Notation(
        "day and month swapped",
        "a date whose day and month a spreadsheet swapped, since those with a day above 12 are still text",
        _swapped,
        _judge_swapped,
    ),
    "annotated": Notation(
        "flags or labels",
        "a number with a flag or label",
        _numbers_among_words,
        _judge_words,
        lambda column: column.numbers.valid,
    ),
    "bracketed": Notation(
        "in square brackets",
        "a list of one number, or of none",
        _unbracketed,
        _judge_brackets,
        lambda column: column.numbers.valid | column.each(matches, r"\[.*\]"),
        since=3,
    ),
}


def settle_notations(columns: list[Column], findings: Findings) -> None:
    """Respell each column in the notation that is given for it, or that its cells show."""
    groups = defaultdict(list)
    for column in columns:
        if found := _notation_of(column, findings):
            name, belief, fits = found
            groups[name, belief].append((column, fits))
    for (name, belief), members in groups.items():
        _tell(name, belief, members, findings)
        for column, fits in members:
            if belief is Belief.POSSIBLE:
                column.is_asked_about = True
            else:
                findings.notations[column.name] = name
                _apply(NOTATIONS[name], column, fits)


def _notation_of(column: Column, findings: Findings) -> tuple[str, Belief, Array] | None:
    """The notation, how sure it is, and the levels that it would change."""
    given = findings.options.notation.get(column.name)
    if given == "plain" or column.wanted in ("category", "text") or column.unit:
        return None
    unread = column.present & ~column.numbers.valid
    if not unread.any() or not column.each(matches, r"(?s).*[\d:\[].*")[unread].any():
        return None
    for name in [given] if given else NOTATIONS:
        notation = NOTATIONS[name]
        text = column.each(notation.respell)["text"]
        fits = unread & filled(text)
        changed = fits & flags(pc.not_equal(text, column.levels))
        if not changed.any():
            continue
        if given:
            return name, Belief.SURE, changed
        is_usual = 2 * column.cells(fits | column.present & notation.kin(column)) >= column.cells(
            column.present
        )
        if is_usual and (belief := notation.judge(column, fits)):
            return name, belief if findings.follows(notation.since) else Belief.POSSIBLE, changed
    return None


def _tell(name: str, belief: Belief, members: list[tuple[Column, Array]], findings: Findings) -> None:
    (column, fits), names = members[0], [item.name for item, _ in members]
    text = column.each(NOTATIONS[name].respell)["text"]
    valued = fits & ~among(text, [":", "NaN"])
    example = valued if valued.any() else fits
    value = shown(text)[int(example.argmax())].as_py().replace("NaN", "missing")
    cells = count(sum(item.cells(mask) for item, mask in members), "cell")
    subject, meaning = (
        f"In {listing(names)}, a cell such as {column.first(example)}",
        f"{NOTATIONS[name].meaning} ({cells})",
    )
    if belief is Belief.SURE:
        findings.note(f"{subject} is {meaning}, and is read as {value}.")
        return
    plain = {"notation": dict.fromkeys(names, "plain")}
    answers = {f"Read it as {value}, and the others alike": {"notation": dict.fromkeys(names, name)}}
    if column.content == "number" and not column.wanted:
        answers["Treat them as missing"] = plain | {"types": dict.fromkeys(names, "number")}
    answers["Leave them out" if column.wanted == "number" else "Leave them as written"] = plain
    if belief is Belief.LIKELY:
        findings.ask(f"{subject} seems to be {meaning}. For now it is read as {value}.", answers, names)
    else:
        state = "missing" if column.wanted == "number" else "left as written"
        doubt = f"may be {meaning}. It would then mean {value}. For now it is {state}."
        findings.ask(f"{subject} {doubt}", answers, names)


def _apply(notation: Notation, column: Column, fits: Array) -> None:
    parts = column.each(notation.respell)
    column.respell(pc.if_else(fits, parts["text"], column.levels))
    if "words" in parts:
        worded = fits & filled(parts["words"])
        numbers = column.numbers.preferring(".")[worded]
        column.labels = dict(zip(numbers.tolist(), parts["words"].filter(worded).to_pylist(), strict=True))
