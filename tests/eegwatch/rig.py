"""A run in one process, with the real intake, processor, judging loop, record and room.

A :class:`Run` has the real player too, and a :class:`LiveRun` reads a real LSL stream. The other wires are
missing. Nothing moves until a test says so, so that it chooses every race.
"""

from collections import deque
from contextlib import closing, contextmanager
from itertools import count
from unittest.mock import Mock, patch

import msgspec
import numpy as np
from msgspec.structs import replace

from classifier.messages import Verdict
from classifier.model.file import SHIPPED, load_model
from classifier.service.judging import JudgingLoop, opening_of
from dashboard.state.room import Room
from eegwatch.lines import DecisionLine, Transcript, WindowLine
from eegwatch.live.recorder import Recorder
from eegwatch.session.reader import Session, in_order
from processor.engine import feature_names
from processor.features.covariance.settings import CovarianceSettings
from processor.inlet import discovery
from processor.inlet.clock import SourceClock
from processor.inlet.query import StreamQuery
from processor.inlet.reader import Arrival, Reader
from processor.inlet.replay import ReplayTimeline
from processor.intake.controls import Control
from processor.intake.reception import Reception
from processor.intake.settings import IntakeSettings
from processor.messages import Event, Frame, MontageFeatures, Samples, Source, Status, XdfChunks
from processor.monitoring.settings import MonitoringSettings
from processor.offline import analyse
from processor.service.description import describe_source
from processor.service.relay import SourceRelay
from processor.service.settings import ProcessorSettings
from processor.spec import Spec
from streamer.lsl.player import Player
from streamer.lsl.steering import Steer
from streamer.source import Overrides
from tests.classifier import toy
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate
from tests.waiting import until

NAMES = CH_NAMES[:5]
WINDOW_S = 5.0
SPEC = Spec(channels=NAMES[:4], sfreq=SFREQ, window_s=WINDOW_S, families=(CovarianceSettings(),))
MONITORING = MonitoringSettings(window_s=WINDOW_S, families=("covariance",))
ERROR_RATE = 0.05


def small_model():
    """A model of four channels and a few features, to which simulated signal is familiar."""
    frames = analyse(SPEC, ArrayRecording(simulate(30)[:5], SFREQ, NAMES))
    return toy.model_of(SPEC, feature_names(SPEC), np.array([frame.values for frame in frames]))


class _Wire:
    """The player's outlet, and the processor's reader of it."""

    behind_s, ahead_s, subject_may_differ = 0.0, 0.0, False

    def __init__(self, info, _name, _source_id, replay, *_):
        self.info, self.replay, self.warnings = info, replay, deque()
        self.clock = count(0.0, 2.0).__next__
        self.chunks, self._positions = deque(), deque()
        self.send_position = self._positions.append
        self.timeline = ReplayTimeline(replay, info.sfreq, self._pull)
        self.live_markers, self.verbatim = Mock(take=lambda *_, **__: [], give_up=list), Mock(take=list)
        self.others, self.release = Mock(warnings=(), unfollowed=()), list

    def push(self, data, stamps):
        self.chunks.append((data, stamps))

    def read(self, _timeout_s):
        return Arrival(self.timeline.take(*self.chunks.popleft(), 0.0)) if self.chunks else Arrival()

    def markers(self, *_, **__):
        return []

    def anchor(self, *_):
        return None

    stamps = anchor

    def mark(self, text, stamp):
        pass

    def _pull(self, _timeout_s):
        return [self._positions.popleft() for _ in range(len(self._positions))]


class _Chain:
    """All that follows a ``reader``. ``processing`` is added to the processor's settings."""

    def __init__(self, reader, clock, folder, model_file, subject, error_rate, automatic=False, **processing):
        model = model_file and load_model(model_file)
        settings = ProcessorSettings(
            spec=model and model.spec,
            feature_names=model.rule.feature_names if model else (),
            **processing,
        )
        source = describe_source(settings, reader.info, reader.replay)
        clock.follow(source)
        self.opening = opening_of(model, source, subject)
        self.room, self.lines, self._transcript = Room(), [], Transcript(self.opening)
        self._recorder = Recorder(folder, model_file, error_rate, self.lines.append)
        self._announce(source)
        self._loop = JudgingLoop(self.opening, model, error_rate, self._publish, watch_drift=False)
        self._loop.settle(wait=True)
        self._relay = SourceRelay(source, settings, self._take, clock, None)
        self._requests, intake = deque(), IntakeSettings(stream=StreamQuery(), automatic=automatic)
        self._reception = Reception(source, reader, intake, self._deliver, clock, self._requests)
        self._analysis, self._stalled = self._relay.analysis, False
        self._analysis._loader.engines[-1].result()
        self._advance = self._analysis.advance
        self._analysis.advance = lambda **_: not self._stalled and self._advance(everything=True)
        self._report()

    @property
    def windows(self):
        return [line for line in self.lines if isinstance(line, WindowLine)]

    @property
    def decisions(self):
        return [line for line in self.lines if isinstance(line, DecisionLine)]

    @property
    def printed(self):
        """The lines as ``--json`` gives them."""
        return msgspec.to_builtins(self.lines)

    def stall(self, stalled=True):
        """Let the samples pile up in the processor, or have it catch up."""
        self._stalled = stalled
        self._report()

    def control(self, action, text=""):
        self._requests.append(Control(action=action, text=text))
        self._report()

    def hang_classifier(self):
        self._loop = Mock()

    def restart_classifier(self):
        """Start another, which takes up the session as the service does."""
        session, again = Session(self._recorder.folder), []
        self._loop = JudgingLoop(self.opening, None, ERROR_RATE, again.append, watch_drift=False)
        for message in in_order(session.frames(), session.events):
            self._loop.restore(message)
        for message in again:
            if isinstance(message, Verdict | Event):
                self._recorder.add(message)
        self._loop._send = self._publish

    def end(self):
        """Stop the run, and return its session."""
        self.stall(False)
        self._reception.finish(0.0)
        self._report("ended")
        self.lines += filter(None, [self._transcript.conclusion()])
        self._recorder.close()
        return Session(self._recorder.folder)

    def _report(self, state="live"):
        self._reception.report(state)
        while self._relay._inbox or (self._analysis.behind_s and not self._stalled):
            self._relay.advance()
        status = self._relay.report()
        self._loop.take_status(status)
        self.room.apply(status)

    def _announce(self, source):
        self.opening = replace(
            self.opening, source=replace(self.opening.source, monitoring=source.monitoring)
        )
        self._recorder.open(self.opening)
        self.room.apply(self.opening)

    def _deliver(self, message):
        if not isinstance(message, Status):
            self._recorder.record(message)
        if not isinstance(message, XdfChunks):
            self._relay.put(message)

    def _take(self, message):
        if isinstance(message, Frame | MontageFeatures):
            self._recorder.add(message)
        if isinstance(message, Source):
            self._announce(message)
        elif isinstance(message, Event):
            self._loop.take_event(message)
        elif not isinstance(message, Samples):
            if isinstance(message, Frame):
                self._loop.take_frame(message)
            self.room.apply(message)

    def _publish(self, message):
        if isinstance(message, Verdict | Event):
            self._recorder.add(message)
        self.lines += filter(None, [self._transcript.take(message)])
        self.room.apply(message)


class Run(_Chain):
    """A steered replay. ``model_file`` may be None, and ``options`` are the player's."""

    def __init__(
        self,
        recording,
        folder,
        model_file=None,
        subject="",
        protocol=(),
        automatic=False,
        monitoring=MONITORING,
        **options,
    ):
        with patch("streamer.lsl.player.Outlet", _Wire):
            self._player = Player(recording, steerable=True, chunk_s=0.5, **options)
        self._wire, clock = self._player._outlet, Mock(now=lambda: None)
        super().__init__(
            self._wire,
            clock,
            folder,
            model_file,
            subject,
            ERROR_RATE,
            automatic,
            monitoring=monitoring,
            protocol=protocol,
        )

    @property
    def t(self):
        """Where the player stands."""
        return self._player._next_s

    def play(self, seconds):
        """Play on, or up to the end."""
        until_s = self.t + seconds

        def gate(t):
            if t > until_s - 1e-6:
                self._player.steer(Steer("play"))

        self._steer(Steer("play"))
        self._player._send_rest(gate)
        self._player._apply_requests()
        self._report()

    def hold(self):
        self._steer(Steer("hold"))

    def seek(self, t):
        self._steer(Steer("seek", t=t))

    def _steer(self, request):
        self._player.steer(request)
        self._player._apply_requests()
        self._report()

    def _report(self, state="live"):
        while self._wire.chunks:
            self._reception.read(0.0)
        super()._report(state)


class LiveRun(_Chain):
    """The shipped model on a real stream. :func:`listening` makes one."""

    until = staticmethod(until)

    def read(self, until_s):
        """Take the stream up to that time of its signal."""

        def reached():
            self._reception.read(0.1)
            return self._reception.now.t > until_s - 1e-6

        until(reached, f"{until_s} s of signal")
        self._report()


@contextmanager
def listening(amplifier, folder, error_rate=ERROR_RATE, **overrides):
    """Yield a :class:`LiveRun` of an amplifier. ``overrides`` are what the user supplies."""
    clock = SourceClock()
    reader = Reader(
        until(lambda: discovery.by_source_id(amplifier.source_id)), Overrides(**overrides), keep=True
    )
    with closing(reader), closing(reader.others):
        reader.open()
        yield LiveRun(reader, clock, folder, SHIPPED, "", error_rate, features_wanted=False)
