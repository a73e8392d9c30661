import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from classifier.messages import Verdict
from classifier.service.judging import JudgingLoop, opening_of
from classifier.teaching.record import TeachingRecord
from eegwatch.session.reader import in_order
from processor.messages import Event, Frame
from processor.monitoring.settings import MonitoringSettings
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from streamer.lsl.metadata import Replay
from streamer.source import Channel, Marker, SourceInfo

NAMES = "rest", "task"
MARKERS = [Event(kind="marker", t=20.0 * n, text=NAMES[n % 2]) for n in range(8)]


def frames(seconds=160, effect=1.0):
    """Eight band powers of noise. The first three rise in every other 20 s."""
    random = np.random.default_rng(0)
    for t_end in range(5, seconds + 1):
        logs = random.normal(0, 0.1, 8) + effect * ((t_end - 1) // 20 % 2) * (np.arange(8) < 3)
        powers = (10**logs).astype("<f4").tobytes()
        yield Frame(index=t_end - 5, t_end=float(t_end), spec_hash="", data=b"", band_powers=powers)


class Taught:
    """The judging loop, given each event ``late_s`` after its time."""

    def __init__(self, events=MARKERS, windows=None, late_s=0.0, replay=None):
        info = SourceInfo(name="cap", sfreq=128.0, channels=(Channel("O1", "O1"), Channel("O2", "O2")))
        settings = ProcessorSettings(spec=None, monitoring=MonitoringSettings(teach=NAMES))
        self.opening, self.sent = opening_of(None, describe_source(settings, info, replay)), []
        loop, events = (
            JudgingLoop(self.opening, None, 0.05, self.sent.append),
            sorted(events, key=lambda e: e.t),
        )
        for frame in windows or frames():
            while events and events[0].t + late_s < frame.t_end:
                loop.take_event(events.pop(0))
            loop.take_frame(frame)
        self.p = {each.t_end: each.taught_p for each in self.sent if isinstance(each, Verdict)}
        self.record = TeachingRecord(self.opening.source)
        for each in self.sent:
            if isinstance(each, Verdict | Event):
                self.record.add(each.point() if isinstance(each, Verdict) else each)
        self.score = self.record.last_score()


def spoilt(from_s, to_s, **changes):
    loud = np.full(8, 1e6, "<f4").tobytes()
    return [replace(f, band_powers=loud, **changes) if from_s < f.t_end < to_s else f for f in frames()]


def outside(p, from_s, to_s):
    return {t: value for t, value in p.items() if not from_s < t < to_s}


def test_it_learns_from_one_block_of_each_and_tests_the_rest():
    taught = Taught()
    assert min(t for t, p in taught.p.items() if p is not None) == 45
    assert taught.p[150] > 0.9 > 0.1 > taught.p[130]
    assert (taught.score.accuracy, taught.score.blocks, taught.score.above_chance) == (1, 6, True)
    assert not Taught(windows=frames(effect=0)).score.above_chance


def test_a_blocks_own_label_never_reaches_its_values():
    swapped = [*MARKERS[:4], Event(kind="marker", t=80.0, text="task", duration_s=20.0)]
    apart = [replace(each, duration_s=19.0) for each in swapped[:4]]
    one, other = (Taught([*apart, replace(swapped[4], text=name)]) for name in NAMES)
    assert outside(one.p, 100, 999) == outside(other.p, 100, 999)
    assert [list(each.record.tested(0).values())[-1].right for each in (one, other)] == [1, 0]


def test_a_window_that_straddles_two_blocks_is_neither_learnt_nor_tested():
    usual, changed = Taught(), Taught(windows=spoilt(60, 65))
    assert outside(changed.p, 60, 65) == outside(usual.p, 60, 65)
    assert changed.score == usual.score


def test_markers_may_come_a_window_late_and_later_ones_change_only_the_windows_before_them():
    usual = Taught()
    assert Taught(late_s=-500).p == Taught(late_s=4.9).p == usual.p
    late = Taught(late_s=10).p
    assert {t for t in late if late[t] != usual.p[t]} == {t + s for t in (40, 80, 120) for s in range(5, 11)}


def test_a_replay_lists_its_markers_so_that_none_is_late():
    replay = Replay(name="cap", speed=99.0, start_s=0.0, spans=tuple(Marker(e.t, e.text) for e in MARKERS))
    assert Taught(late_s=50, replay=replay).p == Taught().p


def test_a_restarted_loop_gives_the_same_values():
    first, again = Taught(late_s=10), []
    loop = JudgingLoop(first.opening, None, 0.05, again.append)
    for message in in_order(frames(), [each for each in first.sent if isinstance(each, Event)]):
        loop.restore(message)
    assert {each.t_end: each.taught_p for each in again if isinstance(each, Verdict)} == first.p


def test_paused_and_unusable_windows_teach_nothing():
    pause = [Event(kind="pause", t=48.0), Event(kind="resume", t=50.0)]
    paused, unusable = Taught(MARKERS + pause, spoilt(48, 55)), Taught(windows=spoilt(48, 55, usable=False))
    without = Taught(windows=[each for each in frames() if not 48 < each.t_end < 55])
    assert outside(paused.p, 48, 55) == outside(unusable.p, 48, 55) == without.p
    assert unusable.p[50] is None
    assert paused.score == without.score


def test_a_bad_channel_is_left_out():
    def without_first(frame):
        return replace(frame, band_powers=np.float32("nan").tobytes() + frame.band_powers[4:])

    for is_bad in (lambda t: t < 70), (lambda t: t > 70):
        assert (
            Taught(windows=[without_first(f) if is_bad(f.t_end) else f for f in frames()]).score.accuracy == 1
        )


def test_a_new_subject_starts_afresh_and_inherits_no_block():
    taught = Taught([*MARKERS, Event(kind="new_subject", t=70.0)])
    assert taught.p[70] is not None
    assert min(t for t, p in taught.p.items() if t > 70 and p is not None) == 125
    assert [len(taught.record.tested(turn)) for turn in (0, 1)] == [2, 2]


@pytest.mark.parametrize("text", ["task", "task (take 1, not counted)"])
def test_a_take_that_was_cut_short_teaches_as_its_sessions_marker_does(text):
    takes = [replace(each, duration_s=60.0, block=n % 2) for n, each in enumerate(MARKERS)]
    stored = [replace(each, duration_s=20.0, text=each.text.replace("task", text)) for each in MARKERS]
    assert Taught(takes).p == Taught(stored).p == Taught().p


def test_a_condition_that_never_came_is_named():
    taught = Taught(MARKERS[::2])
    assert (taught.score.accuracy, taught.score.blocks) == (None, 0)
    (warning,) = taught.record.warnings()
    assert "named task, so nothing was taught. The markers are: rest." in warning
    assert taught.record.outcome(0) == warning


@pytest.mark.parametrize("block_s", [3, 5])
def test_a_window_that_fits_in_no_block_is_named(block_s):
    record = Taught([replace(each, t=0.5 + block_s * n) for n, each in enumerate(MARKERS)]).record
    assert record.warnings() == [record.outcome(0)]
    assert "No window of 5 s fitted in a block of rest" in record.outcome(0)
    assert f"The longest lasted {block_s} s" in record.outcome(0)
    assert Taught().record.warnings() == []


def test_river_is_imported_only_to_teach():
    code = "import sys, classifier.service.loop, eegwatch.live.pipeline; print('river' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
