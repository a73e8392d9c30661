"""Tell a trigger channel's codes from the idle value that it has between them."""

from collections import Counter
from typing import NamedTuple

from streamer.markers import left_out_warning

CODES = 2**16
"""How many codes a port of 16 inputs has."""

PULLED_UP = 0x00FF, 0xFF00, 0xFFFF, -0x0100, -1
"""What a port reads whose lower, upper or both bytes are pulled up, as unsigned and signed numbers."""

# A value that lasts for _HELD_S is no pulse, and one that is over within _PULSE_S always is.
_OPENING_S, _HELD_S, _PULSE_S = 2.0, 1.0, 0.1
_SIGNED = "has negative numbers. They are read as codes of 16 bits, so that -1 is 65535."


class Change(NamedTuple):
    """The sample at which a trigger channel takes a new value."""

    sample: int
    onset_s: float
    code: int | None
    """None where samples are missing."""


def unsigned(change: Change) -> Change:
    """Return a change with its code as 16 bits give it, if that was stored as a negative number."""
    return change._replace(code=change.code + CODES) if change.code and change.code < 0 else change


class IdleFilter:
    """Passes on a trigger channel's changes, except its returns to the idle value.

    Unless ``idle`` is given, the first 2 s decide. A value in ``PULLED_UP`` is idle if it is the commonest
    there. If the channel is ever 0 there, any but -1 must also begin within 0.1 s. Such a value is idle too
    if the channel opens on it, has it for 0.1 s and is never 0 in those 2 s, since a long first code may
    outlast it.
    """

    def __init__(self, sfreq: float, idle: int | None) -> None:
        self._sfreq, self._idle, self._is_stated = sfreq, idle or 0, idle is not None
        self._last: Change | None = None
        self._opened, self._now = 0, 0
        self._shares: Counter[int | None] | None = Counter() if idle is None else None
        """For how many samples each value has lasted, until the idle one is known."""
        self._maybe_idle: list[Change] = []
        self._minus_one: Change | None = None
        """A change to -1, which is a code if it soon ends, and otherwise the idle value."""
        self._stay: tuple[int, int] | None = None
        """The first and the stop of the latest idle samples."""
        self._doubtful: list[str] = []
        self.warnings: list[str] = []

    def push(self, changes: list[Change], now: int) -> list[Change]:
        """Take the changes before the sample ``now``."""
        found = []
        for change in changes:
            if self._last is None:
                self._opened = self._now = change.sample
            found += self._advance(change.sample)
            found += self._take(change)
            self._last = change
        return self._unsigned(found + self._advance(now))

    def finish(self) -> list[Change]:
        found, self._minus_one = [self._minus_one] if self._minus_one else [], None
        return self._unsigned((self._choose_idle() if self._maybe_idle else []) + found)

    def waiting(self) -> list[Change]:
        """Return the changes that may yet turn out to be the idle value."""
        return [*self._maybe_idle, *filter(None, [self._minus_one])]

    def left_out(self, subject: str) -> str | None:
        texts, self._doubtful = self._doubtful, []
        return left_out_warning(subject, texts, "that may only be its idle value")

    def _advance(self, now: int) -> list[Change]:
        """Learn from how long the present value has lasted."""
        if (last := self._last) is None:
            return []
        found = []
        if self._shares is not None:
            end = self._opened + round(_OPENING_S * self._sfreq)
            self._shares[last.code] += min(now, end) - self._now
            found = self._choose_idle() if now >= end else []
        self._now, is_held = now, now - last.sample >= _HELD_S * self._sfreq
        if self._minus_one and is_held:
            self._idle, self._minus_one = -1, None
            self._doubtful.append("-1")
        if last.code == 0 and (is_held or self._is_stated or self._idle not in PULLED_UP):
            self._idle = 0
        return found

    def _choose_idle(self) -> list[Change]:
        shares, held, self._shares, self._maybe_idle = self._shares, self._maybe_idle, None, []
        if not (shares and held):
            return held
        usual, opening = max(shares, key=lambda code: shares[code] * (code is not None)), held[0]
        # A long first code may outlast the idle value that the channel opened on.
        if opening.sample == self._opened and not shares[0] and usual not in PULLED_UP:
            usual = opening.code if shares[opening.code] >= _PULSE_S * self._sfreq else usual
        # Zeros before it, unless they only pad the start, show a port that is not pulled up.
        first = next((change for change in held if change.code == usual), None)
        if first and (usual == -1 or not shares[0] or first.sample - self._opened < _PULSE_S * self._sfreq):
            self._idle = usual or 0
        return [change for change in held if change.code != self._idle]

    def _take(self, change: Change) -> list[Change]:
        found, self._minus_one = [self._minus_one] if self._minus_one else [], None
        if self._last and self._last.code == self._idle:
            self._stay = self._last.sample, change.sample
        if not change.code:
            return found
        if self._shares is not None and change.code in PULLED_UP:
            self._maybe_idle.append(change)
        elif self._last is None and not self._is_stated:
            # Only its returning after a pulse would show that this is an idle value.
            self._idle = change.code
            found.append(change)
        elif change.code == self._idle:
            found += [change] * self._is_sent_again(change)
        elif change.code == -1:
            self._minus_one = change
        else:
            found.append(change)
        return found

    def _is_sent_again(self, change: Change) -> bool:
        """Tell a channel that holds each code until the next from one that comes back after a pulse."""
        if self._idle in PULLED_UP or not (self._stay and self._last and self._last.code is not None):
            return False
        first, stop = self._stay
        stay_s, away_s = (stop - first) / self._sfreq, (change.sample - stop) / self._sfreq
        pulse_s = min(max(stay_s / 2, _PULSE_S), _HELD_S) if self._is_stated else min(stay_s / 5, _PULSE_S)
        if away_s >= pulse_s:
            return True
        self._doubtful.append(str(change.code))
        return False

    def _unsigned(self, changes: list[Change]) -> list[Change]:
        found = []
        for change in changes:
            if (code := change.code or 0) < -CODES // 2:
                self._doubtful.append(str(code))
                continue
            if code < 0:
                self.warnings = [_SIGNED]
            found.append(unsigned(change))
        return found
