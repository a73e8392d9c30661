"""Turn LSL's time stamps into a count of samples with gaps. No clock or socket reaches this."""

from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import numpy as np

from processor.inlet.losses import ExactLosses
from processor.inlet.rate import RateCheck
from streamer.source import Block, Floats, Signal

GAP_S = 0.1
"""Stamps must jump this much further than the source's own jitter to mean that samples are missing."""
SETTLING_S = 5.0
"""Until this much signal has shown the jitter, they must jump by ``EARLY_GAP_S``."""
EARLY_GAP_S = 1.0
CONFIRM_S = 1.5
"""A late burst looks like a gap until the next ones catch up, so a jump must last this long."""
JUMP_S = 5.0
"""Stamps that jump this much further than the samples' arrival does show a clock that was set, not a gap."""

_REMEMBERED_S = 10.0


class StreamTimeline(Protocol):
    """Gives a stream's samples their times, and finds the gaps between them."""

    t_next: float
    """The time of the next sample, if no gap comes first."""

    @property
    def finished(self) -> bool: ...

    @property
    def measured_sfreq(self) -> float | None: ...

    def take(self, data: Signal, stamps: Floats, arrived: float) -> list[Block]:
        """Place a chunk that came at the time ``arrived``, and return the samples whose place is certain."""

    def interrupt(self) -> list[Block]:
        """Return any samples held back, once the connection is gone."""


class LiveTimeline:
    """Times a live source's samples by counting them. Stamps serve only to find gaps.

    A sample's *lag* is its stamp minus its count in seconds. Jitter moves the lag up and back down; a
    gap moves it up for good.
    """

    finished = False

    def __init__(self, sfreq: float, say: Callable[[str], None] = lambda _: None) -> None:
        self.t_next = 0.0
        self._sfreq, self._say = sfreq, say
        self._losses = ExactLosses(sfreq)
        # The count of samples at each arrival in the last few seconds, and its time less that count's.
        self._arrivals: deque[tuple[int, float]] = deque()
        self._rate = RateCheck(sfreq)
        self._count = 0
        self._arrived: float | None = None
        self._gap_s: float | None = None
        self._interrupted = False
        self._held: list[tuple[Signal, Floats]] = []
        self._forget_lags()

    @property
    def measured_sfreq(self) -> float | None:
        return self._rate.measured_sfreq

    def take(self, data: Signal, stamps: Floats, arrived: float) -> list[Block]:
        if self._interrupted and self._arrived is not None:
            self._open_gap(max(arrived - self._arrived - len(stamps) / self._sfreq, 0.0))
            self._arrivals.clear()
        self._interrupted, self._arrived = False, arrived
        lost, blocks = self._losses.find(stamps), []
        for start, stop in pairwise(sorted({0, *lost, len(stamps)})):
            if start in lost:
                blocks += self._release(confirm=0)
                self._count += lost[start]
                self._open_gap(lost[start] / self._sfreq)
            blocks += self._take_run(data[:, start:stop], stamps[start:stop], arrived)
        return blocks

    def _take_run(self, data: Signal, stamps: Floats, arrived: float) -> list[Block]:
        finite = stamps if np.isfinite(stamps).all() else np.nan_to_num(stamps)
        lags = finite - (self._count + np.arange(len(stamps))) / self._sfreq
        self._count += len(stamps)
        self._rate.add(self._count, float(stamps[-1]), arrived)
        self._arrivals.append((self._count, arrived - self._count / self._sfreq))
        while self._arrivals[0][0] < self._count - _REMEMBERED_S * self._sfreq:
            self._arrivals.popleft()
        self._held.append((data, lags))
        return self._release(confirm=round(CONFIRM_S * self._sfreq))

    def interrupt(self) -> list[Block]:
        blocks = self._release(confirm=0)
        self._interrupted = True
        return blocks

    def _release(self, confirm: int) -> list[Block]:
        blocks = []
        while self._held:
            data, lags = (np.concatenate(part, axis=-1) for part in zip(*self._held, strict=True))
            settled = self._settled(lags)
            self._held = [(data[:, settled:], lags[settled:])] if settled < len(lags) else []
            if settled:
                blocks.append(self._emit(data[:, :settled], lags[:settled]))
            elif len(lags) > confirm:
                jump_s = float(lags[: confirm + 1].min()) - min(low for _, low, _ in self._lags)
                self._follow_jump(jump_s, first=self._count - len(lags))
            else:
                break
        return blocks

    def _follow_jump(self, jump_s: float, first: int) -> None:
        """Open the gap that the stamps show before the sample ``first``, as far as arrival bears it out."""
        before = [delay for count, delay in self._arrivals if count <= first]
        after = [delay for count, delay in self._arrivals if count > first]
        late_s = min(after) - min(before) if before and after else jump_s
        # A recording may be sent faster than it was made, and then only its stamps know its gaps.
        is_paced = bool(before) and min(before + after) > before[0] - EARLY_GAP_S
        if is_paced and jump_s > late_s + JUMP_S:
            self._say(
                f"The stream's clock jumped {jump_s - max(late_s, 0):.0f} s ahead at {self.t_next:.0f} s, "
                "while its samples kept arriving. The jump is not counted as a gap."
            )
            if late_s < 2 * GAP_S:
                self._rate.note_gap()
                self._forget_lags()
                return
            jump_s = late_s
        self._open_gap(jump_s)

    def _settled(self, lags: Floats) -> int:
        """Count the leading samples that follow on without a gap."""
        if not self._lags:
            return 1
        margin = GAP_S if self._since_gap >= SETTLING_S * self._sfreq else EARLY_GAP_S
        lowest, highest = min(low for _, low, _ in self._lags), max(high for _, _, high in self._lags)
        # No further than one confirmation at a time, so that the limit follows a slow drift.
        near = lags[: round(CONFIRM_S * self._sfreq) + 1]
        within = np.flatnonzero(near <= highest + margin + (highest - lowest) / 2)
        return int(within[-1]) + 1 if len(within) else 0

    def _emit(self, data: Signal, lags: Floats) -> Block:
        block = Block(data, self.t_next + (self._gap_s or 0), self._gap_s is not None, self._rate.problem)
        self.t_next, self._gap_s = block.onset_s + len(lags) / self._sfreq, None
        self._since_gap += len(lags)
        low, high, second = float(lags.min()), float(lags.max()), int(self._since_gap / self._sfreq)
        if self._lags and self._lags[-1][0] == second:
            _, earlier_low, earlier_high = self._lags.pop()
            low, high = min(low, earlier_low), max(high, earlier_high)
        self._lags.append((second, low, high))
        return block

    def _open_gap(self, duration_s: float) -> None:
        self._gap_s = (self._gap_s or 0.0) + duration_s
        self._rate.note_gap()
        self._forget_lags()

    def _forget_lags(self) -> None:
        self._since_gap = 0
        # The lowest and highest lag in each of the last few seconds.
        self._lags: deque[tuple[int, float, float]] = deque(maxlen=10)
