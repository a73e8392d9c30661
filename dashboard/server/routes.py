"""The dashboard's HTTP and WebSocket routes."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

import msgspec
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from classifier.messages import DISCLAIMER, Control
from dashboard.reports.download import render_in_subprocess
from dashboard.reports.session_summary import summarise_session
from dashboard.server import evoked_routes, past_routes
from dashboard.server.broadcast import Hub
from dashboard.server.link import RoomLink
from dashboard.server.page_files import MEDIA_TYPES, content, static_files
from dashboard.server.snapshot import room_state
from dashboard.state import trends, views
from dashboard.state.fault_log import fault_entries
from dashboard.state.room import Room
from dashboard.state.wording import FOR_THE_PAGE
from processor.features import wording
from streamer.annotations import MARKS
from streamer.montage.channels import channel_named
from streamer.montage.spelling import own_names, rename_sites
from streamer.readers.marks_table.rows import Mark

_MAX_CONTROL_BYTES = 2**15


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


async def _body(request: Request) -> bytes:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > _MAX_CONTROL_BYTES:
            raise HTTPException(413, "The request is too long. A note may have 2000 characters.")
    return body


class _MarksChange(msgspec.Struct, forbid_unknown_fields=True):
    """The body of a request that edits a review's marks."""

    remove: tuple[Mark, ...] = ()
    add: tuple[Mark, ...] = ()


class Routes:
    """The request handlers for the rooms of one hub."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._files = static_files()
        self._one_report = asyncio.Lock()

    def app(self) -> Starlette:
        room = "/api/rooms/{room:int}"
        return Starlette(
            routes=[
                Route("/", self._static),
                Route("/static/{name:path}", self._static),
                Route("/api/state", self._state),
                Route("/api/wording", _wording),
                Route("/api/words", _words),
                WebSocketRoute("/api/live", self._live),
                Route(f"{room}/control", self._control, methods=["POST"]),
                Route(f"{room}/marks", self._marks, methods=["GET", "POST"]),
                Route(f"{room}/report", self._report),
                Route(f"{room}/spectrum", partial(self._view, views.latest_spectrum)),
                Route(f"{room}/connectivity", partial(self._view, views.latest_connectivity)),
                Route(f"{room}/microstates", partial(self._view, views.latest_microstates)),
                Route(f"{room}/features", self._features),
                Route(f"{room}/faults", self._faults),
                Route(f"{room}/trend", partial(self._past, past_routes.trend)),
                Route(f"{room}/signal", partial(self._past, past_routes.signal)),
                Route(f"{room}/cleaned", partial(self._past, past_routes.cleaned)),
                Route(f"{room}/artifacts", partial(self._past, past_routes.artifacts)),
                Route(f"{room}/teaching", partial(self._past, past_routes.teaching)),
                Route(f"{room}/blocks", partial(self._past, past_routes.blocks)),
                Route(f"{room}/moment", partial(self._past, past_routes.moment)),
                Route(f"{room}/landmark", partial(self._past, past_routes.landmark)),
                Route(f"{room}/markers", partial(self._past, evoked_routes.markers)),
                Route(f"{room}/evoked", partial(self._past, evoked_routes.evoked)),
                Route("/api/recordings", self._recordings),
            ],
            exception_handlers={ClientDisconnect: _nobody_to_answer},
        )

    def _link(self, request: Request) -> RoomLink:
        number: int = request.path_params["room"]
        if number >= self._hub.size:
            raise HTTPException(404, f"There is no room {number}. Rooms count from 0.")
        return self._hub.link(number)

    async def _static(self, request: Request) -> Response:
        file = self._files.get(name := request.path_params.get("name", "index.html"))
        if file is None:
            raise HTTPException(404)
        return Response(content(name, self._files), media_type=MEDIA_TYPES[file.suffix])

    async def _state(self, _: Request) -> Response:
        return _json(
            {"disclaimer": DISCLAIMER, "rooms": [room_state(link) for link in self._hub.links.values()]}
        )

    async def _view(self, view: Callable[[Room], object], request: Request) -> Response:
        spectrum = view is views.latest_spectrum
        return _json(view(await past_routes.room_at(self._link(request), request, spectrum=spectrum)))

    async def _past(
        self, answer: Callable[[RoomLink, Request], Awaitable[object]], request: Request
    ) -> Response:
        return _json(await answer(self._link(request), request))

    async def _recordings(self, _: Request) -> Response:
        if (listing := self._hub.listing()) is None:
            raise HTTPException(404, "Only the review of a folder has a list of recordings.")
        return _json(listing)

    async def _features(self, request: Request) -> Response:
        montage = self._link(request).room.montage
        return _json(trends.search(montage, request.query_params.get("q", "")[:200]) if montage else [])

    async def _faults(self, request: Request) -> Response:
        return _json(fault_entries(self._link(request).room))

    async def _control(self, request: Request) -> Response:
        link, body = self._link(request), await _body(request)
        try:
            control = msgspec.json.decode(body, type=Control)
        except (ValueError, RecursionError) as error:
            raise HTTPException(400, f'Send {{"action": ..., "text": ...}} as JSON: {error}.') from error
        if control.action == "warning":
            raise HTTPException(400, "Warnings come from eegwatch itself. Send a note instead.")
        if not link.takes_controls:
            raise HTTPException(503, "The classifier is not answering. Try again when it is back.")
        if link.room.opening is None:
            raise HTTPException(409, "There is no source yet. Try again when it has been found.")
        if refusal := link.refusal(control):
            raise HTTPException(409, refusal)
        info = link.room.opening.source.info
        if control.action in MARKS:
            if (name := channel_named(control.text, info.channels)) is None:
                listing = rename_sites(", ".join(info.ch_names), own_names(info.channels))
                raise HTTPException(400, f"Give one of these channels as the text: {listing}.")
            control = msgspec.structs.replace(control, text=name)
        if control.action == "mark_good" and control.text in info.bads:
            raise HTTPException(409, f"The source itself marks {control.text} as bad. Change the mark there.")
        link.request(control)
        return Response(status_code=202)

    async def _marks(self, request: Request) -> Response:
        if (marking := self._link(request).marking) is None:
            raise HTTPException(409, "Only a recording that is open in eegwatch review has a table of marks.")
        if request.method != "POST":
            return _json(await past_routes.on_thread(marking.refresh))
        try:
            change = msgspec.json.decode(await _body(request), type=_MarksChange)
        except (ValueError, RecursionError) as error:
            raise HTTPException(400, f'Send {{"remove": [...], "add": [...]}} as JSON: {error}.') from error
        return _json(await past_routes.on_thread(partial(marking.change, change.remove, change.add)))

    async def _report(self, request: Request) -> Response:
        link = self._link(request)
        if link.room.opening is None:
            raise HTTPException(409, "There is no source yet, so there is nothing to report.")

        async def render() -> bytes:
            async with self._one_report:
                return await render_in_subprocess(summarise_session(await asyncio.to_thread(link.whole_room)))

        try:
            page = await _race(render(), _disconnection(request))
        except ChildProcessError as error:
            raise HTTPException(500, str(error)) from error
        if page is None:
            raise ClientDisconnect
        headers = {"content-disposition": 'attachment; filename="eegwatch-report.html"'}
        return Response(page, media_type="text/html", headers=headers)

    async def _live(self, socket: WebSocket) -> None:
        rooms = {str(number): number for number in range(self._hub.size)}
        await socket.accept()
        client = self._hub.join(rooms.get(socket.query_params.get("room", "")))

        async def pump() -> None:
            # uvicorn raises RuntimeError for a connection that closed while a message was waiting.
            with suppress(WebSocketDisconnect, RuntimeError):
                await client.pump(socket.send_text)

        try:
            await _race(pump(), _disconnection(socket), client.overflowed.wait())
        finally:
            self._hub.leave(client)


async def _wording(request: Request) -> Response:
    return _json([wording.describe(name) for name in request.query_params.getlist("feature")])


async def _words(_: Request) -> Response:
    return _json(FOR_THE_PAGE)


async def _nobody_to_answer(request: Request, error: Exception) -> Response:
    return Response(status_code=400)


async def _disconnection(connection: Request | WebSocket) -> None:
    while not (await connection.receive())["type"].endswith(".disconnect"):
        pass


async def _race(*work: Coroutine[Any, Any, Any]) -> Any:
    """Return the result of whichever ends first, and cancel the rest."""
    tasks = [asyncio.create_task(one) for one in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
