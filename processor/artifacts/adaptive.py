"""Adaptive ICA: remove the components that carry the blinks, eye movements and muscle, and keep refitting."""

from collections.abc import Iterator, Sequence

import numpy as np

from processor.artifacts.eyes import EyeSites
from processor.artifacts.finder import ArtifactFinder
from processor.artifacts.ica import Projection
from processor.artifacts.options import MAX_CALIBRATION_VALUES, AdaptiveIcaOptions
from processor.artifacts.unmixing import (
    CalibratedCleaner,
    Components,
    describe_components,
    fit_components,
    spectra,
)
from streamer.source import Channel, Floats, Mask, Signal

EXPLAINED_SHARE, BURST_RATIO = 0.1, 3.0
MUSCLE_HZ, RHYTHM_HZ, FOCAL_SHARE = (25.0, 45.0), (7.0, 20.0), 0.5
HUGE_RATIO = 25.0

_GLANCE_S = 10.0


class AdaptiveIca(CalibratedCleaner):
    """ICA that is refitted as the signal goes on. After the opening it has no delay."""

    def __init__(self, settings: AdaptiveIcaOptions, channels: Sequence[Channel], sfreq: float) -> None:
        count = len(channels)
        self._channels, self._sites, self._projection = channels, EyeSites(channels), Projection(count)
        self._opening = settings.calibration_samples(count, sfreq)
        super().__init__(self._projection, count, self._opening, sfreq)
        self._memory = max(
            min(round(settings.refit_s * sfreq), MAX_CALIBRATION_VALUES // count), self._opening
        )
        self._glance = round(_GLANCE_S * sfreq)
        self._past: list[Signal] = []
        self._seen = self._fitted_at = 0
        self._knows_blinks = False

    def __call__(self, block: Signal) -> Signal:
        released = [block[:, :0]]
        while block.shape[1]:
            room = self._opening - self._seen if self._seen < self._opening else self._glance - self._since
            piece, block = block[:, :room], block[:, room:]
            self._past.append(piece.copy())
            self._seen += piece.shape[1]
            released.append(super().__call__(piece))
            if piece.shape[1] == room:
                self._past = [np.hstack(self._past)[:, -self._memory :]]
                if self._seen == self._opening:
                    self._fitted_at = self._seen
                elif self._is_due():
                    self._fitted_at = self._seen
                    self._try_fit(self._past[0])
        return np.concatenate(released, axis=1)

    @property
    def _since(self) -> int:
        return (self._seen - self._opening) % self._glance

    def _is_due(self) -> bool:
        """Fit each time the signal has doubled or the memory is new, and soon after the first blinks."""
        if self._seen - self._fitted_at >= min(self._fitted_at, self._memory):
            return True
        recent = self._past[0][:, -3 * self._glance :]
        return not self._knows_blinks and bool(self._found(recent)["blink"][-self._glance :].any())

    def _fit(self, signal: Signal) -> None:
        seconds = np.array_split(signal, max(int(signal.shape[1] / self._sfreq), 1), axis=1)
        sizes = np.array([np.ptp(each, axis=1).mean() for each in seconds])
        signal = np.hstack(
            [s for s, size in zip(seconds, sizes, strict=True) if size <= HUGE_RATIO * np.median(sizes)]
        )
        found = self._found(signal)
        if self._knows_blinks and not found["blink"].any():
            return
        components = fit_components(signal)
        sources = components.unmixing @ (signal - signal.mean(axis=1, keepdims=True))
        upward, sideways = self._sites.weights(_working(signal))
        blinks = dict(_carriers(components, sources, upward, found["blink"], "blinks"))
        turns = dict(_carriers(components, sources, sideways, found["eye_movement"], "eye movements"))
        reasons = dict(self._muscles(components, sources)) | turns | blinks
        self._knows_blinks = bool(blinks)
        self._projection.components = [(components.unmixing[k], components.mixing[:, k]) for k in reasons]
        self.removed = describe_components(components, sources, reasons, self._sfreq)

    def _found(self, signal: Signal) -> dict[str, Mask]:
        """Return the samples that hold blinks, and those that hold eye movements."""
        masks = {kind: np.zeros(signal.shape[1], bool) for kind in ("blink", "eye_movement")}
        for each in ArtifactFinder(self._channels, self._sfreq).push(signal, _working(signal)):
            if each.text in masks:
                first = round(each.onset_s * self._sfreq)
                masks[each.text][first : first + round(each.duration_s * self._sfreq)] = True
        return masks

    def _muscles(self, components: Components, sources: Floats) -> Iterator[tuple[int, str]]:
        density, step_hz = spectra(sources, self._sfreq)
        if self._sfreq < 2 * MUSCLE_HZ[1] or len(self._channels) < 8:
            return
        fast, slow = (
            np.median(density[:, round(low / step_hz) : round(high / step_hz)], axis=1)
            for low, high in (MUSCLE_HZ, RHYTHM_HZ)
        )
        squares = np.sort(components.mixing**2, axis=0)
        focal = squares[-max(2, len(squares) // 10) :].sum(axis=0) >= FOCAL_SHARE * squares.sum(axis=0)
        for k in np.flatnonzero((fast > slow) & focal).tolist():
            yield k, f"Muscle: it lies under few electrodes, and its power rises above {MUSCLE_HZ[0]:g} Hz."


def _working(signal: Signal) -> Mask:
    """Return the channels that are not flat for most of the time. One that is left out comes as zeros."""
    steps = np.median(np.abs(np.diff(signal, axis=1)), axis=1)
    return np.asarray(steps > 0.01 * np.median(steps))


def _carriers(
    components: Components, sources: Floats, weights: Floats, during: Mask, what: str
) -> Iterator[tuple[int, str]]:
    """Yield the components that make up a signal of the eyes ``during`` some artifacts, and burst then."""
    if not during.any() or during.all():
        return
    inside, outside = (np.square(sources[:, mask]).mean(axis=1) for mask in (during, ~during))
    parts = (weights @ components.mixing) ** 2 * inside
    shares = parts / (parts.sum() or 1)
    for k in np.flatnonzero((shares >= EXPLAINED_SHARE) & (inside >= BURST_RATIO * outside)).tolist():
        yield k, f"It carries {shares[k]:.0%} of the {what}."
