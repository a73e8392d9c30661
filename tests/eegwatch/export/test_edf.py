import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwatch.export.edf import unique_labels
from eegwatch.export.session import export_signal
from eegwatch.session.subjects import SessionPart
from processor.messages import Event
from streamer.readers import open_recording
from tests.eegwatch.written import NAMES, SFREQ, noise, written


@pytest.mark.parametrize(("suffix", "read"), [("edf", edfio.read_edf), ("bdf", edfio.read_bdf)])
def test_samples_markers_and_auxiliary_channels_keep_their_places(suffix, read, tmp_path):
    first, second = noise(3), noise(2.5, 1) + 40_000
    eog, codes = noise(5.5, 2)[0], np.repeat([0.0, 1, 255, 65535], 176)
    burst = [("marker", 101 + n / 977, f"r\xe9ponse {n}") for n in range(300)]
    events = [*burst, Event(kind="marker", t=106, text="BAD_blink", duration_s=0.5)]
    auxiliary = {("VEOG", "eog", "uV"): eog, ("Trigger", "trigger", ""): codes}
    session = written(tmp_path / "s", [(100, first), (105, second)], events, auxiliary=auxiliary)
    path = tmp_path / f"a.{suffix}"
    assert export_signal(SessionPart(session), path, "P 01") == []
    file = read(path)
    found = np.array([signal.data for signal in file.signals])
    recorded = found[:, np.r_[: 3 * SFREQ, 5 * SFREQ : int(7.5 * SFREQ)]]
    step = 41_000 / (2**16 if suffix == "edf" else 2**24)
    np.testing.assert_allclose(recorded[:-1], np.vstack([np.hstack([first, second]), eog]), atol=step)
    np.testing.assert_allclose(recorded[-1], codes, atol=1e-9)
    assert (found[:, 3 * SFREQ : 5 * SFREQ] == found[:, [3 * SFREQ - 1]]).all()
    assert (file.patient.code, file.labels) == ("P_01", (*NAMES, "VEOG", "Trigger"))
    notes = {
        n["description"]: (n["onset"], n["duration"])
        for n in mne.io.read_raw(path, verbose="error").annotations
    }
    assert [notes[text][0] for *_, text in burst] == pytest.approx([t - 100 for _, t, _ in burst], abs=1e-6)
    assert [notes[f"BAD_{name}"] for name in ("gap", "blink", "padding")] == [(3, 2), (6, 0.5), (7.5, 0.5)]
    assert [channel.kind for channel in open_recording(path).info.auxiliary] == ["eog", "trigger"]


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
@pytest.mark.parametrize(
    ("glitch_uv", "count"), [(5e7, 1), (-1e12, 1), (1e300, 100), (np.inf, 3), (np.nan, 3)]
)
def test_a_glitch_spoils_no_other_sample_and_is_named(suffix, glitch_uv, count, tmp_path):
    data = noise(12)
    data[2, 700 : 700 + count] = glitch_uv
    (note,) = export_signal(
        SessionPart(written(tmp_path / "s", [(0, data)])), path := tmp_path / f"a.{suffix}"
    )
    assert NAMES[2] in note
    errors = mne.io.read_raw(path, verbose="error").get_data(units="uV") - data
    errors[2, 700 : 700 + count] = 0
    assert np.abs(errors).max() < 0.01


def test_channels_that_are_flat_empty_huge_or_coarse_still_make_a_valid_file(tmp_path):
    data = noise(4)
    data[0], data[1], data[2], data[3] = 7.0, np.nan, -1e12 + data[2], data[3] * 1e9
    data[4, ::50] = np.resize([3e4, -3e4], 11)
    export_signal(SessionPart(written(tmp_path / "s", [(0, data)])), tmp_path / "a.edf")
    found = np.array([signal.data for signal in edfio.read_edf(tmp_path / "a.edf").signals])
    np.testing.assert_allclose(found[[0, 1]], np.broadcast_to([[7.0], [0.0]], (2, 512)), atol=1e-3)
    np.testing.assert_allclose(found[2:4], data[2:4], atol=2e6)
    np.testing.assert_allclose(found[4:], data[4:], atol=0.5)


def test_names_that_had_to_change_are_said(tmp_path):
    names = "Cz", "Лоб", "Щиж", "behind the ear at left", "behind the ear at right", "ch2"
    (note,) = export_signal(
        SessionPart(written(tmp_path / "s", [(0, noise(1))], names=names)), tmp_path / "a.edf"
    )
    labels = edfio.read_edf(tmp_path / "a.edf").labels
    assert (len(set(labels)), labels[0], labels[-1]) == (6, "Cz", "ch2")
    assert all(f"{name} is {label}" in note for name, label in zip(names[1:5], labels[1:5], strict=True))


@given(st.lists(st.text(max_size=20) | st.sampled_from(["ch1", "ch2", "EDF Annotations"]), unique=True))
def test_labels_always_differ_and_fit(names):
    labels = unique_labels(names)
    assert len({label.strip() for label in labels} - {"EDF Annotations", ""}) == len(names)
    assert all(label.isascii() and label.isprintable() and len(label) <= 16 for label in labels)


def test_a_long_gap_takes_no_more_memory_than_a_shorter_one(tmp_path):
    peaks = []
    for gap_s in (1000, 20_000):
        session = written(tmp_path / f"s{gap_s}", [(0, noise(5)), (5 + gap_s, noise(5))])
        tracemalloc.start()
        (note,) = export_signal(SessionPart(session), tmp_path / "a.edf")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert note.startswith(f"{gap_s} s of the file are gaps")
    assert peaks[1] < 1.2 * peaks[0]
