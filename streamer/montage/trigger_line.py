"""One trigger channel: its changes of code, and which of them belong to a burst of noise."""

from collections import Counter, deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamer.markers import left_out_warning
from streamer.montage.trigger_idle import CODES, PULLED_UP, Change, IdleFilter, unsigned
from streamer.source import Floats

# BioSemi keeps the amplifier's own state above the 16 trigger inputs, in a word of 24 bits.
_STATUS_WORD = 2**24
# This many changes in twice as many samples are noise or a signal, which lasts until the channel is quiet.
_BURST_CHANGES, _QUIET_SAMPLES = 64, 16


class TriggerLine:
    """Finds the events on one trigger channel, the same however its samples are cut into blocks.

    A burst of noise gives no events. A channel that has had a burst, and has never been 0 or at an idle value
    (one of ``PULLED_UP``), is taken for an analog input, so its other changes give none either. A channel
    that carries an amplifier's state bits, as BioSemi's Status does, is never taken for one.
    """

    def __init__(self, name: str, sfreq: float) -> None:
        self.name, self._sfreq = name, sfreq
        self._has_state_bits = name.lower() in ("status", "trig1")
        self._count, self._code, self._changed = 0, np.inf, 0
        self._idle_filter: IdleFilter | None = None
        self._recent: deque[Change] = deque()
        """The changes that may yet turn out to begin a burst."""
        self._in_burst, self._burst_s = False, list[float]()
        self._noise: Counter[int] = Counter()
        self._has_idled = self._has_burst = False

    def push(self, values: Floats, onset_s: float) -> list[Change]:
        # A value lasts for many samples, and only its first is looked at.
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
        first, self._count, values = self._count, self._count + len(values), values[starts]
        # A missing sample is no code, and unlike a 0 it says nothing of where the channel idles.
        words = np.where(np.abs(values) < 2**53, np.rint(values), np.inf)
        if self._idle_filter is None and len(known := words[np.isfinite(words)]):
            self._idle_filter = self._open(int(known[0]))
        if self._idle_filter is None or not len(words):
            return []
        codes = self._codes_in(words)
        places = np.flatnonzero(codes != np.append(self._code, codes[:-1]))
        self._code, calm = codes[-1], []
        self._has_idled |= self._has_state_bits or bool(np.isin(codes[places], (0, *PULLED_UP)).any())
        places, codes = starts[places], codes[places]
        samples, times_s = first + places, onset_s + places / self._sfreq
        edges = np.flatnonzero(np.diff(places, prepend=-np.inf) > _QUIET_SAMPLES).tolist()
        for start, stop in pairwise([*edges, len(places)]):
            calm += self._sift(samples[start:stop], times_s[start:stop], codes[start:stop])
        if self._count - self._changed > _QUIET_SAMPLES:
            calm += self._settle()
        now = self._recent[0].sample if self._recent else self._count
        return self._unless_analog(self._idle_filter.push(calm, now))

    def finish(self) -> list[Change]:
        if self._idle_filter is None:
            return []
        return self._unless_analog(
            self._idle_filter.push(self._settle(), self._count) + self._idle_filter.finish()
        )

    def waiting(self) -> list[Change]:
        """Return the changes that have come, and are not yet known to be events."""
        changes = [*self._idle_filter.waiting(), *self._recent] if self._idle_filter else []
        return [unsigned(change) for change in changes if change.code]

    def warnings(self) -> list[str]:
        """Return the warnings so far, each worded to follow the channel's name."""
        burst = "changes with nearly every sample, and gives no markers while it does. Check its cable."
        return [burst] * bool(self._burst_s) + (self._idle_filter.warnings if self._idle_filter else [])

    def left_out(self, subject: str) -> list[str | None]:
        """Count and name the codes that gave no markers since this was last asked."""
        span = " and ".join(f"{t:.1f}" for t in self._burst_s)
        noise = Counter({str(code): count for code, count in self._noise.items()})
        self._noise, self._burst_s = Counter(), []
        return [
            left_out_warning(subject, noise, f"in bursts between {span} s"),
            self._idle_filter.left_out(subject) if self._idle_filter else None,
        ]

    def _unless_analog(self, changes: list[Change]) -> list[Change]:
        """Return the changes, or count them as noise if the channel is an analog input."""
        if self._has_idled or not (self._has_burst and changes):
            return changes
        times_s = [*self._burst_s, *(change.onset_s for change in changes)]
        self._burst_s = [min(times_s), max(times_s)]
        self._noise.update(change.code for change in changes if change.code)
        return []

    def _open(self, word: int) -> IdleFilter:
        """Return the idle filter for a channel that opens on this word. Unconnected inputs stay high."""
        if self.name.lower() == "status" or CODES <= abs(word) < _STATUS_WORD:
            self._has_state_bits = True
            return IdleFilter(self._sfreq, word % CODES)
        return IdleFilter(self._sfreq, word if word < 0 and word not in PULLED_UP else None)

    def _codes_in(self, words: Floats) -> Floats:
        name = self.name.lower()
        has_state = np.isfinite(words) & self._has_state_bits
        if name != "status":
            has_state &= np.abs(words) >= CODES
        # A channel that falls to 0 had opened with a large code, and not with an amplifier's state.
        if name not in ("status", "trig1") and len(zeros := np.flatnonzero(words == 0)):
            has_state[zeros[0] :] = self._has_state_bits = False
        return np.mod(words, CODES, out=words.copy(), where=has_state)

    def _sift(self, samples: NDArray[np.intp], times_s: Floats, codes: Floats) -> list[Change]:
        """Take changes that follow each other closely, and return those known to be no part of a burst."""
        calm = self._settle() if samples[0] - self._changed > _QUIET_SAMPLES else []
        self._changed, at = int(samples[-1]), 0
        while at < len(samples) and not self._in_burst:
            while self._recent and samples[at] - self._recent[0].sample >= 2 * _BURST_CHANGES:
                calm.append(self._recent.popleft())
            code = int(codes[at]) if np.isfinite(codes[at]) else None
            self._recent.append(Change(int(samples[at]), float(times_s[at]), code))
            self._in_burst, at = len(self._recent) == _BURST_CHANGES, at + 1
        if self._in_burst:
            begun_s = self._recent[0].onset_s if self._recent else float(times_s[0])
            self._burst_s = [(self._burst_s or [begun_s])[0], float(times_s[-1])]
            rest = codes[at:][np.isfinite(codes[at:]) & (codes[at:] != 0)]
            self._noise.update([change.code for change in self._recent if change.code])
            self._noise.update(rest.astype(int).tolist())
            self._recent.clear()
            self._has_burst = True
        return calm

    def _settle(self) -> list[Change]:
        calm, self._recent, self._in_burst = list(self._recent), deque(), False
        return calm
