"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Report: TypeAlias = Callable[[str, int, int], None]
"""Called with the step, how many of its items are done, and how many there are."""
