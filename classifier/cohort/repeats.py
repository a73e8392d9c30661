"""Finds the recordings of a cohort that are copies of one another."""

from collections import defaultdict
from collections.abc import Mapping

from msgspec import Struct

from classifier.cohort.forms import CohortRow
from classifier.cohort.inspection import Inspection
from classifier.cohort.overlaps import find_overlaps
from classifier.cohort.spelling import some
from streamer.errors import InputError

_COPY = 0.5
"""The share of the shorter recording from which an overlap makes it a copy."""
_CONTAINED = 0.8
"""The share from which it adds nothing to the longer."""


class Repeats(Struct, frozen=True):
    """The duplicate recordings to leave out, each with its reason, and warnings about overlaps."""

    left_out: dict[CohortRow, str]
    warnings: list[str]


def find_repeats(name: str, inspections: Mapping[CohortRow, Inspection]) -> Repeats:
    """Find the recordings that hold the same EEG.

    Within one subject and label, a copy is left out. Across subjects it is refused if the two share half or
    more of the shorter one, and a smaller overlap only warns. Across one subject's labels an exact copy is
    refused, and an overlap warns.
    """
    by_digest = defaultdict(list)
    for entry, seen in inspections.items():
        by_digest[seen.digest, entry.spans].append(entry)
    exact = [(same[0], entry) for same in by_digest.values() for entry in same[1:]]
    left_out = {copy: f"{copy.where} repeats {first.where}" for first, copy in exact}
    refused = [_both(a, b) for a, b in exact if (a.subject, a.label) != (b.subject, b.label)]
    doubtful: list[str] = []
    distinct = [same[0] for same in by_digest.values()]
    for overlap in find_overlaps([inspections[entry].landmarks for entry in distinct]):
        a, b = distinct[overlap.first], distinct[overlap.second]
        shared = f"{_both(a, b)}, which share {overlap.seconds:.0f} s of EEG"
        if (a.subject, a.label) != (b.subject, b.label):
            (refused if a.subject != b.subject and overlap.share >= _COPY else doubtful).append(shared)
        elif overlap.share >= _CONTAINED:
            copy, whole = sorted((b, a), key=lambda entry: _length_s(inspections[entry]))
            left_out[copy] = f"{copy.where} repeats {overlap.seconds:.0f} s of {whole.where}"
    if refused:
        across = "subjects" if all(a.subject != b.subject for a, b in exact) else "subjects or labels"
        raise InputError(
            f"Cohort {name} has the same recording under two {across}: {some(refused, '; ')}. "
            "Remove the copy, or a model would be tested on what it was trained on."
        )
    warning = (
        f"Some recordings overlap: {some(doubtful, '; ', 3)}. Unless that is a test signal, "
        "cut the shared part from one of each pair. Otherwise a model is tested on what it was trained on."
    )
    return Repeats(left_out, [warning] if doubtful else [])


def _both(*entries: CohortRow) -> str:
    return " and ".join(f"{entry.subject} in {entry.where}" for entry in entries)


def _length_s(seen: Inspection) -> float:
    return (seen.info.n_samples or 0) / seen.info.sfreq
