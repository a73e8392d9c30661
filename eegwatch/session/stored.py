"""A session's samples, or any part of them, as a recording that can be read from any time."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from eegwatch.session import layout
from streamer.annotations import Annotation, Span
from streamer.errors import InputError
from streamer.readers.recording import VALUES_PER_PIECE
from streamer.source import Block, Floats, Recording, SourceInfo, samples_before


class SampleRun(Struct, frozen=True):
    """Consecutive samples: rows ``first`` up to ``stop`` of the session's sample files."""

    t_start: float
    first: int
    stop: int
    after_gap: bool = False
    problem: str | None = None
    seeks: int = 0

    def t_stop(self, sfreq: float) -> float:
        return self.t_start + (self.stop - self.first) / sfreq

    def between(self, from_s: float, to_s: float, sfreq: float) -> "list[SampleRun]":
        """Return the part from one time up to another, if there is any."""
        low, high = (samples_before(t - self.t_start, sfreq, self.stop - self.first) for t in (from_s, to_s))
        t_start, after_gap = self.t_start + low / sfreq, self.after_gap and not low
        part = replace(
            self, t_start=t_start, first=self.first + low, stop=self.first + high, after_gap=after_gap
        )
        return [part] * (low < high)


class StoredSignal(Recording):
    """A recording made of the ``runs`` of the session in ``folder``, in the order given."""

    def __init__(self, folder: Path, info: SourceInfo, runs: Sequence[SampleRun]) -> None:
        self.folder, self.runs = folder, runs
        self.info = replace(info, n_samples=sum(run.stop - run.first for run in runs))
        self.stretches: list[tuple[float, int]] = []
        """The onset in seconds and the number of samples of each part between gaps."""
        for run in runs:
            onset_s, size = (run.t_start, 0) if run.after_gap or not self.stretches else self.stretches.pop()
            self.stretches.append((onset_s, size + run.stop - run.first))

    def blocks(self) -> Iterator[Block]:
        return self.blocks_from(-np.inf)

    def blocks_from(self, start_s: float) -> Iterator[Block]:
        sfreq, n_channels, n_auxiliary = self.info.sfreq, len(self.info.channels), len(self.info.auxiliary)
        step = max(1, VALUES_PER_PIECE // n_channels)
        for number, run in enumerate(self.runs):
            skip = samples_before(start_s - run.t_start, sfreq, run.stop - run.first)
            for start in range(run.first + skip, run.stop, step):
                count = min(step, run.stop - start)
                yield Block(
                    self._rows(layout.SAMPLES, n_channels, start, count),
                    run.t_start + (start - run.first) / sfreq,
                    after_gap=run.after_gap and start == run.first and number > 0,
                    problem=run.problem,
                    auxiliary=self._rows(layout.AUXILIARY, n_auxiliary, start, count)
                    if n_auxiliary
                    else None,
                    seeks=run.seeks,
                )

    def _rows(self, name: str, width: int, start: int, count: int) -> Floats:
        """Return (width, count) values. Auxiliary ones that a crash kept from the file are NaN."""
        values, stored = np.full(count * width, np.nan, "<f8"), b""
        with suppress(FileNotFoundError), (self.folder / name).open("rb") as file:
            file.seek(8 * width * start)
            stored = file.read(8 * width * count)
        if name == layout.SAMPLES and len(stored) < values.nbytes:
            raise InputError(f"The session {self.folder} was changed or removed while it was being read.")
        values[: len(stored) // 8] = np.frombuffer(stored, "<f8", len(stored) // 8)
        return np.array(values.reshape(count, width).T, order="C")


def runs_in(spans: Iterable[Span], runs: Sequence[SampleRun], sfreq: float) -> list[SampleRun]:
    """Return the samples of spans that are in the order of time, as if they had been played so.

    >>> played = [SampleRun(5.0, 0, 50), SampleRun(0.0, 50, 170, after_gap=True, seeks=1)]
    >>> found = runs_in([Span(1, 0, 5), Span(0, 5, 10), Span(1, 10, 12)], played, 10.0)
    >>> [(run.t_start, run.first, run.stop, run.after_gap) for run in found]
    [(0.0, 50, 100, False), (5.0, 0, 50, False), (10.0, 150, 170, False)]
    """
    half_s, found = 0.5 / sfreq, list[SampleRun]()
    for span in spans:
        first = max(bisect_right(runs, (span.seeks, span.from_s), key=_start) - 1, 0)
        for run in runs[first : bisect_right(runs, (span.seeks, span.to_s), key=_start)]:
            for part in run.between(span.from_s - half_s, span.to_s - half_s, sfreq) * (
                run.seeks == span.seeks
            ):
                last = found[-1] if found else None
                # A gap of no length counts only between neighbours in the file. Else a later pass filled it.
                after_gap = last is not None and (
                    (part.after_gap and last.stop == part.first) or part.t_start - last.t_stop(sfreq) > half_s
                )
                found.append(replace(part, after_gap=after_gap, seeks=0))
    return found


def without_gaps(runs: list[SampleRun], gaps: Iterable[Annotation], sfreq: float) -> list[SampleRun]:
    """Return the runs as an analysis had them that passed over these gaps, and began again after each.

    >>> found = without_gaps([SampleRun(0.0, 0, 100)], [Annotation("gap", 2.0, duration_s=3.0)], 10.0)
    >>> [(run.t_start, run.first, run.stop, run.after_gap) for run in found]
    [(0.0, 0, 20, False), (5.0, 50, 100, True)]
    """
    for gap in gaps:
        (from_s, to_s), kept = (gap.onset_s - 0.5 / sfreq, gap.moment.t - 0.5 / sfreq), []
        for run in runs:
            if run.seeks != gap.seeks or gap.moved_to is not None or run.t_start > to_s + 1 / sfreq:
                kept.append(run)
            else:
                later = run.between(to_s, math.inf, sfreq)
                kept += [*run.between(-math.inf, from_s, sfreq), *(replace(r, after_gap=True) for r in later)]
        runs = kept
    return runs


def _start(run: SampleRun) -> tuple[int, float]:
    return run.seeks, run.t_start
