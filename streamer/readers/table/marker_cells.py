"""What the cells of a column of markers say, and which of them only fill the rows between markers."""

import re
from collections import Counter
from collections.abc import Sequence

from streamer.markers import left_out_warning
from streamer.readers import numerals

_NEVER_TEXT = {"", "nan", "n/a", "#n/a"}
# Markers are brief, so a word in this share of the rows is not a condition that is held.
_FILLER_SHARE = 0.9


class MarkerCells:
    """Reads a column's cells as marker texts. A word such as ``NA`` is one, unless it stands for blanks.

    >>> MarkerCells(",").read(["", "", "2,000000", "2,5e+01", "1,5", "007", "0,0", "n/a", "NA"])
    ['', '', '2', '25', '1.5', '007', '', '', 'NA']
    >>> MarkerCells(".").read(["NA", "go", "NA"])
    ['', 'go', '']
    """

    def __init__(self, decimal: str) -> None:
        self._decimal, self._previous = decimal, ""
        self._filler: str | None = None
        self._n_rows = self._n_filled = self._n_runs = 0
        self._is_sparse = self._has_words = False

    def read(self, cells: Sequence[str]) -> list[str]:
        """Return the text of each of a batch's cells. "" is no marker."""
        spelt = {cell: _spelt(cell.strip(), self._decimal) for cell in set(cells)}
        texts = [spelt[cell] for cell in cells]
        if self._filler is None:
            ((usual, _),) = Counter(texts).most_common(1)
            is_empty_word = numerals.is_missing(usual) or not usual.strip("0.,-")
            self._filler, self._is_sparse = usual if is_empty_word else "", not usual
        self._has_words |= any(text != self._filler and numerals.is_text(text) for text in spelt.values())
        befores, self._previous = [self._previous, *texts[:-1]], texts[-1]
        self._n_rows, self._n_filled = self._n_rows + len(texts), self._n_filled + texts.count(self._filler)
        pairs = list(zip(befores, texts, strict=True))
        self._n_runs += sum(before != text == self._filler for before, text in pairs)
        # A 0 among blanks was written on purpose. Any other ends a code.
        return [
            "" if text == self._filler or (text == "0" and (before or not self._is_sparse)) else text
            for before, text in pairs
        ]

    def left_out(self, subject: str) -> str | None:
        """Name a filler that may instead be a condition."""
        if self._filler in (None, "", "0") or self._n_filled > _FILLER_SHARE * self._n_rows:
            return None
        texts = [self._filler or ""] * self._n_runs * self._has_words
        return left_out_warning(subject, texts, "that may only stand for empty cells")


def _spelt(cell: str, mark: str) -> str:
    """Return a cell's text, with a code spelt the same however the table was saved."""
    if cell.lower() in _NEVER_TEXT:
        return ""
    if not re.fullmatch(rf"-?\d+[.{mark}]\d*(e[+-]\d\d?)?", cell, re.I):
        return cell
    value = float(text := cell.replace(",", "."))
    if value.is_integer():
        return str(int(value))
    # 1.10 may be a label beside 1.1, but 1.500000 is padded.
    return str(value) if text.endswith("000") else text
