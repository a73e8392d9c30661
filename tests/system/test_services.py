"""The four services started one by one: on one machine, and on hosts that are network namespaces."""

import json
import subprocess
import sys
import uuid
from contextlib import ExitStack

import pytest

from eegwatch import subscribe
from eegwatch.bench.latency.workload import write_timing_model
from processor.features.covariance.settings import CovarianceSettings
from processor.spec import Spec
from streamer.readers import open_recording
from tests.signals import CH_NAMES, SFREQ, simulate, write_edf
from tests.system.commands import COMPILING_S, ONE_FAMILY, Command, free_port
from tests.system.comparing import offline

# Reads the dashboard until the last verdict, and listens to the classifier without the key meanwhile.
CLIENT = """
import json, sys, zmq
from websockets.sync.client import connect
url, address = sys.argv[1:]
keyless = zmq.Context().socket(zmq.SUB)
keyless.connect(address)
keyless.subscribe(b"")
keyless.subscribe(b"state/keyless")
with connect(url, proxy=None) as page:
    print("listening", flush=True)
    verdicts = []
    while not verdicts or verdicts[-1]["index"] < 30:
        message = json.loads(page.recv(200))
        verdicts += [message["verdict"]] if message["type"] == "verdict" else []
print(json.dumps({"verdicts": verdicts, "overheard": keyless.poll(0)}))
"""


def address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.mark.parametrize("order", [1, -1])
def test_services_start_in_any_order(order, tmp_path):
    path, name = write_edf(tmp_path / "a.edf", simulate(25)), uuid.uuid4().hex
    frames, verdicts = address(), address()
    services = [
        (("play", path, "--name", name, "--speed", 20), "Waiting for a reader"),
        (("process", "--stream", name, "--publish", frames, *ONE_FAMILY), "Publishing"),
        (("classify", "--processor", frames, "--publish", verdicts), "Publishing"),
        (("dashboard", "--classifier", verdicts, "--port", 0), "Dashboard"),
    ]
    with ExitStack() as stack:
        for arguments, ready in services[::order]:
            stack.enter_context(Command(*arguments, cwd=tmp_path)).said(ready)
        found = [verdict.p for verdict in subscribe(verdicts, timeout_s=COMPILING_S)]
    assert found == pytest.approx([line["p"] for line in offline(open_recording(path))[:-1]], abs=1e-6)


def test_a_classifier_refuses_the_frames_of_another_model(tmp_path):
    other = write_timing_model(
        Spec(channels=CH_NAMES, sfreq=SFREQ, families=(CovarianceSettings(),)), tmp_path / "m"
    )
    path, name, frames = write_edf(tmp_path / "a.edf", simulate(25)), uuid.uuid4().hex, address()
    with (
        Command("play", path, "--name", name, cwd=tmp_path),
        Command("process", "--stream", name, "--publish", frames, "--model", other, cwd=tmp_path),
        Command("classify", "--processor", frames, "--publish", address(), cwd=tmp_path) as classifier,
    ):
        assert "the same --model" in classifier.finish(2).err


def test_services_on_separate_hosts_need_only_addresses_and_the_key(hosts, tmp_path):
    path = write_edf(tmp_path / "a.edf", simulate(40))
    frames, verdicts, lab = "tcp://192.0.2.2:5560", "tcp://192.0.2.3:5561", ("--keys", "lab.key", "--lan")
    with ExitStack() as stack:

        def start(host, *arguments):
            return stack.enter_context(Command(*arguments, cwd=tmp_path, prefix=hosts[host]))

        start(0, "keys", "lab.key").finish()
        start(1, "process", "--stream", "room1", "--publish", frames, *ONE_FAMILY, *lab)
        start(2, "classify", "--processor", frames, "--publish", verdicts, *lab).said("Publishing")
        url = start(3, "dashboard", "--classifier", verdicts, "--host", "192.0.2.4", *lab).said(
            r"Dashboard: (\S+)"
        )[1]
        live = url.replace("http", "ws").replace("/?", "/api/live?")
        command = [*hosts[0], sys.executable, "-P", "-c", CLIENT, live, verdicts]
        client = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(client.kill)
        assert client.stdout.readline() == "listening\n"
        start(0, "play", path, "--name", "room1", "--speed", 10, "--lan")
        seen = json.loads(client.stdout.readline())
    assert seen["overheard"] == 0
    expected = [line["p"] for line in offline(open_recording(path))[:-1]]
    assert [verdict["p"] for verdict in seen["verdicts"]] == pytest.approx(expected, abs=1e-6)
    # The hosts' clocks lie 1000 s apart, so these agree only through LSL's correction.
    timing = seen["verdicts"][-1]["timing"]
    assert [timing["received"], timing["judged"]] == pytest.approx([timing["pushed"]] * 2, abs=100)
