"""A room's connection to its classifier, and the health of that connection and of the source."""

import asyncio
import statistics
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Literal, TypeAlias

import zmq
from msgspec import Struct
from msgspec.structs import replace

from classifier.messages import AFTER_STATE, Control, FromClassifier, Opening, Verdict
from dashboard.state.evoked.average import AverageCache
from dashboard.state.marking import MarksEditor
from dashboard.state.past import Past
from dashboard.state.protocol import ProtocolState, protocol_state
from dashboard.state.room import Room
from processor.inlet.clock import SourceClock
from processor.intake.controls import BLOCK_ACTIONS, STEER_ACTIONS
from processor.messages import Fault, PlayerState, RecordingState, Status
from processor.zeromq.keys import Keys
from processor.zeromq.link import Subscriber

SILENCE_S = 2.0
"""Four heartbeats. With one more until the pages are told, silence shows within 3 s."""

_RECOVERY_S = 1.0


OpenPast: TypeAlias = Callable[[Path, str], Past]
"""Opens the session in a folder, if it is that of this analysis. Otherwise it raises InputError."""
OpenReview: TypeAlias = Callable[[], "RoomLink"]


class ReviewProgress(Struct, frozen=True, kw_only=True):
    """The span of what is under review, and the share of its features and verdicts that has been computed."""

    start_s: float
    end_s: float
    analysed: float


class Health(Struct, frozen=True, kw_only=True):
    """A room's status. ``connecting`` and ``disconnected`` describe the classifier, the rest the source."""

    state: Literal["connecting", "disconnected", "waiting", "live", "stale", "ended"]
    t_now: float
    measured_sfreq: float | None
    behind_s: float
    latency_ms: float | None
    lost: int
    missed: int
    malformed: int
    warning: str | None
    faults: tuple[Fault, ...]
    bridges: tuple[tuple[str, str], ...]
    loading: bool
    unfollowed: tuple[str, ...]
    recording: RecordingState | None
    player: PlayerState | None
    has_past: bool = False
    """Whether earlier moments can be asked for."""
    review: ReviewProgress | None = None
    takes_controls: bool = False
    """Whether a control can be given. Under ``run`` it is recorded even while the classifier is lost."""
    protocol: ProtocolState | None = None
    revisiting: bool = False
    """Whether a replay has gone back into an earlier subject's signal."""


class RoomLink(ABC):
    """Where a room's messages come from: a classifier, or files under review."""

    def __init__(self) -> None:
        self.room = Room()
        self.averages = AverageCache()

    @abstractmethod
    def start(self, on_news: Callable[[FromClassifier], None]) -> None:
        """Begin to receive. Call every method but ``past`` and ``whole_room`` from the event loop."""

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def request(self, control: Control) -> None: ...

    @abstractmethod
    def past(self) -> Past | None: ...

    @property
    def takes_controls(self) -> bool:
        return True

    @property
    def marking(self) -> MarksEditor | None:
        """The table of marks, which only a review has."""
        return None

    def refusal(self, control: Control) -> str | None:
        """Return why this room cannot obey a control, if it cannot."""
        replay, status = self.room.opening.source.replay if self.room.opening else None, self.room.status
        if control.action in STEER_ACTIONS and not (replay and replay.steerable):
            return "Only a file that eegwatch run is playing can be held, moved or sped up."
        if control.action == "record" and not (
            status and status.recording and control.text in status.recording.offered
        ):
            return f"No unrecorded stream is named {control.text}. Only eegwatch run can add streams."
        if control.action in BLOCK_ACTIONS:
            if not (state := protocol_state(self.room)):
                return "This run has no protocol. Start it with --protocol."
            if control.text not in ("", *(str(n + 1) for n in range(len(state.blocks)))):
                return f"Give a block's number, from 1 to {len(state.blocks)}, or no text."
        return None

    def file_review(self, t: float) -> "RoomLink | None":
        """Return the review of a replay's file, once it has been held at a time that it has not played."""
        return None

    def whole_room(self) -> Room:
        """Return the room to report on."""
        return self.room

    def health(self) -> Health:
        status = self.room.status or Status(state="waiting")
        return Health(
            state=status.state,
            t_now=status.player.t if status.player and status.player.held else status.t_now,
            measured_sfreq=status.measured_sfreq,
            behind_s=status.behind_s,
            latency_ms=None,
            lost=status.lost,
            missed=0,
            malformed=status.malformed,
            warning=status.warning,
            faults=self.room.faults,
            bridges=self.room.bridges,
            loading=status.loading,
            unfollowed=status.unfollowed,
            recording=status.recording,
            player=status.player,
            takes_controls=self.takes_controls,
            protocol=protocol_state(self.room),
            revisiting=self.room.is_revisiting,
        )


class ClassifierLink(RoomLink):
    """A ZeroMQ subscription to a classifier, which keeps ``room`` up to date without polling."""

    def __init__(
        self,
        address: str,
        keys: Keys | None = None,
        lan: bool = False,
        open_past: OpenPast | None = None,
        open_review: OpenReview | None = None,
        to_intake: Callable[[Control], None] | None = None,
    ) -> None:
        super().__init__()
        self._open_past, self._opening_past = open_past, threading.Lock()
        self._open_review, self._to_intake = open_review, to_intake
        self._review: RoomLink | None = None
        self._past: tuple[tuple[str, str], Past] | None = None
        self._clock = SourceClock(lan)
        self._subscriber: Subscriber[FromClassifier] = Subscriber(
            address, FromClassifier, keys=keys, after_state=AFTER_STATE
        )
        self._latencies_s: deque[float] = deque(maxlen=9)
        self._heard_at: float | None = None
        self._recovered = 0
        self._recovered_at = 0.0
        self._on_news: Callable[[FromClassifier], None] | None = None

    def start(self, on_news: Callable[[FromClassifier], None]) -> None:
        self._on_news = on_news
        loop = asyncio.get_running_loop()
        loop.add_reader(self._subscriber.socket.fileno(), self._read)
        loop.call_soon(self._read)

    def stop(self) -> None:
        self._on_news = None
        if self._review:
            self._review.stop()
        asyncio.get_running_loop().remove_reader(self._subscriber.socket.fileno())

    def close(self) -> None:
        # Subscriptions that an absent classifier never took are not worth waiting for.
        self._subscriber.socket.close(linger=0)
        self._subscriber.close()

    @property
    def connected(self) -> bool:
        return self._heard_at is not None and time.monotonic() - self._heard_at < SILENCE_S

    @property
    def takes_controls(self) -> bool:
        return self.connected or self._to_intake is not None

    def request(self, control: Control) -> None:
        (self._to_intake or self._subscriber.request)(control)
        # Sending can consume ZeroMQ's notice that a message has arrived.
        asyncio.get_running_loop().call_soon(self._read)

    def health(self) -> Health:
        health = super().health()
        return replace(
            health,
            state=health.state if self.connected else "disconnected" if self._heard_at else "connecting",
            latency_ms=1000 * statistics.median(self._latencies_s) if self._latencies_s else None,
            missed=self._subscriber.missed.total(),
            malformed=health.malformed + self._subscriber.malformed,
            has_past=self._recorded_session() is not None,
        )

    def past(self) -> Past | None:
        if self._open_past is None or (recorded := self._recorded_session()) is None:
            return None
        with self._opening_past:
            if self._past is None or self._past[0] != recorded:
                self._past = recorded, self._open_past(Path(recorded[0]), recorded[1])
            return self._past[1]

    def file_review(self, t: float) -> RoomLink | None:
        player = self.room.status.player if self.room.status else None
        if (
            self._review is None
            and self._open_review
            and player
            and player.held
            and not self.room.has_played(t)
        ):
            self._review = self._open_review()
            self._review.start(lambda _: None)
        return self._review

    def _recorded_session(self) -> tuple[str, str] | None:
        """Return the session's folder and its analysis, if there is one that this process may read."""
        status, opening = self.room.status, self.room.opening
        if self._open_past and status and status.recording and opening:
            return status.recording.folder, opening.source.analysis
        return None

    def _read(self) -> None:
        if (on_news := self._on_news) is None:
            return
        try:
            for message in self._subscriber.receive():
                self._heard_at = time.monotonic()
                known = len(self.room.timeline)
                if (news := self.room.apply(message)) is None:
                    continue
                on_news(news)
                if isinstance(news, Opening):
                    self._clock.follow(news.source)
                    self._latencies_s.clear()
                # A verdict that the history already held was sent long after its time.
                elif isinstance(news, Verdict) and len(self.room.timeline) > known:
                    self._measure_latency(news)
            self._recover()
        finally:
            # ZeroMQ signals only a change, so whatever is left would wait for ever.
            if int(self._subscriber.socket.get(zmq.EVENTS)) & zmq.POLLIN:
                asyncio.get_running_loop().call_soon(self._read)

    def _measure_latency(self, verdict: Verdict) -> None:
        now = self._clock.now()
        if now is None or verdict.timing is None or verdict.timing.pushed is None or verdict.timing.waited:
            self._latencies_s.clear()
        else:
            self._latencies_s.append(now - verdict.timing.pushed)

    def _recover(self) -> None:
        missed = sum(self._subscriber.missed[kind] for kind in ("opening", "verdict", "event", "standing"))
        # Asking after every loss would add to the flood that caused it.
        if missed > self._recovered and time.monotonic() - self._recovered_at > _RECOVERY_S:
            self._recovered, self._recovered_at = missed, time.monotonic()
            self._subscriber.ask_state()
