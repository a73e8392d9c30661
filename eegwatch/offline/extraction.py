"""The feature table of a recording, on any montage."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.cache import cached_frames
from classifier.cohort.features import Opener
from classifier.cohort.forms import CohortRow
from classifier.cohort.spelling import some
from classifier.model.file import load_model
from eegwatch.offline.cautions import cautions
from eegwatch.offline.sources import open_source
from eegwatch.offline.tables.feature_rows import MAX_COLUMNS, WindowRows
from eegwatch.session.reader import Session
from eegwatch.session.subjects import has_names, subjects
from processor.conditioning.channel_match import mismatch_reason, missing_channels
from processor.extractor import Extractor
from processor.features.family import FamilySettings
from processor.features.function.failures import FailureLog
from processor.features.names import family_of
from processor.features.registry import FAMILIES, choose_families
from processor.means import MeanOfWindows
from processor.messages import Frame, MonitoringSpec, MontageFeatures
from processor.monitoring.settings import MonitoringSettings, usual_spec
from processor.offline import analyse, preprocess
from processor.spec import Spec
from streamer.errors import InputError
from streamer.progress import ProgressCallback
from streamer.source import Block, Recording, SourceInfo

FITTING_S = 600.0
"""Microstate maps are fitted on this much of the recording's start."""

_VALUES_PER_TABLE = 2**23


def choose_features(
    recording: Recording, model: Path | None, settings: MonitoringSettings, *, as_monitored: bool = False
) -> tuple[Spec | MonitoringSpec, list[str]]:
    """Return a model's features or some made for the recording, and why any family was left out."""
    if model is not None and set(choose_families(settings.families)) - set(load_model(model).spec.functions):
        raise InputError("A model says which features to compute. Give a model or families, not both.")
    if as_monitored:
        monitoring = settings.on(recording.info)
        extractor = Extractor(monitoring.spec, pairwise=monitoring.pairwise)
        # A function that has failed on noise gets no second try, which could add columns.
        failed = set(monitoring.spec.functions) - set(map(family_of, extractor.names))
        if not (kept := tuple(each for each in monitoring.spec.families if each.name not in failed)):
            raise InputError(" ".join(extractor.left_out))
        spec = replace(monitoring.spec, families=kept)
        return replace(monitoring, spec=spec, feature_names=extractor.names), list(extractor.left_out)
    spec = settings.applied_to(
        load_model(model).spec if model else usual_spec(recording.info, settings.families)
    )
    if model:
        return spec, []
    spec, reasons = fitted_spec(spec, recording, strict=bool(settings.families))
    return MonitoringSpec(spec=spec, pairwise=spec.channels), reasons


def fitted_spec(spec: Spec, recording: Recording, *, strict: bool) -> tuple[Spec, list[str]]:
    """Fit what the families need on the recording itself, and return why any had to be left out."""
    kept: list[FamilySettings] = []
    reasons, room = [], MAX_COLUMNS
    for settings in spec.families:
        try:
            if settings.needs_fit:
                settings = settings.fitted(
                    spec.layout, [preprocess(spec, _RecordingStart(recording), leave_out=True)]
                )
            n_features = len(settings.build(spec.layout).names)
            if n_features > room and not strict:
                raise InputError(
                    f"Its {n_features:,} features would take the table past a million columns. "
                    f"Ask for it alone with --family {settings.name}, or pair fewer channels with --pairwise."
                )
            room -= n_features
            kept.append(settings)
        except InputError as error:
            if strict and (settings.name in FAMILIES or len(spec.families) == 1):
                raise
            reasons.append(f"{settings.name} is left out. {error}")
    if not kept:
        raise InputError(f"No features can be computed on {recording.info.name}. {' '.join(reasons)}")
    return replace(spec, families=tuple(kept)), reasons


class _RecordingStart(Recording):
    """The first ``FITTING_S`` of a recording."""

    def __init__(self, recording: Recording) -> None:
        self.info, self.annotations, self._recording = recording.info, recording.annotations, recording

    def blocks(self) -> Iterator[Block]:
        left = FITTING_S * self.info.sfreq
        for block in self._recording.blocks():
            yield block
            if (left := left - block.data.shape[1]) <= 0:
                return


def window_rows(
    info: SourceInfo,
    frames: Iterator[Frame | MontageFeatures],
    names: Sequence[str],
    subject_of: Callable[[Frame | MontageFeatures], str | None] | None = None,
) -> Iterator[WindowRows]:
    """Yield the rows of a recording's table, a bounded number at a time. ``subject_of`` adds a column."""
    while batch := list(islice(frames, max(_VALUES_PER_TABLE // max(len(names), 1), 1))):
        about = {
            "source": pa.array([info.name] * len(batch)),
            "simulated": pa.array([info.simulated] * len(batch)),
            "index": pa.array([frame.index for frame in batch]),
            "t_end": pa.array([frame.t_end for frame in batch], pa.float64()),
            "usable": pa.array([frame.usable for frame in batch]),
            "reason": pa.array([frame.reason for frame in batch], pa.string()),
        }
        if subject_of:
            about["subject"] = pa.array(list(map(subject_of, batch)), pa.string())
        yield WindowRows(pa.table(about), names, np.stack([frame.values for frame in batch]))


class ExtractedRows(Struct, frozen=True):
    """One file's rows, and the warnings about it. Each warning names the file."""

    tables: list[WindowRows]
    warnings: list[str]


class Extraction(Struct, frozen=True, kw_only=True):
    """Computes the same features for each of many files, so that their rows can be compared."""

    features: Spec | MonitoringSpec
    opener: Opener = open_source
    interpolate: bool = False
    columns: tuple[str, ...] = ()
    """The columns of text that every file's rows have, such as ``subject`` and ``condition``."""
    mean: bool = False

    def rows(
        self,
        recording: Recording,
        row: CohortRow,
        *,
        cached: bool = False,
        report: ProgressCallback | None = None,
        warn: Callable[[str], None] = lambda _: None,
    ) -> Iterator[WindowRows]:
        """Yield the rows of the part of a recording that ``row`` is. No window spans two subjects."""
        features, info = self.features, recording.info
        spec = features if isinstance(features, Spec) else features.spec
        if isinstance(features, MonitoringSpec) and mismatch_reason(spec, info, interpolate=self.interpolate):
            raise InputError(_unlike_the_table(spec, info, interpolate=self.interpolate))
        names = (not isinstance(features, Spec) and features.feature_names) or Extractor(spec).names
        if mean := MeanOfWindows(spec, names) if self.mean else None:
            features = mean.spec if isinstance(features, Spec) else replace(features, spec=mean.spec)
        failures, total = FailureLog(), round((info.n_samples or 0) / info.sfreq)

        def counted(frame: Frame) -> Frame:
            failures.new(frame.failures)
            if report:
                report("Seconds of signal", min(round(frame.t_end), total), total)
            return frame

        people = subjects(recording, paused=True) if isinstance(recording, Session) else []
        parts: list[tuple[Recording, str]] = [(each, each.name * has_names(people)) for each in people]
        whole, empty = row.open(lambda _: recording), True
        for part, subject in parts or [(whole, row.subject)]:
            frames = (cached_frames if cached else analyse)(features, part, interpolate=self.interpolate)
            known = row.cells() | {"subject": subject}
            counting = map(counted, frames)
            name = f"{info.name} (subject {subject})" if len(parts) > 1 else part.info.name
            tables = (
                _mean_row(info, counting, mean, name, warn) if mean else window_rows(info, counting, names)
            )
            for rows in tables:
                empty = False
                yield rows.with_texts({column: known.get(column) or None for column in self.columns})
        for warning in failures.warnings(info.name):
            warn(warning)
        if empty:
            raise InputError(
                f"{whole.info.name} has no unbroken stretch of {spec.window_s:g} s, so there is no "
                "window to describe. The shortest window is 5 s (--window 5)."
            )

    def warnings(self, recording: Recording) -> list[str]:
        return [*recording.info.warnings, *cautions(self.features, recording)]

    def one_of_many(self, row: CohortRow) -> ExtractedRows | str:
        """Return a file's rows, or what is wrong with it."""
        try:
            recording = self.opener(row.file)
            name = recording.info.name
            warnings = [text if name in text else f"{name}: {text}" for text in self.warnings(recording)]
            return ExtractedRows(list(self.rows(recording, row, cached=True, warn=warnings.append)), warnings)
        except InputError as error:
            return str(error)


def _unlike_the_table(spec: Spec, info: SourceInfo, *, interpolate: bool) -> str:
    """Say why a recording does not fit features that were chosen without a model."""
    if mismatch_reason(spec, replace(info, sfreq=spec.sfreq), interpolate=interpolate):
        absent = some(missing_channels(spec, info))
        return (
            f"{info.name} lacks {absent}, and a table has the same channels in every row. "
            "Give it a table of its own, or use --recipe, which takes the channels that all recordings share."
        )
    return (
        f"{info.name} is sampled at {info.sfreq:g} Hz, too slowly for this table, whose features are "
        f"computed at {spec.sfreq:g} Hz. Give it a table of its own or, if that rate is wrong, give --sfreq."
    )


def _mean_row(
    info: SourceInfo, frames: Iterator[Frame], mean: MeanOfWindows, name: str, warn: Callable[[str], None]
) -> Iterator[WindowRows]:
    """Yield the mean of the usable windows, unless there is no window at all. Warn if none is usable."""
    counts, reasons = Counter[bool](), Counter[str]()
    for frame in frames:
        counts[frame.usable] += 1
        if frame.usable:
            mean.add(frame.values[None])
        else:
            reasons[frame.reason or "unknown"] += 1
    if reasons and not counts[True]:
        ((reason, count),) = reasons.most_common(1)
        warn(
            f"{name} has no usable window out of {counts.total()}, so its means are NaN. "
            f"The commonest reason, in {count}: {reason.rstrip('.')}."
        )
    about = {
        "source": info.name,
        "simulated": info.simulated,
        "windows": counts.total(),
        "usable": counts[True],
    }
    if counts:
        yield WindowRows(pa.Table.from_pylist([about]), mean.names, mean.values()[None].astype(np.float32))
