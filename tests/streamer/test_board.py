import sys
import uuid

import numpy as np
import pylsl
import pytest

from streamer.board import BoardPlayer
from streamer.errors import InputError
from streamer.lsl import metadata, settings
from streamer.source import Overrides
from tests.streamer.lsl.test_player import open_inlet, pull


def test_the_synthetic_board_reaches_lsl():
    settings.configure()
    overrides = Overrides(channels=("O1", "-", "T7", *["-"] * 13))
    with BoardPlayer("synthetic", overrides=overrides, name=uuid.uuid4().hex, duration_s=2) as player:
        inlet = open_inlet(player.source_id)
        assert player.wait_for_reader(20)
        described = metadata.parse(inlet.info(20).as_xml())
        began = pylsl.local_clock()
        player.play()
        samples, stamps = pull(inlet, 500)
        assert inlet.pull_sample(timeout=0.05) == (None, None)
        inlet.close_stream()
    assert (described.labels, described.sfreq, described.simulated) == (("O1", "T3"), 250, True)
    assert began - 0.1 < stamps[0] < stamps[-1] < pylsl.local_clock()
    # The board's nth channel is a sine of 5n Hz.
    spectrum = np.abs(np.fft.rfft(samples - samples.mean(axis=0), axis=0))
    assert (spectrum.argmax(axis=0) / 2).tolist() == [5, 15]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["syntetic"], "Choose one of: synthetic"),
        (["synthetic", ["port=3"]], "one of: serial_port"),
        (["synthetic", ["timeout=soon"]], "whole number"),
        (["cyton"], "does not answer.*serial_port=COM3"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        BoardPlayer(*arguments)


def test_without_brainflow_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    with pytest.raises(InputError, match=r"pip install .*\[boards\]"):
        BoardPlayer("synthetic")
