"""The dates and durations of SPSS, Stata and SAS: plain numbers, of which only a display format tells."""

import re
from dataclasses import dataclass

import numpy as np

from selr_core._types import Array

_DAY = 86_400
_SAS_DATES = (
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|WEEK(DAT[EX]|DAY|[UVW])|YYWEEK[UVW]|"
    r"WORDDAT[EX]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(E|B|IS)8601DA|NLDATE\w*|"
    r"[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|NENGO|MINGUO|H(EB)?DATE|PDJUL[GI]"
)
_SAS_MOMENTS = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601(D[NTXZ]|LX)|NLDATM\w*|"
    r"[A-Z]{3}DFDT"
)
_SAS_TIMES = r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E|B|IS)8601(T[MXZ]|LZ)|NLTIM\w+"
_WIDTH = r"\d*(\.\d*)?"
# Longer than this, a "duration" is a moment whose date is not displayed.
_LONGEST_DURATION = 10 * 365 * _DAY


@dataclass(frozen=True)
class Calendar:
    """What a stored 1 stands for: some seconds, some months, or one of Stata's weeks."""

    origin: str
    seconds: float = 0
    months: int = 0
    is_clock: bool = False  # the format shows no date

    def is_duration(self, counts: Array) -> bool:
        return self.is_clock and not (np.abs(counts) * self.seconds > _LONGEST_DURATION).any()

    def moments(self, counts: Array) -> Array:
        """NaT where a count is missing, or lies outside the years 1 to 9999."""
        origin = np.datetime64(self.origin, "us")
        seconds = counts * (self.seconds or self.months * 31 * _DAY or 7 * _DAY)
        valid = np.abs(seconds) < 10_000 * 366 * _DAY
        whole = np.floor(np.where(valid, counts, 0)).astype("int64")
        if self.seconds:
            moments = origin + np.round(np.where(valid, seconds, 0) * 1e3).astype("timedelta64[ms]")
        elif self.months:
            moments = origin.astype("datetime64[M]") + whole * self.months
        else:  # each year has 52 weeks, the first from 1 January
            moments = (origin.astype("datetime64[Y]") + whole // 52).astype("datetime64[D]") + whole % 52 * 7
        valid &= (moments >= np.datetime64("0001")) & (moments < np.datetime64("10000"))
        return np.where(valid, moments, np.datetime64("NaT")).astype("datetime64[us]")


_SPSS, _OTHERS = "1582-10-14", "1960-01-01"
_FORMATS = {
    "SPSS": {
        rf"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR){_WIDTH}": Calendar(_SPSS, 1),
        rf"[DM]?TIME{_WIDTH}": Calendar(_SPSS, 1, is_clock=True),
    },
    "Stata": {
        r"%-?t[cC]([Hh]{2}|MM|SS|[aApP]\.?[mM]\.?|[:._+s])+": Calendar(_OTHERS, 0.001, is_clock=True),
        r"%-?t[cC].*": Calendar(_OTHERS, 0.001),
        r"%-?t?d.*": Calendar(_OTHERS, _DAY),
        r"%-?tw.*": Calendar(_OTHERS),
        r"%-?tm.*": Calendar(_OTHERS, months=1),
        r"%-?tq.*": Calendar(_OTHERS, months=3),
        r"%-?th.*": Calendar(_OTHERS, months=6),
    },
    "SAS": {
        rf"(?i)({_SAS_MOMENTS}){_WIDTH}": Calendar(_OTHERS, 1),
        rf"(?i)({_SAS_TIMES}){_WIDTH}": Calendar(_OTHERS, 1, is_clock=True),
        rf"(?i)({_SAS_DATES}){_WIDTH}": Calendar(_OTHERS, _DAY),
    },
}


def calendar_of(package: str, display: str) -> Calendar | None:
    formats = _FORMATS[package.split()[0]]
    return next((calendar for pattern, calendar in formats.items() if re.fullmatch(pattern, display)), None)
