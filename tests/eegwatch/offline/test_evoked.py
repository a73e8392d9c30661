"""The evoked route on files and on runs in one process, against ``mne.Epochs``."""

import asyncio
from unittest.mock import Mock, patch
from urllib.parse import urlencode

import mne
import numpy as np
import pytest
from starlette.exceptions import HTTPException
from starlette.requests import Request

from dashboard.server import evoked_routes
from dashboard.state.evoked.average import AverageCache
from eegwatch.offline.sources import open_source
from eegwatch.offline.stored_past import live_past
from streamer.annotations import Annotation
from tests.eegwatch import rig
from tests.eegwatch.rig import NAMES, Run
from tests.signals import SFREQ, simulate

TONES = [0.1, *np.arange(2, 29, 2) + 0.013, 29.6]
DATA = simulate(30)[:5].copy()


def raw_of(data=DATA, more=(), bads=()):
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(list(NAMES), SFREQ, "eeg"), verbose="error")
    marks = [*((t, 0.0, "tone") for t in TONES), (5.0, 0.0, "press"), *more]
    raw.info["bads"] = list(bads)
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))


def by_mne(raw, marker="tone", during=(0, np.inf), without=(), tmin=-0.2, tmax=0.8, **options):
    """Return the count, the times and the mean in microvolts."""
    events, _ = mne.events_from_annotations(raw, {marker: 1}, verbose="error")
    t = (events[:, 0] - raw.first_samp) / raw.info["sfreq"]
    events = events[(during[0] < t) & (t < during[1]) & ~np.isin(t.round(), without)]
    epochs = mne.Epochs(raw, events, tmin=tmin, tmax=tmax, preload=True, verbose="error", **options)
    return len(epochs), epochs.times, 1e6 * epochs.get_data("eeg").mean(axis=0)


def assert_same(answer, expected):
    assert answer.trials == expected[0]
    np.testing.assert_allclose(answer.times_s, expected[1], atol=1e-9)
    np.testing.assert_allclose(answer.mean_uv, expected[2], atol=1e-4)


class MarkedWire(rig._Wire):
    """A wire that carries the player's markers too."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._marks = []

    def mark(self, text, stamp):
        self._marks.append((text, stamp))

    def markers(self, *_, **__):
        marks, self._marks = ([], self._marks) if self.chunks else (self._marks, [])
        lengths_s = {each.text: each.duration_s for each in self.replay.spans}
        moments = ((text, self.timeline.moment_of(stamp)) for text, stamp in marks)
        return [
            Annotation("marker", at.t, text, lengths_s.get(text, 0.0), seeks=at.seeks) for text, at in moments
        ]


class Replayed:
    """A replay, and its room's link. Without ``from_file`` the samples are read from the session."""

    def __init__(self, folder, raw, from_file=True, **options):
        raw.save(folder / "a_raw.fif", fmt="double", verbose="error")
        file = open_source(folder / "a_raw.fif")
        with patch.object(rig, "_Wire", MarkedWire):
            self.run = run = Run(file, folder / "lab", **options)
        run.play(0.5)
        self.past = live_past(run._recorder.folder, run.opening.source.analysis, file if from_file else None)
        self.link = Mock(
            room=run.room, past=lambda: self.past, averages=AverageCache(), health=lambda: Mock(review=None)
        )

    def whole(self):
        self.run.play(30)
        self.run.end()
        return self

    def ask(self, marker="tone", **query):
        request = Request({"type": "http", "query_string": urlencode({"marker": marker, **query})})
        return asyncio.run(evoked_routes.evoked(self.link, request))


@pytest.mark.parametrize("from_file", [True, False])
def test_trials_are_averaged_as_they_arrive_and_read_once(tmp_path, from_file):
    room = Replayed(tmp_path, raw := raw_of(), from_file)
    room.run.play(10)
    answer = room.ask()
    assert_same(answer, by_mne(raw, during=(0, 9)))
    # The trial at 10 s has yet to end, which is no fault.
    assert answer.reasons == {"edge": 1}
    room.past.samples = Mock(wraps=room.past.samples)
    assert room.ask() == answer
    room.past.samples.assert_not_called()
    answer = room.whole().ask()
    assert min(call.args[0] for call in room.past.samples.call_args_list) > 9.7
    assert_same(answer, by_mne(raw))
    assert (answer.rejected, answer.text, answer.channels) == (2, "14 kept, 2 rejected (edge 2)", NAMES)
    assert_same(room.ask("press", **{"from": -1, "to": 2}), by_mne(raw, "press", tmin=-1, tmax=2))


@pytest.mark.parametrize("from_file", [True, False])
def test_a_moment_counts_once_and_a_gap_rejects_until_it_is_played(tmp_path, from_file):
    room = Replayed(tmp_path, raw := raw_of(), from_file)
    room.run.play(8)
    room.run.seek(14)
    room.run.play(5)
    answer = room.ask()
    assert answer.reasons == {"edge": 1, "gap": 2}
    assert_same(answer, by_mne(raw, during=(0, 19), without=[8, 10, 12, 14]))
    room.run.seek(3)
    assert_same(room.whole().ask(), by_mne(raw))


def test_a_loop_adds_no_trial(tmp_path):
    room = Replayed(tmp_path, raw := raw_of(), loop=True)
    room.run.play(45)
    assert_same(room.ask(), by_mne(raw))
    assert room.ask().rejected == 2
    room.run.end()


def test_each_subject_starts_afresh(tmp_path):
    room = Replayed(tmp_path, raw := raw_of())
    room.run.play(12)
    assert room.ask().trials == 5
    room.run.control("new_subject", "B")
    answer = room.ask()
    assert (answer.trials, answer.rejected) == (0, 0)
    assert np.isnan(answer.mean_uv).all()
    assert_same(room.whole().ask(), by_mne(raw, during=(13, 30)))
    assert_same(earlier := room.ask(t=6), by_mne(raw, during=(0, 11)))
    assert earlier.reasons == {"edge": 1, "another subject": 1}
    room.link.health = lambda: Mock(review=True, t_now=6.0)
    assert room.ask() == earlier


def test_bad_stretches_and_large_trials_are_rejected_as_mne_does(tmp_path):
    data = DATA.copy()
    data[1, round(12.3 * SFREQ)] += 900
    data[4] *= 100
    raw = raw_of(data, [(6.7, 1.2, "BAD_cough"), (16.9, 0.5, "BAD_between")], bads=NAMES[4:])
    room = Replayed(tmp_path, raw).whole()
    for query, options, reasons in [
        ({}, {}, {}),
        ({"reject_uv": 500}, {"reject": {"eeg": 500e-6}}, {"amplitude": 1}),
    ]:
        answer, (count, _, mean_uv) = room.ask(**query), by_mne(raw, **options)
        assert (answer.trials, answer.reasons) == (count, {"edge": 2, "marked as bad": 2} | reasons)
        np.testing.assert_allclose(answer.mean_uv[:4], mean_uv, atol=1e-4)
        assert (answer.bad, answer.channel_trials) == ([NAMES[4]], [count] * 4 + [0])


def test_a_bad_channel_spoils_no_other(tmp_path):
    data = DATA.copy()
    data[0, round(4.2 * SFREQ)] = data[:, round(8.2 * SFREQ)] = np.nan
    data[2] += np.random.default_rng(0).normal(0, 1000, data.shape[1])
    room = Replayed(tmp_path, raw_of(data))
    room.run.play(20.5)
    room.run.control("mark_bad", NAMES[1])
    answer, raw = room.whole().ask(), raw_of(np.nan_to_num(data))
    assert (answer.reasons, answer.bad) == ({"edge": 2, "missing samples": 1}, [NAMES[2]])
    assert answer.channel_trials == [12, 9, 13, 13, 13]
    for row, without in enumerate([[4, 8], [8, 22, 24, 26, 28], [8], [8], [8]]):
        np.testing.assert_allclose(answer.mean_uv[row], by_mne(raw, without=without)[2][row], atol=1e-4)
    assert room.ask(reject_uv=500).channel_trials == [12, 9, 0, 13, 13]


def test_an_artifact_that_is_found_late_takes_its_trial_out(tmp_path):
    room = Replayed(tmp_path, raw := raw_of()).whole()
    room.run.room.annotations._found["artifact"].clear()
    assert_same(room.ask(artifacts="reject"), by_mne(raw))
    room.run.room.annotations.add(Annotation("artifact", 6.5, "blink", 0.3))
    assert_same(answer := room.ask(artifacts="reject"), by_mne(raw, without=[6]))
    assert answer.reasons == {"edge": 2, "artifact": 1}
    room.run.room.annotations.add(Annotation("artifact", 10.5, "pop", 0.1, NAMES[0]))
    assert room.ask(artifacts="reject").channel_trials == [12, 13, 13, 13, 13]
    assert_same(room.ask(), by_mne(raw))


def test_what_cannot_be_averaged_is_refused_with_the_next_step(tmp_path):
    room = Replayed(tmp_path, raw_of(more=[(7.0, 1.0, "BAD_cough")]))
    for query, words in [
        ({"marker": "Tone"}, r'no marker "Tone".* are "tone", "press"\.'),
        ({"marker": ""}, "marker=TEXT.*tone"),
        ({"from": 0.2}, "such as from -0.2"),
        ({"to": 1e6}, "10 s after"),
        ({"to": "x"}, "'to' must be a time"),
        ({"reject_uv": "nan"}, "above 0"),
        ({"artifacts": "yes"}, "keep or reject"),
    ]:
        with pytest.raises(HTTPException, match=f"400.*{words}"):
            room.ask(**query)
    assert room.ask("press").trials == 0
    room.run.end()
    room.past = None
    with pytest.raises(HTTPException, match=r"409.*records no session"):
        room.ask()
