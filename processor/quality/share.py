"""How much of a signal is clean, and what spoilt the rest. Nothing here loads a kernel."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

from msgspec import Struct

from processor.quality.faults import SPOILING, most_bad
from streamer.annotations import ARTIFACT_NAMES, Annotation, Annotations, Span
from streamer.source import Marker


class CleanShare(Struct, frozen=True):
    """How much of the checked signal had no artifact or mark, and enough electrodes that worked."""

    checked_s: float
    clean_s: float
    artifacts: dict[str, int]
    """How many there were of each kind."""

    @property
    def share(self) -> float | None:
        return round(self.clean_s / self.checked_s, 4) if self.checked_s else None

    @property
    def text(self) -> str:
        return in_words(self.share, self.artifacts)


def in_words(share: float | None, artifacts: dict[str, int]) -> str:
    """Say how clean a signal is. Rounding never makes it whole.

    >>> in_words(0.999, {"blink": 2, "muscle": 1, "pop": 0})
    '99% clean: 2 blinks, 1 muscle burst'
    """
    names = ARTIFACT_NAMES | {"muscle": "muscle burst"}
    found = ", ".join(
        f"{count:,} {names[kind]}{'s' * (count > 1)}" for kind, count in artifacts.items() if count
    )
    return "" if share is None else f"{math.floor(100 * share)}% clean{': ' * bool(found)}{found}"


def clean_share(
    annotations: Annotations, n_channels: int, turn: int | None = None, to_s: float = math.inf
) -> CleanShare:
    """Return the share of all the signal, or of one subject's, up to a time."""
    spans = [span for span in annotations.counted() if turn in (None, span.state.turn) and span.from_s < to_s]
    artifacts = annotations.artifacts()
    markers = (each for each in annotations.log if each.kind == "marker" and each.duration_s)
    spoilt = [*artifacts, *(each for each in markers if Marker(each.onset_s, each.text).is_bad)]
    faults = [fault for fault in annotations.faults() if fault.text in SPOILING]
    most = min(most_bad(n_channels), n_channels - 1)
    counts, checked_s, spoilt_s = Counter[str](), 0.0, 0.0
    for span in spans:
        end_s = min(span.to_s, to_s)
        own = (each for each in artifacts if each.seeks == span.seeks)
        counts.update(each.text for each in own if span.from_s <= each.onset_s < end_s)
        # An artifact weighs as much as too many faulty electrodes.
        edges = sorted([*_edges(spoilt, span, end_s, most + 1), *_edges(faults, span, end_s, 1)])
        levels = accumulate(weight for _, weight in edges)
        steps = zip(pairwise(t for t, _ in edges), levels, strict=False)
        spoilt_s += sum(b - a for (a, b), level in steps if level > most)
        checked_s += end_s - span.from_s
    return CleanShare(checked_s, checked_s - spoilt_s, {kind: counts[kind] for kind in ARTIFACT_NAMES})


def _edges(
    findings: Iterable[Annotation], span: Span, end_s: float, weight: int
) -> Iterator[tuple[float, int]]:
    for each in findings:
        from_s = max(each.onset_s, span.from_s)
        to_s = min(each.onset_s + (each.duration_s or math.inf), end_s)
        if each.seeks == span.seeks and from_s < to_s:
            yield from ((from_s, weight), (to_s, -weight))
