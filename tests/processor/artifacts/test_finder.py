"""Finding artifacts: known ones put into noise, and real ones beside MNE's annotators."""

import mne
import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.artifacts import agreement, blinks_found, raw_of
from processor.artifacts.finder import ArtifactFinder
from processor.dsp.filters import CausalFilter, butterworth
from processor.quality.share import clean_share
from streamer.annotations import Annotation, Annotations
from streamer.montage.positions import position
from streamer.readers import open_recording
from streamer.source import Channel
from tests.signals import ArrayRecording

NAMES = "Fp1", "Fp2", "F7", "F3", "F4", "F8", "T3", "C3", "C4", "T4", "P3", "P4", "O1", "O2"
SFREQ = 256
TIMES = np.arange(30 * SFREQ) / SFREQ
TRUTH = [("blink", 6.2, ""), ("eye_movement", 12.6, ""), ("muscle", 18.5, ""), ("pop", 24.2, "P3")]


def spoilt():
    """Return noise with each kind of artifact in it once, at the times of TRUTH."""
    noise = np.random.default_rng(0).normal(size=(2, len(NAMES), len(TIMES)))
    signal = 25 * CausalFilter(butterworth(1, 20, SFREQ, 2))(noise[0])
    places = np.array([position(name) for name in NAMES])
    near = np.exp(-2 * np.linalg.norm(places - (0, 1, -0.2), axis=1))
    signal += 600 * np.outer(near, np.exp(-0.5 * ((TIMES - 6.2) / 0.07) ** 2))
    signal += 900 * np.outer(near * places[:, 0], np.exp(-(((TIMES - 12.4) / 0.3) ** 6)))
    signal[[6, 9]] += 50 * noise[1, :2] * (abs(TIMES - 18.5) < 0.5)
    signal[NAMES.index("P3")] += 400 * np.exp(-abs(TIMES - 24.1) / 0.2) * (TIMES >= 24.1)
    return signal


SIGNAL = spoilt()


def found_in(pieces, names=NAMES):
    finder = ArtifactFinder([Channel(name, name) for name in names], SFREQ)
    return list({(a.text, a.onset_s): a for piece in pieces for a in finder.push(piece)}.values())


def at_the_truth(found):
    return [
        kind
        for kind, t, channel in TRUTH
        for a in found
        if (a.text, a.channel) == (kind, channel) and a.onset_s <= t <= a.onset_s + a.duration_s < t + 2
    ]


@pytest.mark.parametrize("gain", [1e-6, 1, 15])
def test_each_kind_is_found_once_where_it_was_put_at_any_gain(gain):
    found = found_in([gain * SIGNAL + 5000 * gain])
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(found), type=list[Annotation]) == found
    assert at_the_truth(found) == [each.text for each in found] == [kind for kind, _, _ in TRUTH]


@given(cuts=st.lists(st.integers(0, len(TIMES)), max_size=20).map(sorted))
def test_findings_do_not_depend_on_the_cuts(cuts):
    assert found_in(np.split(SIGNAL, cuts, axis=1)) == found_in([SIGNAL])


def test_a_montage_shows_what_it_can():
    assert "blink" in at_the_truth(found_in([SIGNAL[[6, 0, 1, 9]]], ["TP9", "AF7", "AF8", "TP10"]))
    pairs = [(0, 3), (3, 7), (7, 10), (10, 12), (1, 4), (4, 8), (8, 11), (11, 13)]
    bipolar = np.array([SIGNAL[a] - SIGNAL[b] for a, b in pairs])
    assert "blink" in at_the_truth(found_in([bipolar], [f"{NAMES[a]}-{NAMES[b]}" for a, b in pairs]))
    kinds = {each.text for each in found_in([SIGNAL], [f"x{n}" for n in range(len(NAMES))])}
    assert kinds == {"muscle", "pop"}


def test_muscle_and_pops_lie_where_mne_annotates_them():
    raw = raw_of(ArrayRecording(SIGNAL, SFREQ, NAMES))
    quiet = {"verbose": "error"}
    temples = raw.copy().pick(["T3", "T4"])
    muscle = mne.preprocessing.annotate_muscle_zscore(temples, 4, "eeg", filter_freq=(30, 100), **quiet)[0]
    jumps = mne.preprocessing.annotate_amplitude(raw, peak=350e-6, min_duration=1 / SFREQ, **quiet)[0]
    ours = {each.text: each for each in found_in([SIGNAL])}
    for kind, theirs in ("muscle", muscle[muscle.duration.argmax()]), ("pop", jumps[-1]):
        assert ours[kind].onset_s == pytest.approx(theirs["onset"], abs=0.5)


def test_real_blinks_agree_with_mne_and_closed_eyes_have_few(data):
    with mne.use_log_level("error"):
        rows = np.array([agreement(open_recording(data / f"raw-rest/HS{n}EO.edf")) for n in (2, 3, 4, 6)])
    assert np.average(rows[:, 2], weights=rows[:, 0]) >= 0.85
    assert np.average(rows[:, 3], weights=rows[:, 1]) >= 0.85
    assert len(blinks_found(open_recording(data / "raw-rest/HS3EC.edf"))) <= 2


def test_the_clean_share_counts_each_spoilt_second_once_and_for_its_subject():
    log = [
        Annotation("artifact", 1.0, "blink", 2.0),
        Annotation("artifact", 2.0, "muscle", 2.0),
        Annotation("fault", 5.0, "flat", 3.0, "O1"),
        Annotation("fault", 7.0, "flat", 2.0, "O2"),
        Annotation("new_subject", 10.0, "B"),
        Annotation("marker", 15.0, "BAD_cough", 1.0),
        Annotation("artifact", 12.0, "blink", 0.5),
    ]
    (annotations := Annotations(log)).end_s = 20.0
    assert clean_share(annotations, 4, 0).text == "60% clean: 1 blink, 1 muscle burst"
    assert clean_share(annotations, 4, 1).text == "85% clean: 1 blink"
