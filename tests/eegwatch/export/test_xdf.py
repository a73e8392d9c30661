from processor.messages import Event
from streamer.readers import open_recording
from tests.eegwatch.written import NAMES, noise, written


def test_labels_are_the_sources_and_lost_durations_are_said(cli, tmp_path):
    channels = [{"name": "T3", "label": "T7"}, *({"name": name, "label": name} for name in NAMES[1:])]
    events = [Event(kind="marker", t=1, text="BAD_move", duration_s=2), ("marker", 2, "go")]
    written(tmp_path / "s", [(0, noise(4))], events, channels=channels)
    said = cli("export", tmp_path / "s", "--out", path := tmp_path / "a.xdf").err
    assert open_recording(path).info.channels[0].label == "T7"
    assert "warning: An XDF marker has no duration, so only the onset is kept of: BAD_move." in said
