"""The figures of docs/cleaning.md: how well blinks are found live, and what each method of --clean leaves.

usage: python -m benchmarks.artifacts --open FILE... [--closed FILE...] [--out DIR]

With --out, the cleaned signals are written there as FIF, for any other measure.
"""

import argparse
from pathlib import Path

import mne
import numpy as np
from msgspec.structs import replace
from scipy.signal import find_peaks

from eegwatch.offline.cleaned_signal import CleanedSignal
from processor.artifacts.registry import CLEANERS
from processor.monitoring.settings import MonitoringSettings
from processor.offline import analyse
from processor.quality.check import ElectrodeCheck
from streamer.readers import open_recording

FRONT, BACK = ["Fp1", "Fp2"], ["P3", "Pz", "P4", "O1", "O2"]
SLACK_S = 0.1


def as_raw(microvolts, ch_names, sfreq):
    return mne.io.RawArray(microvolts * 1e-6, mne.create_info(list(ch_names), sfreq, "eeg"))


def raw_of(recording):
    samples = np.hstack([block.data for block in recording.blocks()])
    return as_raw(samples, recording.info.ch_names, recording.info.sfreq)


def blinks_found(recording):
    """Return the start and the end of each blink that a live run finds."""
    check, ends = ElectrodeCheck(recording.info), {}
    for block in recording.blocks():
        for each in (each for state in check.push(block) for each in state.artifacts):
            if each.text == "blink":
                ends[each.onset_s] = each.onset_s + each.duration_s
    return np.array(list(ends.items())).reshape(-1, 2)


def agreement(recording):
    """Return MNE's count of blinks, ours, and the share of each that the other has."""
    raw, ours = raw_of(recording), blinks_found(recording)
    theirs = mne.preprocessing.find_eog_events(raw, ch_name=FRONT)[:, :1] / raw.info["sfreq"]
    inside = (theirs >= ours[:, 0] - SLACK_S) & (theirs <= ours[:, 1] + SLACK_S)
    return len(theirs), len(ours), inside.any(axis=1).mean(), inside.any(axis=0).mean()


def cleaned_by(method, recording):
    """Return the cleaned signal, and the share of usable windows."""
    monitoring = MonitoringSettings(clean=method).on(recording.info)
    plain = replace(monitoring, spec=replace(monitoring.spec, families=(), features=None))
    usable = np.mean([frame.usable for frame in analyse(plain, recording)])
    return cleaned_signal(method, recording), usable


def cleaned_signal(method, recording):
    """Return the signal as the features get it, at the recording's rate."""
    info = recording.info
    monitoring = MonitoringSettings(clean=method).on(info)
    signal = CleanedSignal(monitoring, info, recording.annotations)
    signal.advance(recording.blocks())
    signal.finish()
    pieces = signal.between(0, np.inf).after
    rows = [np.frombuffer(piece.data, "<f4").reshape(len(info.channels), -1) for piece in pieces]
    if not rows:
        return None
    return as_raw(np.hstack(rows), info.ch_names, monitoring.spec.sfreq).resample(info.sfreq)


def left_and_kept(before, after):
    """Return the share of the mean blink that is left, and of alpha between blinks at the worst site."""
    before, after = (raw.copy().filter(1, 30).set_eeg_reference() for raw in (before, after))
    second, length = round(before.info["sfreq"]), min(before.n_times, after.n_times)
    eyes = before.copy().filter(1, 10).get_data(FRONT, units="uV")[:, : length - second].mean(axis=0)
    peaks = find_peaks(eyes, height=(50, 600), distance=second / 2)[0]
    peaks = peaks[peaks > second]
    between = np.ones(length, bool)
    between[peaks[:, None] + np.arange(-second // 2, second // 2)] = False
    around = peaks[:, None] + np.arange(-second // 4, second // 4)
    blink = [np.abs(raw.get_data(FRONT).mean(axis=0)[around].mean(axis=0)).max() for raw in (before, after)]
    alpha = [
        np.median(raw.filter(8, 13).get_data(BACK)[:, :length][:, between] ** 2, axis=1)
        for raw in (before, after)
    ]
    return blink[1] / blink[0], (alpha[1] / alpha[0]).min()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--open", nargs="+", type=Path, default=[], help="Raw recordings with open eyes.")
    parser.add_argument("--closed", nargs="+", type=Path, default=[], help="Recordings with no blinks.")
    parser.add_argument("--methods", nargs="*", default=list(CLEANERS))
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    mne.set_log_level("error")
    for path in arguments.open:
        counts = agreement(open_recording(path))
        print("{}: MNE {}, eegwatch {}; found by the other: {:.2f} and {:.2f}".format(path.stem, *counts))
    for path in arguments.closed:
        info = (recording := open_recording(path)).info
        print(f"{path.stem}: {len(blinks_found(recording))} blinks in {info.n_samples / info.sfreq:.0f} s")
    for method in arguments.methods if arguments.open else ():
        rows = []
        for path in arguments.open:
            cleaned, usable = cleaned_by(method, recording := open_recording(path))
            rows.append([*(left_and_kept(raw_of(recording), cleaned) if cleaned else (1, 1)), usable])
            if cleaned and arguments.out:
                cleaned.save(arguments.out / f"{path.stem}_{method}_raw.fif", overwrite=True)
        left, kept, usable = np.transpose(rows)
        print(f"{method}: blink left {np.median(left):.2f} {left.round(2)}, usable {usable.round(2)}")
        print(f"  alpha kept {np.median(kept):.2f} {kept.round(2)}")


if __name__ == "__main__":
    main()
