"""Make standard output and standard error behave alike on every system."""

import errno
import io
import os
import stat
import sys
from typing import Any

_ESCAPE_SEQUENCES = 0x0004  # ENABLE_VIRTUAL_TERMINAL_PROCESSING


def prepare_console() -> None:
    """Escape a character that the output's encoding lacks, and have a Windows console obey ANSI codes.

    On Windows, output that is redirected takes the system's code page, which has about 200 characters.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
            if stream.isatty():
                _obey_escape_sequences(stream.fileno())
            elif sys.platform == "win32":
                _name_broken_pipe(getattr(stream.buffer, "raw", stream.buffer))


def _name_broken_pipe(file: object) -> None:
    """Make a write to a closed pipe raise EPIPE, on which commands end quietly. Windows raises EINVAL."""
    if not (isinstance(file, io.FileIO) and stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)):
        return

    def write(data: Any) -> int:
        try:
            return io.FileIO.write(file, data)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error

    vars(file)["write"] = write


def _obey_escape_sequences(descriptor: int) -> None:
    if sys.platform == "win32":
        import ctypes
        import msvcrt
        from ctypes import wintypes

        kernel32 = ctypes.WinDLL("kernel32")
        handle, mode = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor)), wintypes.DWORD()
        if kernel32.GetConsoleMode(handle, ctypes.byref(mode)):
            kernel32.SetConsoleMode(handle, mode.value | _ESCAPE_SEQUENCES)
