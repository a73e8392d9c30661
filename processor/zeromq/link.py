"""Versioned, numbered messages over ZeroMQ, with the current state for whoever connects late.

A link is an XPUB socket. A message has three parts: a topic, a header and a body, the last two in
MessagePack. Live topics are ``live/TYPE``. Subscribing to ``state/ANYTHING`` asks for the current
state, which comes back under that topic alone. ZeroMQ repeats subscriptions when it reconnects, so a
subscriber is brought up to date after any interruption.
"""

import math
import secrets
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, Self, TypeVar

import msgspec
import zmq
from msgspec import Struct

from processor.messages import Message
from processor.zeromq.handshakes import Handshakes
from processor.zeromq.keys import Keys, secure_client, secure_server
from streamer.errors import InputError

VERSION = 1
MAX_MESSAGE_BYTES = 16 * 2**20
QUEUE_MESSAGES = 2000
REPLAYED = 120
"""How many of its latest windows a service repeats in full as part of its state."""

_LIVE = b"live/"
_STATE = b"state/"
_SUBSCRIBE = b"\x01"
_REQUEST = b"\x02"
_MAX_REQUEST_BYTES = 2**16
_SAME_KEY = "Give every service a copy of the same key file with --keys, and start it again."

M = TypeVar("M")


class MessageHeader(Struct, frozen=True):
    """The second part of a message. ``number`` counts each live topic's from 0, anew for each ``sender``."""

    version: int
    sender: str
    number: int


class _Link:
    """The socket and context of either end of a link."""

    def __init__(self, kind: int) -> None:
        # A context of its own, because each context has one authenticator.
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self.socket = self._context.socket(kind)
        self.socket.sndhwm = self.socket.rcvhwm = QUEUE_MESSAGES
        # A host that loses power closes nothing, so the system is asked to probe an idle connection. ZeroMQ's
        # own heartbeats would also drop a peer that is only slow.
        self.socket.tcp_keepalive = 1
        self.socket.tcp_keepalive_idle = self.socket.tcp_keepalive_intvl = 2
        self.socket.tcp_keepalive_cnt = 5
        self.malformed = 0
        """Messages that were dropped as unreadable or too large."""

    @contextmanager
    def _opening(self, failure: str, advice: str) -> Iterator[None]:
        """Close the link if it cannot be opened, and put ZeroMQ's cause between these two texts."""
        try:
            yield
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"{failure}: {error.strerror}. {advice}") from error
        except InputError:
            self.close()
            raise

    def _waiting(self) -> Iterator[list[bytes]]:
        # Bounded, so that a flood cannot keep the caller from its other work.
        for _ in range(QUEUE_MESSAGES):
            try:
                yield self.socket.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return

    def close(self) -> None:
        self.socket.close(linger=300)
        self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Publisher(_Link):
    """The sending end. It never blocks: a subscriber whose queue is full misses messages, and can tell.

    ``state`` returns the messages that bring a new subscriber up to date.
    """

    def __init__(
        self, address: str, state: Callable[[], Iterable[Message]] = tuple, keys: Keys | None = None
    ) -> None:
        super().__init__(zmq.XPUB)
        self._state = state
        self._sender = secrets.token_hex(8)
        self._numbers: Counter[str] = Counter()
        self._encode = msgspec.msgpack.Encoder().encode
        self.greeted = 0
        """How many times the state has been asked for."""
        self.socket.xpub_verbose = True
        self.socket.maxmsgsize = _MAX_REQUEST_BYTES
        with self._opening(f"Cannot publish on {address}", "Choose another address."):
            secure_server(self.socket, address, keys)
            Handshakes(
                self.socket, f"A subscriber to {address} was refused: its key differs. {_SAME_KEY}", keys
            )
            self.socket.bind(address)
        self.address = self.socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, message: Message) -> None:
        kind = str(message.__struct_config__.tag)
        self._send(_LIVE + kind.encode(), self._numbers[kind], message)
        self._numbers[kind] += 1

    def serve(self, request_type: type[M] | None = None) -> list[M]:
        """Greet new subscribers and return their requests. Call it whenever ``socket`` is readable."""
        requests = []
        for first, *_ in self._waiting():
            if first.startswith(_SUBSCRIBE + _STATE):
                for number, message in enumerate(self._state()):
                    self._send(first[1:], number, message)
                self.greeted += 1
            elif first.startswith(_REQUEST) and request_type is not None:
                try:
                    requests.append(msgspec.msgpack.decode(first[1:], type=request_type))
                except (ValueError, RecursionError):
                    self.malformed += 1
            elif first[:1] not in (b"\x00", _SUBSCRIBE):
                self.malformed += 1
        return requests

    def _send(self, topic: bytes, number: int, message: Message) -> None:
        header = MessageHeader(VERSION, self._sender, number)
        self.socket.send_multipart([topic, self._encode(header), self._encode(message)])


class Subscriber(_Link, Generic[M]):
    """The receiving end. ``types`` is the union to decode, and ``topics`` the live types to ask for.

    The state may repeat what was already received live, so a reader must ignore what it has seen.
    A new sender's live messages can overtake its state, and such a reader would then ignore the older
    ones that it never had. So those of the types ``after_state`` are dropped until the state comes.
    """

    def __init__(
        self,
        address: str,
        types: Any,
        topics: Iterable[str] = ("",),
        keys: Keys | None = None,
        after_state: Iterable[str] = (),
    ) -> None:
        super().__init__(zmq.XSUB)
        self._body: msgspec.msgpack.Decoder[M] = msgspec.msgpack.Decoder(types)
        self._header = msgspec.msgpack.Decoder(MessageHeader)
        self._last: dict[bytes, MessageHeader] = {}
        self._after_state = {_LIVE + kind.encode() for kind in after_state}
        self._stated_by: str | None = None
        self.missed: Counter[str] = Counter()
        """By type, live messages that were sent and never arrived."""
        # Up to this size an oversized message is counted; beyond it ZeroMQ hangs up without reading it.
        self.socket.maxmsgsize = 4 * MAX_MESSAGE_BYTES
        self.socket.reconnect_ivl = 20
        self.socket.reconnect_ivl_max = 200
        # Left alone, the system retries a connection or a request at intervals that grow to minutes.
        self.socket.connect_timeout = 3000
        if sys.platform != "win32":  # Windows gives up soon by itself, and Wine fails on this option.
            self.socket.tcp_maxrt = 15_000
        cause = "holds another key, or none" if keys else "needs a key"
        with self._opening(f"Cannot connect to {address}", "Write it as tcp://HOST:PORT."):
            secure_client(self.socket, address, keys)
            Handshakes(
                self.socket,
                f"The handshake with {address} fails: it {cause}, or is not eegwatch. {_SAME_KEY}",
            )
            self.socket.connect(address)
        # ZeroMQ sends subscriptions in this order, or sorted after a reconnection. Either way the live
        # ones come first, so nothing falls between the state and the first live message.
        for topic in topics:
            self.socket.send(_SUBSCRIBE + _LIVE + topic.encode())
        self.ask_state()

    def ask_state(self) -> None:
        """Have the publisher send its current state again, as after missed messages."""
        if previous := getattr(self, "_state_topic", None):
            self.socket.send(b"\x00" + previous)
        self._state_topic = _STATE + secrets.token_hex(8).encode()
        self.socket.send(_SUBSCRIBE + self._state_topic)

    def receive(self, timeout_s: float = 0.0) -> list[M]:
        """Return the messages that are waiting, after at most ``timeout_s`` for the first."""
        if timeout_s and not self.socket.poll(math.ceil(1000 * timeout_s)):
            return []
        messages = []
        for parts in self._waiting():
            try:
                if (message := self._decode(parts)) is not None:
                    messages.append(message)
            except (ValueError, RecursionError):
                self.malformed += 1
        return messages

    def request(self, message: Message) -> None:
        """Send a message upstream. It is dropped if the publisher is away."""
        self.socket.send(_REQUEST + msgspec.msgpack.encode(message))

    def _decode(self, parts: list[bytes]) -> M | None:
        topic, raw_header, body = parts
        header = self._header.decode(raw_header)
        if header.version != VERSION or len(body) > MAX_MESSAGE_BYTES:
            raise ValueError("another version, or too large")
        message = self._body.decode(body)
        if topic.startswith(_LIVE):
            last = self._last.get(topic)
            if last is not None and last.sender == header.sender and header.number > last.number + 1:
                self.missed[topic[len(_LIVE) :].decode()] += header.number - last.number - 1
            self._last[topic] = header
        else:
            self._stated_by = header.sender
        return None if topic in self._after_state and header.sender != self._stated_by else message
