"""A live run keeps every stream and control, whatever happens to its analysis."""

import gzip
import json
import shutil
import signal
import sys

import httpx
import numpy as np
import pytest
from bids_validator import BIDSValidator

from eegwatch.live.child import RESTARTS
from eegwatch.session.reader import Session
from tests.system.commands import ONE_FAMILY, Command
from tests.system.lab import Lab, counts_in, outlet, read_xdf
from tests.waiting import until

LIGHT = "--json", "--model", "none", "--window", 5, *ONE_FAMILY


def consecutive(numbers):
    return numbers == list(range(numbers[0], numbers[-1] + 1))


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """A run whose stages hang and die, with a stream that is added from the page. It ends with Ctrl-C."""
    folder = tmp_path_factory.mktemp("lab")
    with (
        Lab(markers_per_s=50) as lab,
        Command(
            "run", *lab.options, "--subject", "A", *LIGHT, "--no-browser", "--port", 0, cwd=folder
        ) as run,
        httpx.Client(base_url=run.said(r"Dashboard: (\S+)")[1], trust_env=False, timeout=60) as http,
    ):

        def recording():
            return http.get("/api/state").json()["rooms"][0]["health"]["recording"] or {}

        def control(action, text):
            assert http.post("/api/rooms/0/control", json={"action": action, "text": text}).status_code == 202

        def on_disk():
            return Session(run.session(), skipped=True)

        gaze = outlet(name := f"gaze{lab.heart}", "Gaze", ["x", "y"], 0, "string")
        run.until(lambda: name in recording().get("offered", ()))
        control("record", name)
        run.until(gaze.have_consumers)
        gaze.push_sample(["left", "ü"])
        run.until(lambda: [each["silent_s"] is not None for each in recording()["streams"]] == [True] * 4)
        run.window(0)
        stages = [run.stage(role) for role in ("processor", "classifier")]
        for stage in stages:
            stage.suspend()
        control("note", "while it hung")
        control("new_subject", "B")
        until(lambda: on_disk().annotations.present.code == "B")
        hung_at = on_disk().info.n_samples
        until(lambda: on_disk().info.n_samples > hung_at + lab.sfreq)
        for stage in stages:
            stage.kill()
        run.until(lambda: any(line["subject"] == "B" for line in run.lines("window")))
        sent = lab.samples, lab.markers
        run.process.send_signal(signal.SIGINT)
        yield lab, run.finish(), sent


def test_no_sample_marker_or_control_is_lost_to_a_hung_or_dead_analysis_or_to_ctrl_c(troubled):
    lab, run, (samples, markers) = troubled
    session = Session(run.session(), skipped=True)
    counts = np.hstack([block.data[-1] for block in session.blocks()]).astype(int).tolist()
    listed = [(int(each.text[1:]), each.onset_s) for each in session.markers if each.text[1:].isdecimal()]
    assert len(found := dict(listed)) == len(listed)
    assert (len(session.stretches), consecutive(counts), consecutive(sorted(found))) == (1, True, True)
    assert (counts[-1] >= samples - 0.1 * lab.sfreq, max(found) >= markers - 6) == (True, True)
    assert [counts[0] / lab.sfreq + t for t in found.values()] == pytest.approx(
        [n / 50 for n in found], abs=2e-3
    )
    assert [(e.kind, e.text) for e in session.events if e.by_operator] == [
        ("note", "while it hung"),
        ("new_subject", "B"),
    ]
    assert run.lines("summary")[0]["recorded"] == {"samples": len(counts), "markers": len(found), "lost_s": 0}
    assert "is followed from here on" in run.err
    assert not session.warnings


def test_an_xdf_has_every_stream_as_it_was_sent_and_a_subjects_has_only_their_time(cli, troubled, tmp_path):
    lab, run, _ = troubled
    for name, options in {"all": (), "A": ("--subject", "A"), "B": ("--subject", "B")}.items():
        assert "reconstructed" not in cli("export", run.session(), "--out", f"{name}.xdf", *options).err
    whole, first, second = (
        read_xdf(tmp_path / f"{name}.xdf", dejitter_timestamps=False) for name in ("all", "A", "B")
    )
    eeg, ecg = whole[lab.amplifier], whole[lab.heart]
    assert (eeg["time_series"].dtype, ecg["time_series"].dtype) == (np.float32, np.int32)
    assert ecg["info"]["desc"][0]["channels"][0]["channel"][0]["label"] == ["ECG"]
    assert whole[f"gaze{lab.heart}"]["time_series"] == [["left", "ü"]]
    began = eeg["time_stamps"][0] - counts_in(eeg)[0] / lab.sfreq
    for name, rate in (lab.amplifier, lab.sfreq), (lab.heart, 100), (lab.stimuli, 50):
        counts = counts_in(whole[name])
        assert consecutive(counts)
        assert whole[name]["clock_times"]
        assert whole[name]["footer"]["info"]["sample_count"] == [str(len(counts))]
        np.testing.assert_allclose(
            whole[name]["time_stamps"], began + np.array(counts) / rate, rtol=0, atol=2e-3
        )
        assert consecutive(counts_in(first[name]) + counts_in(second[name]))
    assert whole["eegwatch"]["time_series"] == [["note while it hung"], ["new_subject B"]]
    assert second[lab.amplifier]["time_stamps"][0] == pytest.approx(
        whole["eegwatch"]["time_stamps"][1], abs=0.01
    )


def test_an_export_of_streams_that_were_cut_short_says_so(cli, troubled, tmp_path):
    copy = shutil.copytree(troubled[1].session(), tmp_path / "copy")
    (copy / "closed.json").unlink()
    (copy / "streams.xdf").write_bytes((copy / "streams.xdf").read_bytes()[:20_000])
    assert "streams.xdf is cut short" in cli("export", copy, "--out", "a.xdf").err


def test_bids_gets_the_ecg_in_time_with_the_eeg_and_names_what_it_leaves_out(cli, troubled, tmp_path):
    lab, run, _ = troubled
    said = cli("export", run.session(), "--bids", "set", "--subject", "B").err
    assert (f"gaze{lab.heart} is left out" in said, lab.stimuli in said) == (True, False)
    (table,) = (tmp_path / "set").rglob("*_physio.tsv.gz")
    assert BIDSValidator().is_bids(f"/{table.relative_to(tmp_path / 'set').as_posix()}")
    sidecar = json.loads(table.with_name(table.name.replace(".tsv.gz", ".json")).read_text("utf-8"))
    beats = [int(line) for line in gzip.decompress(table.read_bytes()).split()]
    assert (consecutive(beats), sidecar["Columns"], sidecar["SamplingFrequency"]) == (True, ["ECG"], 100)
    session = Session(run.session(), skipped=True)
    first_s = next(session.blocks()).data[-1, 0] / lab.sfreq + session.annotations.turns()[1].onset_s
    assert beats[0] / 100 - sidecar["StartTime"] == pytest.approx(first_s, abs=5e-3)


@pytest.mark.skipif(sys.platform == "win32", reason="kills a stage as soon as it is there")
def test_a_live_source_is_recorded_on_when_its_processor_keeps_dying(tmp_path):
    with Lab() as lab, Command("run", *lab.options, *LIGHT, "--headless", cwd=tmp_path) as run:
        for deaths in range(RESTARTS + 1):
            run.until(
                lambda deaths=deaths: run.err.count("was restarted") == deaths and run.stage("processor")
            ).kill()
        run.said("Recording goes on")
        before = Session(run.session(), skipped=True).info.n_samples
        until(lambda: Session(run.session(), skipped=True).info.n_samples > before + lab.sfreq)
        run.process.terminate()
        assert "keeps dying" in run.finish(1).err.splitlines()[-1]
    assert run.lines("summary")[0]["recorded"]["samples"] > before + lab.sfreq
