"""The running average of a marker's trials. A trial is read when it arrives, and again only if it changes."""

import threading
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from dashboard.state.evoked.trials import EvokedSettings, Rejection, Trial
from dashboard.state.past import Past
from processor.quality.faults import most_bad
from streamer.readers.bad_stretches import MARKED
from streamer.source import Block, Mask, Signal, SourceInfo

_READ_S = 30.0
_AVERAGES_KEPT = 8


class Evoked(Struct, frozen=True, kw_only=True):
    """The evoked average of ``trials`` trials, as (channels, times). A channel with no trial is NaN."""

    trials: int
    rejected: int
    reasons: dict[Rejection, int]
    times_s: list[float]
    channels: tuple[str, ...]
    mean_uv: list[list[float]]
    channel_trials: list[int]
    """How many of the trials each channel's mean holds."""
    bad: list[str]
    """The channels that were left out or faulty in most of the trials."""
    text: str
    """The counts in words."""


class RunningAverage:
    """The running average of one subject's trials, each corrected by its baseline before the marker."""

    def __init__(self, past: Past, info: SourceInfo, settings: EvokedSettings) -> None:
        self._past, self._info, self._reject_uv = past, info, settings.reject_uv
        self._offsets = settings.offsets(info.sfreq)
        self._sum_uv = np.zeros((len(info.channels), len(self._offsets)))
        self._read: dict[Trial, Rejection | Mask] = {}
        """Why a trial's samples were rejected, or else which of its channels are in the sum."""

    def update(self, trials: Sequence[Trial]) -> Evoked:
        """Make these the trials, and return their average."""
        # Faults are found late, and change the sum only where there is a limit.
        keys = [each if self._reject_uv else replace(each, faulty=frozenset()) for each in trials]
        self._drop(sorted(self._read.keys() - keys, key=lambda trial: trial.from_s))
        for trial, samples in self._samples([k for k in keys if not (k.rejection or k in self._read)]):
            if isinstance(samples, str):
                self._read[trial] = samples
                continue
            self._read[trial] = used = self._channels(trial, samples)
            if not isinstance(used, str):
                self._sum_uv[used] += self._baselined(samples[used])
        return self._evoked(trials, [key.rejection or self._read[key] for key in keys])

    def _drop(self, trials: list[Trial]) -> None:
        """Take out the trials that a late annotation has changed."""
        for trial, samples in self._samples(trials):
            if isinstance(used := self._read.pop(trial), str):
                continue
            if isinstance(samples, str):
                self._read.clear()
                self._sum_uv[:] = 0.0
                return
            self._sum_uv[used] -= self._baselined(samples[used])

    def _samples(self, trials: list[Trial]) -> Iterator[tuple[Trial, Signal | Rejection]]:
        """Yield each trial's samples, or why it has none to trust. Neighbours are read together."""
        blocks, read_to_s, sfreq = list[Block](), -np.inf, self._info.sfreq
        for trial in trials:
            if trial.to_s > read_to_s:
                read_to_s = min(trial.from_s + _READ_S, trials[-1].to_s)
                blocks = self._past.samples(trial.from_s - 1 / sfreq, read_to_s + 1 / sfreq)
            parts = [block.between(trial.from_s, trial.to_s, sfreq) for block in blocks]
            parts = [part for part in parts if part.data.shape[1]]
            size = sum(part.data.shape[1] for part in parts)
            if size < len(self._offsets) or any(part.after_gap for part in parts[1:]):
                yield trial, "gap"
            elif problem := next(filter(None, (part.problem for part in parts)), None):
                yield trial, "marked as bad" if problem.startswith(MARKED) else "wrong rate"
            else:
                yield trial, np.hstack([part.data for part in parts])[:, : len(self._offsets)]

    def _channels(self, trial: Trial, samples: Signal) -> Rejection | Mask:
        """Return which channels of a trial count. A few bad ones are left out, and spoil no other."""
        wanted = ~self._among(trial.left_out)
        used = wanted & np.isfinite(samples).all(axis=1)
        most = most_bad(len(used))
        if not wanted.any():
            return "marked as bad"
        if not used.any() or wanted.sum() - used.sum() > most:
            return "missing samples"
        if self._reject_uv is None:
            return used
        large = np.zeros_like(used)
        large[used] = np.ptp(samples[used], axis=1) > self._reject_uv
        rest: Mask = used & ~large
        excused = large.sum() <= most and rest.any() and self._among(trial.faulty)[large].all()
        return rest if excused else "amplitude"

    def _among(self, names: frozenset[str]) -> Mask:
        return np.array([name in names for name in self._info.ch_names])

    def _baselined(self, samples: Signal) -> Signal:
        baseline_uv: Signal = samples[:, : 1 - self._offsets.start].mean(axis=1, keepdims=True)
        return samples - baseline_uv

    def _evoked(self, trials: Sequence[Trial], outcomes: list[Rejection | Mask]) -> Evoked:
        names, reasons = self._info.ch_names, Counter[Rejection]()
        counts, sound = np.zeros((2, len(names)), int)
        for trial, used in zip(trials, outcomes, strict=True):
            if isinstance(used, str):
                reasons[used] += 1
            else:
                counts += used
                sound += used & ~self._among(trial.faulty) if trial.faulty else used
        kept = len(trials) - reasons.total()
        causes = ", ".join(f"{reason} {count}" for reason, count in reasons.most_common())
        return Evoked(
            trials=kept,
            rejected=reasons.total(),
            reasons=dict(reasons.most_common()),
            times_s=[offset / self._info.sfreq for offset in self._offsets],
            channels=names,
            mean_uv=(self._sum_uv / np.where(counts, counts, np.nan)[:, None]).round(6).tolist(),
            channel_trials=counts.tolist(),
            bad=[name for name, count in zip(names, sound, strict=True) if 2 * count < kept],
            text=f"{kept} kept, {reasons.total()} rejected{f' ({causes})' * bool(causes)}",
        )


class AverageCache:
    """A room's most recently requested averages. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: dict[tuple[Past, int | None, EvokedSettings], RunningAverage] = {}

    def evoked(
        self, past: Past, info: SourceInfo, turn: int | None, settings: EvokedSettings, trials: list[Trial]
    ) -> Evoked:
        with self._lock:
            key = past, turn, settings
            average = self._kept.pop(key, None) or RunningAverage(past, info, settings)
            others = [item for item in self._kept.items() if item[0][0] is past]
            self._kept = dict([*others[1 - _AVERAGES_KEPT :], (key, average)])
            return average.update(trials)
