"""The callback by which a long task reports its progress."""

from collections.abc import Callable
from typing import TypeAlias

ProgressCallback: TypeAlias = Callable[[str, int, int], None]
"""Called with the step, how many of its items are done, and how many there are."""
