"""Renders the page's report in a process of its own.

Plotting holds the interpreter for seconds and doubles its memory, and verdicts must not wait for either.
"""

import asyncio
import subprocess
import sys

import msgspec

from dashboard.reports.session_summary import SessionSummary


async def render_in_subprocess(summary: SessionSummary) -> bytes:
    """Return the report's HTML. Cancelling this ends the process."""
    # -P keeps a user's own dashboard.py, in the working directory, from being imported.
    command = [sys.executable, "-P", "-m", __name__]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    try:
        page, _ = await asyncio.to_thread(child.communicate, msgspec.msgpack.encode(summary))
    finally:
        child.kill()
    if child.returncode:
        raise ChildProcessError(
            f"The report could not be drawn: its process ended with status {child.returncode}. "
            "Try again, or run eegwatch report on the session's folder."
        )
    return page


if __name__ == "__main__":
    import signal

    # Ctrl-C reaches the whole process group, and the dashboard ends this one without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from dashboard.reports.session import session_report

    summary = msgspec.msgpack.decode(sys.stdin.buffer.read(), type=SessionSummary)
    sys.stdout.buffer.write(session_report(summary).encode())
