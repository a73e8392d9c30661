"""The routes of the Evoked view: the markers that there are, and the average around one."""

from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import Request

from dashboard.server.link import RoomLink
from dashboard.server.past_routes import on_thread, time_in
from dashboard.state.evoked.average import Evoked
from dashboard.state.evoked.trials import EvokedSettings, TrialFinder, marker_texts
from dashboard.state.past import Lookback, Past

_EARLIEST_S, _LATEST_S = -5.0, 10.0
_MOST_VALUES = 4_000_000
_MARKERS_OFFERED, _MARKERS_NAMED = 300, 30


async def markers(link: RoomLink, _: Request) -> list[str]:
    return (await on_thread(partial(marker_texts, await _past(link))))[:_MARKERS_OFFERED]


async def evoked(link: RoomLink, request: Request) -> Evoked:
    """Return the average of the subject at the request's ``t``, at a review's position, or else now."""
    settings, past = _settings(request), await _past(link)
    room, health = link.room, link.health()
    assert room.opening is not None
    info, replay = room.opening.source.info, room.opening.source.replay
    if len(info.channels) * len(settings.offsets(info.sfreq)) > _MOST_VALUES:
        raise HTTPException(400, "This span is too long for so many channels at this rate. Shorten it.")
    t = time_in(request, "t") if "t" in request.query_params else health.t_now if health.review else None
    lookback = None if t is None else Lookback(room, past, t)
    findings = room.annotations.faults() + (room.annotations.artifacts() if settings.artifacts else [])
    ended = room.has_ended

    def average() -> Evoked:
        if settings.marker not in (texts := marker_texts(past)):
            raise HTTPException(400, _no_such_marker(settings.marker, texts))
        turn = lookback.subject()[0].turn if lookback else past.annotations.present.turn
        finder = None if turn is None else TrialFinder(past, turn, findings, replay, ended=ended)
        trials = finder.trials(settings, info.sfreq) if finder else []
        return link.averages.evoked(past, info, turn, settings, trials)

    return await on_thread(average)


async def _past(link: RoomLink) -> Past:
    past = await on_thread(link.past)
    if link.room.opening is None:
        raise HTTPException(409, "There is no source yet. Try again when it has been found.")
    if past is None:
        raise HTTPException(
            409,
            "An average is made from the recorded samples, and this room records no session on this "
            "machine. Use the page of eegwatch run, which records one, or of eegwatch review.",
        )
    return past


def _settings(request: Request) -> EvokedSettings:
    query, default = request.query_params, EvokedSettings(marker="")
    from_s = time_in(request, "from") if "from" in query else default.from_s
    to_s = time_in(request, "to") if "to" in query else default.to_s
    if not _EARLIEST_S <= from_s < 0 < to_s <= _LATEST_S:
        raise HTTPException(
            400,
            f"A trial runs from up to {-_EARLIEST_S:g} s before its marker to up to {_LATEST_S:g} s after "
            "it. Give times in seconds, such as from -0.2 to 0.8.",
        )
    try:
        reject_uv = float(query["reject_uv"]) if query.get("reject_uv") else None
    except ValueError:
        reject_uv = 0.0
    if reject_uv is not None and not reject_uv > 0:
        raise HTTPException(400, "The limit reject_uv must be above 0, in microvolts from peak to peak.")
    if (artifacts := query.get("artifacts", "keep")) not in ("keep", "reject"):
        raise HTTPException(400, "The value of 'artifacts' must be keep or reject.")
    return EvokedSettings(
        marker=query.get("marker", ""),
        from_s=from_s,
        to_s=to_s,
        reject_uv=reject_uv,
        artifacts=artifacts == "reject",
    )


def _no_such_marker(marker: str, texts: list[str]) -> str:
    problem = f'There is no marker "{marker[:200]}" to average.' if marker else "Name a marker: marker=TEXT."
    more = f" and {len(texts) - _MARKERS_NAMED} more" if len(texts) > _MARKERS_NAMED else ""
    listing = ", ".join(f'"{text[:200]}"' for text in texts[:_MARKERS_NAMED])
    return (
        f"{problem} The markers are {listing}{more}." if texts else f"{problem} This source has none so far."
    )
