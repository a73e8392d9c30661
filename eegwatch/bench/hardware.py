"""Say what machine a measurement was made on."""

import platform
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil
from msgspec import Struct


class Hardware(Struct, frozen=True, kw_only=True):
    """The machine and the software that decide speed. It holds nothing that names the host or its user."""

    cpu: str
    cores: int
    """Logical cores that this process may use."""
    memory_gb: float
    system: str
    python: str
    numpy: str
    numba: str

    def __str__(self) -> str:
        return (
            f"{self.cpu}, {self.cores} {'core' if self.cores == 1 else 'cores'}, {self.memory_gb:g} GB; "
            f"{self.system}; Python {self.python}, NumPy {self.numpy}, numba {self.numba}"
        )


def describe() -> Hardware:
    """Return this machine's description."""
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()
    return Hardware(
        cpu=" ".join(_cpu_name().split()) or "unknown CPU",
        cores=cores or 1,
        memory_gb=round(psutil.virtual_memory().total / 2**30, 1),
        system=f"{platform.system()} {platform.machine()}",
        python=platform.python_version(),
        numpy=version("numpy"),
        numba=version("numba"),
    )


def _cpu_name() -> str:
    # platform.processor() gives only the architecture on Linux and macOS.
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.run(command, capture_output=True, text=True, check=True, timeout=5).stdout
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2]
    return platform.processor() or platform.machine()
