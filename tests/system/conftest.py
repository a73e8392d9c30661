import shutil
import subprocess
import uuid
from contextlib import ExitStack

import pytest

import eegwatch
from tests.signals import simulate, write_edf


@pytest.fixture(scope="session", autouse=True)
def compiled(private_cache, tmp_path_factory):
    """Compile the kernels, if they are not on disk, before any test starts to wait for a run."""
    path = write_edf(tmp_path_factory.mktemp("kernels") / "a.edf", simulate(12))
    eegwatch.predict(path)
    eegwatch.features(path)


@pytest.fixture
def hosts():
    """Command prefixes for four hosts, each with its own name and clock, on a bridge that leads nowhere."""
    tag = f"eegwatch-{uuid.uuid4().hex[:8]}"
    own = ["unshare", "--uts", "--time", "--fork", "--kill-child"]

    def ip(*arguments):
        subprocess.run(["ip", *arguments], check=True, capture_output=True)

    with ExitStack() as stack:
        try:
            for name in (tag, *(f"{tag}-{n}" for n in range(1, 5))):
                ip("netns", "add", name)
                stack.callback(ip, "netns", "delete", name)
            ip("-n", tag, "link", "add", "lab", "up", "type", "bridge")
            subprocess.run([*own, shutil.which("true")], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(f"namespaces cannot be made here: {error}")
        prefixes = []
        for n in range(1, 5):
            host = f"{tag}-{n}"
            ip("-n", tag, "link", "add", f"port{n}", "type", "veth", "peer", "eth0", "netns", host)
            ip("-n", tag, "link", "set", f"port{n}", "master", "lab", "up")
            ip("-n", host, "address", "add", f"192.0.2.{n}/24", "broadcast", "+", "dev", "eth0")
            for device in ("lo", "eth0"):
                ip("-n", host, "link", "set", device, "up")
            ip("-n", host, "route", "add", "default", "dev", "eth0")
            named = "sh", "-c", f'hostname host{n} && unset LSLAPICFG && exec "$@"', "sh"
            prefixes.append(("ip", "netns", "exec", host, *own, f"--monotonic={1000 * n}", *named))
        yield prefixes
