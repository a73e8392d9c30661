"""A marker's trials, and what the annotations alone say of each. No sample is read here."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct

from dashboard.state.past import Past
from processor.quality.faults import SPOILING
from streamer.annotations import SLACK_S, Annotation, Span
from streamer.lsl.metadata import Replay
from streamer.source import Marker

Rejection: TypeAlias = Literal[
    "edge",
    "gap",
    "another subject",
    "marked as bad",
    "missing samples",
    "wrong rate",
    "amplitude",
    "artifact",
]

_LASTING_S = 5.0
"""A shorter fault is the trial's, and not the electrode's."""


class EvokedSettings(Struct, frozen=True, kw_only=True):
    """What to average. ``reject_uv`` is a limit from peak to peak, and ``artifacts`` rejects those found."""

    marker: str
    from_s: float = -0.2
    to_s: float = 0.8
    reject_uv: float | None = None
    artifacts: bool = False

    def offsets(self, sfreq: float) -> range:
        """Return a trial's samples, counted from its marker. As in MNE, both ends are included.

        >>> EvokedSettings(marker="tone").offsets(128.0)
        range(-26, 103)
        """
        return range(round(self.from_s * sfreq), round(self.to_s * sfreq) + 1)


class Trial(Struct, frozen=True):
    """The signal around one marker. It takes the samples from ``from_s`` up to ``to_s``."""

    from_s: float
    to_s: float
    rejection: Rejection | None = None
    left_out: frozenset[str] = frozenset()
    """The channels that were marked as bad, or that popped if artifacts are rejected."""
    faulty: frozenset[str] = frozenset()
    """Those in which the checks of the electrodes found a lasting fault."""


class _Stretches:
    """Annotations to be looked up by time. One with no duration lasts for ``open_s``."""

    def __init__(self, annotations: Iterable[Annotation], open_s: float = 0.0) -> None:
        self._all = list(annotations)
        self._onsets_s = np.array([each.onset_s for each in self._all])
        self._ends_s = self._onsets_s + [each.duration_s or open_s for each in self._all]

    def between(self, from_s: float, to_s: float) -> list[Annotation]:
        return [self._all[n] for n in np.flatnonzero((self._onsets_s < to_s) & (self._ends_s > from_s))]


def marker_texts(past: Past) -> list[str]:
    """Return the markers that can be averaged, the commonest first. A file's are listed even if unplayed."""
    arrived = (Marker(each.onset_s, each.text) for each in past.annotations.log if each.kind == "marker")
    counts = Counter(each.text for each in past.markers() if not each.is_bad)
    counts |= Counter(each.text for each in arrived if not each.is_bad)
    return [text for text, _ in counts.most_common()]


class TrialFinder:
    """Finds one subject's trials. ``findings`` are the faults and artifacts that the analysis has found."""

    def __init__(
        self, past: Past, turn: int, findings: Sequence[Annotation], replay: Replay | None, *, ended: bool
    ) -> None:
        self._annotations = annotations = past.annotations
        self._replay = replay
        self._turn = next(iter(annotations.turns()[turn:]), None)
        self._signal = annotations.counted()
        self._coming_s = math.inf if ended or turn != annotations.present.turn else annotations.end_s
        self._bad = _Stretches(
            each for each in annotations.log if each.kind == "marker" and Marker(0.0, each.text).is_bad
        )
        # A replay that is moved into a bad stretch never passes its marker.
        self._bad_in_file = _Stretches(
            Annotation("marker", each.onset_s, each.text, each.duration_s)
            for each in past.markers()
            if each.is_bad
        )
        faults = (each for each in findings if each.kind == "fault" and each.text in SPOILING)
        self._faults = _Stretches((f for f in faults if not 0 < f.duration_s < _LASTING_S), math.inf)
        self._artifacts = _Stretches(each for each in findings if each.kind == "artifact")

    def trials(self, settings: EvokedSettings, sfreq: float) -> list[Trial]:
        """Return those whose signal has arrived or never will, by time. Each moment of a file counts once."""
        offsets, found = settings.offsets(sfreq), dict[int, Trial]()
        period_s = self._replay.period_s if self._replay else None
        for each in self._annotations.flattened(self._turn).log if self._turn else ():
            if each.kind != "marker" or each.text != settings.marker:
                continue
            sample = each.onset_s * sfreq
            if abs(sample % 1 - 0.5) < 1e-3:
                # Midway between two samples, MNE takes the even one.
                sample = round(sample)
            from_s, to_s = ((sample + edge - 0.5) / sfreq for edge in (offsets.start, offsets.stop))
            lap_s = self._replay.lap_start_s(each.onset_s) if self._replay else 0.0
            key = round(sample % (period_s * sfreq) if period_s else sample)
            if key not in found or found[key].rejection:
                trial = self._trial(from_s, to_s, lap_s, 1 / sfreq, artifacts=settings.artifacts)
                found |= {key: trial} if trial else {}
        return sorted(found.values(), key=lambda trial: trial.from_s)

    def _trial(
        self, from_s: float, to_s: float, lap_s: float, step_s: float, *, artifacts: bool
    ) -> Trial | None:
        assert self._turn is not None
        # A sample lasts until the next, so these lie inside the trial's first and last.
        first_s, ends_s = from_s + step_s, (from_s + step_s / 2, to_s + step_s / 2)
        spans = _overlapping(self._turn.spans, first_s, to_s)
        if sum(min(s.to_s, to_s) - max(s.from_s, first_s) for s in spans) < to_s - first_s - SLACK_S / 10:
            return None if to_s > self._coming_s else Trial(from_s, to_s, self._missing_reason(first_s, to_s))
        if self._bad.between(*ends_s) or self._bad_in_file.between(ends_s[0] - lap_s, ends_s[1] - lap_s):
            return Trial(from_s, to_s, "marked as bad")
        spoilt = {each.channel for each in self._artifacts.between(*ends_s)} if artifacts else set()
        marked = {*self._annotations.bads, *(name for span in spans for name in span.state.marked)}
        # Only a pop belongs to one channel.
        if "" in spoilt:
            return Trial(from_s, to_s, "artifact")
        faulty = frozenset(each.channel for each in self._faults.between(*ends_s))
        return Trial(from_s, to_s, None, frozenset(marked | spoilt), faulty)

    def _missing_reason(self, from_s: float, to_s: float) -> Rejection:
        """Tell why some of this signal is not the subject's."""
        assert self._turn is not None
        if any(span.state.turn != self._turn.number for span in _overlapping(self._signal, from_s, to_s)):
            return "another subject"
        inside = self._signal and self._signal[0].from_s <= from_s and to_s <= self._signal[-1].to_s
        return "gap" if inside else "edge"


def _overlapping(spans: Sequence[Span], from_s: float, to_s: float) -> list[Span]:
    return [span for span in spans if span.from_s < to_s and span.to_s > from_s]
