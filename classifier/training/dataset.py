"""A cohort's features, subject by subject."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from classifier.training import cache
from classifier.training.cohort import Cohort
from classifier.training.confounds import Nuisance, measure_nuisance
from classifier.training.parallel import Report, run_all
from classifier.training.splits import Indices, Matrix, Vector
from processor.features.family import FamilySettings
from processor.messages import Frame
from processor.montage import misfit
from processor.spec import Spec
from streamer.errors import InputError
from streamer.source import Recording, SourceInfo

Opener: TypeAlias = Callable[[Path], Recording]


class Windows(Struct, frozen=True, eq=False):
    """Windows in order. ``values`` is (windows, features), and ``quality`` is 0 for an unusable one."""

    t_end: Vector
    quality: Vector
    values: NDArray[np.float32]


class Entry(Struct, frozen=True, kw_only=True, eq=False):
    """One recording, and all about it that needs no fitting."""

    file: Path
    info: SourceInfo
    content: str
    windows: Windows | None
    summaries: dict[str, Matrix]
    nuisance: Nuisance


class Subject(Struct, frozen=True, eq=False):
    name: str
    label: int
    entries: tuple[Entry, ...]


class Dataset(Struct, frozen=True, kw_only=True, eq=False):
    """``spec`` may have families that are yet to be fitted. ``names`` are the features of the others."""

    name: str
    classes: tuple[str, str]
    spec: Spec
    names: tuple[str, ...]
    subjects: tuple[Subject, ...]
    opener: Opener

    @property
    def labels(self) -> Indices:
        return np.array([subject.label for subject in self.subjects], np.intp)

    @property
    def counts(self) -> tuple[int, int]:
        return int((self.labels == 0).sum()), int(self.labels.sum())

    @property
    def simulated(self) -> bool:
        return any(entry.info.simulated for subject in self.subjects for entry in subject.entries)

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
        recordings, elapsed_s = [], 0.0
        for entry in subject.entries:
            parts = [entry.windows] if entry.windows else []
            if rest.families:
                parts.append(_gather(cache.frames_of(rest, entry.content, partial(self.opener, entry.file))))
            quality = np.min([part.quality for part in parts], axis=0)
            values = np.hstack([part.values for part in parts])
            recordings.append(Windows(parts[0].t_end + elapsed_s, quality, values))
            elapsed_s = recordings[-1].t_end[-1]
        return Windows(
            np.concatenate([each.t_end for each in recordings]),
            np.concatenate([each.quality for each in recordings]),
            np.concatenate([each.values for each in recordings]),
        )


def build_dataset(
    cohort: Cohort,
    sources: Sequence[SourceInfo],
    spec: Spec,
    names: tuple[str, ...],
    *,
    opener: Opener,
    jobs: int | None,
    scheduler: str | None,
    report: Report | None,
) -> Dataset:
    """Compute the features ``names`` of every recording. ``sources`` describe the cohort's rows."""
    for source in sources:
        if problem := misfit(spec, source):
            raise InputError(problem)
        if source.n_samples is not None and source.n_samples + 1 < spec.window_s * source.sfreq:
            raise _no_window(source, spec)
    read = partial(_read_entry, spec, names, min(source.sfreq for source in sources), opener)
    files = [row.file.resolve() for row in cohort.rows]
    entries: dict[tuple[str, str], list[Entry]] = {}
    found = run_all(read, files, jobs=jobs, scheduler=scheduler, report=report, step="Computing features")
    for row, entry in zip(cohort.rows, found, strict=True):
        entries.setdefault((row.subject, row.label), []).append(entry)
    subjects = tuple(
        Subject(name, cohort.classes.index(label), tuple(each)) for (name, label), each in entries.items()
    )
    return Dataset(
        name=cohort.name, classes=cohort.classes, spec=spec, names=names, subjects=subjects, opener=opener
    )


def _read_entry(spec: Spec, names: tuple[str, ...], lowest_sfreq: float, opener: Opener, file: Path) -> Entry:
    recording = opener(file)
    content = cache.content_hash(recording)
    windows = None
    if names:
        fixed = tuple(family for family in spec.families if not family.needs_fit)
        part = replace(spec, families=fixed, features=names)
        windows = _gather(cache.frames_of(part, content, lambda: recording))
    nuisance = measure_nuisance(recording, spec.channels, lowest_sfreq / 2)
    if not len(windows.t_end) if windows else nuisance.longest_s < spec.window_s:
        raise _no_window(recording.info, spec)
    return Entry(
        file=file,
        info=recording.info,
        content=content,
        windows=windows,
        summaries={f.name: _summary(spec, f, recording, content) for f in spec.families if f.needs_fit},
        nuisance=nuisance,
    )


def _summary(spec: Spec, family: FamilySettings, recording: Recording, content: str) -> Matrix:
    def compute() -> list[bytes]:
        from processor.engine import preprocess

        np.save(stored := io.BytesIO(), family.summarise(spec.layout, preprocess(spec, recording)))
        return [stored.getvalue()]

    (record,) = cache.records(("summary", content, replace(spec, families=(family,)).digest()), compute)
    return np.asarray(np.load(io.BytesIO(record), allow_pickle=False))


def _gather(frames: Iterable[Frame]) -> Windows:
    found = list(frames)
    return Windows(
        np.array([frame.t_end for frame in found]),
        np.array([frame.quality if frame.usable else 0.0 for frame in found]),
        np.array([frame.values for frame in found], np.float32),
    )


def _no_window(source: SourceInfo, spec: Spec) -> InputError:
    return InputError(
        f"{source.name} has no unbroken stretch as long as the window of {spec.window_s:g} s. "
        "Take it out of the cohort, or use a recipe with a shorter window_s."
    )
