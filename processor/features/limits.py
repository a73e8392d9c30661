"""Bounds on a family's options and size. They come from files that may be mistyped or hostile."""

from collections.abc import Hashable, Sequence

from streamer.errors import InputError

MAX_BYTES = 2**30
_BYTES_PER_NAME = 150


def check_range(key: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside ``low..high``, or NaN."""
    if not low <= value <= high:
        raise InputError(f"{key} must be from {low:g} to {high:g}, not {value}.")


def check_distinct(key: str, items: Sequence[Hashable], most: int) -> None:
    """Refuse a list that is empty, longer than ``most`` or repeats itself."""
    if not 1 <= len(items) <= most or len(set(items)) < len(items):
        raise InputError(f"{key} must list 1 to {most} entries, each once.")


def check_memory(family: str, n_bytes: float, n_features: int = 0) -> None:
    """Refuse a family whose arrays and feature names would not fit :data:`MAX_BYTES`."""
    total = n_bytes + _BYTES_PER_NAME * n_features
    if total > MAX_BYTES:
        raise InputError(
            f"The {family} family would need {total / 2**30:.1f} GB, over its limit of "
            f"{MAX_BYTES / 2**30:g} GB. Use fewer channels or bands, a lower rate or a shorter window."
        )
