"""The one engine behind live analysis, prediction, feature tables and training: samples in, frames out."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import compress

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from processor.artifacts.eyes import EyeSites
from processor.artifacts.registry import AdaptiveIcaSettings
from processor.conditioning.chain import Conditioner, Watcher
from processor.dsp.backlog import Backlog
from processor.extractor import FITTING_S, Extractor, Hop, WindowValues
from processor.messages import ElectrodeStates, Fault, Frame, MonitoringSpec
from processor.quality import windows
from processor.quality.faults import (
    SPOILING,
    FaultLog,
    describe,
    gravest,
    kinds_between,
    too_many_bad,
    with_marks,
)
from processor.quality.residual import ResidualArtifacts
from processor.spec import Spec
from streamer.annotations import Annotations
from streamer.errors import InputError
from streamer.source import Block, SourceInfo


class _Finding(Struct, frozen=True):
    """What was wrong with the raw samples of one window."""

    faults: tuple[Fault, ...]
    problem: str | None
    electrodes: ElectrodeStates | None


class _Draft(Struct, frozen=True):
    """A frame that has no features yet, and two further reasons for which it may be rejected."""

    frame: Frame
    residue: str | None
    variance: float


class Engine:
    """Cuts a source's samples into rolling windows and returns the features of each.

    It is causal and counts in samples. It buffers input up to boundaries of its own, so the frames are
    the same, bit for bit, however the input is chunked. No window spans a gap. What is fitted to remove or
    reject one subject's artifacts is not used on the next.

    ``features`` also sets the policy for a bad channel. A model's :class:`Spec` rejects the window. A
    :class:`MonitoringSpec` leaves the channel out: in each hop that it is bad, it is no part of the average
    reference and is set to zero, and its own features are NaN in the windows that hold that hop.
    """

    _onset_s: float | None
    _raw: Backlog
    _clean: Backlog
    _log: FaultLog | None

    def __init__(
        self,
        features: Spec | MonitoringSpec,
        info: SourceInfo,
        annotations: Annotations | None = None,
        *,
        interpolate: bool = False,
        first_index: int = 0,
        executor: Executor | None = None,
        fitting_s: float = FITTING_S,
    ) -> None:
        spec, pairwise = (
            (features, None) if isinstance(features, Spec) else (features.spec, features.pairwise)
        )
        self.leaves_out = pairwise is not None
        self.spec, self._layout, self._spec_hash = spec, spec.layout, spec.digest()
        self._n_source_channels = len(info.channels)
        self._annotations = annotations or Annotations(bads=info.bads)
        self._conditioner = Conditioner(spec, info, interpolate=interpolate)
        self.extractor = Extractor(spec, executor, pairwise, fitting_s)
        limit_sd = spec.preprocessing.reject_sd
        self._rejection = windows.VarianceRejection(limit_sd) if limit_sd else None
        self.interpolated = self._conditioner.interpolated
        self._recorded = tuple(name for name in spec.channels if name not in self.interpolated)
        self._marked = tuple(Fault(name, "marked") for name in self._recorded if name in info.bads)
        self.delays_s = self._conditioner.delays_s
        self.next_index, self._seeks = first_index, 0
        # A blink is loud at the front. The cleaner must get it whole, so those channels are judged after it.
        frontal = EyeSites(self._conditioner.channels).frontal & bool(self._conditioner.cleaner)
        self._excused = {Fault(name, "noisy") for name in compress(spec.channels, frontal)}
        # The models of the first release keep their one fit, and so their probabilities.
        steps = spec.preprocessing
        self._fits_each_subject = steps.reject_artifacts or isinstance(steps.artifacts, AdaptiveIcaSettings)
        self._source_sfreq, self._turn = info.sfreq, 0
        self._restart()

    def push(self, block: Block, states: Iterable[ElectrodeStates] | None = None) -> list[Frame]:
        """Take the source's next samples, and return the windows that they complete.

        ``states`` are what :class:`ElectrodeCheck` found in them. Without any, a frame has no ``electrodes``.
        """
        if block.data.ndim != 2 or len(block.data) != self._n_source_channels:
            raise InputError(
                f"Samples must be ({self._n_source_channels} channels, samples), not {block.data.shape}."
            )
        frames = self.finish() if block.after_gap else []
        if self._onset_s is None:
            self._onset_s, self._seeks = block.onset_s, block.seeks
        if block.problem:
            start = self._conditioner.electrodes.count + self._raw.size
            self._problems.append((start, start + block.data.shape[1], block.problem))
        if states is not None:
            self._log = self._log or FaultLog(self._annotations, self._seeks)
            self._log.add(states)
        self._raw.put(block.data[self._conditioner.picks])
        while self._raw.size >= (wanted := self._next_boundary() - self._conditioner.electrodes.count):
            self._condition(wanted)
            self._inspect()
            self._cut()
        return frames + self._frames()

    def finish(self) -> list[Frame]:
        """End the continuous signal, and return the windows that artifact removal still held back."""
        if self._raw.size:
            self._condition(self._raw.size)
        self._clean.put(self._conditioner.flush())
        self._cut()
        frames = self._frames()
        self.extractor.reset()
        self._restart()
        return frames

    def watch(self, watcher: Watcher) -> None:
        self._conditioner.watcher = watcher

    def _restart(self) -> None:
        self._onset_s = None
        self._raw, self._clean = Backlog(), Backlog()
        # Both count preprocessed samples. Inspection runs ahead when artifact removal holds samples back.
        self._block_end = self._inspected_end = self._layout.first_block
        self._problems: deque[tuple[int, int, str]] = deque()
        self._findings: deque[_Finding] = deque()
        self._hops: list[Hop] = []
        self._drafts: list[_Draft] = []
        self._log = None
        self._residue: ResidualArtifacts | None = None
        self._left_out: deque[tuple[Fault, ...]] = deque(maxlen=-(-self._layout.window // self._layout.hop))
        self._window = np.empty((len(self.spec.channels), 0))

    def _time_s(self, n_samples: int) -> float:
        return round((self._onset_s or 0.0) + n_samples / self.spec.sfreq, 6)

    def _next_boundary(self) -> int:
        conditioner, raw_count = self._conditioner, self._conditioner.resampler.needed
        if self.leaves_out:
            boundary = raw_count(self._inspected_end)
        else:
            inspected_end = max(self._inspected_end, self._layout.window)
            boundary = min(conditioner.needed(self._block_end), raw_count(inspected_end))
        return max(boundary, conditioner.electrodes.count + 1)

    def _condition(self, count: int) -> None:
        bad: tuple[Fault, ...] = ()
        if self.leaves_out and self._log:
            spec, t_end = self.spec, self._time_s(self._inspected_end)
            found = self._log.during(
                t_end - max(min(spec.hop_s, spec.window_s), windows.CELL_S), t_end
            ).faults
            bad = tuple(
                each
                for each in found
                if each.problem in SPOILING and each.channel in self._recorded and each not in self._excused
            )
            self._left_out.append(bad)
        while count:
            size = self._of_one_subject(count) if self._fits_each_subject else count
            self._clean.put(self._conditioner(self._raw.take(size), [fault.channel for fault in bad]))
            count -= size

    def _of_one_subject(self, count: int) -> int:
        """Return how many of the next raw samples are one subject's, and have the cleaner be theirs."""
        first = self._conditioner.electrodes.count

        def turn_at(sample: int) -> int:
            return self._turn_at((self._onset_s or 0.0) + sample / self._source_sfreq)

        if (turn := turn_at(first)) != self._turn:
            self._turn = turn
            self._clean.put(self._conditioner.forget_fit())
        return bisect_right(range(first, first + count), turn, key=turn_at)

    def _turn_at(self, t: float) -> int:
        return self._annotations.at(self._seeks, t).turn

    def _inspect(self) -> None:
        """Note what was wrong with the raw samples of each window that has now been read."""
        electrodes, raw_count = self._conditioner.electrodes, self._conditioner.resampler.needed
        while electrodes.count >= raw_count(self._inspected_end):
            start = raw_count(self._inspected_end - self._layout.window)
            t_end = self._time_s(self._inspected_end)
            while self._problems and self._problems[0][1] <= start:
                self._problems.popleft()
            problem = (
                self._problems[0][2] if self._problems and self._problems[0][0] < electrodes.count else None
            )
            faults = gravest(set().union(*self._left_out)) if self.leaves_out else electrodes.faults(start)
            states = self._log.window(t_end - self.spec.window_s, t_end) if self._log else None
            self._findings.append(_Finding(faults, problem, states))
            self._inspected_end += self._layout.hop

    def _cut(self) -> None:
        """Move the conditioned signal into hops, and judge the signal of each window that one ends."""
        layout, spec = self._layout, self.spec
        while self._findings and self._clean.size >= (length := min(layout.hop, self._block_end)):
            block, found, good = self._clean.take(length), self._findings.popleft(), None
            if self._rejection or self._excused or not self.leaves_out:
                self._window = np.concatenate([self._window, windows.without_reference(block)], axis=1)
                self._window = self._window[:, -layout.window :]
            if self.leaves_out:
                found = replace(
                    found, problem=found.problem or too_many_bad(found.faults, len(self._recorded))
                )
                bad = self._conditioner.spoilt_by([each.channel for each in found.faults])
                good = np.array([name not in bad for name in spec.channels])
            if spec.preprocessing.reject_artifacts:
                self._residue = self._residue or ResidualArtifacts(
                    self._conditioner.channels, layout.sfreq, self._time_s(0)
                )
                self._residue.push(block, good, self._turn_at(self._time_s(self._block_end - length)))
            self._hops.append(Hop(block, self._block_end >= layout.window, good, not found.problem))
            if self._block_end >= layout.window:
                self._drafts.append(self._draft(found))
            self._block_end += layout.hop

    def _draft(self, found: _Finding) -> _Draft:
        spec, faults, reason, quality, level_uv = self.spec, found.faults, found.problem, 1.0, None
        if self._excused or not self.leaves_out:
            power = windows.half_seconds(self._window, spec.sfreq)
            ratios = windows.loudness(power, spec.preprocessing.quiet_uv)
        if not self.leaves_out:
            faults, quality = windows.with_noisy(faults, ratios, spec.channels), windows.grade(ratios)
            reason, level_uv = reason or describe(self._marked + faults), windows.level_uv(power)
        elif self._excused:
            loud = [each for each in windows.with_noisy((), ratios, spec.channels) if each in self._excused]
            reason = reason or describe(loud)
        t_end, spoilt = self._time_s(self._block_end), None
        window = t_end - spec.window_s, t_end
        artifacts = kinds_between(found.electrodes.artifacts, *window) if found.electrodes else None
        if self._residue:
            # With nothing removed, a window that lists an artifact must not pass.
            is_raw = self.leaves_out and not self._conditioner.cleaner
            spoilt = self._residue.reason(*window, artifacts if artifacts and is_raw else ())
        self.next_index += 1
        frame = Frame(
            index=self.next_index - 1,
            t_end=t_end,
            spec_hash=self._spec_hash,
            data=b"",
            usable=not reason,
            quality=quality,
            reason=reason or None,
            faults=faults,
            electrodes=gravest(found.electrodes.faults + faults) if found.electrodes else (),
            bridges=found.electrodes.bridges if found.electrodes else (),
            seeks=self._seeks,
            level_uv=level_uv,
            artifacts=artifacts,
        )
        return _Draft(frame, spoilt, float(self._window.var(axis=1).mean()) if self._rejection else 0.0)

    def _frames(self) -> list[Frame]:
        """Compute the features of the hops that have been cut."""
        hops, drafts, self._hops, self._drafts = self._hops, self._drafts, [], []
        return list(map(self._completed, drafts, self.extractor.advance(hops))) if hops else []

    def _completed(self, draft: _Draft, window: WindowValues) -> Frame:
        values, reason = window.values, draft.frame.reason
        if not self.leaves_out:
            reason = reason or next(iter(window.failures), None)
            if not np.isfinite(values).all():
                values, reason = np.nan_to_num(values), reason or "some features are undefined on this signal"
        reason = reason or draft.residue
        if reason is None and self._rejection and self._rejection.rejects(draft.variance):
            reason = "variance far above that of earlier windows"
        frame = replace(
            draft.frame,
            data=values.tobytes(),
            usable=reason is None,
            quality=0.0 if reason else draft.frame.quality,
            reason=reason,
            sequences=window.sequences,
            failures=window.failures,
        )
        return frame if self.leaves_out else with_marks(frame, self.spec, self._annotations)


def feature_names(spec: Spec) -> tuple[str, ...]:
    """Return the names of a frame's values."""
    return Extractor(spec).names
