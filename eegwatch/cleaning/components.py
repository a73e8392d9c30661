"""Fit MNE's ICA, and choose the components that come from the eyes and from muscle."""

from typing import Literal

import mne
import numpy as np
from msgspec import Struct

from eegwatch.cleaning.blinks import Blinks, mean_blink, near_eyes
from eegwatch.cleaning.spectra import band_power, spectrum
from eegwatch.cleaning.whole_recording import LOW_HZ, WorkingCopy
from streamer.source import Floats, Mask

FEWEST_CHANNELS, SHORTEST_S, MOST_COMPONENTS, SEED = 8, 20, 30, 0
EOG_CORRELATION, BLINK_SHARE, SLOW_SHARE, MUSCLE_SLOPE = 0.6, 0.03, 0.6, -0.2
MOST_MUSCLE = 1 / 3
"""Of the components."""
_SAMPLES_PER_WEIGHT, _MOST_SAMPLES, _ITERATIONS = 10, 80_000, 200


class Component(Struct, frozen=True):
    """One ICA component that is an artifact, with the reason for taking it as one."""

    number: int
    kind: Literal["blink", "eye movement", "muscle"]
    reason: str
    unmixing: Floats
    """What makes its time course of the good channels."""
    pattern: Floats
    """What each good channel has of it."""


class Decomposition(Struct, frozen=True):
    """How many components ICA found, and which of them are artifacts."""

    n_components: int
    artifacts: list[Component]


def decompose(copy: WorkingCopy, good: Mask, fitted: Mask, blinks: Blinks | None) -> Decomposition:
    """Fit to the ``good`` channels over the ``fitted`` samples, and judge every component."""
    eeg, places = copy.eeg[good], copy.places[good]
    unmixing, patterns = _fit(eeg[:, fitted], copy.sfreq)
    sources = unmixing @ eeg
    freqs, power = spectrum(sources, fitted, copy.sfreq)
    slow = band_power(freqs, power, LOW_HZ, 5) / band_power(freqs, power, LOW_HZ, copy.top_hz)
    fast = (freqs >= 7) & (freqs <= copy.top_hz - 3)
    slopes = np.polyfit(np.log10(freqs[fast]), np.log10(power[:, fast]).T, 1)[0]
    of_blink = _shares_of_blink(copy, good, fitted, blinks, sources, patterns)
    with_eog = _correlations(copy, fitted, sources)
    front, artifacts = near_eyes(places), []
    for number, pattern in enumerate(patterns):
        # Measured from the median channel, a map is the same in any reference.
        sizes = np.abs(pattern - np.median(pattern))
        is_frontal = front.any() and sizes[front].max() > 2 * sizes[~(places[:, 1] > 0)].max(initial=0)
        tops = np.argsort(-sizes)[:2]
        # One electrode that drifts is alone on its map, and frontal theta lies higher on the head.
        is_ocular = is_frontal and front[tops].all() and places[tops[0], 2] < 0.5
        is_ocular = is_ocular and sizes[tops[1]] > 0.5 * sizes[tops[0]]
        is_focal = np.sort(sizes**2)[-max(len(sizes) // 8, 2) :].sum() > 0.6 * (sizes**2).sum()
        kind: Literal["blink", "eye movement", "muscle"]
        if front[tops[0]] and of_blink[number] > (BLINK_SHARE if is_frontal else 0.5):
            kind, reason = "blink", f"holds {of_blink[number]:.0%} of the mean blink"
        elif with_eog[number] > EOG_CORRELATION and slow[number] > SLOW_SHARE / 2:
            kind, reason = "eye movement", f"follows the EOG (r = {with_eog[number]:.2f})"
        elif is_ocular and slow[number] > SLOW_SHARE:
            kind, reason = "eye movement", f"frontal, with {slow[number]:.0%} of its power below 5 Hz"
        elif is_focal and slopes[number] > MUSCLE_SLOPE and copy.top_hz >= 35:
            kind, reason = "muscle", f"focal, with a spectral slope of {slopes[number]:.2f}"
        else:
            continue
        artifacts.append(Component(number, kind, reason, unmixing[number], pattern))
    # Where the EEG is faint, an amplifier's own noise makes every channel look like muscle.
    muscles = sorted((each for each in artifacts if each.kind == "muscle"), key=lambda c: -slopes[c.number])
    spared = {each.number for each in muscles[int(MOST_MUSCLE * len(patterns)) :]}
    return Decomposition(len(patterns), [each for each in artifacts if each.number not in spared])


def rank(eeg: Floats) -> int:
    """Count the independent channels. An average reference or an earlier cleaning leaves fewer than all."""
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(eeg)))
    return int((variances > 1e-6 * variances[-1]).sum())


def _fit(eeg: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """Return the unmixing rows and the patterns, each (components, channels), in the unit of ``eeg``."""
    count = min(rank(eeg), MOST_COMPONENTS, int(np.sqrt(eeg.shape[1] / _SAMPLES_PER_WEIGHT)))
    ica = mne.preprocessing.ICA(
        count,
        method="picard",
        fit_params={"ortho": False, "extended": True, "tol": 1e-4},
        max_iter=_ITERATIONS,
        random_state=SEED,
    )
    raw = mne.io.RawArray(eeg * 1e-6, mne.create_info(len(eeg), sfreq, "eeg"))
    ica.fit(raw, decim=-(-eeg.shape[1] // _MOST_SAMPLES))
    scale_uv = 1e6 * ica.pre_whitener_.T
    return ica.unmixing_matrix_ @ ica.pca_components_[:count] / scale_uv, ica.get_components().T * scale_uv


def _shares_of_blink(
    copy: WorkingCopy, good: Mask, fitted: Mask, blinks: Blinks | None, sources: Floats, patterns: Floats
) -> Floats:
    """Return how much of the mean blink each component holds."""
    mean = None if blinks is None else mean_blink(blinks.peaks[fitted[blinks.peaks]], sources, copy.sfreq)
    if blinks is None or mean is None or not blinks.weights.any():
        return np.zeros(len(sources))
    parts = (patterns @ blinks.weights[good])[:, None] * mean
    total = parts.sum(axis=0)
    return np.asarray(parts @ total / (total @ total))


def _correlations(copy: WorkingCopy, fitted: Mask, sources: Floats) -> Floats:
    """Return each component's largest correlation with an EOG channel, below 10 Hz."""
    if not len(copy.eog):
        return np.zeros(len(sources))
    both = np.asarray(np.corrcoef(copy.band(np.vstack([sources, copy.eog]), None, 10)[:, fitted]))
    return np.asarray(np.abs(np.nan_to_num(both[: len(sources), len(sources) :])).max(axis=1))
