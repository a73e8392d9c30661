"""What the cells of a cohort's further column hold: numbers, dates or categories."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Literal

import numpy as np
from msgspec import Struct

from classifier.cohort.dates import as_days, as_hours
from classifier.cohort.spelling import fold
from streamer.source import Floats

# "None" is absent, since it is an answer in a column such as medication.
_UNKNOWN = re.compile(
    r"[-\u2013\u2014?./ ]*|[\W_]*(n\W?[adkr]|na[nt]|null|unk|unknown|missing|tb[acd]"
    r"|refused|declined|undisclosed|unspecified"
    r"|no[ _](data|answer|value|info\w*)|(do not|don.?t)[ _]know|prefer not to (say|answer)"
    r"|not[ _](known|available|applicable|recorded|reported|given|stated|specified|measured|assessed|done)"
    r"|#(value|ref|num|name|div/0|nv))[\W_]*"
)
# BIDS writes every age from 89 up as 89+.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d\d?)?)\+? ?(%|[^\W\d_]*)\.?")
_CODES_OF_UNKNOWN = -1, -7, -8, -9, -77, -88, -99, -999, -9999, 99, 777, 888, 999, 9999, 99999


class Column(Struct, frozen=True, eq=False):
    """A column of a cohort's table, parsed as numbers, dates or categories."""

    kind: Literal["number", "date", "category"]
    readings: tuple[Floats, ...] = ()
    """A number for each cell, or NaN. Categories have no reading, and dates that are ambiguous several."""
    strays: tuple[str, ...] = ()
    """What is neither blank nor of the column's kind."""


def is_blank(value: str) -> bool:
    """Whether a cell says that its value is not known.

    >>> [is_blank(value) for value in ("Unknown", "N.A.", "--", "none", "0")]
    [True, True, True, False, False]
    """
    return bool(_UNKNOWN.fullmatch(fold(value)))


def conditions_among(cells: Iterable[tuple[str, str]]) -> list[str]:
    """Return the conditions that these (column, value) cells name, each as it is first spelt.

    >>> conditions_among([("age", "30"), *(("Condition", value) for value in ("EO", "EC", "eo", "n/a"))])
    ['EO', 'EC']
    """
    found: dict[str, str] = {}
    for column, value in cells:
        if fold(column) == "condition" and not is_blank(value):
            found.setdefault(fold(value), value)
    return list(found.values())


def read_column(values: Sequence[str]) -> Column:
    """Parse a column. It holds numbers or dates if half or more of its filled cells do.

    >>> found = read_column(["1,5", "n/a", "89+", "forty"])
    >>> found.kind, found.readings, found.strays
    ('number', (array([ 1.5,  nan, 89. ,  nan]),), ('forty',))
    """
    filled = np.array([not is_blank(value) for value in values], bool)
    numbers = max(_as_numbers(_without_thousands(values)), np.array(list(map(as_hours, values))), key=_count)
    days = as_days(values) if _count(numbers) < len(values) else []
    dated = bool(days) and _count(days[0]) > _count(numbers)
    readings = tuple(days) if dated else (numbers,)
    if 2 * _count(readings[0]) < filled.sum():
        return Column("category")
    strays = dict.fromkeys(compress(values, filled & np.isnan(readings[0])))
    return Column("date" if dated else "number", readings, tuple(strays))


def recurs(values: Sequence[str]) -> bool:
    """Whether the values repeat so often that they may be codes, such as those of sites."""
    filled = [fold(value) for value in values if not is_blank(value)]
    return len(set(filled)) <= len(filled) / 4


def codes_of_unknown(numbers: Floats) -> list[float]:
    """Return the numbers that often stand for a missing value, where they lie far from all the others.

    >>> codes_of_unknown(np.array([21, 999, 35, 30.0])), codes_of_unknown(np.array([85, 99, 120, 101.0]))
    ([999.0], [])
    """
    coded = np.isin(numbers, _CODES_OF_UNKNOWN)
    if len(np.unique(rest := numbers[~coded & np.isfinite(numbers)])) < 2:
        return []
    far = (numbers > rest.max() + np.ptp(rest)) | (numbers < rest.min() - np.ptp(rest))
    lone_negative = (numbers < 0) & (rest.min() > 1)
    return [float(code) for code in np.unique(numbers[coded & (far | lone_negative)])]


def _count(numbers: Floats) -> int:
    return int(np.isfinite(numbers).sum())


def _without_thousands(values: Sequence[str]) -> Sequence[str]:
    """Drop the commas of a column that has whole numbers, and commas only before groups of three digits.

    >>> _without_thousands(["980", "1,200"]), _without_thousands(["2", "1,200", "1,25"])
    (['980', '1200'], ['2', '1,200', '1,25'])
    """
    grouped = all(
        re.match(r"-?[1-9]\d{0,2}(,\d{3})+(?![\d,])", each.strip()) for each in values if "," in each
    )
    whole = any(re.match(r"-?\d{2,}(?![\d,])", each.strip()) for each in values)
    return [each.replace(",", "") for each in values] if grouped and whole else values


def _as_numbers(values: Sequence[str]) -> Floats:
    """Return NaN for what is no number. A unit is dropped if most cells have it, as in "34 years"."""
    found = [_NUMBER.fullmatch(fold(value).replace(",", ".").replace("\u2212", "-")) for value in values]
    units = Counter(each[2] for each in found if each)
    usual = {"", *(unit for unit, count in units.items() if 2 * count > units.total())}
    return np.array([float(each[1]) if each and each[2] in usual else np.nan for each in found], float)
