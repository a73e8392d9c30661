"""A folder of recordings under review. Each is a room that opens when a page asks for it."""

import os
import secrets
from collections.abc import Callable, Iterator
from functools import partial
from hashlib import sha256
from pathlib import Path

import msgspec
from msgspec import Struct

from dashboard.server.broadcast import Client, Hub
from dashboard.server.link import RoomLink
from streamer.errors import printable

_KEPT_OPEN = 2


class LibraryRow(Struct, frozen=True, kw_only=True):
    """A row of a folder's list: a recording, or one subject of a session. None means not known so far."""

    room: int
    name: str
    subject: str | None = None
    start_s: float = 0.0
    duration_s: float | None = None
    usable: float | None = None
    """The share of its windows."""
    state: str | None = None
    label: str | None = None
    simulated: bool = False
    in_training_set: bool = False
    vouched: bool = False
    note: str | None = None
    """Why it cannot be read, or has no decision."""
    done: bool = False


class Library(Hub):
    """The rooms of a folder. They are known to a page only by number, so no request can name a path.

    ``left_out`` says why each of the folder's other files is not listed.
    """

    def __init__(
        self, folder: Path, names: list[str], left_out: list[str], open_room: Callable[[int], RoomLink]
    ) -> None:
        super().__init__([])
        self.name, self.size, self._open_room = printable(folder.name), len(names), open_room
        self.rows = [[LibraryRow(room=number, name=each)] for number, each in enumerate(names)]
        self._left_out, self._server = left_out, secrets.token_hex(8)
        # A link names a recording by its key, since its number means another in another folder.
        self._keys = [sha256(os.fsencode(folder / each)).hexdigest()[:12] for each in names]

    def link(self, number: int) -> RoomLink:
        if (link := self.links.pop(number, None)) is None:
            watched = {client.watching for client in self._clients}
            for old in [each for each in self.links if each not in watched][: 1 - _KEPT_OPEN]:
                self.links.pop(old).stop()
            link = self.links[number] = self._open_room(number)
            link.start(partial(self._broadcast, number))
        self.links[number] = link
        return link

    def listing(self) -> object:
        return {
            "name": self.name,
            "rows": [row for rows in self.rows for row in rows],
            "left_out": self._left_out,
        }

    def _hello(self, watching: int | None) -> Iterator[str]:
        hello = {"type": "hello", "rooms": self.size, "library": self.name, "keys": self._keys}
        yield msgspec.json.encode(hello | {"server": self._server}).decode()
        if watching is not None:
            yield self._state(watching)

    def _recipients(self, number: int) -> list[Client]:
        return [client for client in self._clients if client.watching == number]

    def _send_heartbeats(self) -> None:
        super()._send_heartbeats()
        for client in self._clients:
            if client.watching is None:
                client.put('{"type":"library"}')
