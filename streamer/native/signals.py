"""The signals that ask a command to stop."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM] + [
    getattr(signal, name)
    for name in ("SIGHUP", "SIGBREAK")
    if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN
]
"""The last is a terminal that was closed, unless nohup has it ignored, or Ctrl-Break on Windows."""


@contextmanager
def stop_signals_to(handler: Callable[..., None]) -> Iterator[None]:
    """Send the stop signals to ``handler`` within the block. Off the main thread, this does nothing."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Hold back Ctrl-C, so that processes started in the block never get it and print no traceback.

    This process gets it afterwards. On Windows it is lost, so keep the block short.
    """
    if sys.platform == "win32":
        import ctypes

        ignore = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
        ignore(None, True)
        try:
            yield
        finally:
            ignore(None, False)
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
