"""Find where a session's files disagree by more than a crash explains, as after a failed copy."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from eegwatch.session import layout
from eegwatch.session.events import WindowPlace
from eegwatch.session.stored import SampleRun
from processor.messages import Source

CRASH_S = 2.0
"""A crash can leave a window on disk without this much of its signal."""


def closing_of(folder: Path) -> layout.Closing | None:
    """Return what its recorder noted at the end. None after a crash, and while it is being recorded."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode((folder / layout.CLOSING).read_bytes(), type=layout.Closing)
    return None


def short_files(
    folder: Path, header: layout.SessionHeader, runs: Sequence[SampleRun], verdicts: Sequence[WindowPlace]
) -> list[str]:
    """Return the names of the files that are cut short. Read ``verdicts`` first, since ``runs`` may grow."""
    if closing := closing_of(folder):
        return [name for name, size in closing.sizes.items() if _size(folder / name) < size]
    source, found = header.opening.source, []
    if verdicts and runs and not _is_recorded(verdicts[-1].t_end, runs, source.info.sfreq):
        found.append(layout.SAMPLES)
    stored = max((run.stop for run in runs), default=0) - CRASH_S * source.info.sfreq
    if _size(folder / layout.AUXILIARY) < 8 * len(source.info.auxiliary) * stored:
        found.append(layout.AUXILIARY)
    return [*found, *_uneven_tables(folder, source)]


def _is_recorded(t: float, runs: Sequence[SampleRun], sfreq: float) -> bool:
    return any(run.t_start <= t <= run.t_stop(sfreq) + CRASH_S for run in runs)


def _uneven_tables(folder: Path, source: Source) -> Iterator[str]:
    """Yield the shorter file of each pair that should have a row for each line."""
    own = source.monitoring.feature_names if source.monitoring else ()
    for lines, values, names in (
        (layout.FRAMES, layout.FEATURES, source.feature_names),
        (layout.MONITORING, layout.MONITORING_VALUES, own),
    ):
        if names:
            before, count = _size(folder / values) // (4 * len(names)), _count_lines(folder / lines)
            if _size(folder / values) // (4 * len(names)) < count:
                yield values
            elif count < before - 1:
                yield lines


def _count_lines(path: Path) -> int:
    with suppress(OSError), path.open("rb") as file:
        return sum(piece.count(b"\n") for piece in iter(lambda: file.read(2**20), b""))
    return 0


def _size(path: Path) -> int:
    with suppress(OSError):
        return path.stat().st_size
    return 0
