"""Read the clock of the source's host from any stage, so that latency can be measured across hosts."""

import socket
import threading
from typing import Any

from processor.messages import Source
from streamer.lsl.settings import configure

_RESOLVE_S = 10.0


class SourceClock:
    """The LSL clock of the machine that a stream comes from."""

    def __init__(self, lan: bool = False) -> None:
        configure(lan)
        import pylsl  # liblsl reads its settings once, so they must be in place first.

        self._lsl = pylsl
        self._uid: str | None = None
        self._local = False
        self._inlet: Any = None

    def follow(self, source: Source) -> None:
        """Keep this source's time from now on."""
        if source.stream_uid == self._uid:
            return
        self._uid, self._inlet = source.stream_uid, None
        self._local = source.stream_host in ("", socket.gethostname())
        if not self._local:
            threading.Thread(target=self._connect, args=(source.stream_uid,), daemon=True).start()

    def now(self) -> float | None:
        """Return the time there, or None while its offset from this machine is not known."""
        now = float(self._lsl.local_clock())
        if self._local:
            return now
        try:
            return now - float(self._inlet.time_correction(0.0)) if self._inlet else None
        except RuntimeError:
            return None

    def _connect(self, uid: str) -> None:
        # This inlet is never opened, so it receives no samples: it only runs LSL's clock exchange.
        try:
            for stream in self._lsl.resolve_byprop("uid", uid.replace("'", ""), timeout=_RESOLVE_S):
                inlet = self._lsl.StreamInlet(stream, max_buflen=1, recover=False)
                inlet.time_correction(_RESOLVE_S)
                if uid == self._uid:
                    self._inlet = inlet
        except RuntimeError:
            return
