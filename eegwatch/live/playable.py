"""Open the source that a player's order names."""

from pathlib import Path

from eegwatch.live.orders import File, Playable, Simulation
from eegwatch.sources import open_source
from streamer.noise import SimulatedNoise
from streamer.simulator import SimulatedSubject
from streamer.source import Recording


def open_playable(source: Playable) -> Recording:
    if isinstance(source, File):
        return open_source(Path(source.path), source.overrides)
    if isinstance(source, Simulation):
        return SimulatedSubject(source.subject, source.seed)
    return SimulatedNoise(source.ch_names, source.sfreq)
