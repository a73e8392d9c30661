"""EDF, EDF+ and BDF, a few records at a time.

MNE joins the parts of an EDF+D file without a word, and edfio maps the whole file into memory.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from streamer.errors import InputError
from streamer.montage.channels import names_an_electrode
from streamer.readers.edf.annotations import AnnotationList, parse_lists
from streamer.readers.edf.codes import stores_codes
from streamer.readers.edf.header import Trace, read_header
from streamer.readers.joins import marked_joins, with_gaps
from streamer.readers.recording import VALUES_PER_PIECE, FileTimeline, Signals, start_time
from streamer.source import AuxiliaryChannel, Floats, Marker, Overrides

# Our exports give a channel's kind as its transducer, and put this before a label that does not tell it.
_PREFIXES = {"EOG": "EOG", "ECG": "ECG", "EMG": "EMG", "TRIGGER": "STIM"}
# How far the polyphase filter of SciPy reaches, in samples of the slower signal.
_FILTER_REACH = 10


def read(path: Path, overrides: Overrides) -> Signals:
    return EdfSignals(path)


def _label_and_type(trace: Trace, record_s: float) -> tuple[str, str]:
    # Sleep-EDF's "Event marker" is a level measured once a second, not a code.
    if trace.label == "Event marker" and trace.per_record <= record_s:
        return trace.label, "level"
    if trace.transducer not in _PREFIXES:
        return trace.label, ""
    prefix, _, rest = trace.label.partition(" ")
    was_added = prefix == _PREFIXES[trace.transducer] and names_an_electrode(rest)
    return rest if was_added else trace.label, trace.transducer


class EdfSignals(Signals):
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
        self._margins: dict[Trace, int] = {}
        self._triggers: dict[Trace, bool] = {}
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
            self._triggers[trace] = stores_codes(trace, header.sample_bytes, self._stored_pieces(trace))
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
                        row[:] = self._samples(own, trace, per_record)[lead * per_record :][: len(row)]
                    yield piece[:, max(start - at * per_record, 0) :]

    def _plan(self, eeg: list[Trace], auxiliary: list[Trace]) -> None:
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
            raise InputError(f"{self._path.name} became shorter while it was read. Open it again.")
        return stored.reshape(stop - first, -1)

    def _stored_pieces(self, trace: Trace) -> Iterator[NDArray[Any]]:
        count = self._header.n_records
        with self._path.open("rb") as file:
            for at in range(0, count, self._step):
                yield self._stored(self._records(file, at, min(at + self._step, count)), trace)

    def _stored(self, records: NDArray[np.uint8], trace: Trace) -> NDArray[Any]:
        width = self._header.sample_bytes
        stored = records[:, trace.first_byte : trace.first_byte + trace.per_record * width]
        if width == 2:
            return np.ascontiguousarray(stored).view("<i2").ravel()
        padded = np.zeros((stored.size // 3, 4), np.uint8)
        padded[:, 1:] = stored.reshape(-1, 3)
        return np.asarray(padded.view("<i4").ravel() >> 8)

    def _samples(self, records: NDArray[np.uint8], trace: Trace, per_record: int) -> Floats:
        digital = self._stored(records, trace)
        samples: Floats = digital * trace.gain + trace.offset
        if trace in self._triggers:
            codes = digital.astype(np.float64) if self._triggers[trace] else np.rint(samples)
            starts = np.arange(len(records) * per_record) * trace.per_record // per_record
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
        resumed: list[tuple[int, float]] = []
        markers: list[Marker] = []
        origin_s = previous_s = 0.0
        record_s, skips = self._header.record_s, 0
        for record, lists in enumerate(self._annotation_lists()):
            # A record's first list has no text, and tells when the record starts.
            keeps_time = lists and lists[0].texts[:1] == [""]
            onset_s = lists[0].onset_s if keeps_time else previous_s + record_s * (record > 0)
            if record == 0:
                origin_s = onset_s
            elif self._header.discontinuous and abs(onset_s - previous_s - record_s) > tolerance_s:
                if onset_s < previous_s + record_s:
                    raise InputError(
                        f"{self._path.name}: record {record + 1} starts at {onset_s:g} s, before the one "
                        "ahead of it ends. Export the recording again."
                    )
                resumed.append((record, onset_s - origin_s))
            elif onset_s - previous_s > 1.5 * record_s:
                skips += 1
            previous_s = onset_s
            for each in lists:
                markers += [Marker(each.onset_s - origin_s, t, each.duration_s) for t in each.texts if t]
        if skips:
            self.warn(
                f"{self._path.name} calls itself continuous, but the times of its records skip ahead "
                f"at {skips} of them. Windows may span pauses."
            )
        return resumed, markers

    def _annotation_lists(self) -> Iterator[list[AnnotationList]]:
        header = self._header
        with self._path.open("rb", buffering=0) as file:
            for record in range(header.n_records if header.annotations else 0):
                lists = []
                for trace in header.annotations:
                    file.seek(header.data_start + record * header.record_bytes + trace.first_byte)
                    lists += parse_lists(file.read(trace.per_record * header.sample_bytes))
                yield lists
