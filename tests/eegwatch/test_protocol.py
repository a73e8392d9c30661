"""A protocol's file, its blocks in a run, and what the session and its exports make of them."""

import mne_bids
import numpy as np
import pytest

from dashboard.state.protocol import protocol_state
from eegwatch.cli.protocol_file import read_protocol
from eegwatch.offline.sources import in_order_of_time
from streamer.annotations import Annotation
from streamer.protocol import ProtocolBlock, Takes
from tests.eegwatch.rig import NAMES, Run
from tests.signals import SFREQ, ArrayRecording, simulate
from tests.system.lab import read_xdf

PROTOCOL = ProtocolBlock("eyes closed", 8.0), ProtocolBlock("eyes open", 6.0, clean_seconds=6.0)
DATA = simulate(70)[: len(NAMES)]
BLOCK = '[[blocks]]\nname = "rest"\nseconds = 60\n'


def started(folder, **options):
    return Run(ArrayRecording(DATA, SFREQ, NAMES), folder, None, "A", PROTOCOL, **options)


def operate(run, *steps):
    for step in steps:
        run.play(step) if isinstance(step, int) else run.control(*step.split())


def marks(recording):
    return [(each.onset_s, each.duration_s, each.text) for each in recording.markers]


def test_skipping_a_later_block_leaves_the_running_one_and_an_empty_take_never_counts(tmp_path):
    run = started(tmp_path)
    operate(run, 2, "start_block", 3, "skip_block 2", 7, "new_subject B", "start_block", "start_block", 7)
    assert marks(run.end()) == [
        (2, 8, "eyes closed"),
        (5, 0, "Skipped eyes open"),
        (12, 0, "eyes closed (take 1, not counted)"),
        (12, 6, "eyes open"),
    ]


def test_a_block_stays_behind_its_change_of_subject_and_a_second_press_takes_no_other(tmp_path):
    run = started(tmp_path)
    operate(run, 6)
    run.stall()
    operate(run, 3, "new_subject B", "start_block 1", 1, "start_block 1", 1)
    run.stall(False)
    assert protocol_state(run.room).running == 0
    assert [(each.kind, each.t) for each in run.end().events] == [("new_subject", 9), ("marker", 9)]


def test_the_last_subjects_block_does_not_run_on_for_one_who_came_in_a_dropout():
    takes = Takes([Annotation("marker", 0.0, "rest", 10.0, block=0), Annotation("new_subject", 12.0)])
    assert takes.running(0, 2.0) is None


def test_a_take_that_counts_and_has_too_little_clean_signal_is_warned_of(tmp_path):
    run = started(tmp_path)
    operate(run, 2, "start_block", 2, "repeat_block 1", 9, "start_block", 2, "pause", 2, "resume", 8)
    operate(run, "new_subject B", "start_block", 3, "start_block", 7)
    assert run._transcript.short_takes() == [
        "The block eyes open of subject A has too little clean signal: 4 s, and it needs 6 s.",
        "The block eyes closed of subject B has too little clean signal: 3 s, and it needs 4 s. "
        "It was cut short after 3 s.",
    ]
    run.end()


def test_blocks_are_started_repeated_and_skipped_and_the_right_take_counts(cli, tmp_path):
    run = started(tmp_path / "run")
    operate(run, 2, "start_block", 5)
    state = protocol_state(run.room)
    assert (state.running, state.left_s, state.upcoming, state.blocks[0].shown.clean_s) == (0, 3, 1, 5)
    operate(run, 4, "start_block", 7, "repeat_block 1", 9, "repeat_block 2", 2, "new_subject B")
    assert [block.takes for block in protocol_state(run.room).blocks] == [0, 0]
    operate(run, "start_block", 3, "skip_block", 5, "start_block", 2, "pause", 2, "resume", 8)
    first, second = protocol_state(run.room).blocks
    assert (first.skipped, second.shown.clean_s, second.shown.enough_s, second.shown.checked) == (
        True,
        4,
        6,
        True,
    )
    session = run.end()
    assert (
        marks(session)
        == marks(in_order_of_time(session))
        == [
            (2, 8, "eyes closed (take 1, not counted)"),
            (11, 6, "eyes open"),
            (18, 8, "eyes closed"),
            (27, 2, "eyes open (take 2, not counted)"),
            (29, 3, "eyes closed (take 1, not counted)"),
            (32, 0, "Skipped eyes closed"),
            (37, 6, "eyes open"),
        ]
    )
    assert [line.t_end for line in run.windows if line.condition == "eyes open"] == [16, 17, 42, 43]

    said = cli("export", session.folder, "--bids", "set", "--conditions", "eyes closed,eyes open").err
    assert "Subject B has no eyes closed" in said
    paths = mne_bids.find_matching_paths(tmp_path / "set", extensions=".vhdr")
    raws = {(each.subject, each.task): mne_bids.read_raw_bids(each, verbose="error") for each in paths}
    expected = {("A", "eyesopen"): (11, 17), ("A", "eyesclosed"): (18, 26), ("B", "eyesopen"): (37, 43)}
    assert raws.keys() == expected.keys()
    for key, (from_s, to_s) in expected.items():
        np.testing.assert_allclose(
            1e6 * raws[key].get_data(), DATA[:, from_s * SFREQ : to_s * SFREQ], atol=1e-3
        )
    assert list(raws["A", "eyesclosed"].annotations.description) == ["eyes closed"]
    assert (
        "The markers are: eyes"
        in cli("export", session.folder, "--bids", "set", "--conditions", "nap", status=2).err
    )

    assert "reconstructed" in cli("export", session.folder, "--out", "a.xdf", "--subject", "B").err
    eeg, events = read_xdf(tmp_path / "a.xdf").values()
    assert eeg["info"]["desc"][0]["stamps"] == ["reconstructed"]
    np.testing.assert_array_equal(eeg["time_series"].T, DATA[:, 29 * SFREQ : 49 * SFREQ])
    assert events["time_stamps"][events["time_series"].index(["eyes open"])] == 37


def test_automatic_blocks_follow_one_another_for_each_subject(tmp_path):
    run = started(tmp_path, automatic=True)
    operate(run, 20, "new_subject B", 10)
    assert marks(run.end()) == [
        (0, 8, "eyes closed"),
        (8, 6, "eyes open"),
        (20, 8, "eyes closed"),
        (28, 2, "eyes open"),
    ]


def test_the_shipped_protocol_is_found_by_name():
    assert [block.name for block in read_protocol("resting").blocks] == ["eyes closed", "eyes open"]


def test_a_files_options_are_the_defaults_and_its_paths_start_from_it(cli, tmp_path, monkeypatch):
    from eegwatch.live import supervisor

    plans = []
    monkeypatch.setattr(
        supervisor.Supervisor, "run", lambda self: plans.append(self._plan) or self._mailbox.close()
    )
    (tmp_path / "lab").mkdir()
    options = 'stream = "cap"\nmarkers = ["a", "b"]\nout = "sessions"\n'
    options += 'no-browser = true\nerror_rate = 0.1\nwindow = 20\nmodel = "none"\n'
    options += 'feedback = ["alpha:O1,O2", "8-12:Cz"]\n'
    (tmp_path / "lab" / "p.toml").write_text(options + BLOCK)
    cli("run", "--window", 30, "--protocol", "lab/p.toml")
    (plan,) = plans
    assert plan.feedback == ("alpha:O1,O2", "8-12:Cz")
    assert (plan.sources[0].name, plan.markers, plan.error_rate, plan.no_model) == (
        "cap",
        ("a", "b"),
        0.1,
        True,
    )
    assert (plan.out.as_posix(), plan.monitoring.window_s, plan.protocol) == (
        "lab/sessions",
        30,
        (ProtocolBlock("rest", 60),),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('# Ours\nmarker = "a"', "line 2: marker is not an option of eegwatch run. Did you mean markers?"),
        ('\n\nspeed = "fast"', "line 3: speed must be a number"),
        ("speed = 0", "line 1: speed = 0 is refused: must be a number above 0"),
        ("port = 70000", "line 1: port = 70000 is refused"),
        ('headless = "yes"', "line 1: headless must be true or false"),
        ("\nwindow = 500", "line 2: window = 500 is refused"),
        ('family = ["ste", "magic"]', "line 1: family = "),
        ('\nfeedback = ["alpha:O1", "mu:C3"]', "line 2: feedback = "),
        ('model = "absent.model"', "line 1: model = "),
        ("stream = cap", "line 1, column 10"),
        (BLOCK + BLOCK.replace("60", "-5"), "line 6: seconds must be a number of seconds above 0"),
        (
            BLOCK + BLOCK.replace("seconds", "second"),
            "line 6: second is not a key of a block. Did you mean seconds?",
        ),
        (BLOCK + "\n[[blocks]]\nseconds = 5", "line 5: Block 2 lacks its name"),
        (BLOCK + "clean_seconds = 61", "line 4: clean_seconds is more"),
        (BLOCK + 'stream = "cap"', "Options go above the first [[blocks]]"),
        ("[blocks]\nname = 'a'", "line 1: Give each block"),
    ],
)
def test_a_wrong_key_or_value_is_refused_with_its_line(cli, tmp_path, text, words):
    (tmp_path / "p.toml").write_text(text)
    assert words in cli("run", "--stream", "cap", "--protocol", "p.toml", status=2).err
