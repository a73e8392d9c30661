"""The EEG stream of an XDF file, with the file's marker streams as its annotations."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from streamer.montage.description import list_channels, text
from streamer.readers import stamps
from streamer.readers.recording import FileTimeline, Signals
from streamer.readers.xdf.choice import choose
from streamer.readers.xdf.chunks import read_streams
from streamer.readers.xdf.markers import place_markers
from streamer.readers.xdf.stream import XdfStream, synchronise
from streamer.source import AuxiliaryChannel, Floats, Overrides


def read(path: Path, overrides: Overrides) -> Signals:
    streams, damage = read_streams(path)
    synchronise(streams)
    parts, remarks = choose(path.name, streams, overrides, damage)
    signals = _XdfSignals(parts, [stream for stream in streams if stream not in parts], overrides)
    losses = [damage] if damage else [part.loss(path.name) for part in parts]
    signals.warn(*losses, *remarks)
    return signals


class _XdfSignals(Signals):
    """One stream, or the streams of a connector that was restarted, one after the other."""

    def __init__(self, parts: list[XdfStream], others: list[XdfStream], overrides: Overrides) -> None:
        # An export's own stream may have the markers of others too, where they were placed live.
        own = [each.info for each in others if each.name == "eegwatch"]
        repeated = {number for info in own for number in text(info, "desc/repeats/streams").split()}
        self.lists_codes = any(text(info, "desc/repeats/triggers") == "true" for info in own)
        self._parts, self._others = parts, [each for each in others if str(each.number) not in repeated]
        self._sfreq = overrides.sfreq or parts[0].sfreq
        listed = list_channels(parts[0].info, parts[0].width)
        self.labels, self.types, self.units = listed.labels, listed.types, listed.units
        self.factors, self.bads, self.warnings = listed.factors, listed.bads, listed.warnings
        self.positions = listed.places
        self.simulated = text(parts[0].info, "desc/simulated") == "true"

    def timeline(self, picks: Sequence[int], auxiliary: Mapping[int, AuxiliaryChannel]) -> FileTimeline:
        times = stamps.without_strays(np.concatenate([part.stamps for part in self._parts]))
        if not self._sfreq > 0 or not np.isfinite(times).all():
            warning = (
                f"The time stamps of {self._parts[0].name} are damaged, so gaps and markers are not known."
            )
            return FileTimeline(self._sfreq or None, len(times), warnings=(warning,))
        breaks = np.cumsum([len(part.stamps) for part in self._parts[:-1]]).tolist()
        paced = times * _replay_speed(self._parts[0])
        timeline = stamps.timeline(lambda start, stop: paced[start:stop], len(times), self._sfreq, breaks)
        markers, warnings = place_markers(self._others, self._parts[0], times, timeline)
        self.warn(*warnings)
        return replace(timeline, markers=tuple(markers))

    def read(self, picks: Sequence[int], start: int = 0) -> Iterator[Floats]:
        for part in self._parts:
            yield from part.samples.pieces(picks, start)
            start = max(start - len(part.samples), 0)


def _replay_speed(stream: XdfStream) -> float:
    """Return the seconds of signal in a second of stamps, which eegwatch's player states of its streams."""
    try:
        speed = float(text(stream.info, "desc/eegwatch/speed"))
    except ValueError:
        return 1.0
    return speed if 1e-6 < speed < 1e6 else 1.0
