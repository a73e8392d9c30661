"""Runs the dashboard as a service."""

import asyncio
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import repeat

import uvicorn

from classifier.messages import Control
from dashboard.server.access import AccessGuard, token_for
from dashboard.server.broadcast import Hub
from dashboard.server.link import ClassifierLink, OpenPast, OpenReview
from dashboard.server.routes import Routes
from processor.zeromq.keys import Keys
from streamer.errors import InputError
from streamer.native.signals import stop_signals_to

DEFAULT_PORT = 8050

_SHUTDOWN_WAIT_S = 0.5
# Linux numbers these below 0, and Windows and macOS above.
_NO_SUCH_HOST = socket.EAI_NONAME, socket.EAI_AGAIN


def serve(
    classifiers: Sequence[str],
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
    keys: Keys | None = None,
    token: str | None = None,
    lan: bool = False,
    open_pasts: Sequence[OpenPast] = (),
    open_reviews: Sequence[OpenReview | None] = (),
    on_control: Callable[[int, Control], None] | None = None,
    on_ready: Callable[[str], None],
) -> None:
    """Show a room for each classifier's address, until SIGINT or SIGTERM.

    ``on_ready`` is given the page's address once it can be opened. With no ``port`` that is 8050, or a
    free one if 8050 is busy. Off loopback a token is required, and is made if none is given.
    ``lan`` lets LSL ask a source on another machine for its clock, without which latency is unknown.
    ``open_pasts`` let the page scroll back in each room's session, and ``open_reviews`` ahead in its file.
    ``on_control`` is given each control with its room's number, in the place of that room's classifier.
    """
    if not classifiers:
        raise InputError("The dashboard has nothing to show. Give it the address of a classifier.")
    with ExitStack() as stack:
        rooms = zip(classifiers, open_pasts or repeat(None), open_reviews or repeat(None), strict=False)
        links = []
        for room, (address, past, review) in enumerate(rooms):
            link = ClassifierLink(address, keys, lan, past, review, on_control and partial(on_control, room))
            links.append(stack.enter_context(closing(link)))
        serve_hub(Hub(links), host=host, port=port, token=token, on_ready=on_ready)


def serve_hub(
    hub: Hub, *, host: str, port: int | None, token: str | None = None, on_ready: Callable[[str], None]
) -> None:
    """Show these rooms, as :func:`serve` does."""
    token = token_for(host, token)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        port = listener.getsockname()[1]
        server = _Server(
            uvicorn.Config(
                AccessGuard(Routes(hub).app(), token, port),
                interface="asgi3",
                http="h11",
                ws="websockets-sansio",
                ws_max_size=2**12,
                ws_per_message_deflate=False,
                lifespan="off",
                log_config=None,
                log_level="error",
                access_log=False,
                proxy_headers=False,
                server_header=False,
            )
        )
        stack.enter_context(stop_signals_to(lambda *_: setattr(server, "should_exit", True)))
        on_ready(page_url(host, port, token))
        # Windows' default loop cannot watch a ZeroMQ socket.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_run(hub, server, listener))


def page_url(host: str, port: int, token: str | None) -> str:
    """Return the address to open.

    >>> page_url("::1", 8050, "12345678")
    'http://[::1]:8050/?token=12345678'
    """
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/" + (f"?token={token}" if token else "")


class _Server(uvicorn.Server):
    """uvicorn's server, which leaves signals to the caller and waits for no page when it stops."""

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        # uvicorn's own handlers raise the signal again, which would end the caller too.
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for server in self.servers:
            server.close()
        # A page that has stopped reading would never let its connection close politely.
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        if self.server_state.tasks:
            await asyncio.wait(self.server_state.tasks, timeout=_SHUTDOWN_WAIT_S)


async def _run(hub: Hub, server: _Server, listener: socket.socket) -> None:
    async with asyncio.TaskGroup() as tasks:
        following = tasks.create_task(hub.run())
        await server.serve([listener])
        following.cancel()


def _listen(host: str, port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"{port} is not a port. Choose one from 1 to 65535 with --port.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:
        if port is None:
            return _listen(host, 0)
        number = getattr(error, "errno", None) or 0
        cause = str(getattr(error, "strerror", "")).partition(" (while")[0].rstrip(".")
        if number <= 0 or number in _NO_SUCH_HOST:
            cause = "there is no such host"
        raise InputError(
            f"The dashboard cannot listen on {host}{f' port {port}' if port else ''}: {cause}. "
            + ("Choose another --port, or leave it out for a free one." if port else "Check --host.")
        ) from error
    # Connections inherit this. asyncio sets it only on sockets that it made itself, and without it a
    # verdict that follows other messages waits up to 40 ms for their acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
