"""Write a cleaned recording as FIF, with its times, events, auxiliary channels and positions."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegwatch.cleaning.whole_recording import WholeRecording
from streamer.drafts import draft_in
from streamer.errors import InputError
from streamer.montage.spelling import own_names, rename_sites
from streamer.readers.joins import JOIN
from streamer.readers.recording import UNKNOWN_GAP_S
from streamer.source import Marker, Signal, SourceInfo

SIGNATURE = "Cleaned by eegwatch."
_HEAD_RADIUS_M = 0.095


def channel_names(info: SourceInfo) -> list[str]:
    """Return the EEG channels' plain names, with T7 or T3 as the source has it."""
    return [rename_sites(channel.name, own_names([channel])) for channel in info.channels]


def eeg_raw(whole: WholeRecording, eeg: Signal) -> Any:
    """Return (channels, samples) of EEG in microvolts as MNE's Raw, with the recording's positions."""
    return mne.io.RawArray(1e-6 * eeg, _info(whole, auxiliary=False))


def write_fif(
    whole: WholeRecording, eeg: Signal, stretches: Sequence[Marker], bads: Sequence[int], path: Path
) -> None:
    """Write the file, which appears only once it is whole. ``bads`` are the rows that are still bad."""
    info, sfreq = _info(whole, auxiliary=True), whole.info.sfreq
    info["bads"] = [info.ch_names[row] for row in bads]
    info["description"] = "simulated\n" * whole.info.simulated + SIGNATURE
    if whole.info.started:
        started = datetime.fromisoformat(whole.info.started).replace(tzinfo=UTC)
        # FIF counts seconds in 32 bits.
        info.set_meas_date(started if abs(started.timestamp()) < 2**31 else None)
    scales = [1e-6] * len(eeg) + [1e-6 if each.unit == "uV" else 1.0 for each in whole.info.auxiliary]
    data = np.vstack([eeg, whole.auxiliary]) * np.array(scales)[:, None]
    data, markers = _with_joins_closed(data, [*whole.markers, *stretches], whole.gaps, sfreq)
    raw = mne.io.RawArray(data, info, first_samp=max(round(whole.start_s * sfreq), 0))
    onsets_s = [min(m.onset_s, raw.times[-1]) if m.duration_s else max(m.onset_s, 0.0) for m in markers]
    raw.set_annotations(mne.Annotations(onsets_s, [m.duration_s for m in markers], [m.text for m in markers]))
    try:
        with draft_in(path.parent) as draft:
            draft.mkdir()
            # Over 2 GB there are further parts, which the first one names.
            for part in reversed(raw.save(draft / path.name)):
                Path(part).replace(path.with_name(Path(part).name))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another --out.") from error


def was_cleaned(path: Path) -> bool:
    """Tell whether a file is one that :func:`write_fif` wrote."""
    try:
        return (mne.io.read_info(path, verbose="error")["description"] or "").endswith(SIGNATURE)
    except Exception:
        return False


def _info(whole: WholeRecording, *, auxiliary: bool) -> Any:
    names, others = channel_names(whole.info), whole.info.auxiliary * auxiliary
    kinds = ["eeg"] * len(names) + [each.kind.replace("trigger", "stim") for each in others]
    info = mne.create_info([*names, *(each.name for each in others)], whole.info.sfreq, kinds)
    places = {n: _HEAD_RADIUS_M * p for n, p in zip(names, whole.places, strict=True) if np.isfinite(p).all()}
    if places:
        left, nose, right = _HEAD_RADIUS_M * np.array([[-1.0, 0, 0], [0, 1, 0], [1, 0, 0]])
        montage = mne.channels.make_dig_montage(places, nose, left, right, coord_frame="head")
        info.set_montage(montage, on_missing="ignore")
    return info


def _with_joins_closed(
    data: Signal, markers: list[Marker], gaps: Sequence[Marker], sfreq: float
) -> tuple[Signal, list[Marker]]:
    """Take out the gaps that our readers put at a join, since they will do so again. Mark the other gaps."""
    for gap in reversed(gaps):
        from_s, to_s = gap.onset_s, gap.onset_s + gap.duration_s
        joins = [m for m in markers if JOIN.fullmatch(m.text) and from_s - 1.5 / sfreq < m.onset_s]
        joins = [m for m in joins if m.onset_s < to_s + 0.5 / sfreq]
        if not joins or abs(gap.duration_s - UNKNOWN_GAP_S) > 1 / sfreq:
            markers = [Marker(m.onset_s, f"BAD_{m.text}") if m in joins else m for m in markers] + [gap]
            continue
        data = np.delete(data, slice(round(from_s * sfreq), round(to_s * sfreq)), axis=1)
        ends_s = np.array([(m.onset_s, m.onset_s + m.duration_s) for m in markers])
        ends_s -= np.clip(ends_s - from_s, 0, gap.duration_s)
        markers = [Marker(a, m.text, b - a) for m, (a, b) in zip(markers, ends_s.tolist(), strict=True)]
    return data, markers
