"""Every view of a run agrees on the subject, the bad channels and the verdict of every moment."""

from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from classifier.cohort.forms import CohortRow
from classifier.model.file import save_model
from classifier.service.judging import JudgingLoop
from dashboard.reports.session_summary import summarise_session
from dashboard.state.past import Lookback
from eegwatch.export.session import export_signal
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.offline.extraction import Extraction
from eegwatch.offline.prediction import Prediction
from eegwatch.offline.sources import in_order_of_time
from eegwatch.offline.stored_past import StoredPast, whole_room
from eegwatch.review.source import ReviewSource
from eegwatch.session.subjects import subjects
from processor.intake.controls import Control
from processor.messages import Event, Status
from streamer.readers.memory import ArraySignals
from streamer.readers.recording import FileTimeline, SignalsRecording
from streamer.source import Overrides
from tests.dashboard import script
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
STEPS = st.lists(st.tuples(st.lists(ACTS, max_size=3), st.integers(1, 14)), min_size=4, max_size=7)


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
    signal = ReviewSource(File.at(session.folder, Overrides()), ReviewSettings()).signal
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


def reviewed_subjects(session, moments):
    """One whose start was played again for another keeps their signal, and the review shows the other."""
    everyone = subjects(session, paused=True)
    return [each for each in everyone if moments[round(each.stretches[0][0]) + 1][0] == each.code]


def check_features(session, moments):
    shown = {each.code for each in reviewed_subjects(session, moments)}
    for rows in Extraction(features=SPEC, columns=("subject",)).rows(session, CohortRow(Path(), "", "", "")):
        for row in rows.about.to_pylist():
            seconds = [moments.get(round(row["t_end"]) - back) for back in range(round(WINDOW_S))]
            if row["subject"] in shown:
                assert {code for code, *_ in seconds} == {row["subject"]}
                assert row["usable"] == all(IN_MODEL not in marked for _, marked, _ in seconds)


def check_export(session, moments, folder):
    for subject in reviewed_subjects(session, moments):
        own = [t - 1 for t, (code, *_) in moments.items() if code == subject.code]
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


@settings(max_examples=20, phases=[Phase.explicit, Phase.generate])
@given(steps=STEPS, loop=st.booleans(), start_s=st.sampled_from([0, 0, 30]))
@example(steps=[([("seek", 5)], 2), ([("new_subject",)], 1), ([("seek", 0)], 5)], loop=False, start_s=0)
def test_every_view_agrees_on_any_run(tmp_path_factory, model_file, steps, loop, start_s):
    folder = tmp_path_factory.mktemp("run")
    run = Run(RECORDING, folder / "first", model_file, "A", loop=loop, start_s=start_s)
    known = operate(run, steps)
    session = run.end()
    check_live(run, session, known)
    assert list(Prediction().lines(session)) == run.lines
    check_review(run, moments := reviewed_moments(session), known)
    check_report(run, session)
    if any(size >= WINDOW_S * SFREQ for each in subjects(session, paused=True) for _, size in each.stretches):
        check_features(session, moments)
    check_export(session, moments, folder)
    check_replay(run, session, moments, folder / "again", model_file)


def played(tmp_path, model_file, *steps, **options):
    run = Run(RECORDING, tmp_path, model_file, "A", **options)
    operate(run, steps)
    return run, run.end()


def spans_of(session):
    return {each.code: each.stretches for each in subjects(session)}


def test_subjects_keep_their_signal_when_the_second_lies_before_the_first(tmp_path, model_file):
    steps = ([], 18), ([("hold",), ("seek", 26)], 8), ([("seek", 0), ("new_subject",)], 15)
    _, session = played(tmp_path, model_file, *steps, start_s=26)
    assert spans_of(session) == {"A": [(26, 18 * SFREQ)], "B": [(0, 15 * SFREQ)]}
    moments = reviewed_moments(session)
    assert (moments[14][0], moments[40][0]) == ("B", "A")


@pytest.mark.parametrize(("back_to", "kept_s"), [(12, 12), (0, 18)])
def test_new_subject_ends_an_earlier_one_only_from_inside_their_signal(tmp_path, model_file, back_to, kept_s):
    _, session = played(tmp_path, model_file, ([], 18), ([("seek", back_to), ("new_subject",)], 8))
    assert spans_of(session) == {"A": [(0, kept_s * SFREQ)], "B": [(back_to, 8 * SFREQ)]}


def test_the_page_is_told_while_a_replay_is_in_an_earlier_subjects_signal(tmp_path, model_file):
    run, told = Run(RECORDING, tmp_path, model_file, "A"), []
    for step in ([], 10), ([("new_subject",)], 8), ([("seek", 4)], 3), ([], 5):
        operate(run, [step])
        told.append(run.room.is_revisiting)
    run.end()
    assert told == [False, False, True, False]


def test_a_marker_stays_with_the_signal_that_it_lies_in(tmp_path, model_file):
    run = Run(RECORDING, tmp_path, model_file, "A")
    for steps, text in (([], 4), "kept"), (([], 10), "taken"), (([("seek", 10), ("new_subject",)], 8), "own"):
        operate(run, [steps])
        run.control("marker", text)
        run.play(1)
    operate(run, [([("seek", 0)], 2)])
    run.control("marker", "stray")
    run.play(1)
    markers = {each.code: [marker.text for marker in each.markers] for each in subjects(run.end())}
    assert markers == {"A": ["kept"], "B": ["own"]}


def test_features_of_a_session_with_no_codes_have_each_moment_once(tmp_path, model_file):
    run = Run(RECORDING, tmp_path, model_file)
    operate(run, [([], 10), ([("seek", 0)], 12)])
    (rows,) = Extraction(features=SPEC).rows(run.end(), CohortRow(Path(), "", "", ""))
    assert rows.about["t_end"].to_pylist() == list(range(5, 13))
    assert "subject" not in rows.about.column_names


def test_standalone_controls_keep_their_order_in_a_silence_and_only_new_subject_waits():
    sent = []
    loop = JudgingLoop(script.opening(), None, 0.05, sent.append)
    loop.take_status(Status(state="live", t_now=20.0))
    loop.obey(Control(action="pause"), unheard_s=3.0)
    loop.obey(Control(action="new_subject", text="B"), unheard_s=4.0)
    loop.take_silence()
    assert [each.kind for each in sent if isinstance(each, Event)] == ["pause"]
    loop.take_status(Status(state="live", t_now=21.0))
    loop.obey(Control(action="resume"))
    loop.take_status(Status(state="live", t_now=25.0))
    events = [(each.kind, each.t) for each in sent if isinstance(each, Event)]
    assert events == [("pause", 23), ("new_subject", 24), ("resume", 24)]


def test_a_subject_begins_where_a_held_replay_was_moved_to(tmp_path, model_file):
    jump = [("hold",), ("seek", 30), ("new_subject",)], [("hold",), ("seek", 12), ("new_subject",)]
    _, session = played(tmp_path, model_file, ([], 9), (jump[0], 9), (jump[1], 9))
    assert [event.t for event in session.events if event.kind == "new_subject"] == [30, 12]
    again = Run(in_order_of_time(session), tmp_path, model_file)
    again.play(LENGTH_S)
    again.end()
    assert [(each.subject, each.clean_s) for each in again.decisions] == [("A", 9), ("C", 9), ("B", 9)]


@pytest.mark.parametrize("backlog", [False, True])
def test_a_new_subject_has_nothing_of_the_last_however_far_behind_the_processor(
    tmp_path, model_file, backlog
):
    steps = (
        ([("mark_bad", BESIDE_IT)], 2),
        ([("stall", backlog)], 8),
        ([("mark_good", BESIDE_IT), ("new_subject",)], 8),
    )
    run, session = played(tmp_path, model_file, *steps)
    assert [line.subject for line in run.windows] == ["A"] * 6 + [""] * 4 + ["B"] * 4
    assert [(each.windows, each.clean_s) for each in run.decisions] == [(6, 10), (4, 8)]
    first, second = summarise_session(whole_room(session)).subjects
    assert (first.spans[-1][1], second.spans, len(first.faults), second.faults) == (10, [(10, 18)], 1, [])


def test_a_mark_holds_for_its_own_seconds_of_its_own_pass(tmp_path, model_file):
    steps = ([], 6), ([("mark_bad", IN_MODEL)], 4), ([("mark_good", IN_MODEL)], 6)
    _, session = played(tmp_path, model_file, *steps, ([("seek", 0), ("mark_bad", BESIDE_IT)], 18))
    marks = {t: marked for t, (_, marked, _) in reviewed_moments(session).items() if marked}
    assert marks == dict.fromkeys([7, 8, 9, 10], {IN_MODEL}) | dict.fromkeys([17, 18], {BESIDE_IT})  # noqa: RUF024


def test_only_signal_that_is_new_and_not_paused_is_evidence(tmp_path, model_file):
    steps = ([], 8), ([("pause",)], 4), ([("resume",)], 18), ([("seek", 0)], 8), ([("seek", 30)], 18 + 8)
    run, session = played(tmp_path, model_file, *steps, loop=True)
    counted = [verdict.t_end for verdict in session.verdicts() if verdict.weight]
    assert counted == [5, 6, 7, 8, *range(17, 23), 29, 30, *range(35, 53)][: len(counted)]
    assert run.decisions[0].clean_s == LENGTH_S - 4 - len(GAP)
    assert all(line.p is not None for line in run.windows)
    assert {verdict.t_end for verdict in session.verdicts() if verdict.decision.paused} == {9, 10, 11, 12}


def test_a_code_that_is_typed_after_a_seek_stands_over_the_replayed_sessions(tmp_path, model_file):
    _, session = played(tmp_path, model_file, ([], 10), ([("new_subject",)], 10))
    again = Run(in_order_of_time(session), tmp_path, model_file)
    again.play(6)
    again.hold()
    again.seek(12)
    again.control("new_subject", "Z")
    again.play(7)
    again.end()
    assert [(each.subject, each.clean_s) for each in again.decisions] == [("A", 6), ("Z", 7)]


def test_a_seek_in_a_replayed_session_goes_to_the_subject_who_is_there(tmp_path, model_file):
    _, session = played(tmp_path, model_file, ([], 10), ([("new_subject",)], 10), ([("new_subject",)], 20))
    again = Run(in_order_of_time(session), tmp_path, model_file, start_s=30)
    again.play(8)
    again.seek(12)
    again.play(7)
    again.end()
    assert [(each.subject, each.clean_s) for each in again.decisions] == [("C", 8), ("B", 7)]
    assert [again.room.totals[turn].windows for turn in (0, 1)] == [4, 3]
