"""What ``play``, ``streams`` and ``run`` say of the streams on LSL."""

import signal
import uuid
from unittest.mock import Mock

import pytest

from eegwatch.cli import output
from processor.inlet.discovery import advice_on_absence
from processor.inlet.query import StreamQuery
from streamer.lsl.player import Player
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate, write_edf


def test_streams_gives_a_replay_its_own_name_and_keeps_its_source_id_whole(cli, monkeypatch):
    monkeypatch.setattr(output.results, "_width", 60)
    name, source_id = f"cap-{uuid.uuid4().hex}", str(uuid.uuid4())
    with Player(ArrayRecording(simulate(2)[:5], SFREQ, CH_NAMES[:5]), name=name, source_id=source_id):
        said = cli("streams").out
    assert [name, "EEG", source_id] in [line.split()[:3] for line in said.splitlines()]
    assert f"{name} lacks " in said


@pytest.mark.parametrize(
    ("options", "words"),
    [((), ": 4 channels at"), (("--auxiliary",), ": 5 channels (4 EEG, 1 auxiliary) at")],
)
def test_play_counts_the_channels_that_it_sends(cli, tmp_path, monkeypatch, options, words):
    monkeypatch.setattr(signal, "signal", Mock())
    write_edf(tmp_path / "a.edf", simulate(2)[:5], (*CH_NAMES[:4], "ECG"))
    assert words in cli("play", "a.edf", "--no-wait", "--speed", 100, *options).err


@pytest.mark.parametrize(
    ("query", "visible", "words", "blames_network"),
    [
        (StreamQuery(name="Cap"), ["other", "cap"], "Did you mean cap?", False),
        (StreamQuery(name="amp"), ["other", "cap"], "The visible streams are: other, cap.", True),
        (StreamQuery(source_id="7"), ["cap"], "The visible source ids are: cap-1.", True),
        (StreamQuery(name="amp"), [], "`eegwatch streams`", True),
    ],
)
def test_the_advice_on_an_absent_stream_names_the_visible_ones(query, visible, words, blames_network):
    streams = [Mock(**{"name.return_value": name, "source_id.return_value": f"{name}-1"}) for name in visible]
    said = advice_on_absence(streams, query)
    assert words in said
    assert ("--lan" in said) == blames_network
