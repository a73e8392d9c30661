"""Find the channels that are bad throughout. Every limit is relative to the recording's other channels."""

import numpy as np

from eegwatch.cleaning.blinks import near_eyes
from eegwatch.cleaning.stretches import MUSCLE_HZ, SLOW_HZ
from eegwatch.cleaning.whole_recording import WholeRecording, WorkingCopy, windows
from streamer.source import Floats

FLAT, LOUD, LEAST_CORRELATION = 0.05, 5.0, 0.4
SHARE, MARKED_SHARE = 1 / 3, 0.1
"""Of the time. A channel that is found or marked bad for less is left to the bad stretches."""
FEWEST_TO_CORRELATE = 16
"""On a sparser cap, good channels are too far apart to resemble each other."""
_FEWEST_TO_COMPARE = 4


def find_bad_channels(whole: WholeRecording, copy: WorkingCopy) -> dict[int, str]:
    """Return the reason for each bad channel, by its row."""
    bad: dict[int, str] = {}

    def add(rows: object, reason: str) -> None:
        for row in np.flatnonzero(np.asarray(rows)).tolist():
            bad.setdefault(row, reason)

    add(whole.marked.mean(axis=1) > MARKED_SHARE, "marked")
    add(whole.missing.mean(axis=1) > SHARE, "missing")
    size = round(copy.sfreq)
    seconds = windows(copy.eeg, copy.valid, size)
    spread = seconds.std(axis=2)
    # A filter leaves rounding noise of a constant.
    spread[spread < 1e-9 * np.abs(whole.eeg).max(axis=1, keepdims=True)] = 0
    # Padding, in which every channel is flat, says nothing of any one.
    live = spread.max(axis=0) > FLAT * np.quantile(np.median(spread, axis=0), 0.9)
    if not live.any():
        add(np.ones(len(spread)), "flat")
        return bad
    seconds, spread = seconds[:, live], spread[:, live]
    moving = np.median(spread, axis=1) > 0
    usual = np.median(spread[moving if moving.any() else slice(None)], axis=0)
    add((spread <= FLAT * usual).mean(axis=1) > SHARE, "flat")
    good = np.array([row not in bad for row in range(len(spread))])
    if good.sum() < _FEWEST_TO_COMPARE:
        return bad
    # Blinks make good electrodes loud, but not above 20 Hz. Alpha does too, and is left out of both bands.
    for low_hz, high_hz, judged in (None, SLOW_HZ, ~near_eyes(copy.places)), (MUSCLE_HZ, None, good):
        if (low_hz or 0) < copy.top_hz:
            level = windows(copy.band(copy.eeg, low_hz, high_hz), copy.valid, size)[:, live].std(axis=2)
            add(judged & ((level > LOUD * np.median(level[good], axis=0)).mean(axis=1) > SHARE), "noisy")
    if good.sum() >= FEWEST_TO_CORRELATE:
        unlike = np.zeros_like(good)
        unlike[good] = _best_correlation(seconds[good]) < LEAST_CORRELATION
        # An electrode beside the reference is faint and unlike the others, and yet good.
        add(unlike & (np.median(spread, axis=1) > 0.5 * np.median(usual)), "unlike any other")
    return dict(sorted(bad.items()))


def _best_correlation(seconds: Floats) -> Floats:
    """Return the median over the windows of each channel's largest correlation with another."""
    best = []
    for window in seconds.transpose(1, 0, 2)[:: max(seconds.shape[1] // 300, 1)]:
        correlations = np.abs(np.nan_to_num(np.corrcoef(window)))
        np.fill_diagonal(correlations, 0)
        best.append(correlations.max(axis=1))
    return np.asarray(np.median(best, axis=0))
