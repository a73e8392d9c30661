"""Source ids by which a reader finds an outlet again after a restart, and never finds another room's."""

import hashlib
import os
import re
import secrets
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from processor.messages import Source

_MADE_UP = re.compile(r"eegwatch-[0-9a-f]{12,16}")
"""The source id that our player makes up each time that it starts."""
_MOST_TWINS = 64


def stable_id(kind: str, source: Source, content: object) -> str:
    """Return an id that depends only on this machine, the source and what the outlet's samples mean.

    An amplifier with no source id is known by its stream's uid, since its name may be another's too.
    """
    own = source.stream_source_id or source.stream_uid
    if source.replay and _MADE_UP.fullmatch(own):
        own = ""
    parts = socket.gethostname(), source.stream_host, own, source.info.name, source.info.fingerprint, content
    return f"{kind}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:16]}"


def claim(source_id: str) -> tuple[str, IO[bytes] | None]:
    """Return the id, with a number if an outlet on this machine has it, and the file that holds the claim.

    The claim ends when the file is closed, or its process dies.
    """
    for each in (source_id, *(f"{source_id}-{number}" for number in range(2, _MOST_TWINS))):
        with suppress(OSError):
            return each, _hold(Path(tempfile.gettempdir()) / f"eegwatch-{each}.lock")
    return f"{source_id}-{secrets.token_hex(4)}", None


def _hold(path: Path) -> IO[bytes]:
    if sys.platform == "win32":
        # Windows removes no file that is open.
        path.unlink(missing_ok=True)
        return path.open("xb")
    import fcntl

    held = os.fdopen(os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644), "rb")
    try:
        fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        held.close()
        raise
    return held
