"""Awkward events come through every reader that a test can write for, a live replay and every writer."""

import csv
import threading
import uuid
from collections import deque
from contextlib import closing
from dataclasses import dataclass

import edfio
import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from classifier.service.judging import opening_of
from eegwatch.live.recorder import Recorder
from processor.inlet import discovery
from processor.inlet.clock import SourceClock
from processor.inlet.query import StreamQuery
from processor.inlet.reader import Reader
from processor.intake.reception import Reception
from processor.intake.settings import IntakeSettings
from processor.messages import Status
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from streamer.lsl.player import Player
from streamer.readers import open_recording
from streamer.readers.xdf import encoding
from streamer.source import Overrides
from tests.eegwatch import written
from tests.streamer.readers import writers
from tests.streamer.readers.writers import NAMES, SFREQ
from tests.system.lab import read_xdf
from tests.waiting import until

EEG = writers.microvolts(seconds=6)
LAST = EEG.shape[1] - 1
LABELS = [*NAMES, "Trigger"]
TEXTS = "go", "S  1", "стимул", "چشم\u200cبند", "閉眼", 'a, "b"; c', "long " * 40 + "end"

places = st.one_of(st.sampled_from([0, 1, 100, LAST]), st.integers(0, LAST))
codes = st.one_of(st.sampled_from([1, 255, 256, 32767, 32768, 65535]), st.integers(1, 65535))


@dataclass
class Events:
    notes: list[tuple[int, str]]
    triggers: dict[int, int]
    """By sample. Each lasts for one."""

    @property
    def channel(self):
        row = np.zeros(LAST + 1)
        row[list(self.triggers)] = list(self.triggers.values())
        return row

    @property
    def coded(self):
        return sorted((sample, str(code)) for sample, code in self.triggers.items())

    @property
    def all(self):
        return sorted([*self.notes, *self.coded])


recordings = st.builds(
    Events,
    st.lists(st.tuples(places, st.sampled_from(TEXTS)), min_size=1, max_size=8),
    st.dictionaries(places.map(lambda sample: sample | 1), codes, min_size=1, max_size=6),
)


def edf(folder, events, suffix="edf"):
    kind, signal = (edfio.Edf, edfio.EdfSignal) if suffix == "edf" else (edfio.Bdf, edfio.BdfSignal)
    span = (
        {"physical_range": (0, 65535), "digital_range": (0, 65535)}
        if suffix == "bdf"
        else {"physical_range": (0, 65535)}
    )
    rows = [
        signal(row, SFREQ, label=name, physical_dimension="uV") for name, row in zip(NAMES, EEG, strict=True)
    ]
    rows.append(signal(events.channel, SFREQ, label="Trigger", **span))
    notes = [edfio.EdfAnnotation(sample / SFREQ, None, text) for sample, text in events.notes]
    kind(rows, annotations=notes).write(folder / f"a.{suffix}")
    return folder / f"a.{suffix}"


def bdf(folder, events):
    return edf(folder, events, "bdf")


def fif(folder, events):
    info = mne.create_info(LABELS, SFREQ, ["eeg"] * len(NAMES) + ["stim"])
    raw = mne.io.RawArray(np.vstack([EEG * 1e-6, events.channel]), info)
    samples, texts = zip(*events.notes, strict=True)
    raw.set_annotations(mne.Annotations(np.array(samples) / SFREQ, 0, texts)).save(folder / "a_raw.fif")
    return folder / "a_raw.fif"


def brainvision(folder, events):
    path = writers.brainvision(folder / "a.vhdr", np.vstack([EEG, events.channel]))
    path.write_text(path.read_text() + f"Ch{len(LABELS)}=Trigger,,1,n/a\n")
    head = (
        path.with_suffix(".vmrk")
        .read_text()
        .partition("Mk2")[0]
        .replace("[Marker", "Codepage=UTF-8\n[Marker")
    )
    escaped = ((sample, text.replace(",", "\\1")) for sample, text in events.notes)
    lines = (f"Mk{n}=Comment,{text},{sample + 1},0,0\n" for n, (sample, text) in enumerate(escaped, 2))
    path.with_suffix(".vmrk").write_text(head + "".join(lines), "utf-8")
    return path


def eeglab(folder, events):
    fields = {"nbchan": len(LABELS), "trials": 1, "pnts": LAST + 1, "srate": float(SFREQ)}
    fields["data"] = np.vstack([EEG, events.channel])
    fields["chanlocs"] = np.array([(name,) for name in LABELS], [("labels", "O")])
    listed = [(text, sample + 1.0) for sample, text in events.notes]
    fields["event"] = np.array(listed, [("type", "O"), ("latency", "O")])
    savemat(folder / "a.set", {"EEG": fields}, appendmat=False)
    return folder / "a.set"


def xdf(folder, events):
    signal = writers.xdf_stream(1, np.vstack([EEG, events.channel]), labels=LABELS)
    header = writers.xdf_stream(
        2,
        np.empty((1, 0)),
        name="notes",
        kind="Markers",
        labels=["text"],
        channel_format="string",
        nominal_srate=0,
    )
    samples, texts = zip(*sorted(events.notes), strict=True)
    content = encoding.encode_samples(
        np.array([[text.encode()] for text in texts], object), 50.25 + np.array(samples) / SFREQ
    )
    (folder / "a.xdf").write_bytes(writers.xdf(signal, header, encoding.chunk(encoding.SAMPLES, 2, content)))
    return folder / "a.xdf"


def table(folder, events):
    """A row has one cell for a marker, so those at equal times take further columns."""
    texts = [[text for sample, text in events.notes if sample == row] for row in range(LAST + 1)]
    width = max(map(len, texts))
    with (folder / "a.csv").open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["time", *NAMES, "trigger", *["marker"] * width])
        for n, (values, code) in enumerate(zip(EEG.T, events.channel, strict=True)):
            rows.writerow([n / SFREQ, *values, int(code), *texts[n], *[""] * (width - len(texts[n]))])
    return folder / "a.csv"


def ours(path):
    return sorted(
        (round(each.onset_s * SFREQ), each.text.removeprefix("Comment/"))
        for each in open_recording(path).markers
    )


def annotated(raw):
    pairs = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    return sorted((round(onset * SFREQ), text.removeprefix("Comment/")) for onset, text in pairs)


def triggered(raw):
    found = mne.find_events(raw, "Trigger", shortest_event=1, initial_event=True)
    return [(sample, str(code)) for sample, _, code in found.tolist()]


def replayed(path, folder):
    """Play a file over LSL, record it, and return the session's folder."""
    recorder, clock = Recorder(folder, None, 0.05, pytest.fail), SourceClock()
    with (
        Player(open_recording(path), name=uuid.uuid4().hex, speed=100, auxiliary=True) as player,
        closing(recorder),
    ):
        reader = Reader(until(lambda: discovery.by_source_id(player.source_id)), Overrides())
        with closing(reader), closing(reader.others):
            reader.open()
            clock.follow(source := describe_source(ProcessorSettings(spec=None), reader.info, reader.replay))
            recorder.open(opening_of(None, source, "A"))

            def deliver(message):
                if not isinstance(message, Status):
                    recorder.record(message)

            reception = Reception(
                source, reader, IntakeSettings(stream=StreamQuery()), deliver, clock, deque()
            )
            assert player.wait_for_reader(20)
            (thread := threading.Thread(target=player.play)).start()
            until(lambda: reception.read(0.05) is None or reception.now.t > reader.replay.end_s - 0.5 / SFREQ)
            thread.join()
            reception.finish(0.2)
    return recorder.folder


@settings(max_examples=4, phases=[Phase.explicit, Phase.generate], suppress_health_check=list(HealthCheck))
@given(events=recordings)
@example(
    events=Events(
        [(0, TEXTS[0]), *((101, text) for text in TEXTS), (LAST, TEXTS[2]), (LAST, TEXTS[2])],
        {1: 1, 101: 65535, LAST: 32768},
    )
)
def test_every_event_arrives_once_at_its_sample_with_its_text(cli, tmp_path_factory, events):
    folder = tmp_path_factory.mktemp("trip")
    with mne.utils.use_log_level("error"):
        for write in edf, bdf, brainvision, eeglab, xdf, table:
            assert ours(path := write(folder, events)) == events.all, write.__name__
            if write not in (xdf, table):
                assert annotated(mne.io.read_raw(path)) == sorted(events.notes), write.__name__
        # MNE itself respells letters outside Latin-1 when it saves FIF.
        raw = mne.io.read_raw(path := fif(folder, events))
        assert (ours(path), triggered(raw)) == (sorted(annotated(raw) + events.coded), events.coded)

        session = replayed(folder / "a.bdf", folder / "sessions")
        for suffix in "edf", "bdf":
            cli("export", session, "--out", path := folder / f"out.{suffix}")
            assert annotated(mne.io.read_raw(path)) == ours(path) == events.all, suffix
        assert triggered(mne.io.read_raw(folder / "out.bdf")) == events.coded

        cli("export", session, "--out", path := folder / "out.xdf")
        stream = read_xdf(path)["eegwatch"]
        pairs = zip(stream["time_stamps"], stream["time_series"], strict=True)
        assert sorted((round(stamp * SFREQ), text) for stamp, (text,) in pairs) == ours(path) == events.all

        cli("export", session, "--bids", folder / "set")
        (recording,) = mne_bids.find_matching_paths(folder / "set", extensions=".vhdr")
        raw = mne_bids.read_raw_bids(recording)
        assert annotated(raw) == ours(recording.fpath) == events.all
        np.testing.assert_allclose(raw.get_data(NAMES, units="uV"), EEG, atol=0.01)


def events_of(path):
    return sorted((round(m.onset_s, 4), m.text, round(m.duration_s, 4)) for m in open_recording(path).markers)


def test_an_export_of_an_export_keeps_bad_stretches_joins_and_two_triggers(cli, tmp_path):
    lines = np.zeros((3, LAST + 1))
    lines[0, 50:55], lines[1, -50:-45] = 1, 4
    types = ["eeg"] * len(NAMES) + ["stim", "stim", "resp"]
    info = mne.create_info([*NAMES, "LPT", "STI 014", "Belt"], SFREQ, types)
    with mne.utils.use_log_level("error"):
        raw = mne.io.RawArray(np.vstack([EEG * 1e-6, lines])[:, :-10], info)
        texts = ["BAD_cough", "boundary", "stop", f"a@@{NAMES[0]}"]
        raw.set_annotations(mne.Annotations([1, 3, 4, 5], [1, 0, 0, 0], texts)).save(tmp_path / "a_raw.fif")
    source = events_of(tmp_path / "a_raw.fif")
    assert (5, "stop", 0) in source
    session = replayed(tmp_path / "a_raw.fif", tmp_path / "first")
    said = cli("export", session, "--out", "a.edf", "--bids", "a").err
    assert said.count("warning: The export leaves out the source's unused channels: Belt.") == 2
    assert "The stream" not in said
    assert "MNE takes STI 014 for EEG" in said
    assert f"so it will shorten: a@@{NAMES[0]}." in said
    filled = sorted([*source, (3, "BAD_gap", 1)])
    padded = sorted([*filled, (round(7 - 10 / SFREQ, 4), "BAD_padding", round(10 / SFREQ, 4))])
    assert events_of(next((tmp_path / "a").rglob("*.vhdr"))) == filled
    assert events_of(tmp_path / "a.edf") == padded
    session = replayed(tmp_path / "a.edf", tmp_path / "second")
    cli("export", session, "--out", "b.bdf", "--bids", "b")
    assert events_of(tmp_path / "b.bdf") == events_of(next((tmp_path / "b").rglob("*.vhdr"))) == padded


def test_an_export_that_starts_inside_a_code_has_no_event_there(cli, tmp_path):
    held = np.repeat([1.0, 2], 6 * written.SFREQ)
    auxiliary = {("STI 014", "trigger", ""): held}
    written.written(tmp_path / "s", [(3, written.noise(12))], [("marker", 9, "2")], auxiliary=auxiliary)
    cli("export", "s", "--out", "a.edf", "--bids", "set")
    cli("export", "s", "--out", "a.xdf")
    for path in tmp_path / "a.edf", tmp_path / "a.xdf", next((tmp_path / "set").rglob("*.vhdr")):
        assert events_of(path) == [(6, "2", 0)], path.name
