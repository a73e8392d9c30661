"""What cleaning finds and removes, in simulated signal whose artifacts are known."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest
from scipy.signal import welch

from eegwatch.cleaning.spectra import spectrum, steady_peak
from eegwatch.cleaning.steps import clean
from eegwatch.cleaning.whole_recording import WholeRecording, covered
from streamer.errors import InputError
from streamer.simulator import SimulatedSubject
from streamer.simulator.blinks import BlinkingSubject
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

SECONDS = 40
SUBJECT = BlinkingSubject(SimulatedSubject("healthy", 0, SECONDS), seed=0)
NAMES = list(SUBJECT.info.ch_names)
LID = np.hstack([SUBJECT.lid(second) for second in range(SECONDS)])
BLINKS = np.flatnonzero((LID[1:-1] > LID[:-2]) & (LID[1:-1] >= LID[2:])) + 1
TIMES_S = np.arange(SECONDS * SFREQ) / SFREQ


@cache
def _blinking():
    return np.hstack([block.data for block in SUBJECT.blocks()])


def blinking(names=NAMES):
    return _blinking()[[NAMES.index(name) for name in names]]


def cleaned(data, names=NAMES):
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        return clean(WholeRecording(ArrayRecording(data, SFREQ, names)))


def under(done, text):
    return covered([m for m in done.stretches if m.text == text], len(TIMES_S), SFREQ)


def band_power(data, low_hz, high_hz):
    freqs, power = welch(data, SFREQ, nperseg=2 * SFREQ)
    return power[..., (freqs >= low_hz) & (freqs <= high_hz)].sum(axis=-1)


def test_blinks_are_counted_and_removed_in_a_wrong_unit_and_alpha_stays():
    scale = 20
    done, truth = cleaned(scale * blinking()), simulate(SECONDS)
    assert len(done.blinks.peaks) == len(BLINKS) > 5
    assert np.abs(done.blinks.peaks - BLINKS).max() < 0.1 * SFREQ
    assert [each.kind for each in done.decomposition.artifacts] == ["blink"]
    assert not done.bad_channels
    assert abs(done.eeg[0, BLINKS].mean() - done.eeg[0].mean()) < 0.1 * scale * blinking()[0, BLINKS].mean()
    assert band_power(done.eeg[-5:] / scale, 8, 13) == pytest.approx(band_power(truth[-5:], 8, 13), rel=0.1)


def test_signal_with_no_artifact_is_left_as_it_is():
    done = cleaned(data := simulate(SECONDS), CH_NAMES)
    np.testing.assert_array_equal(done.eeg, data)
    assert (done.stretches, len(done.blinks.peaks)) == ([], 0)


def test_bad_channels_are_named_and_interpolated():
    data, rows = blinking(), [NAMES.index(name) for name in ("C3", "Pz", "P4")]
    noise = np.random.default_rng(0).normal(0, data.std(), len(TIMES_S))
    data[rows] = [np.full(len(noise), 7.0), 10 * noise, np.full(len(noise), np.nan)]
    done = cleaned(data)
    assert done.bad_channels == dict(zip(rows, ("flat", "noisy", "missing"), strict=True))
    assert done.interpolated == rows
    for row in rows:
        assert np.corrcoef(done.eeg[row], simulate(SECONDS)[row - 2])[0, 1] > 0.7


def test_muscle_mains_and_spoilt_stretches_are_told_apart():
    data, random = blinking(), np.random.default_rng(1)
    spread, tense = data[2:].std(), np.sin(2 * np.pi * TIMES_S / 8) > 0.8
    data[NAMES.index("T3")] += 2 * spread * tense * np.diff(random.standard_normal(len(TIMES_S) + 1))
    data += 0.3 * spread * np.sin(2 * np.pi * 50 * TIMES_S)
    data[-1, 10 * SFREQ : 11 * SFREQ] += 40 * spread * np.hanning(SFREQ)
    data[2:, 20 * SFREQ : 21 * SFREQ] += 6 * spread * random.standard_normal((len(data) - 2, SFREQ))
    data[5, 30 * SFREQ : 31 * SFREQ] = np.nan
    done = cleaned(data)
    [muscle] = [each for each in done.decomposition.artifacts if each.kind == "muscle"]
    assert NAMES[np.abs(muscle.pattern).argmax()] == "T3"
    assert done.mains_hz == [50]
    before, after = (band_power(eeg[3, : 18 * SFREQ], 49.5, 50.5) for eeg in (data, done.eeg))
    assert after < 0.05 * before
    for text, second in ("BAD_amplitude", 10), ("BAD_muscle", 20), ("BAD_missing", 30):
        assert under(done, text)[second * SFREQ : (second + 1) * SFREQ].all()
    assert done.usable.mean() > 0.7


@pytest.mark.parametrize("names", [["Fp1"], ["Fp1", "Fp2", "O1", "O2"]])
def test_too_few_channels_for_ica_have_their_blinks_marked(names):
    done = cleaned(blinking(names), names)
    assert "fewer than 8" in done.no_ica
    assert under(done, "BAD_blink")[BLINKS].all()
    np.testing.assert_array_equal(done.eeg, blinking(names))


def test_a_blink_in_every_second_does_not_pass_for_the_usual_signal():
    data, one = simulate(SECONDS)[:2], np.pad(np.hanning(SFREQ // 4), 3 * SFREQ // 8)
    done = cleaned(data + 10 * data.std() * np.tile(one, SECONDS), ["Fp1", "Fp2"])
    assert len(done.blinks.peaks) == pytest.approx(SECONDS, abs=2)


def test_an_eog_shows_the_blinks_where_no_site_is_known():
    names = [f"E{number}" for number in range(len(NAMES))]
    assert cleaned(blinking()[:4], names[:4]).blinks is None
    eog = -10 * LID + np.random.default_rng(0).normal(0, 0.5, len(LID))
    done = cleaned(np.vstack([blinking(), eog]), [*names, "VEOG"])
    assert len(done.blinks.peaks) == len(BLINKS)
    assert ["EOG" in each.reason for each in done.decomposition.artifacts] == [True]


def test_noise_alone_is_not_all_removed_as_muscle():
    data = np.random.default_rng(0).laplace(0, 10, (9, len(TIMES_S)))
    assert len(cleaned(data, CH_NAMES[:9]).decomposition.artifacts) == 3


def test_an_average_reference_costs_one_component():
    done = cleaned(blinking() - blinking().mean(axis=0))
    assert done.decomposition.n_components == len(NAMES) - 1
    assert [each.kind for each in done.decomposition.artifacts] == ["blink"]


@pytest.mark.parametrize(("hz", "expected"), [(5, 5), (10, None)])
def test_a_steady_peak_is_an_artifact_unless_it_may_be_alpha(hz, expected):
    data = simulate(SECONDS)
    data += data.std() * np.sin(2 * np.pi * hz * TIMES_S)
    peak = steady_peak(*spectrum(data, np.ones(len(TIMES_S), bool), SFREQ, median=True), 45)
    assert (peak and peak[0]) == expected


@pytest.mark.parametrize(
    ("data", "words"), [(np.ones((2, 10 * SFREQ)), "Every channel.*flat"), (np.eye(2, SFREQ), "lasts 1.0 s")]
)
def test_what_cannot_be_cleaned_is_refused(data, words):
    with pytest.raises(InputError, match=words):
        cleaned(data, ["O1", "O2"])
