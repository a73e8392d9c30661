"""Find missing, flat and railed samples, and fill them in so that filters recover at once.

Every limit is relative to the signal itself, because a source's gain cannot be trusted.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from processor.dsp.median import median
from processor.jit import kernel
from processor.messages import Fault, Problem
from processor.quality.faint import FaintWatch
from streamer.montage.positions import neighbours
from streamer.source import Floats, Signal

FLAT_S = 0.25
"""A channel that repeats one value for this long is flat."""
CLIPPED_S = 0.04
"""A channel that stays at its own extreme for this long is railed."""
JUMP = 60.0
"""A step this many times the channel's usual one is not EEG."""
FAINT = 0.02
"""A channel whose steps are this small beside the other channels' is flat."""
REFERENCE_NEIGHBOURS = 0.95, 0.73
"""Beside the median channel, the most that the reference's neighbours carry: each alone, and their mean."""

_LARGEST_UV = 1e15
_RAIL_UV = 1e4
_PROBLEMS: tuple[Problem, ...] = ("missing", "railed", "flat", "noisy")
_MISSING, _RAILED, _FLAT, _NOISY = range(4)
_PREVIOUS, _OFFSET, _STEP, _STEPS, _RUN, _LOW, _HIGH, _JUMPED = range(8)


class SampleCheck:
    """Finds faults in raw samples, and returns the samples with holes filled and jumps taken out.

    With ``centre``, each channel also has its first value subtracted. ``references`` are the only sites at
    which a constant channel may be taken for the reference. None allows any. ``faint_share`` is that of
    :class:`FaintWatch`. If it ``remembers``, what told the reference from a dead electrode outlasts a reset.
    """

    def __init__(
        self,
        ch_names: tuple[str, ...],
        sfreq: float,
        *,
        centre: bool,
        references: Collection[str] | None = None,
        faint_share: float | None = None,
        remembers: bool = False,
    ) -> None:
        self._references = references
        self._ch_names = ch_names
        self._sfreq = sfreq
        self._centre = centre
        self._faint = FaintWatch(len(ch_names), sfreq, faint_share) if faint_share else None
        self._remembers = remembers
        self._forget()
        self.reset()

    def reset(self) -> None:
        self.count = 0
        """Samples seen since the reset."""
        self._state = np.zeros((len(self._ch_names), 8))
        self._state[:, _PREVIOUS] = np.nan
        self._last = np.full((len(self._ch_names), len(_PROBLEMS)), -1, dtype=np.int64)
        self._activity = np.zeros(len(self._ch_names))
        self._reference: int | None = None
        if self._faint:
            self._faint.reset()
        if not self._remembers:
            self._forget()

    def __call__(self, block: Signal) -> Signal:
        bridged = np.array(block, dtype=np.float64, order="C")
        _scan(bridged, self._state, self._last, self._activity, self.count, self._sfreq, self._centre)
        self.count += block.shape[1]
        if self.count >= self._sfreq and len(self._activity) >= 3:
            quiet = self._activity < FAINT * median(self._activity)
            if np.count_nonzero(quiet):
                self._last[quiet & (self._state[:, _RUN] < FLAT_S * self._sfreq), _FLAT] = self.count - 1
        if self._faint and self._faint.push(bridged):
            self._last[:, _FLAT] = np.maximum(self._last[:, _FLAT], self._faint.last)
        self._reference = self._find_reference(bridged) if self._n_still else None
        return bridged

    def faults(self, since: int) -> tuple[Fault, ...]:
        """Return the gravest problem of each channel from sample ``since`` on."""
        seen = self._last >= max(since, 0)
        if not np.count_nonzero(seen):
            return ()
        return tuple(
            Fault(self._ch_names[c], _PROBLEMS[int(seen[c].argmax())])
            for c in np.flatnonzero(seen.any(axis=1))
            if c != self._reference or seen[c].argmax() != _FLAT
        )

    def _forget(self) -> None:
        self._varied, self._n_still = np.zeros(len(self._ch_names), bool), len(self._ch_names)
        self._steps = np.zeros(len(self._ch_names) + 1)

    def _find_reference(self, block: Signal) -> int | None:
        """Tell the reference electrode, which is constant by construction, from one dead from the start.

        The scalp's field is smooth, so the channels around a true reference are weak, and cancel.
        """
        self._varied |= self._state[:, _STEPS] > 0
        still = np.flatnonzero(~self._varied)
        self._n_still = len(still)
        around = neighbours(self._ch_names[still[0]], self._ch_names) if len(still) == 1 else []
        if not around or not (self._references is None or self._ch_names[still[0]] in self._references):
            return None
        rows = np.vstack([block, block[around].mean(axis=0)])
        self._steps += np.abs(np.diff(rows, prepend=rows[:, :1])).sum(axis=1)
        typical = median(np.delete(self._steps[:-1], still))
        levels = np.array([self._steps[around].mean(), self._steps[-1]])
        return int(still[0]) if (levels < typical * np.array(REFERENCE_NEIGHBOURS)).all() else None


@kernel()
def _scan(
    samples: Signal,
    states: Floats,
    last: NDArray[np.int64],
    activity: Floats,
    first: int,
    sfreq: float,
    centre: bool,
) -> None:
    flat_run, clipped_run = max(FLAT_S * sfreq, 5.0), max(CLIPPED_S * sfreq, 5.0)
    memory, recent = 10 * sfreq, min(1.0, 8 / sfreq)
    # Channels take turns, so that one's division is under way while the next is read.
    for t in range(samples.shape[1]):
        for c in range(samples.shape[0]):
            x, previous = samples[c, t], states[c, _PREVIOUS]
            if not abs(x) < _LARGEST_UV:
                last[c, _MISSING] = first + t
                samples[c, t] = 0.0 if previous != previous else previous - states[c, _OFFSET]
                continue
            if previous != previous:
                previous = states[c, _LOW] = states[c, _HIGH] = x
                states[c, _OFFSET] = x if centre else 0.0
            step, usual, run = abs(x - previous), states[c, _STEP], states[c, _RUN]
            low, high, settled = states[c, _LOW], states[c, _HIGH], states[c, _STEPS] >= FLAT_S * sfreq
            if step == 0:
                states[c, _RUN] = run = run + 1
                extreme = settled & ((x == low) | (x == high))
                if run >= clipped_run and (extreme or states[c, _JUMPED]):
                    last[c, _RAILED if x != 0 else _FLAT] = first + t
                elif run >= flat_run:
                    last[c, _RAILED if abs(x) >= _RAIL_UV else _FLAT] = first + t
            else:
                stuck, jumped = run >= flat_run, settled & (step > JUMP * usual)
                if jumped or stuck:
                    # Carry on from the level before the step, which would otherwise ring in every filter.
                    states[c, _OFFSET] += x - previous
                if jumped and not stuck:
                    last[c, _NOISY] = first + t
                if not stuck:
                    # A jump counts at the limit, so that a lasting rise in level is learnt in time.
                    states[c, _STEPS] = steps = states[c, _STEPS] + 1
                    usual += ((JUMP * usual if jumped else step) - usual) / min(steps, memory)
                states[c, _STEP], states[c, _RUN], states[c, _JUMPED] = usual, 0, jumped
                states[c, _LOW], states[c, _HIGH] = min(low, x), max(high, x)
            activity[c] += recent * (min(step, JUMP * usual) - activity[c])
            states[c, _PREVIOUS] = x
            samples[c, t] = x - states[c, _OFFSET]
