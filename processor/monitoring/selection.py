"""Name features by pattern, for a trend or an LSL channel. Nothing here loads a kernel."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from processor.features.names import family_of, split
from processor.features.registry import FAMILIES
from streamer.errors import InputError
from streamer.montage.spelling import rename_sites
from streamer.source import Floats, Indices

MEAN = "mean:"
DEFAULT_PATTERNS = (
    "mean:multiscale/relative_power_alpha/*",
    "mean:multiscale/band_ratio_theta_alpha/*",
    "mean:multiscale/spectral_entropy/*",
    "mean:ste/alpha/*",
    "mean:microstates/duration/*",
    "resting/alpha_peak_hz/occipital",
    "resting/relative_power_alpha/occipital",
    "resting/aperiodic_exponent/global",
    "mean:phase/wpli/alpha/*",
)
"""What the page's trends open on, and ``--lsl-out`` publishes, until others are chosen."""
FEW = 5
"""How many features stand for families that have none among these."""


def columns(pattern: str, names: Sequence[str]) -> Indices:
    """Return the places of the names that match. ``*`` stands for any text, and ``mean:`` is passed over.

    A site may have either of its names. A mean over electrodes leaves out the regions that they make up.

    >>> columns("mean:ste/*>Cz", ["ste/theta/Fz>Cz", "ste/theta/Cz>Fz", "ste/alpha/Fz>Cz"]).tolist()
    [0, 2]
    >>> columns("mean:resting/alpha_peak_hz/*", ["resting/alpha_peak_hz/O1", "resting/alpha_peak_hz/global"])
    array([0])
    """
    matches = re.compile("|".join(map(_expression, {pattern, rename_sites(pattern)}))).fullmatch
    found = [place for place, name in enumerate(names) if matches(name)]
    if pattern.startswith(f"{MEAN}resting/"):
        found = [place for place in found if not split(names[place]).is_regional] or found
    return np.array(found, np.intp)


def _expression(pattern: str) -> str:
    first, *middle = map(re.escape, pattern.removeprefix(MEAN).split("*"))
    # Atomic groups never backtrack, however many stars there are.
    parts = [first, *(f"(?>.*?{part})" for part in middle[:-1]), *(f".*{part}" for part in middle[-1:])]
    return "".join(parts)


def default_patterns(names: Sequence[str]) -> list[str]:
    """Return the first quantities of a lab's own families, and the :data:`DEFAULT_PATTERNS` that match.

    >>> default_patterns(["ste/alpha/Fz>Cz", "mine/value/Fz", "mine/value/Cz", "mine/total"])
    ['mean:mine/value/*', 'mine/total', 'mean:ste/alpha/*']
    """
    own = (split(name) for name in names if family_of(name) not in FAMILIES)
    patterns = dict.fromkeys(f"{MEAN}{quantity}/*" if place else quantity for quantity, place in own)
    return [*islice(patterns, FEW), *(each for each in DEFAULT_PATTERNS if len(columns(each, names)))]


def mean_of_known(values: NDArray[np.floating]) -> Floats:
    """Return the mean along the last axis, leaving out NaN. It is NaN where all are.

    >>> mean_of_known(np.array([[1.0, np.nan, 3.0], [np.nan, np.nan, np.nan]]))
    array([ 2., nan])
    """
    counts = np.isfinite(values).sum(axis=-1)
    return np.asarray(np.nansum(values, axis=-1, dtype=np.float64) / np.where(counts, counts, np.nan))


class FeatureSelection:
    """Picks the features that patterns match. A pattern that starts with ``mean:`` gives their mean.

    With no ``patterns``, it uses :func:`default_patterns`.
    """

    def __init__(self, patterns: Sequence[str], names: Sequence[str]) -> None:
        self._groups: dict[str, Indices] = {}
        for pattern in patterns or default_patterns(names):
            found = columns(pattern, names)
            if not len(found):
                raise InputError(
                    f"No feature of this source matches {pattern}. A name looks like "
                    f"{next(iter(names), DEFAULT_PATTERNS[0])}, and the page's Trends view finds them all."
                )
            if not pattern.startswith(MEAN):
                self._groups |= {names[place]: np.array([place]) for place in found}
            else:
                self._groups[pattern] = found
        self.labels = tuple(self._groups)

    def __call__(self, values: NDArray[np.float32]) -> list[float]:
        return [
            float(values[group[0]] if len(group) == 1 else mean_of_known(values[group]))
            for group in self._groups.values()
        ]
