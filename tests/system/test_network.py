"""What another host can read, and what happens when one loses power."""

import json
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import pytest

from processor.zeromq.keys import write_keys
from tests.signals import simulate, write_edf
from tests.system.commands import Command
from tests.waiting import until

# An ordinary LSL program, with liblsl's default settings but for a known peer.
READER = """
import json, sys, pylsl
peers = f"KnownPeers = {{{sys.argv[1]}}}" if sys.argv[1:] else ""
pylsl.set_config_content(f"[lab]\\n{peers}\\n[log]\\nlevel = -3")
streams = pylsl.resolve_streams(1.5)
for stream in streams:
    pylsl.StreamInlet(stream, recover=False).open_stream(20)
print(json.dumps(sorted(stream.type() for stream in streams)))
"""
PORTS = """
import json, socket
def is_open(port):
    with socket.socket() as trial:
        trial.settimeout(0.3)
        return trial.connect_ex(("192.0.2.1", port)) == 0
print(json.dumps(list(filter(is_open, range(16572, 16578)))))
"""
PUBLISHER = """
import pathlib, sys
from processor.messages import Status
from processor.zeromq.keys import read_keys
from processor.zeromq.link import Publisher
state = Status(state="live", windows=int(sys.argv[1]))
with Publisher("tcp://192.0.2.2:5560", lambda: [state], read_keys(pathlib.Path("lab.key"))) as link:
    while link.socket.poll():
        link.serve()
"""
SUBSCRIBER = """
import pathlib
from processor.messages import Status
from processor.zeromq.keys import read_keys
from processor.zeromq.link import Subscriber
with Subscriber("tcp://192.0.2.2:5560", Status, keys=read_keys(pathlib.Path("lab.key"))) as link:
    while True:
        for status in link.receive(1):
            print(status.windows, flush=True)
"""


@contextmanager
def script(host, code, *arguments, cwd=None):
    """Start a script on a host, and yield the list of the lines that it prints."""
    lines, command = [], [*host, sys.executable, "-P", "-c", code, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=cwd) as process:
        reader = threading.Thread(target=lambda: [lines.append(json.loads(line)) for line in process.stdout])
        reader.start()
        try:
            yield lines
        finally:
            process.kill()
            reader.join()


def answers(*scripts):
    with ExitStack() as stack:
        printed = [stack.enter_context(script(*each)) for each in scripts]
        return [until(lambda lines=lines: lines)[0] for lines in printed]


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "a.edf", simulate(20))


@pytest.mark.parametrize("lan", [False, True])
def test_play_serves_this_machine_and_others_only_with_lan(lan, hosts, edf, tmp_path):
    with Command("play", edf, "--loop", "--no-wait", *["--lan"] * lan, cwd=tmp_path, prefix=hosts[0]) as play:
        play.said("Playing")
        here, afar, ports = answers((hosts[0], READER), (hosts[1], READER, "192.0.2.1"), (hosts[1], PORTS))
    assert here == ["EEG", "Markers"]
    assert (afar, bool(ports)) == (here if lan else [], lan)
    assert ("open to the network" in play.err) == lan


def test_a_replay_is_hidden_and_its_probabilities_are_found_on_this_machine_only(hosts, edf, tmp_path):
    options = "--loop", "--headless", "--lsl-out", "--speed", 5
    with Command("run", edf, *options, cwd=tmp_path, prefix=hosts[0]) as run:
        run.session()
        # The features' stream opens later than the probabilities'.
        until(lambda: answers((hosts[0], READER)) == [["Features", "Probability"]], "both streams")
        assert answers((hosts[1], READER, "192.0.2.1"), (hosts[1], PORTS)) == [[], []]
    assert "network" not in run.err


def test_a_subscriber_resumes_after_the_publishers_host_has_lost_power(hosts, tmp_path):
    def run(host, *command):
        return subprocess.run([*host, *command], check=True, capture_output=True, text=True).stdout

    def ip(host, *commands):
        for words in commands:
            run(host, "ip", *words.split())

    write_keys(tmp_path / "lab.key")
    same_card = "link set eth0 address 02:00:00:00:00:02"
    ip(hosts[1], same_card)
    with script(hosts[0], SUBSCRIBER, cwd=tmp_path) as heard:
        with script(hosts[1], PUBLISHER, "1", cwd=tmp_path):
            until(lambda: heard)
            # A late acknowledgement would reach the new machine, and so show the loss without any probe.
            until(lambda: "unacked" not in run(hosts[1], "ss", "--tcp", "--info"))
            ip(hosts[1], "link set eth0 down")
        # It comes back as a machine that has never heard of the connection.
        ip(hosts[2], same_card, "address add 192.0.2.2/24 dev eth0")
        with script(hosts[2], PUBLISHER, "2", cwd=tmp_path):
            until(lambda: heard == [1, 2], "the state of the new publisher", 30)
