"""Find blinks, eye movements, muscle and electrode pops in a signal as it comes.

Every limit is a multiple of the recording's own level in the last half minute, so gain and unit play no part.
docs/methods/artifacts.md states the rules.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from processor.artifacts.eyes import EyeSites
from processor.dsp import filters
from processor.dsp.backlog import Backlog
from processor.dsp.median import median, median_row
from streamer.annotations import Annotation, ArtifactKind
from streamer.source import Channel, Floats, Mask, Signal

CELL_S = 0.5
SLOW_HZ = 0.5, 8.0
MUSCLE_HZ = 25.0, 100.0
LOWEST_SFREQ = 20.0

BLINK_RATIO, BLINK_OVER_EEG = 5.0, 3.2
MOVEMENT_RATIO, MOVEMENT_OVER_EEG = 4.0, 5.0
MUSCLE_RATIO, MUSCLE_OVER_EEG = 3.0, 0.3
POP_RATIO, POP_OVER_OTHERS = 6.0, 3.0

_LEVEL_CELLS, _FEWEST_CELLS = 60, 2
_FLANK_S, _LEAST_RISE = 0.2, 0.3
"""A blink falls within this long, by its height, and rose by a share of that in as long before."""
_BLINK_S = 0.2, 0.3
_RINGING_S, _RINGING_SHARES = 1.3, (1.25, 0.15)
"""An amplifier's high-pass filter rings after a blink. A peak is that if it is this soon, and lower than a
share of the blink that falls with time."""


class ArtifactFinder:
    """Finds artifacts by half seconds of its own, so that its findings are the same for any chunking.

    An artifact is given again, with the same onset and a longer duration, for as long as it goes on.

    >>> signal = np.random.default_rng(0).normal(0, 10, (2, 500))
    >>> signal[0, 290:320] += 200 * np.hanning(30)
    >>> found = ArtifactFinder([Channel("Fp1", ""), Channel("O1", "")], 100.0).push(signal)
    >>> found[0].text, round(found[0].onset_s, 1)
    ('blink', 2.8)
    """

    def __init__(
        self, channels: Sequence[Channel], sfreq: float, onset_s: float = 0.0, seeks: int = 0
    ) -> None:
        self._names, self._sites = [channel.name for channel in channels], EyeSites(channels)
        self._sfreq, self._onset_s, self._seeks = sfreq, onset_s, seeks
        slow = filters.butterworth(*SLOW_HZ, max(sfreq, LOWEST_SFREQ), 2)
        self._slow, self._delay_s = filters.CausalFilter(slow), 0.03
        hum = (filters.notch(hz, sfreq) for hz in (50.0, 60.0))
        self._fast = None
        if sfreq > 3 * MUSCLE_HZ[0]:
            self._fast = filters.CausalFilter(np.concatenate([filters.butterworth(*MUSCLE_HZ, sfreq), *hum]))
        self._flank = max(round(_FLANK_S * sfreq), 1)
        self._recent = np.zeros((len(channels), 2 * self._flank + 1))
        self._waiting, self._cells, self._count = Backlog(), 0, 0
        # For each half second: the channels' slow swing and fast RMS, and the two signals of the eyes.
        self._levels = np.zeros((_LEVEL_CELLS, 2 * len(channels) + 2))
        self._n_levels = self._turn = 0
        self._last: dict[tuple[str, str], Annotation] = {}
        self._blink_s, self._blink_height = -math.inf, 0.0

    def push(self, signal: Signal, good: Mask | None = None, turn: int = 0) -> list[Annotation]:
        """Take the next finite samples, and return what the half seconds that they complete hold.

        Another ``turn`` is another subject, whose usual level is learnt afresh.
        """
        if turn != self._turn:
            self._n_levels, self._turn = 0, turn
        found: list[Annotation] = []
        if self._sfreq >= LOWEST_SFREQ:
            self._waiting.put(signal)
        while self._waiting.size >= (size := cell_end(self._cells, self._sfreq) - self._count):
            found += self._inspect(
                self._waiting.take(size), np.ones(len(signal), bool) if good is None else good
            )
            self._cells, self._count = self._cells + 1, self._count + size
        return found

    def _inspect(self, cell: Signal, good: Mask) -> list[Annotation]:
        n, flank = len(cell), self._flank
        slow = self._slow(cell)
        fast = self._fast(cell) if self._fast else np.zeros_like(cell)
        if not (n_good := np.count_nonzero(good)):
            return []
        rows = slice(None) if n_good == n else good
        if n_good >= 5:
            # The median channel is the reference, since it spreads no artifact.
            slow -= median_row(slow[rows])
            fast -= median_row(fast[rows])
        self._recent = np.concatenate([self._recent[:, -2 * flank - 1 :], slow], axis=1)
        upward, sideways = self._sites.weights(good)
        front, horizontal = upward @ self._recent, sideways @ slow
        fall, rise = front[flank:-flank] - front[2 * flank :], front[flank:-flank] - front[: -2 * flank]
        vertical = np.minimum(fall, rise / _LEAST_RISE)
        swing, rms = slow.max(axis=1) - slow.min(axis=1), np.sqrt(np.vecdot(fast, fast) / fast.shape[1])
        now = np.concatenate([swing, rms, [vertical.max(), horizontal.max() - horizontal.min()]])
        known = min(self._n_levels, _LEVEL_CELLS)
        # The lower quartile, since someone may blink in most half seconds.
        usual = np.sort(self._levels[:known], axis=0)[known // 4] if known else now
        self._levels[self._n_levels % _LEVEL_CELLS] = now
        self._n_levels += 1
        if known < _FEWEST_CELLS or not (eeg := median(usual[:n][rows])) > 0:
            return []

        start_s = self._count / self._sfreq
        end_s = start_s + cell.shape[1] / self._sfreq
        limit = max(BLINK_RATIO * usual[-2], BLINK_OVER_EEG * eeg)
        found = self._blinks(vertical, limit, good) if now[-2] > limit else []
        eyes_busy = start_s < self._blink_s + _RINGING_S
        if eyes_busy and np.abs(front[2 * flank + 1 :]).max() > 0.4 * limit:
            found.append(self._lengthen(self._last["blink", ""], end_s))
        turned = now[-1] > max(MOVEMENT_RATIO * usual[-1], MOVEMENT_OVER_EEG * eeg)
        if turned and not eyes_busy and self._sites.are_opposed(slow, good):
            found.append(self._note("eye_movement", start_s, end_s))
        tense = good & (rms > np.maximum(MUSCLE_RATIO * usual[n:-2], MUSCLE_OVER_EEG * eeg))
        swing *= good
        loudest, popped = int(swing.argmax()), False
        if n_good >= 3 and swing[loudest] > POP_RATIO * max(usual[loudest], eeg):
            alone = swing[loudest] > POP_OVER_OTHERS * np.partition(swing, -2)[-2]
            # With one electrode near the eyes, the start of a blink looks the same.
            if popped := bool(alone and upward[loudest] < 1):
                found.append(self._note("pop", start_s, end_s, self._names[loudest]))
        if np.count_nonzero(tense) > (popped and tense[loudest]):
            found.append(self._note("muscle", start_s, end_s))
        return found

    def _blinks(self, vertical: Floats, limit: float, good: Mask) -> list[Annotation]:
        """Return the blinks in ``vertical``, which begins with the last sample of the half second before."""
        found, rising = [], np.diff(vertical, append=-np.inf) > 0
        first_s = (self._count - self._flank - 1) / self._sfreq - self._delay_s
        for at in np.flatnonzero((vertical[1:] > limit) & rising[:-1] & ~rising[1:]) + 1:
            t, height = first_s + int(at) / self._sfreq, float(vertical[at])
            share = np.interp(t - self._blink_s, [0, _RINGING_S], _RINGING_SHARES, right=0)
            rings = height <= share * self._blink_height
            fall = self._recent[:, at + self._flank] - self._recent[:, at + 2 * self._flank]
            if t < self._blink_s + _BLINK_S[1]:
                self._blink_height = max(height, self._blink_height)
            elif not rings and self._sites.look_like_a_blink(fall, good):
                self._blink_s, self._blink_height = t, height
                found.append(self._begin("blink", max(t - _BLINK_S[0], 0.0), t + _BLINK_S[1]))
        return found

    def _note(self, kind: ArtifactKind, from_s: float, to_s: float, channel: str = "") -> Annotation:
        """Begin an artifact, or lengthen one that ended at most a half second ago."""
        last = self._last.get((kind, channel))
        if last and self._onset_s + from_s < last.onset_s + last.duration_s + 1.1 * CELL_S:
            return self._lengthen(last, to_s)
        return self._begin(kind, from_s, to_s, channel)

    def _begin(self, kind: ArtifactKind, from_s: float, to_s: float, channel: str = "") -> Annotation:
        onset_s = round(float(self._onset_s + from_s), 6)
        return self._lengthen(Annotation("artifact", onset_s, kind, 0.0, channel, self._seeks), to_s)

    def _lengthen(self, artifact: Annotation, to_s: float) -> Annotation:
        duration_s = max(round(float(self._onset_s + to_s) - artifact.onset_s, 6), artifact.duration_s)
        longer = self._last[artifact.text, artifact.channel] = replace(artifact, duration_s=duration_s)
        return longer


def cell_end(cell: int, sfreq: float) -> int:
    """Return how many samples there are up to the end of a half second, counted from 0."""
    return max(math.floor((cell + 1) * CELL_S * sfreq + 1e-9), cell + 1)
