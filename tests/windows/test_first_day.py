"""A lab's main jobs, through the real commands, on Windows' Python. Elsewhere tests/system covers them."""

import re
import shutil
import sys
import uuid
from contextlib import ExitStack, closing
from urllib.request import urlopen

import edfio
import numpy as np
import pandas as pd
import psutil
import pytest
from websockets.sync.client import connect

import eegwatch as api
from eegwatch.session.reader import Session
from tests.classifier.simulated_cohort import RECIPE, write_cohort
from tests.signals import simulate, write_edf
from tests.system.amplifier import DATA, Amplifier
from tests.system.commands import COMPILING_S, Command, eegwatch, free_port, gone
from tests.system.test_review import moment, reviewing
from tests.waiting import until

pytestmark = [pytest.mark.skipif(sys.platform != "win32", reason="is for Windows"), pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A folder whose name lies outside the code page, with a recording, and kernels compiled."""
    folder = tmp_path_factory.mktemp("lab") / "Łódź 脳波"
    folder.mkdir()
    write_edf(folder / "Łódź-rest.edf", simulate(15))
    api.predict(folder / "Łódź-rest.edf")
    return folder


def test_the_demo_serves_its_page_and_leaves_no_process(lab):
    options = "--no-browser", "--json", "--port", 0, "--speed", 5, "--duration", 40
    with Command("demo", *options, cwd=lab) as demo:
        url = demo.said(r"Dashboard: (\S+?)/?\n")[1]
        with urlopen(url) as page:
            script = re.search(r'<script[^>]* src="([^"]*main\.js)"', page.read().decode())[1]
        # Windows' registry can give scripts a type that browsers refuse.
        with urlopen(f"{url}/{script.lstrip('/')}") as module:
            assert module.headers.get_content_type() == "text/javascript"
        with connect(url.replace("http", "ws") + "/api/live", max_size=None) as socket:
            until(lambda: '"type":"verdict"' in str(socket.recv(200)), "a verdict on the page", 200)
        demo.said("stays up")
        demo.until(lambda: demo.lines("decision"))
        assert len(demo.lines("window")) == 31
        assert demo.lines("decision")[0]["p"] > 0.5
        assert "hidden from LSL programs" in demo.err
        everyone = demo.children()
        psutil.Process(demo.stage("processor").ppid()).kill()
        until(lambda: gone(everyone))


def test_a_keyed_link_carries_verdicts(lab):
    name, (frames, verdicts) = uuid.uuid4().hex, (f"tcp://127.0.0.1:{free_port()}" for _ in "ab")
    eegwatch("keys", "lab.key", cwd=lab)
    with ExitStack() as stack:
        for arguments in (
            ("play", "Łódź-rest.edf", "--name", name, "--speed", 5, "--loop"),
            ("process", "--stream", name, "--publish", frames, "--keys", "lab.key"),
            ("classify", "--processor", frames, "--publish", verdicts, "--keys", "lab.key"),
        ):
            stack.enter_context(Command(*arguments, cwd=lab)).said("Publishing|Waiting")
        link = api.subscribe(verdicts, keys=lab / "lab.key", timeout_s=COMPILING_S)
        first = next(stack.enter_context(closing(link)))
    assert first.p == pytest.approx(api.predict(lab / "Łódź-rest.edf").p.iloc[first.index], abs=1e-6)


def test_a_session_is_recorded_reported_and_exported(lab):
    run = eegwatch("run", "Łódź-rest.edf", "--headless", "--speed", 10, "--out", "sessions", cwd=lab)
    assert "-rest.edf" in run.out
    (session,) = (lab / "sessions").iterdir()
    for _ in ("written", "replaced"):
        eegwatch("export", session, "--out", "copy.edf", cwd=lab)
    eegwatch("report", session, "--out", "report.html", cwd=lab)
    copy, original = (edfio.read_edf((lab / name).read_bytes()) for name in ("copy.edf", "Łódź-rest.edf"))
    for ours, theirs in zip(copy.signals, original.signals, strict=True):
        np.testing.assert_allclose(ours.data, theirs.data, atol=0.1)
    assert "Łódź-rest.edf" in (lab / "report.html").read_text("utf-8")


def test_a_folder_is_reviewed_until_ctrl_c(lab):
    (folder := lab / "archive").mkdir()
    shutil.copy(lab / "Łódź-rest.edf", folder)
    with reviewing(folder, "--family", "covariance") as (command, http):
        command.until(lambda: http.get("/api/recordings").json()["rows"][0]["done"])
        (row,) = http.get("/api/recordings").json()["rows"]
        command.until(lambda: http.get("/api/rooms/0/signal", params={"from": 0, "to": 1}).is_success)
        verdict = command.until(lambda: moment(http, 15)["verdict"])
        workers = command.children()
    assert (row["name"], row["duration_s"], row["usable"]) == ("Łódź-rest.edf", 15, 1)
    assert verdict["p"] == pytest.approx(api.predict(lab / "Łódź-rest.edf").p.iloc[-1], abs=1e-6)
    until(lambda: gone(workers))


def test_ctrl_c_closes_the_session_of_a_live_amplifier(lab):
    amplifier, options = Amplifier(), ("--headless", "--json", "--wait", COMPILING_S)
    with Command("run", "--stream", amplifier.name, *options, cwd=lab) as run:
        amplifier.send(run, DATA)
        run.window(20)
        everyone = run.children()
        run.process.terminate()
        run.finish()
    assert run.lines("decision")[0]["windows"] == 21
    assert Session(run.session()).info.n_samples == DATA.shape[1]
    until(lambda: gone(everyone))


def test_a_model_is_trained_and_a_batch_runs_on_two_cores(lab):
    cohort = write_cohort(lab / "cohort")
    (lab / "small.toml").write_text(RECIPE)
    eegwatch("train", cohort, "--recipe", "small.toml", "--out", "lab.model", "--jobs", 2, cwd=lab)
    files = sorted(write_cohort(lab / "new", each=2, seed=1).glob("*.edf"))
    batch = eegwatch(
        "predict", *files, "--model", "lab.model", "--json", "--jobs", 2, "--out", "p.csv", cwd=lab
    )
    assert len(pd.read_csv(lab / "p.csv")) == 4
    means = pd.DataFrame(batch.lines("window")).groupby("source").p.mean()
    positive = batch.lines("decision")[0]["positive"]
    assert list(means > 0.5) == [label == positive for label in ("control", "case") * 2]


def test_ctrl_c_ends_a_batch_whose_workers_are_still_starting(lab):
    files = [write_edf(lab / f"batch{n}.edf", simulate(60 + n)) for n in range(4)]
    with Command("predict", *files, "--jobs", 2, cwd=lab) as batch:
        # By the time that three have worked for this long, one is the command and two are importing.
        batch.until(lambda: sum(sum(each.cpu_times()[:2]) > 1.5 for each in batch.children()) >= 3)
        everyone = batch.children()
        batch.process.terminate()
        batch.finish(130)
    until(lambda: gone(everyone))
