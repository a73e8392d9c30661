"""The routes that look back: a span of signal, one moment, and the next marker or unusable stretch."""

import asyncio
import math
import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from msgspec.structs import replace
from starlette.exceptions import HTTPException
from starlette.requests import Request

from dashboard.server.link import RoomLink
from dashboard.state import past, trends
from dashboard.state.artifacts import ArtifactsView, artifacts_view
from dashboard.state.room import Room
from dashboard.state.teaching import TeachingView, teaching_view
from processor.messages import Waveforms
from streamer.conditions import ConditionSpan
from streamer.errors import InputError

LONGEST_SPAN_S = 150.0

T = TypeVar("T")


async def signal(link: RoomLink, request: Request) -> list[Waveforms]:
    return await on_thread(partial((await _past(link)).waveforms, *_span(request)))


async def cleaned(link: RoomLink, request: Request) -> past.CleanedSpan | None:
    return await on_thread(partial((await _past(link)).cleaned, *_span(request)))


async def artifacts(link: RoomLink, request: Request) -> ArtifactsView | None:
    """Return a span's artifacts, and the share for the subject at the request's ``t``, or the present one."""
    span = link.room.annotations.span_at(time_in(request, "t")) if "t" in request.query_params else None
    view = artifacts_view(link.room, *_span(request), span.state.turn if span else None)
    unfinished = (review := link.health().review) and review.analysed < 1
    return replace(view, clean_share=None, text="") if view and unfinished else view


async def teaching(link: RoomLink, request: Request) -> TeachingView | None:
    return teaching_view(link.room, time_in(request, "t") if "t" in request.query_params else None)


async def blocks(link: RoomLink, _: Request) -> list[ConditionSpan]:
    return [block for turn in link.room.annotations.turns() for block in link.room.true_blocks(turn)]


async def moment(link: RoomLink, request: Request) -> past.PastMoment:
    return await on_thread(partial((await _lookback(link, request)).moment, *_span(request)))


async def room_at(link: RoomLink, request: Request, *, spectrum: bool) -> Room:
    """Return the room as it was at the request's ``t``, or as it is if there is none."""
    if "t" not in request.query_params or link.room.opening is None:
        return link.room
    return await on_thread(partial((await _lookback(link, request)).room, spectrum=spectrum))


async def trend(link: RoomLink, request: Request) -> trends.Trend | None:
    """Return a feature over time. With a ``t``, a held replay's file fills in what was not played near it."""
    montage, query = link.room.montage, request.query_params
    feature, since = query.get("feature", "")[:200], query.get("since", "0")
    if not re.fullmatch("[0-9]{1,15}", since):
        raise HTTPException(400, "The value of 'since' must be a window's index, from 0.")
    found = trends.trend(montage, feature, int(since)) if montage else None
    if not (found and montage and "t" in query):
        return found
    t, replay = time_in(request, "t"), montage.source.replay
    if (file := link.file_review(t)) and file.room.montage:
        more = trends.trend(file.room.montage, feature)
        return trends.fill_gaps(found, more, replay.lap_start_s(t) if replay else 0.0) if more else found
    return found


async def _lookback(link: RoomLink, request: Request) -> past.Lookback:
    t, own = time_in(request, "t"), await _past(link)
    review = link.file_review(t)
    opening = bool(review and not review.health().warning)
    return past.Lookback(link.room, own, t, review.past() if review else None, opening=opening)


async def landmark(link: RoomLink, request: Request) -> past.LandmarkSearch:
    t, back = time_in(request, "t"), request.query_params.get("back") == "true"
    for kind in ("marker", "unusable"):
        if kind == request.query_params.get("kind"):
            known = past.known_landmarks(link.room, kind)
            return await on_thread(
                partial(past.next_landmark, await on_thread(link.past), known, kind, t, back=back)
            )
    raise HTTPException(400, "The value of 'kind' must be marker or unusable.")


async def _past(link: RoomLink) -> past.Past:
    if (found := await on_thread(link.past)) is None:
        raise HTTPException(409, "Earlier signal cannot be shown: no session or file of it is open here.")
    return found


def time_in(request: Request, name: str) -> float:
    try:
        value = float(request.query_params.get(name, "nan"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise HTTPException(400, f"The value of '{name}' must be a time in seconds.")
    return value


def _span(request: Request) -> tuple[float, float]:
    from_s, to_s = time_in(request, "from"), time_in(request, "to")
    if not 0 <= to_s - from_s <= LONGEST_SPAN_S:
        raise HTTPException(400, f"The time 'to' must be 0 to {LONGEST_SPAN_S:g} s after 'from'.")
    return from_s, to_s


async def on_thread(work: Callable[[], T]) -> T:
    """Run file access off the event loop, and answer 409 if a file cannot be read or written."""
    try:
        return await asyncio.to_thread(work)
    except (InputError, OSError) as error:
        raise HTTPException(409, str(error)) from error
    except asyncio.CancelledError:
        # uvicorn would print a traceback for a request that Ctrl-C cuts short.
        raise HTTPException(503, "eegwatch is stopping.") from None
