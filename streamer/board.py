"""Put a BrainFlow board on LSL, for amplifiers that have no LSL connector of their own."""

import difflib
import math
import time
import uuid
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

import numpy as np

from streamer.errors import InputError, import_extra
from streamer.lsl.outlet import Outlet, StreamFormats
from streamer.lsl.unix_time import unix_ahead_s
from streamer.montage.scale import Scaling
from streamer.montage.selection import select_channels
from streamer.readers.recording import check_rate
from streamer.source import Overrides, SourceInfo

_POLL_S = 0.02
_SAMPLES_FOR_SCALE = 16
# BrainFlow names these boards' inputs after one usual wiring, but the user may have plugged them anywhere.
_WIRED_BY_HAND = ("cyton", "ntl", "pieeg")
_NOT_AMPLIFIERS = ("NO_BOARD", "PLAYBACK_FILE_BOARD", "STREAMING_BOARD")


class BoardPlayer:
    """Streams a BrainFlow board to LSL. It connects on construction, and is used as a ``Player`` is.

    ``board`` is BrainFlow's name in lower case, such as ``synthetic`` or ``cyton-daisy``.
    Each of ``options`` sets one of its input parameters, as in ``serial_port=COM3``.
    """

    def __init__(
        self,
        board: str,
        options: Sequence[str] = (),
        overrides: Overrides = Overrides(),  # noqa: B008
        *,
        name: str | None = None,
        source_id: str | None = None,
        duration_s: float | None = None,
        formats: StreamFormats = StreamFormats(),  # noqa: B008
    ) -> None:
        if duration_s is not None and not 0 < duration_s < math.inf:
            raise InputError(f"--duration must be a number above 0, not {duration_s:g}.")
        brainflow = import_extra("brainflow.board_shim", "boards")
        # This loads its library, on Python 3.11 through pkg_resources, which warns of its own end.
        with warnings.catch_warnings(action="ignore"):
            brainflow.BoardShim.disable_board_logger()
        board, board_id = _find(board, brainflow.BoardIds)
        self._description = described = brainflow.BoardShim.get_board_descr(board_id)
        rows = described.get("eeg_channels", [])
        labels = described.get("eeg_names", "").split(",")
        if len(labels) != len(rows) or board.startswith(_WIRED_BY_HAND):
            labels = [""] * len(rows)
        chosen = select_channels(board, labels, None, [""] * len(rows), overrides)
        channels = chosen.eeg
        self._rows = [rows[index] for index in channels]
        # BrainFlow promises microvolts, but passes some makers' volts on as they are.
        self._scaling = Scaling(board, [chosen.scales[index] for index in channels])
        self._is_settled = self._scaling.is_stated
        sfreq = check_rate(board, described["sampling_rate"] if overrides.sfreq is None else overrides.sfreq)
        self.info = SourceInfo(
            name=board, sfreq=sfreq, channels=tuple(channels.values()), simulated=board == "synthetic"
        )
        self.name = name or board
        self.source_id = source_id or f"eegwatch-{uuid.uuid4().hex[:12]}"
        self._left = None if duration_s is None else math.ceil(duration_s * self.info.sfreq)
        self._stopped = False
        self._failure = brainflow.BrainFlowError
        self._board = brainflow.BoardShim(board_id, _parameters(brainflow.BrainFlowInputParams(), options))
        with ExitStack() as stack:
            try:
                self._board.prepare_session()
            except self._failure as error:
                raise self._unreachable(error) from error
            stack.callback(self._board.release_session)
            self._outlet = Outlet(self.info, self.name, self.source_id, None, formats)
            stack.callback(self._outlet.close)
            self._held = stack.pop_all()

    def wait_for_reader(self, timeout_s: float) -> bool:
        return self._outlet.wait_for_reader(timeout_s)

    def play(self) -> None:
        """Forward samples and markers as they come, until the duration is over or :meth:`stop`."""
        try:
            self._board.start_stream()
            while not self._stopped and self._left != 0:
                time.sleep(_POLL_S)
                self._forward(self._take())
            self._board.stop_stream()
        except self._failure as error:
            raise self._unreachable(error) from error

    def stop(self) -> None:
        """Make :meth:`play` return. Safe from another thread or a signal handler."""
        self._stopped = True

    def close(self) -> None:
        self.stop()
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _take(self) -> Any:
        data = self._board.get_board_data()
        # One sample has no spread to judge a unit by.
        while not self._is_settled and not self._stopped and data.shape[1] < _SAMPLES_FOR_SCALE:
            time.sleep(_POLL_S)
            data = np.hstack([data, self._board.get_board_data()])
        self._is_settled = self._is_settled or self._scaling.settle(data[self._rows])
        return data[:, : self._left]

    def _forward(self, data: Any) -> None:
        if not data.size:
            return
        # BrainFlow stamps in Unix time.
        stamps = data[self._description["timestamp_channel"]] - unix_ahead_s(self._outlet.clock)
        markers = data[self._description["marker_channel"]]
        for index in markers.nonzero()[0]:
            self._outlet.mark(f"{markers[index]:g}", float(stamps[index]))
        self._outlet.push(data[self._rows] * self._scaling.scales[:, None], stamps)
        if self._left is not None:
            self._left -= len(stamps)

    def _unreachable(self, error: Exception) -> InputError:
        return InputError(
            f"The board {self.info.name} does not answer ({error}). Check that it is on, and say where it is "
            "with --board-option, such as serial_port=COM3."
        )


def _find(board: str, board_ids: Any) -> tuple[str, int]:
    def spell(text: str) -> str:
        return text.lower().replace("_", "-").replace("-board", "")

    known = {spell(member.name): int(member) for member in board_ids if member.name not in _NOT_AMPLIFIERS}
    if spell(board) not in known:
        near = difflib.get_close_matches(spell(board), known, n=5) or sorted(known)
        raise InputError(f"BrainFlow has no board named {board}. Choose one of: {', '.join(near)}.")
    return spell(board), known[spell(board)]


def _parameters(parameters: Any, options: Sequence[str]) -> Any:
    defaults = dict(vars(parameters))
    for option in options:
        key, equals, value = option.partition("=")
        if not equals or key not in defaults:
            raise InputError(f"--board-option {option} is not KEY=VALUE with one of: {', '.join(defaults)}.")
        try:
            setattr(parameters, key, type(defaults[key])(value))
        except ValueError as error:
            raise InputError(f"--board-option {key} takes a whole number, not {value!r}.") from error
    return parameters
