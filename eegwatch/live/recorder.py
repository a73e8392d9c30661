"""Keep a session record for as long as the disk allows."""

from collections.abc import Callable
from pathlib import Path

from classifier.messages import Opening, Verdict
from eegwatch.session.writer import SessionWriter
from processor.messages import Event, Frame, Samples


class Recorder:
    """Never raises: at the first failure it warns and stops, and what was written stays readable."""

    def __init__(
        self, parent: Path | None, model_file: Path, error_rate: float, warn: Callable[[str], None]
    ) -> None:
        self._parent, self._model_file, self._error_rate = parent, model_file, error_rate
        self._warn = warn
        self._writer: SessionWriter | None = None
        self.folder: Path | None = None

    def open(self, opening: Opening) -> None:
        if self._parent is not None:
            try:
                self._writer = SessionWriter(self._parent, opening, self._model_file, self._error_rate)
                self.folder = self._writer.folder
            except OSError as error:
                self._fail(error)

    def add(self, message: Samples | Frame | Verdict | Event) -> None:
        if self._writer is not None:
            try:
                self._writer.add(message)
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
        self._writer = None

    def _fail(self, error: OSError) -> None:
        self.close()
        self._warn(
            f"The session is NOT being recorded from here on: {error.strerror or error} "
            f"(in {self._parent}). Monitoring goes on."
        )
