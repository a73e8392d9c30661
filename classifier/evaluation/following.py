"""How rightly and how soon a model of conditions follows people whom it has not seen."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.features import CachedRecording, Dataset, Subject, Windows, read_entry
from classifier.evaluation.held_out import NO_LABEL, HeldOutResult
from processor.spec import Spec
from streamer.annotations import SLACK_S
from streamer.source import Floats

LabelledSpan: TypeAlias = tuple[float, float, int]
"""A start, an end and a class."""


class TimeCourse(Struct, frozen=True, eq=False):
    """What a live run on one recording would have said, beside its true conditions in the order of time."""

    judged: HeldOutResult
    usable: Floats
    """Each window's quality."""
    spans: Sequence[LabelledSpan]


class FollowingScores(Struct, frozen=True, kw_only=True):
    """How well a model of conditions did, in the windows inside one condition. People weigh the same."""

    right: float
    wrong: float
    abstained: float
    spoilt: float
    """The part of ``abstained`` in which the window was unusable."""
    right_by_subject: dict[str, float]
    changes: int
    """From one condition to the other inside a recording, in one repeat."""
    followed: float | None
    """The share of them in which the label went from the old condition to the new one before that ended."""
    median_lag_s: float | None
    """From such a change to the end of the first window that named the new condition."""

    def in_words(self) -> str:
        lowest, highest = min(self.right_by_subject.values()), max(self.right_by_subject.values())
        windows = (
            f"Of the windows that lie in one condition, {self.right:.0%} were right ({lowest:.0%} to "
            f"{highest:.0%} by person) and {self.wrong:.0%} wrong. The model abstained in "
            f"{self.abstained:.0%}: {self.spoilt:.0%} were unusable, "
            f"and {self.abstained - self.spoilt:.0%} unclear."
        )
        if self.followed is None:
            return f"{windows} No recording goes from one condition to the other, so no delay was measured."
        lag = "" if self.median_lag_s is None else f", after a median of {self.median_lag_s:.1f} s"
        return f"{windows} It followed {self.followed:.0%} of {self.changes} changes{lag}."


def follow_recordings(
    dataset: Dataset, spec: Spec, judge: Callable[[str, Windows], HeldOutResult]
) -> list[TimeCourse]:
    """Follow every recording. One that has both conditions is taken unbroken, from the first to the last."""
    files: dict[tuple[str, Path], list[tuple[int, CachedRecording]]] = defaultdict(list)
    for subject in dataset.subjects:
        for entry in subject.entries:
            files[subject.name, entry.row.file].append((subject.label, entry))
    found = []
    for (name, _), parts in files.items():
        spans = sorted((*span, label) for label, each in parts for span in each.row.spans or [(0.0, np.inf)])
        entry = parts[0][1]
        if len(parts) > 1:
            entry = _unbroken(dataset, entry, spans[0][0], max(to_s for _, to_s, _ in spans))
        windows = dataset.windows(Subject(name, 0, (entry,)), spec)
        found.append(TimeCourse(judge(name, windows), windows.quality, spans))
    return found


def _unbroken(dataset: Dataset, entry: CachedRecording, from_s: float, to_s: float) -> CachedRecording:
    spec = dataset.spec
    return read_entry(
        replace(entry.row, spans=((from_s, to_s),)),
        spec=replace(spec, families=tuple(family for family in spec.families if not family.needs_fit)),
        names=dataset.names,
        opener=dataset.opener,
        interpolate=dataset.interpolate,
        shared_channels=[name for name in spec.channels if name in entry.info.ch_names],
        lowest_sfreq=entry.info.sfreq,
        leave_out=False,
    )


def summarise_following(
    found: Sequence[TimeCourse], window_s: float, repeats: int = 1
) -> FollowingScores | None:
    """Return None if there is no window to score, as for a model of groups."""
    outcomes: dict[str, list[Floats]] = defaultdict(list)
    for course in found:
        t_end, now = course.judged.t_end, course.judged.now
        for from_s, to_s, label in course.spans:
            inside = (t_end - window_s >= from_s - SLACK_S) & (t_end <= to_s + SLACK_S)
            kinds = now == label, now == 1 - label, now == NO_LABEL, course.usable == 0
            outcomes[course.judged.subject] += [np.array(kinds, float)[:, inside]] * bool(inside.any())
    shares = {name: np.hstack(own).mean(axis=1) for name, own in outcomes.items() if own}
    if not shares:
        return None
    right, wrong, abstained, spoilt = np.mean(list(shares.values()), axis=0).tolist()
    lags_s = [lag_s for course in found for lag_s in _lags_s(course, window_s)]
    followed_s = [lag_s for lag_s in lags_s if lag_s is not None]
    return FollowingScores(
        right=right,
        wrong=wrong,
        abstained=abstained,
        spoilt=spoilt,
        right_by_subject={name: float(own[0]) for name, own in sorted(shares.items())},
        changes=len(lags_s) // repeats,
        followed=len(followed_s) / len(lags_s) if lags_s else None,
        median_lag_s=float(np.median(followed_s)) if followed_s else None,
    )


def _lags_s(course: TimeCourse, window_s: float) -> Iterator[float | None]:
    """Yield how long each change took to follow, or None. A label that was there already followed nothing."""
    t_end, now = course.judged.t_end, course.judged.now
    for (began_s, ended_s, old), (from_s, to_s, new) in pairwise(course.spans):
        if old != new and from_s - ended_s < window_s:
            before = now[(t_end > began_s) & (t_end <= ended_s + SLACK_S) & (now != NO_LABEL)]
            after = t_end[(t_end > from_s + SLACK_S) & (t_end <= to_s + SLACK_S) & (now == new)]
            yield float(after[0] - from_s) if len(after) and len(before) and before[-1] == old else None
