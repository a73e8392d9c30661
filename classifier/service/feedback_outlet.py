"""Publish the quick band powers of ``--feedback`` as an LSL stream."""

from classifier.service.lsl_outlet import WindowOutlet
from processor.inlet.clock import SourceClock
from processor.messages import Feedback, FeedbackPowers, Source


class FeedbackOutlet(WindowOutlet):
    """The LSL stream of each band's power at each electrode, which is NaN while that electrode is bad."""

    def __init__(self, source: Source, clock: SourceClock, feedback: Feedback) -> None:
        units = {f"{each.band}/{each.channel}": "microvolts^2" for each in feedback.channels}
        edges = (f"{each.low_hz:g}-{each.high_hz:g}" for each in feedback.channels)
        name, notes = f"eegwatch {source.info.name} feedback", {"bands_hz": " ".join(edges)}
        self._bytes = 4 * len(units)
        super().__init__(
            source, feedback, clock, name=name, kind="Feedback", prefix="feedback", units=units, notes=notes
        )

    def push(self, powers: FeedbackPowers) -> None:
        if len(powers.data) == self._bytes:
            self._push(powers.values.tolist(), powers.t_end, powers.stamp)
