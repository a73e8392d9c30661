"""The cleaning in the words of a paper's methods, with the limits that the code uses."""

from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from dashboard.reports.cleaning_result import CleanedRecording
from eegwatch.cleaning import blinks, channels, components, spectra, steps, stretches
from eegwatch.cleaning.whole_recording import HIGH_HZ, LOW_HZ


def methods(results: Sequence[CleanedRecording]) -> list[str]:
    """Return the paragraphs: how the cleaning works, and what it did to these recordings."""
    paragraphs = [
        f"Recordings were cleaned with eegwatch {version('eegwatch')} and MNE-Python {version('mne')}. "
        f"Artifacts were looked for in a copy filtered from {LOW_HZ:g} to {HIGH_HZ:g} Hz (zero-phase FIR; "
        "at most 0.4 of the sampling rate). The cleaned signal keeps its reference, rate and bandwidth. "
        f"Where mains at 50 or 60 Hz or a harmonic had over {spectra.MAINS:g} times the power beside it, "
        "a notch 1 Hz wide removed it.",
        f"A channel was bad if it had been marked so for over {channels.MARKED_SHARE:.0%} of the time, "
        f"or if for over {channels.SHARE:.0%} of the time it was "
        f"missing, under {channels.FLAT:.0%} of the median channel's amplitude, or over {channels.LOUD:g} "
        f"times that amplitude above {stretches.MUSCLE_HZ:g} Hz or, away from the eyes, below "
        f"{stretches.SLOW_HZ:g} Hz. With "
        f"{channels.FEWEST_TO_CORRELATE} channels or more, it was also bad if its best correlation with "
        f"another was typically under {channels.LEAST_CORRELATION:g}. Bad channels took no part in the ICA. "
        "They were then interpolated by spherical splines, if they had positions and were at most "
        f"{steps.MOST_INTERPOLATED:.0%} of all.",
        f"Extended Infomax ICA was fitted with Picard {version('python-picard')} (seed {components.SEED}) to "
        "the filtered copy without its marked and grossly spoilt stretches, with as many components as its "
        f"rank and length allowed, up to {components.MOST_COMPONENTS}. Blinks were peaks below 10 Hz at the "
        f"foremost electrodes, over {blinks.HEIGHT:g} times the usual standard deviation. A component was "
        f"removed if it was frontal and held over {components.BLINK_SHARE:.0%} of the mean blink; if it "
        f"correlated with an EOG channel above {components.EOG_CORRELATION:g}; if it was largest beside the "
        f"eyes and had over {components.SLOW_SHARE:.0%} of its power below 5 Hz; or, as muscle, if it was "
        f"focal and its log-log spectral slope above 7 Hz exceeded {components.MUSCLE_SLOPE:g} "
        f"(at most {components.MOST_MUSCLE:.0%} of the components).",
        f"Stretches were then annotated as bad, with a margin of {stretches.MARGIN_S:g} s, where a channel's "
        f"RMS over {stretches.WINDOW_S:g} s was over {stretches.SLOW:g} times its usual level below "
        f"{stretches.SLOW_HZ:g} Hz, over {stretches.MUSCLE:g} times that level above "
        f"{stretches.MUSCLE_HZ:g} Hz, or flat, where a blink was left, and where a channel was missing "
        "or marked for a while. Stretches that had been marked by eye stayed bad. No sample was cut out.",
    ]
    if written := [each for each in results if each.file]:
        removed = _spread([len(each.removed) for each in written])
        interpolated = _spread([sum(bad.interpolated for bad in each.bad_channels) for each in written])
        clean = _spread([round(100 * (each.clean_s or 0) / (each.duration_s or 1)) for each in written], "%")
        paragraphs.append(
            f"Per recording (n = {len(written)}), the median number of components removed was {removed}, "
            f"that of channels interpolated {interpolated}, and the median share of clean signal {clean}."
        )
    return paragraphs


def _spread(values: Sequence[int], unit: str = "") -> str:
    return f"{np.median(values):g}{unit} (range {min(values)} to {max(values)}{unit})"
