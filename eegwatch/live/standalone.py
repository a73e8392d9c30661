"""Record the sessions of a processor and a classifier that run with no supervisor."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import zmq

from classifier.messages import AFTER_STATE, FromClassifier, History, Opening, Verdict
from eegwatch.live.recorder import Recorder
from processor.messages import Event, Frame, FromProcessor, MontageFeatures, Samples, Source
from processor.zeromq.keys import Keys
from processor.zeromq.link import Subscriber

_FROM_PROCESSOR = "source", "samples", "event", "frame", "features"
_FROM_CLASSIFIER = "opening", "verdict", "event"
_TICK_MS = 200
_STATE_S = 1.0


def record_services(
    processor: str,
    classifier: str,
    keys: Keys | None,
    *,
    out: Path,
    model_file: Path | None,
    error_rate: float,
    say: Callable[[str], None],
) -> None:
    """Write a new session under ``out`` for each source that the two services analyse, for ever."""
    frames: Subscriber[FromProcessor] = Subscriber(processor, FromProcessor, _FROM_PROCESSOR, keys)
    verdicts: Subscriber[FromClassifier] = Subscriber(
        classifier, FromClassifier, _FROM_CLASSIFIER, keys, AFTER_STATE
    )
    poller, new_recorder = zmq.Poller(), partial(Recorder, out, model_file, error_rate, say)
    for link in (frames, verdicts):
        poller.register(link.socket, zmq.POLLIN)
    # Either service may be the first to tell of a source, and the last one's messages may still be coming.
    recorders: dict[str, Recorder] = {}
    sending = judging = None
    stated = 0.0

    def recorder_of(source: Source) -> Recorder:
        recorders[source.analysis] = recorders.get(source.analysis) or new_recorder()
        while len(recorders) > 2:
            recorders.pop(next(iter(recorders))).close()
        return recorders[source.analysis]

    while True:
        poller.poll(_TICK_MS)
        for sent in frames.receive():
            if isinstance(sent, Source):
                sending = recorder_of(sent)
            elif sending and isinstance(sent, Samples | Event):
                sending.record(sent)
            elif sending and isinstance(sent, Frame | MontageFeatures):
                sending.add(sent)
        for judged in verdicts.receive():
            if isinstance(judged, Opening):
                known = (judging := recorder_of(judged.source)).folder
                judging.open(judged)
                if judging.folder and not known:
                    say(f"Recording to {judging.folder}")
            elif judging and isinstance(judged, Verdict | Event | History):
                judging.add(judged)
        if judging and time.monotonic() - stated > _STATE_S and (state := judging.state()):
            stated = time.monotonic()
            verdicts.request(state)
