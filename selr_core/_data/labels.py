"""What an SPSS, Stata or SAS file calls its variables. Like the rows' numbers, it rides in `attrs`."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

_KEY = "selr_labels"
LONGEST = 80  # Stata's limit. A longer one is a survey's whole question, which no sentence can carry


def file_labels(frame: pd.DataFrame) -> dict[str, str]:
    return dict(frame.attrs.get(_KEY, {}))


def with_labels(frame: pd.DataFrame, labels: Mapping[str, str | None]) -> pd.DataFrame:
    """Keeps those that tell the columns apart, and are short enough."""
    texts = {name: " ".join((label or "").split()) for name, label in labels.items() if name in frame}
    uses = Counter([*texts.values(), *map(str, frame.columns)])
    frame.attrs.pop(_KEY, None)
    if kept := {name: text for name, text in texts.items() if 0 < len(text) <= LONGEST and uses[text] == 1}:
        frame.attrs[_KEY] = kept
    return frame
