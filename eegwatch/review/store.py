"""The sessions in the cache that a review fills, and then reads as any other. They hold no samples."""

import os
import platform
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from classifier.cohort import cache
from classifier.messages import Opening
from eegwatch.session.reader import Session
from eegwatch.session.writer import SessionWriter


class ReviewStore:
    """The two temporary sessions that hold a review's results until :meth:`close`.

    ``judged`` has the verdicts from the start, and ``nearby`` what was computed around a page's moment.
    """

    def __init__(self, opening: Opening, error_rate: float) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix=f"{os.getpid()}-", dir=_home()))
        self.judged, self.nearby = (SessionWriter(self._folder, opening, None, error_rate) for _ in range(2))

    def sessions(self) -> tuple[Session, Session]:
        return Session(self.judged.folder), Session(self.nearby.folder)

    def close(self) -> None:
        self.judged.close()
        self.nearby.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _home() -> Path | None:
    """Return this machine's folder for reviews, cleared of killed ones. None if it cannot be written."""
    home = cache.folder().with_name("reviews") / platform.node()
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True)
        for old in home.iterdir():
            import psutil

            if (owner := old.name.partition("-")[0]).isdecimal() and not psutil.pid_exists(int(owner)):
                shutil.rmtree(old, ignore_errors=True)
    return home if os.access(home, os.W_OK) else None
