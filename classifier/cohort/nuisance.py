"""What a recording holds besides the pattern of its EEG: amplitude, mains and out-of-band power."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from processor.features.bands import nominal_hz
from streamer.source import Floats, Recording

SEGMENT_S = 2.0
EEG_HZ = 1.0, 45.0
MAINS_HZ = 50.0, 60.0
OUT_OF_BAND_HZ = 52.0, 100.0


class Nuisance(Struct, frozen=True, eq=False):
    """What a raw recording shows besides its EEG."""

    powers: dict[str, Floats]
    """By confound, each channel's log power. One that lies above the cohort's rate is left out."""
    longest_s: float
    """The longest stretch without a gap."""


def measure_nuisance(recording: Recording, channels: Sequence[str], nyquist_hz: float) -> Nuisance:
    """Sum the spectra of the raw samples, in constant memory."""
    from scipy.signal import periodogram  # Slow to import, and a table of features never needs it.

    sfreq = recording.info.sfreq
    picks = [recording.info.ch_names.index(name) for name in channels]
    length = round(SEGMENT_S * sfreq)
    hz = nominal_hz(np.fft.rfftfreq(length, 1 / sfreq).astype(float))
    total, count = np.zeros((len(picks), len(hz))), 0
    held, stretch, longest = np.empty((len(picks), 0)), 0, 0
    for block in recording.blocks():
        if block.after_gap:
            held, stretch = held[:, :0], 0
        stretch += block.data.shape[1]
        longest = max(longest, stretch)
        held = np.hstack([held, block.data[picks]])
        whole = held.shape[1] // length
        segments = held[:, : whole * length].reshape(len(picks), whole, length)
        segments, held = segments[:, np.isfinite(segments).all(axis=(0, 2))], held[:, whole * length :]
        if segments.size:
            total += periodogram(segments, sfreq, "hann")[1].sum(axis=1)
            count += segments.shape[1]
    mains = np.abs(hz[:, None] - MAINS_HZ).min(axis=1) <= 1
    bands = {
        "amplitude": (EEG_HZ[0] <= hz) & (hz <= EEG_HZ[1]),
        "mains": mains,
        "out_of_band": (OUT_OF_BAND_HZ[0] <= hz) & (hz <= OUT_OF_BAND_HZ[1]) & ~mains,
    }
    lowest_hz = {"amplitude": EEG_HZ[0], "mains": MAINS_HZ[0], "out_of_band": OUT_OF_BAND_HZ[0]}
    powers = {
        name: np.log10(total[:, band & (hz < nyquist_hz)].sum(axis=1) / max(count, 1) / SEGMENT_S + 1e-20)
        for name, band in bands.items()
        if lowest_hz[name] + 1 < nyquist_hz
    }
    return Nuisance(powers, longest / sfreq)
