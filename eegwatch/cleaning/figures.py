"""Choose what the report's figures show of a cleaned recording."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from dashboard.reports.cleaning import BeforeAfter, before_and_after, component_figure
from eegwatch.cleaning.blinks import mean_blink
from eegwatch.cleaning.fif import channel_names
from eegwatch.cleaning.spectra import spectrum
from eegwatch.cleaning.steps import Cleaning
from eegwatch.cleaning.whole_recording import LOW_HZ

_SHOWN_S, _MOST_ROWS, _HIGHEST_HZ = 10, 21, 70


def figures(done: Cleaning) -> Iterator[Figure]:
    """Yield the recording before and after, and then its removed components if it has any."""
    copy, info, usable = done.before, done.whole.info, done.usable
    # From the nose backwards. A dense cap shows its bad channels, and a spread of the others.
    order = np.argsort(-np.nan_to_num(copy.places[:, 1]).round(2), kind="stable").tolist()
    spaced = order[:: -(-len(order) // _MOST_ROWS)]
    rows = [row for row in order if row in (*spaced, *list(done.bad_channels)[:4])]
    size = min(round(_SHOWN_S * copy.sfreq), len(usable))
    removed = np.cumsum(np.abs(copy.eeg - done.after)[done.good].sum(axis=0) * usable)
    first = int(np.argmax(removed[size - 1 :] - removed[: len(removed) - size + 1]))
    shown = slice(first, first + size)
    traces = BeforeAfter(
        np.arange(first, first + size) / copy.sfreq, copy.eeg[rows, shown], done.after[rows, shown]
    )

    valid = np.repeat(usable, copy.step)[: done.eeg.shape[1]]
    (freqs, before), (_, after) = (spectrum(eeg, valid, info.sfreq) for eeg in (done.whole.eeg, done.eeg))
    band = (freqs >= LOW_HZ) & (freqs <= _HIGHEST_HZ)
    spectra = BeforeAfter(freqs[band], before.mean(axis=0)[band], after.mean(axis=0)[band])

    blink, peaks = None, np.zeros(0, np.intp) if done.blinks is None else done.blinks.peaks
    if done.blinks is not None and done.blinks.weights.any():
        both = np.array([done.blinks.weights @ eeg for eeg in (copy.eeg, done.after)])
        if (mean := mean_blink(peaks, both, copy.sfreq)) is not None:
            blink = BeforeAfter(np.linspace(-0.5, 0.5, mean.shape[1]), *mean)
    names = channel_names(info)
    title = f"{'SIMULATED traces' if info.simulated else 'Traces'} at {LOW_HZ:g}-{copy.top_hz:g} Hz"
    title += ", where most was removed" * bool(done.decomposition.artifacts)
    timeline = len(usable) / copy.sfreq, peaks / copy.sfreq, done.bad_markers
    yield before_and_after(title, [names[row] for row in rows], traces, spectra, blink, timeline)

    if artifacts := done.decomposition.artifacts:
        courses = np.array([each.unmixing for each in artifacts]) @ copy.eeg[done.good]
        freqs, power = spectrum(courses, usable, copy.sfreq)
        band = (freqs >= LOW_HZ) & (freqs <= copy.top_hz)
        patterns = np.array([c.pattern * np.sign(c.pattern[np.abs(c.pattern).argmax()]) for c in artifacts])
        channels = [channel for channel, good in zip(info.channels, done.good, strict=True) if good]
        titles = [f"{each.number}: {each.kind}" for each in artifacts]
        yield component_figure(channels, titles, patterns, freqs[band], power[:, band])
