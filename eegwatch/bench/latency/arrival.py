"""How a live stream's samples reach this machine: chunk sizes, jitter, true rate and losses."""

import threading
from array import array
from contextlib import suppress

import numpy as np

from dashboard.reports.latency_result import ArrivalStatistics, Spread
from streamer.source import Floats

_CONNECT_S = 5.0
_WAIT_S = 0.2
_SAME_CHUNK_S = 1e-3
_FEWEST_CHUNKS = 10


class ArrivalTimer:
    """Notes when each sample of a stream arrives, on an inlet of its own. LSL must have been configured."""

    def __init__(self, uid: str, sfreq: float) -> None:
        self._stamps, self._arrived = array("d"), array("d")
        self._sfreq, self._stopping = sfreq, False
        self._thread = threading.Thread(target=self._read, args=(uid,), daemon=True)
        self._thread.start()

    def finish(self) -> ArrivalStatistics | None:
        self._stopping = True
        self._thread.join()
        return describe_arrival(np.array(self._stamps), np.array(self._arrived), self._sfreq)

    def _read(self, uid: str) -> None:
        import pylsl

        # pylsl's errors for a stream that is gone or never answers are both of this kind.
        with suppress(RuntimeError):
            for stream in pylsl.resolve_byprop("uid", uid.replace("'", ""), timeout=_CONNECT_S)[:1]:
                inlet, most = pylsl.StreamInlet(stream, recover=False), round(self._sfreq) + 1
                while not self._stopping:
                    _, stamps = inlet.pull_chunk(_WAIT_S, most, min_samples=1, as_numpy=True)
                    self._arrived.extend([pylsl.local_clock()] * len(stamps))
                    self._stamps.extend(stamps)


def describe_arrival(stamps: Floats, arrived: Floats, sfreq: float) -> ArrivalStatistics | None:
    """Return a stream's chunk sizes, jitter, true rate and losses, or None if there are too few chunks.

    ``stamps`` and ``arrived`` are each sample's, in seconds on any two clocks.

    >>> index = np.arange(1000)
    >>> found = describe_arrival(index / 100, (index // 5 + 1) * 5 / 99, sfreq=100.0)
    >>> found.chunk_samples, found.true_sfreq, found.lost_samples
    ((5, 5, 5), 99.0, 0)
    """
    # A reader that is quick enough takes one chunk in several pulls.
    ends = np.flatnonzero(np.diff(arrived) > min(_SAME_CHUNK_S, 0.5 / sfreq))
    if len(ends) < _FEWEST_CHUNKS:
        return None
    steps = np.diff(stamps)
    period = float(np.median(steps))
    if period <= 0:  # One stamp for a whole chunk.
        steps, period = np.full(len(steps), 1 / sfreq), 1 / sfreq
    # Jitter moves a stamp either way, and a loss only forward.
    late = steps - period
    missing = np.where(late > period / 2 - 2 * min(late.min(), 0), np.round(late / period), 0)
    sent = np.arange(len(stamps)) + np.concatenate([[0], missing.cumsum()])
    times = arrived[ends] - arrived[0]
    slope, start = np.polyfit(sent[ends], times, 1)
    behind_s = times - (start + slope * sent[ends])
    sizes = np.diff(ends)
    return ArrivalStatistics(
        chunks=len(sizes),
        chunk_samples=(int(sizes.min()), int(np.median(sizes)), int(sizes.max())),
        interval=Spread.of(1000 * np.diff(times)),
        jitter=Spread.of(1000 * (behind_s - behind_s.min())),
        nominal_sfreq=sfreq,
        true_sfreq=round(1 / float(slope), 3),
        gaps=int(np.count_nonzero(missing)),
        lost_samples=int(missing.sum()),
    )
