"""Clean one recording into its file, and say what was done and whether the result is usable."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from classifier.cohort.spelling import some
from dashboard.reports.cleaning_result import BadChannel, CleanedRecording, RemovedComponent
from dashboard.reports.figures import inline
from eegwatch.cleaning.fif import channel_names, write_fif
from eegwatch.cleaning.figures import figures
from eegwatch.cleaning.jobs import Job
from eegwatch.cleaning.spectra import band_power, spectrum, steady_peak
from eegwatch.cleaning.steps import Cleaning, clean
from eegwatch.cleaning.whole_recording import WholeRecording, covered
from eegwatch.offline.sources import open_source
from eegwatch.session.subjects import SessionSubject, subjects
from streamer.errors import InputError, printable
from streamer.source import Marker, Overrides

LEAST_CLEAN, LEAST_ALPHA, MOST_BAD_CHANNELS = 0.5, 0.7, 0.2


def clean_into(folder: Path, overrides: Overrides, job: Job) -> CleanedRecording:
    """Clean a job's recording into ``folder``, and return what was done, or else why it failed."""
    try:
        # MNE remarks on short stretches and on components that do not settle, as Gaussian ones never do.
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            recording = open_source(job.path, overrides)
            if isinstance(recording, SessionSubject):
                recording = subjects(recording.session, paused=True)[recording.number - 1]
            done = clean(WholeRecording(recording))
            result = _describe(done, job)
            still_bad = [row for row in done.bad_channels if row not in done.interpolated]
            write_fif(done.whole, done.eeg, done.stretches, still_bad, folder / job.file)
            return result
    except InputError as error:
        reason = str(error)
    except MemoryError:
        reason = f"{job.source} does not fit in memory. Try --jobs 1, or cut it into shorter files."
    except Exception as error:
        # One odd file must not cost a night's run.
        reason = f"{job.source} could not be cleaned ({type(error).__name__}: {error}). Check its signal."
    return CleanedRecording(source=job.source, warnings=(printable(reason),))


def _describe(done: Cleaning, job: Job) -> CleanedRecording:
    whole, names = done.whole, channel_names(done.whole.info)

    def seconds(markers: list[Marker]) -> float:
        return int(covered(markers, done.eeg.shape[1], whole.info.sfreq).sum()) / whole.info.sfreq

    texts = sorted({marker.text for marker in done.bad_markers if marker.duration_s})
    clean_s = done.eeg.shape[1] / whole.info.sfreq - seconds(done.bad_markers)
    alpha_kept, unused = _alpha_kept(done), ", ".join(whole.info.unused)
    return CleanedRecording(
        source=job.source,
        file=job.file,
        simulated=whole.info.simulated,
        sfreq=whole.info.sfreq,
        n_channels=len(names),
        duration_s=whole.duration_s,
        clean_s=clean_s,
        blinks=None if done.blinks is None else len(done.blinks.peaks),
        bad_channels=tuple(
            BadChannel(names[row], reason, row in done.interpolated)
            for row, reason in done.bad_channels.items()
        ),
        n_components=done.decomposition.n_components,
        removed=tuple(RemovedComponent(c.number, c.kind, c.reason) for c in done.decomposition.artifacts),
        bad_s={text: seconds([m for m in done.bad_markers if m.text == text]) for text in texts},
        mains_hz=tuple(done.mains_hz),
        alpha_kept=alpha_kept,
        warnings=tuple(_warnings(done, clean_s / whole.duration_s, alpha_kept)),
        notes=(
            *whole.info.warnings,
            *whole.notes,
            *[f"Channels that are neither EEG nor auxiliary were left out: {unused}."] * bool(unused),
        ),
        figures=tuple(map(inline, figures(done))),
    )


def _alpha_kept(done: Cleaning) -> float:
    behind = done.good & (done.before.places[:, 1] < -0.3)
    rows = behind if behind.any() else done.good
    before, after = (
        band_power(*spectrum(eeg[rows], done.usable, done.before.sfreq, median=True), 8, 13).sum()
        for eeg in (done.before.eeg, done.after)
    )
    return float(after / before)


def _warnings(done: Cleaning, clean_share: float, alpha_kept: float) -> Iterator[str]:
    copy, names = done.before, channel_names(done.whole.info)
    if peak := steady_peak(
        *spectrum(done.after[done.good], done.usable, copy.sfreq, median=True), copy.top_hz
    ):
        yield (
            f"A steady artifact near {peak[0]:.1f} Hz is left, with {peak[1]:.0f} times the power of its "
            "neighbours. Leave the recording out, or avoid that frequency and its harmonics."
        )
    if clean_share < LEAST_CLEAN:
        yield f"Only {clean_share:.0%} of it is clean. Consider leaving it out."
    if np.mean(~done.good) > MOST_BAD_CHANNELS:
        yield f"{len(done.bad_channels)} of its {len(names)} channels are bad. Consider leaving it out."
    if left := [names[row] for row in done.bad_channels if row not in done.interpolated]:
        yield (
            f"{some(left)} could not be interpolated, and {'is' if len(left) == 1 else 'are'} still marked "
            "as bad. Interpolation needs the electrodes' positions and enough good channels."
        )
    if done.no_ica:
        yield f"No ICA was fitted, since {done.no_ica}. Artifacts are only marked."
    if done.blinks is None:
        yield (
            "Blinks could not be looked for, since it has no EOG and no good channel at a frontal site. "
            "If its channels lack their sites' names, give them with --channels."
        )
    if alpha_kept < LEAST_ALPHA:
        yield f"The removed components took {1 - alpha_kept:.0%} of the alpha rhythm. Check their maps."
