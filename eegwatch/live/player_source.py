"""Open the source that a player is asked to play."""

from eegwatch.live.stage_messages import AlphaStep, File, PlayerSource, Simulation
from eegwatch.offline.sources import in_order_of_time, open_source
from streamer.simulator import SimulatedSubject
from streamer.simulator.alpha_step import SimulatedAlphaStep
from streamer.simulator.blinks import BlinkingSubject
from streamer.simulator.eyes import AlternatingSubject
from streamer.simulator.noise import SimulatedNoise
from streamer.source import Recording


def open_player_source(source: PlayerSource) -> Recording:
    if isinstance(source, File):
        return in_order_of_time(open_source(source.location, source.overrides))
    if isinstance(source, Simulation):
        subject = SimulatedSubject(source.subject, source.seed)
        played = BlinkingSubject(subject, source.seed) if source.blinks else subject
        return AlternatingSubject(played, source.seed) if source.eyes else played
    if isinstance(source, AlphaStep):
        return SimulatedAlphaStep(source.name, source.ch_names, source.sfreq, source.step_s)
    return SimulatedNoise(source.ch_names, source.sfreq)
