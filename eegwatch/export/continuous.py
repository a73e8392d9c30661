"""A recording as one unbroken signal, which is all that EDF and BrainVision readers understand."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from eegwatch.export.labels import source_labels
from streamer.errors import InputError
from streamer.readers.recording import VALUES_PER_PIECE
from streamer.readers.summary import stretches
from streamer.source import Block, Floats, Marker, Recording

_LONG_GAPS_S = 60.0


class ContinuousSignal:
    """A recording with no gaps: EEG channels and then auxiliary ones, read in constant memory.

    Through a gap or a missing sample, each channel holds its last value.
    """

    def __init__(self, recording: Recording) -> None:
        self.info, self._recording = recording.info, recording
        self.names = source_labels(self.info)
        self._has_missing = np.zeros(len(self.names), bool)
        spans = stretches(recording)
        if not spans:
            raise InputError(f"{self.info.name} holds no samples, so there is nothing to export.")
        self.start_s = spans[0][0]
        """The recording's time at the first sample."""
        self.n_samples = 0
        self.gaps: list[Marker] = []
        """In seconds from the first sample, under a name that MNE leaves out of epochs."""
        for onset_s, count in spans:
            first, sfreq = self._place(onset_s, self.n_samples), self.info.sfreq
            if self.n_samples:
                self.gaps.append(Marker(self.n_samples / sfreq, "BAD_gap", (first - self.n_samples) / sfreq))
            self.n_samples = first + count

    def notes(self) -> list[str]:
        """Return what the user should know about the filling, once the pieces have been written."""
        notes = []
        if listing := ", ".join(compress(self.names, self._has_missing)):
            notes.append(f"Missing samples hold the last value before them, in {listing}.")
        if (gaps_s := sum(gap.duration_s for gap in self.gaps)) >= _LONG_GAPS_S:
            notes.append(
                f"{gaps_s:.0f} s of the file are gaps, filled with each channel's last value (BAD_gap)."
            )
        return notes

    def recorded(self) -> Iterator[Floats]:
        """Yield the (channels, samples) pieces as they were recorded, with no filling."""
        return map(all_rows, self._recording.blocks())

    def pieces(self, n_samples: int | None = None) -> Iterator[Floats]:
        """Yield finite (channels, samples) pieces, padded at the end to ``n_samples``."""
        last, done = None, 0
        for block in self._recording.blocks():
            data = all_rows(block)
            if last is None:
                last = np.nan_to_num(
                    data[np.arange(len(data)), np.isfinite(data).argmax(axis=1)], posinf=0, neginf=0
                )
            first = self._place(block.onset_s, done) if block.after_gap else done
            yield from _repeated(last, first - done)
            self._has_missing |= ~np.isfinite(data).all(axis=1)
            data = _filled(data, last)
            yield data
            last, done = data[:, -1], first + data.shape[1]
        if last is not None:
            yield from _repeated(last, (n_samples or done) - done)

    def _place(self, onset_s: float, earliest: int) -> int:
        return max(round((onset_s - self.start_s) * self.info.sfreq), earliest)


def all_rows(block: Block) -> Floats:
    return block.data if block.auxiliary is None else np.vstack([block.data, block.auxiliary])


def _filled(data: Floats, last: Floats) -> Floats:
    if np.isfinite(data).all():
        return data
    data = np.hstack([last[:, None], data])
    latest = np.maximum.accumulate(np.where(np.isfinite(data), np.arange(data.shape[1]), 0), axis=1)
    return np.take_along_axis(data, latest, axis=1)[:, 1:]


def _repeated(values: Floats, count: int) -> Iterator[Floats]:
    step = max(1, VALUES_PER_PIECE // len(values))
    for start in range(0, count, step):
        yield np.broadcast_to(values[:, None], (len(values), min(step, count - start)))
