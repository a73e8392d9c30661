"""A cohort's features, subject by subject."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from classifier.cohort import cache
from classifier.cohort.forms import CohortRow
from classifier.cohort.nuisance import Nuisance, measure_nuisance
from classifier.cohort.spelling import some
from processor.conditioning.channel_match import channels_to_interpolate
from processor.features.family import FamilySettings
from processor.features.function.failures import FailureLog
from processor.features.microstates.settings import MicrostateSettings
from processor.messages import Frame, MonitoringSpec
from processor.spec import Spec
from streamer.errors import InputError
from streamer.source import Floats, Indices, Recording, SourceInfo

Opener: TypeAlias = Callable[[Path], Recording]


class Windows(Struct, frozen=True, eq=False):
    """A subject's features in time order. ``values`` is (windows, features); ``quality`` 0 is unusable."""

    t_end: Floats
    quality: Floats
    values: NDArray[np.float32]
    level_uv: Floats
    starts: tuple[int, ...] = (0,)
    """The first window of each recording. Each recording's times count from its own start."""
    failures: FailureLog | None = None

    def recordings(self) -> list["Windows"]:
        parts = (
            np.split(each, self.starts[1:]) for each in (self.t_end, self.quality, self.values, self.level_uv)
        )
        return [Windows(*each) for each in zip(*parts, strict=True)]

    @property
    def usual_level_uv(self) -> float | None:
        levels_uv = self.level_uv[self.quality > 0]
        return float(np.median(levels_uv)) if len(levels_uv) else None


class CachedRecording(Struct, frozen=True, kw_only=True, eq=False):
    """One recording, and all about it that needs no fitting."""

    row: CohortRow
    info: SourceInfo
    content: str
    windows: Windows | None
    summaries: dict[str, Floats]
    nuisance: Nuisance


class Subject(Struct, frozen=True, eq=False):
    """One person's recordings under one label. In a paired design, two of these share a name."""

    name: str
    label: int
    entries: tuple[CachedRecording, ...]


class Dataset(Struct, frozen=True, kw_only=True, eq=False):
    """A cohort's subjects with their computed features.

    ``spec`` may have families that are yet to be fitted. ``names`` are the features of the others.
    """

    name: str
    classes: tuple[str, ...]
    spec: Spec
    names: tuple[str, ...]
    subjects: tuple[Subject, ...]
    opener: Opener
    interpolate: bool = False
    leave_out: bool = False
    """A bad channel only has NaN for its own features. For a model, it makes the window unusable."""

    @property
    def labels(self) -> Indices:
        return np.array([subject.label for subject in self.subjects], np.intp)

    @property
    def people(self) -> Indices:
        """A number for each subject, shared by the two sides of a pair. No split may part equal numbers."""
        return number_people(subject.name for subject in self.subjects)

    @property
    def two_classes(self) -> tuple[str, str]:
        """The negative class and the positive one, which are all that a classifier's cohort has."""
        negative, positive = self.classes
        return negative, positive

    @property
    def counts(self) -> tuple[int, int]:
        return int((self.labels == 0).sum()), int(self.labels.sum())

    @property
    def of_conditions(self) -> bool:
        """Whether the labels are conditions. One condition alone only chooses a part of each recording."""
        return len({entry.row.condition for subject in self.subjects for entry in subject.entries}) > 1

    @property
    def simulated(self) -> bool:
        return any(entry.info.simulated for subject in self.subjects for entry in subject.entries)

    @property
    def warnings(self) -> list[str]:
        """Which channels were interpolated, and on which recordings a lab's function failed."""
        entries = [entry for subject in self.subjects for entry in subject.entries]
        estimates = (
            channels_to_interpolate(self.spec, each.info, interpolate=self.interpolate) for each in entries
        )
        names = sorted({name for each in estimates for name in each})
        said = [f"{some(names, limit=5)} had to be interpolated in some recordings."] if names else []
        logs = ((e.windows.failures, e.info.name) for e in entries if e.windows and e.windows.failures)
        found = [warning for log, name in logs for warning in log.warnings(name)]
        more = f"There were similar failures in {len(found) - 3} more recordings."
        return said + (found if len(found) < 5 else [*found[:3], more])

    def only(self, places: Iterable[int]) -> "Dataset":
        return replace(self, subjects=tuple(self.subjects[i] for i in places))

    def fit_spec(self, seed: int) -> Spec:
        """Return the specification with its families fitted to these subjects, whose labels play no part."""
        entries = [entry for subject in self.subjects for entry in subject.entries]
        families = [
            family.fit(self.spec.layout, [entry.summaries[family.name] for entry in entries], seed)
            if family.needs_fit
            else family
            for family in self.spec.families
        ]
        return replace(self.spec, families=tuple(families))

    def fitted_part(self, spec: Spec) -> Spec:
        """Return the part of a fitted specification that ``names`` does not cover."""
        fitted = {family.name for family in self.spec.families if family.needs_fit}
        return replace(spec, families=tuple(family for family in spec.families if family.name in fitted))

    def windows(self, subject: Subject, spec: Spec) -> Windows:
        """Return a subject's recordings end to end, with ``names`` and then the fitted part's features."""
        rest = self.fitted_part(spec)
        recordings = []
        for entry in subject.entries:
            parts = [entry.windows] if entry.windows else []
            if rest.families:
                features, reopen = _with_policy(rest, self.leave_out), partial(entry.row.open, self.opener)
                parts.append(
                    _gather(cache.frames_of(features, entry.content, reopen, interpolate=self.interpolate))
                )
            quality = np.min([part.quality for part in parts], axis=0)
            values = np.hstack([part.values for part in parts])
            recordings.append(Windows(parts[0].t_end, quality, values, parts[0].level_uv))
        return Windows(
            np.concatenate([each.t_end for each in recordings]),
            np.concatenate([each.quality for each in recordings]),
            np.concatenate([each.values for each in recordings]),
            np.concatenate([each.level_uv for each in recordings]),
            tuple(accumulate((len(each.t_end) for each in recordings[:-1]), initial=0)),
        )


def warn_of_focal_maps(spec: Spec) -> list[str]:
    """Name each microstate map that is mostly one electrode, which no brain state is."""
    families = (each for each in spec.families if isinstance(each, MicrostateSettings))
    maps = [np.square(each) for family in families for each in family.maps or ()]
    return [
        f"Microstate map {letter} is mostly the electrode {spec.channels[int(squares.argmax())]}, so it "
        "probably describes an artifact in a few recordings. Mark that channel as bad in them."
        for letter, squares in zip("ABCD", maps, strict=False)
        if len(squares) >= 16 and squares.max() > 0.6 * squares.sum()
    ]


def number_people(names: Iterable[str]) -> Indices:
    """Number names in the order in which they first appear.

    >>> number_people(["bob", "ann", "bob"])
    array([0, 1, 0])
    """
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.intp)


def read_entry(
    row: CohortRow,
    *,
    spec: Spec,
    names: tuple[str, ...],
    opener: Opener,
    interpolate: bool,
    shared_channels: Sequence[str],
    lowest_sfreq: float,
    leave_out: bool,
) -> CachedRecording:
    """Compute the features ``names`` of one recording, and what the other families need for fitting."""
    recording = row.open(opener)
    content = cache.content_hash(recording)
    windows = None
    if names:
        fixed = tuple(family for family in spec.families if not family.needs_fit)
        part = _with_policy(replace(spec, families=fixed, features=names), leave_out)
        windows = _gather(cache.frames_of(part, content, lambda: recording, interpolate=interpolate))
    nuisance = measure_nuisance(recording, shared_channels, lowest_sfreq / 2)
    fits_a_window = len(windows.t_end) > 0 if windows else nuisance.longest_s >= spec.window_s
    if not fits_a_window:
        raise no_window(recording.info, spec)
    return CachedRecording(
        row=row,
        info=recording.info,
        content=content,
        windows=windows,
        summaries={
            f.name: summary_of(spec, f, recording, content, interpolate, leave_out)
            for f in spec.families
            if f.needs_fit
        },
        nuisance=nuisance,
    )


def _with_policy(spec: Spec, leave_out: bool) -> Spec | MonitoringSpec:
    return MonitoringSpec(spec=spec, pairwise=spec.channels) if leave_out else spec


def summary_of(
    spec: Spec, family: FamilySettings, recording: Recording, content: str, interpolate: bool, leave_out: bool
) -> Floats:
    """Return what a family's fit needs of a recording whose hash is ``content``."""

    def compute(recording: Recording) -> list[bytes]:
        from processor.offline import preprocess

        signal = preprocess(spec, recording, interpolate=interpolate, leave_out=leave_out)
        np.save(stored := io.BytesIO(), family.summarise(spec.layout, signal))
        return [stored.getvalue()]

    key = "summary", replace(spec, families=(family,)).digest(), repr((interpolate, leave_out))
    (record,) = cache.results_of(key, content, lambda: recording, compute)
    return np.asarray(np.load(io.BytesIO(record), allow_pickle=False))


def _gather(frames: Iterable[Frame]) -> Windows:
    found, failures = list(frames), FailureLog()
    for frame in found:
        failures.new(frame.failures)
    return Windows(
        np.array([frame.t_end for frame in found]),
        np.array([frame.quality if frame.usable else 0.0 for frame in found]),
        np.array([frame.values for frame in found], np.float32),
        np.array([frame.level_uv or 0.0 for frame in found]),
        failures=failures,
    )


def no_window(source: SourceInfo, spec: Spec) -> InputError:
    """Return the error for a recording that is too short for one window."""
    return InputError(
        f"{source.name} has no unbroken stretch as long as the window of {spec.window_s:g} s. "
        "Take it out of the cohort, or use a recipe with a shorter window_s."
    )
