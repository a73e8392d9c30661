"""Teaching in a replay that is paused, moved and looped. The signal is simulated."""

import numpy as np
import pytest

from dashboard.reports.session import session_report
from dashboard.reports.session_summary import summarise_session
from dashboard.state.teaching import teaching_view
from eegwatch.live.summary import RunSummary
from processor.messages import Event
from processor.monitoring.settings import MonitoringSettings
from streamer.source import Marker
from tests.eegwatch.rig import NAMES, Run
from tests.signals import SFREQ, ArrayRecording, simulate

CONDITIONS = "rest", "task"
BLOCK_S, LENGTH_S = 10, 60


def six_blocks(lapse):
    """Every other block has more alpha on one channel, except in a ``lapse``."""
    data = simulate(LENGTH_S)[: len(NAMES)].copy()
    t = np.arange(data.shape[1]) / SFREQ
    more = (t // BLOCK_S % 2 == 1) & ~((lapse[0] <= t) & (t < lapse[1]))
    data[0] += 2 * data.std() * np.sin(2 * np.pi * 10 * t) * more
    recording = ArrayRecording(data, SFREQ, NAMES)
    recording.markers = tuple(Marker(float(BLOCK_S * n), CONDITIONS[n % 2]) for n in range(6))
    return recording


@pytest.fixture
def start(tmp_path):
    runs, monitoring = [], MonitoringSettings(families=("multiscale",), teach=CONDITIONS)

    def start(lapse=(0, 0), loop=False):
        folder = tmp_path / str(len(runs))
        runs.append(Run(six_blocks(lapse), folder, monitoring=monitoring, conditions=CONDITIONS, loop=loop))
        return runs[-1]

    yield start
    for run in runs:
        run.end()


def starts_of_tested(run, turn=0):
    return [block.from_s for block in run.room.teaching.tested(turn)]


def test_what_is_played_again_changes_neither_the_score_nor_the_line(start):
    straight, moved = start(), start()
    straight.play(LENGTH_S)
    moved.play(47)
    moved.seek(0)
    moved.play(LENGTH_S)
    assert starts_of_tested(straight) == [20, 30, 40, 50]
    assert teaching_view(straight.room).taught.accuracy > 0.8
    assert teaching_view(moved.room) == teaching_view(straight.room)


def test_the_rest_of_a_block_that_was_learnt_in_a_pause_is_not_tested(start):
    # The lapse makes the paused windows wrong, so that the score would show them.
    run = start(lapse=(35, 40))
    run.play(36)
    run.control("pause")
    run.play(12)
    before = run.room.teaching.tested(0)
    run.seek(30)
    run.control("resume")
    run.play(10)
    assert run.windows[-1].taught_p < 0.5
    assert starts_of_tested(run) == [20, 30]
    assert run.room.teaching.tested(0) == before


def test_a_loop_tests_nothing_in_its_second_lap_not_even_what_was_paused(start):
    run = start(loop=True)
    run.play(36)
    run.control("pause")
    run.play(3)
    run.control("resume")
    run.play(LENGTH_S - 39)
    first_lap = run.room.teaching.tested(0)
    for n in range(6):
        run._loop.take_event(Event(kind="marker", t=LENGTH_S + BLOCK_S * n, text=CONDITIONS[n % 2]))
    run.play(50)
    assert list(run.room.teaching.tested(0).values()) == list(first_lap.values())
    assert starts_of_tested(run) == [20, 30, 40, 50]


def test_a_new_subject_in_a_loop_has_one_lap_from_their_start(start):
    run = start(loop=True)
    run.play(35)
    run.control("new_subject", "B")
    assert teaching_view(run.room).taught_p is None
    run.play(80)
    assert starts_of_tested(run, 1) == [60, 70, 80, 90]
    assert teaching_view(run.room).taught.accuracy > 0.8


def test_the_summary_and_the_report_give_each_subjects_result(start):
    run, summary = start(), RunSummary()
    run.play(40)
    run.control("new_subject", "B")
    run.play(20)
    summary.teaching = run.room.teaching
    first, second = summary.teaching_lines(run.room.annotations.turns())
    accuracy = teaching_view(run.room, t=30.0).taught.accuracy
    assert first.startswith(f"Teaching, subject 1: {accuracy:.0%} right in 2 blocks")
    assert second.startswith("Teaching, subject B: Nothing has been tested")
    before, _, after = session_report(summarise_session(run.room)).partition("Subject B")
    assert first.partition(": ")[2] in before
    assert second.partition(": ")[2] in after
    assert "No model" not in before


def test_the_summary_counts_a_marker_once_after_a_seek_back(start):
    run, summary = start(), RunSummary()
    run.play(1)
    for seeks, t in (0, 10.0), (0, 20.0), (1, 10.0), (1, 20.0), (1, 30.0):
        summary.add(Event(kind="marker", t=t, text="task", seeks=seeks))
    assert summary.line(run.opening, None, run._recorder.recorded(), None).markers == 3


def test_the_list_of_sessions_says_that_conditions_were_taught(start, cli):
    run = start()
    run.play(12)
    assert "conditions taught" in cli("sessions", run._recorder.folder.parent).out
