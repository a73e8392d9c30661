"""Find features by their names in words, and follow them over time."""

import re
from functools import lru_cache
from itertools import islice, pairwise

from msgspec import Struct

from dashboard.state.montage import MontageState
from processor.features import wording
from processor.features.names import family_of, split
from processor.monitoring.selection import FEW, MEAN, columns, default_patterns
from streamer.montage.spelling import OLDER, own_names, rename_sites
from streamer.source import Indices

MOST_FOUND = 40

_SYNONYMS = {"ste": "connectivity", "mvar": "connectivity", "phase": "connectivity"}


class NamedFeature(Struct, frozen=True):
    """A feature's name, or a pattern that starts with ``mean:``, with its label and unit."""

    feature: str
    label: str
    unit: str


class Trend(Struct, frozen=True):
    """One feature over time. ``values`` are NaN where a window was unusable or the channel was bad."""

    about: NamedFeature
    index: list[int]
    t_end: list[float]
    values: list[float]


def named_feature(feature: str, montage: MontageState) -> NamedFeature:
    name = feature.removeprefix(MEAN)
    quantity, place = split(name)
    label = wording.describe(rename_sites(rename_sites(name), own_names(montage.source.info.channels)))
    if place == "*":
        names = montage.monitoring.feature_names
        paired = any(len(split(names[at]).ends) > 1 for at in _columns(feature, names)[:1])
        over = "states" if family_of(name) == "microstates" else "pairs" if paired else "electrodes"
        if over == "electrodes" and any(split(names[at]).is_regional for at in _columns(feature, names)[:1]):
            over = "regions"
        label = f"{wording.describe_quantity(quantity)}, mean of all {over}"
    return NamedFeature(feature, label, wording.unit_in(montage.monitoring.spec.families, name))


def search(montage: MontageState, words: str) -> list[NamedFeature]:
    """Return the features whose names have all the words, means first. No words give the useful ones."""
    monitoring = montage.monitoring
    wanted = [OLDER.get(word.upper(), word).lower() for word in _words(words)]
    if not wanted:
        found = default_patterns(monitoring.feature_names)
        # Such as with --family mvar alone.
        found = found or [feature for feature, _ in _catalogue(monitoring.feature_names)[:FEW]]
    else:
        catalogue = _catalogue(monitoring.feature_names)
        matches = [entry for entry in catalogue if all(f" {word}" in entry[1] for word in wanted)]
        # Whole words, and words that follow each other as they were typed, make a better match.
        pieces = [f" {word} " for word in wanted] + [f" {a} {b} " for a, b in pairwise(wanted)]
        matches.sort(key=lambda entry: sum(piece not in entry[1] for piece in pieces))
        found = [feature for feature, _ in islice(matches, MOST_FOUND)]
    return [named_feature(feature, montage) for feature in found]


def trend(montage: MontageState, feature: str, since: int = 0) -> Trend | None:
    """Return the windows from index ``since`` on, or None if no feature of the source matches."""
    chosen = _columns(feature, montage.monitoring.feature_names)
    if not len(chosen):
        return None
    index, t_end, values = montage.history.series(chosen, since)
    return Trend(named_feature(feature, montage), index.tolist(), t_end.tolist(), values.tolist())


def fill_gaps(own: Trend, other: Trend, shift_s: float) -> Trend:
    """Return a trend with another's values, ``shift_s`` later, at the times for which it has none."""
    values = {round(t + shift_s, 6): value for t, value in zip(other.t_end, other.values, strict=True)}
    values |= zip(own.t_end, own.values, strict=True)
    return Trend(own.about, list(range(len(values))), sorted(values), [values[t] for t in sorted(values)])


@lru_cache(maxsize=256)
def _columns(feature: str, names: tuple[str, ...]) -> Indices:
    return columns(feature, names)


@lru_cache(maxsize=8)
def _catalogue(names: tuple[str, ...]) -> list[tuple[str, str]]:
    """Return each mean and each feature, with the words that find it."""
    quantities = dict.fromkeys(quantity for quantity, place in map(split, names) if place)
    entries = [(f"{MEAN}{q}/*", f"{wording.describe_quantity(q)} mean {q}") for q in quantities]
    entries += ((name, f"{wording.describe(name)} {name}") for name in names)
    return [
        (feature, f" {' '.join(_words(text))} {_SYNONYMS.get(family_of(feature.removeprefix(MEAN)), '')} ")
        for feature, text in entries
    ]


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())
