"""What a technician watches beside the traces: the present state of each electrode, and the spectrum."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from processor.messages import AnnotationUpdate, ElectrodeStates, Fault, Spectrum, Traces
from processor.quality.check import RECENT_CELLS, ElectrodeCheck
from processor.quality.faults import gravest
from processor.quality.windows import CELL_S
from streamer.annotations import Annotation, Annotations, Moment
from streamer.source import Block, Floats, Recording, SourceInfo

_SHOWN_CELLS = 3
"""A fault is shown for this many half seconds, so that a brief one can be read."""
_TRACE_SFREQ = 100.0


class ElectrodeReporter:
    """Reports all electrodes' states, and the traces and spectrum of the channels ``ch_names``."""

    def __init__(
        self, ch_names: tuple[str, ...], info: SourceInfo, annotations: Annotations | None = None
    ) -> None:
        self.check = ElectrodeCheck(info, annotations)
        self._changes: list[Annotation] = []
        self._ch_names, self._whole = ch_names, ch_names == info.ch_names
        self._rows = [row for row, name in enumerate(ch_names) if name in info.ch_names]
        self._picks = [info.ch_names.index(ch_names[row]) for row in self._rows]
        self._absent = tuple(Fault(name, "missing") for name in ch_names if name not in info.ch_names)
        self._sfreq, self._stride = info.sfreq, max(1, int(info.sfreq // _TRACE_SFREQ))
        self._recent: deque[ElectrodeStates] = deque(maxlen=_SHOWN_CELLS)
        self._untraced: list[Floats] = []
        self._phase = self._seeks = 0

    def push(self, block: Block) -> list[ElectrodeStates]:
        """Take the next samples, and return the faults of each half second that they complete."""
        if block.after_gap:
            self._recent.clear()
            self._untraced, self._phase = [], 0
        states = self.check.push(block)
        self._seeks = block.seeks
        self._changes += self.check.changes
        self._recent.extend(states)
        self._untraced += (cell[self._picks] for cell in self.check.filtered)
        return states

    def news(self) -> Iterator[AnnotationUpdate | ElectrodeStates | Traces]:
        """Yield the faults that began or ended since the last call, the electrodes' state, and the signal."""
        if self._changes:
            changes, self._changes = self._changes, []
            yield AnnotationUpdate(annotations=tuple(changes))
        if not self._untraced:
            return
        last = self._recent[-1]
        faults = gravest(fault for state in self._recent for fault in state.faults)
        yield ElectrodeStates(t_end=last.t_end, faults=faults, bridges=last.bridges)
        signal, self._untraced = np.hstack(self._untraced), []
        thinned = signal[:, self._phase :: self._stride]
        self._phase = (self._phase - signal.shape[1]) % self._stride
        own = (f for f in faults if f.channel in self._ch_names and f.problem not in ("bridged", "marked"))
        yield Traces(
            t_end=last.t_end,
            sfreq=self._sfreq / self._stride,
            data=self._all_rows(thinned),
            faults=(*self._absent, *own),
        )

    def spectrum(self) -> Spectrum | None:
        """Return Welch's estimate over the last few seconds."""
        if (density := self.check.density()) is None:
            return None
        return Spectrum(
            t_end=self._recent[-1].t_end,
            step_hz=self.check.step_hz,
            data=self._all_rows(density[self._picks]),
            montage=b"" if self._whole else density.astype("<f4").tobytes(),
            seeks=self._seeks,
        )

    def _all_rows(self, values: Floats) -> bytes:
        rows = np.zeros((len(self._ch_names), values.shape[1]), "<f4")
        rows[self._rows] = values
        return rows.tobytes()


def scan_electrodes(
    recording: Recording, ch_names: tuple[str, ...]
) -> Iterator[tuple[Moment, list[AnnotationUpdate | ElectrodeStates | Spectrum]]]:
    """Yield the end of every few seconds of a recording, and what a live run shows of the electrodes."""
    reporter, sfreq = ElectrodeReporter(ch_names, recording.info, recording.annotations), recording.info.sfreq
    for block in recording.blocks():
        for piece in block.pieces(RECENT_CELLS * CELL_S, sfreq):
            states = reporter.push(piece)
            changes = [each for each in reporter.news() if isinstance(each, AnnotationUpdate)]
            spectrum = reporter.spectrum() if states else None
            end = Moment(piece.seeks, piece.onset_s + piece.data.shape[1] / sfreq)
            yield end, [*changes, *states, *([spectrum] if spectrum else [])]
