"""Repeat what the operator of a recorded session did, as its replay reaches each moment."""

from processor.messages import Event
from streamer.annotations import SLACK_S, State
from streamer.lsl.metadata import Replay
from streamer.source import Block


class CueFollower:
    """Turns a replay's cues into controls. After a seek, it gives those that lead to the state there."""

    def __init__(self, replay: Replay, sfreq: float) -> None:
        self._replay, self._sfreq, self._script = replay, sfreq, replay.annotations()
        self._times_s = sorted({0.0, *(cue.onset_s for cue in self._script.log)})
        first = self._state_at(replay.start_s)
        # The opening names the first subject, and says nothing of pauses and marks.
        self._state = State(first.turn, first.code)

    def due(self, block: Block) -> list[Event]:
        """Return the controls that fall in these samples, or in what was passed over before them."""
        from_s, to_s = block.onset_s, block.onset_s + block.data.shape[1] / self._sfreq
        laps_s = sorted({self._replay.lap_start_s(t) for t in (from_s, to_s)})
        inside = (lap_s + t for lap_s in laps_s for t in self._times_s if from_s < lap_s + t < to_s - SLACK_S)
        events: list[Event] = []
        for t in (from_s, *inside):
            before, self._state = self._state, self._state_at(t)
            controls = before.controls_to(self._state)
            events += (
                Event(kind=kind, t=round(t, 6), text=text, seeks=block.seeks) for kind, text in controls
            )
        return events

    def _state_at(self, t: float) -> State:
        return self._script.at(0, t - self._replay.lap_start_s(t))
