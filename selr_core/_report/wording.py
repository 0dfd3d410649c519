"""Numbers and lists as a sentence has them. Everything here is plain text, not markup."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

_SPARE_DIGITS = 2
_RATIO_STEP = 0.05  # the least gap that leaves a ratio its two decimals


def number(value: float, digits: int = 3, *, signed: bool = False) -> str:
    """About `digits` significant figures, without an exponent at everyday sizes."""
    sign = "+" if signed and value else ""
    if value and 1e-4 <= abs(value) < 1e12:
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
        text = f"{value:{sign},.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    else:
        text = f"{value + 0.0:{sign}.{digits}g}"
    return f"−{text[1:]}" if text.startswith("-") else text


def alike(values: Iterable[float], gap: float, *, signed: bool = False) -> list[str]:
    """Numbers with the same decimals: enough for two figures of `gap`."""
    if not 1e-6 < gap < 1e12:
        return [number(value, signed=signed) for value in values]
    decimals = max(0, 1 - math.floor(math.log10(gap)))
    return [
        f"{value:{'+' * bool(signed and round(float(value), decimals))}z,.{decimals}f}".replace("-", "−")
        for value in values
    ]


def ratios(values: Iterable[float], gap: float) -> list[str]:
    """Two decimals, as journals have them; more for a small ratio, or for a small `gap` between two."""
    return [alike([value], min(value, 0.5, 10 * gap))[0] if value < 10 else number(value) for value in values]


def p_value(p: float, level: float = 0.05) -> str:
    """Rounded, but never so far that it lands on the other side of `level`."""
    digits = 2
    while (float(f"{p:.{digits}g}") <= level) != (p <= level):
        digits += 1
    return f"{p:.2f}" if len(text := number(p, digits)) < len("0.00") else text


def shown_p(p: float, level: float = 0.05) -> str:
    """For a p-value from a formula, whose far tail means little."""
    return "p < 0.001" if p < 0.001 <= level else f"p = {p_value(p, level)}"


def stretch(interval: Iterable[Any]) -> str:
    """The ends as the user gave them."""
    return " to ".join(
        f"{end:.12g}" if isinstance(end, float) else str(end).removesuffix(" 00:00:00") for end in interval
    )


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def joined(items: Iterable[str], word: str = "and") -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def interval_figures(shown: Any, *, ratio: bool, signed: bool = False, gap: float | None = None) -> list[str]:
    """An estimate and its limits. A limit that would round to no effect gets more digits."""
    values = np.asarray(shown, dtype=float)
    gap = float(np.ptp(values[np.isfinite(values)])) if gap is None else gap
    for _ in range(1 + _SPARE_DIGITS):
        texts = ratios(values, gap) if ratio else alike(values, gap, signed=signed)
        rounded = (text for text, value in zip(texts[1:], values[1:], strict=True) if value != int(ratio))
        if not any(re.fullmatch(rf"{int(ratio)}(\.0*)?", text) for text in rounded):
            break
        gap = min(gap, _RATIO_STEP) / 10 if ratio else gap / 10
    return [text.replace("inf", "∞") for text in texts]
