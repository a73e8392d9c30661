"""``--lsl-out`` as mne-lsl reads it."""

import numpy as np
import pylsl
import pytest
from mne_lsl.stream import StreamLSL

from processor.inlet.markers.streams import is_marker_stream
from tests.system.amplifier import DATA, TIMES, Amplifier
from tests.system.commands import Command

FEATURES = "multiscale/band_power_alpha/O1", "mean:multiscale/dfa/*"


def test_all_streams_have_units_and_the_stamp_of_each_windows_end(tmp_path):
    amplifier = Amplifier()
    options = "--stream", amplifier.name, "--headless", "--family", "multiscale", "--window", 5, "--hop", 0.5
    options += "--feedback", "alpha:O1", "--feedback", "8-12:T7"
    chosen = (part for name in FEATURES for part in ("--lsl-feature", name))
    with Command("run", *options, *chosen, cwd=tmp_path) as run:
        names = [f"eegwatch {amplifier.name}{suffix}" for suffix in ("", " features", " feedback")]
        # The amplifier is late, and loses 3 s after the first 12.
        origin = pylsl.local_clock() - 100
        stamps, cut = origin + TIMES + 3 * (TIMES >= 12), 2 * 250
        amplifier.send(run, DATA[:, :cut], stamps[:cut])
        run.until(lambda: pylsl.resolve_byprop("name", names[1], timeout=1))
        streams = [StreamLSL(1000, name=name).connect(acquisition_delay=None, timeout=20) for name in names]
        amplifier.send(run, DATA[:, cut:], stamps[cut:])

        def reached_the_end(stream):
            stream.acquire()
            return stream.n_new_samples and stream.get_data(picks="t_end")[0][0, -1] >= 32

        for stream in streams:
            run.until(lambda stream=stream: reached_the_end(stream))
            (t_end,), stamped = stream.get_data(picks="t_end")
            assert (t_end[t_end > 0] < 12.1).any()
            np.testing.assert_allclose(stamped[t_end > 0] - origin, t_end[t_end > 0], atol=1e-3)
        assert not any(is_marker_stream(pylsl.resolve_byprop("name", name)[0]) for name in names)
        verdicts, features, feedback = streams
        assert feedback.ch_names == ["alpha/O1", "8-12/T3", "t_end"]
        assert feedback.sinfo.get_channel_units() == ["microvolts^2", "microvolts^2", "seconds"]
        assert (verdicts.ch_names[0], features.ch_names) == ("p", [*FEATURES, "t_end"])
        assert features.sinfo.get_channel_units() == ["microvolts^2", "unitless", "seconds"]
        assert verdicts.sinfo.get_channel_units() == [*["probability"] * 4, "index", "seconds"]
        lengths = [float(s.sinfo.desc.child_value(key)) for s in streams for key in ("window_s", "hop_s")]
        assert lengths == pytest.approx([10, 1, 5, 0.5, 188 / 250, 12 / 250])
        for stream in streams:
            stream.disconnect()
