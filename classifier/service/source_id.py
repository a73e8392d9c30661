"""Source ids by which a reader finds an outlet again after a restart, and never finds another room's."""

import hashlib
import re
import secrets
import socket
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, TypeAlias

from processor.messages import Source

Claim: TypeAlias = IO[bytes] | socket.socket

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


def claim(source_id: str) -> tuple[str, Claim | None]:
    """Return the id, with a number if an outlet on this machine has it, and what holds the claim.

    The claim ends when that is closed, or its process dies.
    """
    for each in (source_id, *(f"{source_id}-{number}" for number in range(2, _MOST_TWINS))):
        with suppress(OSError):
            return each, _hold(f"eegwatch-{each}")
    return f"{source_id}-{secrets.token_hex(4)}", None


def _hold(name: str) -> Claim:
    """Reserve a name on this machine, or raise OSError if it is reserved already."""
    held: Claim
    with ExitStack() as on_failure:
        if sys.platform == "linux":
            # An abstract name leaves no file and, like a stream, belongs to one network.
            held = on_failure.enter_context(socket.socket(socket.AF_UNIX))
            held.bind(f"\0{name}")
        elif sys.platform == "win32":
            # Windows removes no file that is open.
            (path := Path(tempfile.gettempdir(), name)).unlink(missing_ok=True)
            held = path.open("xb")
        else:
            import fcntl

            held = on_failure.enter_context(Path(tempfile.gettempdir(), name).open("ab"))
            fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        on_failure.pop_all()
    return held
