"""The causal chain from a source's raw samples to the signal that the feature families see."""

from collections.abc import Callable, Collection
from functools import partial
from typing import TypeAlias

import numpy as np

from processor.artifacts.cleaner import RemovedComponent
from processor.conditioning.channel_match import (
    channels_to_interpolate,
    interpolation_matrix,
    mismatch_reason,
)
from processor.dsp import filters
from processor.dsp.resample import Resampler
from processor.quality.electrodes import SampleCheck
from processor.spec import Spec
from streamer.errors import InputError
from streamer.source import Channel, Floats, Signal, SourceInfo

Watcher: TypeAlias = Callable[[Signal, Signal, tuple[RemovedComponent, ...]], None]
"""A function of the cleaner's input, its output, which may lag, and the components that it removes."""

DELAY_AT_HZ = 10.0
"""The frequency at which a design delay is stated: the alpha rhythm's."""


def design_delays_s(spec: Spec, source_sfreq: float) -> dict[str, float]:
    """Return the seconds by which "resampling", "filters" and "artifacts" each set a rhythm back.

    Their sum is the design delay, which no faster machine shortens. ``source_sfreq`` is the source's rate in
    hertz. The rhythm is at ``DELAY_AT_HZ``, or at a quarter of ``spec.sfreq`` if that is lower.

    >>> from processor.spec import Preprocessing
    >>> spec = Spec(channels=("Cz",), sfreq=60, families=(), preprocessing=Preprocessing(resampler="minimum"))
    >>> round(sum(design_delays_s(spec, 250.0).values()), 2)
    0.05
    """
    steps, freq_hz = spec.preprocessing, min(DELAY_AT_HZ, spec.sfreq / 4)
    channels = [Channel(name, name) for name in spec.channels]
    held = steps.artifacts.build(channels, spec.sfreq).delay if steps.artifacts else 0
    return {
        "resampling": Resampler(source_sfreq, spec.sfreq, steps.resampler).delay_s(freq_hz),
        "filters": filters.group_delay_s(_sections(spec), freq_hz, spec.sfreq),
        "artifacts": held / spec.sfreq,
    }


def _sections(spec: Spec) -> Floats:
    steps = spec.preprocessing
    band = filters.butterworth(steps.highpass_hz, steps.lowpass_hz, spec.sfreq, steps.filter_order)
    return np.concatenate([band, filters.notch(steps.notch_hz, spec.sfreq)])


class Conditioner:
    """Picks channels, fills in bad samples, resamples, filters, re-references and removes artifacts."""

    def __init__(self, spec: Spec, info: SourceInfo, *, interpolate: bool = False) -> None:
        if reason := mismatch_reason(spec, info, interpolate=interpolate):
            raise InputError(reason)
        steps = spec.preprocessing
        self.interpolated = channels_to_interpolate(spec, info, interpolate=interpolate)
        present = tuple(name for name in spec.channels if name not in self.interpolated)
        self.picks = np.array([info.ch_names.index(name) for name in present])
        self.electrodes = SampleCheck(
            present,
            info.sfreq,
            centre=steps.highpass_hz is not None,
            faint_share=steps.faint_share,
            remembers=bool(steps.remember_flat),
        )
        self.resampler = Resampler(info.sfreq, spec.sfreq, steps.resampler)
        self._filter = filters.CausalFilter(_sections(spec))
        self._splines = interpolation_matrix(present, spec.channels) if self.interpolated else None
        self._average = steps.reference == "average"
        known = {channel.name: channel for channel in info.channels}
        self.channels = tuple(known.get(name) or Channel(name, name) for name in spec.channels)
        self._new_cleaner = (
            partial(steps.artifacts.build, self.channels, spec.sfreq) if steps.artifacts else None
        )
        self.cleaner = self._new_cleaner() if self._new_cleaner else None
        # In this continuous stretch: the samples that any cleaner has had, and those before the present one.
        self._given = self._earlier = 0
        self.watcher: Watcher | None = None
        self._channels = spec.channels
        self.delays_s = design_delays_s(spec, info.sfreq)
        """By how much each step delays a 10 Hz rhythm."""

    def needed(self, n_out: int) -> int:
        """Return how many raw samples must go in for ``n_out`` to have come out."""
        if self.cleaner and n_out > self._earlier:
            n_out = self._earlier + self.cleaner.needed(n_out - self._earlier)
        return self.resampler.needed(n_out)

    def spoilt_by(self, bad: Collection[str]) -> tuple[str, ...]:
        """Return the ``bad`` channels and, if there are any, all interpolated ones, which draw on them."""
        return (*bad, *self.interpolated) if bad else ()

    def __call__(self, picked: Signal, bad: Collection[str] = ()) -> Signal:
        """Return the preprocessed signal for the rows ``picks`` of the source's next samples.

        The ``bad`` channels, and any that are estimated from them, are no part of the reference and become 0.
        """
        signal = self._filter(self.resampler(self.electrodes(picked)))
        if self._splines is not None:
            signal = self._splines @ signal
        if bad:
            good = ~np.isin(self._channels, self.spoilt_by(bad))
            reference = signal[good].mean(axis=0) if self._average and good.any() else 0.0
            signal = np.where(good[:, None], signal - reference, 0.0)
        elif self._average:
            signal = signal - signal.mean(axis=0)
        self._given += signal.shape[1]
        return self._shown(signal, self.cleaner(np.ascontiguousarray(signal))) if self.cleaner else signal

    def flush(self) -> Signal:
        """End a continuous stretch, and return the samples that artifact removal still held."""
        self.electrodes.reset()
        self.resampler.reset()
        self._filter.reset()
        self._given = self._earlier = 0
        return self._held()

    def forget_fit(self) -> Signal:
        """Begin to clean another person's signal, and return the samples that were still held."""
        held, self._earlier = self._held(), self._given
        self.cleaner = self._new_cleaner() if self._new_cleaner else None
        return held

    def _held(self) -> Signal:
        nothing = np.empty((len(self._channels), 0))
        return self._shown(nothing, self.cleaner.flush()) if self.cleaner else nothing

    def _shown(self, before: Signal, after: Signal) -> Signal:
        if self.watcher and self.cleaner:
            self.watcher(before, after, self.cleaner.removed)
        return after
