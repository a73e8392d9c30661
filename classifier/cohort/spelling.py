"""How a cohort's names are compared, and how messages list them."""

import re
import shlex
import unicodedata
from collections.abc import Sequence

BLANK = frozenset({"", "n/a", "#n/a", "nan"})
"""The ways, in lower case, in which tables write a missing value."""


def fold(text: str) -> str:
    """Return a form that is the same for spellings which differ only in case or in how accents are stored."""
    return unicodedata.normalize("NFC", text).casefold()


def some(items: Sequence[str], separator: str = ", ", limit: int = 8) -> str:
    """List the first few items.

    >>> some(["a", "b", "c"], limit=2)
    'a, b and 1 more'
    """
    return separator.join(items[:limit]) + (f" and {len(items) - limit} more" if len(items) > limit else "")


def as_argument(names: Sequence[str]) -> str:
    """Join names as an option's value, in double quotes if they need any, since every shell takes those.

    >>> print(as_argument(["EO", "EC"]), as_argument(["eyes open", "EC"]))
    EO,EC "eyes open,EC"

    A shell still reads some signs inside double quotes, so a name with one gets single quotes.

    >>> print(as_argument(["win $5", "loss"]))
    'win $5,loss'
    """
    text = ",".join(names)
    if re.search(r'[$`"!\\]', text):
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w,.:/+-]*", text) else f'"{text}"'
