"""What the Null distribution and Power pages add to an analysis. The model and the test are its own."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from selr_core._analysis.formats import codec
from selr_core._limits import MAX_REPLICATIONS, MAX_TERMS
from selr_core._studies.engine import MAX_STUDY_ROWS, MIN_REPLICATIONS

RANGES: dict[str, tuple[Any, Any]] = {
    "replications": (MIN_REPLICATIONS, MAX_REPLICATIONS),
    "seed": (0, 2**53 - 1),  # a browser's numbers hold no more
    "size": (-1e300, 1e300),
    "max_n": (80, MAX_STUDY_ROWS),
    "power": (0.1, 0.99),
}


@dataclass(frozen=True)
class StudyOptions:
    """None leaves the choice to `study_plans`."""

    replications: int | None = None
    seed: int = 0
    compare: tuple[str, ...] = ()  # other variances, error laws or dispersions, for the null study
    along: str | None = None  # power against the effect size, "r", or against the rows, "n"
    size: float | None = None  # the largest effect size, or along "n" the only one
    max_n: int | None = None
    power: float = 0.8
    critical: str = ""  # fixed critical values, such as "5.2,0.0705"
    # As in older links: the effect size is the formulas' own r, and 0 need not satisfy the null.
    as_typed: bool = False

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        for name, limits in RANGES.items():
            if getattr(self, name) is not None or name in ("seed", "power"):
                settle(name, codec.within(*limits)(getattr(self, name), f"The study's '{name}'"))
        settle("compare", codec.list_of(codec.text, MAX_TERMS)(self.compare, "The study's 'compare'"))
        codec.optional(codec.one_of("r", "n"))(self.along, "The study's 'along'")
        codec.text(self.critical, "The study's 'critical'")
        codec.flag(self.as_typed, "The study's 'as_typed'")
