"""What ``eegwatch doctor`` checks. Each check stands alone, so that one fault hides no other."""

import os
import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Literal, NamedTuple

_TIMEOUT_S = 180
_SERVICE_PORTS = {8050: "the page", 5560: "process", 5561: "classify"}
# An hour of 64 channels at 1 kHz, at 8 bytes a sample.
_HOUR_GB = 64 * 1000 * 8 * 3600 / 1e9


class CheckResult(NamedTuple):
    """The result of one check. With ``failed`` some command cannot work, and with ``warning`` it may not."""

    status: Literal["ok", "warning", "failed"]
    text: str


def run_checks(out: Path) -> Iterator[tuple[str, CheckResult]]:
    """Yield each check's name and result. ``out`` is where sessions would be recorded."""
    checks: dict[str, Callable[[], CheckResult]] = {
        "machine": machine,
        "libraries": lambda: _check_loading("libraries"),
        "liblsl": liblsl,
        "LSL settings": lsl_settings,
        "privacy": privacy,
        "ports": ports,
        "kernel cache": kernel_cache,
        "disk": lambda: disk(out),
    }
    for name, check in checks.items():
        try:
            status, text = check()
        except Exception as error:
            status, text = "failed", str(error) or type(error).__name__
        yield name, CheckResult(status, _without_home(text))


def versions() -> dict[str, str]:
    """Return the version of eegwatch and of each library that it requires."""
    required = [each for each in metadata.requires("eegwatch") or () if "extra ==" not in each]
    found = {}
    for name in ("eegwatch", *(re.split(r"[^\w.-]", each)[0] for each in required)):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "missing"
    return found


def machine() -> CheckResult:
    from eegwatch.bench.hardware import describe

    hardware = describe()
    if hardware.cores < 2:
        return CheckResult("warning", f"{hardware}. One core may not keep up: try `eegwatch bench latency`.")
    return CheckResult("ok", f"{hardware}.")


def liblsl() -> CheckResult:
    from streamer.lsl.settings import private_session

    return _check_loading("liblsl", private_session())


def lsl_settings() -> CheckResult:
    from streamer.lsl.settings_file import own_settings, reaches_network, read_settings

    if (path := own_settings()) is None:
        return CheckResult("ok", "You have no settings file, so LSL reaches the network only with --lan.")
    values = read_settings(path)
    session = ", and sees only streams with its SessionID" if "lab.SessionID" in values else ""
    if reaches_network(values):
        return CheckResult(
            "warning", f"{path.absolute()} opens LSL to the network, even without --lan{session}."
        )
    return CheckResult("ok", f"{path.absolute()} keeps the search on this machine, even with --lan{session}.")


def privacy() -> CheckResult:
    from streamer.lsl.confinement import can_confine

    if can_confine():
        return CheckResult("ok", "eegwatch can close its LSL streams to other machines.")
    return CheckResult(
        "warning",
        "On this system only a firewall can close LSL streams to other machines. "
        "Have it refuse incoming connections to Python, unless you use --lan.",
    )


def ports() -> CheckResult:
    from streamer.lsl.settings_file import own_settings, read_settings

    values = {}
    with suppress(ValueError):  # The check of the settings reports it.
        values = read_settings(path) if (path := own_settings()) else {}
    first, count = int(values.get("ports.BasePort", 16572)), int(values.get("ports.PortRange", 32))
    free = sum(map(_is_free, range(first, first + count)))
    busy = [f"{port} ({use})" for port, use in _SERVICE_PORTS.items() if not _is_free(port)]
    text = f"{free} of LSL's {count} from {first} are free. "
    if busy:
        text += f"In use: {', '.join(busy)}. `run` takes others, and a service needs --port or --publish."
    else:
        text += f"So are {', '.join(map(str, _SERVICE_PORTS))}."
    # A replay needs two, for its signal and its markers.
    return CheckResult("warning" if busy or free < 2 else "ok", text)


def kernel_cache() -> CheckResult:
    from processor.jit import kernel

    # numba chooses the folder when a function is defined. This one is never compiled.
    folder = vars(kernel()(kernel))["_cache"].cache_path
    if folder is None:
        return CheckResult(
            "warning",
            "No folder can keep compiled code, so every start compiles. Name one in NUMBA_CACHE_DIR.",
        )
    root = Path(folder).parent
    filled = any(root.rglob("*.nbi"))
    empty = f"Empty, in {root}. Each calculation compiles on first use, for up to 30 s or so."
    return CheckResult("ok", f"Compiled code is kept in {root}." if filled else empty)


def disk(out: Path) -> CheckResult:
    folder = next(each for each in (out.absolute(), *out.absolute().parents) if each.exists())
    try:
        # Not TemporaryFile, which on Windows takes a refusal for a clash of names, and tries for ever.
        trial = folder / f".eegwatch-doctor-{os.getpid()}"
        trial.touch()
        trial.unlink()
    except OSError as error:
        return CheckResult(
            "failed", f"Sessions cannot be recorded in {out}: {error.strerror}. Choose an --out."
        )
    free_gb = shutil.disk_usage(folder).free / 1e9
    return CheckResult(
        "ok" if free_gb > 2 * _HOUR_GB else "warning",
        f"{free_gb:.1f} GB are free in {folder}. An hour of 64 channels at 1 kHz takes {_HOUR_GB:.1f} GB, "
        "and its features more.",
    )


def _check_loading(name: str, variables: dict[str, str] | None = None) -> CheckResult:
    """Run one of ``load_checks`` in a process of its own, with these further environment variables."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "eegwatch.doctor.load_checks", name],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (variables or {}),
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return CheckResult("failed", f"The check did not end within {_TIMEOUT_S} s.")
    step, cause = (text.strip().rpartition("\n")[2] for text in (done.stdout, done.stderr))
    if done.returncode == 0:
        return CheckResult("ok", step)
    return CheckResult("failed", f"While {step or 'starting'}: {cause or f'exit status {done.returncode}'}")


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError):
        return False
    return True


def _without_home(text: str) -> str:
    """Replace the home folder with ~, so that a bug report does not name its sender."""
    with suppress(RuntimeError):
        if (home := Path.home()) != home.parent:
            return re.sub(re.escape(str(home)) + r"(?![\w-])", "~", text)
    return text
