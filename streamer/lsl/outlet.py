"""An EEG stream and its marker stream, described as LSL tools expect."""

import importlib
import importlib.util
import re
import sys
import time
from collections.abc import Mapping
from types import MappingProxyType, ModuleType
from typing import Any

import numpy as np
from msgspec import Struct

from streamer.lsl import settings
from streamer.lsl.confinement import confine
from streamer.lsl.metadata import MARKER_BUFFER, MARKERS_SUFFIX, Replay, replay_fields
from streamer.lsl.steering import POSITION_CHANNELS, POSITION_SUFFIX, POSITION_TYPE, Position
from streamer.montage.description import channel_fields
from streamer.source import Floats, Signal, SourceInfo

# liblsl sends when a push ends or when this many samples wait. mne-lsl's default is a packet per sample.
_SAMPLES_PER_PACKET = 4096
# liblsl drops what it has not sent when an outlet closes, and cannot say whether there is any.
_LINGER_S = 0.5
# Waits are cut into pieces this long, so that Ctrl-C is heard.
POLL_S = 0.05
_NOT_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]")


class StreamFormats(Struct, frozen=True, kw_only=True):
    """The data types to send in place of float64 samples and text markers."""

    float32: bool = False
    integer_markers: bool = False


class Outlet:
    """The LSL outlets of one source: its EEG, its markers and, for some replays, its positions.

    They are visible from construction until :meth:`close`. ``codes`` has the integers of the markers' texts.
    One that it lacks must be a number.
    """

    def __init__(
        self,
        info: SourceInfo,
        name: str,
        source_id: str,
        replay: Replay | None,
        formats: StreamFormats = StreamFormats(),  # noqa: B008
        codes: Mapping[str, int] = MappingProxyType({}),
    ) -> None:
        lsl = import_binding()
        settings.apply(lsl)
        self.clock = lsl.local_clock
        self._dtype = "float32" if formats.float32 else "float64"
        self._codes = codes if formats.integer_markers else None
        width = len(info.channels) + len(info.auxiliary)
        eeg = lsl.StreamInfo(name, "EEG", width, info.sfreq, self._dtype, source_id)
        channels = eeg.desc.append_child("channels")
        for fields in channel_fields(info):
            _describe(channels.append_child("channel"), fields)
        if info.warnings:
            warnings = eeg.desc.append_child("warnings")
            for warning in info.warnings:
                _describe(warnings, {"warning": warning})
        if info.simulated:
            _describe(eeg.desc, {"simulated": "true"})
        if replay is not None:
            _describe(eeg.desc.append_child("eegwatch"), replay_fields(replay))
        kind = "int32" if formats.integer_markers else "string"
        markers = lsl.StreamInfo(name + MARKERS_SUFFIX, "Markers", 1, 0, kind, source_id + MARKERS_SUFFIX)
        described = {"label": "Marker", "unit": "none", "type": "Marker"}
        _describe(markers.desc.append_child("channels").append_child("channel"), described)
        if codes:
            table = markers.desc.append_child("marker_codes")
            for text, code in codes.items():
                _describe(table.append_child("marker"), {"code": str(code), "text": text})
        # The EEG comes last, so that whoever has found it will find the others too.
        self._positions = None
        if replay is not None and replay.sends_positions:
            own_name, own_id = name + POSITION_SUFFIX, source_id + POSITION_SUFFIX
            positions = lsl.StreamInfo(own_name, POSITION_TYPE, len(POSITION_CHANNELS), 0, "float64", own_id)
            positions.set_channel_names(POSITION_CHANNELS)
            self._positions = lsl.StreamOutlet(positions)
        self._markers = lsl.StreamOutlet(markers, max_buffered=MARKER_BUFFER)
        self._eeg = lsl.StreamOutlet(eeg, chunk_size=_SAMPLES_PER_PACKET)
        outlets = filter(None, (self._eeg, self._markers, self._positions))
        confine(f"The stream {name}", (each.get_sinfo().as_xml for each in outlets))
        self._last_push = -np.inf

    def wait_for_reader(self, timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not self._eeg.has_consumers and (left_s := deadline - time.monotonic()) > 0:
            self._eeg.wait_for_consumers(max(min(left_s, POLL_S), 1e-3))
        return bool(self._eeg.has_consumers)

    def wait_for_marker_reader(self, timeout_s: float) -> None:
        self._markers.wait_for_consumers(timeout_s)

    def wait_for_position_reader(self, timeout_s: float) -> None:
        if self._positions is not None:
            self._positions.wait_for_consumers(timeout_s)

    def push(self, data: Signal, stamps: Floats) -> None:
        with np.errstate(over="ignore"):
            samples = np.array(data.T, dtype=self._dtype, order="C")
        if len(samples) == 1:
            self._eeg.push_sample(samples[0], float(stamps[0]))
        else:
            self._eeg.push_chunk(samples, stamps)
        self._last_push = time.monotonic()

    def mark(self, text: str, stamp: float) -> None:
        if self._codes is None:
            self._markers.push_sample([text], stamp)
        else:
            code = self._codes[text] if text in self._codes else round(float(text))
            self._markers.push_sample(np.array([code]).astype(np.int32), stamp)

    def send_position(self, position: Position) -> None:
        if self._positions is not None:
            values = np.array([getattr(position, name) for name in POSITION_CHANNELS], np.float64)
            self._positions.push_sample(values, position.stamp)

    def close(self) -> None:
        while self._eeg and self._eeg.has_consumers and time.monotonic() < self._last_push + _LINGER_S:
            time.sleep(POLL_S)
        # mne-lsl destroys an outlet with its last reference.
        self._eeg = self._markers = self._positions = None


def _describe(element: Any, fields: dict[str, str]) -> None:
    """Add each text under its path, which may go through one further element."""
    parents = {"": element}
    for path, text in fields.items():
        parent, _, key = path.rpartition("/")
        if parent not in parents:
            parents[parent] = element.append_child(parent)
        parents[parent].append_child_value(key, _NOT_XML.sub(" ", text))


def import_binding() -> ModuleType:
    """Import ``mne_lsl.lsl``, and put off the rest of mne-lsl until someone asks for it.

    The package imports its filters, plots and data sets at once, which takes most of a player's start-up.
    """
    spec = None if "mne_lsl" in sys.modules else importlib.util.find_spec("mne_lsl")
    if spec is not None and (loader := spec.loader) is not None:
        package = sys.modules["mne_lsl"] = importlib.util.module_from_spec(spec)

        def finish_import(attribute: str) -> Any:
            del vars(package)["__getattr__"]
            loader.exec_module(package)
            return getattr(package, attribute)

        vars(package)["__getattr__"] = finish_import
    return importlib.import_module("mne_lsl.lsl")
