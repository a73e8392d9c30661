"""Read a column of clock times, with or without dates, however a spreadsheet spelt them."""

import re
from datetime import UTC, datetime

_DATED = re.compile(r"(.*?)(?<![\d:])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(?:([ap])\.?m\.?)?", re.I)
# With one digit, the hours before 10 would not be ISO 8601, and so on another clock than the later ones.
_SHORT_HOUR = re.compile(r"^\d{4}-\d\d-\d\d (?=\d:)")
_DAY_S = 86_400


class Clock:
    """Turns a column's cells into seconds, in their order.

    A date that is not ISO 8601 may have its day or its month first, so it only tells that a day has passed.

    >>> clock = Clock()
    >>> [clock.seconds(cell) for cell in ("3/4/25 11:59:59.5 PM", "3/5/25 12:00:00,5 AM", "noon")]
    [86399.5, 86400.5, nan]
    """

    def __init__(self) -> None:
        self._date: str | None = None
        self._days, self._latest_s = 0, 0.0

    def seconds(self, cell: str) -> float:
        """Return NaN for what is not a time."""
        text = _SHORT_HOUR.sub(r"\g<0>0", cell.strip())
        try:
            moment = datetime.fromisoformat(f"1970-01-02 {text}" if re.match(r"\d\d:.*[-+Z]", text) else text)
        except ValueError:
            return self._local(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    def _local(self, text: str) -> float:
        if not (found := _DATED.fullmatch(text)):
            return float("nan")
        date, hour, minute, second, half = found.groups()
        hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
        of_day_s = 3600 * hours + 60 * int(minute) + float(second.replace(",", "."))
        if self._date is not None:
            self._days += date != self._date if date else of_day_s < self._latest_s - _DAY_S / 2
        self._date, self._latest_s = date, of_day_s
        return _DAY_S * self._days + of_day_s
