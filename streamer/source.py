"""What every source of samples looks like, whether a file, the simulator or an amplifier."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from streamer.annotations import Annotations

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Place: TypeAlias = tuple[float, float, float]
"""A place on the unit sphere: x right, y nose, z up."""
Signal: TypeAlias = Floats
"""Microvolts, as (channels, samples)."""
AuxiliaryKind: TypeAlias = Literal["eog", "ecg", "emg", "trigger", "misc"]

MAX_CHANNELS = 1024
MAX_SFREQ = 50_000.0

_BAD = re.compile(r"^(Comment/)?bad(?![a-z])", re.IGNORECASE)


class Channel(Struct, frozen=True, omit_defaults=True):
    """One EEG channel. ``label`` is as the source wrote it.

    ``name`` is unique within a source, and is a 10-20 site only if the channel was recorded there.
    """

    name: str
    label: str
    position: Place | None = None
    """Where the file or a known net puts a channel whose name is not a site."""
    given: str | None = None
    """What ``--channels`` or a replayed file called it, if its site has two names."""


class AuxiliaryChannel(Struct, frozen=True):
    """A channel that is shown and recorded beside the EEG, and never analysed."""

    name: str
    kind: AuxiliaryKind
    """``misc`` is the difference between the ears."""
    unit: str = "uV"
    """Empty for a trigger, whose samples are its codes."""


class Overrides(Struct, frozen=True, kw_only=True):
    """What the user supplies where a source does not say: ``--channels``, ``--sfreq`` and ``--unit``."""

    channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    unit: str | None = None
    stream: str | None = None
    """``--stream``: the number, name or source id of one of an XDF file's streams."""


class SourceInfo(Struct, frozen=True, kw_only=True):
    """A source's EEG channels, rate and identity."""

    name: str
    sfreq: float
    channels: tuple[Channel, ...]
    n_samples: int | None = None
    """Samples per channel, gaps not counted. None for a source with no known end."""
    simulated: bool = False
    fingerprint: str | None = None
    """Identifies a recording by its samples, so that a model can recognise its training set."""
    auxiliary: tuple[AuxiliaryChannel, ...] = ()
    bads: tuple[str, ...] = ()
    """The EEG channels, by name, that the source itself marks as bad."""
    warnings: tuple[str, ...] = ()
    """What was doubtful or could not be read. Each is a whole sentence, shown wherever a result is."""
    unused: tuple[str, ...] = ()
    """The labels of the channels that are neither EEG nor auxiliary."""
    started: str | None = None
    """When the recording began, in ISO 8601, if the file says and the date is no placeholder."""
    filters: str | None = None
    """The filters that the file says its EEG went through, in its own words."""

    @property
    def ch_names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)


class Block(Struct, frozen=True):
    """Consecutive samples. ``onset_s`` counts from the source's first sample, gaps included."""

    data: Signal
    onset_s: float
    after_gap: bool = False
    problem: str | None = None
    """Why these samples cannot be trusted, such as a stream that misses its declared rate."""
    auxiliary: Floats | None = None
    """(auxiliary channels, samples), at the rate of ``data``. None if the source has none."""
    seeks: int = 0
    """How often a replay had been moved before these samples."""

    def part(self, first: int, stop: int, sfreq: float) -> "Block":
        """Return the samples from number ``first`` up to ``stop``."""
        auxiliary = None if self.auxiliary is None else self.auxiliary[:, first:stop]
        onset_s, after_gap = self.onset_s + first / sfreq, self.after_gap and not first
        return Block(self.data[:, first:stop], onset_s, after_gap, self.problem, auxiliary, self.seeks)

    def between(self, from_s: float, to_s: float, sfreq: float) -> "Block":
        """Return the samples from one time up to another, which may be none."""
        first, stop = (samples_before(t - self.onset_s, sfreq, self.data.shape[1]) for t in (from_s, to_s))
        return self.part(first, stop, sfreq)

    def pieces(self, length_s: float, sfreq: float) -> Iterator["Block"]:
        step = max(round(length_s * sfreq), 1)
        return (self.part(first, first + step, sfreq) for first in range(0, self.data.shape[1], step))


class Marker(Struct, frozen=True):
    """A named moment or stretch of a recording, in the time of :class:`Block`."""

    onset_s: float
    text: str
    duration_s: float = 0.0

    @property
    def is_bad(self) -> bool:
        """Whether this marks a stretch as unusable, as ``BAD_`` and ``Bad Interval`` do."""
        return _BAD.search(self.text) is not None


class ArchiveFile(Struct, frozen=True, array_like=True):
    """Where one of an archive's files begins, in the time of :class:`Block`."""

    onset_s: float
    name: str
    fingerprint: str | None = None


class Recording(ABC):
    """A source that can be read from its start any number of times, in constant memory."""

    info: SourceInfo
    markers: tuple[Marker, ...] = ()
    repeats_s: float | None = None
    """For the session of a loop, after how long its signal comes again."""
    archive_files: tuple[ArchiveFile, ...] = ()
    """For an archive, the recordings that it joins."""

    @cached_property
    def annotations(self) -> Annotations:
        """Its subjects, pauses, marks, gaps and markers."""
        return Annotations(bads=self.info.bads)

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Yield every sample once, in order, in pieces of the reader's choosing."""

    def blocks_from(self, start_s: float) -> Iterator[Block]:
        """Yield the samples from the first at or after ``start_s``. A file skips the rest unread."""
        parts = (block.between(start_s, math.inf, self.info.sfreq) for block in self.blocks())
        return (part for part in parts if part.data.shape[1])


def samples_before(time_s: float, sfreq: float, n_samples: int) -> int:
    """Count the samples before ``time_s`` in a run of ``n_samples`` that starts at 0 s.

    >>> samples_before(0.3, 10, 100), samples_before(-1, 10, 100), samples_before(60, 10, 100)
    (3, 0, 100)
    """
    return math.ceil(min(max(time_s * sfreq - 1e-4, 0), n_samples))
