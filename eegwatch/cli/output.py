"""Where commands write: results on standard output, everything else on standard error.

It loads rich, so a command imports it when it runs.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import msgspec
from rich.console import Console

from streamer.progress import ProgressCallback

COMPILING = "Compiling code for this machine. Each calculation needs this on first use, for up to 30 s or so."

# File names, labels and notes are shown as they are, never read as markup.
# Rich's calls to the old Windows console would wait for it, and prepare_console makes them needless.
_PLAIN: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False, "legacy_windows": False}
results = Console(**_PLAIN)
messages = Console(stderr=True, soft_wrap=True, **_PLAIN)


def warn(warning: str) -> None:
    messages.print(f"Warning: {warning}")


def print_json(value: Any) -> None:
    """Print one line of JSON. NaN becomes null."""
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
    sys.stdout.buffer.flush()


@contextmanager
def compiling_notice() -> Iterator[None]:
    """Say so, once, if this process has to compile a kernel."""
    from processor.jit import on_compiling

    say_once = cache(messages.print)
    uncached = "Compiling code, as on every start: no folder can keep it. Name one in NUMBA_CACHE_DIR."
    with on_compiling(lambda folder: say_once(COMPILING if folder else uncached)):
        yield


@contextmanager
def progress() -> Iterator[ProgressCallback]:
    """Yield ``report(step, done, total)``: a bar on a terminal, and a line per quarter in a log."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=messages,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not messages.is_terminal,
    ) as bar:
        task = bar.add_task("Starting", total=None)
        logged = None

        def report(step: str, done: int, total: int) -> None:
            nonlocal logged
            bar.update(task, description=step, completed=done, total=total)
            quarter = step, 4 * done // max(total, 1)
            if not messages.is_terminal and quarter != logged:
                logged = quarter
                messages.print(f"{step}: {done}/{total}")

        yield report
