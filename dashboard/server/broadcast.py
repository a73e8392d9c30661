"""Sends each room's messages to the WebSocket clients, so that no client can hold up another."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from itertools import chain

import msgspec

from classifier.messages import DecisionUpdate, FromClassifier, History, Opening, Verdict
from dashboard.server.link import RoomLink
from dashboard.server.snapshot import room_state
from dashboard.state.timeline import PAGE_WINDOWS
from processor.messages import ElectrodeStates, Event, PlayerState, Status, Waveforms
from streamer.annotations import MARKS

HEARTBEAT_S = 0.5
MAX_BACKLOG_BYTES = 4 * 2**20

_TRACES_BACKLOG_BYTES = 2**20


def _encode(kind: str, room: int, body: object, **more: object) -> str:
    return msgspec.json.encode({"type": kind, "room": room, kind: body, **more}).decode()


class Client:
    """One WebSocket's send queue. It also gets the history and traces of the room that it is ``watching``."""

    def __init__(self, watching: int | None, initial: Iterator[str]) -> None:
        self.watching = watching
        self.backlog_bytes = 0
        self.overflowed = asyncio.Event()
        self._initial = initial
        self._queue: deque[str] = deque()
        self._waiting = asyncio.Event()

    def put(self, text: str) -> None:
        # A client that has fallen this far behind is disconnected. It gets the history on reconnecting.
        if self.backlog_bytes > MAX_BACKLOG_BYTES:
            self.overflowed.set()
            return
        self._queue.append(text)
        self.backlog_bytes += len(text)
        self._waiting.set()

    async def pump(self, send: Callable[[str], Awaitable[None]]) -> None:
        for text in self._initial:
            await send(text)
            # Lets other clients' verdicts through between pages of history.
            await asyncio.sleep(0)
        while await self._waiting.wait():
            self._waiting.clear()
            while self._queue:
                text = self._queue.popleft()
                self.backlog_bytes -= len(text)
                await send(text)


class Hub:
    """The rooms and their WebSocket clients. Each message is encoded once for all of them."""

    def __init__(self, links: Sequence[RoomLink]) -> None:
        self.links, self.size = dict(enumerate(links)), len(links)
        self._clients: list[Client] = []
        self._states: dict[int, object] = {}

    def link(self, number: int) -> RoomLink:
        return self.links[number]

    def listing(self) -> object:
        """Return the list of a folder's recordings, for a hub that has one."""
        return None

    async def run(self) -> None:
        """Follow the classifiers and send heartbeats, until cancelled."""
        for number, link in self.links.items():
            link.start(partial(self._broadcast, number))
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_S)
                self._send_heartbeats()
        finally:
            for link in self.links.values():
                link.stop()

    def join(self, watching: int | None) -> Client:
        hello = list(self._hello(watching))
        client = Client(watching, chain(hello, () if watching is None else self._history(watching)))
        self._clients.append(client)
        return client

    def leave(self, client: Client) -> None:
        self._clients.remove(client)

    def _hello(self, watching: int | None) -> Iterator[str]:
        yield msgspec.json.encode({"type": "hello", "rooms": self.size}).decode()
        yield from map(self._state, self.links)

    def _state(self, number: int) -> str:
        return _encode("state", number, room_state(self.link(number)))

    def _recipients(self, number: int) -> list[Client]:
        """Return the clients that follow a room's verdicts."""
        return self._clients

    def _send_heartbeats(self) -> None:
        for number in self.links:
            self._send_health(number)

    def _history(self, number: int) -> Iterator[str]:
        """Return the messages of a room's history as it is now. Each is encoded just before it is sent."""
        room = self.links[number].room
        events = list(room.events)
        pieces = chain(
            (("waveforms", piece) for piece in list(room.montage.waveforms if room.montage else ())),
            (("electrodes", states) for states in list(room.montage.electrodes if room.montage else ())),
            (("events", events[at : at + PAGE_WINDOWS]) for at in range(0, len(events), PAGE_WINDOWS)),
            (("windows", page) for page in room.timeline.pages()),
        )
        return (_encode(kind, number, body) for kind, body in pieces)

    def _broadcast(self, number: int, news: FromClassifier) -> None:
        link = self.links[number]
        watchers = [client for client in self._clients if client.watching == number]
        events = news.events if isinstance(news, History) else [news] if isinstance(news, Event) else []
        if any(event.kind == "new_subject" or event.moved_to is not None for event in events):
            _send(self._recipients(number), "state", number, room_state(link))
        match news:
            case Verdict():
                turn, counts = link.room.timeline.place(news.index, news.seeks, news.t_end)
                withheld = link.room.timeline.withholds(news.index, turn)
                _send(
                    self._recipients(number),
                    "verdict",
                    number,
                    news,
                    turn=turn,
                    counts=counts,
                    p_withheld=withheld,
                )
            case DecisionUpdate():
                _send(self._recipients(number), "decision", number, news.decision)
            case Event():
                if news.kind in (*MARKS, "new_subject") or news.block is not None:
                    self._send_health(number)
                _send(self._recipients(number), "event", number, news)
            case Opening():
                _send(self._recipients(number), "state", number, room_state(link))
            case Status() if _urgent_state(news.state, news.player) != self._states.get(number):
                self._send_health(number)
            case ElectrodeStates():
                _send(watchers, "electrodes", number, news)
            case Waveforms():
                keeping_up = [client for client in watchers if client.backlog_bytes < _TRACES_BACKLOG_BYTES]
                _send(keeping_up, "waveforms", number, news)
            case History() if watchers:
                if news.events:
                    _send(watchers, "events", number, news.events)
                if indices := [point.index for point in news.points]:
                    for page in link.room.timeline.pages(min(indices), max(indices)):
                        _send(watchers, "windows", number, page)

    def _send_health(self, number: int) -> None:
        health = self.links[number].health()
        self._states[number] = _urgent_state(health.state, health.player)
        _send(self._recipients(number), "health", number, health)


def _urgent_state(state: str, player: PlayerState | None) -> object:
    """Return what the pages must be told at once when it changes."""
    return state, player and (player.held and player.t, player.held, player.speed)


def _send(clients: Sequence[Client], kind: str, room: int, body: object, **more: object) -> None:
    if clients:
        text = _encode(kind, room, body, **more)
        for client in clients:
            client.put(text)
