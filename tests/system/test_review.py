"""``eegwatch review`` over HTTP: what it shows is what the live run, ``predict`` and ``features`` give."""

import base64
import json
import os
import shutil
from contextlib import contextmanager

import edfio
import httpx
import numpy as np
import pytest
from websockets.sync.client import connect

from eegwatch.export.brainvision import write_brainvision
from eegwatch.export.continuous import ContinuousSignal
from eegwatch.review.server import LARGE_BYTES
from processor.engine import Engine
from processor.monitoring.settings import MonitoringSettings
from processor.offline import frames_from
from streamer.readers import open_recording
from streamer.simulator import CH_NAMES, SFREQ, SimulatedSubject
from tests.dashboard.rig import launch, messages, open_page
from tests.eegwatch.written import FORMAT_1
from tests.streamer.readers import writers
from tests.system.commands import ONE_FAMILY, Command
from tests.system.comparing import offline
from tests.waiting import until


def write_edf(path, duration_s, flat_s=(0, 0), marks=(), names=CH_NAMES):
    """Write a simulated subject whose O1 is flat for a while, and return the samples."""
    data = np.hstack([block.data for block in SimulatedSubject("healthy", 0, duration_s).blocks()])
    data[CH_NAMES.index("O1"), flat_s[0] * SFREQ : flat_s[1] * SFREQ] = 0
    rows = zip(names, data, strict=False)
    signals = [edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV") for name, row in rows]
    notes = [edfio.EdfAnnotation(t, None, text) for t, text in marks]
    edfio.Edf(signals, annotations=notes, recording=edfio.Recording(equipment_code="simulated")).write(path)
    return data


@contextmanager
def reviewing(path, *options):
    with Command("review", path, "--no-browser", "--port", 0, *options, cwd=path.parent) as command:
        with httpx.Client(base_url=command.said(r"Dashboard: (\S+)")[1], trust_env=False, timeout=60) as http:
            yield command, http
        command.process.terminate()
        command.finish()


def get(http, route, room=0, **query):
    return http.get(f"/api/rooms/{room}/{route}", params=query).raise_for_status().json()


def moment(http, t, room=0):
    return get(http, "moment", room, t=t, to=t, **{"from": t - 2})


def windows(http, count, room=0):
    """Return the (index, t_end, p) of the timeline that a page is sent."""
    found = []
    with connect(
        f"{str(http.base_url).replace('http', 'ws').rstrip('/')}/api/live?room={room}", proxy=None
    ) as socket:
        for message in messages(socket, "windows"):
            found += zip(*(message["windows"][key] for key in ("index", "t_end", "p")), strict=True)
            if len(set(found)) >= count:
                break
    return sorted(set(found))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab")
    (folder := lab / "archive").mkdir()
    data = write_edf(folder / "a.edf", 200, flat_s=(130, 135), marks=[(42.5, "eyes closed"), (170, "open")])
    write_edf(folder / "b four.edf", 30, names=["TP9", "AF7", "AF8", "TP10"])
    (folder / "c cut.edf").write_bytes((folder / "a.edf").read_bytes()[:300])
    shutil.copytree(FORMAT_1, folder / "d session")
    write_edf(lab / "outside.edf", 12)
    (folder / "link.edf").symlink_to(lab / "outside.edf")
    write_brainvision(lab / "secret.vhdr", ContinuousSignal(open_recording(lab / "outside.edf")))
    (folder / "e header.vhdr").write_text(
        (lab / "secret.vhdr").read_text("utf-8").replace("=secret", "=../secret"), "utf-8"
    )
    before = contents(folder)
    with reviewing(folder, "--family", "covariance", "--family", "microstates") as (command, http):
        yield command, http, folder, data
    assert contents(folder) == before


@pytest.fixture(scope="module")
def predicted(archive):
    return offline(open_recording(archive[2] / "a.edf"))


def analysed(archive, room):
    command, http, *_ = archive
    get(http, "features", room)

    def done():
        rooms = http.get("/api/state").json()["rooms"]
        return rooms[-1]["health"]["review"]["analysed"] == 1 and rooms[-1]

    return command.until(done)


def test_a_folder_is_listed_with_length_quality_and_decision(archive, predicted):
    command, http, *_ = archive
    command.until(lambda: all(row["done"] for row in http.get("/api/recordings").json()["rows"]))
    whole, four, cut, first, second, header = http.get("/api/recordings").json()["rows"]
    *lines, decision = predicted
    assert (whole["name"], whole["duration_s"], whole["simulated"]) == ("a.edf", 200, True)
    assert whole["usable"] == pytest.approx(np.mean([line["usable"] for line in lines]))
    assert whole["usable"] < 1
    assert (whole["state"], whole["label"]) == (decision["state"], decision["label"])
    assert (four["usable"], four["state"]) == (1, None)
    assert "does not fit" in four["note"]
    assert "damaged" in cut["note"]
    assert "outside the folder" in header["note"]
    assert [(row["room"], row["subject"], row["start_s"]) for row in (first, second)] == [
        (3, "#1", 0),
        (3, "#2", 30),
    ]
    assert "link.edf is left out" in command.err


def test_a_recording_shows_any_moment_as_predict_and_features_give_it(archive, predicted):
    _, http, folder, data = archive
    recording = open_recording(folder / "a.edf")
    *lines, decision = predicted
    assert analysed(archive, 0)["decision"]["p"] == pytest.approx(decision["p"])
    assert windows(http, len(lines)) == [
        (line["index"], line["t_end"], pytest.approx(line["p"])) for line in lines
    ]
    assert moment(http, 150.4)["verdict"]["decision"]["p"] == pytest.approx(lines[140]["accumulated_p"])
    assert ["O1", "flat"] in moment(http, 134)["electrodes"][-1]["faults"]
    (piece,) = get(http, "signal", to=110, **{"from": 100})
    shown = np.frombuffer(base64.b64decode(piece["data"]), "<f4").reshape(16, -1)
    np.testing.assert_allclose(shown, data[:, 100 * SFREQ : 110 * SFREQ], atol=0.05)
    assert [get(http, view, t=100)["t_end"] for view in ("spectrum", "microstates")] == [100, 100]
    engine = Engine(MonitoringSettings(families=("covariance",)).on(recording.info), recording.info)
    expected = [window.values[1] for window in frames_from(engine, recording)]
    trend = get(http, "trend", feature=engine.extractor.names[1])
    assert trend["index"] == list(range(len(expected)))
    np.testing.assert_allclose(np.array(trend["values"], float), expected, atol=1e-4)


def test_it_finds_the_next_marker_and_unusable_stretch(archive):
    http = archive[1]
    analysed(archive, 0)

    def found(kind, t, back=False):
        return get(http, "landmark", kind=kind, t=t, back=back)["t"]

    assert [found("marker", t) for t in (0, 42.5, 170)] == [42.5, 170, None]
    assert found("marker", 170, back=True) == 42.5
    assert 130 <= found("unusable", 20) <= 132
    assert found("unusable", 133) is None


def test_it_changes_nothing_and_refuses_what_makes_no_sense(cli, archive):
    _, http, folder, _ = archive
    analysed(archive, 0)
    for action in "note", "new_subject", "mark_bad", "play":
        assert http.post("/api/rooms/0/control", json={"action": action, "text": "O1"}).status_code == 409
    for route in "signal?from=0&to=1e6", "signal?from=nan&to=1", "spectrum?t=x", "landmark?t=0&kind=other":
        assert http.get(f"/api/rooms/0/{route}").status_code == 400
    assert http.get("/api/rooms/4/signal?from=0&to=1").status_code == 409
    assert http.get("/api/rooms/5/signal?from=0&to=1").status_code == 404
    assert get(http, "signal", to=1e9, **{"from": 1e9 - 1}) == []
    assert "damaged" in cli("review", folder / "c cut.edf", status=2).err


def test_a_format_1_session_shows_the_verdicts_that_it_showed_live(archive):
    http = archive[1]
    recorded = [json.loads(line) for line in (FORMAT_1 / "verdicts.jsonl").read_text("utf-8").splitlines()]
    analysed(archive, 3)
    assert windows(http, len(recorded), 3) == [(each["index"], each["t_end"], each["p"]) for each in recorded]
    for each in recorded:
        shown = moment(http, each["t_end"], 3)["verdict"]
        assert (shown["p"], shown["decision"] | each["decision"]) == (each["p"], shown["decision"])
    assert moment(http, 29, 3)["verdict"] is None
    assert "cap checked" in http.get("/api/rooms/3/report").text


def test_a_recording_with_no_model_is_judged_for_quality_and_reported(archive):
    http = archive[1]
    assert analysed(archive, 1)["model"] is None
    assert windows(http, 21, 1) == [(index, index + 10, None) for index in range(21)]
    assert "b four.edf" in http.get("/api/rooms/1/report").text


def large_edf(path, resumes_s):
    """Write an EDF+D with a marker, whose last record starts at ``resumes_s``. Padding makes it large."""
    content = writers.edf(writers.microvolts(30), notes=b"+3.5\x14eyes closed\x14\0")
    path.write_bytes(content.replace(b"EDF+C", b"EDF+D").replace(b"+29\x14", b"+%d\x14" % resumes_s))
    os.truncate(path, LARGE_BYTES)
    return path


def test_a_page_that_loads_while_a_large_file_is_opened_gets_its_traces_markers_and_gaps(tmp_path, chromium):
    with (
        launch(chromium) as browser,
        reviewing(large_edf(tmp_path / "day.edf", 45), "--model", "none", *ONE_FAMILY) as (_, http),
        open_page(browser, f"{http.base_url}#t=25") as page,
    ):
        page.wait_for_selector("#traces[data-from]")
        shown = """import("/static/store.js").then(({ state: { room } }) =>
            [room.cursor, [...room.events.values()].map((each) => [each.kind, each.t, each.duration_s])])"""
        until(lambda: len(page.evaluate(shown)[1]) >= 2, lambda: "the marker and the gap")
        assert page.evaluate(shown) == [25, [["marker", 3.5, 0], ["gap", 29, 16]]]


def test_a_large_file_with_a_damaged_header_is_refused_before_a_page_is_offered(cli, tmp_path):
    with large_edf(tmp_path / "day.edf", 45).open("r+b") as file:
        file.seek(252)
        file.write(b"xx")
    said = cli("review", "day.edf", "--no-browser", "--port", 0, status=2).err
    assert "number of signals" in said
    assert "Dashboard" not in said


def test_a_large_file_that_cannot_be_opened_ends_the_command_with_the_reason(tmp_path):
    with Command(
        "review", large_edf(tmp_path / "day.edf", 12), "--no-browser", "--port", 0, cwd=tmp_path
    ) as command:
        assert "record 30 starts at 12 s, before the previous one ends" in command.finish(2).err
