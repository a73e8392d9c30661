"""The first layer: a source's samples for the session and the page, and its gaps. It needs no kernel."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from processor.messages import Event, Message, Samples
from processor.service.waveforms import Thinner
from streamer.readers.marked import MARKED
from streamer.source import Block, Floats, SourceInfo

_VALUES_PER_MESSAGE = 2**19


class SignalFeed:
    """Gathers blocks until :meth:`flush`, which is called off the urgent path."""

    def __init__(
        self, info: SourceInfo, send: Callable[[Message], None], t_start: float = 0.0, seeks: int = 0
    ) -> None:
        self.t_now = self._t_taken = t_start
        self.seeks = seeks
        self.unshown_s = 0.0
        self._sfreq, self._send, self._thin = info.sfreq, send, Thinner(info)
        self._problem: str | None = None
        self._unsent: list[Block] = []
        self._unshown: list[Block] = []
        self._skipping = False
        self._gap_cause = "the processor restarted" if t_start else None

    @property
    def warning(self) -> str | None:
        """What is wrong with the stream now."""
        return None if self._problem is None or self._problem.startswith(MARKED) else self._problem

    def take(self, block: Block) -> Block:
        """Keep a block, and return it as it is to be analysed."""
        if self._gap_cause is not None or block.after_gap:
            lost_s = max(block.onset_s - self._t_taken, 0.0)
            text, moved_to = self._gap_cause or "no samples arrived", None
            if block.seeks != self.seeks:
                text = f"seek {block.seeks} moved the replay to {block.onset_s:.1f} s"
                moved_to = block.onset_s
            t, lost_s = round(self._t_taken, 6), round(lost_s, 6)
            self._send(
                Event(kind="gap", t=t, duration_s=lost_s, text=text, moved_to=moved_to, seeks=block.seeks)
            )
            block, self._gap_cause = replace(block, after_gap=True), None
        warned = self.warning
        self._keep(block, skipping=False)
        if self.warning and not warned:
            self._send(Event(kind="warning", t=block.onset_s, text=self.warning, seeks=self.seeks))
        self._t_taken = self.t_now
        return block

    def skip(self, block: Block) -> None:
        """Keep a block that will not be analysed."""
        self._gap_cause = "the processor fell behind, and skipped ahead"
        self._keep(block, skipping=True)

    def flush(self) -> None:
        self.send_samples()
        for block in self._unshown:
            if waveforms := self._thin(block):
                self._send(waveforms)
        self._unshown, self.unshown_s = [], 0.0

    def send_samples(self) -> None:
        """Call this after sending frames, so that the record never holds a window without its samples."""
        if not self._unsent:
            return
        auxiliary = [block.auxiliary for block in self._unsent if block.auxiliary is not None]
        block = replace(
            self._unsent[0],
            data=np.hstack([block.data for block in self._unsent]),
            auxiliary=np.hstack(auxiliary) if auxiliary else None,
        )
        self._unsent = []
        self._unshown.append(block)
        for piece in block.pieces(_VALUES_PER_MESSAGE / len(block.data) / self._sfreq, self._sfreq):
            self._send(
                Samples(
                    t_start=piece.onset_s,
                    data=_rows(piece.data),
                    after_gap=piece.after_gap,
                    problem=piece.problem,
                    skipped=self._skipping,
                    auxiliary=b"" if piece.auxiliary is None else _rows(piece.auxiliary),
                    seeks=piece.seeks,
                )
            )

    def _keep(self, block: Block, *, skipping: bool) -> None:
        if block.after_gap or block.problem != self._problem or skipping != self._skipping:
            self.send_samples()
        self._unsent.append(block)
        self._problem, self._skipping, self.seeks = block.problem, skipping, block.seeks
        self.unshown_s += block.data.shape[1] / self._sfreq
        self.t_now = block.onset_s + block.data.shape[1] / self._sfreq


def _rows(signal: Floats) -> bytes:
    return signal.T.astype("<f8").tobytes()
