"""The steps that clean one recording, in their order."""

from functools import partial

import mne
import numpy as np
from msgspec import Struct

from eegwatch.cleaning import components
from eegwatch.cleaning.blinks import HALF_S, Blinks, find_blinks, near_eyes, still_visible
from eegwatch.cleaning.channels import find_bad_channels
from eegwatch.cleaning.fif import eeg_raw
from eegwatch.cleaning.spectra import mains_hz, spectrum
from eegwatch.cleaning.stretches import MARGIN_S, find_bad_stretches, gross_artifacts, widened
from eegwatch.cleaning.whole_recording import WholeRecording, WorkingCopy, as_markers, covered
from streamer.errors import InputError
from streamer.source import Marker, Mask, Signal

FEWEST_TO_INTERPOLATE, MOST_INTERPOLATED = 8, 0.25


class Cleaning(Struct, kw_only=True):
    """One recording's cleaned signal, with what was found on the way."""

    whole: WholeRecording
    eeg: Signal
    before: WorkingCopy
    after: Signal
    """The working copy's EEG, cleaned in the same way."""
    good: Mask
    bad_channels: dict[int, str]
    interpolated: list[int]
    blinks: Blinks | None
    decomposition: components.Decomposition
    no_ica: str | None
    """Why no ICA was fitted."""
    mains_hz: list[float]
    stretches: list[Marker]
    """The bad stretches that were found, beside the recording's own."""

    @property
    def bad_markers(self) -> list[Marker]:
        own = (marker for marker in self.whole.markers if marker.is_bad)
        return [*self.whole.gaps, *own, *self.stretches]

    @property
    def usable(self) -> Mask:
        """The working copy's samples that are under no bad annotation."""
        return ~covered(self.bad_markers, self.after.shape[1], self.before.sfreq)


def clean(whole: WholeRecording) -> Cleaning:
    """Find bad channels, remove components and mains, mark what is still spoilt, and interpolate."""
    sfreq, copy = whole.info.sfreq, whole.working_copy()
    bad = find_bad_channels(whole, copy)
    good = np.array([row not in bad for row in range(len(whole.eeg))])
    if not good.any():
        reasons = " or ".join(sorted(set(bad.values())))
        raise InputError(f"Every channel of {whole.info.name} is bad ({reasons}). Check the recording.")
    known = as_markers(widened(whole.missing[good].any(axis=0), sfreq, MARGIN_S), sfreq, "BAD_missing")
    known += as_markers(np.asarray(whole.marked[good].any(axis=0)), sfreq, "BAD_channel")
    copy.valid &= ~covered(known, len(copy.valid), copy.sfreq)
    fitted = copy.valid & ~gross_artifacts(copy, copy.eeg[good], near_eyes(copy.places)[good])
    blinks = find_blinks(copy, good)
    no_ica = _why_no_ica(copy.eeg[good][:, fitted], copy.sfreq)
    found = components.Decomposition(0, []) if no_ica else components.decompose(copy, good, fitted, blinks)

    eeg, after = whole.eeg.copy(), copy.eeg.copy()
    for artifact in found.artifacts:
        course = whole.between_gaps(_centred, artifact.unmixing[None] @ whole.eeg[good])
        eeg[good] -= np.outer(artifact.pattern, course)
        after[good] -= np.outer(artifact.pattern, artifact.unmixing @ copy.eeg[good])
    valid = np.repeat(fitted, copy.step)[: eeg.shape[1]]
    if lines := mains_hz(*spectrum(eeg[good], valid, sfreq, median=True)):
        eeg -= whole.between_gaps(partial(_hum, sfreq=sfreq, lines=lines), eeg)

    masks = find_bad_stretches(copy, copy.eeg[good], after[good])
    if blinks is not None:
        is_removed = any(artifact.kind != "muscle" for artifact in found.artifacts)
        left = np.zeros_like(copy.valid)
        left[still_visible(blinks, after, copy) if is_removed else blinks.peaks] = True
        masks["BAD_blink"] = widened(left, copy.sfreq, HALF_S)
    stretches = [marker for text, mask in masks.items() for marker in as_markers(mask, copy.sfreq, text)]

    placed = np.isfinite(whole.places).all(axis=1)
    can_interpolate = (good & placed).sum() >= FEWEST_TO_INTERPOLATE and (~good).mean() <= MOST_INTERPOLATED
    interpolated = [row for row in bad if placed[row] and can_interpolate]
    for data in (eeg, after) if interpolated else ():
        data[interpolated] = _interpolated(whole, data, interpolated, placed)
    return Cleaning(
        whole=whole,
        eeg=eeg,
        before=copy,
        after=after,
        good=good,
        bad_channels=bad,
        interpolated=interpolated,
        blinks=blinks,
        decomposition=found,
        no_ica=no_ica,
        mains_hz=lines,
        stretches=[*known, *stretches],
    )


def _why_no_ica(eeg: Signal, sfreq: float) -> str | None:
    if eeg.shape[1] < components.SHORTEST_S * sfreq:
        return f"it has under {components.SHORTEST_S} s of usable signal"
    if components.rank(eeg) < components.FEWEST_CHANNELS:
        return f"it has fewer than {components.FEWEST_CHANNELS} good, independent channels"
    return None


def _centred(data: Signal) -> Signal:
    return np.asarray(data - data.mean(axis=1, keepdims=True))


def _hum(data: Signal, sfreq: float, lines: list[float]) -> Signal:
    centred = _centred(data)
    return np.asarray(centred - mne.filter.notch_filter(centred, sfreq, lines, notch_widths=1.0))


def _interpolated(whole: WholeRecording, data: Signal, rows: list[int], placed: Mask) -> Signal:
    raw = eeg_raw(whole, data)
    raw.info["bads"] = [raw.ch_names[row] for row in rows]
    unplaced = [name for name, is_placed in zip(raw.ch_names, placed, strict=True) if not is_placed]
    raw.interpolate_bads(origin=(0.0, 0.0, 0.0), exclude=unplaced)
    return np.asarray(1e6 * raw.get_data(rows))
