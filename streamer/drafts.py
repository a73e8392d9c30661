"""Hidden temporary names for unfinished output. What a killed command leaves is cleared by the next."""

import contextlib
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

_NAME = re.compile(r"\.[0-9a-f]{8}\.(part|lock)")


@contextlib.contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """Yield a free name in ``folder`` for a file or a folder, and remove what has that name at the end.

    A lock beside it tells other commands that it is in use. The system lets go of that when its holder dies.
    """
    _clear_abandoned(folder)
    while True:
        # Short, so that it fits wherever the final name does.
        draft = folder / f".{secrets.token_hex(4)}.part"
        lock = draft.with_suffix(".lock")
        try:
            with lock.open("ab") as held:
                with contextlib.suppress(OSError):
                    _lock(held.fileno(), wait=True)
                # Another command may have cleared it in the moment before it was locked.
                if lock.exists():
                    try:
                        yield draft
                    finally:
                        _remove(draft)
                    return
        finally:
            _remove(lock)


@contextlib.contextmanager
def one_at_a_time(folder: Path) -> Iterator[None]:
    """Wait until no other command is in this block for ``folder``, where the system can lock a folder."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            _lock(descriptor, wait=True)
        yield


def _clear_abandoned(folder: Path) -> None:
    for path in folder.glob(".????????.????"):
        if _NAME.fullmatch(path.name):
            lock = path.with_suffix(".lock")
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    # Windows removes no file that is open.
                    lock.unlink(missing_ok=True)
                else:
                    with lock.open("ab") as held:
                        _lock(held.fileno(), wait=False)
                        lock.unlink()
                _remove(path.with_suffix(".part"))


def _lock(descriptor: int, *, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
