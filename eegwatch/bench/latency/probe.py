"""Watch a real run from outside: as a dashboard client, and as the operating system sees its processes."""

import contextlib
import math
import threading
import time
from array import array

import msgspec
import psutil
from msgspec import Struct
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from classifier.messages import Verdict
from dashboard.reports.latency_result import ArrivalStatistics, Usage
from eegwatch.bench.latency.arrival import ArrivalTimer
from eegwatch.live.pipeline import Listener, SourcePipeline
from eegwatch.live.plan import Plan
from eegwatch.live.supervisor import Supervisor
from processor.inlet.clock import SourceClock
from streamer.lsl.steering import Steer
from streamer.progress import ProgressCallback

STAMPS = "pushed", "received", "framed", "judging", "judged", "shown"
SETTLED_S = 600.0
"""Memory growth is counted from this much signal on, or from the first window in a shorter run."""

_LAST_VERDICT_S = 3.0


class _Update(Struct, frozen=True):
    """A message to the page, of which only a verdict is decoded."""

    type: str
    verdict: msgspec.Raw = msgspec.Raw()


class Probe(Listener):
    """Runs and times a plan of one source. ``stamps`` gets each window's ``STAMPS``, NaN if unknown."""

    def __init__(self, plan: Plan, report: ProgressCallback, step: str) -> None:
        self.stamps = array("d")
        self.usage: dict[str, Usage] = {}
        self.notices: list[str] = []
        self.arrival: ArrivalStatistics | None = None
        self.verdict_bytes = 0
        self._holding = False
        self._arrivals: ArrivalTimer | None = None
        self._plan, self._report, self._step = plan, report, step
        self._clock = SourceClock(plan.lan)
        self._supervisor = Supervisor(plan, self)
        self._shown = -1
        self._sampled = self._ended = -math.inf
        self._first: dict[str, tuple[float, float]] = {}
        self._settled_mb: dict[str, float] = {}

    def run(self) -> SourcePipeline:
        try:
            self._supervisor.run()
        finally:
            self.arrival = self._arrivals.finish() if self._arrivals else None
        if self._ended < 0:
            raise KeyboardInterrupt
        return self._supervisor.rooms[0]

    def notice(self, text: str) -> None:
        if self._ended < 0:
            self.notices.append(text)

    def page(self, url: str) -> None:
        threading.Thread(
            target=self._watch, args=(f"ws{url.removeprefix('http')}api/live",), daemon=True
        ).start()

    def opened(self, room: SourcePipeline) -> None:
        if room.opening:
            source = room.opening.source
            self._clock.follow(source)
            if player := room.processes.player:
                # Windows that wait for the kernels to load are not timed, so none is played until then.
                self._holding = True
                player.send(Steer("hold"))
            else:
                self._arrivals = ArrivalTimer(source.stream_uid, source.info.sfreq)

    def tick(self, rooms: list[SourcePipeline]) -> None:
        now = time.monotonic()
        for room in rooms:
            player, loaded = room.processes.player, room.status.state != "waiting" and not room.status.loading
            if self._holding and player and loaded:
                self._holding = False
                player.send(Steer("play"))
            if room.ended:
                self._ended = now if self._ended < 0 else self._ended
                if self._shown + 1 >= room.status.windows or now - self._ended > _LAST_VERDICT_S:
                    self._supervisor.stop()
            elif now - self._sampled >= 1 and self._clear_of_next_window(room):
                self._sampled = now
                self._report(self._step, int(room.status.t_now), math.ceil(self._plan.duration_s or 0))
                if room.verdict:
                    self._sample(room, now)

    def _clear_of_next_window(self, room: SourcePipeline) -> bool:
        """Return whether the last verdict has been shown, so that sampling cannot slow what is timed."""
        return room.verdict is None or self._shown >= room.verdict.index

    def _sample(self, room: SourcePipeline, now: float) -> None:
        children = [*room.processes.children, self._supervisor.dashboard]
        pids = {child.role: child.process.pid for child in children if child and child.process}
        for role, pid in (pids | {"benchmark": psutil.Process().pid}).items():
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                cpu_s, memory_mb = sum(process.cpu_times()[:2]), process.memory_info().rss / 2**20
                began, began_cpu_s = self._first.setdefault(role, (now, cpu_s))
                if role not in self._settled_mb or room.status.t_now < SETTLED_S < (
                    self._plan.duration_s or 0
                ):
                    self._settled_mb[role] = memory_mb
                peak_mb = max(memory_mb, self.usage[role].peak_mb if role in self.usage else 0.0)
                self.usage[role] = Usage(
                    cpu_percent=100 * (cpu_s - began_cpu_s) / (now - began) if now > began else None,
                    peak_mb=peak_mb,
                    growth_percent=100 * (peak_mb / self._settled_mb[role] - 1),
                )

    def _watch(self, url: str) -> None:
        # proxy=None, because a proxy in the environment must not carry a loopback connection.
        with (
            contextlib.suppress(WebSocketException, OSError),
            connect(url, max_size=None, proxy=None) as page,
        ):
            for text in page:
                shown = self._clock.now()
                update = msgspec.json.decode(text, type=_Update)
                if update.type == "verdict":
                    self.verdict_bytes = len(text)
                    self._note(msgspec.json.decode(update.verdict, type=Verdict), shown)

    def _note(self, verdict: Verdict, shown: float | None) -> None:
        if verdict.index > self._shown:
            timing = None if verdict.timing and verdict.timing.waited else verdict.timing
            times = [getattr(timing, name, None) for name in STAMPS[:-1]]
            self.stamps.extend(math.nan if t is None else t for t in (*times, shown))
            self._shown = verdict.index
