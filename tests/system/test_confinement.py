"""The product needs no network and no writable install, and reaches for neither."""

import re
import shutil
import subprocess

import pytest

from eegwatch.bench.latency.workload import write_timing_model
from processor.features.covariance.settings import CovarianceSettings
from processor.spec import Spec
from tests.conftest import ROOT
from tests.signals import CH_NAMES, SFREQ
from tests.system.commands import ONE_FAMILY, Command, eegwatch


@pytest.fixture
def sealed():
    """A prefix that runs a command with loopback as its only network, and the product's own LSL settings."""

    def prefix(setup="true"):
        script = f'ip link set lo up && {setup} && unset LSLAPICFG && exec "$@"'
        return "unshare", "--net", "--mount", "sh", "-c", script, "sh"

    try:
        subprocess.run([*prefix(), "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        pytest.skip(f"namespaces cannot be made here: {error}")
    return prefix


def test_the_demo_reaches_for_no_address_but_loopback(sealed, tmp_path):
    if not shutil.which("strace"):
        pytest.skip("strace is not installed")
    trace = tmp_path / "trace"
    strace = (
        "strace",
        "--seccomp-bpf",
        "-f",
        "-qq",
        "-o",
        trace,
        "-e",
        "trace=connect,sendto,sendmsg,sendmmsg",
    )
    options = "--no-browser", "--speed", 10, "--duration", 12, "--lsl-out", *ONE_FAMILY
    with Command("demo", *options, cwd=tmp_path, prefix=(*sealed(), *strace)) as demo:
        demo.said("stays up")
        demo.children()[0].terminate()
        demo.finish()
    addresses = set(re.findall(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"', trace.read_text()))
    assert addresses == {("127.0.0.1", "")}


def test_it_works_quietly_from_a_read_only_install_with_no_home(sealed, tmp_path):
    # Nothing can be cached, so a model of one family keeps the compilation short.
    model = write_timing_model(
        Spec(channels=CH_NAMES, sfreq=SFREQ, families=(CovarianceSettings(),)), tmp_path / "m"
    )
    (tmp_path / "home").mkdir()
    setup = " && ".join(f'mount --bind -o ro "{folder}" "{folder}"' for folder in (ROOT, tmp_path / "home"))
    home = str(tmp_path / "home")
    demo = eegwatch(
        *("demo", "--model", model, "--headless", "--json", "--speed", 20, "--duration", 15),
        cwd=tmp_path,
        prefix=sealed(f"{setup} && unset XDG_CACHE_HOME NUMBA_CACHE_DIR EEGWATCH_CACHE && cd home"),
        env={"HOME": home},
    )
    assert len(demo.lines("window")) == 6
    assert "NOT being recorded" in demo.err
    expected = "simulated schizophrenia subject", "Compiling code"
    assert all(line.startswith(expected) for line in demo.err.splitlines()), demo.err
