"""A curve as a few digits, small enough to keep in a list or a link, and as a thumbnail."""

import re

import numpy as np

from selr_core._fit.result import FitResult
from selr_core._report.charts.style import BLUE
from selr_core._report.extent import well_determined

# "c" for a curve or "l" for levels. Then each point's lower limit, estimate and upper limit, from 00 to 99.
PATTERN = re.compile(r"([cl](\d{6}){1,50})?")
_POINTS = 12
_WIDTH, _HEIGHT = 160, 64


def sketch(fit: FitResult, term: str) -> str:
    limits = (fit.lower, fit.upper) if fit._by_level else (fit.simultaneous_lower, fit.simultaneous_upper)
    curve = fit.curves[term]
    rows = np.column_stack([limits[0][term].fillna(curve), curve, limits[1][term].fillna(curve)])
    rows = rows[np.isfinite(rows).all(axis=1) & well_determined(fit, term).to_numpy()]
    if not len(rows):
        return ""
    if not fit._by_level:
        rows = rows[np.linspace(0, len(rows) - 1, _POINTS).round().astype(int)]
    digits = np.round(99 * (rows - rows.min()) / (np.ptp(rows) or 1)).astype(int)
    return "cl"[fit._by_level] + "".join(f"{digit:02}" for digit in digits.ravel())


def thumbnail(digits: str) -> str:
    """As SVG."""
    heights = np.array(re.findall(r"\d\d", digits), dtype=float).reshape(-1, 3)
    lower, middle, upper = (_HEIGHT - 4 - heights * (_HEIGHT - 8) / 99).T.round(1)
    x = (_WIDTH * (np.arange(len(middle)) + 0.5) / max(len(middle), 1)).round(1)

    def path(*pairs: tuple[float, float]) -> str:
        return " ".join(f"{a},{b}" for a, b in pairs)

    if digits.startswith("l"):
        marks = "".join(
            f'<path d="M{at} {low}V{high}" stroke="{BLUE}" stroke-width="2"/>'
            f'<circle cx="{at}" cy="{y}" r="4" fill="{BLUE}"/>'
            for at, low, y, high in zip(x, lower, middle, upper, strict=True)
        )
    else:
        outline = path(*zip(x, lower, strict=True), *zip(x[::-1], upper[::-1], strict=True))
        curve = path(*zip(x, middle, strict=True))
        marks = (
            f'<polygon points="{outline}" fill="{BLUE}" opacity="0.2"/>'
            f'<polyline points="{curve}" fill="none" stroke="{BLUE}" stroke-width="2.5"/>'
        )
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}">{marks}</svg>'
