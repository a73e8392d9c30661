"""What the review's server and its workers say to each other."""

from typing import TypeAlias

from msgspec import Struct

from classifier.messages import Verdict
from dashboard.server.library import LibraryRow
from eegwatch.live.stage_messages import File, ReviewSettings
from processor.messages import AnnotationUpdate, Event, MonitoringSpec, MontageFeatures
from streamer.annotations import SLACK_S

SEGMENT_S = 60.0
"""Features are computed for the windows that end in one such span at a time."""


class AnalyseRecording(Struct, frozen=True, tag=True):
    """A worker's job for one recording. Each later line is the number of a segment that a page awaits."""

    file: File
    settings: ReviewSettings


class ListFolder(Struct, frozen=True, tag=True):
    """A worker's job for a folder: describe each of its recordings."""

    files: tuple[File, ...]
    names: tuple[str, ...]
    settings: ReviewSettings


class FeatureNames(Struct, frozen=True, tag=True):
    """The features' names, which are known once the kernels have loaded."""

    monitoring: MonitoringSpec


class Segment(Struct, frozen=True, tag=True):
    """One segment's features, with provisional ``verdicts`` until all before it has been judged."""

    number: int
    features: list[MontageFeatures]
    verdicts: list[Verdict]
    left: int
    """How many segments have never been computed."""
    near: bool
    """Whether it lies near enough to a page's moment to be stored."""
    warnings: list[str]
    """What a lab's functions have done wrong, in this segment or an earlier one."""


class VerdictBatch(Struct, frozen=True, tag=True):
    """The next verdicts, controls and faults from the start. ``reached_s`` is infinite in the last."""

    messages: list[Verdict | Event | AnnotationUpdate]
    reached_s: float


class FolderRows(Struct, frozen=True, tag=True):
    """One recording's rows in a folder's list, one for each subject."""

    room: int
    rows: list[LibraryRow]


WorkerResult: TypeAlias = FeatureNames | Segment | VerdictBatch | FolderRows


def segment_of(t_end: float) -> int:
    """Return the number of the segment in which a window ends.

    >>> segment_of(10), segment_of(60), segment_of(60.5)
    (0, 0, 1)
    """
    return max(int((t_end - SLACK_S) // SEGMENT_S), 0)
