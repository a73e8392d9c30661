"""Reads a column of dates or of times of day, however a spreadsheet or a person spelt them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from streamer.source import Floats

# How the months begin in English, German, Dutch, French, Spanish, Portuguese and Italian, less accents.
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "maa?r|mr[zt]", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckut]t", "nov", "d[ei][cz]",
)  # fmt: skip
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(?:z|[+-]\d\d:?\d\d)?")
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|at|de|t|utc|gmt|[年月日년월일]")
_ORDERS = "dmy", "mdy", "ymd"


def as_days(values: Sequence[str]) -> list[Floats]:
    """Return each way to read the column as day numbers, with NaN for a cell that is no date.

    There are several if the cells leave the order of day, month and year open, and none if there is no date.

    >>> [int(np.ptp(days)) for days in as_days(["13/03/2023", "2 Apr 2023", "2023-03-20 09:30"])]
    [20]
    >>> [int(np.ptp(days)) for days in as_days(["01/02/2023", "01/03/2023"])]
    [28, 1]
    """
    fields = {value: _fields(value) for value in set(values)}
    cells = np.array([[_day(fields[value], order) for order in _ORDERS] for value in values])
    if not (dated := np.isfinite(cells.reshape(-1, len(_ORDERS))).any(axis=1)).any():
        return []
    counts = np.isfinite(cells).sum(axis=0)
    # A spreadsheet respells only the cells that it understands, so one column can hold two orders.
    found = [
        np.where(np.isnan(days), np.fmax.reduce(cells, axis=1), days)
        for days in cells.T[counts == counts.max()]
    ]
    # Most dates with a year of two digits could also be read backwards, which scatters them over decades.
    if len(found) > 1 and counts[-1] == counts.max() and np.ptp(found[-1][dated]) > np.ptp(found[0][dated]):
        found.pop()
    return list({days.tobytes(): days for days in found}.values())


def as_hours(value: str) -> float:
    """Return a time of day in hours, or NaN for anything else.

    >>> as_hours("2:30 PM"), as_hours("09:15:00")
    (14.5, 9.25)
    """
    if not (clock := _CLOCK.fullmatch(value.lower())):
        return np.nan
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    return hour + int(clock[2]) / 60 + int(clock[3] or 0) / 3600


def _fields(value: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFD", value.lower()) if not unicodedata.combining(c))
    plain = _CLOCK.sub(" ", unicodedata.normalize("NFC", plain))
    plain = re.sub(r"^(\d{4})(\d\d)(\d\d)[t _]\d*z?$", r"\1-\2-\3", plain)
    return [field for field in re.findall(r"\d+|[^\W\d_]+", plain) if not _FILLER.fullmatch(field)]


def _day(fields: list[str], order: str) -> float:
    """Return the day that these fields mean. ``order`` decides only what they leave open."""
    if len(fields) not in (2, 3) or not (numbers := [field for field in fields if field.isdecimal()]):
        return np.nan
    words = [field for field in fields if not field.isdecimal() and len(field) < 11]
    months = [n for word in words for n, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if len(numbers) + len(months) != len(fields):
        return np.nan
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers[-1]) == 4 and order == "ymd":
        return np.nan
    if len(fields) == 2:
        order = order.replace("d", "")
    parts = dict(zip(order.replace("m", "") if months else order, numbers, strict=False))
    # Two bare numbers are a month only beside a whole year: 18-25 is a range.
    if len(months) > 1 or len(parts["y"]) not in ((2, 4) if months or len(fields) == 3 else (4,)):
        return np.nan
    with suppress(ValueError, OverflowError):
        year = int(parts["y"])
        year += 0 if len(parts["y"]) == 4 else 2000 if year < 50 else 1900
        return float(date(year, months[0] if months else int(parts["m"]), int(parts.get("d", 1))).toordinal())
    return np.nan
