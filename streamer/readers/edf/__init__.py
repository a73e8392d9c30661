"""EDF, EDF+ and BDF, a few records at a time.

MNE joins the parts of an EDF+D file without a word, and edfio maps the whole file into memory.
"""

import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise, repeat
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from streamer.errors import InputError
from streamer.montage.channels import names_an_electrode
from streamer.readers.edf.annotations import AnnotationList, only_times, parse_lists
from streamer.readers.edf.codes import stores_codes
from streamer.readers.edf.header import SignalHeader, read_header
from streamer.readers.joins import marked_joins, with_gaps
from streamer.readers.recording import VALUES_PER_PIECE, FileTimeline, Signals, start_time
from streamer.source import AuxiliaryChannel, Floats, Marker, Overrides

# Our exports give a channel's kind as its transducer, and put this before a label that does not tell it.
_PREFIXES = {"EOG": "EOG", "ECG": "ECG", "EMG": "EMG", "TRIGGER": "STIM"}
# How far the polyphase filter of SciPy reaches, in samples of the slower signal.
_FILTER_REACH = 10


def read(path: Path, overrides: Overrides) -> Signals:
    return EdfSignals(path)


def _label_and_type(trace: SignalHeader, record_s: float) -> tuple[str, str]:
    # Sleep-EDF's "Event marker" is a level measured once a second, not a code.
    if trace.label == "Event marker" and trace.per_record <= record_s:
        return trace.label, "level"
    if trace.transducer not in _PREFIXES:
        return trace.label, ""
    prefix, _, rest = trace.label.partition(" ")
    was_added = prefix == _PREFIXES[trace.transducer] and names_an_electrode(rest)
    return rest if was_added else trace.label, trace.transducer


class EdfSignals(Signals):
    """The signals of an EDF or BDF file, all at the rate of its fastest EEG channel."""

    def __init__(self, path: Path) -> None:
        self._path, self._header = path.absolute(), read_header(path)
        described = [_label_and_type(trace, self._header.record_s) for trace in self._header.traces]
        self.labels, self.types = [label for label, _ in described], [kind for _, kind in described]
        self.units = [trace.unit for trace in self._header.traces]
        self.simulated, self.warnings = self._header.simulated, self._header.warnings
        self.lists_codes = self._header.is_export
        self._resumed_records: list[int] = []
        self.started = start_time(self._header.started)
        self._per_record = self._step = 0
        self._margins: dict[SignalHeader, int] = {}
        self._triggers: dict[SignalHeader, bool] = {}
        """For each trigger channel, whether its stored numbers are its codes."""

    def timeline(self, picks: Sequence[int], auxiliary: Mapping[int, AuxiliaryChannel]) -> FileTimeline:
        header = self._header
        for trace in (header.traces[pick] for pick in picks):
            if math.isnan(trace.gain):
                raise InputError(
                    f"{self._path.name} gives no usable range for {trace.label}, so its samples have no "
                    "scale. Export it again, or leave the channel out with a - in --channels."
                )
        self._per_record = per_record = max(header.traces[pick].per_record for pick in picks)
        self._plan([header.traces[pick] for pick in picks], [header.traces[pick] for pick in auxiliary])
        for trace in (header.traces[pick] for pick, c in auxiliary.items() if c.kind == "trigger"):
            self._triggers[trace] = stores_codes(
                trace, header.sample_bytes, self._pieces_of(trace, 0, self._step)
            )
        self.filters = header.traces[picks[0]].filters or None
        if header.record_s <= 0:
            return FileTimeline(None, header.n_records * per_record)
        # 200 samples in 0.4 s are 500 Hz, whatever binary fractions make of it.
        sfreq = round(per_record / header.record_s, 9)
        resumed, markers = self._annotations(tolerance_s=max(header.record_s / per_record / 2, 1e-3))
        self._resumed_records = [record for record, _ in resumed]
        resumptions = tuple((record * per_record, onset_s) for record, onset_s in resumed)
        timeline = FileTimeline(sfreq, header.n_records * per_record, resumptions, tuple(markers))
        return timeline if resumptions or header.is_export else with_gaps(timeline, marked_joins(timeline))

    def read(self, picks: Sequence[int], start: int = 0) -> Iterator[Floats]:
        header, per_record = self._header, self._per_record
        traces = [header.traces[pick] for pick in picks]
        if all(trace in self._triggers for trace in traces):
            yield from self._read_codes(traces, start)
            return
        reach = max(self._margins[trace] for trace in traces)
        with self._path.open("rb") as file:
            for first, last in pairwise([0, *self._resumed_records, header.n_records]):
                skipped = max(start // per_record - first, 0) // self._step * self._step
                for at in range(first + skipped, last, self._step):
                    stop = min(at + self._step, last)
                    low, high = max(first, at - reach), min(last, stop + reach)
                    records = self._records(file, low, high)
                    piece = np.empty((len(traces), (stop - at) * per_record))
                    for row, trace in zip(piece, traces, strict=True):
                        lead = min(self._margins[trace], at - low)
                        own = records[at - low - lead : stop - low + self._margins[trace]]
                        stored = own[:, trace.first_byte : trace.first_byte + self._width(trace)]
                        row[:] = self._samples(self._numbers(stored), trace)[lead * per_record :][: len(row)]
                    yield piece[:, max(start - at * per_record, 0) :]

    def _read_codes(self, traces: list[SignalHeader], start: int) -> Iterator[Floats]:
        """Yield trigger channels, and pass over the bytes of the other signals."""
        per_record = self._per_record
        step = max(1, VALUES_PER_PIECE // sum(max(trace.per_record, per_record) for trace in traces))
        first, skipped = divmod(start, per_record)
        for numbers in zip(*(self._pieces_of(trace, first, step) for trace in traces), strict=True):
            yield np.array(list(map(self._samples, numbers, traces)))[:, skipped:]
            skipped = 0

    def _plan(self, eeg: list[SignalHeader], auxiliary: list[SignalHeader]) -> None:
        """Fix the records in a piece, and those either side of it that resampling each signal needs."""

        def margin(per_record: int) -> int:
            slower = min(per_record, self._per_record)
            return 0 if per_record == self._per_record else math.ceil(_FILTER_REACH / slower)

        header = self._header
        self._margins = dict.fromkeys(eeg, margin(min(trace.per_record for trace in eeg)))
        self._margins |= {trace: margin(trace.per_record) for trace in auxiliary}
        widest = max(header.record_bytes // header.sample_bytes, self._per_record * len(eeg))
        self._step = max(1, VALUES_PER_PIECE // widest)

    def _records(self, file: BinaryIO, first: int, stop: int) -> NDArray[np.uint8]:
        size = self._header.record_bytes
        file.seek(self._header.data_start + first * size)
        stored = np.frombuffer(file.read((stop - first) * size), np.uint8)
        if stored.size < (stop - first) * size:
            raise self._shortened()
        return stored.reshape(stop - first, -1)

    def _fields(self, offset: int, width: int, first: int, step: int) -> Iterator[list[bytes]]:
        """Yield the same few bytes of each record from ``first`` on, ``step`` records at a time."""
        header = self._header
        starts = range(header.data_start + offset, sys.maxsize, header.record_bytes)[: header.n_records]
        with self._path.open("rb", buffering=0) as file:
            for at in range(first, header.n_records, step):
                fields = _read_each(file, starts[at : at + step], width)
                if len(fields[-1]) < width:
                    raise self._shortened()
                yield fields

    def _shortened(self) -> InputError:
        return InputError(f"{self._path.name} became shorter while it was read. Open it again.")

    def _width(self, trace: SignalHeader) -> int:
        return trace.per_record * self._header.sample_bytes

    def _pieces_of(self, trace: SignalHeader, first: int, step: int) -> Iterator[NDArray[Any]]:
        """Yield one signal's stored numbers from the record ``first`` on, ``step`` records at a time."""
        for fields in self._fields(trace.first_byte, self._width(trace), first, step):
            yield self._numbers(np.frombuffer(b"".join(fields), np.uint8))

    def _numbers(self, stored: NDArray[np.uint8]) -> NDArray[Any]:
        if self._header.sample_bytes == 2:
            return np.ascontiguousarray(stored).view("<i2").ravel()
        # Each number is read with the byte before it, which the shift drops while it keeps the sign.
        padded = b"\0" + stored.tobytes()
        return np.asarray(np.ndarray(stored.size // 3, "<i4", padded, strides=3) >> 8)

    def _samples(self, digital: NDArray[Any], trace: SignalHeader) -> Floats:
        per_record = self._per_record
        is_code = self._triggers.get(trace)
        samples: Floats = digital.astype(np.float64) if is_code else digital * trace.gain + trace.offset
        if trace in self._triggers:
            codes = samples if is_code else np.rint(samples)
            if trace.per_record == per_record:
                return codes
            starts = np.arange(len(codes) // trace.per_record * per_record) * trace.per_record // per_record
            return np.maximum.reduceat(codes, starts)
        if trace.per_record == per_record:
            return samples
        from scipy.signal import resample_poly

        # Without its offset, which the filter's ripple would turn into a tone.
        level = samples.mean()
        return np.asarray(
            resample_poly(samples - level, per_record, trace.per_record, padtype="edge") + level
        )

    def _annotations(self, tolerance_s: float) -> tuple[list[tuple[int, float]], list[Marker]]:
        """Return the records that follow a gap, with their times, and the annotations."""
        header = self._header
        if not header.annotations:
            return [], []
        record_s, (onsets_s, lists) = header.record_s, self._annotation_lists()
        for record, own in lists.items():
            # A record's first list has no text, and tells when the record starts.
            keeps_time = own and own[0].texts[:1] == [""]
            follows_s = onsets_s[record - 1] + record_s if record else 0.0
            onsets_s[record] = own[0].onset_s if keeps_time else follows_s
        origin_s, steps_s = float(onsets_s[0]), np.diff(onsets_s)
        jumps = (np.abs(steps_s - record_s) > tolerance_s) & header.discontinuous
        if len(early := np.flatnonzero(jumps & (steps_s < record_s))):
            record = int(early[0]) + 1
            raise InputError(
                f"{self._path.name}: record {record + 1} starts at {onsets_s[record]:g} s, before the "
                "previous one ends. Export the recording again."
            )
        if skips := np.count_nonzero(~jumps & (steps_s > 1.5 * record_s)):
            self.warn(
                f"{self._path.name} is marked as continuous, but the time jumps ahead at {skips} of its "
                "records. It is read without gaps, so analysis windows may span pauses in the recording."
            )
        resumed = [(int(record), float(onsets_s[record]) - origin_s) for record in np.flatnonzero(jumps) + 1]
        every = chain.from_iterable(lists.values())
        return resumed, [Marker(a.onset_s - origin_s, t, a.duration_s) for a in every for t in a.texts if t]

    def _annotation_lists(self) -> tuple[Floats, dict[int, list[AnnotationList]]]:
        """Return the time of each record that states nothing else, and the lists of the other records."""
        traces = self._header.annotations
        offset = traces[0].first_byte
        parts = [slice(at := trace.first_byte - offset, at + self._width(trace)) for trace in traces]
        onsets_s, lists, first = np.empty(self._header.n_records), {}, 0
        for fields in self._fields(offset, parts[-1].stop, 0, max(1, VALUES_PER_PIECE // parts[-1].stop)):
            onsets_s[first : first + len(fields)] = times_s = only_times(fields)
            for at in np.flatnonzero(np.isnan(times_s)).tolist():
                lists[first + at] = [each for part in parts for each in parse_lists(fields[at][part])]
            first += len(fields)
        return onsets_s, lists


def _read_each(file: BinaryIO, starts: range, width: int) -> list[bytes]:
    if sys.platform == "win32":
        return [file.read(width) for _ in map(file.seek, starts)]
    return list(map(os.pread, repeat(file.fileno()), repeat(width), starts))
