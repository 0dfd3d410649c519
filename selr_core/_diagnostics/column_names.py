"""What a column's name says of its part in the design."""

import re

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype

_TIME_WORDS = "date|time|timestamp|year|yr|quarter|month|week|day|hour|period|wave"
_SUBJECT_WORDS = "id|pid|subj|subject|participant|patient|person|respondent|animal|cluster"


def is_time(name: object, column: pd.Series) -> bool:
    return is_datetime64_any_dtype(column) or _ends_with(name, _TIME_WORDS)


def names_subjects(name: object) -> bool:
    return _ends_with(name, _SUBJECT_WORDS)


def _ends_with(name: object, words: str) -> bool:
    """Whether the last word of a name such as patient_id or PatientID is one of `words`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()
    return re.search(rf"(^|[^a-z])({words})s?[^a-z]*$", spaced) is not None
