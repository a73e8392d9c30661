"""Every view of a run agrees on the subject, the bad channels and the verdict of every moment."""

import edfio
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from classifier.model.file import save_model
from dashboard.reports.session_summary import summarise_session
from dashboard.state.past import Lookback
from eegwatch.export.session import export_signal
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.offline.extraction import Extraction
from eegwatch.offline.past import StoredPast, whole_room
from eegwatch.offline.prediction import Prediction
from eegwatch.offline.sources import in_order_of_time
from eegwatch.review.reviewed import Reviewed
from eegwatch.session.subjects import subjects
from streamer.readers.memory import ArraySignals
from streamer.readers.recording import FileTimeline, SignalsRecording
from streamer.source import Overrides
from tests.eegwatch.rig import NAMES, SPEC, WINDOW_S, Run, small_model
from tests.signals import SFREQ, simulate

LENGTH_S, GAP = 48, range(22, 24)
DATA = simulate(LENGTH_S)[: len(NAMES)].reshape(len(NAMES), LENGTH_S, SFREQ)
KEPT = np.delete(DATA, GAP, axis=1).reshape(len(NAMES), -1)
TIMELINE = FileTimeline(SFREQ, KEPT.shape[1], ((GAP.start * SFREQ, float(GAP.stop)),))
RECORDING = SignalsRecording(
    "simulated", ArraySignals(KEPT, NAMES, ["uV"] * len(NAMES), TIMELINE), Overrides()
)
IN_MODEL, BESIDE_IT = NAMES[1], NAMES[-1]

ACTS = st.one_of(
    st.tuples(st.just("seek"), st.integers(0, LENGTH_S - 1)),
    st.tuples(st.just("hold")),
    st.tuples(st.just("stall"), st.booleans()),
    st.just(("new_subject",)),
    st.tuples(st.sampled_from(["pause", "resume"])),
    st.tuples(st.sampled_from(["mark_bad", "mark_good"]), st.sampled_from([IN_MODEL, BESIDE_IT])),
)
STEPS = st.lists(st.tuples(st.lists(ACTS, max_size=3), st.integers(1, 14)), min_size=2, max_size=7)


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    save_model(small_model(), path := tmp_path_factory.mktemp("model") / "small.model")
    return path


def operate(run, steps):
    """Return what the operator knows of each second of each pass: its subject, pause and marks."""
    known, seeks, code, paused, marked = {}, 0, "A", False, frozenset()
    for acts, seconds in steps:
        for act, *arguments in acts:
            if act in ("seek", "hold", "stall"):
                getattr(run, act)(*arguments)
                seeks += act == "seek"
                continue
            code = chr(ord(code) + (act == "new_subject"))
            paused = {"pause": True, "resume": False}.get(act, paused)
            marked = marked | set(arguments) if act == "mark_bad" else marked - set(arguments)
            run.control(act, *([code] if act == "new_subject" else arguments))
        from_s = round(run.t)
        run.play(seconds)
        known |= {
            (seeks, t): (code, paused, marked) for t in range(from_s, round(run.t)) if t % LENGTH_S not in GAP
        }
    return known


def marked_in(faults):
    return {fault.channel for fault in faults if fault.problem == "marked"}


def check_live(run, session, known):
    """No window is given to anyone but the person whose signal it holds, or lacks a mark that it had."""
    for line, verdict, own in zip(run.windows, session.verdicts(), session.features(), strict=True):
        seconds = [known[verdict.seeks, t] for t in range(round(line.t_end - WINDOW_S), round(line.t_end))]
        codes, pauses, marks = zip(*seconds, strict=True)
        earlier = {t for (seeks, t), (code, *_) in known.items() if code < codes[0]}
        if len(set(codes)) > 1 or not earlier & set(range(round(line.t_end - WINDOW_S), round(line.t_end))):
            assert line.subject == (codes[0] if len(set(codes)) == 1 else "")
        assert line.subject in (codes[0], "")
        assert marked_in(line.faults) == set(own.bad) == set().union(*marks)
        assert line.usable == (IN_MODEL not in own.bad)
        assert verdict.weight == 0 or (line.subject and line.usable and not any(pauses))


def reviewed_moments(session):
    """Return the review's subject, marks and verdict at the end of each second that it shows."""
    signal = Reviewed(File.at(session.folder, Overrides()), ReviewSettings()).signal
    room, past, found = whole_room(session), StoredPast(None, session, [session], session), {}
    for onset_s, size in signal.stretches:
        for t in range(round(onset_s) + 1, round(onset_s + size / SFREQ) + 1):
            moment = Lookback(room, past, t).moment(t - 1, t)
            found[t] = moment.subject.code, marked_in(moment.electrodes[-1].faults), moment.verdict
    return found


def check_review(run, moments, known):
    for t, (code, marked, verdict) in moments.items():
        assert (code, marked) in [(c, m) for (_, second), (c, _, m) in known.items() if second == t - 1]
        own = [line for line in run.windows if line.t_end == t and line.subject == code]
        assert not own or verdict.t_end == t
        if verdict:
            assert (run.windows[verdict.index].subject, run.windows[verdict.index].p) == (code, verdict.p)


def check_report(run, session):
    live, recorded = (summarise_session(room) for room in (run.room, whole_room(session)))
    for summary in live, recorded:
        codes = {subject.turn: subject.code for subject in summary.subjects}
        assert [codes.get(turn, "") for turn in summary.windows.turn] == [w.subject for w in run.windows]
        decided = {s.code: (s.decision.p, s.decision.windows) for s in summary.subjects if s.totalled}
        assert decided == {each.subject: (each.p, each.windows) for each in run.decisions if each.windows}
        for subject in summary.subjects:
            marks = [name for w in run.windows if w.subject == subject.code for name in marked_in(w.faults)]
            assert {f.channel: n for f, n in subject.faults} == {name: marks.count(name) for name in marks}


def check_features(session, moments):
    for rows in Extraction(features=SPEC).rows(session):
        for row in rows.about.to_pylist():
            seconds = [moments.get(round(row["t_end"]) - back) for back in range(round(WINDOW_S))]
            # One whose signal was all played again for another keeps it, and is not in the review.
            if any(code == row["subject"] for code, *_ in moments.values()):
                assert {code for code, *_ in seconds} == {row["subject"]}
                assert row["usable"] == all(IN_MODEL not in marked for _, marked, _ in seconds)


def check_export(session, moments, folder):
    for subject in subjects(session, paused=True):
        if not (own := [t - 1 for t, (code, *_) in moments.items() if code == subject.code]):
            continue
        export_signal(subject, folder / "one.bdf", subject.code)
        file = edfio.read_bdf(folder / "one.bdf")
        seconds = np.array([signal.data for signal in file.signals]).reshape(len(NAMES), -1, SFREQ)
        assert seconds.shape[1] == own[-1] - own[0] + 1
        for t in own:
            np.testing.assert_allclose(seconds[:, t - own[0]], DATA[:, t % LENGTH_S], atol=1e-3)
            marks = (each.text.split() for each in file.annotations if each.onset <= t - own[0])
            last = {words[1]: words[0] for words in marks if words[0].startswith("mark_")}
            assert {name for name, kind in last.items() if kind == "mark_bad"} == moments[t + 1][1]


def check_replay(run, session, moments, folder, model_file):
    again = Run(in_order_of_time(session), folder, model_file)
    again.play(max(moments))
    again.end()
    for line in again.windows:
        codes, marks, _ = zip(
            *(moments[round(line.t_end) - back] for back in range(round(WINDOW_S))), strict=True
        )
        assert line.subject == (codes[0] if len(set(codes)) == 1 else "")
        assert marked_in(line.faults) == set().union(*marks)
    if not session.annotations.end.seeks:
        assert [(w.t_end, w.p, w.accumulated_p) for w in again.windows] == [
            (w.t_end, w.p, w.accumulated_p) for w in run.windows
        ]


@settings(max_examples=400, report_multiple_bugs=False, phases=[Phase.generate, Phase.shrink])
@given(steps=STEPS, loop=st.booleans(), start_s=st.sampled_from([0, 0, 30]))
def test_every_view_agrees_on_any_run(tmp_path_factory, model_file, steps, loop, start_s):
    folder = tmp_path_factory.mktemp("run")
    run = Run(RECORDING, folder / "first", model_file, "A", loop=loop, start_s=start_s)
    known = operate(run, steps)
    session = run.end()
    check_live(run, session, known)
    assert list(Prediction().lines(session)) == run.lines
    check_review(run, moments := reviewed_moments(session), known)
    check_report(run, session)
    if any(line.subject for line in run.windows):
        check_features(session, moments)
    check_export(session, moments, folder)
    check_replay(run, session, moments, folder / "again", model_file)
