"""A first look at each of a cohort's recordings, for the checks that come before any feature."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec import Struct

from classifier.cohort.forms import CohortRow
from classifier.cohort.overlaps import Landmarks, find_landmarks
from classifier.cohort.spelling import some
from processor.features.bands import nominal_hz
from streamer.errors import InputError
from streamer.fingerprint import fingerprint
from streamer.progress import ProgressCallback
from streamer.source import Floats, Recording, SourceInfo

SEGMENT_S = 2.0
_SEGMENTS = 150
_BAND_EDGES_HZ = 2, 4, 6, 8, 9, 10, 11, 13, 16, 20, 25, 30
_COUPLING_EDGES_HZ = 4, 8, 13, 30
_MOST_CHANNELS = 32


class Inspection(Struct, frozen=True, kw_only=True, eq=False):
    """What the cohort's checks need to know of one recording."""

    info: SourceInfo
    digest: str
    landmarks: Landmarks
    signature: Floats | None
    """Spectra and coupling between channels, which differ much more between people than between visits."""
    cutoff_hz: float | None
    """The frequency above which the spectrum stays 1,000 times below its level at 15 to 25 Hz."""


def inspect_all(
    name: str,
    entries: Sequence[CohortRow],
    opener: Callable[[Path], Recording],
    report: ProgressCallback | None,
) -> dict[CohortRow, Inspection]:
    """Inspect each recording on the channels that all have, or refuse the cohort if some cannot be read."""
    inspections, looked_at, unreadable = {}, {}, []
    shared: list[str] | None = None
    for done, entry in enumerate(entries, start=1):
        try:
            recording = entry.open(opener)
            own = recording.info.ch_names
            shared = sorted(own if shared is None else set(shared) & set(own))
            looked_at[entry] = shared or sorted(own)
            inspections[entry] = inspect_recording(recording, looked_at[entry])
        except InputError as error:
            unreadable.append(f"{entry.where}: {error}")
        if report is not None:
            report("Checking recordings", done, len(entries))
    if unreadable:
        raise InputError(f"Cohort {name} has recordings that cannot be read.\n" + some(unreadable, "\n"))
    for entry in entries:
        if shared and looked_at[entry] != shared:
            inspections[entry] = inspect_recording(entry.open(opener), shared)
    return inspections


def inspect_recording(recording: Recording, channels: Sequence[str]) -> Inspection:
    """Measure these channels of a recording for the checks. Spectra are of its first five minutes."""
    info = recording.info
    picks = [info.ch_names.index(name) for name in channels]
    spectra = list(_spectra(recording, picks[:: -(-len(picks) // _MOST_CHANNELS)]))
    signature = cutoff_hz = None
    if spectra and info.sfreq >= 2 * _BAND_EDGES_HZ[-1]:
        stack = np.array(spectra)
        hz = np.arange(stack.shape[2], dtype=float) * info.sfreq / round(SEGMENT_S * info.sfreq)
        power = np.median(np.abs(stack) ** 2, axis=(0, 1))
        cutoff_hz = float(hz[power >= power[(hz >= 15) & (hz <= 25)].mean() / 1000][-1])
        signature = _signature(stack, nominal_hz(hz))
    return Inspection(
        info=info,
        digest=info.fingerprint or fingerprint(recording.blocks(), len(info.channels), info.n_samples or 0),
        landmarks=find_landmarks(recording.blocks(), picks, info.sfreq),
        signature=signature,
        cutoff_hz=cutoff_hz,
    )


def _segments(recording: Recording, picks: Sequence[int]) -> Iterator[Floats]:
    """Yield whole, finite (channels, samples) stretches of ``SEGMENT_S``, none across a gap."""
    length = max(round(SEGMENT_S * recording.info.sfreq), 1)
    held = np.empty((len(picks), 0))
    for block in recording.blocks():
        held = np.hstack([held[:, :0] if block.after_gap else held, block.data[picks]])
        while held.shape[1] >= length:
            segment, held = held[:, :length], held[:, length:]
            if np.abs(segment).max(initial=0) < 1e15:
                yield segment


def _spectra(recording: Recording, picks: Sequence[int]) -> Iterator[Floats]:
    """Yield each segment's Fourier coefficients up to 250 Hz, at unit size so that no artifact outweighs."""
    varying = (each for each in _segments(recording, picks) if np.ptp(each, axis=1).any())
    for _, segment in zip(range(_SEGMENTS), varying, strict=False):
        tapered = (segment - segment.mean(axis=1, keepdims=True)) * np.hanning(segment.shape[1])
        yield np.fft.rfft(tapered)[:, : round(250 * SEGMENT_S) + 1] / max(tapered.std(), 1e-30)


def _signature(stack: Floats, hz: Floats) -> Floats:
    def bands(edges: Sequence[int]) -> list[Floats]:
        return [stack[:, :, (hz >= low) & (hz < high)] for low, high in pairwise(edges)]

    if stack.shape[1] > 2:
        stack = stack - stack.mean(axis=1, keepdims=True)
    levels = np.log([np.mean(np.abs(band) ** 2, axis=(0, 2)) + 1e-30 for band in bands(_BAND_EDGES_HZ)])
    parts = [(levels - levels.mean(axis=1, keepdims=True)).ravel(), levels.mean(axis=1) - levels.mean()]
    for band in bands(_COUPLING_EDGES_HZ):
        cross = np.tensordot(band, band.conj(), axes=((0, 2), (0, 2))).real
        size = np.sqrt(np.diag(cross)) + 1e-30
        parts.append((cross / np.outer(size, size))[np.triu_indices(len(cross), 1)])
    return np.concatenate(parts)
