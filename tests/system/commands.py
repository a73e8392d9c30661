"""Run the real command line in a process of its own, and watch what it prints."""

import ctypes
import os
import re
import signal
import socket
import subprocess
import sys
import sysconfig
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from tests.printed import Printed
from tests.waiting import until

EEGWATCH = str(Path(sysconfig.get_path("scripts")) / "eegwatch")
COMPILING_S = 200
# Lightens a run with a page or --lsl-out, which computes every family on the source's own montage.
ONE_FAMILY = "--family", "covariance"


_PRESS_CTRL_C = """
import ctypes, signal, sys
kernel32 = ctypes.WinDLL("kernel32")
signal.signal(signal.SIGINT, signal.SIG_IGN)
kernel32.FreeConsole()
if not (kernel32.AttachConsole(int(sys.argv[1])) and kernel32.GenerateConsoleCtrlEvent(0, 0)):
    raise ctypes.WinError()
"""


class Stoppable(subprocess.Popen):
    """On Windows, where a signal would kill it, it has a hidden console in which Ctrl-C is pressed."""

    def __init__(self, *arguments, **options):
        if sys.platform == "win32":
            # A runner may have had Ctrl-C turned off, which children inherit.
            ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(None, False)
        super().__init__(*arguments, creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0), **options)

    if sys.platform == "win32":

        def send_signal(self, _):
            if self.poll() is None:
                subprocess.run([sys.executable, "-c", _PRESS_CTRL_C, str(self.pid)], check=True)

        def terminate(self):
            self.send_signal(signal.SIGINT)


class Command(Printed):
    """As a context manager it ends the process, and its children, on the way out."""

    def __init__(self, *arguments, cwd, prefix=(), env=None, **popen):
        self.process = Stoppable(
            [*prefix, EEGWATCH, *map(str, arguments)],
            cwd=cwd,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            # There, text is in the code page and only JSON is UTF-8.
            errors="replace" if sys.platform == "win32" else "strict",
            start_new_session=True,
            **popen,
        )
        super().__init__([], [])
        self.cwd = Path(cwd)
        self._readers = [
            threading.Thread(target=lambda pipe=pipe, lines=lines: [lines.append(line) for line in pipe])
            for pipe, lines in ((self.process.stdout, self._out), (self.process.stderr, self._err))
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            for process in (*self.children(), self.process):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self._join()
        self.process.stdout.close()
        self.process.stderr.close()

    def until(self, condition):
        def holds():
            over = not any(reader.is_alive() for reader in self._readers)
            value = condition()
            assert value or not over, f"it exited first:\n{self.err}"
            return value

        return until(holds, lambda: f"the command, which said:\n{self.err}", COMPILING_S)

    def said(self, pattern):
        return self.until(lambda: re.search(pattern, self.err))

    def window(self, index, source=None):
        self.until(lambda: any(line["index"] >= index for line in self.lines("window", source)))

    def session(self):
        return self.cwd / self.said(r"Recording to (.+)\n")[1]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def stage(self, role):
        """Return the process of a stage, or None while it has none."""
        # In a virtual environment on Windows, a launcher with the same arguments comes before it.
        for child in reversed(self.children()):
            with suppress(psutil.NoSuchProcess):
                if child.cmdline()[-1:] == [role]:
                    return child
        return None

    def finish(self, status=0):
        self._join()
        assert self.process.returncode == status, self.err
        assert "Traceback" not in self.err, self.err
        return self

    def _join(self):
        self.process.wait(COMPILING_S)
        for reader in self._readers:
            reader.join(COMPILING_S)


def eegwatch(*arguments, cwd, status=0, **options):
    """Run a command to its end."""
    with Command(*arguments, cwd=cwd, **options) as command:
        return command.finish(status)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def gone(processes):
    def dead(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(dead, processes))
